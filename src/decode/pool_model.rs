//! What a [`Decoder`](super::Decoder) believes of a pool. The caller may give some of it, and learning fills in the rest.

use serde::{Deserialize, Serialize};

use super::controls::Controls;
use super::pieces::Pieces;
use super::search::SingleReads;
use crate::layout::Library;
use crate::model::channel::Channel;
use crate::model::composite::Letters;
use crate::model::molecule::Molecules;
use crate::model::source::Source;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PoolModel {
    pub(super) channel: Channel,
    pub(super) source: Source,
    /// By subpool, once a block of clusters has refuted the primers: the source of strands with their primers on.
    pub(super) whole_sources: Vec<Source>,
    pub library: Library,
    pub(super) length: Option<usize>,
    /// If the length was only inferred: the share of the pool's strands that have another.
    pub(super) other_lengths: Option<f64>,
    pub(super) molecules: Option<Molecules>,
    pub(super) single_reads: Option<SingleReads>,
    pub(super) controls: Controls,
    /// If the strands have composite ones.
    pub letters: Option<Letters>,
    /// If the strands are broken.
    pub(super) pieces: Option<Box<Pieces>>,
}

impl PoolModel {
    /// Uniform strands of any length, read through `channel`.
    pub(super) fn new(channel: Channel) -> Self {
        Self {
            source: Source::uniform(channel.alphabet().size()),
            library: Library::new(channel.alphabet()),
            channel,
            whole_sources: Vec::new(),
            length: None,
            other_lengths: None,
            molecules: None,
            single_reads: None,
            controls: Controls::default(),
            letters: None,
            pieces: None,
        }
    }
}

/// What learning has found that the user must be warned of. None of it changes how a cluster is decoded.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Findings {
    /// The length that the pool has clearly shown, if that is not the one given.
    pub shown_length: Option<usize>,
    /// Whether the sample has strands with a base that no read shows.
    pub has_unshown: bool,
    /// Why the code of the examples is not used for some subpool.
    pub misfit: Option<String>,
}

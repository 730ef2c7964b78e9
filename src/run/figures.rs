//! What the command line needs to word its account of a run, beyond the summary.

use serde::Serialize;

use super::driver::{Flow, Run};
use super::options::{ChannelChoice, PrimerChoice};
use crate::decode::Decoder;
use crate::error::{Error, Result};
use crate::pool::{Counted, Product};
use crate::seq::trace::Scored;

#[derive(Serialize)]
pub(crate) struct Figures {
    clusters: usize,
    /// The bad records that were passed over.
    skipped: u64,
    are_pairs: bool,
    min_confidence: f64,
    cuts_primers: bool,
    only_deletes: bool,
    is_length_given: bool,
    is_channel_given: bool,
    are_primers_given: bool,
    /// The bytes that a raw run has put in temporary files.
    spilled: u64,
}

impl Run {
    pub(crate) fn figures(&mut self) -> Result<Figures> {
        self.start()?;
        let options = &self.options;
        // The samples share one budget, whose count only rises.
        let last = if let Flow::Raw(raw) = &self.flow { raw.all.last() } else { None };
        let spilled = last.map_or(0, |sample| sample.finished.summary().spilled);
        Ok(Figures {
            clusters: self.tally.clusters,
            skipped: self.log.skipped(),
            are_pairs: self.are_pairs,
            min_confidence: options.least_confidence(),
            cuts_primers: self.decoder().is_some_and(Decoder::cuts_primers),
            only_deletes: matches!(
                options.channel,
                ChannelChoice::FittedDeletion | ChannelChoice::Deletion(_)
            ),
            is_length_given: options.length.is_some() || options.template.is_some(),
            is_channel_given: !matches!(
                options.channel,
                ChannelChoice::Learned | ChannelChoice::FittedDeletion
            ),
            are_primers_given: matches!(options.primers, PrimerChoice::Given(_)),
            spilled,
        })
    }

    /// The reads of the next strand of a raw run that is not decoded.
    pub(crate) fn next_cluster(&mut self) -> Result<Option<Vec<Scored<String>>>> {
        self.start()?;
        let Flow::Raw(raw) = &mut self.flow else {
            return Err(Error::InvalidArgument("the run is not raw".to_owned()));
        };
        raw.next_cluster()?.map(|reads: Counted| Product::restore(reads)).transpose()
    }
}

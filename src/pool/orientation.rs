//! Which way the strands of a raw run are decoded and written.

use serde::{Deserialize, Serialize};

use super::compass::Compass;
use crate::layout::{Library, is_after_its_complement};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Orientation {
    /// As their primers, or the user, have it.
    Fixed,
    /// As most of their reads were sequenced.
    AsRead,
    /// By the compass if there is one, or else whichever way comes first in the alphabet.
    Open(Option<Compass>),
}

impl Orientation {
    /// The orientation of the strands of `library`. Of the `later` reads than each strand's first, `contrary` ones
    /// were sequenced the rarer way.
    pub(super) fn of(library: &Library, contrary: u64, later: u64) -> Self {
        match library.leaves_orientation_open() {
            false => Self::Fixed,
            true if 20 * contrary < later => Self::AsRead,
            true => Self::Open(None),
        }
    }

    /// Whether to reverse-complement the payload `codes`, which has these numbers of reads each way.
    pub(super) fn reverses(&self, codes: &[u8], [same, other]: [u64; 2]) -> bool {
        let shown = match self {
            Self::Fixed => Some(false),
            Self::AsRead => (same != other).then_some(other > same),
            Self::Open(compass) => compass.as_ref().and_then(|compass| compass.reverses(codes)),
        };
        shown.unwrap_or_else(|| is_after_its_complement(codes))
    }
}

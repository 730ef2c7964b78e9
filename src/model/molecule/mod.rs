//! Between a strand and its reads: the molecules that were synthesised, and their PCR families.
//!
//! An error of synthesis is in every read of its molecule, so reads are no independent witnesses.
//! A run shows how far that goes by its `variant`s: the errors that several reads of a strand share.
//! Their `spectrum` says how often k reads of n do, whatever the cause. With that, [`Molecules`]
//! answers these questions:
//!
//! | question | where |
//! |---|---|
//! | Is this group of reads a strand of its own, or a faulty copy of a neighbour? | `contrast`, of a `difference` |
//! | Which strands do these reads hold? | `split`, by that test |
//! | Which of a strand's reads are separate molecules? | `synthesis` |
//! | What did PCR do to them? | `substitution`, `slippage` |
//! | How often do most of them share an error? | `outvoting`, by the `length_control` of each `draft` |
//! | How long are the strands, if most molecules are short? | `shortfall` |

mod causes;
mod contrast;
mod count;
mod difference;
mod draft;
mod index;
mod learn;
mod length_control;
mod outvoting;
mod shortfall;
mod slippage;
mod spectrum;
mod split;
mod substitution;
mod synthesis;
mod variant;

#[cfg(feature = "pool")]
pub(crate) use contrast::Contrast;
pub(crate) use contrast::Neighbours;
#[cfg(feature = "pool")]
pub(crate) use count::ln_rising;
pub(crate) use draft::Draft;
#[cfg(feature = "pool")]
pub(crate) use index::Address;
pub(crate) use index::IndexField;
pub(crate) use learn::{SAMPLED_GROUPS, SAMPLED_READS};
pub(crate) use length_control::LengthControl;
pub(crate) use outvoting::{ErrorKind, Outvoting};
use serde::{Deserialize, Serialize};
pub(crate) use shortfall::Shortfall;
pub(crate) use slippage::{is_slippery, unslipped};
use spectrum::Spectrum;
#[cfg(feature = "pool")]
pub(crate) use split::nearest;
pub(crate) use split::{Allele, Splitter};
pub(crate) use substitution::Rival;
pub(crate) use synthesis::{Families, Synthesis};

pub(crate) use length_control::SharedErrors;

/// How the reads of one strand share their errors, in one pool.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Molecules {
    /// The spectrum of substitutions and indels.
    errors: Spectrum,
    /// The errors in a draft of 1, 2, … reads.
    drafts: [f64; spectrum::DEEPEST],
    /// The spectrum of units lost or gained in a tandem repeat.
    slips: Spectrum,
    slipped_drafts: [f64; spectrum::DEEPEST],
    /// The share of the substitutions among the errors that several reads share.
    substituted: f64,
    /// How many other errors come with one that several reads share.
    linked: f64,
    /// The shape of the gamma distribution of the reads' own error rates.
    evenness: f64,
    /// Errors a symbol in one read.
    noise: f64,
    pub index: IndexField,
    /// Unless the run cannot tell it from sequencing.
    pub synthesis: Option<Synthesis>,
    /// Among the groups whose reads agree.
    pub shortfall: Option<Shortfall>,
    /// The lengths of the drafts that three reads or more have voted for.
    lengths: Vec<usize>,
    pub outvoting: Outvoting,
    /// Whether the synthesis, the shortfall or the drafts' lengths show that the molecules are few, in reads
    /// that are clean enough to tell them.
    pub are_few: bool,
    /// Whether `outvoting` was held against the drafts' lengths.
    pub is_tested: bool,
}

impl Molecules {
    /// What decoding needs of them, for this `share` of a strand.
    pub fn for_part(&self, share: f64) -> Self {
        let synthesis = self.synthesis.map(|synthesis| synthesis.for_part(share));
        Self { synthesis, outvoting: self.outvoting.for_part(share), ..self.clone() }
    }

    /// As [`Outvoting::tested`].
    pub fn tested(
        &self,
        drafts: &[Draft],
        one_length: bool,
        shared: SharedErrors,
    ) -> (Self, LengthControl) {
        let (outvoting, control) = self.outvoting.tested(drafts, one_length, shared);
        let are_few = self.are_few || control.is_unexplained() && self.noise <= synthesis::NOISIEST;
        (Self { outvoting, are_few, is_tested: true, ..self.clone() }, control)
    }
}

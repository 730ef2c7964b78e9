//! Between a strand and its reads: the molecules that were synthesised, and their PCR families.
//!
//! An error of synthesis is in every read of its molecule, so reads are no independent witnesses.
//! A run shows how far that goes by its `variant`s: the errors that several reads of a strand share.
//! Their `spectrum` says how often so many reads do, whatever the cause. With that, [`Molecules`]
//! answers these questions:
//!
//! | question | where |
//! |---|---|
//! | Is this group of reads a strand of its own, or a faulty copy of a neighbour? | `contrast`, of a `difference` |
//! | Which strands do these reads hold? | `split`, by that test |
//! | Which of a strand's reads are separate molecules? | `synthesis` |
//! | What did PCR do to them? | `substitution`, `slippage` |
//! | How often do most of them share an error? | `outvoting` |
//! | How long are the strands, if most molecules are short? | `shortfall` |

mod contrast;
mod count;
mod difference;
mod index;
mod learn;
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
pub(crate) use index::Address;
pub(crate) use index::IndexField;
pub(crate) use learn::{SAMPLED_GROUPS, SAMPLED_READS};
use serde::{Deserialize, Serialize};
pub(crate) use shortfall::Shortfall;
pub(crate) use slippage::{is_slippery, unslipped};
use spectrum::Spectrum;
#[cfg(feature = "pool")]
pub(crate) use split::nearest;
pub(crate) use split::{Allele, Splitter};
pub(crate) use substitution::{Rival, Substitutions};
pub(crate) use synthesis::{Families, Synthesis};

/// How the reads of one strand share their errors, in one pool.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Molecules {
    /// Of substitutions and indels.
    errors: Spectrum,
    /// Of those, the ones in a draft of 1, 2, … reads.
    drafts: [f64; spectrum::DEEPEST],
    /// Of units lost or gained in a tandem repeat.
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
    /// Among the groups whose reads agree, and among all. Poor drafts alone may give the second.
    pub shortfall: Option<Shortfall>,
    pub faint_shortfall: Option<Shortfall>,
    /// Of the drafts that three reads or more have voted for.
    lengths: Vec<usize>,
    /// If the synthesis or the shortfall shows that the molecules are few.
    pub substitutions: Option<Substitutions>,
}

impl Molecules {
    /// What decoding needs of them, for this `share` of a strand.
    pub fn for_part(&self, share: f64) -> Self {
        Self {
            synthesis: self.synthesis.map(|synthesis| synthesis.for_part(share)),
            substitutions: self.substitutions.map(|substitutions| substitutions.for_part(share)),
            ..self.clone()
        }
    }
}

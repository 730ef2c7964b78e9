//! What the caller tells a [`Decoder`](super::Decoder). Learning changes none of it.

use serde::{Deserialize, Serialize};

use super::effort::Effort;
use crate::marginals::Marginals;
use crate::model::source::Code;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Options {
    pub effort: Effort,
    pub prior: Option<Marginals>,
    /// Whether `prior` is a template, and so also says which way a strand runs.
    pub has_template: bool,
    pub learns_source: bool,
    pub finds_code: bool,
    /// The code of the strands that were given as examples.
    pub examples: Option<Code>,
    /// How many candidates a result lists.
    pub candidates: Option<usize>,
    /// Whether a result that is all but certain is spared the search for other candidates.
    pub lists_only_doubts: bool,
    /// Whether a result is the likeliest symbol at each position, and not the likeliest sequence.
    pub decides_symbols: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            effort: Effort::Default,
            prior: None,
            has_template: false,
            learns_source: true,
            finds_code: true,
            examples: None,
            candidates: None,
            lists_only_doubts: false,
            decides_symbols: false,
        }
    }
}

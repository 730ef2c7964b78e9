//! The paper: Srinivasavaradhan, Du, Diggavi and Fragouli, *Algorithms for reconstruction over single and multiple
//! deletion channels*. `words` counts subsequences, `edit_graph` sums over alignments, and `deletion` has the estimators.

pub mod deletion;
pub(crate) mod edit_graph;
pub(crate) mod words;

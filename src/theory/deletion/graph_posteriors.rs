//! Exact posteriors from the edit graph's path counts: the paper's route.

use super::Traces;
use crate::error::{Error, Result, require};
use crate::exec::interrupt;
use crate::marginals::Marginals;
use crate::theory::edit_graph::EditGraph;

impl Traces {
    /// The same as [`Self::posteriors`], by the edit graph and for a uniform prior only.
    /// O(2^t n^(t+2)) at worst, in parallel on the current rayon pool.
    pub fn posteriors_by_edit_graph(&self) -> Result<Marginals> {
        let (graph, length, symbols) = (self.edit_graph()?, self.length, self.alphabet.size());
        let paths: Vec<(usize, f64)> =
            graph.path_counts().map(|(edges, count)| (edges, count.ln())).collect();
        let (Some(&(shortest, _)), Some(&(longest, _))) = (paths.first(), paths.last()) else {
            return Err(self.unexplained());
        };
        let by_symbol = graph.symbol_counts_of(shortest..longest + 1)?;

        let mut log_factorials = vec![0.0; length + 1];
        (1..=length)
            .for_each(|size| log_factorials[size] = log_factorials[size - 1] + (size as f64).ln());
        let log_choose = |all: usize, some: usize| {
            all.checked_sub(some).map_or(f64::NEG_INFINITY, |rest| {
                log_factorials[all] - log_factorials[some] - log_factorials[rest]
            })
        };
        // A path of k edges fills k of the n positions, and any symbols may fill the others.
        let log_fillings = |edges: usize| (length - edges) as f64 * (symbols as f64).ln();
        let unit = paths
            .iter()
            .map(|&(edges, count)| count + log_fillings(edges) + log_choose(length, edges))
            .fold(f64::MIN, f64::max);

        let mut weights = vec![0.0; length * symbols];
        for (edges, count) in paths {
            interrupt::check()?;
            let scale = log_fillings(edges) - unit;
            let unfilled = (count + scale + log_choose(length - 1, edges)).exp() / symbols as f64;
            let counts: Vec<f64> =
                by_symbol[edges - shortest].iter().map(|count| count.ln()).collect();
            for (position, row) in weights.chunks_mut(symbols).enumerate() {
                row.iter_mut().for_each(|weight| *weight += unfilled);
                for edge in (position + edges).saturating_sub(length)..edges.min(position + 1) {
                    let placements = log_choose(position, edge)
                        + log_choose(length - position - 1, edges - edge - 1);
                    row.iter_mut()
                        .zip(&counts[edge * symbols..])
                        .for_each(|(weight, count)| *weight += (count + scale + placements).exp());
                }
            }
        }
        Ok(Marginals::normalised(weights, symbols))
    }

    /// The exact posteriors if the traces came through the remnant channel, where every symbol is
    /// in at least one trace. For a uniform prior only.
    pub fn remnant_posteriors(&self) -> Result<Marginals> {
        let graph = self.edit_graph()?;
        let Some((_, paths)) = graph.path_counts().find(|&(edges, _)| edges == self.length) else {
            return Err(Error::Unexplained(format!(
                "the traces cover no sequence of length {}",
                self.length
            )));
        };
        let weights = graph
            .symbol_counts(self.length)?
            .iter()
            .map(|count| (count.ln() - paths.ln()).exp())
            .collect();
        Ok(Marginals::normalised(weights, self.alphabet.size()))
    }

    fn edit_graph(&self) -> Result<EditGraph> {
        require!(
            self.prior.is_none(),
            "the edit graph takes no prior; the deletion channel's trellis does"
        );
        EditGraph::of(&self.traces, self.alphabet.size(), self.length, self.memory_limit)
    }
}

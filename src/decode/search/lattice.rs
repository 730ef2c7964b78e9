//! The strands that a search kept, as the paths of an acyclic graph.

use std::ops::Range;

/// What an edge has for it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Support {
    /// The reads' log likelihood.
    pub evidence: f32,
    /// The source's log weight, but for what depends on position.
    pub prior: f32,
    /// The weight of all the edges of its length that it stands for, over its own.
    pub multiplicity: f32,
}

impl Support {
    pub fn of(evidence: f32, prior: f32) -> Self {
        Self { evidence, prior, multiplicity: 1.0 }
    }
}

/// A few symbols between two nodes.
pub(super) struct Edge {
    pub from: usize,
    symbols: Range<u32>,
    pub support: Support,
}

impl Edge {
    pub fn size(&self) -> usize {
        self.symbols.len()
    }
}

/// Its paths run from node 0 to the last, and every edge leads to a later node.
pub(super) struct Lattice {
    /// What naming a symbol takes from an edge's evidence, and from its prior.
    cost: [f32; 2],
    symbols: Vec<u8>,
    pub edges: Vec<Edge>,
    /// By node: the edges into it.
    pub arrivals: Vec<Range<usize>>,
}

impl Lattice {
    /// Only the first node, with room for strands of about `length`. Each symbol has this `cost`.
    pub fn new(length: usize, cost: [f32; 2]) -> Self {
        let mut arrivals = Vec::with_capacity(length);
        arrivals.push(0..0);
        Self {
            cost,
            symbols: Vec::with_capacity(8 * length),
            edges: Vec::with_capacity(2 * length),
            arrivals,
        }
    }

    /// The last node.
    pub fn end(&self) -> usize {
        self.arrivals.len() - 1
    }

    /// Adds a node, and returns the one before it.
    pub fn add_node(&mut self) -> usize {
        self.arrivals.push(self.edges.len()..self.edges.len());
        self.end() - 1
    }

    /// Adds an edge into the last node, whose symbols `spell` appends.
    #[inline]
    pub fn add_edge(&mut self, from: usize, support: Support, spell: impl FnOnce(&mut Vec<u8>)) {
        let (start, end) = (self.symbols.len() as u32, self.end());
        spell(&mut self.symbols);
        let symbols = start..self.symbols.len() as u32;
        let [evidence, prior] = self.cost.map(|cost| cost * symbols.len() as f32);
        let support = Support {
            evidence: support.evidence - evidence,
            prior: support.prior - prior,
            ..support
        };
        self.edges.push(Edge { from, symbols, support });
        self.arrivals[end].end += 1;
    }

    pub fn spelling(&self, edge: usize) -> &[u8] {
        let Range { start, end } = self.edges[edge].symbols;
        &self.symbols[start as usize..end as usize]
    }

    /// The strand of a path, whose `edges` are listed from the last back.
    pub fn strand(&self, edges: &[usize]) -> Vec<u8> {
        let mut strand =
            Vec::with_capacity(edges.iter().map(|&edge| self.edges[edge].size()).sum());
        edges.iter().rev().for_each(|&edge| strand.extend_from_slice(self.spelling(edge)));
        strand
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_spells_its_edges_and_pays_for_their_symbols() {
        let mut lattice = Lattice::new(3, [0.0, 1.0]);
        for symbols in [&[2, 0][..], &[3]] {
            let from = lattice.add_node();
            lattice.add_edge(from, Support::of(5.0, 0.0), |spelled| spelled.extend(symbols));
        }
        assert_eq!(lattice.strand(&[1, 0]), [2, 0, 3]);
        assert_eq!(
            Vec::from_iter(lattice.edges.iter().map(|edge| edge.support.prior)),
            [-2.0, -1.0]
        );
    }
}

//! Every step that a beam kept, of which those that led somewhere make a lattice.

use crate::decode::search::lattice::{Lattice, Support};

pub(super) type NodeId = u32;
pub(super) const ORIGIN: NodeId = 0;
pub(super) const END: NodeId = 1;

/// Every step into a node is added before any step out of it.
pub(super) struct History {
    nodes: NodeId,
    /// Each step's two nodes, with the symbol. A step into [`END`] has none.
    steps: Vec<([NodeId; 2], Option<u8>, Support)>,
}

impl History {
    /// An empty history with room for a strand of about `length`.
    pub fn new(length: usize) -> Self {
        Self { nodes: END + 1, steps: Vec::with_capacity(8 * length) }
    }

    #[inline]
    pub fn add_node(&mut self) -> NodeId {
        self.nodes += 1;
        self.nodes - 1
    }

    #[inline]
    pub fn add_step(&mut self, nodes: [NodeId; 2], symbol: Option<u8>, support: Support) {
        self.steps.push((nodes, symbol, support));
    }

    /// `None` if no prefix reached the end.
    pub fn lattice(self, symbol_cost: f32) -> Option<Lattice> {
        // A node that leads to the end is ranked by the last step into it.
        let (mut leads_on, mut ranks) =
            (vec![false; self.nodes as usize], vec![0; self.nodes as usize]);
        leads_on[END as usize] = true;
        let mut kept = Vec::new();
        for (index, &([from, to], ..)) in self.steps.iter().enumerate().rev() {
            if leads_on[to as usize] {
                (leads_on[from as usize], ranks[to as usize]) =
                    (true, ranks[to as usize].max(index));
                kept.push((ranks[to as usize], index));
            }
        }
        kept.sort_unstable();
        // Very noisy reads get so small an exponent that a whole cost would shorten every strand.
        let mut lattice = Lattice::new(kept.len(), [symbol_cost, 0.0]);
        let mut renamed = vec![0; self.nodes as usize];
        for arrivals in kept.chunk_by(|a, b| a.0 == b.0) {
            lattice.add_node();
            for &([from, to], symbol, support) in
                arrivals.iter().map(|&(_, index)| &self.steps[index])
            {
                renamed[to as usize] = lattice.end();
                lattice.add_edge(renamed[from as usize], support, |symbols| symbols.extend(symbol));
            }
        }
        (!kept.is_empty()).then_some(lattice)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_that_led_nowhere_is_not_in_the_lattice() {
        let (mut history, support) = (History::new(1), Support::of(0.0, 0.0));
        let [dropped, kept] = [history.add_node(), history.add_node()];
        history.add_step([ORIGIN, dropped], Some(0), support);
        history.add_step([ORIGIN, kept], Some(3), support);
        history.add_step([kept, END], None, support);
        let lattice = history.lattice(0.0).unwrap();
        assert_eq!((lattice.edges.len(), lattice.strand(&[1, 0])), (2, vec![3]));
    }
}

//! Every sequence that a search kept, as the paths of an acyclic graph.

pub(in crate::decode) type NodeId = u32;
pub(in crate::decode) const ORIGIN: NodeId = 0;
pub(in crate::decode) const END: NodeId = 1;
const NO_EDGE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(in crate::decode) struct Node {
    /// The log weight of the best path here.
    pub best: f64,
    /// The number of edges on that path.
    pub depth: u32,
    last_edge: u32,
}

/// One symbol; an edge into [`END`] has none.
#[derive(Clone, Copy)]
pub(in crate::decode) struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    pub gain: f32,
    pub symbol: u8,
    /// The previous edge into the same node.
    sibling: u32,
}

/// Every edge into a node is added before any edge out of it.
pub(in crate::decode) struct Lattice {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

impl Lattice {
    pub fn with_capacity(nodes: usize) -> Self {
        let mut lattice =
            Self { nodes: Vec::with_capacity(nodes), edges: Vec::with_capacity(nodes) };
        lattice.add_node();
        lattice.add_node();
        lattice.nodes[ORIGIN as usize].best = 0.0;
        lattice
    }

    #[inline]
    pub fn add_node(&mut self) -> NodeId {
        self.nodes.push(Node { best: f64::NEG_INFINITY, depth: 0, last_edge: NO_EDGE });
        self.nodes.len() as NodeId - 1
    }

    #[inline]
    pub fn add_edge(&mut self, from: NodeId, to: NodeId, symbol: u8, gain: f32) {
        let source = self.nodes[from as usize];
        let node = &mut self.nodes[to as usize];
        self.edges.push(Edge { from, to, gain, symbol, sibling: node.last_edge });
        node.last_edge = self.edges.len() as u32 - 1;
        if source.best + f64::from(gain) > node.best {
            (node.best, node.depth) = (source.best + f64::from(gain), source.depth + 1);
        }
    }

    /// The length of the best sequence, if any path reaches the end.
    pub fn best_length(&self) -> Option<usize> {
        (self.nodes[END as usize].depth as usize).checked_sub(1)
    }

    pub fn edges_into(&self, node: NodeId) -> impl Iterator<Item = &Edge> {
        let last = self.edges.get(self.nodes[node as usize].last_edge as usize);
        std::iter::successors(last, |edge| self.edges.get(edge.sibling as usize))
    }

    /// How much worse the best path through `edge` is than the best into the same node.
    #[inline]
    pub fn slack(&self, edge: &Edge) -> f32 {
        (self.nodes[edge.to as usize].best
            - (self.nodes[edge.from as usize].best + f64::from(edge.gain))) as f32
    }

    /// This lattice without the prefixes that led nowhere, which are most of them.
    pub fn trimmed(&self) -> Self {
        const DEAD: NodeId = NodeId::MAX;
        let mut trimmed = Self::with_capacity(self.nodes.len() / 2);
        let mut renamed = vec![DEAD; self.nodes.len()];
        renamed[..2].copy_from_slice(&[ORIGIN, END]);
        for edge in self.edges.iter().rev() {
            if renamed[edge.to as usize] != DEAD && renamed[edge.from as usize] == DEAD {
                renamed[edge.from as usize] = trimmed.add_node();
            }
        }
        for edge in self.edges.iter().filter(|edge| renamed[edge.to as usize] != DEAD) {
            trimmed.add_edge(
                renamed[edge.from as usize],
                renamed[edge.to as usize],
                edge.symbol,
                edge.gain,
            );
        }
        trimmed
    }
}

//! The edit graph of any number of traces, kept sparse.

mod build;
mod potentials;

use std::ops::Range;

use build::{Graph, Grid};
use potentials::Potentials;

use crate::error::{Error, Result};
use crate::exec::interrupt::Interrupt;
use crate::limits::{check_length, check_memory};
use crate::seq::alphabet::Alphabet;
use crate::theory::words::{Count, Pairs, volume};

/// An edge of an [`EditGraph`], between vertices by their indices.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edge {
    /// Where it starts.
    pub from: usize,
    /// Where it ends.
    pub to: usize,
    /// The index in the alphabet of the symbol that it spells.
    pub symbol: usize,
}

/// The graph whose paths spell the common supersequences that some traces cover.
///
/// A vertex says how many symbols of each trace are used, and an edge uses the next symbol of some
/// of them, which must agree. Only what lies on a path of at most `max_length` edges is kept.
/// Vertices are numbered by the sum of their coordinates, so the origin is first and the
/// destination last. Building takes O(2^t n^(t+1)) at worst, in parallel on the current rayon pool.
///
/// ```
/// use tracerecon::{Alphabet, DEFAULT_MEMORY_LIMIT, EditGraph};
///
/// let graph = EditGraph::new(&Alphabet::binary(), &["001", "101"], None, DEFAULT_MEMORY_LIMIT)?;
/// assert_eq!(graph.vertices().len(), 16);
/// let by_length: Vec<_> = graph.path_counts().map(|(length, count)| (length, count.exact())).collect();
/// assert_eq!(by_length, [(4, Some(3)), (5, Some(14)), (6, Some(20))]);
/// # Ok::<(), tracerecon::Error>(())
/// ```
pub struct EditGraph {
    grid: Grid,
    graph: Graph,
    symbols: usize,
    forward: Potentials,
    reverse: Potentials,
}

impl EditGraph {
    /// The graph of `traces`, with its potentials.
    ///
    /// # Errors
    /// [`Error::TooLarge`], before allocating, if it may pass `memory_limit` bytes.
    pub fn new(
        alphabet: &Alphabet,
        traces: &[impl AsRef<[u8]>],
        max_length: Option<usize>,
        memory_limit: u64,
    ) -> Result<Self> {
        max_length.filter(|&length| length > 0).map(check_length).transpose()?;
        let encode = |(read, trace): (usize, &[u8])| {
            alphabet.encode_word(trace).map_err(|cause| Error::InvalidRead { read, cause })
        };
        let traces =
            traces.iter().map(AsRef::as_ref).enumerate().map(encode).collect::<Result<Vec<_>>>()?;
        Self::of(&traces, alphabet.size(), max_length.unwrap_or(usize::MAX), memory_limit)
    }

    pub(crate) fn of(
        traces: &[Vec<u8>],
        symbols: usize,
        max_length: usize,
        memory_limit: u64,
    ) -> Result<Self> {
        let max_length = max_length.min(traces.iter().map(Vec::len).sum());
        let pairs = Pairs::new(traces)?;
        let grid = Grid::new(traces);
        let bytes = if grid.is_some() {
            estimate_bytes(traces, symbols, &pairs, max_length)
        } else {
            f64::MAX
        };
        check_memory(
            "this edit graph",
            bytes,
            memory_limit.min(1 << 36),
            "the trellis or the method beam",
        )?;
        let grid = grid.expect("a grid too large to number was refused");
        let graph = Graph::new(&grid, symbols, &pairs, max_length)?;
        let interrupt = Interrupt::current();
        let (forward, reverse) = rayon::join(
            || interrupt.govern(|| Potentials::forward(&graph)),
            || interrupt.govern(|| Potentials::reverse(&graph)),
        );
        Ok(Self { grid, graph, symbols, forward: forward?, reverse: reverse? })
    }

    /// Each vertex's coordinates. There are none if no path is short enough.
    pub fn vertices(&self) -> impl ExactSizeIterator<Item = Vec<usize>> {
        self.graph.vertices.iter().map(|vertex| self.grid.coordinates(vertex.key))
    }

    /// The index of the vertex at `coordinates`, if it is in the graph.
    pub fn find(&self, coordinates: &[usize]) -> Option<usize> {
        let key = self.grid.key(coordinates)?;
        self.graph.find(coordinates.iter().sum(), key)
    }

    /// The edges, in the order of their sources.
    pub fn edges(&self) -> impl Iterator<Item = Edge> {
        let from = |from| {
            self.graph.outgoing.of(from).iter().map(move |link| Edge {
                from,
                to: link.vertex as usize,
                symbol: link.symbol.into(),
            })
        };
        (0..self.graph.vertices.len()).flat_map(from)
    }

    /// The number of paths from the origin to `vertex`, by their length.
    ///
    /// # Panics
    /// If there is no vertex with that index.
    pub fn forward_potential(&self, vertex: usize) -> impl Iterator<Item = (usize, Count)> {
        self.forward.terms(vertex)
    }

    /// The number of paths from `vertex` to the destination, by their length.
    ///
    /// # Panics
    /// If there is no vertex with that index.
    pub fn reverse_potential(&self, vertex: usize) -> impl Iterator<Item = (usize, Count)> {
        self.reverse.terms(vertex)
    }

    /// The number of paths from the origin to the destination, by their length.
    pub fn path_counts(&self) -> impl Iterator<Item = (usize, Count)> {
        (0..self.graph.vertices.len().min(1)).flat_map(|origin| self.reverse.terms(origin))
    }

    /// For the paths of `length` edges: how many spell each symbol at each position, row-major.
    pub fn symbol_counts(&self, length: usize) -> Result<Vec<Count>> {
        if length > 0 {
            check_length(length)?;
        }
        self.symbol_counts_of(length..length + 1).map(|mut counts| counts.remove(0))
    }

    /// [`Self::symbol_counts`] for each of `lengths`.
    pub(crate) fn symbol_counts_of(&self, lengths: Range<usize>) -> Result<Vec<Vec<Count>>> {
        potentials::symbol_counts(&self.graph, &self.forward, &self.reverse, self.symbols, lengths)
    }
}

impl std::fmt::Debug for EditGraph {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("EditGraph")
            .field("vertices", &self.graph.vertices.len())
            .finish_non_exhaustive()
    }
}

fn estimate_bytes(traces: &[Vec<u8>], symbols: usize, pairs: &Pairs, max_length: usize) -> f64 {
    // Sampling the layers keeps the refusal of a long job quick.
    let stride = max_length / 256 + 1;
    let terms: f64 = (0..=max_length)
        .step_by(stride)
        .map(|position| volume(&pairs.reach(position, max_length)) * stride as f64)
        .sum();
    let vertices = terms.min(traces.iter().map(|trace| trace.len() as f64 + 1.0).product());
    // As many as random traces have: any set of those that agree on their next symbol may move.
    let edges = symbols as f64 * ((1.0 + 1.0 / symbols as f64).powf(traces.len() as f64) - 1.0);
    let slack = max_length.saturating_sub(traces.iter().map(Vec::len).max().unwrap_or(0)) + 1;
    let symbol_counts = (potentials::PARTS * slack) as f64 * (max_length * symbols) as f64;
    (2.0 * terms + symbol_counts) * size_of::<Count>() as f64 + vertices * (96.0 + 16.0 * edges)
}

//! Path counts by length, swept one anti-diagonal at a time.

use std::ops::Range;

use rayon::prelude::*;

use super::build::{Adjacency, GRAIN, Graph, Vertex};
use crate::error::Result;
use crate::exec::interrupt::Interrupt;
use crate::theory::words::Count;

/// Sums over vertices are made in this many parts, so that they round alike on any thread count.
pub(super) const PARTS: usize = 8;

/// The number of paths of each length from `shortest` on.
#[derive(Clone, Default)]
struct Polynomial {
    shortest: usize,
    counts: Vec<Count>,
}

impl Polynomial {
    fn zeros(lengths: Range<usize>) -> Self {
        Self { shortest: lengths.start, counts: vec![Count::ZERO; lengths.len()] }
    }

    /// Adds the paths of `other`, each one edge longer, as far as they fit. None may be too short.
    fn add_extended(&mut self, other: &Self) {
        let counts = self.counts.iter_mut().skip(other.shortest + 1 - self.shortest);
        counts.zip(&other.counts).for_each(|(total, &count)| *total += count);
    }

    fn terms(&self) -> impl Iterator<Item = (usize, Count)> {
        (self.shortest..)
            .zip(self.counts.iter().copied())
            .filter(|(_, count)| count.exact() != Some(0))
    }
}

/// For each vertex, the paths between it and one corner of the graph that can be completed in time.
pub(super) struct Potentials(Vec<Polynomial>);

impl Potentials {
    pub fn forward(graph: &Graph) -> Result<Self> {
        Self::sweep(graph, graph.levels.iter(), &graph.incoming, |vertex| {
            (vertex.from_origin, vertex.to_destination)
        })
    }

    pub fn reverse(graph: &Graph) -> Result<Self> {
        Self::sweep(graph, graph.levels.iter().rev(), &graph.outgoing, |vertex| {
            (vertex.to_destination, vertex.from_origin)
        })
    }

    /// `distances` gives a vertex's fewest edges to the corner that the sweep starts from, and to the other.
    fn sweep<'a>(
        graph: &Graph,
        levels: impl Iterator<Item = &'a Range<usize>>,
        earlier: &Adjacency,
        distances: fn(&Vertex) -> (u32, u32),
    ) -> Result<Self> {
        let interrupt = Interrupt::current();
        let mut potentials = vec![Polynomial::default(); graph.vertices.len()];
        for (height, level) in levels.enumerate() {
            interrupt.check()?;
            let gather = |vertex: usize| {
                if height == 0 {
                    return Polynomial { shortest: 0, counts: vec![Count::ONE] };
                }
                let (near, far) = distances(&graph.vertices[vertex]);
                let mut potential = Polynomial::zeros(
                    near as usize..height.min(graph.max_length - far as usize) + 1,
                );
                earlier
                    .of(vertex)
                    .iter()
                    .for_each(|link| potential.add_extended(&potentials[link.vertex as usize]));
                potential
            };
            let gathered: Vec<_> =
                level.clone().into_par_iter().with_min_len(GRAIN).map(gather).collect();
            potentials[level.clone()]
                .iter_mut()
                .zip(gathered)
                .for_each(|(slot, potential)| *slot = potential);
        }
        Ok(Self(potentials))
    }

    pub fn terms(&self, vertex: usize) -> impl Iterator<Item = (usize, Count)> {
        self.0[vertex].terms()
    }
}

/// For each of `lengths`, the number of its paths that spell each symbol at each position.
pub(super) fn symbol_counts(
    graph: &Graph,
    forward: &Potentials,
    reverse: &Potentials,
    symbols: usize,
    lengths: Range<usize>,
) -> Result<Vec<Vec<Count>>> {
    let interrupt = Interrupt::current();
    let zeros = || -> Vec<_> {
        lengths.clone().map(|length| vec![Count::ZERO; length * symbols]).collect()
    };
    let count_part = |part: usize| {
        let mut counts = zeros();
        let mut onward = Polynomial::default();
        for vertex in part * graph.vertices.len() / PARTS..(part + 1) * graph.vertices.len() / PARTS
        {
            interrupt.check()?;
            for links in graph.outgoing.of(vertex).chunk_by(|a, b| a.symbol == b.symbol) {
                onward.clone_from(&reverse.0[vertex]);
                onward.counts.fill(Count::ZERO);
                links.iter().for_each(|link| onward.add_extended(&reverse.0[link.vertex as usize]));
                for (position, before) in forward.terms(vertex) {
                    let paths = onward.terms().map(|(rest, after)| (position + rest, after));
                    for (length, after) in paths
                        .take_while(|(length, _)| *length < lengths.end)
                        .filter(|(length, _)| *length >= lengths.start)
                    {
                        counts[length - lengths.start]
                            [position * symbols + usize::from(links[0].symbol)] += before * after;
                    }
                }
            }
        }
        Ok(counts)
    };
    let mut total = zeros();
    for part in (0..PARTS).into_par_iter().map(count_part).collect::<Result<Vec<_>>>()? {
        total
            .iter_mut()
            .flatten()
            .zip(part.into_iter().flatten())
            .for_each(|(total, count)| *total += count);
    }
    Ok(total)
}

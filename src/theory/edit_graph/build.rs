//! Finding the vertices and edges that lie on a short enough path.

use std::ops::Range;

use rayon::prelude::*;

use crate::error::Result;
use crate::exec::interrupt::Interrupt;
use crate::theory::words::Pairs;

/// Vertices to a parallel task: enough that a small graph stays on one thread.
pub(super) const GRAIN: usize = 64;

/// The full grid, whose points are numbered by a key but never stored.
pub(super) struct Grid {
    traces: Vec<Vec<u8>>,
    /// Where each trace's coordinate starts among a key's bits, and then where the last ends.
    shifts: Vec<u32>,
}

#[derive(Clone, Copy)]
pub(super) struct Vertex {
    pub key: u128,
    /// The fewest edges from the origin, and to the destination.
    pub from_origin: u32,
    pub to_destination: u32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    pub vertex: u32,
    pub symbol: u8,
}

/// Each vertex's links, end to end.
pub(super) struct Adjacency {
    starts: Vec<usize>,
    links: Vec<Link>,
}

pub(super) struct Graph {
    /// By level, which is the sum of the coordinates, and then by key.
    pub vertices: Vec<Vertex>,
    /// Every edge rises in level, so the vertices of one level are independent.
    pub levels: Vec<Range<usize>>,
    pub outgoing: Adjacency,
    pub incoming: Adjacency,
    pub max_length: usize,
}

impl Grid {
    /// `None` if keys would not fit.
    pub fn new(traces: &[Vec<u8>]) -> Option<Self> {
        let mut shifts = vec![0];
        for trace in traces {
            shifts.push(shifts[shifts.len() - 1] + usize::BITS - trace.len().leading_zeros());
        }
        (shifts[traces.len()] < u128::BITS).then(|| Self { traces: traces.to_vec(), shifts })
    }

    #[inline]
    fn coordinate(&self, key: u128, axis: usize) -> usize {
        (key >> self.shifts[axis]) as usize
            & ((1 << (self.shifts[axis + 1] - self.shifts[axis])) - 1)
    }

    pub fn coordinates(&self, key: u128) -> Vec<usize> {
        (0..self.traces.len()).map(|axis| self.coordinate(key, axis)).collect()
    }

    pub fn key(&self, coordinates: &[usize]) -> Option<u128> {
        let is_inside = coordinates.len() == self.traces.len()
            && coordinates.iter().zip(&self.traces).all(|(&used, trace)| used <= trace.len());
        is_inside.then(|| {
            coordinates.iter().zip(&self.shifts).map(|(&used, shift)| (used as u128) << shift).sum()
        })
    }

    /// Calls `visit(target, rise, symbol)` for each edge out of `key` whose target can finish in
    /// `room` more edges, as far as `pairs` can tell.
    fn successors(
        &self,
        key: u128,
        symbols: usize,
        pairs: &Pairs,
        room: usize,
        visit: &mut impl FnMut(u128, usize, u8),
    ) {
        let mut used = self.coordinates(key);
        let mut movers = Vec::with_capacity(used.len());
        for symbol in 0..symbols as u8 {
            movers.clear();
            movers.extend(
                (0..used.len()).filter(|&axis| self.traces[axis].get(used[axis]) == Some(&symbol)),
            );
            movers.iter().for_each(|&axis| used[axis] += 1);
            let target = key + movers.iter().map(|&axis| 1 << self.shifts[axis]).sum::<u128>();
            self.hold_back(
                &mut used,
                &movers,
                target,
                movers.len(),
                &|used| pairs.can_finish(used, room),
                &mut |target, rise| visit(target, rise, symbol),
            );
            movers.iter().for_each(|&axis| used[axis] -= 1);
        }
    }

    /// Visits `target`, and then what is reached with some of `movers` held back. Holding back
    /// only leaves more to finish, so a set of movers that fails has no subset worth trying.
    fn hold_back(
        &self,
        used: &mut [usize],
        movers: &[usize],
        target: u128,
        rise: usize,
        can_finish: &impl Fn(&[usize]) -> bool,
        visit: &mut impl FnMut(u128, usize),
    ) {
        if rise == 0 || !can_finish(used) {
            return;
        }
        visit(target, rise);
        for (index, &axis) in movers.iter().enumerate() {
            used[axis] -= 1;
            self.hold_back(
                used,
                &movers[index + 1..],
                target - (1 << self.shifts[axis]),
                rise - 1,
                can_finish,
                visit,
            );
            used[axis] += 1;
        }
    }
}

impl Adjacency {
    #[inline]
    pub fn of(&self, vertex: usize) -> &[Link] {
        &self.links[self.starts[vertex]..self.starts[vertex + 1]]
    }

    fn reversed(&self) -> Self {
        let mut starts = vec![0; self.starts.len()];
        self.links.iter().for_each(|link| starts[link.vertex as usize] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut links = vec![Link::default(); self.links.len()];
        for source in 0..starts.len() - 1 {
            for link in self.of(source) {
                starts[link.vertex as usize] -= 1;
                links[starts[link.vertex as usize]] =
                    Link { vertex: source as u32, symbol: link.symbol };
            }
        }
        Self { starts, links }
    }
}

/// Sorts `vertices`, which come in sorted runs, and keeps of each key the one nearest the origin.
fn keep_nearest(vertices: &mut Vec<Vertex>) {
    vertices.sort_by_key(|vertex| vertex.key);
    vertices.dedup_by(|later, kept| {
        if later.key == kept.key {
            kept.from_origin = kept.from_origin.min(later.from_origin);
        }
        later.key == kept.key
    });
}

/// A vertex that survives, and its edges as (rise, index within that level, symbol).
type Survivor = (Vertex, Vec<(u8, u32, u8)>);

impl Graph {
    pub fn new(grid: &Grid, symbols: usize, pairs: &Pairs, max_length: usize) -> Result<Self> {
        let interrupt = Interrupt::current();
        let top: usize = grid.traces.iter().map(Vec::len).sum();
        let room_after = |vertex: &Vertex| max_length.checked_sub(vertex.from_origin as usize + 1);

        // Upward: every vertex that is reachable and that pairs do not rule out.
        let mut found: Vec<Vec<Vertex>> = vec![Vec::new(); top + 1];
        found[0].push(Vertex { key: 0, from_origin: 0, to_destination: 0 });
        for level in 0..=top {
            keep_nearest(&mut found[level]);
            found[level].shrink_to_fit();
            let expand = |sources: &[Vertex]| {
                interrupt.check()?;
                let mut targets = vec![Vec::new(); grid.traces.len()];
                for (source, room) in
                    sources.iter().filter_map(|source| Some((source, room_after(source)?)))
                {
                    let mut add = |key, rise: usize, _| {
                        targets[rise - 1].push(Vertex {
                            key,
                            from_origin: source.from_origin + 1,
                            to_destination: 0,
                        })
                    };
                    grid.successors(source.key, symbols, pairs, room, &mut add);
                }
                // Neighbours share most targets, so little is left for the serial merge.
                targets.iter_mut().for_each(keep_nearest);
                Ok(targets)
            };
            for targets in found[level].par_chunks(GRAIN).map(expand).collect::<Result<Vec<_>>>()? {
                found[level + 1..]
                    .iter_mut()
                    .zip(targets)
                    .for_each(|(level, targets)| level.extend(targets));
            }
        }

        // Downward: those that do reach the destination in time.
        let mut kept: Vec<Vec<Survivor>> = vec![Vec::new(); top + 1];
        for (level, candidates) in found.into_iter().enumerate().rev() {
            let survive = |&vertex: &Vertex| {
                let (mut edges, mut nearest) = (Vec::new(), u32::MAX);
                if let Some(room) = room_after(&vertex).filter(|_| interrupt.check().is_ok()) {
                    grid.successors(vertex.key, symbols, pairs, room, &mut |key, rise, symbol| {
                        let targets = &kept[level + rise];
                        let index =
                            targets.binary_search_by_key(&key, |(target, _)| target.key).ok();
                        if let Some(index) =
                            index.filter(|&index| targets[index].0.to_destination as usize <= room)
                        {
                            nearest = nearest.min(targets[index].0.to_destination + 1);
                            edges.push((rise as u8, index as u32, symbol));
                        }
                    });
                }
                (level == top || !edges.is_empty()).then_some((
                    Vertex { to_destination: if level == top { 0 } else { nearest }, ..vertex },
                    edges,
                ))
            };
            kept[level] =
                candidates.par_iter().with_min_len(GRAIN / 4).filter_map(survive).collect();
            interrupt.check()?;
        }
        Ok(Self::flatten(kept, max_length))
    }

    fn flatten(kept: Vec<Vec<Survivor>>, max_length: usize) -> Self {
        let spans = kept
            .iter()
            .scan(0, |start, level| Some(std::mem::replace(start, *start + level.len())..*start));
        let levels: Vec<Range<usize>> = spans.collect();
        let (mut vertices, mut outgoing) =
            (Vec::new(), Adjacency { starts: vec![0], links: Vec::new() });
        for (level, survivors) in kept.into_iter().enumerate() {
            for (vertex, edges) in survivors {
                vertices.push(vertex);
                let link = |(rise, index, symbol)| Link {
                    vertex: levels[level + usize::from(rise)].start as u32 + index,
                    symbol,
                };
                outgoing.links.extend(edges.into_iter().map(link));
                outgoing.starts.push(outgoing.links.len());
            }
        }
        Self { vertices, levels, incoming: outgoing.reversed(), outgoing, max_length }
    }

    pub fn find(&self, level: usize, key: u128) -> Option<usize> {
        let span = self.levels.get(level)?.clone();
        Some(
            span.start
                + self.vertices[span].binary_search_by_key(&key, |vertex| vertex.key).ok()?,
        )
    }
}

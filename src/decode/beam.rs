//! Beam search over strand prefixes.
//!
//! Prefixes that end alike and leave every read at the same place have the same future. They are
//! merged, so the beam holds only the doubts of the last few symbols and not every combination of
//! earlier ones; the lattice remembers those.

use super::band::Arena;
use super::kernel::{Kernel, Next, Step};
use super::lattice::{END, Lattice, NodeId, ORIGIN};
use super::panel::Panel;
use crate::channel::{Event, NO_TILT, State, Table};
use crate::error::Result;
use crate::interrupt;
use crate::marginals::Marginals;

/// How far, in nats per read, a guess may fall short of the true gain.
const GUESS_SLACK: f32 = 0.55;
/// Prefixes are compared for merging only if this many bits of their last symbols agree.
const LEAST_RECENT_BITS: u32 = 8;

/// How much to search.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Breadth {
    /// The most prefixes kept.
    pub width: usize,
    /// How far, in nats, a prefix may fall behind the leader.
    pub margin: f32,
    /// How much of the reads' mass two prefixes may place differently, and still merge.
    pub merge_within: f32,
}

/// What keeps the prefixes of a beam comparable.
#[derive(Debug, Clone, Copy)]
pub(super) enum Clock {
    /// They have the same length, and the search ends at this one.
    Length(usize),
    /// They have consumed as much of the reads, whatever their lengths, which go up to this one.
    /// A prefix with a symbol more or less then merges with its rival a few symbols later,
    /// instead of shadowing it to the end.
    Reads(usize),
}

/// A finished search.
pub(super) struct Search {
    pub lattice: Lattice,
    /// How close to the leader, in nats, a prefix came that was dropped.
    pub closest_dropped: f32,
}

/// The reads of one cluster and the model to search under.
#[derive(Clone, Copy)]
pub(super) struct Searcher<'a> {
    pub kernel: &'a Kernel,
    /// Without look-ahead.
    pub table: &'a Table,
    pub panels: &'a [Panel],
    pub prior: Option<&'a Marginals>,
    /// The log weight that a good prefix gains per symbol, roughly.
    pub slope: f32,
}

#[derive(Clone, Copy)]
struct Prefix {
    /// The log of the summed weight of the prefixes merged here.
    weight: f64,
    /// Read symbols consumed, on average.
    progress: f64,
    /// `weight` less what `progress` is worth, so that running ahead earns nothing.
    rank: f32,
    depth: u32,
    /// The last symbols, packed with the newest lowest.
    recent: u32,
    /// The last symbols as a context of the table.
    context: u32,
    /// The slot of its bands in the arena.
    bands: u32,
    /// Its own node; for an extension not yet kept, its parent's.
    node: NodeId,
    /// The log weight of its last symbol.
    gain: f32,
    /// The table row of its last symbol.
    row: u32,
    /// About how many symbols follow the next one, judging by the reads.
    following: u8,
    symbol: u8,
    near_end: bool,
}

struct Beam<'a, const L: usize> {
    searcher: Searcher<'a>,
    clock: Clock,
    breadth: Breadth,
    arena: &'a mut Arena<L>,
    /// How many of the arena's slots were used, and which of those are free again.
    used: usize,
    free: Vec<u32>,
    /// The leader is first.
    prefixes: Vec<Prefix>,
    /// The prefixes being extended in this round.
    due: Vec<Prefix>,
    extensions: Vec<Prefix>,
    /// The leader at the start of this round, which ranks are relative to.
    leader: Prefix,
    slope: f32,
    symbol_bits: u32,
    /// The bits of `recent` that twins share.
    recent_mask: u32,
    contexts: u32,
    /// The log of a uniform symbol's probability.
    uniform: f32,
    found: Search,
}

impl Searcher<'_> {
    /// `arena` is only storage, passed in so that it stays in the cache between searches.
    pub fn search<const L: usize>(
        self,
        arena: &mut Arena<L>,
        clock: Clock,
        breadth: Breadth,
    ) -> Result<Search> {
        let mut beam = Beam::new(self, arena, clock, breadth);
        while !beam.prefixes.is_empty() {
            interrupt::check()?;
            beam.take_due();
            beam.propose();
            beam.evaluate();
            beam.select();
        }
        Ok(beam.found)
    }
}

impl<'a, const L: usize> Beam<'a, L> {
    fn new(
        searcher: Searcher<'a>,
        arena: &'a mut Arena<L>,
        clock: Clock,
        breadth: Breadth,
    ) -> Self {
        searcher.kernel.start(searcher.panels, arena);
        let root = Prefix {
            weight: 0.0,
            progress: 0.0,
            rank: 0.0,
            depth: 0,
            recent: 0,
            context: 0,
            bands: 0,
            node: ORIGIN,
            gain: 0.0,
            row: 0,
            following: u8::MAX,
            symbol: 0,
            near_end: false,
        };
        let shape = searcher.table.shape;
        let symbol_bits = (shape.symbols - 1).ilog2() + 1;
        let list = || Vec::with_capacity(32);
        let mut prefixes = list();
        prefixes.push(root);
        Self {
            searcher,
            clock,
            breadth,
            arena,
            used: 1,
            free: Vec::with_capacity(64),
            prefixes,
            due: list(),
            extensions: list(),
            leader: root,
            slope: searcher.slope,
            symbol_bits,
            recent_mask: (1 << (symbol_bits * (shape.behind as u32 + 1)).max(LEAST_RECENT_BITS))
                - 1,
            contexts: shape.contexts() as u32,
            uniform: -(shape.symbols as f32).ln(),
            found: Search {
                lattice: Lattice::with_capacity(4 * searcher.panels[0].lengths[0] as usize),
                closest_dropped: breadth.margin,
            },
        }
    }

    fn rank(&self, prefix: &Prefix) -> f32 {
        (prefix.weight - self.leader.weight) as f32
            - self.slope * (prefix.progress - self.leader.progress) as f32
    }

    /// Moves the prefixes whose turn it is to `due`, and ends the strand at those that may end.
    fn take_due(&mut self) {
        /// How many symbols of experience the searcher's slope counts for.
        const PRIOR_SYMBOLS: f64 = 20.0;
        self.leader = self.prefixes[0];
        self.slope = ((self.leader.weight + PRIOR_SYMBOLS * f64::from(self.searcher.slope))
            / (self.leader.progress.max(0.0) + PRIOR_SYMBOLS))
            .max(0.0) as f32;
        let behind = self.leader.progress - 0.5;
        let (horizon, longest) = match self.clock {
            Clock::Length(length) => (f64::INFINITY, length),
            Clock::Reads(longest)
                if self.prefixes.iter().any(|prefix| prefix.progress < behind) =>
            {
                (behind, longest)
            }
            Clock::Reads(longest) => (behind + 1.0, longest),
        };
        self.due.clear();
        let mut waiting = 0;
        for index in 0..self.prefixes.len() {
            let prefix = Prefix { rank: self.rank(&self.prefixes[index]), ..self.prefixes[index] };
            if prefix.progress >= horizon {
                self.prefixes[waiting] = prefix;
                waiting += 1;
                continue;
            }
            let is_full = prefix.depth as usize == longest;
            if is_full || (prefix.near_end && matches!(self.clock, Clock::Reads(_))) {
                self.end(&prefix);
            }
            let is_outdone = prefix.weight
                < self.found.lattice.nodes[END as usize].best - f64::from(self.breadth.margin);
            if is_full || is_outdone { self.free.push(prefix.bands) } else { self.due.push(prefix) }
        }
        self.prefixes.truncate(waiting);
    }

    fn end(&mut self, prefix: &Prefix) {
        let table = self.searcher.table;
        let step = Step {
            row: table.row(table.shape.tail()),
            symbol: 0,
            position: prefix.depth as usize,
            rest: None,
        };
        let ending = self.advance(prefix, &step);
        self.free.push(ending.bands);
        if ending.gain.is_finite() {
            self.found.lattice.add_edge(prefix.node, END, 0, ending.gain);
        }
    }

    /// The table row of the first symbol that may follow `prefix`, and the context that it makes.
    fn first_row(&self, prefix: &Prefix) -> (usize, u32) {
        let shape = self.searcher.table.shape;
        let position = prefix.depth as usize;
        let following = if let Clock::Length(length) = self.clock {
            length - position - 1
        } else {
            prefix.following.into()
        };
        let context = prefix.context * shape.symbols as u32;
        let context = if self.contexts.is_power_of_two() {
            context & (self.contexts - 1)
        } else {
            context % self.contexts
        };
        (shape.edge_rows(position, following).unwrap_or(context as usize), context)
    }

    /// Lists the extensions that look worth the cost of a step. Each still has its parent's bands.
    fn propose(&mut self) {
        let Searcher { kernel, table, panels, prior, .. } = self.searcher;
        let symbols = table.shape.symbols;
        let guessing = kernel.straying > 0.0;
        let reach = if guessing {
            let reads: usize = panels.iter().map(|panel| panel.reads).sum();
            self.breadth.margin + GUESS_SLACK * reads as f32
        } else {
            f32::INFINITY
        };
        let mut best = self.prefixes.iter().fold(f32::MIN, |best, prefix| best.max(prefix.rank));
        self.extensions.clear();
        for parent in &self.due {
            let (first_row, context) = self.first_row(parent);
            let position = parent.depth as usize;
            for first in (0..symbols).step_by(4) {
                let mut guesses = [0.0; 4];
                if guessing {
                    let misses = std::array::from_fn(|symbol| {
                        self.miss_weight(first_row + (first + symbol).min(symbols - 1))
                    });
                    let next = Next { position, block: first / 4, symbols, misses };
                    guesses = kernel.guess(panels, self.arena, parent.bands as usize, &next);
                }
                for (symbol, guess) in (first..symbols).zip(guesses) {
                    let gain =
                        prior.map_or(self.uniform, |prior| prior.row(position)[symbol].ln() as f32);
                    let rank = parent.rank + gain + guess - self.slope;
                    if rank > best - reach {
                        best = best.max(rank);
                        self.extensions.push(Prefix {
                            rank,
                            gain,
                            symbol: symbol as u8,
                            row: (first_row + symbol) as u32,
                            context: context + symbol as u32,
                            ..*parent
                        });
                    }
                }
            }
        }
        if guessing {
            self.extensions.retain(|extension| extension.rank > best - reach);
            let most = 2 * self.breadth.width;
            if self.extensions.len() > most {
                self.extensions.select_nth_unstable_by(most, |a, b| b.rank.total_cmp(&a.rank));
                self.extensions.truncate(most);
            }
        }
    }

    /// Roughly the growth of a read whose next symbol is not that of `row`.
    #[inline]
    fn miss_weight(&self, row: usize) -> f32 {
        let (odds, tilt) =
            (&self.searcher.table.odds[row], self.searcher.kernel.tilt.unwrap_or(NO_TILT));
        let chance =
            |event: Event| odds[event as usize][State::Calm as usize] * tilt[event as usize];
        // A deletion is credited for the read symbol that it leaves to be matched later.
        3.0 * chance(Event::Delete) + chance(Event::Insert) + 2.5 * chance(Event::Substitute)
    }

    /// Steps each extension, which gives it bands of its own and its true weight.
    fn evaluate(&mut self) {
        let (table, length) = (
            self.searcher.table,
            if let Clock::Length(length) = self.clock { Some(length) } else { None },
        );
        for index in 0..self.extensions.len() {
            let proposed = self.extensions[index];
            let position = proposed.depth as usize;
            let step = Step {
                row: table.row(proposed.row as usize),
                symbol: proposed.symbol,
                position,
                rest: length.map(|length| length - position - 1),
            };
            let mut extension = self.advance(&proposed, &step);
            extension.gain += proposed.gain;
            extension.weight += f64::from(extension.gain);
            extension.rank = self.rank(&extension);
            self.extensions[index] = extension;
        }
        self.free.extend(self.due.iter().map(|parent| parent.bands));
    }

    /// `prefix` after `step`, with the step's gain not yet in its weight.
    #[inline(always)]
    fn advance(&mut self, prefix: &Prefix, step: &Step) -> Prefix {
        let Searcher { kernel, panels, .. } = self.searcher;
        let bands = self.free.pop().unwrap_or_else(|| {
            self.used += 1;
            self.arena.reserve(self.used);
            self.used as u32 - 1
        });
        let slots = [prefix.bands as usize, bands as usize];
        let outcome = kernel.advance(step, panels, self.arena, slots);
        Prefix {
            progress: prefix.progress + f64::from(outcome.progress),
            depth: prefix.depth + 1,
            recent: (prefix.recent << self.symbol_bits | u32::from(step.symbol)) & self.recent_mask,
            bands,
            gain: outcome.gain,
            following: (outcome.unread - 0.5) as u8,
            near_end: outcome.near_end,
            ..*prefix
        }
    }

    /// Adds the best extensions to the waiting prefixes, merging those that have the same future.
    fn select(&mut self) {
        let Breadth { width, margin, merge_within } = self.breadth;
        let Searcher { kernel, panels, .. } = self.searcher;
        let best = self
            .prefixes
            .iter()
            .chain(&self.extensions)
            .fold(f32::MIN, |best, prefix| best.max(prefix.rank));
        for prefixes in [&mut self.prefixes, &mut self.extensions] {
            prefixes.retain(|prefix| {
                let is_close = prefix.rank >= best - margin && prefix.rank.is_finite();
                self.free.extend((!is_close).then_some(prefix.bands));
                is_close
            });
        }
        for extension in &self.extensions {
            let rivals = if merge_within > 0.0 { &mut self.prefixes[..] } else { &mut [] };
            let twin = rivals.iter_mut().find(|kept| {
                kept.recent == extension.recent
                    && (kept.progress - extension.progress).abs() < 0.5
                    && kernel.are_alike(
                        panels,
                        self.arena,
                        [kept.bands as usize, extension.bands as usize],
                        merge_within,
                    )
            });
            let node =
                twin.as_ref().map_or_else(|| self.found.lattice.add_node(), |twin| twin.node);
            self.found.lattice.add_edge(extension.node, node, extension.symbol, extension.gain);
            match twin {
                None => self.prefixes.push(Prefix { node, ..*extension }),
                Some(twin) => {
                    let (heavy, light) = if extension.weight > twin.weight {
                        (*extension, *twin)
                    } else {
                        (*twin, *extension)
                    };
                    let extra = ((light.weight - heavy.weight) as f32).exp().ln_1p();
                    *twin = Prefix {
                        weight: heavy.weight + f64::from(extra),
                        rank: heavy.rank + extra,
                        node,
                        ..heavy
                    };
                    self.free.push(light.bands);
                }
            }
        }
        if self.prefixes.len() > width {
            let (_, dropped, _) =
                self.prefixes.select_nth_unstable_by(width, |a, b| b.rank.total_cmp(&a.rank));
            self.found.closest_dropped = self.found.closest_dropped.min(best - dropped.rank);
            self.free.extend(self.prefixes.drain(width..).map(|prefix| prefix.bands));
        }
        if let Some(leader) = (0..self.prefixes.len())
            .max_by(|&a, &b| self.prefixes[a].rank.total_cmp(&self.prefixes[b].rank))
        {
            self.prefixes.swap(0, leader);
        }
    }
}

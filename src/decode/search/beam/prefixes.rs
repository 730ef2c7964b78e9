//! Beam search over strand prefixes.
//!
//! Prefixes that end alike and leave every read at the same place have the same future. They are
//! merged, so the beam holds only the doubts of the last few symbols and not every combination of
//! earlier ones; its history remembers those.

use super::history::{END, History, NodeId, ORIGIN};
use crate::decode::kernel::{Frontier, Kernel, Next, Slot, Step};
use crate::decode::parameters::DECODE;
use crate::decode::search::lattice::Support;
use crate::error::Result;
use crate::exec::interrupt;
use crate::model::channel::{Event, State, Table, UNIT_FACTORS};
use crate::model::source::Source;

/// How much to search.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Pruning {
    /// The most prefixes kept.
    pub width: usize,
    /// How far, in nats, a prefix may fall behind the leader.
    pub margin: f32,
    /// How much of the reads' mass two prefixes may place differently, and still merge.
    pub merge_within: f32,
}

/// What keeps the prefixes of a beam comparable.
#[derive(Debug, Clone, Copy)]
pub(super) enum Synchrony {
    /// They have the same length, and the search ends at this one.
    Length(usize),
    /// They have consumed as much of the reads, whatever their lengths, which go up to this one.
    /// A prefix with a symbol more or less then merges with its rival a few symbols later,
    /// instead of shadowing it to the end.
    Reads(usize),
}

/// A finished search.
pub(super) struct Search {
    pub history: History,
    /// How close to the leader, in nats, a prefix came that was dropped.
    pub closest_dropped: f32,
}

/// The reads of one cluster and the model to search under.
#[derive(Clone, Copy)]
pub(super) struct Searcher<'a> {
    pub kernel: &'a Kernel,
    /// Without look-ahead.
    pub table: &'a Table,
    /// About how long the strand is.
    pub length: usize,
    pub source: &'a Source,
    /// The log weight that a good prefix gains per symbol, roughly.
    pub gain_per_symbol: f32,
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
    /// Where the frontier keeps its forward values.
    slot: Slot,
    /// Its own node; for an extension not yet kept, its parent's.
    node: NodeId,
    /// What the reads and the source say of its last symbol, and all that it adds to `weight`.
    evidence: f32,
    prior: f32,
    gain: f32,
    /// The table row of its last symbol.
    row: u32,
    /// About how many symbols follow the next one, judging by the reads.
    following: u8,
    symbol: u8,
    near_end: bool,
}

struct Prefixes<'a, 'f> {
    searcher: Searcher<'a>,
    synchrony: Synchrony,
    pruning: Pruning,
    frontier: Frontier<'f>,
    /// The leader is first.
    prefixes: Vec<Prefix>,
    /// The prefixes being extended in this round.
    due: Vec<Prefix>,
    extensions: Vec<Prefix>,
    /// The leader at the start of this round, which ranks are relative to.
    leader: Prefix,
    gain_per_symbol: f32,
    symbol_bits: u32,
    /// The bits of `recent` that twins share.
    recent_mask: u32,
    contexts: u32,
    /// The log of a uniform symbol's probability.
    uniform: f32,
    /// The weight of the best whole strand.
    finished: f64,
    found: Search,
}

impl Searcher<'_> {
    /// O(length × reads × beam width).
    pub fn search(self, synchrony: Synchrony, pruning: Pruning) -> Result<Search> {
        self.kernel.explore(|frontier| {
            let mut beam = Prefixes::new(self, frontier, synchrony, pruning);
            while !beam.prefixes.is_empty() {
                interrupt::check()?;
                beam.take_due();
                beam.propose();
                beam.evaluate();
                beam.select();
            }
            Ok(beam.found)
        })
    }
}

impl<'a, 'f> Prefixes<'a, 'f> {
    fn new(
        searcher: Searcher<'a>,
        frontier: Frontier<'f>,
        synchrony: Synchrony,
        pruning: Pruning,
    ) -> Self {
        let root = Prefix {
            weight: 0.0,
            progress: 0.0,
            rank: 0.0,
            depth: 0,
            recent: 0,
            context: 0,
            slot: Slot::FIRST,
            node: ORIGIN,
            evidence: 0.0,
            prior: 0.0,
            gain: 0.0,
            row: 0,
            following: u8::MAX,
            symbol: 0,
            near_end: false,
        };
        let shape = searcher.table.shape;
        let symbol_bits = (shape.symbols - 1).ilog2() + 1;
        let memory = searcher.source.memory().max(shape.behind + 1);
        let list = || Vec::with_capacity(32);
        let mut prefixes = list();
        prefixes.push(root);
        Self {
            searcher,
            synchrony,
            pruning,
            frontier,
            prefixes,
            due: list(),
            extensions: list(),
            leader: root,
            gain_per_symbol: searcher.gain_per_symbol,
            symbol_bits,
            recent_mask: u32::MAX
                >> 32_u32
                    .saturating_sub((symbol_bits * memory as u32).max(DECODE.least_recent_bits)),
            contexts: shape.contexts() as u32,
            uniform: -(shape.symbols as f32).ln(),
            finished: f64::NEG_INFINITY,
            found: Search {
                history: History::new(searcher.length),
                closest_dropped: pruning.margin,
            },
        }
    }

    fn rank(&self, prefix: &Prefix) -> f32 {
        (prefix.weight - self.leader.weight) as f32
            - self.gain_per_symbol * (prefix.progress - self.leader.progress) as f32
    }

    /// Moves the prefixes whose turn it is to `due`, and ends the strand at those that may end.
    fn take_due(&mut self) {
        self.leader = self.prefixes[0];
        self.gain_per_symbol = ((self.leader.weight
            + DECODE.gain_experience * f64::from(self.searcher.gain_per_symbol))
            / (self.leader.progress.max(0.0) + DECODE.gain_experience))
            .max(0.0) as f32;
        let behind = self.leader.progress - 0.5;
        let (horizon, longest) = match self.synchrony {
            Synchrony::Length(length) => (f64::INFINITY, length),
            Synchrony::Reads(longest)
                if self.prefixes.iter().any(|prefix| prefix.progress < behind) =>
            {
                (behind, longest)
            }
            Synchrony::Reads(longest) => (behind + 1.0, longest),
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
            if is_full || (prefix.near_end && matches!(self.synchrony, Synchrony::Reads(_))) {
                self.end(&prefix);
            }
            let is_outdone = prefix.weight < self.finished - f64::from(self.pruning.margin);
            if is_full || is_outdone {
                self.frontier.release(prefix.slot)
            } else {
                self.due.push(prefix)
            }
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
        self.frontier.release(ending.slot);
        if ending.evidence.is_finite() {
            self.finished = self.finished.max(prefix.weight + f64::from(ending.evidence));
            self.found.history.add_step(
                [prefix.node, END],
                None,
                Support::of(ending.evidence, 0.0),
            );
        }
    }

    /// The table row of the first symbol that may follow `prefix`, and the context that it makes.
    fn first_row(&self, prefix: &Prefix) -> (usize, u32) {
        let shape = self.searcher.table.shape;
        let position = prefix.depth as usize;
        let following = if let Synchrony::Length(length) = self.synchrony {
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

    /// Lists the extensions that look worth the cost of a step. Each still has its parent's slot.
    fn propose(&mut self) {
        let Searcher { kernel, table, source, .. } = self.searcher;
        let symbols = table.shape.symbols;
        let length =
            if let Synchrony::Length(length) = self.synchrony { Some(length) } else { None };
        let knows_positions = source.has_positions(length);
        let guessing = kernel.config.straying > 0.0;
        let reach = if guessing {
            self.pruning.margin
                + DECODE.guess_slack * kernel.reads().min(DECODE.guess_slack_reads) as f32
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
                    guesses = self.frontier.guess(parent.slot, &next);
                }
                for (symbol, guess) in (first..symbols).zip(guesses) {
                    let prior = source.gain(parent.recent, position, symbol as u8);
                    let placed = if knows_positions {
                        source.log_weight_from(position, &[symbol as u8])
                    } else {
                        0.0
                    };
                    let gain = self.uniform + prior + placed;
                    let rank = parent.rank + gain + guess - self.gain_per_symbol;
                    if rank > best - reach {
                        best = best.max(rank);
                        self.extensions.push(Prefix {
                            rank,
                            prior,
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
            let most = 2 * self.pruning.width;
            if self.extensions.len() > most {
                self.extensions.select_nth_unstable_by(most, |a, b| b.rank.total_cmp(&a.rank));
                self.extensions.truncate(most);
            }
        }
    }

    /// Roughly the growth of a read whose next symbol is not that of `row`.
    #[inline]
    fn miss_weight(&self, row: usize) -> f32 {
        let (odds, rate_factors) = (
            &self.searcher.table.odds[row],
            self.searcher.kernel.config.rate_factors.unwrap_or(UNIT_FACTORS),
        );
        let chance = |event: Event| {
            odds[event as usize][State::Calm as usize] * rate_factors[event as usize]
        };
        DECODE.deletion_credit * chance(Event::Delete)
            + chance(Event::Insert)
            + DECODE.substitution_credit * chance(Event::Substitute)
    }

    /// Steps each extension, which gives it a slot of its own and its true weight.
    fn evaluate(&mut self) {
        let (table, length) = (
            self.searcher.table,
            if let Synchrony::Length(length) = self.synchrony { Some(length) } else { None },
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
            extension.weight += f64::from(extension.evidence + proposed.gain);
            extension.rank = self.rank(&extension);
            self.extensions[index] = extension;
        }
        self.due.iter().for_each(|parent| self.frontier.release(parent.slot));
    }

    /// `prefix` after `step`, with the step's gain not yet in its weight.
    #[inline(always)]
    fn advance(&mut self, prefix: &Prefix, step: &Step) -> Prefix {
        let (slot, outcome) = self.frontier.advance(prefix.slot, step);
        Prefix {
            progress: prefix.progress + f64::from(outcome.progress),
            depth: prefix.depth + 1,
            recent: (prefix.recent << self.symbol_bits | u32::from(step.symbol)) & self.recent_mask,
            slot,
            evidence: outcome.gain,
            following: (outcome.unread - 0.5) as u8,
            near_end: outcome.near_end,
            ..*prefix
        }
    }

    /// Adds the best extensions to the waiting prefixes, merging those that have the same future.
    fn select(&mut self) {
        let Pruning { width, margin, merge_within } = self.pruning;
        let best = self
            .prefixes
            .iter()
            .chain(&self.extensions)
            .fold(f32::MIN, |best, prefix| best.max(prefix.rank));
        for prefixes in [&mut self.prefixes, &mut self.extensions] {
            prefixes.retain(|prefix| {
                let is_close = prefix.rank >= best - margin && prefix.rank.is_finite();
                if !is_close {
                    self.frontier.release(prefix.slot);
                }
                is_close
            });
        }
        for extension in &self.extensions {
            let rivals = if merge_within > 0.0 { &mut self.prefixes[..] } else { &mut [] };
            let twin = rivals.iter_mut().find(|kept| {
                kept.recent == extension.recent
                    && (kept.progress - extension.progress).abs() < 0.5
                    && self.frontier.are_alike([kept.slot, extension.slot], merge_within)
            });
            let node =
                twin.as_ref().map_or_else(|| self.found.history.add_node(), |twin| twin.node);
            let support = Support::of(extension.evidence, extension.prior);
            self.found.history.add_step([extension.node, node], Some(extension.symbol), support);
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
                    self.frontier.release(light.slot);
                }
            }
        }
        if self.prefixes.len() > width {
            let (_, dropped, _) =
                self.prefixes.select_nth_unstable_by(width, |a, b| b.rank.total_cmp(&a.rank));
            self.found.closest_dropped = self.found.closest_dropped.min(best - dropped.rank);
            self.prefixes.drain(width..).for_each(|prefix| self.frontier.release(prefix.slot));
        }
        if let Some(leader) = (0..self.prefixes.len())
            .max_by(|&a, &b| self.prefixes[a].rank.total_cmp(&self.prefixes[b].rank))
        {
            self.prefixes.swap(0, leader);
        }
    }
}

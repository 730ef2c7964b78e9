//! Scoring whole strands under the full channel, and aligning reads to them.

use fastrand::Rng;

use super::band::Band;
use super::kernel::{Kernel, Step};
use super::profile::Profile;
use crate::channel::{Alignment, Event, Move, STATES, State, Table, draw};
use crate::error::Result;
use crate::interrupt;

/// Reads scored together: enough to hide the kernel's latency, few enough to stay in the cache.
const GROUP: usize = 4;
/// How far apart, in symbols, a variant and its base may be and still be seen to rejoin.
const MOST_OFFSET: usize = 6;
/// A read that was ever this unlikely to follow the strand has a foreign stretch, which would
/// teach the channel bursts that it does not make.
const LOST: f32 = 1e-4;

/// The reads of one cluster and the model to score under.
#[derive(Clone, Copy)]
pub(super) struct Scorer<'a> {
    pub kernel: &'a Kernel,
    pub table: &'a Table,
    pub reads: &'a [Profile],
}

/// The forward pass of a group of reads along one strand, with every layer kept.
struct Pass<'a, const B: usize> {
    scorer: Scorer<'a>,
    strand: &'a Tabled<'a>,
    layers: &'a [Band<B>],
    /// Two more layers, to step variants in.
    spare: &'a mut [Band<B>],
    gains: Vec<f32>,
}

/// A strand and the table row of each of its positions, then the tail's.
struct Tabled<'a> {
    symbols: &'a [u8],
    rows: Vec<usize>,
}

impl<'a> Scorer<'a> {
    /// Each read's evidence for `strand`: its log likelihood, less that of a random read. And for
    /// each of `variants`, its summed evidence less the strand's. A variant is stepped only from
    /// where it differs until its bands are `rejoin_within` of the strand's again.
    pub fn score<const B: usize>(
        self,
        arena: &mut Vec<Band<B>>,
        strand: &[u8],
        variants: &[&[u8]],
        rejoin_within: f32,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let strand = self.tabled(strand);
        let variants: Vec<_> = variants.iter().map(|variant| self.tabled(variant)).collect();
        let (mut evidence, mut changes) =
            (Vec::with_capacity(self.reads.len()), vec![0.0; variants.len()]);
        for reads in self.reads.chunks(GROUP) {
            let mut pass = Pass::run(Scorer { reads, ..self }, arena, &strand)?;
            evidence.extend((0..reads.len()).map(|read| pass.evidence(read)));
            let total: f64 = pass.gains.iter().copied().map(f64::from).sum();
            for (change, variant) in changes.iter_mut().zip(&variants) {
                interrupt::check()?;
                *change += pass.vary(variant, rejoin_within) - total;
            }
        }
        Ok((evidence, changes))
    }

    /// Each read's alignment to `strand`, drawn from the posterior, if it follows the whole strand.
    pub fn align<const B: usize>(
        self,
        arena: &mut Vec<Band<B>>,
        strand: &[u8],
        rng: &mut Rng,
    ) -> Result<Vec<Option<Alignment>>> {
        let strand = self.tabled(strand);
        let mut alignments = Vec::with_capacity(self.reads.len());
        for reads in self.reads.chunks(GROUP) {
            let pass = Pass::run(Scorer { reads, ..self }, arena, &strand)?;
            alignments.extend((0..reads.len()).map(|read| pass.align(read, rng)));
        }
        Ok(alignments)
    }

    fn tabled<'s>(self, symbols: &'s [u8]) -> Tabled<'s> {
        Tabled { symbols, rows: self.table.shape.rows(symbols) }
    }

    #[inline]
    fn step<const B: usize>(
        self,
        strand: &Tabled,
        position: usize,
        from: &[Band<B>],
        to: &mut [Band<B>],
    ) -> f32 {
        // Where reads may stray, their lengths are not to be trusted.
        let rest =
            strand.symbols.len().checked_sub(position + 1).filter(|_| self.kernel.straying == 0.0);
        let symbol = strand.symbols.get(position).copied().unwrap_or(0);
        self.kernel
            .advance(
                &Step { row: self.table.row(strand.rows[position]), symbol, position, rest },
                self.reads,
                from,
                to,
            )
            .gain
    }
}

impl<'a, const B: usize> Pass<'a, B> {
    fn run(
        scorer: Scorer<'a>,
        arena: &'a mut Vec<Band<B>>,
        strand: &'a Tabled<'a>,
    ) -> Result<Self> {
        interrupt::check()?;
        let reads = scorer.reads.len();
        let start = |read| Band::start(read, scorer.kernel.unrelated);
        let size = (strand.rows.len() + 1) * reads;
        if arena.len() < size + 2 * reads {
            arena.resize(size + 2 * reads, start(&scorer.reads[0]));
        }
        arena.iter_mut().zip(scorer.reads).for_each(|(band, read)| *band = start(read));
        let step = |position: usize| {
            let (from, to) = arena[position * reads..].split_at_mut(reads);
            scorer.step(strand, position, from, to)
        };
        let gains = (0..strand.rows.len()).map(step).collect();
        let (layers, spare) = arena[..size + 2 * reads].split_at_mut(size);
        Ok(Self { scorer, strand, layers, spare, gains })
    }

    /// The bands before `position`.
    fn layer(&self, position: usize) -> &'a [Band<B>] {
        &self.layers[position * self.scorer.reads.len()..][..self.scorer.reads.len()]
    }

    fn evidence(&self, read: usize) -> f64 {
        let reads = self.scorer.reads.len();
        let growth = |bands: &[Band<B>]| {
            bands[read..].iter().step_by(reads).map(|band| f64::from(band.growth)).product::<f64>()
        };
        self.layers.chunks(16 * reads).map(|bands| growth(bands).ln()).sum()
    }

    /// The log of the reads' joint mass along `variant`.
    fn vary(&mut self, variant: &Tabled, rejoin_within: f32) -> f64 {
        let (base, reads) = (&self.strand.rows, self.scorer.reads.len());
        let (mut total, mut position, mut base_position) = (0.0, 0, 0);
        loop {
            let shared = variant.rows[position..]
                .iter()
                .zip(&base[base_position..])
                .take_while(|(ours, theirs)| ours == theirs)
                .count();
            total += f64::from(self.gains[base_position..][..shared].iter().sum::<f32>());
            (position, base_position) = (position + shared, base_position + shared);
            let fork = self.layer(base_position);
            let (mut from, mut to) = self.spare.split_at_mut(reads);
            for steps in 0.. {
                if position == variant.rows.len() {
                    return total;
                }
                total += f64::from(self.scorer.step(
                    variant,
                    position,
                    if steps == 0 { fork } else { from },
                    to,
                ));
                std::mem::swap(&mut from, &mut to);
                position += 1;
                let mut nearby = position.saturating_sub(MOST_OFFSET).max(1)
                    ..(position + MOST_OFFSET).min(base.len());
                let rejoined = nearby.find(|&other| {
                    rejoin_within > 0.0
                        && variant.rows.get(position - 1..=position)
                            == Some(&base[other - 1..=other])
                        && self.scorer.kernel.are_alike(
                            from,
                            &self.layers[other * reads..][..reads],
                            rejoin_within,
                        )
                });
                if let Some(other) = rejoined {
                    base_position = other;
                    break;
                }
            }
        }
    }

    /// Draws the steps of one read from last to first, each in proportion to its forward mass.
    fn align(&self, read: usize, rng: &mut Rng) -> Option<Alignment> {
        let (profile, rows) = (&self.scorer.reads[read], &self.strand.rows);
        let following = |position| self.layer(position)[read].following;
        let was_lost = (0..rows.len()).any(|position| following(position) < LOST);
        if was_lost || following(rows.len()) < 0.5 || profile.is_placed {
            return None;
        }
        let mut moves = Vec::with_capacity(rows.len() + 16);
        let (mut state, mut consumed) = (State::Deleted, profile.length);
        for (position, &row) in rows.iter().enumerate().rev() {
            let (before, after) = (&self.layer(position)[read], &self.layer(position + 1)[read]);
            let row = self.scorer.table.row(row);
            let tilted = self.scorer.kernel.tilt.map(|tilt| row.tilted(tilt));
            let odds = tilted.as_ref().unwrap_or(row.odds);
            loop {
                let event = state.cause();
                consumed -= i32::from(event != Event::Delete);
                if consumed < 0 {
                    return None;
                }
                let opening = if event == Event::Insert {
                    opening_weight(row.inserts, profile, consumed)
                } else {
                    1.0
                };
                let weight = |source: State| {
                    let mass = if source == State::Inserted {
                        after.cell(source, consumed)
                    } else {
                        before.cell(source, consumed) * opening
                    };
                    mass * odds[event as usize][source as usize] * source.leads_to(event, state)
                };
                // Most steps are calm, and only two states lead there.
                let source = if state == State::Calm {
                    draw(&[weight(State::Calm), weight(State::Shaky)], rng)
                } else {
                    draw(&STATES.map(weight), rng)
                };
                state = STATES[source];
                moves.push(Move { state, event });
                if state != State::Inserted {
                    break;
                }
            }
        }
        moves.reverse();
        (consumed == 0).then_some(Alignment(moves))
    }
}

/// The weight of the read symbol at `position` as the first of a run of insertions.
fn opening_weight(inserts: &[f32], read: &Profile, position: i32) -> f32 {
    let weight: f32 = inserts
        .iter()
        .enumerate()
        .map(|(symbol, share)| share * read.calls(symbol, position, 1)[0])
        .sum();
    if read.has_qualities { weight * read.doubts(position, 1)[1][0] } else { weight }
}

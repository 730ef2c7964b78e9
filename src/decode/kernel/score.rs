//! Scoring whole strands under the full channel.

use std::collections::HashMap;

use super::band::Arena;
use super::packed::PackedReads;
use super::step::{Config, Step};
use crate::error::Result;
use crate::exec::interrupt;
use crate::model::channel::Table;

/// How far apart, in symbols, a variant and its base may be and still be seen to rejoin.
const MOST_OFFSET: usize = 6;

/// Positions taken at a time. A double has room for the product of their growths.
const STRETCH: usize = 16;

/// The reads of one cluster and the model to score under.
#[derive(Clone, Copy)]
pub(super) struct Scorer<'a> {
    pub config: &'a Config,
    pub table: &'a Table,
    pub packs: &'a [PackedReads],
}

/// The forward pass of one pack along a strand.
struct Pass<'a, const L: usize> {
    scorer: Scorer<'a>,
    strand: &'a Tabled<'a>,
    /// A slot for the bands before each position and after the last, then two to step variants
    /// in. A pass that keeps no layers has only two.
    arena: &'a mut Arena<L>,
    /// Each read's log likelihood, less that of a random read.
    evidence: [f64; L],
    /// By the position at which they leave the strand. The n best strands share a few among them.
    detours: HashMap<usize, Vec<Detour<'a, L>>>,
}

/// Where a variant leaves the strand of a [`Pass`], until it has the same future again.
#[derive(Clone, Copy)]
struct Detour<'a, const L: usize> {
    /// The variant's rows from there on. It takes `steps` of them.
    rows: &'a [usize],
    steps: usize,
    rejoins_at: usize,
    /// What it adds to each read's evidence.
    gains: [f64; L],
}

/// A strand and the table row of each of its positions, then the tail's.
struct Tabled<'a> {
    symbols: &'a [u8],
    rows: Vec<usize>,
}

impl<'a> Scorer<'a> {
    /// See [`Kernel::score`](super::Kernel::score).
    pub fn score<const L: usize>(
        self,
        arena: &mut Arena<L>,
        strands: &[&[u8]],
        rejoin_within: f32,
    ) -> Result<Vec<Vec<f64>>> {
        let strands: Vec<_> = strands.iter().map(|strand| self.tabled(strand)).collect();
        let mut evidence = vec![Vec::new(); strands.len()];
        for packs in self.packs.chunks(1) {
            let mut pass =
                Pass::run(Scorer { packs, ..self }, arena, &strands[0], strands.len() > 1)?;
            evidence[0].extend(&pass.evidence[..packs[0].reads]);
            for (evidence, variant) in evidence.iter_mut().zip(&strands).skip(1) {
                interrupt::check()?;
                evidence.extend(&pass.vary(variant, rejoin_within)[..packs[0].reads]);
            }
        }
        Ok(evidence)
    }

    fn tabled<'s>(self, symbols: &'s [u8]) -> Tabled<'s> {
        Tabled { symbols, rows: self.table.shape.rows(symbols) }
    }

    /// Returns the factor by which each read's mass grew.
    #[inline]
    fn step<const L: usize>(
        self,
        strand: &Tabled,
        position: usize,
        arena: &mut Arena<L>,
        slots: [usize; 2],
    ) -> [f32; L] {
        // Where reads may stray, their lengths are not to be trusted.
        let rest =
            strand.symbols.len().checked_sub(position + 1).filter(|_| self.config.straying == 0.0);
        let symbol = strand.symbols.get(position).copied().unwrap_or(0);
        let step = Step { row: self.table.row(strand.rows[position]), symbol, position, rest };
        self.config.advance(&step, self.packs, arena, slots);
        arena.band(slots[1], 0).head.growth
    }
}

impl<'a, const L: usize> Pass<'a, L> {
    fn run(
        scorer: Scorer<'a>,
        arena: &'a mut Arena<L>,
        strand: &'a Tabled<'a>,
        keep_layers: bool,
    ) -> Result<Self> {
        interrupt::check()?;
        let slot = |position: usize| if keep_layers { position } else { position % 2 };
        scorer.config.start(scorer.packs, arena);
        arena.reserve(slot(strand.rows.len()) + 3);
        let mut evidence = LogProducts::new();
        for position in 0..strand.rows.len() {
            if position % STRETCH == 0 {
                scorer
                    .table
                    .warm(&strand.rows[position..strand.rows.len().min(position + STRETCH)]);
            }
            evidence.multiply(scorer.step(
                strand,
                position,
                arena,
                [slot(position), slot(position + 1)],
            ));
        }
        Ok(Self { scorer, strand, arena, evidence: evidence.logs(), detours: HashMap::new() })
    }

    /// Each read's evidence for `variant`.
    fn vary(&mut self, variant: &'a Tabled, rejoin_within: f32) -> [f64; L] {
        let (mut evidence, mut position, mut base_position) = (self.evidence, 0, 0);
        loop {
            let rows = variant.rows[position..].iter().zip(&self.strand.rows[base_position..]);
            let shared = rows.take_while(|(ours, theirs)| ours == theirs).count();
            (position, base_position) = (position + shared, base_position + shared);
            if position == variant.rows.len() {
                return evidence;
            }
            let detour = self.detour(variant, [position, base_position], rejoin_within);
            evidence = std::array::from_fn(|lane| evidence[lane] + detour.gains[lane]);
            (position, base_position) = (position + detour.steps, detour.rejoins_at);
        }
    }

    /// The detour that `variant` takes at the first of `positions`, where the strand is at the second.
    fn detour(
        &mut self,
        variant: &'a Tabled,
        [start, left_at]: [usize; 2],
        rejoin_within: f32,
    ) -> Detour<'a, L> {
        let (base, rows) = (&self.strand.rows, &variant.rows[start..]);
        // Where reads are held to the length, a step also depends on how many follow.
        let is_shared = rejoin_within > 0.0 && self.scorer.config.straying > 0.0;
        let is_taken = |known: &&Detour<L>| {
            let seen = known.rows.len().min(known.steps + 1);
            rows.starts_with(&known.rows[..seen])
        };
        if let Some(&known) = self.detours.get(&left_at).into_iter().flatten().find(is_taken) {
            return known;
        }

        let (mut gained, mut lost) = (LogProducts::new(), LogProducts::new());
        let (mut from, mut position, mut rejoined) = (left_at, start, None);
        while position < variant.rows.len() && rejoined.is_none() {
            let to = base.len() + 1 + position % 2;
            gained.multiply(self.scorer.step(variant, position, self.arena, [from, to]));
            (from, position) = (to, position + 1);
            let mut nearby = position.saturating_sub(MOST_OFFSET).max(left_at).max(1)
                ..(position + MOST_OFFSET).min(base.len());
            rejoined = nearby.find(|&other| {
                rejoin_within > 0.0
                    && variant.rows.get(position - 1..=position) == Some(&base[other - 1..=other])
                    && self.scorer.config.are_alike(self.arena, [to, other], rejoin_within)
            });
        }
        let rejoins_at = rejoined.unwrap_or(base.len());
        for skipped in left_at..rejoins_at {
            lost.multiply(self.arena.band(skipped + 1, 0).head.growth);
        }
        let (gained, lost) = (gained.logs(), lost.logs());
        let gains = std::array::from_fn(|lane| gained[lane] - lost[lane]);
        let detour = Detour { rows, steps: position - start, rejoins_at, gains };
        if is_shared {
            self.detours.entry(left_at).or_default().push(detour);
        }
        detour
    }
}

/// The log of a long product in each lane, which takes few logarithms.
struct LogProducts<const L: usize> {
    logs: [f64; L],
    products: [f64; L],
    factors: usize,
}

impl<const L: usize> LogProducts<L> {
    fn new() -> Self {
        Self { logs: [0.0; L], products: [1.0; L], factors: 0 }
    }

    #[inline]
    fn multiply(&mut self, factors: [f32; L]) {
        self.products
            .iter_mut()
            .zip(factors)
            .for_each(|(product, factor)| *product *= f64::from(factor));
        self.factors += 1;
        if self.factors == STRETCH {
            *self = Self { logs: self.logs(), ..Self::new() };
        }
    }

    fn logs(&self) -> [f64; L] {
        std::array::from_fn(|lane| self.logs[lane] + self.products[lane].ln())
    }
}

//! Scoring whole strands under the full channel, and aligning reads to them.

use fastrand::Rng;

use super::align::alignments;
use super::band::Arena;
use super::packed::PackedReads;
use super::step::{Config, Step};
use crate::channel::{Alignment, Table};
use crate::error::Result;
use crate::interrupt;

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

    /// See [`Kernel::align`](super::Kernel::align).
    pub fn align<const L: usize>(
        self,
        arena: &mut Arena<L>,
        strand: &[u8],
        rng: &mut Rng,
    ) -> Result<Vec<Option<Alignment>>> {
        let strand = self.tabled(strand);
        let (model, mut drawn) = ((self.table, self.config.rate_factors), Vec::new());
        for packs in self.packs.chunks(1) {
            Pass::run(Scorer { packs, ..self }, arena, &strand, true)?;
            drawn.extend(alignments(&packs[0], arena, model, &strand.rows, rng));
        }
        Ok(drawn)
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
        Ok(Self { scorer, strand, arena, evidence: evidence.logs() })
    }

    /// Each read's evidence for `variant`.
    fn vary(&mut self, variant: &Tabled, rejoin_within: f32) -> [f64; L] {
        let (base, Scorer { config, .. }) = (&self.strand.rows, self.scorer);
        let (mut gained, mut lost) = (LogProducts::new(), LogProducts::new());
        let (mut position, mut base_position) = (0, 0);
        loop {
            let shared = variant.rows[position..]
                .iter()
                .zip(&base[base_position..])
                .take_while(|(ours, theirs)| ours == theirs)
                .count();
            let (mut from, left_at) = (base_position + shared, base_position + shared);
            (position, base_position) = (position + shared, base.len());
            while position < variant.rows.len() && base_position == base.len() {
                let to = base.len() + 1 + position % 2;
                gained.multiply(self.scorer.step(variant, position, self.arena, [from, to]));
                (from, position) = (to, position + 1);
                let mut nearby = position.saturating_sub(MOST_OFFSET).max(left_at).max(1)
                    ..(position + MOST_OFFSET).min(base.len());
                let rejoined = nearby.find(|&other| {
                    rejoin_within > 0.0
                        && variant.rows.get(position - 1..=position)
                            == Some(&base[other - 1..=other])
                        && config.are_alike(self.arena, [to, other], rejoin_within)
                });
                base_position = rejoined.unwrap_or(base.len());
            }
            (left_at..base_position)
                .for_each(|skipped| lost.multiply(self.arena.band(skipped + 1, 0).head.growth));
            if position == variant.rows.len() {
                let (gained, lost) = (gained.logs(), lost.logs());
                return std::array::from_fn(|lane| self.evidence[lane] + gained[lane] - lost[lane]);
            }
        }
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

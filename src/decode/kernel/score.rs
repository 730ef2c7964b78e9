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
    gains: Vec<f32>,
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
        strand: &[u8],
        variants: &[&[u8]],
        rejoin_within: f32,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let strand = self.tabled(strand);
        let variants: Vec<_> = variants.iter().map(|variant| self.tabled(variant)).collect();
        let keep_layers = !variants.is_empty();
        let (mut evidence, mut changes) = (Vec::new(), vec![0.0; variants.len()]);
        for packs in self.packs.chunks(1) {
            let mut pass = Pass::run(Scorer { packs, ..self }, arena, &strand, keep_layers)?;
            evidence.extend(&pass.evidence[..packs[0].reads]);
            let total: f64 = pass.gains.iter().copied().map(f64::from).sum();
            for (change, variant) in changes.iter_mut().zip(&variants) {
                interrupt::check()?;
                *change += pass.vary(variant, rejoin_within) - total;
            }
        }
        Ok((evidence, changes))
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

    #[inline]
    fn step<const L: usize>(
        self,
        strand: &Tabled,
        position: usize,
        arena: &mut Arena<L>,
        slots: [usize; 2],
    ) -> f32 {
        // Where reads may stray, their lengths are not to be trusted.
        let rest =
            strand.symbols.len().checked_sub(position + 1).filter(|_| self.config.straying == 0.0);
        let symbol = strand.symbols.get(position).copied().unwrap_or(0);
        let step = Step { row: self.table.row(strand.rows[position]), symbol, position, rest };
        self.config.advance(&step, self.packs, arena, slots).gain
    }
}

impl<'a, const L: usize> Pass<'a, L> {
    fn run(
        scorer: Scorer<'a>,
        arena: &'a mut Arena<L>,
        strand: &'a Tabled<'a>,
        keep_layers: bool,
    ) -> Result<Self> {
        /// Positions taken at a time. A double has room for the product of their growths.
        const STRETCH: usize = 16;
        interrupt::check()?;
        let slot = |position: usize| if keep_layers { position } else { position % 2 };
        scorer.config.start(scorer.packs, arena);
        arena.reserve(slot(strand.rows.len()) + 3);
        let (mut gains, mut evidence) = (Vec::with_capacity(strand.rows.len()), [0.0; L]);
        for rows in strand.rows.chunks(STRETCH) {
            scorer.table.warm(rows);
            let mut products = [1.0; L];
            for position in gains.len()..gains.len() + rows.len() {
                let slots = [slot(position), slot(position + 1)];
                gains.push(scorer.step(strand, position, arena, slots));
                for (product, &growth) in
                    products.iter_mut().zip(&arena.band(slots[1], 0).head.growth)
                {
                    *product *= f64::from(growth);
                }
            }
            evidence.iter_mut().zip(products).for_each(|(log, product)| *log += product.ln());
        }
        Ok(Self { scorer, strand, arena, gains, evidence })
    }

    /// The log of the reads' joint mass along `variant`.
    fn vary(&mut self, variant: &Tabled, rejoin_within: f32) -> f64 {
        let (base, Scorer { config, .. }) = (&self.strand.rows, self.scorer);
        let (mut total, mut position, mut base_position) = (0.0, 0, 0);
        loop {
            let shared = variant.rows[position..]
                .iter()
                .zip(&base[base_position..])
                .take_while(|(ours, theirs)| ours == theirs)
                .count();
            total += f64::from(self.gains[base_position..][..shared].iter().sum::<f32>());
            (position, base_position) = (position + shared, base_position + shared);
            let mut from = base_position;
            for steps in 0.. {
                if position == variant.rows.len() {
                    return total;
                }
                let to = base.len() + 1 + steps % 2;
                total += f64::from(self.scorer.step(variant, position, self.arena, [from, to]));
                from = to;
                position += 1;
                let mut nearby = position.saturating_sub(MOST_OFFSET).max(1)
                    ..(position + MOST_OFFSET).min(base.len());
                let rejoined = nearby.find(|&other| {
                    rejoin_within > 0.0
                        && variant.rows.get(position - 1..=position)
                            == Some(&base[other - 1..=other])
                        && config.are_alike(self.arena, [to, other], rejoin_within)
                });
                if let Some(other) = rejoined {
                    base_position = other;
                    break;
                }
            }
        }
    }
}

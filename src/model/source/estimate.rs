//! Learning a source from strands.
//!
//! Each order of the chain is shrunk toward the one below, and positions toward the chain. A part
//! is kept only if it clearly foretells strands that it was not fitted to, so that a random pool
//! is learned as uniform.

use super::{Source, commonest_length};

/// The longest context, in bits: four bases. Longer patterns are a data set's, not a code's.
const CONTEXT_BITS: u32 = 8;
const FOLDS: usize = 2;
/// Fewer strands teach nothing.
pub(crate) const LEAST_STRANDS: usize = 20;
/// A part must gain this many nats a strand, and this many standard errors.
const LEAST_GAIN: f64 = 0.25;
const SIGNIFICANCE: f64 = 4.0;
/// No symbol is taken for rarer than this against a uniform one, so clear reads can overrule it.
const LEAST_RATIO: f64 = 1e-3;

/// A position is fixed if this share of the strands have one symbol there. The rest may be errors.
const FIXED: f64 = 0.8;

const RARE: f32 = -1.5;

impl Source {
    /// This source with its chain learned from `strands`, and its weights by position too if they
    /// all have this `length`.
    pub fn fitted(&self, strands: &[&[u8]], length: Option<usize>) -> Self {
        let (symbols, blank) = (self.symbols(), Self::uniform(self.symbols()));
        if strands.len() < LEAST_STRANDS {
            return Self { max_run: self.max_run, ..blank };
        }
        let orders = (CONTEXT_BITS / blank.bits) as usize + 1;
        let part = |fold: usize, is_held_out: bool| -> Vec<&[u8]> {
            let chosen = strands
                .iter()
                .enumerate()
                .filter(|(index, _)| (index % FOLDS == fold) == is_held_out);
            chosen.map(|(_, &strand)| strand).collect()
        };
        let folds: Vec<_> = (0..FOLDS)
            .map(|fold| {
                (
                    blank.chain_of(&part(fold, false), symbols, orders),
                    part(fold, false),
                    part(fold, true),
                )
            })
            .collect();
        let held_out = |orders: usize, length: Option<usize>| -> Vec<f64> {
            let scores = folds.iter().flat_map(|(chain, training, held_out)| {
                let model = blank.with_parts(chain[..orders].to_vec(), training, symbols, length);
                held_out.iter().map(move |strand| model.log_probability_ratio(strand, symbols))
            });
            scores.collect()
        };

        let (mut kept, mut scores) = (0, held_out(0, None));
        for count in 1..=orders {
            let richer = held_out(count, None);
            if is_clearly_better(&richer, &scores) {
                (kept, scores) = (count, richer);
            }
        }
        let length = length.filter(|_| is_clearly_better(&held_out(kept, length), &scores));
        let chain = blank.chain_of(strands, symbols, kept);
        let source = blank.with_parts(chain, strands, symbols, length);
        let has_rarities = source
            .chain
            .last()
            .into_iter()
            .flatten()
            .chain(&source.positional)
            .any(|&weight| weight < RARE);
        Self { max_run: self.max_run, has_rarities, ..source }.with_factors()
    }

    fn chain_of(&self, strands: &[&[u8]], symbols: usize, orders: usize) -> Vec<Vec<f32>> {
        let is_fixed = fixed_positions(strands, symbols);
        // In a strand of another length, they may as well be counted from its end.
        let is_free = |position: usize, length: usize| {
            [position, (position + is_fixed.len()).wrapping_sub(length)]
                .iter()
                .all(|&place| is_fixed.get(place) != Some(&true))
        };
        let mut chain: Vec<Vec<f32>> = Vec::new();
        for order in 0..orders {
            let size = 1 << (self.bits * (order as u32 + 1));
            let mut counts = vec![0.0; size];
            for strand in strands {
                let mut word = 0;
                for (position, &symbol) in strand.iter().enumerate() {
                    word = (word << self.bits | usize::from(symbol)) & (size - 1);
                    counts[word] += f64::from(position >= order && is_free(position, strand.len()));
                }
            }
            let below = |word: usize| {
                chain.last().map_or(1.0, |weights| f64::from(weights[word % weights.len()]).exp())
            };
            let shares: Vec<f64> = (0..size).map(|word| below(word) / symbols as f64).collect();
            let ratios = self.shrunk_ratios(&counts, &shares, symbols);
            chain.push(
                ratios
                    .iter()
                    .enumerate()
                    .map(|(word, ratio)| (ratio * below(word)).max(LEAST_RATIO).ln() as f32)
                    .collect(),
            );
        }
        chain
    }

    fn with_parts(
        &self,
        chain: Vec<Vec<f32>>,
        strands: &[&[u8]],
        symbols: usize,
        length: Option<usize>,
    ) -> Self {
        let mut source = Self { chain, ..self.clone() };
        let Some(length) = length else { return source };
        let (mut counts, mut expected) =
            (vec![0.0; length << self.bits], vec![1e-9; length << self.bits]);
        for strand in strands.iter().filter(|strand| strand.len() == length) {
            let mut recent = 0_u32;
            for (position, &symbol) in strand.iter().enumerate() {
                counts[position << self.bits | usize::from(symbol)] += 1.0;
                for other in 0..symbols {
                    expected[position << self.bits | other] +=
                        f64::from(source.gain(recent, position, other as u8).exp());
                }
                recent = recent << self.bits | u32::from(symbol);
            }
        }
        for row in expected.chunks_mut(1 << self.bits) {
            let total: f64 = row.iter().sum();
            row.iter_mut().for_each(|share| *share /= total);
        }
        let ratios = self.shrunk_ratios(&counts, &expected, symbols);
        source.positional = ratios.iter().map(|ratio| ratio.max(LEAST_RATIO).ln() as f32).collect();
        source
    }

    /// For rows of `counts` and the `shares` expected of them: how far each share is off. A row
    /// moves only as far as it differs by more than counting noise (James and Stein).
    fn shrunk_ratios(&self, counts: &[f64], shares: &[f64], symbols: usize) -> Vec<f64> {
        let mut ratios = vec![1.0; counts.len()];
        let width = 1 << self.bits;
        for ((counts, shares), ratios) in
            counts.chunks(width).zip(shares.chunks(width)).zip(ratios.chunks_mut(width))
        {
            let total: f64 = counts.iter().sum();
            let cells = || {
                counts.iter().zip(shares).take(symbols).map(|(count, share)| (count, share * total))
            };
            let chi_square: f64 = cells()
                .map(|(count, expected)| (count - expected).powi(2) / (expected + 1.0))
                .sum();
            // Twice the degrees of freedom is about what chance seldom passes.
            let trust = 1.0 - 2.0 * (symbols - 1) as f64 / chi_square;
            if trust > 0.0 {
                for (ratio, (count, expected)) in ratios.iter_mut().zip(cells()) {
                    *ratio = 1.0 + trust * ((count + 0.25) / (expected + 0.25) - 1.0);
                }
            }
        }
        ratios
    }

    /// The log weight of `strand`, with each position's weights made a distribution.
    fn log_probability_ratio(&self, strand: &[u8], symbols: usize) -> f64 {
        if strand.len() << self.bits != self.positional.len() {
            return self.log_weight_anywhere(strand);
        }
        let mut recent = 0_u32;
        let total = |(position, &symbol): (usize, &u8)| {
            let weight = |other: usize| {
                let positional = self.positional.get(position << self.bits | other).unwrap_or(&0.0);
                (self.gain(recent, position, other as u8) + positional).exp()
            };
            let total: f32 = (0..symbols).map(weight).sum();
            recent = recent << self.bits | u32::from(symbol);
            f64::from((total / symbols as f32).ln())
        };
        self.log_weight_anywhere(strand) + f64::from(self.log_weight_from(0, strand))
            - strand.iter().enumerate().map(total).sum::<f64>()
    }
}

/// By position of the commonest length: whether nearly all `strands` have a symbol there that most positions lack.
/// It is empty if there is none, or if most are such. A chain would take such a marker for a pattern, and expect it everywhere.
fn fixed_positions(strands: &[&[u8]], symbols: usize) -> Vec<bool> {
    let length = commonest_length(strands.iter().copied()).unwrap_or(0);
    let (mut counts, mut totals, mut count) =
        (vec![0.0; length * symbols], vec![0.0; symbols], 0.0);
    for strand in strands.iter().filter(|strand| strand.len() == length) {
        count += 1.0;
        for (row, &symbol) in counts.chunks_mut(symbols).zip(*strand) {
            row[usize::from(symbol)] += 1.0;
            totals[usize::from(symbol)] += 1.0;
        }
    }
    let is_fixed = |row: &[f64]| {
        row.iter().zip(&totals).any(|(at_position, total)| {
            *at_position > FIXED * count && 2.0 * total < count * length as f64
        })
    };
    let is_fixed = Vec::from_iter(counts.chunks(symbols).map(is_fixed));
    if (1..length / 2).contains(&is_fixed.iter().filter(|&&is_fixed| is_fixed).count())
        && count >= (LEAST_STRANDS / FOLDS) as f64
    {
        is_fixed
    } else {
        Vec::new()
    }
}

fn is_clearly_better(scores: &[f64], others: &[f64]) -> bool {
    let gains = || scores.iter().zip(others).map(|(score, other)| score - other);
    let (count, total) = (scores.len() as f64, gains().sum::<f64>());
    let noise = gains().map(|gain| (gain - total / count).powi(2)).sum::<f64>().sqrt();
    total > LEAST_GAIN * count && total > SIGNIFICANCE * noise
}

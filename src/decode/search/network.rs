//! A confusion network: a strand as a row of slots, each filled by one of a few choices.
//!
//! Slots are independent but for the strand's length. So one pass over slot and shift, which is how
//! many symbols a path has gained on the best one, gives the posterior and the best strands.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::ops::Range;

use fastrand::Rng;

use crate::channel::draw;
use crate::marginals::last_largest;
use crate::source::Source;

/// How far a path may shift beyond what the wanted length forces, and the most that it may force.
const DRIFT: usize = 4;
const MOST_FORCED: usize = 64;
/// A choice at a shift that is less likely than this adds nothing to the posteriors.
const NEGLIGIBLE: f64 = 1e-7;

/// What a choice has for it, against the others of its slot.
#[derive(Debug, Clone, Copy)]
pub(in crate::decode) struct Support {
    /// The reads' log likelihood.
    pub evidence: f32,
    /// The log of its prior.
    pub prior: f32,
    /// The weight of all the choices of its length that it stands for, over its own.
    pub multiplicity: f32,
}

struct Choice {
    symbols: Range<usize>,
    support: Support,
}

pub(in crate::decode) struct Network {
    /// The surprise of one more symbol, in nats. Every length is as likely as any other.
    symbol_cost: f32,
    symbols: Vec<u8>,
    choices: Vec<Choice>,
    /// Each slot's part of `choices`.
    slots: Vec<Range<usize>>,
}

/// A [`Network`] with a weight for each choice at each shift.
pub(in crate::decode) struct Weighted<'a> {
    network: &'a Network,
    /// The number of shifts. The best path has the middle one.
    width: usize,
    /// By slot, and then for the end: where it starts on the best path.
    starts: Vec<usize>,
    /// By choice: what it adds to the shift.
    gains: Vec<isize>,
    /// By choice and the shift before it: its probability in its slot, with all that it stands for.
    weights: Vec<f64>,
    /// By slot, and then for the end, and by shift: the weight of all paths there.
    totals: Vec<f64>,
    /// The shifts that a path may end at.
    goals: Range<usize>,
}

impl Network {
    /// For strands of about `length`, over so many `symbols`.
    pub fn new(length: usize, symbols: usize) -> Self {
        Self {
            symbol_cost: (symbols as f32).ln(),
            symbols: Vec::with_capacity(6 * length),
            choices: Vec::with_capacity(length),
            slots: Vec::with_capacity(length / 2),
        }
    }

    /// Starts a slot after the last.
    pub fn add_slot(&mut self) {
        self.slots.push(self.choices.len()..self.choices.len());
    }

    /// Adds to the last slot the choice of `parts`, end to end.
    pub fn add_choice(&mut self, parts: &[&[u8]], support: Support) {
        let start = self.symbols.len();
        parts.iter().for_each(|part| self.symbols.extend_from_slice(part));
        self.choices.push(Choice { symbols: start..self.symbols.len(), support });
        self.slots.last_mut().expect("a choice follows its slot").end += 1;
    }

    fn spelling(&self, choice: usize) -> &[u8] {
        &self.symbols[self.choices[choice].symbols.clone()]
    }

    /// With the likelihood raised to `exponent`, for strands of `length` or of any. The weights by
    /// position of `source` are added here, since only a whole path knows its positions.
    pub fn weighted(&self, exponent: f64, length: Option<usize>, source: &Source) -> Weighted<'_> {
        let log_weight = |choice: &Choice| {
            exponent as f32 * choice.support.evidence + choice.support.prior
                - self.symbol_cost * choice.symbols.len() as f32
        };
        let (mut starts, mut gains) =
            (Vec::with_capacity(self.slots.len() + 1), Vec::with_capacity(self.choices.len()));
        let (mut shares, mut end) = (Vec::with_capacity(self.choices.len()), 0);
        for slot in &self.slots {
            let choices = &self.choices[slot.clone()];
            let best = choices.iter().fold(&choices[0], |best, choice| {
                if log_weight(choice) > log_weight(best) { choice } else { best }
            });
            let size = best.symbols.len();
            gains
                .extend(choices.iter().map(|choice| choice.symbols.len() as isize - size as isize));
            shares.extend(choices.iter().map(|choice| {
                let odds = (log_weight(choice) - log_weight(best)).max(-80.0).exp();
                f64::from(odds) * f64::from(choice.support.multiplicity)
            }));
            let scale = shares[slot.clone()].iter().sum::<f64>().recip();
            shares[slot.clone()].iter_mut().for_each(|share| *share *= scale);
            starts.push(end);
            end += size;
        }
        starts.push(end);

        let forced = length.map_or(0, |length| length.abs_diff(end));
        let reach = DRIFT + end.isqrt() / 16 + if forced > MOST_FORCED { 0 } else { forced };
        let width = 2 * reach + 1;
        let goals = match length {
            Some(_) if forced > MOST_FORCED => 0..0,
            Some(length) => reach + length - end..reach + length - end + 1,
            None => 0..width,
        };
        let mut weights = Vec::with_capacity(shares.len() * width);
        shares.iter().for_each(|&share| weights.resize(weights.len() + width, share));
        if length.is_some_and(|length| source.has_positions(length)) {
            for (slot, start) in self.slots.iter().zip(&starts) {
                for choice in slot.clone() {
                    for (shift, weight) in weights[choice * width..][..width].iter_mut().enumerate()
                    {
                        let start = (start + shift).saturating_sub(reach);
                        *weight *=
                            f64::from(source.log_weight_from(start, self.spelling(choice)).exp());
                    }
                }
            }
        }
        let mut weighted =
            Weighted { network: self, width, starts, gains, weights, totals: Vec::new(), goals };
        weighted.totals = weighted.forward(|_| 1.0, |total, more| total + more);
        weighted
    }
}

impl Weighted<'_> {
    /// The shifts before `choice` that stay in range, and those that they become.
    #[inline]
    fn shifts(&self, choice: usize) -> [Range<usize>; 2] {
        let lost = self.gains[choice].unsigned_abs().min(self.width);
        let (low, high) = (0..self.width - lost, lost..self.width);
        if self.gains[choice] > 0 { [low, high] } else { [high, low] }
    }

    /// By slot and shift: the paths there, `joined`, with a `factor` on each choice.
    #[inline]
    fn forward(&self, factor: impl Fn(usize) -> f64, joined: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let width = self.width;
        let mut values = vec![0.0; self.starts.len() * width];
        values[width / 2] = 1.0;
        for (index, slot) in self.network.slots.iter().enumerate() {
            let (before, after) = values[index * width..].split_at_mut(width);
            for choice in slot.clone() {
                let ([from, to], factor) = (self.shifts(choice), factor(choice));
                let weights = &self.weights[choice * width..][from.clone()];
                for ((after, before), weight) in
                    after[to].iter_mut().zip(&before[from]).zip(weights)
                {
                    *after = joined(*after, before * weight * factor);
                }
            }
        }
        values
    }

    /// The ways into `shift` at the end of the `index`th slot: a choice, the shift before it, and its weight.
    fn arrivals(&self, index: usize, shift: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        self.network.slots[index].clone().filter_map(move |choice| {
            let from =
                shift.checked_add_signed(-self.gains[choice]).filter(|&from| from < self.width)?;
            Some((choice, from, self.weights[choice * self.width + from]))
        })
    }

    fn ends(&self) -> &[f64] {
        &self.totals[self.totals.len() - self.width..]
    }

    fn total(&self) -> f64 {
        self.ends()[self.goals.clone()].iter().sum()
    }

    /// The probability of the wanted length among all.
    pub fn length_probability(&self) -> f64 {
        self.total() / self.ends().iter().sum::<f64>()
    }

    /// The probability of `length`, which some path has, among the lengths that are wanted.
    pub fn probability_of(&self, length: usize) -> f64 {
        self.ends()[self.width / 2 + length - self.starts[self.starts.len() - 1]] / self.total()
    }

    /// What the wanted length costs against the likeliest, in nats for each symbol between them.
    pub fn cost(&self) -> f32 {
        let likeliest = usize::from(last_largest(self.ends()));
        (self.ends()[likeliest] / self.total()).ln() as f32
            / (likeliest.abs_diff(self.goals.start) as f32).max(1.0).sqrt()
    }

    /// The likeliest length of all, and its probability.
    pub fn likeliest_length(&self) -> (usize, f64) {
        let shift = usize::from(last_largest(self.ends()));
        let length = (self.starts[self.starts.len() - 1] + shift).saturating_sub(self.width / 2);
        (length, self.ends()[shift] / self.ends().iter().sum::<f64>())
    }

    /// The Brier score of the distribution over lengths, against the wanted one.
    pub fn length_error(&self) -> f64 {
        let total: f64 = self.ends().iter().sum();
        let error = |(shift, weight): (usize, &f64)| {
            (weight / total - f64::from(self.goals.contains(&shift))).powi(2)
        };
        self.ends().iter().enumerate().map(error).sum()
    }

    fn spelled(&self, choices: &[usize]) -> Vec<u8> {
        let mut strand = Vec::with_capacity(self.starts[choices.len()] + self.width);
        choices.iter().for_each(|&choice| strand.extend_from_slice(self.network.spelling(choice)));
        strand
    }

    /// A strand drawn in proportion to its weight. Some path has the wanted length.
    pub fn sample(&self, rng: &mut Rng) -> Vec<u8> {
        let ends = &self.ends()[self.goals.clone()];
        let mut shares: Vec<f32> =
            ends.iter().map(|weight| (weight / self.total()) as f32).collect();
        let (mut shift, mut choices) =
            (self.goals.start + draw(&shares, rng), vec![0; self.network.slots.len()]);
        for (index, chosen) in choices.iter_mut().enumerate().rev() {
            let (before, after) = self.totals[index * self.width..].split_at(self.width);
            shares.clear();
            shares.extend(
                self.arrivals(index, shift)
                    .map(|(_, from, weight)| (before[from] * weight / after[shift]) as f32),
            );
            let arrival = self.arrivals(index, shift).nth(draw(&shares, rng));
            (*chosen, shift, _) = arrival.expect("a reached shift has a way in");
        }
        self.spelled(&choices)
    }

    /// Up to `count` distinct strands with their probabilities, best first. None has less than
    /// `least_share` of the first's.
    ///
    /// Each after the first follows an earlier one back from the end, leaves it by one choice, and
    /// takes the best choices from there.
    pub fn best(&self, count: usize, least_share: f64) -> Vec<(Vec<u8>, f64)> {
        let (slots, width) = (&self.network.slots, self.width);
        // With the largest weight of each slot as 1, a long and doubtful strand stays in range.
        let (mut factors, mut scale) = (vec![0.0; self.gains.len()], self.total().recip());
        for slot in slots {
            let own = |choice: usize| {
                f64::from(self.network.choices[choice].support.multiplicity).recip()
            };
            let largest = slot
                .clone()
                .map(|choice| own(choice) * self.weights[choice * width + width / 2])
                .fold(0.0, f64::max);
            slot.clone().for_each(|choice| factors[choice] = own(choice) / largest);
            scale *= largest;
        }
        let bests = self.forward(
            |choice| factors[choice],
            |best, other| if other > best { other } else { best },
        );

        // The weight is kept as bits, which order as positive floats do.
        let end = |shift: usize| {
            (bests[slots.len() * width + shift].to_bits(), Reverse(0), slots.len(), 0, shift)
        };
        let mut detours: BinaryHeap<_> = self.goals.clone().map(end).collect();
        let (mut paths, mut strands) = (Vec::<Vec<usize>>::new(), Vec::<(Vec<u8>, f64)>::new());
        let (mut seen, mut least) = (HashSet::new(), 0.0);
        while strands.len() < count
            && let Some((weight, Reverse(followed), left_at, choice, mut shift)) = detours.pop()
            && f64::from_bits(weight).is_normal()
        {
            let weight = f64::from_bits(weight);
            if paths.is_empty() {
                least = least_share * weight;
            } else if weight < least {
                break;
            }
            let mut path = paths.get(followed).cloned().unwrap_or_else(|| vec![0; slots.len() + 1]);
            path[left_at] = choice;
            for index in (0..left_at).rev() {
                let (best, mut is_taken) = (bests[(index + 1) * width + shift], false);
                for (choice, from, own) in self.arrivals(index, shift) {
                    let value = bests[index * width + from] * own * factors[choice];
                    if value == best && !is_taken {
                        (path[index], shift, is_taken) = (choice, from, true);
                    } else if count > 1 && weight * value > least * best {
                        detours.push((
                            (weight * (value / best)).to_bits(),
                            Reverse(paths.len()),
                            index,
                            choice,
                            from,
                        ));
                    }
                }
            }
            let strand = self.spelled(&path[..slots.len()]);
            // Neighbouring slots may spell one strand in two ways, each of which has its whole weight.
            if count == 1 || seen.insert(strand.clone()) {
                strands.push((strand, (weight * scale).min(1.0)));
            }
            paths.push(path);
        }
        strands
    }

    /// The probability of each of so many `symbols` at each position, among the strands of `length`.
    pub fn posteriors(&self, length: usize, symbols: usize) -> Vec<f64> {
        let (slots, width) = (&self.network.slots, self.width);
        let goal = width / 2 + length - self.starts[slots.len()];
        let mut posteriors = vec![0.0; length * symbols];
        let (mut before, mut after) = (vec![0.0; width], vec![0.0; width]);
        after[goal] = self.ends()[goal].recip();
        for (index, slot) in slots.iter().enumerate().rev() {
            before.fill(0.0);
            for choice in slot.clone() {
                let [sources, targets] = self.shifts(choice);
                for (from, to) in sources.zip(targets) {
                    let onward = self.weights[choice * width + from] * after[to];
                    before[from] += onward;
                    let probability = self.totals[index * width + from] * onward;
                    if probability > NEGLIGIBLE {
                        let rows =
                            &mut posteriors[(self.starts[index] + from - width / 2) * symbols..];
                        for (position, &symbol) in self.network.spelling(choice).iter().enumerate()
                        {
                            rows[position * symbols + usize::from(symbol)] += probability;
                        }
                    }
                }
            }
            std::mem::swap(&mut before, &mut after);
        }
        posteriors
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A random network, and each of its paths with its weight. No two spell one strand.
    fn random_network(rng: &mut Rng) -> (Network, Vec<(Vec<u8>, f64)>) {
        let (mut network, mut paths) = (Network::new(8, 4), vec![(Vec::new(), 1.0)]);
        for _ in 0..4 {
            network.add_slot();
            let mut longer = Vec::new();
            for symbol in 0..3 {
                let (piece, evidence) =
                    ([vec![symbol; rng.usize(1..3)], vec![3]].concat(), 4.0 * rng.f32());
                network.add_choice(&[&piece], Support { evidence, prior: 0.0, multiplicity: 1.0 });
                let weight = f64::from(evidence / 2.0).exp() / 4_f64.powi(piece.len() as i32);
                longer.extend(
                    paths
                        .iter()
                        .map(|(strand, before)| ([&strand[..], &piece].concat(), before * weight)),
                );
            }
            paths = longer;
        }
        (network, paths)
    }

    #[test]
    fn the_best_strands_and_the_posteriors_equal_brute_force() {
        let mut rng = Rng::with_seed(1);
        for _ in 0..100 {
            let (network, mut paths) = random_network(&mut rng);
            let (length, all) =
                (paths[0].0.len(), paths.iter().map(|(_, weight)| weight).sum::<f64>());
            paths.retain(|(strand, _)| strand.len() == length);
            paths.sort_by(|a, b| b.1.total_cmp(&a.1));
            let total: f64 = paths.iter().map(|(_, weight)| weight).sum();

            let strands = network.weighted(0.5, Some(length), &Source::uniform(4));
            assert!((strands.length_probability() - total / all).abs() < 1e-5);
            let (best, mut posteriors) = (strands.best(100, 0.0), strands.posteriors(length, 4));
            assert_eq!(best.len(), paths.len());
            for ((found, chance), (strand, weight)) in best.iter().zip(&paths) {
                assert!(found == strand && (chance - weight / total).abs() < 1e-5);
                strand.iter().enumerate().for_each(|(at, &symbol)| {
                    posteriors[4 * at + usize::from(symbol)] -= weight / total
                });
            }
            assert!(posteriors.iter().all(|left| left.abs() < 1e-4));
        }
    }
}

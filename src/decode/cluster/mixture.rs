//! Are these reads of one strand, or of several?
//!
//! From the top down, reads that share an unlikely edit are set apart, and so are reads that are
//! too far from the rest. From the bottom up, each part then joins a larger one unless the channel
//! says that the two are different strands.

use std::ops::Range;

use super::pileup::Pileup;
use crate::channel::Channel;
use crate::edits::{Aligner, Change, Edit, apply};
use crate::trace::Read;

/// The shape of the beta distribution of one site's error rate around the channel's, where reads
/// show no more equal errors than chance would give.
const SITE_SHAPE: f64 = 1.5;
/// In nats: what a second strand costs, and each further edit of a block in which it differs.
const STRAND_COST: f64 = 3.0;
const BLOCK_EDIT_COST: f64 = 1.5;
/// Edits at most this far apart are one block, within which an error is at least this likely.
const BLOCK_GAP: u32 = 2;
const BURST_RATE: f64 = 0.03;
/// At a nanopore's noise, any block of up to so many edits is at least this likely.
const NANOPORE_NOISE: f64 = 0.045;
const MISTAKEN_EDITS: usize = 5;
const MISTAKEN_RATE: f64 = 0.015;
/// How many errors the expected noise counts for, against a cluster's own.
const PRIOR_ERRORS: f64 = 3.0;
/// An edit is tried as a mark of a second strand only if one read in so many shows it.
const RAREST_MARK: u64 = 16;
/// Unrelated reads are set apart one strand at a time, but only so often.
const MOST_PEELS: usize = 48;
/// So many reads of a part are asked about each difference.
const MOST_POLLED: usize = 64;
/// A tandem repeat has a unit of at most this size, and spans at least that many symbols.
const LONGEST_UNIT: usize = 6;
const SHORTEST_REPEAT: usize = 14;
/// The parts that others are compared with, largest first.
const MOST_COMPARED: usize = 1024;

/// The reads of one strand.
pub(crate) struct Allele<'a> {
    pub pileup: Pileup<'a>,
    /// The probability that it is no variant of a larger one.
    pub distinctness: f64,
}

/// What tells the reads of one strand from those of another.
pub(crate) struct Splitter<'c> {
    channel: &'c Channel,
    /// The strands' common length, if they have one.
    length: Option<usize>,
    noise: f64,
    aligner: Aligner,
}

impl<'c> Splitter<'c> {
    pub fn new(channel: &'c Channel, length: Option<usize>) -> Self {
        Self { channel, length, noise: 0.0, aligner: Aligner::default() }
    }

    pub fn polished<'a>(&mut self, reads: Vec<&'a Read>) -> Pileup<'a> {
        Pileup::polished(reads, self.length, &mut self.aligner)
    }

    /// The strands of `all`, most reads first, unless it is plainly one. A read that is far from
    /// every other is a strand of its own.
    pub fn split<'a>(&mut self, all: &Pileup<'a>) -> Option<Vec<Allele<'a>>> {
        self.noise = all.noise(self.channel.rates().total());
        let (mut parts, mut pending) = (Vec::new(), Vec::from(self.divide(all, 0)?));
        while let Some((pileup, peels)) = pending.pop() {
            match self.divide(&pileup, peels) {
                Some(halves) => pending.extend(halves),
                None if peels < MOST_PEELS => parts.push(pileup),
                None => parts.extend(pileup.reads.iter().map(|&read| self.polished(vec![read]))),
            }
        }
        Some(self.join(parts))
    }

    /// Whether one draft is the other with a piece missing at an end: a fragment, or an adapter.
    pub fn differ_only_at_an_end(&mut self, first: &[u8], second: &[u8]) -> bool {
        let [short, long] =
            if first.len() < second.len() { [first, second] } else { [second, first] };
        let surplus = long.len() - short.len();
        let limit = (surplus / 3).min(short.len() / 4);
        let parts = [&long[..short.len()], &long[surplus..]];
        surplus >= 3 && parts.iter().any(|part| self.aligner.distance(part, short, limit).is_some())
    }

    /// The most edits that a read of a draft has, but for rare ones. A draft of few reads has
    /// errors of its own.
    fn radius(&self, pileup: &Pileup) -> usize {
        let mean =
            self.noise * pileup.draft.len() as f64 * if pileup.depth() < 3 { 2.0 } else { 1.0 };
        (mean + 4.0 * (mean + 0.1 * mean * mean).sqrt() + 2.0) as usize
    }

    /// `pileup` in two, each with the number of `peels` that it has been through.
    fn divide<'a>(
        &mut self,
        pileup: &Pileup<'a>,
        peels: usize,
    ) -> Option<[(Pileup<'a>, usize); 2]> {
        if pileup.reads.len() < 2 || peels == MOST_PEELS {
            return None;
        }
        for seed in [repeat_sides(pileup), self.marked(pileup)].into_iter().flatten() {
            if let Some(halves) = self.divide_from(pileup, &seed) {
                return Some(halves.map(|half| (half, peels)));
            }
        }
        let radius = self.radius(pileup);
        let is_far = |read| pileup.distance(read) > radius || pileup.contradicts(read, self.noise);
        let mut far: Vec<bool> = (0..pileup.reads.len()).map(is_far).collect();
        if !far.contains(&false) {
            far[0] = false;
        }
        let [near, far] = self.parted(&pileup.reads, &far)?;
        Some([(near, peels), (far, peels + 1)])
    }

    /// Which reads show the edit that is shared most surprisingly, if it might mark a second strand.
    fn marked(&self, pileup: &Pileup) -> Option<Vec<bool>> {
        let total = pileup.depth();
        let common =
            pileup.votes.iter().filter(|(_, votes)| *votes >= 2.max(total.div_ceil(RAREST_MARK)));
        let excess = |&(edit, votes): &(Edit, u64)| {
            let rate = self.rate(&pileup.draft, edit, self.noise);
            let is_odd = votes as f64 > 4.0 * rate * total as f64 && votes < total;
            is_odd.then(|| {
                (
                    site_surprise(SITE_SHAPE / 3.0, rate, votes, total)
                        - labelling_cost(votes, total),
                    edit,
                )
            })
        };
        let (excess, edit) = common.filter_map(excess).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let is_marked = |read| pileup.script(read).is_some_and(|script| script.contains(&edit));
        (excess > 2.5).then(|| (0..pileup.reads.len()).map(is_marked).collect())
    }

    /// The reads on the two sides of `seed`, more or less, if they are of two strands.
    fn divide_from<'a>(&mut self, pileup: &Pileup<'a>, seed: &[bool]) -> Option<[Pileup<'a>; 2]> {
        let halves = self.parted(&pileup.reads, seed)?;
        // An error nearby hides the mark, so each read goes on to the draft that it is nearer.
        let mut sides = Vec::new();
        for (side, half) in halves.iter().enumerate() {
            for (index, read) in half.reads.iter().enumerate() {
                let nearer = half.distance(index).checked_sub(1);
                let other = nearer.and_then(|limit| {
                    self.aligner.distance(&halves[1 - side].draft, &read.codes, limit)
                });
                sides.push((side == 1) != other.is_some());
            }
        }
        let has_moved =
            sides.iter().enumerate().any(|(read, &side)| side != (read >= halves[0].reads.len()));
        let halves = match has_moved {
            true => self.parted(&[&halves[0].reads[..], &halves[1].reads].concat(), &sides)?,
            false => halves,
        };
        (self.contrast(&halves[0], &halves[1]).log_odds > 0.0).then_some(halves)
    }

    /// The reads on each side, unless one has none.
    fn parted<'a>(&mut self, reads: &[&'a Read], sides: &[bool]) -> Option<[Pileup<'a>; 2]> {
        let on = |side| {
            reads.iter().zip(sides).filter(move |(_, own)| **own == side).map(|(&read, _)| read)
        };
        (sides.contains(&false) && sides.contains(&true))
            .then(|| [false, true].map(|side| self.polished(on(side).collect())))
    }

    /// Gives each of `parts` to the nearest larger one that it may be a variant of.
    fn join<'a>(&mut self, mut parts: Vec<Pileup<'a>>) -> Vec<Allele<'a>> {
        parts.sort_by_cached_key(|part| (u64::MAX - part.depth(), part.draft.clone()));
        let mut alleles: Vec<(Allele, Vec<&Read>)> = Vec::new();
        for part in parts {
            let (mut nearest, mut limit) = (None, self.radius(&part).max(part.draft.len() / 8));
            for (index, (allele, _)) in alleles.iter().enumerate().take(MOST_COMPARED) {
                if let Some(distance) =
                    self.aligner.distance(&allele.pileup.draft, &part.draft, limit)
                {
                    (nearest, limit) = (Some(index), distance.saturating_sub(1));
                }
            }
            let distinctness =
                nearest.map_or(1.0, |index| self.distinctness(&alleles[index].0.pileup, &part));
            match nearest {
                Some(index) if distinctness < 0.5 => alleles[index].1.extend(part.reads),
                _ => alleles.push((Allele { pileup: part, distinctness }, Vec::new())),
            }
        }
        let complete = |(allele, joined): (Allele<'a>, Vec<&'a Read>)| match joined.is_empty() {
            true => allele,
            false => {
                Allele { pileup: self.polished([allele.pileup.reads, joined].concat()), ..allele }
            }
        };
        let mut alleles: Vec<_> = alleles.into_iter().map(complete).collect();
        alleles.sort_by_key(|allele| u64::MAX - allele.pileup.depth());
        alleles
    }

    /// The probability that `minor` is no variant of `major`.
    fn distinctness(&mut self, major: &Pileup, minor: &Pileup) -> f64 {
        if minor.depth() == 1 {
            let radius = self.radius(major);
            return f64::from(self.aligner.distance(&major.draft, &minor.draft, radius).is_none());
        }
        let Contrast { log_odds, edits } = self.contrast(major, minor);
        // An error of synthesis or PCR is in every read of its molecule, however deep. So, as in
        // Edgar's UNOISE, a strand must be the more abundant the closer it is to another.
        let is_misfit = self
            .length
            .is_some_and(|length| major.draft.len() == length && minor.draft.len() != length);
        let least_ratio = if is_misfit { 0.5_f64.powf(edits.sqrt()) } else { 0.33_f64.powf(edits) };
        let ratio = minor.depth() as f64 / major.depth() as f64;
        1.0 / (1.0 + (-log_odds).exp() + (least_ratio / ratio).powi(4))
    }

    fn contrast(&mut self, first: &Pileup, second: &Pileup) -> Contrast {
        let [major, minor] =
            if first.depth() >= second.depth() { [first, second] } else { [second, first] };
        let mut script = Vec::new();
        let limit = self.radius(minor).max(major.draft.len() / 4);
        if self.aligner.align(&major.draft, &minor.draft, limit, &mut script).is_none() {
            return Contrast { log_odds: f64::INFINITY, edits: major.draft.len() as f64 };
        }
        let errors: u64 =
            [major, minor].iter().flat_map(|part| &part.votes).map(|&(_, votes)| votes).sum();
        let steps = (major.depth() + minor.depth() - 2) as f64 * major.draft.len() as f64;
        let noise = (errors as f64 + PRIOR_ERRORS) / (steps + PRIOR_ERRORS / self.noise);
        let shape = self.site_shape([major, minor], noise);
        let site_cost = (8.0 * major.draft.len().max(1) as f64).ln();
        let (mut evidence, mut edits, mut labelling) = (0.0, 0.0, 0.0_f64);
        for block in script.chunk_by(|a, b| b.position - a.position <= BLOCK_GAP) {
            let hybrid = apply(&major.draft, block.iter().copied());
            // A draft of few reads has errors of its own, so only what the reads share counts.
            let [with, without] = self.poll(minor, &major.draft, &hybrid, block.len());
            if with < 2 || with < 2 * without {
                continue;
            }
            let [elsewhere, against] = self.poll(major, &major.draft, &hybrid, block.len());
            let rate = self.block_rate(&major.draft, block, noise);
            let (own, others) = (with + without, elsewhere + against);
            let surprise = site_surprise(shape, rate, with + elsewhere, own + others)
                - site_surprise(shape, rate, elsewhere, others);
            // Under two strands too, it takes an error for a read to lack its own side's edits.
            let lacking = without as f64 * -rate.max(1e-3).ln();
            let gain = surprise
                - lacking
                - site_cost
                - BLOCK_EDIT_COST * block.len().saturating_sub(MISTAKEN_EDITS) as f64;
            if gain > 0.0 {
                evidence += gain;
                edits += if noise > NANOPORE_NOISE / 2.0 {
                    block.len().div_ceil(MISTAKEN_EDITS)
                } else {
                    block.len()
                } as f64;
                labelling = labelling.max(labelling_cost(own, own + others));
            }
        }
        Contrast { log_odds: evidence - labelling - STRAND_COST, edits }
    }

    /// How many reads of `part` are clearly for `rival`, and how many for `draft`, which are so
    /// many `edits` apart.
    fn poll(&mut self, part: &Pileup, draft: &[u8], rival: &[u8], edits: usize) -> [u64; 2] {
        let mut votes = [0, 0];
        for (index, read) in part
            .reads
            .iter()
            .enumerate()
            .take(MOST_POLLED)
            .filter(|&(index, _)| part.script(index).is_some())
        {
            let mut distance =
                |strand| self.aligner.distance(strand, &read.codes, usize::MAX).unwrap_or(0);
            let (theirs, ours) = (
                distance(rival),
                if part.draft == draft { part.distance(index) } else { distance(draft) },
            );
            if 2 * theirs.abs_diff(ours) >= edits.max(1) {
                votes[usize::from(theirs > ours)] += u64::from(read.copies);
            }
        }
        votes
    }

    /// The shape of the sites' error rates: the lower, the more the reads of `parts` repeat each
    /// other's errors. Nanopore reads do so at sites that no context foretells.
    fn site_shape(&self, parts: [&Pileup; 2], noise: f64) -> f64 {
        /// How many pairs of equal errors the channel's own dependence counts for.
        const PRIOR_PAIRS: f64 = 2.0;
        let (rates, symbols) = (self.channel.rates(), self.channel.alphabet().size() as f64);
        let (mut pairs, mut by_chance) = (0.0, 0.0);
        for part in parts {
            let others = (part.depth() - 1) as f64 * noise / rates.total().max(1e-4);
            // A third strand in either part is no sign of how reads err.
            let (repeat, commonest) =
                (longest_repeat(&part.draft), part.votes.iter().max_by_key(|(_, votes)| votes));
            let is_plain = |vote: &&(Edit, u64)| {
                Some(*vote) != commonest && !repeat.contains(&(vote.0.position as usize))
            };
            for &(edit, votes) in part.votes.iter().filter(is_plain) {
                let rate = match edit.change {
                    Change::Insert(_) => rates.insertion / symbols,
                    Change::Substitute(_) => rates.substitution / (symbols - 1.0),
                    Change::Delete => rates.deletion,
                };
                pairs += votes as f64 * (votes - 1) as f64 / 2.0;
                by_chance +=
                    votes as f64 * others / 2.0 * rate * edit.places(&part.draft).len() as f64;
            }
        }
        let dependence = f64::from(self.channel.model().variation.dependence);
        let expected = 1.0 + 15.0 * dependence * (noise / NANOPORE_NOISE).min(1.0).powi(2);
        let excess = (pairs + PRIOR_PAIRS * expected) / (by_chance + PRIOR_PAIRS);
        SITE_SHAPE / (1.0 + 20.0 * (excess - 1.2).clamp(0.0, 1.5).powi(2))
    }

    /// The probability that a read of `draft` shows all of `block`, where reads are this `noise`.
    fn block_rate(&self, draft: &[u8], block: &[Edit], noise: f64) -> f64 {
        let rarest = block.iter().map(|&edit| self.rate(draft, edit, noise)).fold(1.0, f64::min);
        let burst = |edits: usize| BURST_RATE.max(2.0 * noise).powi(edits as i32);
        // A pore mistakes one k-mer for another, again and again, whatever edits that amounts to.
        let is_one_gap = block.iter().all(|edit| edit.change.event() == block[0].change.event())
            && block.len() != 2;
        let mistaken = if is_one_gap { MISTAKEN_RATE / 3.0 } else { MISTAKEN_RATE };
        let floor = mistaken
            * (noise / NANOPORE_NOISE).min(1.0).powi(4)
            * burst(block.len().saturating_sub(MISTAKEN_EDITS));
        (rarest * burst(block.len() - 1)).max(floor)
    }

    /// The probability that a read of `draft` shows `edit`.
    fn rate(&self, draft: &[u8], edit: Edit, noise: f64) -> f64 {
        let odds = f64::from(self.channel.model().table.edit_odds(draft, edit))
            * (noise / self.channel.rates().total().max(1e-4));
        if odds.is_finite() { (odds / (1.0 + odds)).clamp(1e-6, 0.5) } else { 0.5 }
    }
}

/// The longest tandem repeat of `draft` with a little on either side, or nothing.
fn longest_repeat(draft: &[u8]) -> Range<usize> {
    let mut longest = 0..0;
    for unit in 1..=LONGEST_UNIT.min(draft.len()) {
        let mut start = 0;
        for (position, (symbol, later)) in draft.iter().zip(&draft[unit..]).enumerate() {
            start = if symbol == later { start } else { position + 1 };
            if position + 1 + unit - start > longest.len().max(3 * unit).max(SHORTEST_REPEAT - 1) {
                longest = start..position + 1 + unit;
            }
        }
    }
    if longest.is_empty() { longest } else { longest.start.saturating_sub(2)..longest.end + 2 }
}

/// Which reads are longer than the mean across the draft's longest tandem repeat, if it has one. A
/// lost unit may be aligned anywhere in a repeat, so no one edit marks it.
fn repeat_sides(pileup: &Pileup) -> Option<Vec<bool>> {
    let window = longest_repeat(&pileup.draft);
    let growth = |read| -> i64 {
        let edits = pileup
            .script(read)
            .unwrap_or_default()
            .iter()
            .filter(|edit| window.contains(&(edit.position as usize)));
        edits
            .map(|edit| {
                i64::from(matches!(edit.change, Change::Insert(_)))
                    - i64::from(edit.change == Change::Delete)
            })
            .sum()
    };
    let growths: Vec<i64> =
        (!window.is_empty()).then(|| (0..pileup.reads.len()).map(growth).collect())?;
    let total: i64 = growths.iter().sum();
    Some(growths.iter().map(|growth| growth * growths.len() as i64 > total).collect())
}

/// How two sets of reads differ.
struct Contrast {
    /// Of two strands against one.
    log_odds: f64,
    /// The separate errors that it would take to make the differences that the reads bear out.
    edits: f64,
}

/// The surprise, in nats, that just these `carriers` of `total` reads have an error of this `rate`.
fn site_surprise(shape: f64, rate: f64, carriers: u64, total: u64) -> f64 {
    let (errors, copies) = (shape, shape * (1.0 - rate) / rate.max(1e-12));
    ln_rising(errors + copies, total)
        - ln_rising(errors, carriers)
        - ln_rising(copies, total - carriers)
}

/// The surprise that just these reads are of the second strand, whose share may be any.
fn labelling_cost(carriers: u64, total: u64) -> f64 {
    ln_rising(2.0, total) - ln_rising(1.0, carriers) - ln_rising(1.0, total - carriers)
}

/// ln(x (x + 1) ⋯ (x + count − 1)): a few factors as they are, and the rest by Stirling's series.
fn ln_rising(x: f64, count: u64) -> f64 {
    let exact = count.min(8);
    let product: f64 = (0..exact).map(|step| x + step as f64).product();
    let (low, rest) = (x + exact as f64, (count - exact) as f64);
    if rest == 0.0 {
        return product.ln();
    }
    let high = low + rest;
    product.ln() + (low - 0.5) * (rest / low).ln_1p() + rest * (high.ln() - 1.0)
        - rest / (12.0 * low * high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rising_factorials_match_their_products() {
        for (x, count) in [(0.25, 0), (0.25, 9), (1.0, 100), (37.5, 1000), (1e11, 50)] {
            let sum: f64 = (0..count).map(|step| (x + step as f64).ln()).sum();
            assert!((ln_rising(x, count) - sum).abs() < 1e-4, "{x} {count}");
        }
    }
}

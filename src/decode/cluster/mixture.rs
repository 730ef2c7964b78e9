//! Are these reads of one strand, or of several?
//!
//! From the top down, reads that share an unlikely edit are set apart, and so are reads that are
//! too far from the rest. From the bottom up, each part then joins a larger one unless the channel
//! says that the two are different strands.

use std::ops::Range;

use super::contrast::{
    BLOCK_GAP, NANOPORE_NOISE, SITE_SHAPE, chance_agreement, labelling_cost, site_surprise,
};
use super::pileup::{CONTRADICTION, DENSE, Pileup};
use crate::channel::Channel;
use crate::edits::{Aligner, Change, Edit};
use crate::trace::Read;

/// An edit is tried as a mark of a second strand only if one read in so many shows it.
const RAREST_MARK: f64 = 16.0;
/// The symbols of a stretch that reads may dispute: about an index.
const STRETCH: u32 = 12;
/// So many reads in dispute show where a family of strands differs.
const FAMILY: u64 = 48;
/// Unrelated reads are set apart one strand at a time, but only so often.
const MOST_PEELS: usize = 48;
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
    pub(super) channel: &'c Channel,
    /// The strands' common length, if they have one.
    pub(super) length: Option<usize>,
    /// No part is looked for that has a smaller share of the reads.
    least_share: f64,
    /// Where many strands were seen to differ, as in an index.
    pub(super) variable: Range<usize>,
    pub(super) noise: f64,
    pub(super) aligner: Aligner,
}

impl<'c> Splitter<'c> {
    pub fn new(channel: &'c Channel, length: Option<usize>, least_share: f64) -> Self {
        Self {
            channel,
            length,
            least_share,
            variable: 0..0,
            noise: 0.0,
            aligner: Aligner::default(),
        }
    }

    pub fn polished<'a>(&mut self, reads: Vec<&'a Read>) -> Pileup<'a> {
        Pileup::polished(reads, self.length, &mut self.aligner)
    }

    /// The strands of `all`, most reads first, unless it is plainly one. A read that is far from
    /// every other is a strand of its own.
    pub fn split<'a>(&mut self, all: &Pileup<'a>) -> Option<Vec<Allele<'a>>> {
        self.variable = 0..0;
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
    pub(super) fn radius(&self, length: usize, depth: u64) -> usize {
        let mean = self.noise * length as f64 * if depth < 3 { 2.0 } else { 1.0 };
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
        // Where many strands are mixed, no test of two holds yet. The parts are tested when joined.
        if let Some(halves) = self.disputed(pileup).and_then(|seed| self.settled(pileup, &seed)) {
            return Some(halves.map(|half| (half, peels)));
        }
        for seed in [repeat_sides(pileup), self.marked(pileup)].into_iter().flatten() {
            if let Some(halves) = self.settled(pileup, &seed)
                && self.contrast(&halves[0], &halves[1]).log_odds > 0.0
            {
                return Some(halves.map(|half| (half, peels)));
            }
        }
        let mut far = self.far(pileup, pileup.depth());
        if !far.contains(&false) {
            far[0] = false;
        }
        let strays: Vec<&Read> =
            (0..far.len()).filter(|&read| far[read]).map(|read| pileup.reads[read]).collect();
        if strays.is_empty()
            || (peels == 0 && (strays.len() as f64) < self.least_share * far.len() as f64)
        {
            return None;
        }
        let near = pileup.subset(|read| !far[read]).polish(&mut self.aligner);
        Some([(near, peels), (self.polished(strays), peels + 1)])
    }

    /// Which reads show the edit that is shared most surprisingly, if it might mark a second strand.
    fn marked(&self, pileup: &Pileup) -> Option<Vec<bool>> {
        let total = pileup.depth();
        let least = (self.least_share * total as f64).max(total as f64 / RAREST_MARK).max(2.0);
        let common: Vec<_> = pileup
            .votes
            .iter()
            .filter(|&&(_, votes)| votes as f64 >= least && votes < total)
            .collect();
        let rates: Vec<f64> = common
            .iter()
            .map(|(edit, _)| self.block_rate(&pileup.draft, &[*edit], self.noise))
            .collect();
        // A pore's sites stray so far from their rates that one alone marks little.
        let is_pore =
            self.channel.is_directed() || (self.noise > DENSE && self.channel.has_bursts());
        let shape = SITE_SHAPE / if is_pore { 15.0 } else { 3.0 };
        let excess = |index: &usize| {
            site_surprise(shape, rates[*index], common[*index].1, total)
                - labelling_cost(common[*index].1, total)
        };
        let excesses = (0..common.len())
            .filter(|&index| common[index].1 as f64 > 4.0 * rates[index] * total as f64)
            .map(|index| (excess(&index), index));
        let (_, mark) = excesses.max_by(|a, b| a.0.total_cmp(&b.0))?;

        // A rough and lenient form of the test that is to come, which spares most clusters that.
        let (sides, own) = (pileup.showing(common[mark].0), common[mark].1);
        let carriers = |edit: Edit| -> u64 {
            let has_it = |&read: &usize| {
                sides[read] && pileup.script(read).is_some_and(|script| script.contains(&edit))
            };
            (0..sides.len()).filter(has_it).map(|read| u64::from(pileup.reads[read].copies)).sum()
        };
        let gain = |(&&(edit, votes), &rate): (&&(Edit, u64), &f64)| {
            let carriers = carriers(edit);
            let surprise = site_surprise(shape, rate, votes, total)
                - site_surprise(shape, rate, votes - carriers, total - own);
            if 3 * carriers >= 2 * own {
                (surprise - self.site_cost(pileup.draft.len(), edit) - chance_agreement(self.noise))
                    .max(0.0)
            } else {
                0.0
            }
        };
        let gains = common.iter().zip(&rates).map(|vote| (vote.0.0.position, gain(vote)));
        let gains = Vec::from_iter(gains.filter(|&(_, gain)| gain > 0.0));
        let block_gain = |block: &[(u32, f64)]| {
            let gains = block.iter().map(|&(_, gain)| gain);
            // A pore makes two close edits as one mistake.
            if is_pore && block.len() == 2 { gains.fold(0.0, f64::max) } else { gains.sum() }
        };
        let evidence: f64 = gains.chunk_by(|a, b| b.0 - a.0 <= BLOCK_GAP).map(block_gain).sum();
        (evidence > labelling_cost(own, total) + if is_pore { 1.0 } else { -1.0 }).then_some(sides)
    }

    /// If most reads are at odds with a stretch of the draft, far more than errors explain: which
    /// show its commonest edit.
    fn disputed(&mut self, pileup: &Pileup) -> Option<Vec<bool>> {
        let (votes, depth) = (&pileup.votes, pileup.voters());
        let least = depth as f64 * (1.0 + 4.0 * self.noise * f64::from(STRETCH)) + 4.0;
        let stretch = |start: usize| {
            let size = votes[start..]
                .partition_point(|(edit, _)| edit.position < votes[start].0.position + STRETCH);
            &votes[start..start + size]
        };
        let weight = |stretch: &&[(Edit, u64)]| stretch.iter().map(|(_, votes)| votes).sum::<u64>();
        let stretch =
            (0..votes.len()).step_by(1 + votes.len() / 64).map(stretch).max_by_key(weight)?;
        let &(mark, _) = stretch.iter().max_by_key(|(_, votes)| votes)?;
        let is_disputed = depth >= 4 && weight(&stretch) as f64 > least;
        if is_disputed && depth >= FAMILY && self.variable.is_empty() {
            let is_common = |(_, count): &&(Edit, u64)| {
                *count as f64 > depth as f64 * (0.05 + 2.0 * self.noise)
            };
            let sites = votes.iter().filter(is_common).map(|(edit, _)| edit.position as usize);
            let mut near =
                sites.filter(|site| site.abs_diff(mark.position as usize) <= 2 * STRETCH as usize);
            let first = near.next().unwrap_or(0);
            self.variable = first.saturating_sub(1)..near.next_back().map_or(0, |last| last + 2);
        }
        is_disputed.then(|| pileup.showing(mark))
    }

    /// Which reads are too unlike a draft of so many reads to be taken for its own.
    pub(super) fn far(&self, pileup: &Pileup, depth: u64) -> Vec<bool> {
        // Clean reads can afford a closer look: one that is set apart wrongly is given back later.
        let nats = if self.noise < NANOPORE_NOISE { 9.0 } else { CONTRADICTION };
        let (radius, test) =
            (self.radius(pileup.draft.len(), depth), pileup.stretch_test(self.noise, nats));
        let is_far = |read| pileup.distance(read) > radius || pileup.is_foreign(read, test);
        (0..pileup.reads.len()).map(is_far).collect()
    }

    /// The reads on the two sides of `seed`, more or less.
    fn settled<'a>(&mut self, pileup: &Pileup<'a>, seed: &[bool]) -> Option<[Pileup<'a>; 2]> {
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
        if has_moved {
            self.parted(&[&halves[0].reads[..], &halves[1].reads].concat(), &sides)
        } else {
            Some(halves)
        }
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
            let (mut nearest, mut limit) =
                (None, self.radius(part.draft.len(), part.depth()).max(part.draft.len() / 8));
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
        self.reassign(&mut alleles);
        alleles.sort_by_key(|allele| u64::MAX - allele.pileup.depth());
        alleles
    }

    /// Moves each read to the strand that it is nearest. An error at a mark misled it on the way down.
    fn reassign(&mut self, alleles: &mut Vec<Allele>) {
        let targets: Vec<usize> = (0..alleles.len().min(MOST_COMPARED))
            .filter(|&index| alleles[index].pileup.depth() > 1)
            .collect();
        let mut parts = vec![Vec::new(); alleles.len()];
        for (own, allele) in alleles.iter().enumerate() {
            for (index, &read) in allele.pileup.reads.iter().enumerate() {
                let (mut nearest, mut least) = (own, allele.pileup.distance(index));
                for &other in targets.iter().filter(|&&other| other != own) {
                    let Some(limit) = least.checked_sub(1) else { break };
                    if let Some(distance) =
                        self.aligner.distance(&alleles[other].pileup.draft, &read.codes, limit)
                    {
                        (nearest, least) = (other, distance);
                    }
                }
                parts[nearest].push(read);
            }
        }
        for (allele, reads) in alleles.iter_mut().zip(parts) {
            if !reads.iter().map(|&read| std::ptr::from_ref(read)).eq(allele
                .pileup
                .reads
                .iter()
                .map(|&read| std::ptr::from_ref(read)))
            {
                allele.pileup = self.polished(reads);
            }
        }
        alleles.retain(|allele| !allele.pileup.reads.is_empty());
    }
}

/// The longest tandem repeat of `draft` with a little on either side, or nothing.
pub(super) fn longest_repeat(draft: &[u8]) -> Range<usize> {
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

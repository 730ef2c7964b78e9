//! Are these reads of one strand, or of several?
//!
//! From the top down, reads are set apart where a variant or their distance makes a second strand
//! look likely. From the bottom up, each part then joins its nearest larger one unless the
//! `contrast` of the two says otherwise.

use super::Molecules;
use super::contrast::Neighbours;
use super::difference::Difference;
use super::learn::outliers;
use super::slippage::repeat_sides;
use super::variant::variants;
use crate::seq::edits::{Aligner, Edit};
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;

/// A variant is tried as the mark of a second strand if 1 read in 32 has it, and from these
/// odds on: errors hide it in some of its reads, which drafts then mend.
const RAREST_MARK: u64 = 32;
const PROMISING: f64 = 0.1;
/// The symbols of a stretch that reads may dispute: about an index.
const STRETCH: u32 = 12;
/// Unrelated reads are set apart one strand at a time, but only so often.
const MOST_PEELS: usize = 48;
/// The parts that others are compared with, largest first.
const MOST_COMPARED: usize = 1024;
/// The odds that a second strand lacks the length that the first shares with the pool.
const OTHER_LENGTH: f64 = 0.1;

/// The reads of one strand.
pub(crate) struct Allele<'a> {
    pub pileup: Pileup<'a>,
    /// The probability that it is no faulty copy of a larger one.
    pub distinctness: f64,
}

/// What tells the reads of one strand from those of another.
pub(crate) struct Splitter<'m> {
    molecules: &'m Molecules,
    neighbours: Neighbours,
    /// The strands' common length, if they have one.
    length: Option<usize>,
    /// No part is looked for that has a smaller share of the reads.
    least_share: f64,
    aligner: Aligner,
}

impl<'m> Splitter<'m> {
    pub fn new(
        molecules: &'m Molecules,
        neighbours: Neighbours,
        length: Option<usize>,
        least_share: f64,
    ) -> Self {
        Self { molecules, neighbours, length, least_share, aligner: Aligner::default() }
    }

    pub fn polished<'a>(&mut self, reads: Vec<&'a Read>) -> Pileup<'a> {
        Pileup::polished(reads, self.length, &mut self.aligner)
    }

    /// The strands of `all`, most reads first, unless it is plainly one. A read that is far from
    /// every other is a strand of its own.
    pub fn split<'a>(&mut self, all: &Pileup<'a>) -> Option<Vec<Allele<'a>>> {
        let first = self.founded(all).or_else(|| self.divide(all, 0).map(Vec::from))?;
        let (mut parts, mut pending) = (Vec::new(), first);
        while let Some((pileup, peels)) = pending.pop() {
            match self.divide(&pileup, peels) {
                Some(halves) => pending.extend(halves),
                None if peels < MOST_PEELS => parts.push(pileup),
                None => parts.extend(pileup.reads.iter().map(|&read| self.polished(vec![read]))),
            }
        }
        Some(self.join(parts))
    }

    /// The reads of a family of three strands or more, each with the nearest of its founders: the reads that have
    /// come too often to be errors of their nearest commoner one. None has a share of the whole that would mark it.
    fn founded<'a>(&mut self, all: &Pileup<'a>) -> Option<Vec<(Pileup<'a>, usize)>> {
        let mut repeated = Vec::from_iter(all.reads.iter().copied().filter(|read| read.copies > 2));
        repeated.sort_by_key(|read| u32::MAX - read.copies);
        let (mut founders, mut script) = (vec![*repeated.get(..3)?.first()?], Vec::new());
        for read in &repeated[1..] {
            let codes = founders.iter().map(|founder| &founder.codes);
            let parent = founders[nearest(&read.codes, codes, &mut self.aligner).unwrap_or(0)];
            script.clear();
            self.aligner.align(&parent.codes, &read.codes, usize::MAX, &mut script);
            let contrast = self.molecules.contrast(
                &parent.codes,
                &script,
                read.copies.into(),
                parent.copies.into(),
            );
            if contrast.odds(&self.neighbours) > 1.0 {
                founders.push(read);
            } else if founders.len() < 3 || founders.len() >= MOST_COMPARED {
                break;
            }
        }
        let mut families = vec![Vec::new(); Some(founders.len()).filter(|&count| count > 2)?];
        for &read in &all.reads {
            let codes = founders.iter().map(|founder| &founder.codes);
            let place = founders.iter().position(|founder| founder.codes == read.codes);
            families[place.or_else(|| nearest(&read.codes, codes, &mut self.aligner)).unwrap_or(0)]
                .push(read);
        }
        families.retain(|reads| !reads.is_empty());
        Some(families.into_iter().map(|reads| (self.polished(reads), 0)).collect())
    }

    /// The odds that two parts are two strands.
    fn odds(&mut self, first: &Pileup, second: &Pileup) -> f64 {
        let [major, minor] =
            if first.depth() >= second.depth() { [first, second] } else { [second, first] };
        let mut script = Vec::new();
        self.aligner.align(&major.draft, &minor.draft, usize::MAX, &mut script);
        let contrast = self.molecules.contrast(&major.draft, &script, minor.depth(), major.depth());
        let fits = |part: &Pileup| self.length.is_none_or(|length| part.draft.len() == length);
        contrast.odds(&self.neighbours)
            * if fits(major) && fits(minor) { 1.0 } else { OTHER_LENGTH }
    }

    /// The odds of a second strand, for `depth` reads of `pileup` that have this `difference` from its draft.
    fn odds_within(&self, pileup: &Pileup, difference: Difference, depth: u64) -> f64 {
        let others = pileup.depth().saturating_sub(depth);
        if others == 0 {
            return 0.0;
        }
        self.molecules.weigh(difference, depth, others).odds(&self.neighbours)
    }

    fn difference(&self, pileup: &Pileup, script: &[Edit]) -> Difference {
        Difference::of(&pileup.draft, script, &self.molecules.index)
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
        // A shifted strand aligns in many ways and so shows no variant, and each read alone may be noise.
        let outlying =
            Some(outliers(pileup)).filter(|far| far.iter().filter(|&&is| is).count() > 1);
        for seed in [repeat_sides(pileup), self.marked(pileup), outlying].into_iter().flatten() {
            if let Some(halves) = self.settled(pileup, &seed)
                && self.odds(&halves[0], &halves[1]) > 1.0
            {
                return Some(halves.map(|half| (half, peels)));
            }
        }
        let mut far = self.far(pileup);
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

    /// The carriers of the variant that is likeliest to be a second strand, if any is promising.
    fn marked(&self, pileup: &Pileup) -> Option<Vec<bool>> {
        let total = pileup.depth();
        // Noise alone gives many variants to a few reads. A strand of so few is found by its distance.
        let by_chance = 2 + (2.0 * self.molecules.noise * total as f64) as u64;
        let least =
            ((self.least_share * total as f64) as u64).max(total / RAREST_MARK).max(by_chance);
        let (mut best, mut most_events) = ((PROMISING, None), 0);
        for variant in variants(pileup, least) {
            let difference = self.difference(pileup, &variant.script);
            // A rarer variant with no more events has worse odds.
            if difference.events > most_events || difference.indexed > 0 {
                let odds = self.odds_within(pileup, difference, variant.depth);
                best = if odds > best.0 { (odds, Some(variant.carriers)) } else { best };
            }
            most_events = most_events.max(difference.events * u32::from(!difference.is_truncation));
        }
        best.1
    }

    /// If most reads are at odds with a stretch of the draft, far more than errors explain: which
    /// show its commonest edit.
    fn disputed(&self, pileup: &Pileup) -> Option<Vec<bool>> {
        let (votes, depth) = (&pileup.votes, pileup.voters());
        let noise = pileup.noise(self.molecules.noise);
        let least = depth as f64 * (1.0 + 4.0 * noise * f64::from(STRETCH)) + 4.0;
        let stretch = |start: usize| {
            let size = votes[start..]
                .partition_point(|(edit, _)| edit.position < votes[start].0.position + STRETCH);
            &votes[start..start + size]
        };
        let weight = |stretch: &&[(Edit, u64)]| stretch.iter().map(|(_, votes)| votes).sum::<u64>();
        let stretch =
            (0..votes.len()).step_by(1 + votes.len() / 64).map(stretch).max_by_key(weight)?;
        let &(mark, _) = stretch.iter().max_by_key(|(_, votes)| votes)?;
        (depth >= 4 && weight(&stretch) as f64 > least).then(|| pileup.showing(mark))
    }

    /// Which reads are likelier strands of their own than the draft's.
    fn far(&self, pileup: &Pileup) -> Vec<bool> {
        let mut far =
            Vec::from_iter((0..pileup.reads.len()).map(|read| pileup.script(read).is_none()));
        let usual = self.molecules.noise * pileup.draft.len() as f64;
        // Only in an index can a few edits make a strand, and only in a counter can one.
        let (index, is_counter) = (&self.molecules.index, self.molecules.index.is_counter());
        let spread =
            if index.is_empty() { 1.0 + 2.0 * usual.sqrt() } else { f64::from(!is_counter) };
        let unusual = |read: usize| {
            let script =
                pileup.script(read).filter(|script| script.len() as f64 > usual + spread)?;
            Some((self.difference(pileup, script), read))
        };
        let mut reads = Vec::from_iter((0..far.len()).filter_map(unusual));
        reads.sort_by_key(|(difference, _)| u32::MAX - difference.events);
        // Once one passes as the draft's, so do those with fewer events.
        let mut has_passed = false;
        for (difference, read) in reads {
            if !has_passed || difference.indexed > u32::from(!is_counter) {
                far[read] =
                    self.odds_within(pileup, difference, pileup.reads[read].copies.into()) > 1.0;
                has_passed |= !far[read] && !difference.is_truncation;
            }
        }
        far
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
            reads
                .iter()
                .zip(sides)
                .filter(move |(_, read_side)| **read_side == side)
                .map(|(&read, _)| read)
        };
        (sides.contains(&false) && sides.contains(&true))
            .then(|| [false, true].map(|side| self.polished(on(side).collect())))
    }

    /// Gives each of `parts` to the nearest larger one that it may be a variant of.
    fn join<'a>(&mut self, mut parts: Vec<Pileup<'a>>) -> Vec<Allele<'a>> {
        parts.sort_by_cached_key(|part| (u64::MAX - part.depth(), part.draft.clone()));
        let mut alleles: Vec<(Allele, Vec<&Read>)> = Vec::new();
        for part in parts {
            let drafts = alleles.iter().map(|(allele, _)| &allele.pileup.draft[..]);
            let nearest = nearest(&part.draft, drafts, &mut self.aligner);
            let distinctness = nearest.map_or(1.0, |index| {
                1.0 / (1.0 + self.odds(&alleles[index].0.pileup, &part).recip())
            });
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
        for (number, allele) in alleles.iter().enumerate() {
            for (index, &read) in allele.pileup.reads.iter().enumerate() {
                let (mut nearest, mut least) = (number, allele.pileup.distance(index));
                for &other in targets.iter().filter(|&&other| other != number) {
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

/// Which of `others` is nearest to `draft`, of the first many that are anything like it.
pub(crate) fn nearest(
    draft: &[u8],
    others: impl Iterator<Item = impl AsRef<[u8]>>,
    aligner: &mut Aligner,
) -> Option<usize> {
    let (mut nearest, mut limit) = (None, Some(draft.len() / 2));
    for (index, other) in others.enumerate().take(MOST_COMPARED) {
        let Some(most) = limit else { break };
        if let Some(distance) = aligner.distance(other.as_ref(), draft, most) {
            (nearest, limit) = (Some(index), distance.checked_sub(1));
        }
    }
    nearest
}

//! Reads aligned to a draft of their strand by edit distance: a look at all of them that costs
//! about a microsecond a read.

use std::cmp::Reverse;
use std::ops::Range;

use crate::median::median;
use crate::seq::alphabet::UNCALLED;
use crate::seq::edits::{Aligner, Change, Edit, apply};
use crate::seq::trace::Read;

/// A first draft is polished on this many reads, before all are aligned to it.
const POLISHERS: usize = 7;
const MOST_ROUNDS: usize = 3;
/// An indel is contested if one read in 4 shows it, and 8 reads or more. Judged.
const CONTESTING_SHARE: u64 = 4;
const CONTESTING_VOTES: u64 = 8;
/// Above 3% errors, reads rank by their quality and not by their side. Stratifying those cost the CNR pool 0.2 points.
const NOISIEST_CONTESTED: f64 = 0.03;
/// The edits a symbol between unrelated DNA.
const UNRELATED: f64 = 0.5;
/// No noise is taken for more than this.
const NOISIEST: f64 = 0.25;
/// A stretch of a read that is this much likelier unrelated than noisy, in nats, is unrelated.
const CONTRADICTION: f64 = 14.0;

/// Some reads, and how each departs from a draft.
pub(crate) struct Pileup<'a> {
    pub draft: Vec<u8>,
    pub reads: Vec<&'a Read>,
    edits: Vec<Edit>,
    /// Each read's part of `edits`; `None` if it is nothing like the draft.
    scripts: Vec<Option<Range<usize>>>,
    /// Each edit that some read shows, in order, and how many do.
    pub votes: Vec<(Edit, u64)>,
}

impl<'a> Pileup<'a> {
    pub fn new(draft: Vec<u8>, reads: Vec<&'a Read>, aligner: &mut Aligner) -> Self {
        Self::within(reach(&draft), draft, reads, aligner)
    }

    /// Like [`Self::new`], with every read that is within `limit` edits.
    pub fn within(
        limit: usize,
        draft: Vec<u8>,
        reads: Vec<&'a Read>,
        aligner: &mut Aligner,
    ) -> Self {
        let mut edits = Vec::with_capacity(8 * reads.len());
        let script = |read: &&Read| {
            let start = edits.len();
            aligner.align(&draft, &read.codes, limit, &mut edits)?;
            Some(start..edits.len())
        };
        let scripts = reads.iter().map(script).collect();
        let mut pileup = Self { draft, reads, edits, scripts, votes: Vec::new() };
        pileup.count_votes();
        pileup
    }

    /// `reads` on the draft that most of them vote for. Of equals, the first are trusted most.
    pub fn polished(reads: Vec<&'a Read>, length: Option<usize>, aligner: &mut Aligner) -> Self {
        let few = &reads[..reads.len().min(POLISHERS)];
        let length = length.or_else(|| median(few.iter().map(|read| read.len()))).unwrap_or(0);
        // A read of about the right length will do, and a foreign one seldom comes first.
        let misfit = |read: &Read| {
            if few.len() > 2 {
                read.len().abs_diff(length) / 3
            } else {
                read.len().abs_diff(length)
            }
        };
        let first = few.iter().min_by_key(|read| (u32::MAX - read.copies, misfit(read)));
        // An uncalled symbol is guessed, for the other reads to put right.
        let called = |&code: &u8| if code == UNCALLED { 0 } else { code };
        let mut draft = first.map_or_else(Vec::new, |read| read.codes.iter().map(called).collect());
        if reads.len() > 2 * POLISHERS {
            draft = Self::new(draft, few.to_vec(), aligner).majority();
        }
        Self::new(draft, reads, aligner).polish(aligner)
    }

    /// The same reads on `strand`, unless that is the draft.
    pub fn on_another(&self, strand: &[u8]) -> Option<Self> {
        (strand != self.draft)
            .then(|| Self::new(strand.to_vec(), self.reads.clone(), &mut Aligner::default()))
    }

    /// The reads that are `kept`, on the same draft.
    pub fn subset(&self, kept: impl Fn(usize) -> bool) -> Self {
        self.selection((0..self.reads.len()).filter(|&read| kept(read)))
    }

    /// The indels that too many reads show to be noise, commonest first. Only a deep cluster of clean reads can tell.
    pub fn contested_indels(&self) -> Vec<Edit> {
        if self.density() > NOISIEST_CONTESTED {
            return Vec::new();
        }
        let least_votes = (self.voters() / CONTESTING_SHARE).max(CONTESTING_VOTES);
        let is_contested =
            |(edit, votes): &&(Edit, u64)| *votes >= least_votes && edit.change.growth() != 0;
        let mut contested = Vec::from_iter(self.votes.iter().filter(is_contested));
        contested.sort_by_key(|(_, votes)| Reverse(*votes));
        contested.into_iter().map(|&(edit, _)| edit).collect()
    }

    /// The same reads, reordered so that the first few are on each side of a contested indel in proportion. `None` if
    /// no indel is contested. Reads are ranked by their agreement, so the best of many would all be on one side.
    pub fn stratified(&self) -> Option<Self> {
        let contested = self.contested_indels();
        contested.first()?;
        // A read's stratum is the first contested indel whose homopolymer it lengthens or shortens likewise, or none.
        let mut strata = vec![Vec::new(); contested.len() + 1];
        let mut places = vec![1.0; self.reads.len()];
        for read in 0..self.reads.len() {
            let Some(script) = self.script(read) else { continue };
            let is_shown = |indel: &Edit| {
                let run = indel.places(&self.draft);
                let inside = script.iter().filter(|edit| run.contains(&(edit.position as usize)));
                inside.map(|edit| edit.change.growth()).sum::<isize>() * indel.change.growth() > 0
            };
            strata[contested.iter().position(is_shown).unwrap_or(contested.len())].push(read);
        }
        for stratum in &strata {
            for (rank, &read) in stratum.iter().enumerate() {
                places[read] = (rank as f64 + 0.5) / stratum.len() as f64;
            }
        }
        let mut order = Vec::from_iter(0..self.reads.len());
        order.sort_by(|&a, &b| places[a].total_cmp(&places[b]));
        Some(self.selection(order.into_iter()))
    }

    /// The reads with these `indices`, on the same draft.
    fn selection(&self, indices: impl Iterator<Item = usize>) -> Self {
        let (reads, scripts) =
            indices.map(|read| (self.reads[read], self.scripts[read].clone())).unzip();
        let mut subset = Self {
            draft: self.draft.clone(),
            reads,
            edits: self.edits.clone(),
            scripts,
            votes: Vec::new(),
        };
        subset.count_votes();
        subset
    }

    /// This pileup on the draft that most of its reads vote for.
    pub fn polish(mut self, aligner: &mut Aligner) -> Self {
        for _ in 1..MOST_ROUNDS {
            let draft = self.majority();
            if draft == self.draft {
                break;
            }
            self = Self::new(draft, self.reads, aligner);
        }
        self
    }

    fn count_votes(&mut self) {
        // Sorting by counting, as positions are few and each has few edits.
        let mut bounds = vec![[0_u32; 2]; self.draft.len() + 1];
        self.edits.iter().for_each(|edit| bounds[edit.position as usize][1] += 1);
        let mut total = 0;
        for bounds in &mut bounds {
            (*bounds, total) = ([total; 2], total + bounds[1]);
        }
        let mut votes = vec![(Edit { position: 0, change: Change::Delete }, 0); total as usize];
        for (read, script) in self.aligned() {
            for (index, edit) in script.iter().enumerate() {
                // An uncalled symbol is no vote, nor is one that the read has already inserted there.
                let earlier = script[..index].iter().rev();
                let mut here = earlier.take_while(|other| other.position == edit.position);
                if edit.is_uncalled() || here.any(|other| other == edit) {
                    continue;
                }
                let [start, end] = &mut bounds[edit.position as usize];
                let known = (*start..*end).find(|&place| votes[place as usize].0 == *edit);
                let place = known.unwrap_or(*end) as usize;
                votes[place] = (*edit, votes[place].1 + u64::from(read.copies));
                *end += u32::from(known.is_none());
            }
        }
        for [start, end] in bounds.into_iter().filter(|[start, end]| end - start > 1) {
            votes[start as usize..end as usize].sort_unstable_by_key(|(edit, _)| edit.change);
        }
        votes.retain(|&(_, votes)| votes > 0);
        self.votes = votes;
    }

    /// How many reads are like the draft.
    pub fn voters(&self) -> u64 {
        self.aligned().map(|(read, _)| u64::from(read.copies)).sum()
    }

    fn majority(&self) -> Vec<u8> {
        let voters = self.voters();
        apply(
            &self.draft,
            self.votes.iter().filter(|(_, votes)| 2 * votes > voters).map(|&(edit, _)| edit),
        )
    }

    /// The edits a symbol.
    pub fn density(&self) -> f64 {
        self.edits.len() as f64 / (self.aligned().count() * self.draft.len()) as f64
    }

    /// The reads that have a stretch that is unrelated to the draft, at this `noise`.
    pub fn foreign(&self, noise: f64) -> Vec<&'a Read> {
        let test = self.stretch_test(noise.min(NOISIEST), CONTRADICTION);
        (0..self.reads.len())
            .filter(|&read| self.is_foreign(read, test))
            .map(|read| self.reads[read])
            .collect()
    }

    /// This pileup without those, given the `expected` errors a symbol. They would teach a
    /// channel bursts that it does not make.
    pub fn without_foreign(mut self, expected: f64) -> Self {
        let noise = self.noise(expected);
        let (test, errors) =
            (self.stretch_test(noise, CONTRADICTION), noise * self.draft.len() as f64);
        // Nor does noise give a read a length that is five standard deviations off: it is a fragment.
        let furthest = (errors / 2.0 + 5.0 * (errors + 1.0).sqrt()) as usize;
        for read in 0..self.reads.len() {
            if self.is_foreign(read, test)
                || self.reads[read].len().abs_diff(self.draft.len()) > furthest
            {
                self.scripts[read] = None;
            }
        }
        self
    }

    /// How many reads its reads stand for.
    pub fn depth(&self) -> u64 {
        self.reads.iter().map(|read| u64::from(read.copies)).sum()
    }

    /// The edits of the `read`th read, unless it is nothing like the draft.
    pub fn script(&self, read: usize) -> Option<&[Edit]> {
        self.scripts[read].clone().map(|range| &self.edits[range])
    }

    /// The reads that are like the draft, with their edits.
    pub fn aligned(&self) -> impl Iterator<Item = (&'a Read, &[Edit])> {
        self.reads.iter().enumerate().filter_map(|(index, &read)| Some((read, self.script(index)?)))
    }

    /// The edit distance of the `read`th read, or more than any that is measured.
    pub fn distance(&self, read: usize) -> usize {
        self.script(read).map_or(reach(&self.draft) + 1, <[_]>::len)
    }

    /// The errors a symbol: those `expected`, unless even the quietest stretch has more. Reads of
    /// different strands are quiet where the strands agree, and noisy reads nowhere.
    pub fn noise(&self, expected: f64) -> f64 {
        const PARTS: usize = 8;
        let mut parts = [0; PARTS];
        for &(edit, votes) in &self.votes {
            parts[edit.position as usize * PARTS / (self.draft.len() + 1)] += votes;
        }
        let quietest = parts.windows(2).map(|pair| pair[0] + pair[1]).min().unwrap_or(0);
        let symbols =
            self.voters().max(1) as f64 * self.draft.len().max(1) as f64 * 2.0 / PARTS as f64;
        expected.max(1.2 * quietest as f64 / symbols).clamp(1e-4, NOISIEST)
    }

    /// How many reads show `edit`.
    pub fn votes_for(&self, edit: Edit) -> u64 {
        self.votes.binary_search_by_key(&edit, |vote| vote.0).map_or(0, |at| self.votes[at].1)
    }

    /// Which reads show `edit`.
    pub fn showing(&self, edit: Edit) -> Vec<bool> {
        (0..self.reads.len())
            .map(|read| self.script(read).is_some_and(|script| script.contains(&edit)))
            .collect()
    }

    /// Whether some stretch of the `read`th read fails a test of its being the draft's. What a
    /// fragment lacks, or an adapter adds, does not count.
    pub fn is_foreign(&self, read: usize, test: StretchTest) -> bool {
        let surplus = self.reads[read].len().abs_diff(self.draft.len());
        let Some(script) = self.script(read) else { return 4 * surplus < self.draft.len() };
        let StretchTest { edit_gain, symbol_gain, least } = test;
        if script.len() < 4 || script.len() as f64 * edit_gain <= least {
            return false;
        }
        let best_within = |margin: usize| {
            let inside = margin..(self.draft.len() + 1).saturating_sub(margin);
            let (mut best, mut running, mut last) = (0.0_f64, 0.0_f64, 0);
            for edit in script
                .iter()
                .filter(|edit| !edit.is_uncalled() && inside.contains(&(edit.position as usize)))
            {
                running =
                    (running + symbol_gain * f64::from(edit.position - last)).max(0.0) + edit_gain;
                (best, last) = (best.max(running), edit.position);
            }
            best
        };
        let best = best_within(0);
        // Chance matches spread the surplus of one end inward, but only so far.
        best > least
            && (best - edit_gain * surplus as f64 > least || best_within(2 * surplus + 4) > least)
    }

    /// The test for a stretch that is `nats` likelier unrelated to the draft than at this `noise`.
    pub fn stretch_test(&self, noise: f64, nats: f64) -> StretchTest {
        // Errors come in bursts, however rare they are.
        let noise = noise.max(0.03);
        StretchTest {
            edit_gain: (UNRELATED / noise * (1.0 - noise) / (1.0 - UNRELATED)).ln(),
            symbol_gain: ((1.0 - UNRELATED) / (1.0 - noise)).ln(),
            least: nats + (self.draft.len() as f64 / 100.0).ln().max(0.0),
        }
    }
}

/// In nats: what each edit and each symbol of a stretch add to its being unrelated, and what that takes.
#[derive(Clone, Copy)]
pub(crate) struct StretchTest {
    edit_gain: f64,
    symbol_gain: f64,
    least: f64,
}

/// The most edits that are looked for between a read and `draft`.
fn reach(draft: &[u8]) -> usize {
    9 * draft.len() / 20 + 2
}

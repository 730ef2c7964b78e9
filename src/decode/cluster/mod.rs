//! One cluster from start to finish: which reads to take, when to stop, and what to report.
//!
//! `triage` orients and ranks the reads by their k-mers. `solve` searches under the best few, and
//! rescores the n best strands under the full channel. While the answer is in doubt, a [`Cluster`]
//! solves again with more reads, as far as the budget of its `effort` allows. Last, it looks for a
//! second strand among the reads.

mod effort;
mod solve;
mod triage;

pub(super) use effort::Budget;
pub use effort::Effort;
pub(super) use solve::{Setting, Target};
use solve::{Solution, Solver};
use triage::{KmerCounts, Kmers, place};

use super::search::Paths;
use crate::alphabet::Alphabet;
use crate::channel::Aligned;
use crate::error::Result;
use crate::trace::Read;

/// Reads beyond this many are not even ranked. Any sample of them says as much.
const MOST_RANKED: usize = 256;
/// A read counts when it is this much likelier, in nats, from the strand than from chance.
const LEAST_EVIDENCE: f64 = 3.0;

/// A cluster's reads in the order to take them, which does not depend on the order given.
pub(in crate::decode) struct Cluster {
    reads: Vec<Read>,
    kmers: Kmers,
    pub target: Target,
}

/// A cluster's answer.
pub(in crate::decode) struct Verdict {
    pub solution: Solution,
    pub log_likelihood: f64,
    pub reads_used: usize,
    /// If the reads come from two strands, the share that side with this one.
    pub majority: Option<f64>,
}

impl Cluster {
    /// `reads` is not empty. With `orient`, they are turned to run the same way.
    pub fn new(alphabet: &Alphabet, reads: Vec<Read>, target: Target, orient: bool) -> Self {
        let is_odd = |read: &Read| read.len().abs_diff(target.length) > target.length / 4;
        let mut keyed: Vec<_> = reads
            .into_iter()
            .map(|read| (!target.is_strict && is_odd(&read), read.fingerprint(), read))
            .collect();
        keyed.sort_unstable();
        let mut reads: Vec<Read> =
            keyed.into_iter().take(MOST_RANKED).map(|(.., read)| read).collect();
        let kmers = Kmers::new(alphabet.size(), target.length);
        if !target.is_strict && reads.len() > 1 {
            KmerCounts::gather(kmers, &mut reads, alphabet.complements().filter(|_| orient))
                .rank(&mut reads, target.length);
        }
        Self { reads, kmers, target }
    }

    pub fn reads(&self) -> &[Read] {
        &self.reads
    }

    /// This cluster with its reads running the way that `strand` does.
    pub fn facing(mut self, strand: &[u8], complements: Option<[u8; 4]>) -> Self {
        if let Some(complements) = complements.filter(|_| !self.target.is_strict) {
            let pool = KmerCounts::gather(
                self.kmers,
                &mut [Read { codes: strand.to_vec(), ..Read::default() }],
                None,
            );
            self.reads.iter_mut().for_each(|read| _ = pool.orient(read, complements, 1));
        }
        self
    }

    /// How many reads to take next, after `taken`.
    fn next_count(&self, budget: &Budget, taken: usize) -> usize {
        let all = self.reads.len().min(budget.most_reads);
        let count = budget.first_reads.max(3 * taken);
        // A few more would cost a whole new search, which only the first is likely to be spared.
        if taken > 0 && 2 * all <= 3 * count { all } else { count.min(all) }
    }

    /// The best strand, unless none was found that can have produced the reads.
    pub fn decode(&mut self, setting: Setting) -> Result<Option<Verdict>> {
        let mut taken = self.next_count(&setting.budget, 0);
        let mut placed = 0;
        let solution = loop {
            let Some(solution) = Solver::new(setting, &self.reads[..taken]).solve()? else {
                return Ok(None);
            };
            let unplaced = std::mem::replace(&mut placed, taken)..taken;
            if self.place_strays(&solution, unplaced) {
                continue;
            }
            let more = self.next_count(&setting.budget, taken);
            if more == taken || solution.is_settled(&setting.budget) {
                break solution;
            }
            taken = more;
        };
        let symbols: usize = self.reads[..taken].iter().map(Read::len).sum();
        let counts = |&(read, &evidence): &(&Read, &f64)| {
            if self.target.is_strict { read.len() > 0 } else { evidence > LEAST_EVIDENCE }
        };
        Ok(Some(Verdict {
            log_likelihood: solution.evidence.iter().sum::<f64>()
                - symbols as f64 * setting.symbol_cost(),
            reads_used: self.reads.iter().zip(&solution.evidence).filter(counts).count(),
            majority: if self.target.is_strict { None } else { self.majority(setting, &solution)? },
            solution,
        }))
    }

    /// Looks for a better start for each of `candidates` that fits badly. Returns whether any moved.
    fn place_strays(&mut self, solution: &Solution, candidates: std::ops::Range<usize>) -> bool {
        let best = solution.evidence.iter().copied().fold(0.0, f64::max);
        let mut moved = false;
        for index in candidates
            .filter(|&index| !self.target.is_strict && solution.evidence[index] < 0.1 * best)
        {
            moved |= place(self.kmers, &mut self.reads[index], &solution.strand);
        }
        moved
    }

    /// If a second strand has nearly as many reads on its side, the share on the side of `solution`.
    fn majority(&mut self, setting: Setting, solution: &Solution) -> Result<Option<f64>> {
        if self.reads.len() <= 2 {
            let is_split = self.reads.len() == 2
                && solution.evidence.iter().any(|&evidence| evidence < LEAST_EVIDENCE);
            return Ok(is_split.then_some(0.5));
        }
        // A dozen reads or two show an even mix as well as all would.
        let mut witnesses = self.spread(24);
        let rivals = KmerCounts::gather(self.kmers, &mut witnesses, None)
            .rivals(&solution.strand, &witnesses);
        // A third of a small cluster, or a quarter of what is only a sample of a large one.
        let quorum =
            witnesses.len().div_ceil(if witnesses.len() < self.reads.len() { 4 } else { 3 });
        if rivals.len() < quorum {
            return Ok(None);
        }
        let quick = Setting { budget: setting.budget.for_drafts(), ..setting };
        let Some(rival) =
            Solver::new(quick, &rivals).solve()?.filter(|rival| rival.strand != solution.strand)
        else {
            return Ok(None);
        };

        // The two strands are scored as reads too, to price the differences between them.
        let count = witnesses.len();
        witnesses.extend(
            [&solution.strand, &rival.strand]
                .map(|strand| Read { codes: strand.clone(), ..Read::default() }),
        );
        let solver = Solver::new(setting, &witnesses);
        let (ours, theirs) = (solver.evidence(&solution.strand)?, solver.evidence(&rival.strand)?);
        let leanings = || ours.iter().zip(&theirs).take(count).map(|(ours, theirs)| theirs - ours);
        let against = leanings().filter(|&lean| lean > LEAST_EVIDENCE).count();
        let with = leanings().filter(|&lean| lean < -LEAST_EVIDENCE).count();
        // Any two noisy reads agree on some strand of their own, so a second one must earn more.
        let price = (2.0 * (ours[count] - ours[count + 1]))
            .min(rival.strand.len() as f64 * setting.symbol_cost());
        let gain = leanings().filter(|&lean| lean > 0.0).sum::<f64>()
            - count as f64 * std::f64::consts::LN_2;
        Ok((gain > price && against.min(with) >= quorum)
            .then(|| with as f64 / (with + against) as f64))
    }

    /// Up to `most` reads, evenly spread over the ranking so that they are as noisy as the cluster.
    fn spread(&self, most: usize) -> Vec<Read> {
        let count = most.min(self.reads.len());
        (0..count)
            .map(|index| self.reads[(2 * index + 1) * self.reads.len() / (2 * count)].clone())
            .collect()
    }

    /// A strand drawn from the posterior with some reads aligned to it, or with `is_last` more. Also
    /// the paths that it was drawn from, and how many reads those rest on.
    pub fn draw(
        &self,
        setting: Setting,
        is_last: bool,
    ) -> Result<(Aligned, Option<(Paths, usize)>)> {
        let best = &self.reads[..self.reads.len().min(setting.budget.first_reads)];
        let mut solver = Solver::new(setting, best);
        let Some(paths) = solver.explore()? else { return Ok(Default::default()) };
        let strand = solver.draw(&paths);
        // The best reads find the strand, but their errors are fewer than the channel's.
        let typical = self.spread(if is_last { 2 * best.len() } else { best.len() });
        if best.len() < self.reads.len() {
            solver = Solver::new(setting, &typical);
        }
        let alignments = solver.align(&strand)?;
        Ok((Aligned::new(strand, typical, alignments), Some((paths, best.len()))))
    }

    /// The likeliest length of the strand and its probability, from the best reads.
    pub fn guess_length(&self, setting: Setting) -> Result<Option<(usize, f64)>> {
        let guess = |count| Solver::new(setting, &self.reads[..count]).guess_length();
        let few = self.next_count(&setting.budget, 0);
        let more = self.next_count(&setting.budget, few);
        match guess(few)? {
            Some((_, probability)) if probability < 0.7 && more > few => guess(more),
            sure_enough => Ok(sure_enough),
        }
    }

    /// The alignments of the reads to `strand`.
    pub fn align(&self, setting: Setting, strand: &[u8]) -> Result<Aligned> {
        let alignments = Solver::new(setting, &self.reads).align(strand)?;
        Ok(Aligned::new(strand.to_vec(), self.reads.clone(), alignments))
    }
}

//! One cluster from start to finish: which reads to take, when to stop, and what to report.
//!
//! `triage` ranks the reads by their k-mers, and a [`Pileup`] aligns them all to a draft. That shows
//! whether they are a mixture, which of them is a `witness`, and where the draft is in doubt, which is
//! all that `consensus` searches. Where no stretch is clear, `solve` searches the whole strand under
//! the best few reads, and again with more while the answer is in doubt, as far as the budget of the
//! `effort` allows. `verdict` takes a [`Cluster`] through these steps and a `review`. `sample`
//! takes from it what learning needs, and a `forecast` of its length calibrates.

mod consensus;
mod effort;
mod forecast;
mod rescore;
mod review;
mod sample;
mod solve;
mod triage;
mod verdict;
mod witness;

pub(super) use effort::Budget;
pub use effort::Effort;
pub(super) use forecast::{LengthForecast, dependence};
pub(super) use sample::Drawn;
pub(super) use solve::{Setting, Target};
pub(super) use verdict::Verdict;

use crate::alphabet::Alphabet;
use crate::edits::Aligner;
use crate::library::{KmerCounts, Kmers};
use crate::pileup::Pileup;
use crate::trace::Read;

/// Of more reads than this, an even sample is taken. It says as much as all would.
const MOST_RANKED: usize = 256;

/// A cluster's reads in the order to take them, which does not depend on the order given.
#[derive(Clone)]
pub(super) struct Cluster {
    reads: Vec<Read>,
    kmers: Kmers,
    pub target: Target,
    /// If `reads` are only the witnesses among these.
    sequenced: Option<witness::Sequenced>,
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
        let mut reads =
            even_sample(keyed.into_iter().map(|(.., read)| read).collect(), MOST_RANKED);
        let kmers = Kmers::new(alphabet.size(), target.length);
        if !target.is_strict && reads.iter().any(|read| read.codes != reads[0].codes) {
            let counts =
                KmerCounts::gather(kmers, &mut reads, alphabet.complements().filter(|_| orient));
            triage::rank(&counts, &mut reads, target.length);
        }
        Self { reads, kmers, target, sequenced: None }
    }

    pub fn reads(&self) -> &[Read] {
        &self.reads
    }

    pub fn reverse_complement(&mut self, complements: [u8; 4]) {
        self.reads.iter_mut().for_each(|read| read.reverse_complement(complements));
    }

    /// This cluster with its reads running the way that `strand` does.
    pub fn facing(mut self, strand: &[u8], complements: Option<[u8; 4]>) -> Self {
        if let Some(complements) = complements.filter(|_| !self.target.is_strict) {
            let counts = KmerCounts::gather(self.kmers, &mut [Read::new(strand.to_vec())], None);
            self.reads.iter_mut().for_each(|read| _ = counts.orient(read, complements, 1));
        }
        self
    }

    fn pileup(&self, aligner: &mut Aligner) -> Pileup<'_> {
        Pileup::polished(self.reads.iter().collect(), self.target.known_length(), aligner)
    }

    /// How many reads to take next, after `taken`.
    fn next_count(&self, budget: &Budget, taken: usize) -> usize {
        let all = self.reads.len().min(budget.most_reads);
        let count = budget.first_reads.max(3 * taken);
        // A few more would cost a whole new search, which only the first is likely to be spared.
        if taken > 0 && 2 * all <= 3 * count { all } else { count.min(all) }
    }
}

/// `reads` with each copy by itself, or an even sample of the `most` that are wanted.
pub(crate) fn even_sample<T: Clone + AsMut<Read>>(mut reads: Vec<T>, most: usize) -> Vec<T> {
    let total: u64 = reads.iter_mut().map(|read| u64::from(read.as_mut().copies)).sum();
    if total == reads.len() as u64 && reads.len() <= most {
        return reads;
    }
    let (count, mut passed) = (total.min(most as u64), 0);
    let mut sample = Vec::new();
    for mut read in reads {
        passed += u64::from(std::mem::replace(&mut read.as_mut().copies, 1));
        sample.resize(((2 * passed * count + total) / (2 * total)) as usize, read);
    }
    sample
}

//! A pool's inner code, as the parity checks that its strands pass.
//!
//! CRCs, Reed-Solomon and convolutional codes, markers and unused bits are all affine over GF(2),
//! whatever the mapping from bits to bases. So a pool shows its own code. Its sure strands are made to
//! run one way by a `marker`, their `nullspace` gives the `checks`, and those that are `exceptions`
//! take some back. A search has what is left as a `parity`. Instead of its `observations` of strands, a run
//! may go by `examples`.

mod checks;
mod examples;
mod exceptions;
mod marker;
mod nullspace;
mod observations;
mod parameters;
mod parity;

use std::ops::Range;

use checks::{Checks, Word, word_of};
use nullspace::Evidence;
pub(super) use observations::diverse;
use observations::witnesses;
pub(crate) use observations::{CodeObservation, Outcome, commonest_length};
use parameters::CODE;
pub(crate) use parity::{Allowed, Parity, Syndrome, fits};
use serde::{Deserialize, Serialize};

use crate::seq::alphabet::Alphabet;
use crate::seq::complement::reverse_complemented;

/// How a code lies on the strands that are searched.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Frame {
    /// The bits of a symbol.
    bits: usize,
    /// If a strand may run either way.
    complements: Option<[u8; 4]>,
    /// The symbols of the primers before it and after it.
    outside: [usize; 2],
}

impl Frame {
    /// `None` unless every order of the symbols is affine in their bits, which takes two or four.
    pub fn new(alphabet: &Alphabet, has_two_ways: bool, outside: [usize; 2]) -> Option<Self> {
        let complements = alphabet.complements().filter(|_| has_two_ways);
        matches!(alphabet.size(), 2 | 4).then(|| Self {
            bits: alphabet.size() / 2,
            complements,
            outside,
        })
    }
}

/// The strands that run one way.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Way {
    pub parity: Parity,
    /// Its share of all the file's strands.
    pub share: f64,
}

/// The code of one file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Code {
    checks: Checks,
    frame: Frame,
    /// The way of the checks, and that of their reverse complements if the frame has it.
    pub ways: Vec<Way>,
    /// The share of the strands that pass neither way, such as headers.
    pub breakers: f64,
    /// The share of the clusters whose reads all have one fault, which only the code shows.
    pub faulty: f64,
    pub may_be_habit: bool,
    /// Whether its first way is the reverse complement of the one that it was made with.
    pub is_turned: bool,
}

impl Code {
    /// `None` if there are no `checks`. Until it is [settled](Self::settled), its ways are as likely.
    fn new(checks: Checks, frame: Frame) -> Option<Self> {
        let reversed = frame.complements.map(|complements| checks.reversed(complements[0]));
        let share = (1.0 - CODE.breaker_share) / if reversed.is_some() { 2.0 } else { 1.0 };
        let way = |checks| Way { parity: Parity::new(checks, frame.bits, frame.outside), share };
        let ways = [&checks].into_iter().chain(&reversed).map(way).collect();
        let breakers = CODE.breaker_share;
        let faulty = CODE.faulty;
        let may_be_habit = Self::is_habit(&checks);
        (!checks.rows.is_empty()).then_some(Self {
            checks,
            frame,
            ways,
            breakers,
            faulty,
            may_be_habit,
            is_turned: false,
        })
    }

    /// Whether a pool is worth a search for a code, given its number of `strands` and their payload's `length`.
    pub fn may_show(strands: usize, length: usize) -> bool {
        strands > CODE.spare_witnesses && length <= CODE.longest
    }

    /// The code that `observations` of one file show, if any.
    pub fn found(observations: &[&CodeObservation], frame: Frame) -> Option<Self> {
        let length = commonest_length(observations.iter().map(|seen| seen.best().0))?;
        let payload = length.checked_sub(frame.outside[0] + frame.outside[1])?;
        if !Self::may_show(observations.len(), payload) {
            return None;
        }
        let witnesses =
            witnesses(observations.iter().map(|seen| seen.best()), length, frame, marker::orient);
        let size = payload * frame.bits;
        let witnesses =
            diverse(&witnesses, size + 1, |(word, _), bit| word[bit]).unwrap_or(witnesses);
        let evidence = Evidence::new(&witnesses, size);
        let whole = evidence.checks().filter(|checks| !checks.rows.is_empty());
        let code = Self::new(whole.unwrap_or_else(|| evidence.local_checks()), frame)?;
        code.borne_out(observations)
    }

    /// This code with the shares that `observations` under it show.
    pub fn settled(mut self, observations: &[&CodeObservation]) -> Self {
        let outcomes = || observations.iter().filter_map(|seen| seen.outcome.as_ref());
        let (count, sum) = (outcomes().count() as f64, |term: fn(&Outcome) -> f64| {
            outcomes().map(term).sum::<f64>()
        });
        // Each outcome was weighed under the share as it was, so that is refitted by expectation-maximisation.
        let odds = |share: f64| share / (1.0 - share);
        let assumed = odds(self.breakers);
        for _ in 0..CODE.breaker_rounds {
            let factor = odds(self.breakers) / assumed;
            let breaking = outcomes().map(|outcome| {
                factor * outcome.breaking() / (1.0 + (factor - 1.0) * outcome.breaking())
            });
            self.breakers = (breaking.sum::<f64>()
                + CODE.breaker_share * CODE.breaker_prior_weight)
                / count.max(CODE.breaker_prior_weight);
        }
        // One such cluster may as well be a strand that is nearly a codeword.
        self.faulty = (sum(|outcome| outcome.faulty) - 1.0).max(0.0) / count.max(1.0);
        self.with_ways([sum(|outcome| outcome.ways[0]), sum(|outcome| outcome.ways[1])])
    }

    /// This code, which no fewer strands break than an `earlier` one with some of its checks.
    pub fn succeeding(self, earlier: &Self) -> Self {
        let counts = [0, 1]
            .map(|way| self.ways.get(way).map_or(0.0, |way| way.share) / (1.0 - self.breakers));
        let breakers = self.breakers.max(earlier.breakers);
        let ways = self
            .ways
            .into_iter()
            .zip(counts)
            .map(|(way, share)| Way { share: share * (1.0 - breakers), ..way });
        Self { breakers, ways: ways.collect(), ..self }
    }

    /// This code, where `counts` are the strands that pass it each way. The commoner way comes first.
    fn with_ways(mut self, counts: [f64; 2]) -> Self {
        let all = counts[0] + counts[1];
        for (way, count) in self.ways.iter_mut().zip(counts).filter(|_| all > 0.0) {
            way.share =
                (1.0 - self.breakers) * (count + CODE.unseen_way) / (all + 2.0 * CODE.unseen_way);
        }
        if let Some(complements) = self.frame.complements.filter(|_| counts[1] > counts[0]) {
            self.checks = self.checks.reversed(complements[0]);
            self.ways.reverse();
            self.is_turned ^= true;
        }
        self
    }

    /// This code on strands that have these numbers of symbols `outside` it.
    pub(super) fn between(&self, outside: [usize; 2]) -> Self {
        let mut code = Self::new(self.checks.clone(), Frame { outside, ..self.frame })
            .unwrap_or_else(|| self.clone());
        code.ways.iter_mut().zip(&self.ways).for_each(|(new, old)| new.share = old.share);
        Self { breakers: self.breakers, faulty: self.faulty, is_turned: self.is_turned, ..code }
    }

    /// The length of the strands that are searched.
    pub fn length(&self) -> usize {
        self.ways[0].parity.length()
    }

    /// How many parity bits it has.
    pub fn checks(&self) -> usize {
        self.checks.rows.len()
    }

    /// How many of its checks take in a symbol outside a `stretch` of the strands that are searched.
    pub(super) fn checks_beyond(&self, stretch: &Range<usize>) -> usize {
        let is_beyond =
            |bit: usize| !stretch.contains(&(self.frame.outside[0] + bit / self.frame.bits));
        self.checks.rows.iter().filter(|row| self.checks.support(row).any(is_beyond)).count()
    }

    /// Whether it may be a mere habit of data that is not scrambled: all its checks are of a few bits, or
    /// such ones lie in each quarter of the payload. The strands that break it are then all but codewords.
    fn is_habit(checks: &Checks) -> bool {
        let is_sparse = |row: &&Word| CODE.sparse * checks.support(row).count() < checks.size;
        let mut quarters = [false; 4];
        let bits = checks.rows.iter().filter(is_sparse).flat_map(|row| checks.support(row).next());
        bits.for_each(|bit| quarters[4 * bit / checks.size] = true);
        quarters == [true; 4] || checks.rows.iter().all(|row| is_sparse(&row))
    }

    /// The stretches of the payload in which some check would show a substitution.
    #[cfg(feature = "pool")]
    pub fn covered(&self) -> Vec<Range<usize>> {
        let mut is_covered = vec![false; self.checks.size / self.frame.bits];
        let bits = self.checks.rows.iter().flat_map(|row| self.checks.support(row));
        bits.for_each(|bit| is_covered[bit / self.frame.bits] = true);
        let mut end = 0;
        let stretch = |alike: &[bool]| {
            end += alike.len();
            alike[0].then_some(end - alike.len()..end)
        };
        is_covered.chunk_by(PartialEq::eq).filter_map(stretch).collect()
    }

    /// If both `payloads` pass it and it tells them apart: how much likelier that is for two strands than
    /// for a strand and a faulty copy. Otherwise 0.
    #[cfg(feature = "pool")]
    pub fn distinctness(&self, payloads: [&[u8]; 2]) -> f64 {
        let passes = |payload: &&[u8]| payload.len() * self.frame.bits == self.checks.size;
        let Some(is_reversed) =
            payloads.iter().all(passes).then(|| self.way_of(payloads[0])).flatten()
        else {
            return 0.0;
        };
        let ([before, after], parity) =
            (self.frame.outside, &self.ways[usize::from(is_reversed)].parity);
        let [first, second] =
            payloads.map(|payload| [&vec![0; before][..], payload, &vec![0; after][..]].concat());
        f64::from(parity.passes(&second) && !fits(&parity.alike(&first), &second)) * parity.rarity()
    }

    /// Whether a payload passes it, and if so, whether only as its reverse complement.
    fn way_of(&self, payload: &[u8]) -> Option<bool> {
        let passes = |payload: &[u8]| self.checks.hold_for(&word_of(payload, self.frame.bits));
        let reversed =
            || self.frame.complements.map(|complements| reverse_complemented(payload, complements));
        if passes(payload) {
            Some(false)
        } else {
            reversed().filter(|other| passes(other)).map(|_| true)
        }
    }
}

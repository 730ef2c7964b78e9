//! Letting the caller's own check, such as a CRC, pick among a result's candidates.

use std::collections::BTreeMap;
use std::convert::Infallible;

use crate::reconstruction::{Reconstruction, Status};
use crate::seq::alphabet::Alphabet;
use crate::seq::complement::reverse_complement_text;

/// A subpool's strands run one way once those that passed that way reach 20 + 10 × those that passed the other.
const SETTLED: (u64, u64) = (20, 10);

/// Asks a check about each result's [candidates](crate::Decoder::with_candidates), best first,
/// until it takes one.
///
/// The strand that it takes is right unless the truth is further down and this one passed by
/// chance. How often a wrong one passes is learned from those that it has rejected so far.
///
/// ```
/// use tracerecon::{Acceptor, Alphabet, Channel, Decoder};
///
/// let reads = ["GATTACAGGCTTAACCGTATCGGAT", "GATTACAGGCTTCACCGTATCGGAT"];
/// let decoder = Decoder::new(Channel::generic(Alphabet::dna())).with_length(25).with_candidates(8);
/// let mut acceptor = Acceptor::new();
/// let result = acceptor.pick(decoder.decode(&reads)?, |strand| strand.contains("TTCAC"));
/// assert_eq!(result.sequence, reads[1]);
/// # Ok::<(), tracerecon::Error>(())
/// ```
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Acceptor {
    tries_both_ways: bool,
    /// By file: how many strands passed as they were written, and how many reverse-complemented.
    passed: BTreeMap<Option<usize>, [u64; 2]>,
    rejected: f64,
    passed_wrongly: f64,
}

impl Acceptor {
    /// An acceptor that checks strands as they are written.
    pub fn new() -> Self {
        Self::default()
    }

    /// One for strands of `ACGT` that may be written the wrong way round. It tries their reverse
    /// complements too, until the run has shown which way each file's strands pass.
    pub fn both_ways() -> Self {
        Self { tries_both_ways: true, ..Self::default() }
    }

    /// `result` with the first candidate that passes `check`, or else [rejected](Status::Rejected).
    pub fn pick(
        &mut self,
        result: Reconstruction,
        mut check: impl FnMut(&str) -> bool,
    ) -> Reconstruction {
        let Ok((result, _)) = self.try_pick(result, |strand| Ok::<_, Infallible>(check(strand)));
        result
    }

    /// Also whether it was reverse-complemented.
    pub(crate) fn try_pick<E>(
        &mut self,
        mut result: Reconstruction,
        mut check: impl FnMut(&str) -> Result<bool, E>,
    ) -> Result<(Reconstruction, bool), E> {
        if result.sequence.is_empty() {
            return Ok((result, false));
        }
        let alone = [(result.sequence.clone(), result.confidence.unwrap_or(0.0))];
        let listed = if result.candidates.is_empty() { &alone[..] } else { &result.candidates };
        let (ways, mut rest, mut taken) = (self.ways(result.file), 1.0, None);
        'listed: for (strand, chance) in listed {
            rest = (rest - chance).max(0.0);
            for &is_reversed in ways {
                let reversed = is_reversed.then(|| reverse_complement_text(strand.as_bytes()));
                if check(&String::from_utf8_lossy(
                    reversed.as_deref().unwrap_or(strand.as_bytes()),
                ))? {
                    taken = Some((strand.clone(), *chance, is_reversed));
                    break 'listed;
                }
            }
            self.rejected += 1.0;
        }
        let Some((strand, chance, is_reversed)) = taken else {
            let rejected =
                Reconstruction { confidence: Some(0.0), status: Status::Rejected, ..result };
            return Ok((rejected, false));
        };
        let leniency = (self.passed_wrongly + 1.0) / (self.passed_wrongly + self.rejected + 2.0);
        // If the reads are in doubt as a whole, so is the rest of the probability.
        let is_doubted = !matches!(result.status, Status::Ok | Status::LowConfidence);
        let confidence =
            if is_doubted || chance == 0.0 { chance } else { chance / (chance + leniency * rest) };
        self.passed_wrongly += 1.0 - confidence;
        self.passed.entry(result.file).or_default()[usize::from(is_reversed)] += 1;
        result.log_likelihood = result.log_likelihood.filter(|_| strand == result.sequence);
        result.status = if is_doubted { result.status } else { Status::of_confidence(confidence) };
        (result.sequence, result.confidence) = (strand, Some(confidence));
        if is_reversed {
            result.reverse_complement(&Alphabet::dna());
        }
        Ok((result, is_reversed))
    }

    /// For each way to try a strand of `file`, likeliest first: whether it is the reverse complement.
    fn ways(&self, file: Option<usize>) -> &'static [bool] {
        let [same, other] = self.passed.get(&file).copied().unwrap_or_default();
        let leads = |more: u64, fewer: u64| more >= SETTLED.0 + SETTLED.1 * fewer;
        match () {
            _ if !self.tries_both_ways || leads(same, other) => &[false],
            _ if leads(other, same) => &[true],
            _ if other > same => &[true, false],
            _ => &[false, true],
        }
    }
}

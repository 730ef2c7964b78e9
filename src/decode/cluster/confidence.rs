//! The one place where a confidence and a status are worked out.
//!
//! A search gives the probability of its answer, were all its assumptions true. Each [`Doubt`] is an
//! assumption that may not be, and the confidence is the product of all their probabilities.

use super::length::OtherLength;
use crate::decode::parameters::DECODE;
use crate::model::channel::Channel;
use crate::reconstruction::Status;

/// What may be wrong with an answer, besides what its search has weighed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Doubt {
    /// Its reads may share an error, which then looks like the strand. These are the odds.
    SharedError(f64),
    /// The run's controls have shown that only this share of what the model says of such answers holds.
    Controls(f64),
    /// Its reads show another length than the one that was given or inferred, and the answer has that one.
    Length { shown: OtherLength, is_given: bool },
    /// The answer has the length that its reads show, which this share of the pool's strands have. By the odds
    /// `unshown`, they all share an indel instead.
    OwnLength { shown: OtherLength, share: f64, unshown: f64 },
    /// No strand of its file has its length, and so it is one only with this probability.
    OddLength(f64),
    /// Only this share of the reads are of it.
    Mixture(f64),
    /// Its pieces do not reach one of its ends.
    Partial,
    /// The channel cannot have made its reads from any strand.
    Unexplained,
    /// It rests on something with this probability: its primers, or its being no faulty copy of another.
    Premise(f64),
}

impl Doubt {
    /// The doubt for `reads` reads of a strand of `length`. A pore has sites that it misreads again and again.
    pub(super) fn of_sequencing(channel: &Channel, reads: usize, length: usize) -> Self {
        let errors = channel.rates().total() * length as f64;
        Self::SharedError(
            DECODE.hot_site_share
                * channel.sharing()
                * errors
                * DECODE.hot_site_rate.powf(reads as f64),
        )
    }

    /// The odds that it gives an error of all the reads. Beyond even odds, that is no single error
    /// that a code could mend.
    pub(super) fn shared_odds(&self) -> f64 {
        match *self {
            Self::SharedError(odds) => odds.min(1.0),
            Self::Controls(share) => (share.recip() - 1.0).min(1.0),
            _ => 0.0,
        }
    }

    /// Whether it is that the reads show another length than the known one.
    pub(super) fn is_of_length(&self) -> bool {
        matches!(self, Self::Length { .. } | Self::OwnLength { .. })
    }

    /// The probability that the answer survives it, and the status that it gives.
    fn weigh(self) -> (f64, Option<Status>) {
        let faulty = DECODE.faulty_molecules;
        match self {
            Self::SharedError(odds) => (1.0 / (1.0 + odds), None),
            Self::Length { shown: OtherLength::Shortened, .. } => (DECODE.shortened_mended, None),
            Self::Length { is_given: false, .. } => (1.0, None),
            Self::Length { shown, .. } => {
                (shown.odds() / (shown.odds() + faulty), Some(Status::LengthMismatch))
            }
            Self::OwnLength { shown, share, unshown } => {
                (share.max(faulty) / (share.max(faulty) + faulty + unshown + shown.odds()), None)
            }
            Self::OddLength(probability) => (probability, Some(Status::LengthMismatch)),
            Self::Mixture(share) => (share, Some(Status::Mixed)),
            Self::Partial => (0.0, Some(Status::Partial)),
            Self::Unexplained => (0.0, Some(Status::Unexplained)),
            Self::Premise(probability) | Self::Controls(probability) => (probability, None),
        }
    }
}

/// What a code puts on the odds that some reads are of a strand.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "pool"), expect(dead_code))]
pub(crate) struct Support {
    /// Against their being of nothing.
    pub factor: f64,
    /// The share of a strand's faulty copies that pass the code too.
    pub unseen: f64,
}

impl Support {
    pub const NONE: Self = Self { factor: 1.0, unseen: 0.0 };

    /// What it makes of the `probability` of a strand. Unless the reads `may_be_copy` of another, the
    /// rest is that they are of nothing.
    #[cfg(feature = "pool")]
    pub fn applied(self, probability: f64, may_be_copy: bool) -> f64 {
        let factor = self.factor
            / (1.0 + (self.factor - 1.0).max(0.0) * self.unseen * f64::from(may_be_copy));
        let strand = probability * factor;
        if factor == 1.0 {
            probability
        } else {
            strand / (strand + (1.0 - probability)).max(f64::MIN_POSITIVE)
        }
    }
}

/// The factor that `doubts` put on every candidate's probability, and the status of an answer that
/// the search gave this `probability`.
pub(in crate::decode) fn judge(probability: f64, doubts: &[Doubt]) -> (f64, Status) {
    let factor: f64 = doubts.iter().map(|doubt| doubt.weigh().0).product();
    let gravest = [Status::Unexplained, Status::Partial, Status::Mixed, Status::LengthMismatch];
    let objection = gravest
        .into_iter()
        .find(|&status| doubts.iter().any(|doubt| doubt.weigh().1 == Some(status)));
    (factor, objection.unwrap_or(Status::of_confidence(factor * probability)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;

    #[test]
    fn doubts_multiply_and_may_lower_the_status() {
        assert_eq!(judge(0.9, &[]), (1.0, Status::Ok));
        assert_eq!(
            judge(0.9, &[Doubt::Premise(0.5), Doubt::SharedError(1.0)]),
            (0.25, Status::LowConfidence)
        );
    }

    #[test]
    fn the_gravest_objection_gives_the_status() {
        let doubts = [Doubt::OddLength(1.0), Doubt::Mixture(0.6), Doubt::Unexplained];
        let statuses = [1, 2, 3].map(|count| judge(1.0, &doubts[..count]).1);
        assert_eq!(statuses, [Status::LengthMismatch, Status::Mixed, Status::Unexplained]);
    }

    #[test]
    fn only_a_given_length_can_be_a_mismatch() {
        let judged = |is_given| {
            judge(1.0, &[Doubt::Length { shown: OtherLength::Contradicts(1e-8), is_given }])
        };
        assert_eq!(judged(false), (1.0, Status::Ok));
        assert!(matches!(judged(true), (..0.001, Status::LengthMismatch)));
    }

    #[test]
    fn more_reads_are_less_likely_to_share_an_error() {
        let factor =
            |channel: &Channel, reads| judge(1.0, &[Doubt::of_sequencing(channel, reads, 110)]).0;
        let pore = channel(0.02).with_dependence(0.1);
        assert!(factor(&pore, 3) < factor(&pore, 10) && factor(&pore, 10) < 1.0);
        assert_eq!(factor(&channel(0.02), 3), 1.0);
    }
}

//! The length of one cluster's strand: the one to look for, and whether its reads overrule it.

use std::cmp::Reverse;

use super::shared::LengthOdds;
use crate::decode::parameters::DECODE;
use crate::decode::search::{Target, longest_read};
use crate::error::{Error, Result};
use crate::limits::MAX_LENGTH;
use crate::median::median;
use crate::model::channel::Channel;
use crate::seq::edits::{Change, Edit};
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;

/// What to look for in `reads`, or `None` if they hold no symbols. Those that cannot count are dropped.
pub(super) fn target(
    reads: &mut Vec<Read>,
    known: Option<usize>,
    channel: &Channel,
) -> Result<Option<Target>> {
    let mut lengths = Vec::from_iter(reads.iter().map(Read::len).filter(|&length| length > 0));
    lengths.sort_unstable();
    let (Some(&shortest), Some(&longest)) = (lengths.first(), lengths.last()) else {
        return Ok(None);
    };
    let only_deletes = channel.only_deletes();
    // Of two middle reads the shorter is taken.
    let usual = || median(lengths.iter().map(Reverse)).map_or(longest, |Reverse(&length)| length);
    let length = known.unwrap_or_else(|| if only_deletes { longest } else { usual() });
    if length > MAX_LENGTH {
        return Err(Error::Unexplained(format!(
            "the reads have about {length} symbols, over the limit of {MAX_LENGTH} on a strand"
        )));
    }
    let is_strict = only_deletes || length < DECODE.shortest_triaged;
    if channel.rates().insertion == 0.0 && is_strict && known.is_some() && longest > length {
        let index = reads.iter().take_while(|read| read.len() < longest).count();
        return Err(Error::trace_too_long(index, longest, length));
    }
    if !only_deletes {
        if !is_within_reach(reads, length) {
            return Err(Error::Unexplained(format!(
                "reads of {shortest} to {longest} symbols cannot come from a strand of length {length}"
            )));
        }
        reads.retain(
            |read| if is_strict { read.len() <= longest_read(length) } else { read.len() > 0 },
        );
    }
    Ok(Some(Target { length, knows_length: known.is_some(), is_strict }))
}

/// Whether some of `reads` can have come from a strand of `length`.
pub(in crate::decode) fn is_within_reach(reads: &[Read], length: usize) -> bool {
    let lengths = || reads.iter().map(Read::len).filter(|&size| size > 0);
    lengths().min().is_none_or(|shortest| shortest <= longest_read(length))
        && lengths().max().is_none_or(|longest| length <= longest_read(2 * longest))
}

/// Whether errors hardly ever make such a `difference` between two lengths of about `length`.
pub(in crate::decode) fn is_far(difference: usize, length: usize) -> bool {
    difference > DECODE.scattered + length.isqrt() / 2
}

/// Why reads clearly show another length than the known one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum OtherLength {
    /// They contradict it, and leave it these odds.
    Contradicts(f64),
    /// Most of them may have shortened a long homopolymer.
    Shortened,
}

impl OtherLength {
    /// The other length of `pileup`, whose reads leave the known length these `odds`, if there is one.
    pub(super) fn of(pileup: &Pileup, odds: LengthOdds, target: Target) -> Option<Self> {
        let length = target.known_length().filter(|&length| length != pileup.draft.len())?;
        if pileup.aligned().count() < DECODE.least_overruling
            || odds.by_channel >= DECODE.contradicted_length
        {
            return None;
        }
        let lengthens = |&(edit, votes): &(Edit, u64)| {
            matches!(edit.change, Change::Insert(_))
                && edit.places(&pileup.draft).len() > DECODE.long_homopolymer
                && votes >= (pileup.voters() / DECODE.rarest_unshortened).max(2)
        };
        let lost = length.saturating_sub(pileup.draft.len());
        let is_shortened =
            (1..=DECODE.most_shortening).contains(&lost) && pileup.votes.iter().any(lengthens);
        let odds = odds.by_channel + odds.mended;
        if is_shortened {
            Some(Self::Shortened)
        } else {
            (odds < DECODE.contradicted_length).then_some(Self::Contradicts(odds))
        }
    }

    /// The odds that the strand has the known length even so.
    pub(super) fn odds(self) -> f64 {
        match self {
            Self::Contradicts(odds) => odds,
            Self::Shortened => DECODE.shortened_odds,
        }
    }

    /// Whether it overrules a length that only this `share` of the pool's strands lack. Until the pool
    /// has shown other lengths, only reads beyond all doubt do.
    pub(super) fn overrules(self, share: f64) -> bool {
        self.odds() < share + DECODE.beyond_doubt
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;
    use crate::decode::search::Windows;

    fn shown(texts: &[String], length: usize) -> Option<OtherLength> {
        let (model, reads) = (Model::new(0.01), reads(texts));
        let (problem, pileup) = (model.problem(length), pileup(&texts[0], &reads));
        let windows = Windows::of(problem, &pileup, None).unwrap().unwrap();
        let odds = LengthOdds {
            by_channel: windows.paths.length_probability(),
            mended: 0.0,
            elsewhere: 0.0,
        };
        OtherLength::of(&pileup, odds, problem.target)
    }

    #[test]
    fn an_unknown_length_is_guessed_as_the_median_reads() {
        let mut reads = reads(&[30, 0, 41, 40].map(|length| random_strand(length, 0)));
        let guess = target(&mut reads, None, &channel(0.01)).unwrap().unwrap();
        assert_eq!((guess.length, guess.knows_length, reads.len()), (40, false, 3));
    }

    #[test]
    fn reads_far_from_the_length_are_refused() {
        let refusal = target(&mut reads(&[STRAND]), Some(500), &channel(0.01)).unwrap_err();
        assert!(refusal.to_string().contains("cannot come from a strand of length 500"));
    }

    #[test]
    fn many_reads_contradict_a_length_and_three_never_do() {
        assert!(matches!(
            shown(&vec![STRAND.to_owned(); 8], 26),
            Some(OtherLength::Contradicts(_))
        ));
        assert_eq!(shown(&vec![STRAND.to_owned(); 3], 26), None);
        assert_eq!(shown(&vec![STRAND.to_owned(); 8], 25), None);
    }

    #[test]
    fn a_long_homopolymer_that_some_reads_keep_may_be_shortened() {
        let with = |count: usize| spliced(STRAND, 10, 0, &"A".repeat(count));
        let reads = [vec![with(6); 17], vec![with(7); 3]].concat();
        assert_eq!(shown(&reads, 32), Some(OtherLength::Shortened));
    }
}

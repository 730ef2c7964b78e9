//! Telling from their names, and their bases, whether records are the two mates of a pair.

use crate::io::record::Record;
use crate::seq::edits::Aligner;

/// The first 64 records show how a file is laid out.
pub(super) const HEAD: usize = 64;

/// The spot and the read's number in an archive's name such as `SRR1.7.3`. Index reads take numbers too, so mates may be 1 and 3.
fn archived(name: &[u8]) -> Option<(&[u8], u8)> {
    match name {
        [spot @ .., b'.', read @ b'1'..=b'4']
            if spot.contains(&b'.') && spot.last()?.is_ascii_digit() =>
        {
            Some((spot, *read))
        }
        _ => None,
    }
}

/// Whether two names are the same, but for a mark of the mate such as `/1`, `.1` or `_R1`.
pub(super) fn are_named_as_mates(first: &Record, second: &Record) -> bool {
    match (first.pair().0, second.pair().0) {
        (one, other) if one == other => true,
        (one, other)
            if archived(one).zip(archived(other)).is_some_and(|(one, other)| one.0 == other.0) =>
        {
            true
        }
        ([stem @ .., b'1'], [same @ .., b'2']) | ([stem @ .., b'2'], [same @ .., b'1']) => {
            // In `spot7_1`, the last number is the mate's; in `read_1`, the read's.
            stem == same && matches!(stem, [.., b'/' | b'R'] | [.., b'0'..=b'9', b'_'])
        }
        _ => false,
    }
}

/// How the names of a file tell the mates that follow each other.
#[derive(Clone, Copy, PartialEq, Debug, serde::Serialize, serde::Deserialize)]
pub(in crate::io) enum Naming {
    /// Each says which mate it is, if it is one.
    Marked,
    Alike,
    /// They end in 1 and 2, or in an archive's two numbers.
    Numbered,
}

impl Naming {
    /// The naming of the file that starts with `head`. It takes most of those records to be in pairs.
    pub fn of(head: &[Record]) -> Self {
        let fits = |naming: &Self| {
            let runs = || head.chunk_by(|first, second| naming.pairs(first, second));
            let pairs =
                Vec::from_iter(runs().filter(|run| run.len() == 2).map(|run| (&run[0], &run[1])));
            // Two reads that end in 1 and 2 may just be counted.
            let least = (head.len() / 4).max(usize::from(*naming == Self::Numbered));
            pairs.len() > least && runs().all(|run| run.len() <= 2) && run_apart(&pairs)
        };
        [Self::Alike, Self::Numbered].into_iter().find(fits).unwrap_or(Self::Marked)
    }

    /// Whether `second`, which follows `first`, is its mate.
    pub fn pairs(self, first: &Record, second: &Record) -> bool {
        let ((one, our_mate), (other, their_mate)) = (first.pair(), second.pair());
        match self {
            _ if our_mate.is_some() && their_mate.is_some() => {
                one == other && our_mate != their_mate
            }
            Self::Marked => false,
            Self::Alike => one == other,
            Self::Numbered => {
                matches!((one, other), ([stem @ .., mark, b'1'], [same @ .., also, b'2']) if (stem, mark) == (same, also) && !mark.is_ascii_digit())
                    || archived(one)
                        .zip(archived(other))
                        .is_some_and(|(one, other)| one.0 == other.0 && one.1 < other.1)
            }
        }
    }
}

/// What the name of `record` has in common with its mate's.
pub(super) fn shared_name(record: &Record) -> &[u8] {
    let (name, mate) = record.pair();
    // Where the comment marks the mates, the last number is the mate's only if they agree.
    archived(name)
        .filter(|&(_, read)| mate.is_none_or(|mate| read == b'0' + mate))
        .map_or(name, |(spot, _)| spot)
}

/// Whether the first records of two files, side by side, are pairs.
pub(in crate::io) fn are_mates(pairs: &[(&Record, &Record)]) -> bool {
    let is_pair = |&(first, second): &(&Record, &Record)| {
        are_named_as_mates(first, second)
            && first.pair().1.is_none_or(|mate| Some(mate) != second.pair().1)
    };
    pairs.first().is_some_and(is_pair) && run_apart(pairs)
}

/// Whether `pairs` can be mates, which run opposite ways. Two reads of a strand that are only named
/// alike often run the same way, and so are alike.
fn run_apart(pairs: &[(&Record, &Record)]) -> bool {
    /// Enough bases to get past a primer that both ends have.
    const COMPARED: usize = 200;
    let mut aligner = Aligner::default();
    let mut are_alike = |pair: &&(&Record, &Record)| {
        let [first, second] = [pair.0, pair.1].map(|record| {
            record.sequence[..record.sequence.len().min(COMPARED)].to_ascii_uppercase()
        });
        // Dark reads are alike whatever they are of.
        let is_dark = 2 * first.iter().filter(|base| b"GN".contains(base)).count() > first.len();
        !is_dark
            && first.is_ascii()
            && second.is_ascii()
            && aligner.distance(&first, &second, first.len() / 4).is_some()
    };
    4 * pairs.iter().filter(|pair| are_alike(pair)).count() <= pairs.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether records with these headers, and unrelated bases, are interleaved.
    fn interleaved(headers: &[&str]) -> bool {
        let record = |(header, bases): (&&str, &str)| Record {
            header: header.as_bytes().to_vec(),
            sequence: bases.as_bytes().to_vec(),
            ..Record::default()
        };
        let head = Vec::from_iter(
            headers.iter().zip(["ACCATTAC", "TTCACCCA"].into_iter().cycle()).map(record),
        );
        head.chunks(2).all(|pair| Naming::of(&head).pairs(&pair[0], &pair[1]))
    }

    #[test]
    fn each_archive_names_its_mates_in_its_own_way() {
        assert!(interleaved(&["SRR1.1 1 length=8", "SRR1.1 1 length=8", "SRR1.2 2", "SRR1.2 2"]));
        assert!(interleaved(&["r1", "r1", "r2", "r2"]));
        assert!(interleaved(&["SRR1.1.1", "SRR1.1.2", "SRR1.2.1", "SRR1.2.2"]));
        assert!(interleaved(&["SRR1.1.2", "SRR1.1.4", "SRR1.2.2", "SRR1.2.4"]));
        assert!(interleaved(&["ERR1.1 1/1", "ERR1.1 1/2", "ERR1.2 2/1", "ERR1.2 2/2"]));
        assert!(interleaved(&["V3L1C1R10/1", "V3L1C1R10/2", "V3L1C1R11/1", "V3L1C1R11/2"]));
    }

    #[test]
    fn reads_that_are_numbered_or_all_named_alike_are_no_pairs() {
        assert!(!interleaved(&["SRR1.1", "SRR1.2", "SRR1.3", "SRR1.4"]));
        assert!(!interleaved(&["read.1", "read.2"]));
        assert!(!interleaved(&["read"; 4]));
    }
}

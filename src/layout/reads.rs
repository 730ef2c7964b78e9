//! From a read of a raw run, or a pair, to the strands that it holds.

use std::ops::Range;

use super::adapters::is_blank;
use super::cutter::Piece;
use super::description::{File, Kind, Rest};
use super::mates::merged;
use super::parameters::LAYOUT;
use super::reach::{Oriented, bounded};
use super::{Insert, Library};
use crate::seq::alphabet::UNCALLED;
use crate::seq::edits::Aligner;
use crate::seq::trace::Read;

/// Why a read gives no strand.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Refusal {
    NoPrimers,
    NoPayload,
    Fragment,
    Unmerged,
}

impl Library {
    /// The strands in a `read`, or in a pair. There is at least one.
    pub fn cut(
        &self,
        read: Read,
        mate: Option<Read>,
        aligner: &mut Aligner,
    ) -> Result<Vec<Insert>, Refusal> {
        let Some(mut mate) = mate else { return self.cut_one(read) };
        if self.layout.turns_mate {
            mate.reverse_complement(self.order.complements);
        }
        if let Some(merged) = merged(&read, &mate, aligner) {
            return self.cut_one(merged);
        }
        // A mate that has both primers needs no other.
        let is_whole = |insert: &Insert| {
            !insert.is_partial
                && insert.file.is_some_and(|file| self.layout.files[file].primers.are_two())
        };
        let inserts = [read, mate].into_iter().flat_map(|read| self.cut_one(read)).flatten();
        Some(Vec::from_iter(inserts.filter(is_whole)))
            .filter(|inserts| !inserts.is_empty())
            .ok_or(Refusal::Unmerged)
    }

    fn cut_one(&self, read: Read) -> Result<Vec<Insert>, Refusal> {
        let pieces = self.layout.pieces(&read.codes, self.orients);
        if !pieces.is_empty() {
            each(pieces, read, |piece, read| self.strand(piece, read))
        } else if is_blank(&read.codes) {
            Err(Refusal::NoPayload)
        } else {
            each(self.layout.inserts(&read.codes), read, |insert, read| {
                self.without_primers(insert, read)
            })
        }
    }

    fn without_primers(&self, insert: Range<usize>, mut read: Read) -> Result<Insert, Refusal> {
        read.crop(insert);
        check_payload(&read.codes, 0)?;
        if self.layout.rest == Rest::Foreign || self.layout.foreign.has(&read.codes) {
            Err(Refusal::NoPrimers)
        } else {
            Ok(self.cored(Insert::plain(read)))
        }
    }

    fn strand(&self, mut piece: Piece, read: Read) -> Result<Insert, Refusal> {
        let file @ File { usual, payload, kind, .. } = &self.layout.files[piece.file];
        match kind {
            Kind::Unwanted => return Err(Refusal::NoPrimers),
            Kind::Anchors => return self.anchored(piece, read, file),
            Kind::Wanted => {}
        }
        if !piece.is_whole && piece.payload.len() > *payload {
            // The other primer is there, but garbled.
            if piece.span.end == piece.payload.end {
                (piece.span.end, piece.payload.end) =
                    (piece.payload.start + payload, piece.payload.start + payload);
            } else {
                (piece.span.start, piece.payload.start) =
                    (piece.payload.end - payload, piece.payload.end - payload);
            }
        }
        let insert = Insert::of(&piece, read, self.order.complements);
        let shortest = if piece.is_whole { file.shortest() } else { 0 };
        check_payload(&insert.read.codes[insert.payload.clone()], shortest)?;
        if insert.is_partial && insert.payload.len() < usual.start {
            Err(Refusal::Fragment)
        } else {
            Ok(self.cored(insert))
        }
    }

    /// `insert` with only its likely strand as the payload, where no primer bounds that.
    fn cored(&self, mut insert: Insert) -> Insert {
        if let Some(reach) = &self.layout.reach {
            let (length, mut core) = (insert.read.len(), reach.core(insert.read.len()));
            if insert.read.is_reversed {
                core = length - core.end..length - core.start;
            }
            insert.payload = bounded(insert.payload, core, self.primer_sizes(insert.file));
        }
        insert
    }

    /// Whether the payloads of a strand's reads are to be [trimmed](Self::trim).
    pub fn has_ragged_ends(&self) -> bool {
        self.layout.reach.is_some() && self.primer_sizes(Some(0)).contains(&0)
    }

    /// Makes the payload of each of `reads`, which run one way, end where their strand does. Returns the
    /// bases of the strand that each lacks, before and after.
    pub fn trim(&self, reads: &mut [(Oriented, &mut Range<usize>)]) -> Vec<[Vec<u8>; 2]> {
        let oriented = Vec::from_iter(reads.iter().map(|(read, _)| *read));
        let extent = self.layout.reach.as_ref().and_then(|reach| reach.extent(&oriented, false));
        let sizes = self.primer_sizes(Some(0));
        let trim = |(index, ((codes, _), payload)): (usize, &mut (Oriented, &mut Range<usize>))| {
            let (consensus, (span, [before, after])) = extent
                .as_ref()
                .and_then(|extent| Some((&extent.consensus, extent.span(index, codes.len())?)))?;
            **payload = bounded(payload.clone(), span, sizes);
            let [before, after] =
                [before * usize::from(sizes[0] == 0), after * usize::from(sizes[1] == 0)];
            Some([consensus[..before].to_vec(), consensus[consensus.len() - after..].to_vec()])
        };
        reads.iter_mut().enumerate().map(trim).map(Option::unwrap_or_default).collect()
    }

    /// A read that has the ends of one of a run's few strands. It keeps its orientation.
    fn anchored(&self, piece: Piece, mut read: Read, file: &File) -> Result<Insert, Refusal> {
        if piece.is_whole {
            check_payload(
                &read.codes[piece.as_read(piece.payload.clone(), read.len())],
                file.shortest(),
            )?;
            read.crop(piece.as_read(piece.span.clone(), read.len()));
            return Ok(Insert::plain(read));
        }
        // Another strand may end as this one does, or overlap it.
        read.crop(
            self.layout.inserts(&read.codes).into_iter().max_by_key(Range::len).unwrap_or(0..0),
        );
        check_payload(&read.codes, 0)?;
        if read.len() < file.usual.start + file.primers.size() {
            return Err(Refusal::Fragment);
        }
        Ok(Insert { is_partial: file.is_shared, ..Insert::plain(read) })
    }
}

impl File {
    /// A shorter payload is a dimer's: two primers that were copied onto each other.
    fn shortest(&self) -> usize {
        (self.payload / 4).min(self.primers.size())
    }
}

/// What `cut` makes of each of the `parts` of `read`, or why it makes nothing of the first.
fn each<T>(
    mut parts: Vec<T>,
    read: Read,
    cut: impl Fn(T, Read) -> Result<Insert, Refusal>,
) -> Result<Vec<Insert>, Refusal> {
    if let Some(only) = (parts.len() == 1).then(|| parts.pop()).flatten() {
        return cut(only, read).map(|insert| vec![insert]);
    }
    let (mut inserts, mut refusal) = (Vec::new(), None);
    for part in parts {
        match cut(part, read.clone()) {
            Ok(insert) => inserts.push(insert),
            Err(cause) => refusal = refusal.or(Some(cause)),
        }
    }
    if inserts.is_empty() { Err(refusal.unwrap_or(Refusal::NoPayload)) } else { Ok(inserts) }
}

/// Fails if `payload` is next to nothing, as a dimer's is, or mostly uncalled.
fn check_payload(payload: &[u8], shortest: usize) -> Result<(), Refusal> {
    // Counts in bytes vectorise.
    let count = |codes: &[u8]| codes.iter().map(|&code| u8::from(code != UNCALLED)).sum::<u8>();
    let called: usize = payload.chunks(u8::MAX.into()).map(|codes| usize::from(count(codes))).sum();
    if called < LAYOUT.shortest_payload.max(shortest).max(payload.len() / 2) {
        Err(Refusal::NoPayload)
    } else {
        Ok(())
    }
}

//! The first stage: from reads as they were sequenced to oriented, distinct members.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::mates;
use super::member::{Member, is_after_its_complement};
use super::spool::Parcels;
use super::summary::{Discards, Fate};
use super::wire::{self, Qualities};
use crate::alphabet::{Alphabet, UNCALLED};
use crate::decode::Ends;
use crate::edits::Aligner;
use crate::error::Result;
use crate::trace::{Read, Scored};

/// Fewer called bases than this are no payload.
const SHORTEST_PAYLOAD: usize = 10;

/// A read, or a pair, as it was sequenced.
#[derive(Serialize, Deserialize)]
pub(super) struct Raw {
    #[serde(with = "packed")]
    pub read: Read,
    #[serde(with = "packed_mate")]
    pub mate: Option<Read>,
}

#[derive(Serialize)]
struct Packing<'a>(#[serde(with = "wire::bases")] &'a [u8], Qualities, u32);
#[derive(Deserialize)]
struct Packed(#[serde(with = "wire::bases")] Vec<u8>, Qualities, u32);

impl<'a> From<&'a Read> for Packing<'a> {
    fn from(read: &'a Read) -> Self {
        Self(&read.codes, Qualities::pack(&read.qualities), read.copies)
    }
}

impl From<Packed> for Read {
    fn from(Packed(codes, qualities, copies): Packed) -> Self {
        Self { qualities: qualities.unpack(), copies, ..Self::new(codes) }
    }
}

mod packed {
    use super::*;

    pub fn serialize<S: Serializer>(read: &Read, serializer: S) -> Result<S::Ok, S::Error> {
        Packing::from(read).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Read, D::Error> {
        Packed::deserialize(deserializer).map(Read::from)
    }
}

mod packed_mate {
    use super::*;

    pub fn serialize<S: Serializer>(mate: &Option<Read>, serializer: S) -> Result<S::Ok, S::Error> {
        mate.as_ref().map(Packing::from).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<Read>, D::Error> {
        Ok(Option::<Packed>::deserialize(deserializer)?.map(Read::from))
    }
}

impl Raw {
    pub fn hash(&self) -> u64 {
        self.mate
            .iter()
            .chain([&self.read])
            .fold(0, |seed, read| xxh3_64_with_seed(&read.codes, seed))
    }

    pub fn without_qualities(self) -> Self {
        Self { read: Read::new(self.read.codes), mate: self.mate.map(|mate| Read::new(mate.codes)) }
    }

    /// The one read that it is, unless it is a pair whose mates do not overlap.
    pub fn merged(self, alphabet: &Alphabet, aligner: &mut Aligner) -> Option<Read> {
        let Some(mate) = self.mate else { return Some(self.read) };
        let [first, second] = [&self.read, &mate].map(spelled);
        let (bases, qualities) = mates::merge(
            (first.0.as_bytes(), first.1.as_bytes()),
            (second.0.as_bytes(), second.1.as_bytes()),
            aligner,
        )?;
        let read = if qualities.is_empty() {
            Read::encode(alphabet, &bases)
        } else {
            Read::encode(alphabet, &Scored(bases, qualities))
        };
        Some(Read { copies: self.read.copies, ..read.ok()? })
    }
}

/// `read` as text.
pub(super) fn spelled(read: &Read) -> Scored<String> {
    let base = |&code: &u8| char::from(*b"ACGT".get(usize::from(code)).unwrap_or(&b'N'));
    Scored(
        read.codes.iter().map(base).collect(),
        read.qualities.iter().map(|&score| char::from(score + b'!')).collect(),
    )
}

/// What every task of the stage knows.
#[derive(Serialize, Deserialize)]
pub(crate) struct Preparer {
    pub(super) ends: Option<Ends>,
    /// Whether reads without the ends are set aside.
    pub(super) needs_ends: bool,
    /// Whether a read may have to be turned to match another, since no ends orient it.
    pub(super) flips: bool,
    /// Longer payloads are of no strand.
    pub(super) longest: usize,
    pub(super) buckets: usize,
    pub(super) tracks_reads: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Prepared {
    /// Members, by the hash of their payload.
    pub members: Parcels,
    pub discards: Discards,
}

impl Preparer {
    pub(super) fn run(&self, block: &[u8]) -> Result<Prepared> {
        let (alphabet, mut aligner) = (Alphabet::dna(), Aligner::default());
        let (mut members, mut discards) = (Vec::new(), Discards::default());
        for (number, raw) in wire::decode_all::<(u64, Raw)>(block)? {
            let (copies, number) = (raw.read.copies, self.tracks_reads.then_some(number));
            match raw
                .merged(&alphabet, &mut aligner)
                .ok_or(Fate::Unmerged)
                .and_then(|read| self.member(read, number))
            {
                Ok(member) => members.push(member),
                Err(fate) => discards.add(fate, copies.into(), number),
            }
        }
        let mut parcels = Parcels::default();
        for member in Member::collapse(members) {
            parcels.add((member.hash() % self.buckets as u64) as usize, &member);
        }
        Ok(Prepared { members: parcels, discards })
    }

    pub(super) fn member(&self, mut read: Read, number: Option<u64>) -> Result<Member, Fate> {
        let layout = self.ends.as_ref().and_then(|ends| ends.orient(&mut read));
        let (is_bare, mut payload) = (self.ends.is_some() && layout.is_none(), 0..read.len());
        if let Some(layout) = &layout {
            let span = layout.span();
            payload = layout.payload.start - span.start..layout.payload.end - span.start;
            read.crop(span);
        }
        let called = read.codes[payload.clone()].iter().filter(|&&code| code != UNCALLED).count();
        if is_bare && self.needs_ends {
            return Err(Fate::NoPrimers);
        } else if called < SHORTEST_PAYLOAD.max(payload.len() / 2) {
            return Err(Fate::NoPayload);
        } else if payload.len() > self.longest {
            return Err(Fate::Stray);
        }
        let is_reversed = layout.is_some_and(|layout| layout.is_reversed);
        let mut member = Member::new(read, payload, is_bare, is_reversed, number);
        if self.flips && is_after_its_complement(member.payload()) {
            member.flip();
        }
        Ok(member)
    }
}

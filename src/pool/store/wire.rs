//! Values as bytes, for a temporary file or for a worker that runs the same version.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_bytes::ByteBuf;

use crate::alphabet::UNCALLED;
use crate::error::{Error, Result};
use crate::trace::{QUALITY_LEVELS, Read};

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data serialises")
}

pub(crate) fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(damaged)
}

pub(crate) fn append(value: &impl Serialize, bytes: &mut Vec<u8>) {
    *bytes = postcard::to_extend(value, std::mem::take(bytes)).expect("plain data serialises");
}

/// The values that were [appended](append) to `bytes`.
pub(crate) fn values<'a, T: Deserialize<'a>>(
    mut bytes: &'a [u8],
) -> impl Iterator<Item = Result<T>> {
    std::iter::from_fn(move || {
        let all = Some(std::mem::take(&mut bytes)).filter(|all| !all.is_empty())?;
        Some(postcard::take_from_bytes(all).map_err(damaged).map(|(value, rest)| {
            bytes = rest;
            value
        }))
    })
}

pub(crate) fn decode_all<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<Vec<T>> {
    values(bytes).collect()
}

/// Appends `value` after its size.
pub(crate) fn append_whole(value: &impl Serialize, bytes: &mut Vec<u8>) {
    let start = bytes.len() + size_of::<u64>();
    bytes.resize(start, 0);
    append(value, bytes);
    let size = (bytes.len() - start) as u64;
    bytes[start - size_of::<u64>()..start].copy_from_slice(&size.to_le_bytes());
}

/// The bytes of each value that was [appended whole](append_whole).
pub(crate) fn wholes(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (size, rest) = bytes.split_first_chunk()?;
        let whole;
        (whole, bytes) = rest.split_at_checked(u64::from_le_bytes(*size) as usize)?;
        Some(whole)
    })
}

fn damaged(error: postcard::Error) -> Error {
    Error::InvalidArgument(format!("intermediate data are damaged: {error}"))
}

/// Bases at two bits each. Those that were not called are listed apart.
#[derive(Serialize, Deserialize)]
struct PackedBases {
    length: usize,
    quads: ByteBuf,
    uncalled: Vec<usize>,
}

/// For `#[serde(with)]` on the codes of DNA.
pub(crate) mod bases {
    use super::*;

    pub fn serialize<S: Serializer>(codes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        // One multiplication gathers the low two bits of four bytes.
        let quad = |codes: [u8; 4]| {
            ((u32::from_le_bytes(codes) & 0x0303_0303).wrapping_mul(0x0104_1040) >> 24) as u8
        };
        let (whole, rest) = codes.as_chunks();
        let last = std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0));
        let quads = whole.iter().copied().chain((!rest.is_empty()).then_some(last)).map(quad);
        let quads = ByteBuf::from(Vec::from_iter(quads));
        let has_uncalled = codes.contains(&UNCALLED);
        let uncalled =
            (0..if has_uncalled { codes.len() } else { 0 }).filter(|&at| codes[at] == UNCALLED);
        PackedBases { length: codes.len(), quads, uncalled: uncalled.collect() }
            .serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        let PackedBases { length, quads, uncalled } = PackedBases::deserialize(deserializer)?;
        let quads: Vec<[u8; 4]> =
            quads.iter().map(|quad| [0, 2, 4, 6].map(|shift| quad >> shift & 3)).collect();
        let mut codes = quads.into_flattened();
        codes.truncate(length);
        for at in uncalled {
            codes.get_mut(at).into_iter().for_each(|code| *code = UNCALLED);
        }
        Ok(codes)
    }
}

#[derive(Serialize)]
struct Packing<'a>(#[serde(with = "bases")] &'a [u8], Qualities, u32);
#[derive(Deserialize)]
struct Packed(#[serde(with = "bases")] Vec<u8>, Qualities, u32);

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

/// For `#[serde(with)]` on a read as it was sequenced.
pub(crate) mod read {
    use super::*;

    pub fn serialize<S: Serializer>(read: &Read, serializer: S) -> Result<S::Ok, S::Error> {
        Packing::from(read).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Read, D::Error> {
        Packed::deserialize(deserializer).map(Read::from)
    }
}

/// The same, on one that may be missing.
pub(crate) mod mate {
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

/// Phred scores, with a run as its score and then a byte, above any score, for its further length.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Qualities(ByteBuf);

impl Qualities {
    const RUN: u8 = QUALITY_LEVELS as u8;

    pub fn pack(scores: &[u8]) -> Self {
        let mut bytes = Vec::new();
        for run in scores
            .chunk_by(PartialEq::eq)
            .flat_map(|run| run.chunks(usize::from(u8::MAX - Self::RUN)))
        {
            bytes.push(run[0]);
            bytes.extend((run.len() > 1).then(|| Self::RUN + run.len() as u8 - 1));
        }
        Self(ByteBuf::from(bytes))
    }

    pub fn unpack(&self) -> Vec<u8> {
        let mut scores: Vec<u8> = Vec::with_capacity(self.0.len());
        for &byte in self.0.iter() {
            match (byte.checked_sub(Self::RUN), scores.last()) {
                (Some(more), Some(&score)) => {
                    scores.resize(scores.len() + usize::from(more), score)
                }
                _ => scores.push(byte),
            }
        }
        scores
    }

    pub fn hash(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(&self.0)
    }

    pub fn reverse(&mut self) {
        let mut scores = self.unpack();
        scores.reverse();
        *self = Self::pack(&scores);
    }
}

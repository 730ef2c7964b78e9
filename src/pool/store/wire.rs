//! Values as bytes, for a temporary file or for a worker that runs the same version.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::qualities::Qualities;
use crate::error::{Error, Result};
use crate::seq::alphabet::UNCALLED;
use crate::seq::trace::Read;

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

/// For `#[serde(with)]` on the codes of DNA: their number, two bits for each, and the places of any
/// that were not called.
pub(crate) mod bases {
    use serde_bytes::Bytes;

    use super::*;

    /// The most bases that are packed on the stack.
    const SHORT: usize = 512;

    pub fn serialize<S: Serializer>(codes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        let (mut short, mut long) = ([0; SHORT / 4], Vec::new());
        let quads = short.get_mut(..codes.len().div_ceil(4)).unwrap_or_else(|| {
            long.resize(codes.len().div_ceil(4), 0);
            &mut long
        });
        let quad = |codes: [u8; 4]| {
            let word = u32::from_le_bytes(codes) & 0x0303_0303;
            let pairs = word | word >> 6;
            (pairs | pairs >> 12) as u8
        };
        let (whole, rest) = codes.as_chunks();
        quads.iter_mut().zip(whole).for_each(|(packed, &codes)| *packed = quad(codes));
        if let Some(last) = quads.get_mut(whole.len()) {
            *last = rest.iter().rfold(0, |packed, code| packed << 2 | code & 3);
        }
        // A maximum vectorises; a search that can stop early does not.
        let has_uncalled = codes.iter().fold(0, |most, &code| code.max(most)) > 3;
        let uncalled =
            (0..if has_uncalled { codes.len() } else { 0 }).filter(|&at| codes[at] == UNCALLED);
        (codes.len(), Bytes::new(quads), Vec::from_iter(uncalled)).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        let (length, quads, uncalled) = <(usize, &[u8], Vec<usize>)>::deserialize(deserializer)?;
        let unpacked = |&quad: &u8| {
            let pairs = u32::from(quad) | u32::from(quad) << 12;
            ((pairs | pairs << 6) & 0x0303_0303).to_le_bytes()
        };
        let mut codes = Vec::from_iter(quads.iter().map(unpacked)).into_flattened();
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
        Self { qualities: qualities.each().next().unwrap_or_default(), copies, ..Self::new(codes) }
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

/// Like [`read`], on one that may be missing.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bases_of_any_length_come_back_with_their_uncalled_ones() {
        #[derive(Serialize, Deserialize)]
        struct Bases(#[serde(with = "bases")] Vec<u8>);

        let mut rng = fastrand::Rng::with_seed(1);
        for length in (0..20).chain(505..520) {
            let codes = Vec::from_iter((0..length).map(|_| [0, 1, 2, 3, UNCALLED][rng.usize(..5)]));
            assert_eq!(decode::<Bases>(&encode(&Bases(codes.clone()))).unwrap().0, codes);
        }
    }
}

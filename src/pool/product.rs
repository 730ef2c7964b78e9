//! What a run gives for each strand, and how that is stored until it is asked for.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::parameters::POOL;
use super::unique::UniqueRead;
use crate::error::{Result, require};
use crate::layout::{Insert, spelled};
use crate::marginals::Marginals;
use crate::reconstruction::Reconstruction;
use crate::seq::trace::Scored;

pub(crate) trait Product: Sized {
    const IS_DECODED: bool;
    type Stored: Serialize + DeserializeOwned;

    fn restore(stored: Self::Stored) -> Result<Self>;
}

/// A result, with only the rows of its posteriors that are in doubt.
#[derive(Serialize, Deserialize)]
pub(crate) struct StoredResult(Reconstruction, Vec<(u32, [f32; 4])>);

impl StoredResult {
    pub(super) fn of(mut result: Reconstruction) -> Self {
        let posteriors = result.posteriors.take().map_or_else(Vec::new, Marginals::into_vec);
        let rows = (0..).zip(posteriors.as_chunks::<4>().0).zip(result.sequence.bytes());
        let doubtful = rows.filter(|&((_, row), base)| row[code(base)] < 1.0 - POOL.certain);
        let doubtful = doubtful
            .map(|((position, row), _)| (position, row.map(|chance| chance as f32)))
            .collect();
        Self(result, doubtful)
    }
}

#[cfg(feature = "io")]
impl StoredResult {
    pub fn without_posteriors(self) -> Reconstruction {
        self.0
    }
}

#[cfg(feature = "io")]
impl Product for StoredResult {
    const IS_DECODED: bool = true;
    type Stored = Self;

    fn restore(stored: Self) -> Result<Self> {
        Ok(stored)
    }
}

/// Counts, since a search would branch on every base.
pub(super) fn code(base: u8) -> usize {
    b"CGT".iter().map(|&other| usize::from(other <= base)).sum()
}

/// The codes of a result's `sequence`.
pub(super) fn codes(sequence: &str) -> Vec<u8> {
    sequence.bytes().map(|base| code(base) as u8).collect()
}

impl Product for Reconstruction {
    const IS_DECODED: bool = true;
    type Stored = StoredResult;

    fn restore(StoredResult(result, doubtful): StoredResult) -> Result<Self> {
        let certain = |base| b"ACGT".map(|other| f64::from(other == base));
        let mut rows: Vec<[f64; 4]> = result.sequence.bytes().map(certain).collect();
        doubtful
            .into_iter()
            .for_each(|(position, row)| rows[position as usize] = row.map(f64::from));
        Ok(Self {
            posteriors: Some(Marginals::of_distributions(rows.into_flattened(), 4)),
            ..result
        })
    }
}

/// A strand's unique reads, each with its qualities and its copies.
pub(crate) type Counted = Vec<(String, String, u32)>;

/// `uniques` as text, without their primers if it `cuts` those.
pub(super) fn listed(uniques: &[UniqueRead], cuts: bool) -> Counted {
    let written = |Insert { mut read, payload, .. }| {
        if cuts {
            read.crop(payload);
        }
        let qualities = read.qualities.iter().map(|&score| char::from(score + b'!')).collect();
        (spelled(&read.codes), qualities, read.copies)
    };
    UniqueRead::collapse(uniques.to_vec())
        .iter()
        .flat_map(UniqueRead::inserts)
        .map(written)
        .collect()
}

impl Product for Counted {
    const IS_DECODED: bool = false;
    type Stored = Self;

    fn restore(stored: Self) -> Result<Self> {
        Ok(stored)
    }
}

impl Product for Vec<Scored<String>> {
    const IS_DECODED: bool = false;
    type Stored = Counted;

    fn restore(stored: Counted) -> Result<Self> {
        /// A few counted records may stand for more than any memory holds. 20 million reads take 4 GB.
        const MOST_LISTED: u64 = 20_000_000;
        let depth: u64 = stored.iter().map(|&(.., copies)| u64::from(copies)).sum();
        require!(
            depth <= MOST_LISTED,
            "a strand has {depth} reads, over the limit of 20,000,000 on a list of them; `tracerecon cluster` writes any number"
        );
        let copies = |(bases, qualities, copies)| {
            std::iter::repeat_n(Scored(bases, qualities), copies as usize)
        };
        Ok(stored.into_iter().flat_map(copies).collect())
    }
}

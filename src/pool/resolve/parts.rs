//! The third stage: each group becomes the parts that may be strands, each with a draft.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::Lengths;
use crate::edits::Aligner;
use crate::error::Result;
use crate::interrupt::Interrupt;
use crate::molecule::{Molecules, Neighbours, Splitter, nearest, unslipped};
use crate::pool::parameters::POOL;
use crate::pool::prepare::Shelving;
use crate::pool::store::wire;
use crate::pool::unique::{UniqueRead, reverse_complement};
use crate::trace::Read;

/// Unique reads that are taken for one strand.
#[derive(Serialize, Deserialize)]
pub(crate) struct Part {
    /// Of the payload.
    #[serde(with = "wire::bases")]
    pub draft: Vec<u8>,
    pub uniques: Vec<UniqueRead>,
}

impl Part {
    pub fn depth(&self) -> u64 {
        self.uniques.iter().map(UniqueRead::depth).sum()
    }

    /// Whether no more of its reads have both primers than chance would make seem to.
    pub fn is_partial(&self) -> bool {
        let whole: u64 =
            self.uniques.iter().filter(|unique| !unique.is_partial).map(UniqueRead::depth).sum();
        POOL.whole_by_chance * whole < self.depth()
    }

    /// The unique reads to decode, in a pool of these `lengths` and this common `length`, and about how
    /// long their strand is. Fragments or joined molecules must not outvote the whole ones.
    pub(in crate::pool) fn telling(
        &self,
        length: Option<usize>,
        lengths: &Lengths,
    ) -> (Vec<&UniqueRead>, usize) {
        let (all, length) = (Vec::from_iter(&self.uniques), length.unwrap_or(self.draft.len()));
        let is_whole = |unique: &&UniqueRead| {
            let fits = |size: usize| lengths.may_be(size, 1, length);
            fits(unique.payload.len())
                || unslipped(&unique.payload_read(), length).is_some_and(|read| fits(read.len()))
        };
        let whole = Vec::from_iter(self.uniques.iter().filter(is_whole));
        match whole.iter().map(|unique| unique.depth()).sum::<u64>() {
            depth if 3 * depth > 2 * self.depth() => (all, self.draft.len()),
            depth if POOL.rarest_whole * depth >= self.depth() => (whole, length),
            _ => {
                let commonest = all.iter().max_by_key(|unique| unique.depth());
                let size = commonest.map_or(0, |unique| unique.payload.len());
                (all, size)
            }
        }
    }

    pub fn flip(&mut self) {
        reverse_complement(&mut self.draft);
        self.uniques.iter_mut().for_each(UniqueRead::flip);
    }

    /// Those of `uniques`, most reads first.
    fn all(uniques: Vec<UniqueRead>, shelving: &Shelving, splitter: &mut Splitter) -> Vec<Self> {
        let uniques = if uniques.len() > 1 { UniqueRead::collapse(uniques) } else { uniques };
        let reads: Vec<Read> = uniques.iter().map(|unique| shelving.compared(unique)).collect();

        let whole = splitter.polished(reads.iter().collect());
        let Some(alleles) = splitter.split(&whole) else {
            return vec![Self { draft: whole.draft, uniques }];
        };
        let mut uniques: Vec<_> = uniques.into_iter().map(Some).collect();
        let index = |read: &Read| {
            (std::ptr::from_ref(read).addr() - reads.as_ptr().addr()) / size_of::<Read>()
        };
        let parts = alleles.into_iter().map(|allele| Self {
            uniques: allele
                .pileup
                .reads
                .iter()
                .filter_map(|read| uniques[index(read)].take())
                .collect(),
            draft: allele.pileup.draft,
        });
        parts.collect()
    }
}

/// What the next stage needs to know of a part.
#[derive(Serialize, Deserialize)]
pub(crate) struct Outline {
    #[serde(with = "wire::bases")]
    pub draft: Vec<u8>,
    pub depth: u64,
    /// How many of its reads were sequenced the rarer way.
    pub contrary: u64,
    pub is_partial: bool,
    /// How many parts before it the nearest larger one of its group is.
    pub sibling: Option<usize>,
}

/// What every task of the stage knows.
#[derive(Serialize, Deserialize)]
pub(crate) struct Resolver {
    pub molecules: Molecules,
    pub shelving: Shelving,
}

/// Each part's outline, and the part as bytes.
pub(crate) type Resolved = Vec<(Outline, ByteBuf)>;

impl Resolver {
    pub(crate) fn run(&self, bucket: &[u8]) -> Result<Resolved> {
        let interrupt = Interrupt::current();
        let resolve = |uniques: Vec<UniqueRead>| {
            interrupt.check()?;
            let mut splitter = Splitter::new(&self.molecules, Neighbours::GENEROUS, None, 0.0);
            let parts = Part::all(uniques, &self.shelving, &mut splitter);
            let mut aligner = Aligner::default();
            let outlined = |(index, part): (usize, &Part)| {
                let [same, other] = [0, 1]
                    .map(|way| part.uniques.iter().map(|unique| unique.copies[way]).sum::<u64>());
                let larger = parts[..index].iter().map(|other| &other.draft[..]);
                let outline = Outline {
                    draft: part.draft.clone(),
                    depth: part.depth(),
                    contrary: same.min(other),
                    is_partial: part.is_partial(),
                    sibling: nearest(&part.draft, larger, &mut aligner)
                        .map(|nearest| index - nearest),
                };
                (outline, wire::encode(part).into())
            };
            Ok(parts.iter().enumerate().map(outlined).collect())
        };
        let groups: Vec<Resolved> = by_group(wire::decode_all(bucket)?)
            .into_par_iter()
            .map(resolve)
            .collect::<Result<_>>()?;
        Ok(groups.into_iter().flatten().collect())
    }
}

/// The values that have each number, in the numbers' order.
pub(crate) fn by_group<T>(mut numbered: Vec<(u32, T)>) -> Vec<Vec<T>> {
    numbered.sort_by_key(|&(group, _)| group);
    let (mut groups, mut last) = (Vec::<Vec<T>>::new(), None);
    for (group, value) in numbered {
        match groups.last_mut().filter(|_| last == Some(group)) {
            Some(values) => values.push(value),
            None => groups.push(vec![value]),
        }
        last = Some(group);
    }
    groups
}

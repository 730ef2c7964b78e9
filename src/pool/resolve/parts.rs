//! The third stage: each group becomes the parts that may be strands, each with a draft.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::Lengths;
use crate::edits::Aligner;
use crate::error::Result;
use crate::interrupt::Interrupt;
use crate::molecule::{Molecules, Neighbours, Splitter, nearest, unslipped};
use crate::pool::member::{Member, reverse_complement};
use crate::pool::prepare::Shelving;
use crate::pool::store::wire;
use crate::trace::Read;

/// Members that are taken for one strand.
#[derive(Serialize, Deserialize)]
pub(crate) struct Part {
    /// Of the payload.
    #[serde(with = "wire::bases")]
    pub draft: Vec<u8>,
    pub members: Vec<Member>,
}

impl Part {
    pub fn depth(&self) -> u64 {
        self.members.iter().map(Member::depth).sum()
    }

    /// Whether no more of its reads have both primers than chance would make seem to.
    pub fn is_partial(&self) -> bool {
        /// A fragment of the usual length shows something like its lost primer about once in twenty.
        const BY_CHANCE: u64 = 8;
        let whole: u64 =
            self.members.iter().filter(|member| !member.is_partial).map(Member::depth).sum();
        BY_CHANCE * whole < self.depth()
    }

    /// The members to decode, in a pool of these `lengths` and this common `length`, and about how
    /// long their strand is. Fragments or joined molecules must not outvote the whole ones.
    pub(in crate::pool) fn telling(
        &self,
        length: Option<usize>,
        lengths: &Lengths,
    ) -> (Vec<&Member>, usize) {
        /// Fewer than one read in so many may as well be strays, in a strand of another length.
        const RAREST: u64 = 10;
        let (all, length) = (Vec::from_iter(&self.members), length.unwrap_or(self.draft.len()));
        let is_whole = |member: &&Member| {
            let fits = |size: usize| lengths.may_be(size, 1, length);
            fits(member.payload.len())
                || unslipped(&member.payload_read(), length).is_some_and(|read| fits(read.len()))
        };
        let whole = Vec::from_iter(self.members.iter().filter(is_whole));
        match whole.iter().map(|member| member.depth()).sum::<u64>() {
            depth if 3 * depth > 2 * self.depth() => (all, self.draft.len()),
            depth if RAREST * depth >= self.depth() => (whole, length),
            _ => {
                let commonest = all.iter().max_by_key(|member| member.depth());
                let size = commonest.map_or(0, |member| member.payload.len());
                (all, size)
            }
        }
    }

    pub fn flip(&mut self) {
        reverse_complement(&mut self.draft);
        self.members.iter_mut().for_each(Member::flip);
    }

    /// Those of `members`, most reads first.
    fn all(members: Vec<Member>, shelving: &Shelving, splitter: &mut Splitter) -> Vec<Self> {
        let members = if members.len() > 1 { Member::collapse(members) } else { members };
        let reads: Vec<Read> = members.iter().map(|member| shelving.compared(member)).collect();

        let whole = splitter.polished(reads.iter().collect());
        let Some(alleles) = splitter.split(&whole) else {
            return vec![Self { draft: whole.draft, members }];
        };
        let mut members: Vec<_> = members.into_iter().map(Some).collect();
        let index = |read: &Read| {
            (std::ptr::from_ref(read).addr() - reads.as_ptr().addr()) / size_of::<Read>()
        };
        let parts = alleles.into_iter().map(|allele| Self {
            members: allele
                .pileup
                .reads
                .iter()
                .filter_map(|read| members[index(read)].take())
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
        let resolve = |members: Vec<Member>| {
            interrupt.check()?;
            let mut splitter = Splitter::new(&self.molecules, Neighbours::GENEROUS, None, 0.0);
            let parts = Part::all(members, &self.shelving, &mut splitter);
            let mut aligner = Aligner::default();
            let outlined = |(index, part): (usize, &Part)| {
                let [same, other] = [0, 1]
                    .map(|way| part.members.iter().map(|member| member.copies[way]).sum::<u64>());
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

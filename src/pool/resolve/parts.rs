//! Each group becomes the parts that may be strands, each with a draft.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Lengths;
use super::addresses::claim;
use super::groups::Grouping;
use crate::error::Result;
use crate::exec::interrupt::Interrupt;
use crate::layout::Library;
use crate::model::molecule::{Molecules, Neighbours, Splitter, nearest, unslipped};
use crate::pool::flow::{Task, Work};
use crate::pool::parameters::POOL;
use crate::pool::search::{self, Merit, Outline, Poll, Rank};
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;
use crate::pool::subpool_stats::SubpoolStats;
use crate::pool::unique::UniqueRead;
use crate::seq::complement::{COMPLEMENTS, reverse_complement};
use crate::seq::edits::Aligner;
use crate::seq::trace::Read;

/// Unique reads that are taken for one strand.
#[derive(Serialize, Deserialize)]
pub(crate) struct Part {
    /// The consensus of the payload.
    #[serde(with = "wire::bases")]
    pub draft: Vec<u8>,
    pub uniques: Vec<UniqueRead>,
}

impl Part {
    pub fn depth(&self) -> u64 {
        self.uniques.iter().map(UniqueRead::depth).sum()
    }

    /// How many of its reads were sequenced its way, and how many the other.
    pub fn ways(&self) -> [u64; 2] {
        [0, 1].map(|way| self.uniques.iter().map(|unique| unique.copies[way]).sum())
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
        if lengths.are_reached {
            return (all, self.draft.len());
        }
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
        reverse_complement(&mut self.draft, COMPLEMENTS);
        self.uniques.iter_mut().for_each(UniqueRead::flip);
    }

    /// The parts of `uniques`, most reads first.
    fn all(
        uniques: Vec<UniqueRead>,
        stats: &SubpoolStats,
        library: &Library,
        splitter: &mut Splitter,
    ) -> Vec<Self> {
        let mut uniques = if uniques.len() > 1 { UniqueRead::collapse(uniques) } else { uniques };
        let reads = stats.compared(&mut uniques, library);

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

/// What linking needs to know of a part, besides its outline.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Traits {
    pub is_partial: bool,
    /// The index of the nearest part of its group that has an earlier rank.
    pub sibling: Option<usize>,
}

/// Splits each group, and enters the parts in a search.
#[derive(Serialize, Deserialize)]
pub(crate) struct SplitGroups {
    pub(super) grouping: Grouping,
    pub(super) molecules: Molecules,
    pub(super) stats: SubpoolStats,
    pub(super) library: Library,
    pub(super) poll: Poll,
    /// The number of reads from which a part is a large share of the run.
    pub(super) jackpot: u64,
}

/// What some groups were split into.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Split {
    pub(super) parts: u64,
    pub(super) reads: u64,
    /// How many reads were sequenced the rarer way of their part.
    pub(super) contrary: u64,
    pub(super) jackpots: Vec<Outline>,
}

impl Split {
    pub(super) fn add(&mut self, other: Self) {
        self.parts += other.parts;
        self.reads += other.reads;
        self.contrary += other.contrary;
        self.jackpots.extend(other.jackpots);
    }
}

impl Work for SplitGroups {
    const ACTIVITY: &str = "Splitting";
    type Report = Split;

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<Split> {
        let interrupt = Interrupt::current();
        let splitter = || {
            Splitter::new(&self.molecules, Neighbours::generous(&self.molecules.index), None, 0.0)
        };
        let parts_of = |splitter: &mut Splitter, uniques| {
            interrupt.check().map(|()| Part::all(uniques, &self.stats, &self.library, splitter))
        };
        let groups = self.grouping.reads(&task.inputs[0])?.into_par_iter();
        let groups: Vec<Vec<Part>> = groups.map_init(splitter, parts_of).collect::<Result<_>>()?;

        let (mut split, mut outlines, mut traits) =
            (Split::default(), Vec::<Outline>::new(), Vec::new());
        let mut aligner = Aligner::default();
        for parts in groups {
            let first = outlines.len();
            for (index, part) in (first..).zip(&parts) {
                let (depth, is_partial) = (part.depth(), part.is_partial());
                let rank = Rank::new(self.merit(part), task.bucket, index)?;
                traits.push(Traits { is_partial, sibling: None });
                let larger = outlines[first..].iter().map(|other| &other.draft[..]);
                if let Some(other) = nearest(&part.draft, larger, &mut aligner).map(|at| first + at)
                {
                    let [earlier, later] =
                        if outlines[other].rank < rank { [other, index] } else { [index, other] };
                    traits[later].sibling.get_or_insert(earlier);
                }
                outlines.push(Outline { rank, depth, draft: part.draft.clone() });
                outputs[4].add_whole(task.bucket, part);
                if self.molecules.index.is_counter() {
                    let address = self.molecules.index.address(&part.draft);
                    claim(address, rank, self.poll.buckets, &mut outputs[5]);
                }
                let [forward, backward] = part.ways();
                split.add(Split {
                    parts: 1,
                    reads: depth,
                    contrary: forward.min(backward),
                    jackpots: Vec::from_iter(
                        (depth >= self.jackpot).then(|| outlines[index].clone()),
                    ),
                });
            }
        }
        search::enter(&self.poll, task.bucket, &outlines, outputs);
        traits.iter().for_each(|part_trait| outputs[3].add(task.bucket, part_trait));
        Ok(split)
    }
}

impl SplitGroups {
    fn merit(&self, part: &Part) -> Merit {
        let SubpoolStats { length, is_even, .. } = self.stats;
        let misfit = part.draft.len().abs_diff(length);
        // A broken or joined molecule is to join the whole one, however many reads it has.
        let is_broken = part.is_partial() || is_even && misfit > length.isqrt();
        Merit { is_broken, depth: part.depth(), misfit }
    }
}

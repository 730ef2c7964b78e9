//! Some reads of a run, with the vendors' adapters cut off.

use super::super::adapters::{Adapters, is_blank};
use super::super::dna::both_ways;
use super::super::parameters::LAYOUT;

pub(in crate::layout) struct Sample {
    pub reads: Vec<Sampled>,
    pub adapters: Adapters,
    /// The length of most reads, if none is longer, as when a sequencer's cycles end them.
    #[cfg_attr(not(feature = "pool"), expect(dead_code))]
    pub cycles: Option<usize>,
}

pub(in crate::layout) struct Sampled {
    /// The read from its start inward, and from its end inward.
    pub texts: [Vec<u8>; 2],
    pub copies: u32,
    /// Whether the last cycle ended it, and no adapter.
    pub is_open: bool,
    /// The number of its cluster, if those are given.
    pub cluster: Option<usize>,
}

/// One read for a sample: its codes, its copies, and its cluster's number if that is known.
pub(in crate::layout) type Witness = (Vec<u8>, u32, Option<usize>);

/// The start of a read, side 0, or its end, side 1.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct ReadEnd {
    pub read: usize,
    pub side: usize,
}

impl Sample {
    pub fn new(mut witnesses: Vec<Witness>, may_have_cycles: bool) -> Self {
        witnesses.retain(|(codes, ..)| !is_blank(codes));
        let longest = witnesses.iter().map(|(codes, ..)| codes.len()).max().unwrap_or(0);
        let full = witnesses.iter().filter(|(codes, ..)| codes.len() == longest).count();
        let cycles = (may_have_cycles && 2 * full > witnesses.len()).then_some(longest);
        let texts = Vec::from_iter(witnesses.iter().map(|(codes, ..)| both_ways(codes)));
        let mut sample = Self { adapters: Adapters::of(&texts), reads: Vec::new(), cycles };
        for (texts, (codes, copies, cluster)) in texts.into_iter().zip(witnesses) {
            let (is_open, copies) = (cycles == Some(codes.len()), copies.min(LAYOUT.most_copies));
            sample.reads.push(Sampled { texts, copies, is_open, cluster });
        }
        sample.cut_adapters();
        sample
    }

    /// Leaves each read its first insert that can hold a strand.
    pub(super) fn cut_adapters(&mut self) {
        self.reads.retain_mut(|Sampled { texts, is_open, .. }| {
            let mut inserts = self.adapters.inserts(texts).into_iter();
            let Some(insert) = inserts.find(|insert| insert.len() >= 2 * LAYOUT.shortest_primer)
            else {
                return false;
            };
            *is_open &= insert.end == texts[0].len();
            if insert.len() < texts[0].len() {
                *texts = both_ways(&texts[0][insert]);
            }
            true
        });
    }

    pub(super) fn text(&self, end: ReadEnd) -> &[u8] {
        &self.reads[end.read].texts[end.side]
    }

    /// Both ends of each read.
    pub(super) fn ends(&self) -> impl Iterator<Item = ReadEnd> + use<> {
        (0..self.reads.len()).flat_map(|read| [0, 1].map(|side| ReadEnd { read, side }))
    }

    /// Enough reads to tell a share.
    pub(super) fn few(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        (0..self.reads.len()).step_by(1 + self.reads.len() / LAYOUT.measured)
    }

    /// How many reads were sequenced that `reads` stand for.
    pub fn copies(&self, reads: impl IntoIterator<Item = usize>) -> u32 {
        reads.into_iter().map(|read| self.reads[read].copies).sum()
    }

    pub fn total(&self) -> u32 {
        self.copies(0..self.reads.len())
    }

    /// The share of the `reads` that pass `test`.
    pub(super) fn share(
        &self,
        reads: impl Iterator<Item = usize> + Clone,
        test: impl Fn(usize) -> bool,
    ) -> f32 {
        self.copies(reads.clone().filter(|&read| test(read))) as f32
            / self.copies(reads).max(1) as f32
    }
}

/// The least of `values`, and each further tenth of them up to the greatest.
pub(super) fn deciles(values: impl IntoIterator<Item = usize>) -> [usize; 11] {
    let mut values = Vec::from_iter(values);
    values.sort_unstable();
    std::array::from_fn(|rank| {
        values.get(values.len() * rank / 10).or(values.last()).copied().unwrap_or(0)
    })
}

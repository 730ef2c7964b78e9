//! Some reads of a run, grouped roughly by strand, so that a deep strand has no more say than another.
//!
//! Each read has two *halves*: from its start inward, and from its end inward. Half `2 * read` is
//! the first, and `half ^ 1` is the other.

use std::ops::Range;

use super::super::adapters::{Adapters, is_blank};
use super::super::cutter::{Cutter, Piece};
use super::super::dna::{both_ways, kmers};
use super::super::pattern::{MOST_MATCHED, Pattern};
use super::super::primers::bits_of;

/// A read that was sequenced more often counts as so many, lest one decide all shares.
const MOST_COPIES: u32 = 16;
/// A shorter insert holds no strand.
const SHORTEST_INSERT: usize = 24;
/// The bases at each end of an insert that may be a handle, a UMI and a primer.
const MARGIN: usize = 50;
/// Of a longer insert, only so many bases are compared.
const LONGEST_CORE: usize = 6 * MOST_MATCHED;
/// How far two reads of a strand may be out of step, by spacers and indels. Strands that overlap by
/// design are further.
const SLACK: usize = 16;
/// Reads of a strand have less than this share of the edits between unrelated ones, which is about
/// 0.43 a base in four letters and 0.25 in two. Two nanopore reads have about 0.12.
const RADIUS: f32 = 0.62;
const UNRELATED: f32 = 0.43;
/// The errors a base where no strand has two reads: those of a poor nanopore run.
const UNKNOWN_NOISE: f32 = 0.1;
/// The k-mers that propose a centroid, and how many are tried.
const K: usize = 12;
const MOST_TRIED: usize = 3;
/// A strand is deep if it has one read in so many.
const DEEP_SHARE: usize = 12;

#[derive(Clone)]
pub(in crate::library) struct Sample {
    /// Each read from its start and from its end, which are the texts of its halves.
    pub texts: Vec<[Vec<u8>; 2]>,
    pub reads: Vec<Sampled>,
    pub adapters: Adapters,
    /// The length of most reads, if none is longer, as when a sequencer's cycles end them.
    pub cycles: Option<usize>,
    /// About how many errors a base has.
    pub noise: f32,
}

#[derive(Clone)]
pub(in crate::library) struct Sampled {
    pub copies: u32,
    /// What the vendor's adapters leave of it.
    pub insert: Range<usize>,
    /// The first read of its strand.
    pub centroid: usize,
    /// Whether it runs the other way than that.
    pub is_reversed: bool,
}

/// One read for a sample: its codes, its copies, and its cluster's number if that is known.
pub(in crate::library) type Witness = (Vec<u8>, u32, Option<usize>);

impl Sample {
    pub fn new(witnesses: Vec<Witness>, may_have_cycles: bool) -> Self {
        let witnesses =
            Vec::from_iter(witnesses.into_iter().filter(|(codes, ..)| !is_blank(codes)));
        let cycles = cycles(&witnesses).filter(|_| may_have_cycles);
        let texts: Vec<_> = witnesses.iter().map(|(codes, ..)| both_ways(codes)).collect();
        let adapters = Adapters::of(&texts, cycles.is_some());
        let mut sample =
            Self { texts: Vec::new(), reads: Vec::new(), adapters, cycles, noise: UNKNOWN_NOISE };
        let (mut centroids, mut last_cluster) = (Centroids::new(&texts), None);
        for (texts, (_, copies, cluster)) in texts.into_iter().zip(witnesses) {
            let inserts = sample.adapters.inserts(&texts);
            let Some(insert) = inserts.into_iter().find(|insert| insert.len() >= SHORTEST_INSERT)
            else {
                continue;
            };
            let (read, copies) = (sample.reads.len(), copies.min(MOST_COPIES));
            sample.texts.push(texts);
            sample.reads.push(Sampled { copies, insert, centroid: read, is_reversed: false });
            let found = match (cluster, std::mem::replace(&mut last_cluster, cluster)) {
                (None, _) => centroids.find_or_add(&sample, read),
                (own, last) if own == last => {
                    let centroid = sample.reads[read - 1].centroid;
                    let is_reversed = [0, 1].map(|way| sample.distance(2 * read + way, centroid));
                    Some((centroid, is_reversed[1] < is_reversed[0]))
                }
                _ => None,
            };
            (sample.reads[read].centroid, sample.reads[read].is_reversed) =
                found.unwrap_or((read, false));
        }
        let joined =
            sample.reads.iter().enumerate().filter(|(index, read)| read.centroid != *index);
        let distance = |(index, read): (usize, &Sampled)| {
            sample.distance(2 * index + usize::from(read.is_reversed), read.centroid)
        };
        let mut distances: Vec<f32> = joined.map(distance).take(MOST_MATCHED).collect();
        distances.sort_by(f32::total_cmp);
        if distances.len() >= MOST_TRIED {
            sample.noise = distances[distances.len() / 2] / 2.0;
        }
        sample
    }

    /// Takes each read for a strand of its own.
    pub fn ungroup(&mut self) {
        for (index, read) in self.reads.iter_mut().enumerate() {
            (read.centroid, read.is_reversed) = (index, false);
        }
    }

    pub fn text(&self, half: usize) -> &[u8] {
        &self.texts[half / 2][half % 2]
    }

    /// The insert in the text of `half`.
    pub fn insert(&self, half: usize) -> Range<usize> {
        let (Range { start, end }, length) =
            (self.reads[half / 2].insert.clone(), self.text(half).len());
        if half.is_multiple_of(2) { start..end } else { length - end..length - start }
    }

    /// `read` with the first whole strand that `cutter` finds in it.
    pub(super) fn strand_in(&self, read: usize, cutter: &Cutter) -> Option<(usize, Piece)> {
        let pieces = cutter.pieces(self.text(2 * read), true);
        Some((read, pieces.into_iter().find(|piece| piece.is_whole)?))
    }

    /// A number for the end of a strand that `half` shows.
    pub fn strand_end(&self, half: usize) -> usize {
        let read = &self.reads[half / 2];
        2 * read.centroid + ((half % 2) ^ usize::from(read.is_reversed))
    }

    /// How many reads were sequenced that `reads` stand for.
    pub fn copies(&self, reads: impl IntoIterator<Item = usize>) -> u32 {
        reads.into_iter().map(|read| self.reads[read].copies).sum()
    }

    pub fn total(&self) -> u32 {
        self.copies(0..self.reads.len())
    }

    /// How many strands `reads` are of. One read in fifty is too noisy to join its strand.
    pub fn strands(&self, reads: impl IntoIterator<Item = usize>) -> usize {
        let mut centroids: Vec<_> =
            reads.into_iter().map(|read| self.reads[read].centroid).collect();
        centroids.sort_unstable();
        let clusters = || centroids.chunk_by(PartialEq::eq);
        let singletons = clusters().filter(|reads| reads.len() == 1).count();
        clusters().count() - singletons.min(centroids.len() / 50)
    }

    /// The reads of each strand, most first.
    pub fn clusters(&self) -> Vec<Vec<usize>> {
        let mut clusters = vec![Vec::new(); self.reads.len()];
        self.reads.iter().enumerate().for_each(|(index, read)| clusters[read.centroid].push(index));
        clusters.retain(|reads| !reads.is_empty());
        clusters.sort_by_cached_key(|reads| u32::MAX - self.copies(reads.iter().copied()));
        clusters
    }

    /// The middle of the insert in the text of `half`, which is payload whatever the layout.
    fn core(&self, half: usize) -> Range<usize> {
        let insert = self.insert(half);
        let size = (insert.len() - 2 * MARGIN.min(insert.len() / 3)).min(LONGEST_CORE);
        let start = insert.start + (insert.len() - size) / 2;
        start..start + size
    }

    /// The edits a base between the core of `half` and the read `centroid`, in its worst stretch.
    fn distance(&self, half: usize, centroid: usize) -> f32 {
        let (core, other) = (self.core(half), self.core(2 * centroid));
        let size = core.len().div_ceil(core.len().div_ceil(MOST_MATCHED));
        let (text, start) =
            (self.text(2 * centroid), (other.start + other.end).saturating_sub(core.len()) / 2);
        let stretch = |offset: usize| {
            let offset = offset.min(core.len() - size);
            let pattern = Pattern::new(&bits_of(&self.text(half)[core.start + offset..][..size]));
            let end = text.len().min(start + offset + size + SLACK);
            pattern.best(&text[(start + offset).saturating_sub(SLACK).min(end)..end]).edits
        };
        (0..core.len()).step_by(size).map(stretch).max().unwrap_or(0) as f32 / size as f32
    }
}

fn cycles(witnesses: &[Witness]) -> Option<usize> {
    let longest = witnesses.iter().map(|(codes, ..)| codes.len()).max()?;
    let full = witnesses.iter().filter(|(codes, ..)| codes.len() == longest).count();
    (2 * full > witnesses.len()).then_some(longest)
}

/// For the k-mers of the centroids' cores, by their hash: the first centroid that has each, from 1,
/// and how many do.
struct Centroids {
    slots: Vec<(u16, u16)>,
    /// In edits a base.
    radius: f32,
    /// By read: how many have joined it. The few that most have are tried for every read.
    joined: Vec<usize>,
    deepest: Vec<usize>,
}

impl Centroids {
    fn new(texts: &[[Vec<u8>; 2]]) -> Self {
        // A read's middle and the same backward are unrelated, but alike in what they are made of.
        let unrelated = |[read, _]: &[Vec<u8>; 2]| {
            let middle = &read[read.len() / 3..][..(read.len() / 3).min(MOST_MATCHED)];
            let backward = Vec::from_iter(middle.iter().rev().copied());
            (middle.len() >= SHORTEST_INSERT).then(|| {
                Pattern::new(&bits_of(&backward)).best(middle).edits as f32 / middle.len() as f32
            })
        };
        let distances: Vec<f32> = texts.iter().filter_map(unrelated).take(MOST_MATCHED).collect();
        let unrelated = (distances.iter().sum::<f32>() / distances.len() as f32).min(UNRELATED);
        Self {
            slots: vec![(0, 0); (2 * MOST_MATCHED * texts.len()).next_power_of_two()],
            radius: RADIUS * unrelated,
            joined: vec![0; texts.len()],
            deepest: Vec::new(),
        }
    }

    fn slots<'a>(&self, sample: &'a Sample, half: usize) -> impl Iterator<Item = usize> + use<'a> {
        let (core, mask) = (sample.core(half), self.slots.len() - 1);
        let spare = core.len().saturating_sub(MOST_MATCHED) / 2;
        let middle = &sample.text(half)[core.start + spare..core.end - spare];
        kmers(middle, K).map(move |kmer| {
            (u64::from(kmer).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize & mask
        })
    }

    /// The centroid of `read` and whether it runs the other way, unless it is now one itself.
    fn find_or_add(&mut self, sample: &Sample, read: usize) -> Option<(usize, bool)> {
        // A half, a centroid, and votes for the two being alike. A stretch that is alike has k-mers in a
        // row, where slots that merely collide do not.
        let mut votes: Vec<(usize, usize, f32)> = Vec::new();
        for half in [2 * read, 2 * read + 1] {
            let mut last = 0;
            for (first, count) in self.slots(sample, half).map(|slot| self.slots[slot]) {
                if std::mem::replace(&mut last, first) == first && first > 0 {
                    let (centroid, weight) = (usize::from(first) - 1, 1.0 / f32::from(count));
                    match votes.iter_mut().find(|vote| (vote.0, vote.1) == (half, centroid)) {
                        Some(vote) => vote.2 += weight,
                        None => votes.push((half, centroid, weight)),
                    }
                }
            }
        }
        votes.sort_by(|a, b| b.2.total_cmp(&a.2));
        let size = |read: usize| sample.reads[read].insert.len();
        // A read that shares no k-mer with its centroid would split a deep strand in two.
        let deep =
            self.deepest.iter().filter(|&&centroid| DEEP_SHARE * self.joined[centroid] > read);
        let deep = deep.flat_map(|&centroid| [(2 * read, centroid), (2 * read + 1, centroid)]);
        let proposed = votes.iter().take(MOST_TRIED).map(|&(half, centroid, _)| (half, centroid));
        let found = deep.chain(proposed).find(|&(half, centroid)| {
            4 * size(read).abs_diff(size(centroid)) <= size(read)
                && sample.distance(half, centroid) <= self.radius
        });
        if let Some((_, centroid)) = found {
            self.joined[centroid] += 1;
            self.deepest.retain(|&other| other != centroid);
            self.deepest.push(centroid);
            self.deepest.sort_by_key(|&centroid| usize::MAX - self.joined[centroid]);
            self.deepest.truncate(MOST_TRIED);
        }
        if let (None, Ok(number)) = (found, u16::try_from(read + 1)) {
            for slot in self.slots(sample, 2 * read) {
                let (first, count) = self.slots[slot];
                self.slots[slot] =
                    (if first == 0 { number } else { first }, count.saturating_add(1));
            }
        }
        found.map(|(half, centroid)| (centroid, half % 2 == 1))
    }
}

//! A sample clustered under one layout, by what that takes for payload.

use std::ops::Range;

use super::super::cutter::Cutter;
use super::super::description::File;
use super::super::dna::kmers;
use super::super::parameters::LAYOUT;
use super::super::pattern::{MOST_MATCHED, Pattern};
use super::super::primers::bits_of;
use super::sample::{ReadEnd, Sample, deciles};

/// The k-mers that propose a neighbour, and how many neighbours are aligned to.
const K: usize = 12;
const MOST_TRIED: usize = 3;
/// Of a longer payload, only the middle is compared.
const LONGEST_CORE: usize = 3 * MOST_MATCHED;
/// How far two reads of a strand may be out of step, by spacers and indels.
const SLACK: usize = 16;

pub(super) struct Pilot<'a> {
    sample: &'a Sample,
    pub reads: Vec<Placed>,
    /// About how many errors a base has.
    pub noise: f32,
}

pub(super) struct Placed {
    /// The file of its first whole strand, if it has one.
    pub file: Option<usize>,
    /// The bases that are compared: its payload, less a margin where no primer bounds that.
    core: Range<usize>,
    /// The first read of its strand, and whether that runs the other way.
    pub strand: usize,
    pub is_reversed: bool,
}

impl<'a> Pilot<'a> {
    pub fn new<'f>(sample: &'a Sample, files: impl IntoIterator<Item = &'f File>) -> Self {
        let cutter = Cutter::new(files.into_iter().map(File::key));
        let placed = |(strand, read): (usize, &super::sample::Sampled)| {
            let (length, piece) = (
                read.texts[0].len(),
                cutter.pieces(&read.texts[0], true).into_iter().find(|piece| piece.is_whole),
            );
            let payload = piece
                .as_ref()
                .map_or(0..length, |piece| piece.as_read(piece.payload.clone(), length));
            let margin = |is_open: bool| {
                if is_open { (payload.len() / 4).min(LAYOUT.longest_field) } else { 0 }
            };
            let core = payload.start + margin(payload.start == 0)
                ..payload.end - margin(payload.end == length);
            let spare = core.len().saturating_sub(LONGEST_CORE) / 2;
            Placed {
                file: piece.map(|piece| piece.file),
                core: core.start + spare..core.end - spare,
                strand,
                is_reversed: false,
            }
        };
        let mut pilot = Self {
            sample,
            reads: sample.reads.iter().enumerate().map(placed).collect(),
            noise: 0.0,
        };
        let neighbours = pilot.neighbours();
        // In thousandths. Some neighbours are other strands, so the nearer ones show the noise.
        let distances =
            neighbours.iter().flatten().filter(|(_, distance)| *distance <= LAYOUT.widest_radius);
        let typical =
            1.3e-3 * deciles(distances.map(|(_, distance)| (1e3 * distance) as usize))[4] as f32;
        pilot.noise = (typical / 2.0).max(2e-3);
        for (read, neighbour) in neighbours.into_iter().enumerate() {
            let size = pilot.reads[read].core.len() as f32;
            let radius = (typical + (3.0 * (typical * size).sqrt() + 2.0) / size)
                .clamp(LAYOUT.narrowest_radius, LAYOUT.widest_radius);
            let is_near = |(_, distance): &(ReadEnd, f32)| {
                *distance <= radius || sample.reads[read].cluster.is_some()
            };
            if let Some((other, _)) = neighbour.filter(is_near) {
                let Placed { strand, is_reversed, .. } = pilot.reads[other.read];
                (pilot.reads[read].strand, pilot.reads[read].is_reversed) =
                    (strand, is_reversed != (other.side == 1));
            }
        }
        pilot
    }

    /// For each read: the end of an earlier one that its start is nearest to, and their distance.
    fn neighbours(&self) -> Vec<Option<(ReadEnd, f32)>> {
        // By hash: a k-mer, the last read that has it, and how many do.
        let mut slots = vec![(0, 0, 0_u32); (self.reads.len() * MOST_MATCHED).next_power_of_two()];
        let mask = slots.len() - 1;
        let slot =
            |kmer: u32| (u64::from(kmer).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize & mask;
        let nearest = |read: usize| {
            let seeds = |side: usize| {
                kmers(
                    &self.sample.text(ReadEnd { read, side })[self.core(ReadEnd { read, side })],
                    K,
                )
            };
            let mut votes = Vec::<(ReadEnd, f32)>::new();
            if let cluster @ Some(_) = self.sample.reads[read].cluster {
                let earlier = read
                    .checked_sub(1)
                    .filter(|&read| self.sample.reads[read].cluster == cluster)?;
                votes.extend([0, 1].map(|side| (ReadEnd { read: earlier, side }, 1.0)));
            } else {
                for side in 0..2 {
                    // A rare k-mer says far more, where strands share most of their payload.
                    for (_, other, count) in seeds(side).filter_map(|kmer| {
                        Some(slots[slot(kmer)]).filter(|held| held.0 == kmer && held.2 > 0)
                    }) {
                        let (other, weight) =
                            (ReadEnd { read: other as usize, side }, 1.0 / count as f32);
                        match votes.iter_mut().rfind(|vote| vote.0 == other) {
                            Some(vote) => vote.1 += weight,
                            None => votes.push((other, weight)),
                        }
                    }
                }
                for kmer in seeds(0) {
                    let (held, _, count) = slots[slot(kmer)];
                    slots[slot(kmer)] =
                        (kmer, read as u32, if held == kmer { count + 1 } else { 1 });
                }
                votes.sort_by(|a, b| b.1.total_cmp(&a.1));
            }
            let tried = votes
                .into_iter()
                .take(MOST_TRIED)
                .map(|(other, _)| (other, self.distance(ReadEnd { read, side: 0 }, other)));
            tried.min_by(|a, b| a.1.total_cmp(&b.1))
        };
        (0..self.reads.len()).map(nearest).collect()
    }

    /// In the text of `end`.
    fn core(&self, end: ReadEnd) -> Range<usize> {
        let (core, length) = (&self.reads[end.read].core, self.sample.text(end).len());
        if end.side == 0 { core.clone() } else { length - core.end..length - core.start }
    }

    /// The edits a base between the core of `end` and the same stretch of `other`.
    pub fn distance(&self, end: ReadEnd, other: ReadEnd) -> f32 {
        let (core, theirs) = (&self.sample.text(end)[self.core(end)], self.core(other));
        let (text, start) =
            (self.sample.text(other), (theirs.start + theirs.end).saturating_sub(core.len()) / 2);
        let (size, slack) = (
            core.len().div_ceil(core.len().div_ceil(MOST_MATCHED).max(1)).max(1),
            SLACK + core.len().abs_diff(theirs.len()),
        );
        let edits = |(stretch, offset): (&[u8], usize)| {
            let end = text.len().min(offset + size + slack);
            Pattern::new(&bits_of(stretch))
                .best(&text[offset.saturating_sub(slack).min(end)..end])
                .edits
        };
        core.chunks(size).zip((start..).step_by(size)).map(edits).sum::<usize>() as f32
            / core.len().max(1) as f32
    }

    /// A number for the end of a strand that `end` shows.
    pub fn strand_end(&self, end: ReadEnd) -> usize {
        let read = &self.reads[end.read];
        2 * read.strand + (end.side ^ usize::from(read.is_reversed))
    }

    /// The reads of each strand, among those that pass `test`.
    pub fn strands(&self, test: impl Fn(&Placed) -> bool) -> Vec<Vec<usize>> {
        let mut reads =
            Vec::from_iter((0..self.reads.len()).filter(|&read| test(&self.reads[read])));
        reads.sort_by_key(|&read| self.reads[read].strand);
        reads
            .chunk_by(|&a, &b| self.reads[a].strand == self.reads[b].strand)
            .map(<[_]>::to_vec)
            .collect()
    }

    /// About how many strands a `file` has, at least.
    pub fn count(&self, file: usize) -> usize {
        let strands = self.strands(|read| read.file == Some(file));
        let reads = strands.concat();
        // One read in fifty is too noisy to join its strand.
        let clustered = strands.len()
            - strands.iter().filter(|reads| reads.len() == 1).count().min(reads.len() / 50);
        // Strands that differ only in an index are one cluster, but their payloads start or end in many ways.
        let kmer = |end: ReadEnd| {
            kmers(&self.sample.text(end)[self.core(end)], K)
                .next()
                .map(|kmer| (self.strand_end(end) % 2, kmer))
        };
        let mut starts = Vec::from_iter(
            reads
                .iter()
                .flat_map(|&read| [0, 1].map(|side| kmer(ReadEnd { read, side })))
                .flatten(),
        );
        starts.sort_unstable();
        let values = |side: &[(usize, u32)]| {
            let alike: usize = side.chunk_by(PartialEq::eq).map(|alike| alike.len().pow(2)).sum();
            (0.5 * side.len().pow(2) as f32 / alike as f32 * (1.0 - self.noise).powi(2 * K as i32))
                as usize
        };
        starts.chunk_by(|a, b| a.0 == b.0).map(values).fold(clustered, usize::max)
    }
}

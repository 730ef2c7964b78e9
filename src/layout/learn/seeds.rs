//! The k-mers that many reads share near their ends. A flank is grown from one.

use super::super::dna::kmers;
use super::super::parameters::LAYOUT;
use super::sample::{ReadEnd, Sample, deciles};
use crate::seq::alphabet::UNCALLED;

/// Half of all nanopore reads have any one of a primer's k-mers, and chance gives about one read.
pub(super) const K: usize = 10;
/// Only the commonest are looked at.
const MOST_SEEDS: usize = 1024;

/// The bases of a read's end in which a flank may start: from here on, for twice the longest field.
#[derive(Clone, Copy)]
pub(super) struct Zone {
    pub end: ReadEnd,
    pub from: usize,
}

impl Zone {
    /// It stops at the read's middle.
    pub fn text(self, sample: &Sample, width: usize) -> &[u8] {
        let text = sample.text(self.end);
        text.get(self.from..((text.len() + K) / 2).min(self.from + width)).unwrap_or_default()
    }
}

pub(super) struct Seed {
    pub kmer: u32,
    /// Each zone that has it, with its first place there.
    pub holders: Vec<(Zone, usize)>,
    /// How many reads those stand for. Two primers may share it, so both ends of a read count as one.
    pub reads: u32,
    /// The deciles of the places.
    pub places: [usize; 11],
}

impl Seed {
    /// Whether half of its reads have it within a `spread` of places. A genome's have it anywhere, and
    /// a quarter of them near any one place.
    pub fn is_steady(&self, spread: usize) -> bool {
        let near = self
            .holders
            .iter()
            .filter(|(_, place)| 2 * place.abs_diff(self.places[5]) <= LAYOUT.steady)
            .count() as f32;
        let by_chance = self.holders.len() as f32 / 4.0;
        self.places[7] - self.places[2] <= spread && near > by_chance + 4.5 * by_chance.sqrt()
    }
}

/// Each k-mer of `codes` that can be a seed, with its place.
pub(super) fn placed(codes: &[u8]) -> impl Iterator<Item = (usize, u32)> {
    // A homopolymer, or a repeat of a short unit, has no one place.
    let is_repeat =
        |kmer: u32| (1..=3).any(|unit| kmer >> (2 * unit) == kmer & ((1 << (2 * (K - unit))) - 1));
    let is_called = !codes.contains(&UNCALLED);
    let is_seed = move |&(place, kmer): &(usize, u32)| {
        !is_repeat(kmer) && (is_called || !codes[place..place + K].contains(&UNCALLED))
    };
    kmers(codes, K).enumerate().filter(is_seed)
}

pub(super) fn bases(seed: u32) -> Vec<u8> {
    (0..K).rev().map(|place| (seed >> (2 * place) & 3) as u8).collect()
}

/// The seeds that enough of `zones` have within their first `width` bases.
pub(super) fn common(sample: &Sample, zones: &[Zone], width: usize) -> Vec<Seed> {
    let reads = sample.copies(0..sample.reads.len().min(LAYOUT.sample));
    let least = ((LAYOUT.rarest_seed * reads as f32) as u16).max(4);
    let (mut counts, mut frequent) = (vec![0_u16; 1 << (2 * K)], Vec::new());
    for &zone in zones {
        let copies = sample.copies([zone.end.read]) as u16;
        for (_, kmer) in placed(zone.text(sample, width)) {
            let count = &mut counts[kmer as usize];
            frequent.extend((*count < least && *count + copies >= least).then_some(kmer));
            *count = count.saturating_add(copies);
        }
    }
    frequent.sort_by_key(|&kmer| (u16::MAX - counts[kmer as usize], kmer));
    // A seed is the start of 12 constant bases, and not a barcode with whatever follows it.
    let next = |kmer: u32| {
        (0..4)
            .map(|base| (kmer << 2 | base) & ((1 << (2 * K)) - 1))
            .max_by_key(|&next| counts[next as usize])
    };
    let goes_on = |&kmer: &u32| {
        let later =
            std::iter::successors(next(kmer), |&kmer| next(kmer)).take(LAYOUT.shortest_primer - K);
        later
            .map(|later| u32::from(counts[later as usize]))
            .all(|count| 3 * count > 2 * u32::from(counts[kmer as usize]))
    };
    frequent.retain(goes_on);
    frequent.truncate(MOST_SEEDS);
    counts.fill(0);
    frequent.iter().zip(1..).for_each(|(&kmer, number)| counts[kmer as usize] = number);
    let mut holders = vec![Vec::<(Zone, usize)>::new(); frequent.len()];
    for &zone in zones.iter().filter(|_| !frequent.is_empty()) {
        for (place, kmer) in placed(zone.text(sample, width)) {
            let holders =
                usize::from(counts[kmer as usize]).checked_sub(1).map(|index| &mut holders[index]);
            let is_new = |holders: &&mut Vec<(Zone, usize)>| {
                holders.last().is_none_or(|last| last.0.end != zone.end)
            };
            holders.filter(is_new).into_iter().for_each(|holders| holders.push((zone, place)));
        }
    }
    let seed = |(kmer, holders): (u32, Vec<(Zone, usize)>)| {
        let twice =
            holders.windows(2).filter(|pair| pair[0].0.end.read == pair[1].0.end.read).count();
        let reads = sample.copies(holders.iter().map(|(zone, _)| zone.end.read));
        let reads = reads / if 10 * twice > holders.len() { 2 } else { 1 };
        let places = deciles(holders.iter().map(|&(_, place)| place));
        Seed { kmer, holders, reads, places }
    };
    frequent.into_iter().zip(holders).map(seed).collect()
}

//! Proposing flanks: the outermost constant stretch of the most reads, then that of the others, and so on.

use std::collections::HashSet;

use super::super::parameters::LAYOUT;
use super::super::pattern::Pattern;
use super::super::primers::bits_of;
use super::flank::{Edge, Flank};
use super::sample::Sample;
use super::seeds::{K, Seed, Zone, common, placed};

/// The first bases of a read that hold its first strand, and seldom the next one of a concatemer.
const FIRST_STRAND: usize = 128;
/// The outer bases of a flank that its reads are known by. Two adapters may share all the rest.
const TELLING: usize = 20;
/// A flank may be a misreading of one that has over twice its reads. A file's two primers have about as many.
const MISREAD_RARITY: u32 = 2;
/// Two for each file. It bounds the time.
pub(super) const MOST_FLANKS: usize = 128;

fn whole_ends(sample: &Sample) -> Vec<Zone> {
    sample.ends().take(2 * LAYOUT.sample).map(|end| Zone { end, from: 0 }).collect()
}

/// The flanks at the reads' ends.
pub(super) fn outermost(sample: &Sample) -> Vec<Flank> {
    let mut flanks = Vec::<Flank>::new();
    for flank in among(sample, whole_ends(sample), LAYOUT.steady) {
        // Where reads start at no one place in it, and primers follow, it is an adapter that we do not know.
        let mut found = if matches!(flank.edge, Edge::Fading | Edge::CutShort) {
            behind(sample, &flank, false)
        } else {
            Vec::new()
        };
        found.iter_mut().for_each(|inner| inner.outside.push("unknown adapter".to_owned()));
        for flank in if found.is_empty() { vec![flank] } else { found } {
            add(&mut flanks, flank);
        }
    }
    flanks
}

/// Adds `flank` unless it is one of `flanks`, or part of one, but for an error or two. A pore misreads a primer
/// in the same way again and again, with up to twice its usual errors more.
pub(super) fn add(flanks: &mut Vec<Flank>, flank: Flank) {
    let has = |outer: &Flank, inner: &Flank| {
        let size = inner.primer.len().min(TELLING);
        // Two primers may be as near by chance, but then neither is much the rarer.
        let is_rare = MISREAD_RARITY * inner.reads.min(outer.reads) < inner.reads.max(outer.reads);
        let misread = usize::from(is_rare) * (2.0 * outer.noise * size as f32).round() as usize;
        // Synthesis may lose several bases at once, which leaves the primer's inner end as it was.
        let [ours, theirs] = [inner, outer].map(|flank| {
            flank.primer.rchunks(LAYOUT.shortest_primer + 1).next().unwrap_or_default()
        });
        let ends_alike = ours
            .windows(LAYOUT.shortest_primer)
            .any(|end| theirs.windows(end.len()).any(|other| other == end));
        is_rare && ends_alike
            || Pattern::new(&bits_of(&inner.primer)).best(&outer.primer).edits <= size / K + misread
    };
    if !flanks.iter().any(|known| {
        has(known, &flank) || has(&flank, known) && flank.primer.len() < known.primer.len() + K / 2
    }) {
        flanks.push(flank);
    }
}

/// The flanks that most reads with the `outer` flank have further in: `after_field`, or else at once.
pub(super) fn behind(sample: &Sample, outer: &Flank, after_field: bool) -> Vec<Flank> {
    if outer.is_anchor {
        return Vec::new();
    }
    let past = outer.finder(sample, usize::MAX);
    let zones = Vec::from_iter(
        whole_ends(sample).into_iter().filter_map(|zone| Some(Zone { from: past(zone)?, ..zone })),
    );
    // The outer one has settled where the read starts, so a word that many payloads have is not as steady.
    let mut flanks = among(sample, zones.clone(), LAYOUT.steady / 2);
    flanks
        .retain(|flank| matches!(flank.edge, Edge::Field(widths) if widths[5] > 1) == after_field);
    flanks.iter_mut().for_each(|flank| flank.place = outer.place.and(flank.place));
    let finders = Vec::from_iter(flanks.iter().map(|flank| flank.finder(sample, TELLING)));
    if 2 * zones.iter().filter(|&&zone| finders.iter().any(|find| find(zone).is_some())).count()
        > zones.len()
    {
        flanks
    } else {
        Vec::new()
    }
}

/// The flanks that half of their reads have within a `spread` of places.
fn among(sample: &Sample, mut left: Vec<Zone>, spread: usize) -> Vec<Flank> {
    let (mut flanks, mut claimed, mut barred) = (Vec::new(), Vec::<Zone>::new(), HashSet::new());
    let (mut seeds, mut rejected) = (None::<Vec<Seed>>, 0);
    let least_anchored =
        LAYOUT.least_anchored * sample.copies(0..sample.reads.len().min(LAYOUT.sample)) as f32;
    while rejected < LAYOUT.most_rejected && flanks.len() < MOST_FLANKS {
        let steady =
            seeds.get_or_insert_with(|| common(sample, &left, 2 * LAYOUT.longest_field + K));
        steady.retain(|seed| !barred.contains(&seed.kmer) && seed.is_steady(spread));
        let Some((seed, flank, is_primer)) = grown(sample, steady) else { break };
        let first = placed(&flank.primer).next().map_or(seed.kmer, |(_, kmer)| kmer);
        let has_seed = |zone: &&Zone| {
            placed(&sample.text(zone.end)[zone.from..])
                .take(FIRST_STRAND)
                .any(|(_, kmer)| kmer == first)
        };
        // Fragments, and reads with a garbled primer, start with what other reads have further in.
        let is_fragment = flank.is_anchor && flank.edge == Edge::Fading;
        if !is_primer
            || is_fragment
            || 4 * claimed.iter().filter(has_seed).count()
                > 5 * left.iter().filter(has_seed).count().min(seed.holders.len())
        {
            barred.extend(placed(&flank.primer).map(|(_, kmer)| kmer).chain([seed.kmer]));
            rejected += 1;
            continue;
        }
        let find = flank.finder(sample, TELLING);
        let (holding, lacking): (Vec<Zone>, _) =
            left.iter().partition(|&&zone| find(zone).is_some());
        if flank.is_anchor
            && (sample.copies(holding.iter().map(|zone| zone.end.read)) as f32) < least_anchored
        {
            // The commonest come first, so a few such strands show that the rest have no primers.
            rejected += LAYOUT.most_rejected / 4;
        } else {
            claimed.extend(holding);
            add(&mut flanks, flank);
        }
        barred.insert(seed.kmer);
        (left, seeds) = (lacking, None);
    }
    flanks
}

/// The outermost of the common `seeds`, its flank, and whether that can be a primer.
fn grown<'a>(sample: &Sample, seeds: &'a [Seed]) -> Option<(&'a Seed, Flank, bool)> {
    let most = seeds.iter().map(|seed| seed.reads).max()?;
    let common = seeds.iter().filter(|seed| seed.reads as f32 >= LAYOUT.common_seed * most as f32);
    let seed = common.min_by_key(|seed| seed.places[5])?;
    let (flank, is_primer) = Flank::grow(sample, seed);
    // A seed that takes in part of a barcode grows into that value and the primer, which more reads have.
    let inner = placed(&flank.primer)
        .take(LAYOUT.shortest_primer)
        .filter_map(|(_, kmer)| seeds.iter().find(|seed| seed.kmer == kmer));
    let commoner =
        inner.max_by_key(|seed| seed.reads).filter(|inner| 2 * inner.reads > 3 * seed.reads);
    let (flank, is_primer) =
        commoner.map_or((flank, is_primer), |inner| Flank::grow(sample, inner));
    Some((seed, flank, is_primer))
}

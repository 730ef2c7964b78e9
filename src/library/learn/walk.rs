//! The consensus of texts that start at one place, a base at a time, and how well they keep to it.

use std::collections::BTreeMap;

use crate::alphabet::UNCALLED;

/// A consensus of fewer texts is not worth going on with.
const LEAST_RUNNING: usize = 3;
/// Where this share of the texts miss, on average, they are unrelated: random DNA gives 0.5, and
/// the noisiest reads 0.2.
const SCATTERED: f32 = 0.33;
/// A share of the strands that may have a seed by chance. Two or three strands differ in more.
const FEW: f32 = 0.17;
/// At one column, more than the worst site of a nanopore read gives.
const SPLIT: f32 = 0.45;
/// The walk stops once so many columns in a row are scattered on average.
const PATIENCE: usize = 8;

/// A text, with a number for the strand that it is of.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub codes: &'a [u8],
    pub strand: usize,
}

/// How the texts that have not yet ended agree at one base of the consensus.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub running: usize,
    /// The share that miss it, with each strand counting once.
    pub miss: f32,
    /// The share of the strands that miss it in most of their texts, which errors seldom do.
    pub dissent: f32,
    /// How many independent texts `miss` is worth.
    pub weight: f32,
}

pub(super) struct Walk<'a> {
    pub bases: Vec<u8>,
    /// Those of a strand are together.
    tracks: Vec<Track<'a>>,
}

/// One text's alignment to the consensus so far.
struct Track<'a> {
    text: Text<'a>,
    /// How much its strand counts.
    say: f32,
    /// For each column until the text ends: whether it took an edit, and the place reached.
    steps: Vec<(bool, u16)>,
    /// The places in the text that the fewest edits reach, one more, and two, as bits from `offset`.
    levels: [u64; 3],
    offset: usize,
    /// By base: where the text has it, as bits from `offset`.
    masks: [u64; 4],
}

impl<'a> Track<'a> {
    fn new(text: Text<'a>, say: f32) -> Self {
        let mut track =
            Self { text, say, steps: Vec::new(), levels: [1, 3, 7], offset: 0, masks: [0; 4] };
        (0..64).for_each(|bit| track.load(bit));
        track
    }

    fn load(&mut self, bit: usize) {
        match self.text.codes.get(self.offset + bit) {
            Some(&UNCALLED) => self.masks.iter_mut().for_each(|mask| *mask |= 1 << bit),
            Some(&code) => self.masks[usize::from(code)] |= 1 << bit,
            None => {}
        }
    }

    fn is_running(&self) -> bool {
        self.offset + (self.levels[0].ilog2() as usize) < self.text.codes.len()
    }

    fn expects(&self, base: usize) -> bool {
        self.levels[0] & self.masks[base] != 0
    }

    /// Wu and Manber's recurrence, relative to the fewest edits.
    fn step(&mut self, base: usize) {
        let ([first, second, third], mask) = (self.levels, self.masks[base]);
        let next = |level: u64, fewer: u64, next_fewer: u64| {
            (level & mask | fewer | next_fewer) << 1 | fewer
        };
        let none = (first & mask) << 1;
        let one = next(second, first, none);
        let two = next(third, second, one);
        self.levels =
            if none == 0 { [one, two, next(two, third, two) | two] } else { [none, one, two] };
        let place = self.offset + self.levels[0].trailing_zeros() as usize;
        self.steps.push((none == 0, place as u16));
        let passed = self.levels[2].trailing_zeros() as usize;
        self.levels = self.levels.map(|level| level >> passed);
        self.masks = self.masks.map(|mask| mask >> passed);
        self.offset += passed;
        (64 - passed..64).for_each(|bit| self.load(bit));
    }
}

impl<'a> Walk<'a> {
    /// Of `texts`, with those of a strand together, for no more than so many `columns`.
    pub fn new(texts: &[Text<'a>], columns: usize) -> Self {
        let strands = || texts.chunk_by(|a, b| a.strand == b.strand);
        let usual =
            strands().map(|own| own.len().pow(2)).sum::<usize>() as f32 / texts.len() as f32;
        let (mut walk, mut weights) = (Self { bases: Vec::new(), tracks: Vec::new() }, Vec::new());
        for own in strands() {
            // Far fewer texts than a strand usually has are more likely some that failed to join theirs.
            let say = (4.0 * own.len() as f32 / usual).min(1.0);
            walk.tracks.extend(own.iter().map(|&text| Track::new(text, say)));
            weights.resize(walk.tracks.len(), say / own.len() as f32);
        }
        let (mut running, mut misses) = (Vec::from_iter(0..texts.len()), Vec::new());
        while walk.bases.len() < columns {
            running.retain(|&track| walk.tracks[track].is_running());
            let recent: f32 = misses.iter().rev().take(PATIENCE).sum();
            if running.len() < LEAST_RUNNING.min(texts.len()).max(1)
                || recent > SCATTERED * PATIENCE as f32
            {
                break;
            }
            let (mut votes, mut total) = ([0.0; 4], 0.0);
            for &track in &running {
                total += weights[track];
                for (base, votes) in votes.iter_mut().enumerate() {
                    *votes +=
                        weights[track] * f32::from(u8::from(walk.tracks[track].expects(base)));
                }
            }
            let base = (0..4).max_by(|&a, &b| votes[a].total_cmp(&votes[b])).unwrap_or(0);
            running.iter().for_each(|&track| walk.tracks[track].step(base));
            walk.bases.push(base as u8);
            misses.push(1.0 - votes[base] / total);
        }
        walk
    }

    pub fn len(&self) -> usize {
        self.tracks.len()
    }

    pub fn columns(&self) -> Vec<Column> {
        let column = |index: usize| {
            let (mut column, mut strands) =
                (Column { running: 0, miss: 0.0, dissent: 0.0, weight: 0.0 }, 0.0);
            for tracks in self.tracks.chunk_by(|a, b| a.text.strand == b.text.strand) {
                let steps = tracks.iter().filter_map(|track| track.steps.get(index));
                let (count, misses) =
                    steps.fold((0, 0), |sum, step| (sum.0 + 1, sum.1 + usize::from(step.0)));
                if count > 0 {
                    let say = tracks[0].say;
                    strands += say;
                    column.running += count;
                    column.miss += say * misses as f32 / count as f32;
                    column.dissent += if 2 * misses > count { say } else { 0.0 };
                    column.weight += say * say / count as f32;
                }
            }
            let Column { running, miss, dissent, weight } = column;
            (running > 0).then(|| Column {
                running,
                miss: miss / strands,
                dissent: dissent / strands,
                weight: strands * strands / weight,
            })
        };
        (0..self.bases.len()).map_while(column).collect()
    }

    /// How many columns most strands agree on, in reads of this `noise`.
    pub fn rough_extent(&self, noise: f32) -> usize {
        let usual = (FEW + noise).min(SCATTERED);
        extent(self.columns().iter().map(|column| column.miss), usual, usual + FEW * 0.7 + noise)
    }

    /// Each text's edits in the first `columns`, by its index.
    pub fn edits(&self, columns: usize) -> impl Iterator<Item = usize> {
        self.tracks
            .iter()
            .map(move |track| track.steps.iter().take(columns).filter(|step| step.0).count())
    }

    /// Keeps the texts whose indices pass `test`.
    pub fn retain(&mut self, test: impl Fn(usize) -> bool) {
        let mut indices = 0..;
        self.tracks.retain(|_| indices.next().is_some_and(&test));
    }

    /// What is left of each text after so many `columns`, unless it ended before.
    pub fn rests(&self, columns: usize) -> Vec<Text<'a>> {
        let rest = |track: &Track<'a>| {
            let place =
                columns.checked_sub(1).map_or(Some(0), |last| Some(track.steps.get(last)?.1))?;
            Some(Text { codes: track.text.codes.get(usize::from(place)..)?, ..track.text })
        };
        self.tracks.iter().filter_map(rest).collect()
    }
}

/// The number of columns over which `misses` stay furthest below `usual`. A bad site among good ones
/// is passed, unless it is at `limit`.
pub(super) fn extent(misses: impl Iterator<Item = f32>, usual: f32, limit: f32) -> usize {
    let (mut sum, mut best) = (0.0, (0.0, 0));
    for (miss, count) in misses.take_while(|&miss| miss < limit.min(SPLIT)).zip(1..) {
        sum += usual - miss;
        best = if sum > best.0 { (sum, count) } else { best };
    }
    best.1
}

/// The first stretch that at least this `share` of `texts` have within `reach` bases: each of those
/// texts from there on, and the bases before.
pub(super) fn next_constant<'a>(
    texts: &[Text<'a>],
    share: f32,
    reach: usize,
) -> Vec<(usize, Text<'a>)> {
    const K: usize = super::seeds::K;
    let kmers = |text: &Text<'a>| {
        super::super::dna::kmers(&text.codes[..text.codes.len().min(reach + K)], K)
    };
    // By k-mer: how often it occurs, and the sum of its places.
    let mut counts = BTreeMap::<u32, (usize, usize)>::new();
    for (place, kmer) in texts.iter().flat_map(|text| kmers(text).enumerate()) {
        let (count, places) = counts.entry(kmer).or_default();
        (*count, *places) = (*count + 1, *places + place);
    }
    // A k-mer that takes in one variable base has a quarter of the texts, and comes first.
    let most = counts.values().map(|&(count, _)| count.min(texts.len())).max().unwrap_or(0);
    let least = ((share * texts.len() as f32) as usize).max(2 * LEAST_RUNNING).max(2 * most / 3);
    let common = counts.iter().filter(|(_, (count, _))| *count >= least);
    let Some((&first, _)) = common.min_by_key(|(_, (count, places))| 16 * places / count) else {
        return Vec::new();
    };
    let from = |text: &Text<'a>| {
        let place = kmers(text).position(|kmer| kmer == first)?;
        Some((place, Text { codes: &text.codes[place..], ..*text }))
    };
    texts.iter().filter_map(from).collect()
}

#[cfg(test)]
mod tests {
    use super::super::super::dna::{encoded, spelled};
    use super::*;

    #[test]
    fn gaps_and_substitutions_cost_one_edit_each() {
        let reads =
            ["GATTACAGGCTTAACC", "GATACAGGCTTAACC", "GATTACAGTGCTTAACC", "GATTACAGGCATAACC"]
                .map(encoded);
        let texts =
            Vec::from_iter(reads.iter().zip(0..).map(|(codes, strand)| Text { codes, strand }));
        let walk = Walk::new(&texts, 99);
        assert_eq!(spelled(&walk.bases), "GATTACAGGCTTAACC");
        assert_eq!(Vec::from_iter(walk.edits(99)), [0, 1, 1, 1]);
    }

    #[test]
    fn a_deep_strand_has_one_vote() {
        let reads = ["ACGTAAAA", "ACGTCCCC", "ACGTGGGG"].map(encoded);
        let texts = [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2, 2]
            .map(|strand| Text { codes: &reads[strand], strand });
        assert_eq!(Walk::new(&texts, 99).rough_extent(0.0), 4);
    }

    #[test]
    fn an_extent_passes_a_bad_site_but_does_not_end_on_one() {
        assert_eq!(extent([0.0, 0.2, 0.0, 0.0, 0.2, 0.7, 0.0].into_iter(), 0.1, 0.4), 4);
    }
}

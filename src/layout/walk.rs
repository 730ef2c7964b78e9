//! The consensus of texts that start at one place, a base at a time, and how well they keep to it.

use crate::seq::alphabet::UNCALLED;

/// Where this share of the texts miss, on average, they are unrelated: random DNA gives 0.5, and
/// the noisiest reads 0.2.
const SCATTERED: f32 = 0.33;
/// At one column, more than the worst site of a nanopore read gives.
const SPLIT: f32 = 0.45;
/// The columns in a row that must be scattered on average to stop a walk.
const PATIENCE: usize = 8;

/// A text is followed along alignments with up to five edits more than its best, which outlasts a pore's bursts.
const LEVELS: usize = 6;

/// A text, with a number for the strand that it is of.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub codes: &'a [u8],
    pub strand: usize,
}

/// How the texts that have not yet ended agree at one base of the consensus.
#[derive(Clone, Copy, Default)]
pub(super) struct Column {
    pub running: usize,
    pub misses: usize,
    /// The share that miss it, with each strand counting once.
    pub miss: f32,
    /// The share of the strands that miss it in most of their texts, which errors seldom do.
    pub dissent: f32,
    /// How many independent texts `miss` is worth.
    pub weight: f32,
    /// The strands with several texts that miss it in all of them, and how many would by chance.
    pub unanimous: [f32; 2],
}

pub(super) struct Walk<'a> {
    pub bases: Vec<u8>,
    /// The texts' tracks. Those of a strand are together.
    tracks: Vec<Track<'a>>,
}

/// One text's alignment to the consensus so far.
struct Track<'a> {
    text: Text<'a>,
    /// How much its strand counts.
    say: f32,
    /// For each column until the text ends: whether it took an edit, and the place reached.
    steps: Vec<(bool, u32)>,
    /// The places in the text that the fewest edits reach, and each further edit, as bits from `offset`.
    levels: [u64; LEVELS],
    offset: usize,
    /// By base: where the text has it, as bits from `offset`.
    masks: [u64; 4],
}

impl<'a> Track<'a> {
    fn new(text: Text<'a>, say: f32) -> Self {
        let mut track = Self {
            text,
            say,
            steps: Vec::new(),
            levels: std::array::from_fn(|level| (2 << level) - 1),
            offset: 0,
            masks: [0; 4],
        };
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
        let (old, mask, mut new) = (self.levels, self.masks[base], [0; LEVELS + 1]);
        new[0] = (old[0] & mask) << 1;
        for level in 1..=LEVELS {
            new[level] = (old[level.min(LEVELS - 1)] & mask | old[level - 1] | new[level - 1]) << 1
                | old[level - 1]
                | new[level - 1];
        }
        let is_miss = new[0] == 0;
        self.levels = std::array::from_fn(|level| new[level + usize::from(is_miss)]);
        let place = self.offset + self.levels[0].trailing_zeros() as usize;
        self.steps.push((is_miss, place as u32));
        let passed = self.levels[LEVELS - 1].trailing_zeros() as usize;
        self.levels = self.levels.map(|level| level >> passed);
        self.masks = self.masks.map(|mask| mask >> passed);
        self.offset += passed;
        (64 - passed..64).for_each(|bit| self.load(bit));
    }
}

impl<'a> Walk<'a> {
    /// A walk along `texts`, with those of a strand together, while three agree and for at most `columns` bases.
    pub fn new(texts: &[Text<'a>], columns: usize) -> Self {
        Self::until(texts, |running, misses| {
            let recent: f32 = misses.iter().rev().take(PATIENCE).sum();
            misses.len() == columns
                || running < texts.len().min(3)
                || recent > SCATTERED * PATIENCE as f32
        })
    }

    /// A walk along `texts`, until every text has ended.
    pub fn to_the_end(texts: &[Text<'a>]) -> Self {
        let longest = texts.iter().map(|text| text.codes.len()).max().unwrap_or(0);
        Self::until(texts, |_, misses| misses.len() > 2 * longest)
    }

    /// `is_done` is given the number of texts that are still running, and the misses so far.
    fn until(texts: &[Text<'a>], is_done: impl Fn(usize, &[f32]) -> bool) -> Self {
        let strands = || texts.chunk_by(|a, b| a.strand == b.strand);
        let usual =
            strands().map(|reads| reads.len().pow(2)).sum::<usize>() as f32 / texts.len() as f32;
        let (mut walk, mut weights) = (Self { bases: Vec::new(), tracks: Vec::new() }, Vec::new());
        for reads in strands() {
            // Far fewer texts than a strand usually has are more likely some that failed to join theirs.
            let say = (4.0 * reads.len() as f32 / usual).min(1.0);
            walk.tracks.extend(reads.iter().map(|&text| Track::new(text, say)));
            weights.resize(walk.tracks.len(), say / reads.len() as f32);
        }
        let (mut running, mut misses) = (Vec::from_iter(0..texts.len()), Vec::new());
        loop {
            running.retain(|&track| walk.tracks[track].is_running());
            if running.is_empty() || is_done(running.len(), &misses) {
                return walk;
            }
            let (mut votes, mut total) = ([0.0_f32; 4], 0.0);
            for &track in &running {
                total += weights[track];
                for (base, votes) in votes.iter_mut().enumerate() {
                    *votes +=
                        weights[track] * f32::from(u8::from(walk.tracks[track].expects(base)));
                }
            }
            let base = (0..4).max_by(|&a, &b| votes[a].total_cmp(&votes[b])).unwrap_or(0);
            running.iter().for_each(|&track| walk.tracks[track].step(base));
            misses.push(1.0 - votes[base] / total);
            // An uncalled base votes for all four. It takes a lead of three reads that show one.
            votes.sort_by(f32::total_cmp);
            let is_unshown =
                votes[0] > 0.75 * total && votes[3] - votes[2] < 2.5 * total / running.len() as f32;
            walk.bases.push(if is_unshown { UNCALLED } else { base as u8 });
        }
    }

    pub fn len(&self) -> usize {
        self.tracks.len()
    }

    pub fn columns(&self) -> Vec<Column> {
        let mut depths = Vec::new();
        let column = |index: usize| {
            let (mut column, mut strands) = (Column::default(), 0.0);
            depths.clear();
            for tracks in self.tracks.chunk_by(|a, b| a.text.strand == b.text.strand) {
                let steps = tracks.iter().filter_map(|track| track.steps.get(index));
                let (count, misses) =
                    steps.fold((0, 0), |sum, step| (sum.0 + 1, sum.1 + usize::from(step.0)));
                let say = if count > 0 { tracks[0].say } else { 0.0 };
                strands += say;
                (column.running, column.misses) = (column.running + count, column.misses + misses);
                column.miss += say * misses as f32 / count.max(1) as f32;
                column.dissent += if 2 * misses > count { say } else { 0.0 };
                column.weight += say * say / count.max(1) as f32;
                column.unanimous[0] += f32::from(count > 1 && misses == count);
                depths.extend((count > 1).then_some(count as i32));
            }
            let Column { running, misses, miss, dissent, weight, .. } = column;
            column.unanimous[1] =
                depths.iter().map(|&depth| (misses as f32 / running as f32).powi(depth)).sum();
            let weight = strands * strands / weight;
            (running > 0).then_some(Column {
                miss: miss / strands,
                dissent: dissent / strands,
                weight,
                ..column
            })
        };
        (0..self.bases.len()).map_while(column).collect()
    }

    /// By text, then by a number of columns: the bases that it has after those, or less those that it lacks.
    pub fn overhangs(&self) -> Vec<Vec<isize>> {
        let of_track = |Track { text, steps, .. }: &Track| {
            let places = [0].into_iter().chain(steps.iter().map(|step| step.1));
            let left = places.map(|place| (text.codes.len() as isize - place as isize).max(0));
            left.chain((1..).map(|lacking| -lacking)).take(self.bases.len() + 1).collect()
        };
        self.tracks.iter().map(of_track).collect()
    }

    /// Keeps the texts whose indices pass `test`.
    pub fn retain(&mut self, test: impl Fn(usize) -> bool) {
        let mut indices = 0..;
        self.tracks.retain(|_| indices.next().is_some_and(&test));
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

/// How many of `columns` most strands agree on, however noisy the reads.
pub(super) fn rough_extent(columns: &[Column]) -> usize {
    extent(columns.iter().map(|column| column.miss), 0.8 * SCATTERED, SPLIT)
}

#[cfg(test)]
mod tests {
    use super::super::dna::{encoded, spelled};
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
        assert_eq!(walk.columns().iter().map(|column| column.misses).sum::<usize>(), 3);
    }

    #[test]
    fn a_deep_strand_has_one_vote() {
        let reads = ["ACGTAAAA", "ACGTCCCC", "ACGTGGGG"].map(encoded);
        let texts = [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2, 2]
            .map(|strand| Text { codes: &reads[strand], strand });
        assert_eq!(rough_extent(&Walk::new(&texts, 99).columns()), 4);
    }

    #[test]
    fn an_extent_passes_a_bad_site_but_does_not_end_on_one() {
        assert_eq!(extent([0.0, 0.2, 0.0, 0.0, 0.2, 0.7, 0.0].into_iter(), 0.1, 0.4), 4);
    }
}

//! Finding the nearest of many sequences, by the k-mers that they share with a read.

use serde::{Deserialize, Serialize};

use super::seed_table::SeedTable;
use crate::alphabet::UNCALLED;
use crate::edits::Aligner;
use crate::pool::parameters::POOL;
use crate::pool::prepare::Shelving;
use crate::pool::unique::reverse_complement;

/// Which k-mers stand for a sequence.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Seeding {
    k: usize,
    /// Those whose hashes are at most this.
    threshold: u64,
    /// Whether a k-mer and its reverse complement are one.
    flips: bool,
    /// What a base of a payload says, in bits.
    entropy: f64,
    is_shortened: bool,
}

impl Seeding {
    /// For so many `reads` of a `shelving`: long enough that chance hits stay few. Where the
    /// `typical` distance of two reads is known to be small, longer and fewer k-mers do.
    pub fn new(reads: u64, shelving: &Shelving, typical: Option<f64>) -> Self {
        let &Shelving { length, flips, entropy, .. } = shelving;
        let noisiness = typical.map_or(1.0, |distance| distance / POOL.noisy);
        let (cleanness, shortened) = (
            (1.0 - noisiness).max(0.0),
            POOL.shortened.0 * (noisiness - 2.0).clamp(0.0, POOL.shortened.1),
        );
        let (reads, size) = (reads.max(1) as f64, length.max(1) as f64);
        let ((longer, fewer), [shortest, longest]) = (POOL.clean_seeds, POOL.seed_bases);
        let bases =
            ((reads * size).log(4.0) + longer * cleanness).clamp(shortest, longest) - shortened;
        let k = ((2.0 * bases / entropy).round() as usize).min(31).min(length / 3).max(5);
        let seeds = (POOL.seeds[1] * (POOL.small_pool / reads).min(1.0 - fewer * cleanness))
            .clamp(POOL.seeds[0], POOL.seeds[1]);
        Self {
            k,
            threshold: ((seeds / size).max(POOL.least_seeded) * u64::MAX as f64) as u64,
            flips,
            entropy,
            is_shortened: shortened > 0.0,
        }
    }

    /// The same k-mers, but as many of them as a pool of so many `reads` can afford.
    pub fn densest(self, reads: u64, shelving: &Shelving) -> Self {
        Self { threshold: Self::new(reads, shelving, None).threshold, ..self }
    }

    /// The edits a symbol between two unrelated payloads.
    pub fn unrelated(&self) -> f64 {
        POOL.unrelated[0] + (self.entropy - 1.0) * (POOL.unrelated[1] - POOL.unrelated[0])
    }

    /// The hash of each chosen k-mer of `codes`, with its lowest bit set if it is of the complement.
    fn seeds(&self, codes: &[u8], seeds: &mut Vec<u64>) {
        let (mask, top) = ((1_u64 << (2 * self.k)) - 1, 2 * (self.k - 1));
        let (mut forward, mut backward, mut called) = (0, 0, 0);
        seeds.clear();
        seeds.resize(codes.len() + 1, 0);
        let mut count = 0;
        for &code in codes {
            called = if code == UNCALLED { 0 } else { called + 1 };
            forward = (forward << 2 | u64::from(code & 3)) & mask;
            backward = backward >> 2 | u64::from(!code & 3) << top;
            let is_reversed = self.flips && backward < forward;
            let choice = (if is_reversed { backward } else { forward } ^ 0x5555_AAAA)
                .wrapping_mul(0x9E37_79B9_7F4A_7C15);
            // Written first and counted after, since a branch on the hash would be a coin toss.
            seeds[count] = (choice ^ choice >> 31).wrapping_mul(0xD6E8_FEB8_6659_FD93) & !1
                | u64::from(is_reversed);
            count += usize::from(called >= self.k && choice <= self.threshold);
        }
        seeds.truncate(count);
    }

    /// A hash that sequences which are nearly alike often share.
    pub fn minimizer(&self, codes: &[u8]) -> u64 {
        let mut seeds = Vec::new();
        self.seeds(codes, &mut seeds);
        seeds.iter().map(|seed| seed >> 1).min().unwrap_or(0)
    }
}

/// Sequences in one buffer.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Sequences {
    #[serde(with = "crate::pool::store::wire::bases")]
    codes: Vec<u8>,
    ends: Vec<usize>,
}

impl Sequences {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, index: usize) -> &[u8] {
        &self.codes[index.checked_sub(1).map_or(0, |last| self.ends[last])..self.ends[index]]
    }

    pub fn push(&mut self, codes: &[u8]) {
        self.codes.extend_from_slice(codes);
        self.ends.push(self.codes.len());
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }
}

/// The nearest target.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Hit {
    pub target: u32,
    pub is_flipped: bool,
    pub distance: u32,
}

/// Storage for look-ups, kept between them.
#[derive(Default)]
pub(crate) struct Scratch {
    seeds: Vec<u64>,
    /// A target and its orientation, and the weight of a vote for it.
    votes: Vec<(u32, u32)>,
    flipped: Vec<u8>,
    aligner: Aligner,
}

/// Targets, and a table from their seeds. Only the targets are serialised.
#[derive(Serialize, Deserialize)]
#[serde(from = "(Seeding, Sequences)")]
pub(crate) struct Index {
    seeding: Seeding,
    targets: Sequences,
    #[serde(skip)]
    table: SeedTable,
}

impl From<(Seeding, Sequences)> for Index {
    fn from((seeding, targets): (Seeding, Sequences)) -> Self {
        let seeds_of = |target, seeds: &mut _| seeding.seeds(targets.get(target), seeds);
        Self { table: SeedTable::filled(targets.len(), &seeds_of), seeding, targets }
    }
}

impl Index {
    /// An empty one, with room for all of `sequences`.
    pub fn with_room(seeding: Seeding, sequences: &[&[u8]]) -> Self {
        let seeds_of = |target: usize, seeds: &mut _| seeding.seeds(sequences[target], seeds);
        let table = SeedTable::with_room(sequences.len(), &seeds_of);
        Self { seeding, targets: Sequences::default(), table }
    }

    pub fn targets(&self) -> &Sequences {
        &self.targets
    }

    pub fn into_targets(self) -> Sequences {
        self.targets
    }

    /// Adds one of the sequences that it has room for, and returns its number.
    pub fn insert(&mut self, codes: &[u8], scratch: &mut Scratch) -> u32 {
        let target = self.targets.len() as u32;
        self.seeding.seeds(codes, &mut scratch.seeds);
        self.table.insert(&scratch.seeds, target);
        self.targets.push(codes);
        target
    }

    /// Ranks the targets numbered `below` by the k-mers that they share with `codes`.
    fn vote(&self, codes: &[u8], below: usize, Scratch { seeds, votes, .. }: &mut Scratch) {
        self.seeding.seeds(codes, seeds);
        self.table.warm(seeds);
        votes.clear();
        for &seed in seeds.iter() {
            let start = votes.len();
            self.table.find(seed, |target, is_flipped| {
                if (target as usize) < below {
                    votes.push((target << 1 | u32::from(is_flipped), 0));
                }
            });
            // A rare k-mer says far more: in a family of strands, only those of the index tell.
            let weight = if self.seeding.is_shortened {
                1
            } else {
                (POOL.most_targets / (votes.len() - start).max(1)).pow(2)
            };
            votes[start..].iter_mut().for_each(|vote| vote.1 = weight as u32);
            // Neighbouring k-mers mostly name the one same target.
            if let [.., earlier, last] = &mut votes[start.saturating_sub(1)..]
                && start > 0
                && earlier.0 == last.0
            {
                earlier.1 += last.1;
                votes.pop();
            }
        }
        votes.sort_unstable();
        votes.dedup_by(|later, kept| {
            kept.1 += if later.0 == kept.0 { later.1 } else { 0 };
            later.0 == kept.0
        });
        votes.sort_unstable_by_key(|&(target, weight)| (u32::MAX - weight, target));
    }

    /// The few targets numbered `below` that are most like `codes`, and whether each runs the other way.
    pub fn candidates(
        &self,
        codes: &[u8],
        below: usize,
        scratch: &mut Scratch,
    ) -> Vec<(u32, bool)> {
        self.vote(codes, below, scratch);
        let most =
            if self.seeding.is_shortened { POOL.most_tried_in_noise[1] } else { POOL.most_tried };
        scratch.votes.iter().take(most).map(|&(key, _)| (key >> 1, key & 1 == 1)).collect()
    }

    /// The nearest target that it finds within `radius` edits of `codes`.
    pub fn nearest(&self, codes: &[u8], radius: usize, scratch: &mut Scratch) -> Option<Hit> {
        self.vote(codes, usize::MAX, scratch);
        let Scratch { votes, flipped, aligner, .. } = scratch;
        flipped.clear();
        let tried =
            if self.seeding.is_shortened { POOL.most_tried_in_noise[0] } else { POOL.most_tried };
        let (mut best, most) = (None::<Hit>, votes.first()?.1);
        for &(key, _) in votes.iter().take(tried).take_while(|&&(_, weight)| 4 * weight >= most) {
            let (target, is_flipped) = (key >> 1, key & 1 == 1);
            if is_flipped && flipped.is_empty() {
                flipped.extend_from_slice(codes);
                reverse_complement(flipped);
            }
            let Some(limit) =
                best.map_or(Some(radius), |hit| (hit.distance as usize).checked_sub(1))
            else {
                break;
            };
            let distance = aligner.distance(
                self.targets.get(target as usize),
                if is_flipped { flipped } else { codes },
                limit,
            );
            best = distance
                .map(|distance| Hit { target, is_flipped, distance: distance as u32 })
                .or(best);
        }
        best
    }
}

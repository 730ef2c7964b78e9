//! The ends that a pool's strands share, from the reads alone.
//!
//! A read and its reverse complement each start with one of the two primers, perhaps after an
//! adapter. So in the first halves of both, the primers' k-mers are far commoner than any other.
//! A primer is assembled from one of them, base by base, for as long as the reads agree.

use super::Primers;
use crate::alphabet::Alphabet;
use crate::trace::Read;

const K: usize = 9;
const MASK: usize = (1 << (2 * K)) - 1;
/// The bases of each half that are looked at.
const MOST_HEAD: usize = 160;
/// Fewer reads than this do not tell what is shared from chance.
const LEAST_READS: usize = 16;
/// The share of the reads that must show a primer's commonest k-mer, and that must have the ends.
const LEAST_SEEDED: f32 = 0.2;
const LEAST_FOUND: f32 = 0.75;
const SHORTEST: usize = 12;
/// The share of the reads that may lack a base on the outer side of a primer.
const OUTER_MISS: f32 = 0.35;

/// The first halves of the reads and of their reverse complements, and their k-mers' counts.
struct Heads {
    heads: Vec<Vec<u8>>,
    counts: Vec<u16>,
}

/// The ends that nearly all of `reads` share, if there are any and the reads differ between them.
pub(crate) fn shared_ends(alphabet: &Alphabet, reads: &[&Read]) -> Option<Primers> {
    let complements = alphabet.complements().filter(|_| reads.len() >= LEAST_READS)?;
    let heads = Heads::new(reads, complements);
    let least = (LEAST_SEEDED * reads.len() as f32) as u16;
    let first = heads.walk(heads.commonest(&[], least)?, least / 2);
    let second = heads.commonest(&first, least).map(|seed| heads.walk(seed, least / 2));

    let mut ends = match &second {
        // The two may have an adapter in common, and more. Each is assembled from what is its own.
        Some(second) => [
            heads.primer(heads.own_seed(&first, second)?)?,
            heads.primer(heads.own_seed(second, &first)?)?,
        ],
        None => {
            let only = heads.primer(heads.own_seed(&first, &[])?)?;
            let is_on_both = heads.holding(&only).count() > reads.len() * 9 / 8;
            [only.clone(), if is_on_both { only } else { Vec::new() }]
        }
    };
    // What far fewer reads have than the other end is no end of the pool's.
    let holders = ends.each_ref().map(|end| heads.support(end));
    if let Some(rare) = (0..2).find(|&end| 2 * holders[end] < holders[1 - end]) {
        ends = [std::mem::take(&mut ends[1 - rare]), Vec::new()];
    } else if second.is_some() && heads.are_ragged(&ends) {
        drop_adapter(&mut ends);
    }
    // The forward one starts clearly more reads, or else comes first in the alphabet.
    let starts = ends
        .each_ref()
        .map(|end| heads.holding(end).filter(|(head, _)| head % 2 == 0).count() as f32);
    let is_clear = (starts[0] - starts[1]).abs() > 3.0 * (starts[0] + starts[1]).sqrt();
    let has_one = ends[1].is_empty();
    let is_swapped = if has_one {
        2.0 * starts[0] < 0.5 * heads.holding(&ends[0]).count() as f32
    } else if is_clear {
        starts[1] > starts[0]
    } else {
        ends[1] < ends[0]
    };
    if is_swapped {
        ends.swap(0, 1);
    }
    if ends.iter().any(|end| (1..SHORTEST).contains(&end.len())) {
        return None;
    }
    let primers = Primers::new(&alphabet.decode(&ends[0]), &alphabet.decode(&ends[1])).ok()?;
    let finder = primers.finder(alphabet, true);
    let found = reads.iter().filter(|read| finder.locate(read).is_some()).count();
    (found as f32 >= LEAST_FOUND * reads.len() as f32).then_some(primers)
}

fn kmers(codes: &[u8]) -> impl Iterator<Item = usize> {
    let ends = codes.iter().scan(0, |kmer, &code| {
        *kmer = (*kmer << 2 | usize::from(code & 3)) & MASK;
        Some(*kmer)
    });
    ends.skip(K - 1)
}

fn bases(kmer: usize) -> Vec<u8> {
    (0..K).rev().map(|place| (kmer >> (2 * place) & 3) as u8).collect()
}

/// Cuts what both `ends` start with, and all before it: an adapter is on both ends of a molecule.
fn drop_adapter(ends: &mut [Vec<u8>; 2]) {
    let shared = |starts: [usize; 2]| {
        ends[0][starts[0]..].iter().zip(&ends[1][starts[1]..]).take_while(|(a, b)| a == b).count()
    };
    let starts = (0..ends[0].len())
        .map(|start| [start, 0])
        .chain((1..ends[1].len()).map(|start| [0, start]));
    let cuts = starts.map(|starts| (shared(starts), starts)).filter(|&(size, starts)| {
        let leaves_primers = (0..2).all(|end| ends[end].len() >= starts[end] + size + SHORTEST);
        size >= if starts == [0, 0] { 4 } else { 7 } && leaves_primers
    });
    if let Some((size, starts)) = cuts.max() {
        ends.iter_mut().zip(starts).for_each(|(end, start)| drop(end.drain(..start + size)));
    }
}

impl Heads {
    fn new(reads: &[&Read], complements: [u8; 4]) -> Self {
        let mut heads = Vec::with_capacity(2 * reads.len());
        for read in reads {
            let size = (read.len() / 2).min(MOST_HEAD);
            heads.push(read.codes[..size].iter().map(|code| code & 3).collect());
            heads.push(
                read.codes
                    .iter()
                    .rev()
                    .take(size)
                    .map(|&code| complements[usize::from(code & 3)])
                    .collect::<Vec<_>>(),
            );
        }
        let mut counts = vec![0_u16; MASK + 1];
        for kmer in heads.iter().flat_map(|head| kmers(head)) {
            counts[kmer] = counts[kmer].saturating_add(1);
        }
        Self { heads, counts }
    }

    /// The commonest k-mer that is not in or just off `known`, nor a repeat, if it has `least` counts.
    fn commonest(&self, known: &[u8], least: u16) -> Option<usize> {
        let known: Vec<usize> = kmers(known).collect();
        // A tail of one base, or of a short unit, counts many times in one read.
        let is_repeat =
            |kmer: usize| (1..=3).any(|unit| kmer >> (2 * unit) == kmer & MASK >> (2 * unit));
        // Where a primer meets the payload, each base that may follow is common too.
        let is_branch = |kmer: usize| {
            known.iter().any(|&other| other >> 2 == kmer >> 2 || (other ^ kmer) & MASK >> 2 == 0)
        };
        let common = (0..=MASK).filter(|&kmer| self.counts[kmer] >= least.max(4));
        common
            .filter(|&kmer| !is_branch(kmer) && !is_repeat(kmer))
            .max_by_key(|&kmer| self.counts[kmer])
    }

    /// The commonest k-mer of `path` that `other` lacks.
    fn own_seed(&self, path: &[u8], other: &[u8]) -> Option<usize> {
        let others: Vec<usize> = kmers(other).collect();
        kmers(path).filter(|kmer| !others.contains(kmer)).max_by_key(|&kmer| self.counts[kmer])
    }

    /// `seed` extended both ways by the commonest k-mers, while they have `least` counts.
    fn walk(&self, seed: usize, least: u16) -> Vec<u8> {
        let steps = |step: fn(usize, usize) -> usize| {
            let next = move |&kmer: &usize| {
                let best =
                    (0..4).map(|base| step(kmer, base)).max_by_key(|&next| self.counts[next])?;
                (self.counts[best] >= least.max(2)).then_some(best)
            };
            std::iter::successors(Some(seed), next).skip(1).take(MOST_HEAD)
        };
        let mut path: Vec<u8> = steps(|kmer, base| kmer >> 2 | base << (2 * K - 2))
            .map(|kmer| bases(kmer)[0])
            .collect();
        path.reverse();
        path.extend(bases(seed));
        path.extend(steps(|kmer, base| (kmer << 2 | base) & MASK).map(|kmer| (kmer & 3) as u8));
        path
    }

    /// The heads that hold the middle k-mer of `end`, each with its index and the k-mer's place.
    fn holding(&self, end: &[u8]) -> impl Iterator<Item = (usize, usize)> {
        let middle = kmers(end).nth(end.len().saturating_sub(K) / 2);
        self.heads.iter().enumerate().filter_map(move |(index, head)| {
            Some((index, kmers(head).position(|kmer| Some(kmer) == middle)?))
        })
    }

    /// How many heads hold a typical k-mer of the inner part of `end`, which no adapter shares.
    fn support(&self, end: &[u8]) -> u32 {
        let inner = kmers(&end[end.len().saturating_sub(SHORTEST + 4)..]);
        let mut counts: Vec<u16> = inner.map(|kmer| self.counts[kmer]).collect();
        counts.sort_unstable();
        counts.get(counts.len() / 2).map_or(0, |&count| count.into())
    }

    fn are_ragged(&self, ends: &[Vec<u8>; 2]) -> bool {
        let mut places = [0; MOST_HEAD];
        self.holding(&ends[0]).for_each(|(_, place)| places[place] += 1);
        2 * places.iter().max().unwrap_or(&0) < places.iter().sum()
    }

    /// The bases around `seed` that the heads which hold it agree on. `None` if they agree to
    /// their very ends, which leaves no payload.
    fn primer(&self, seed: usize) -> Option<Vec<u8>> {
        let holders: Vec<(&[u8], usize)> = self
            .heads
            .iter()
            .filter_map(|head| Some((&head[..], kmers(head).position(|kmer| kmer == seed)?)))
            .collect();
        let inward = holders.iter().map(|&(head, at)| head[at..].to_vec()).collect();
        let outward = holders
            .iter()
            .map(|&(head, at)| head[..at + K].iter().rev().copied().collect())
            .collect();
        let [(inward, ran_out), (outward, _)] =
            [inward, outward].map(|texts: Vec<Vec<u8>>| agreement(&texts));

        // How often a base is missed by error alone, to tell that from a base that is not shared.
        let mut misses: Vec<f32> = inward.iter().chain(&outward).map(|&(_, miss)| miss).collect();
        misses.sort_by(f32::total_cmp);
        let usual =
            misses.get(misses.len() / 3).copied().unwrap_or(0.0) + 1.0 / holders.len() as f32;
        let shared = |steps: &[(u8, f32)]| -> Vec<u8> {
            let steps =
                &steps[..steps.iter().take_while(|(_, miss)| *miss <= 0.04 + 20.0 * usual).count()];
            let kept = steps
                .iter()
                .rposition(|(_, miss)| *miss <= 0.02 + 6.0 * usual)
                .map_or(0, |last| last + 1);
            steps[..kept].iter().map(|&(base, _)| base).collect()
        };
        // Reads are often a base or two short at their very ends, and nothing varies out there.
        let outer = outward.iter().take_while(|(_, miss)| *miss <= OUTER_MISS);
        let (inner, mut primer) =
            (shared(&inward), outer.map(|&(base, _)| base).collect::<Vec<_>>());
        if ran_out && inner.len() + K >= inward.len() {
            return None;
        }
        primer.reverse();
        Some([primer, bases(seed), inner].concat())
    }
}

/// For `texts` that start with one k-mer: each next base that most show, with the share that do
/// not, and whether that stopped because most had ended.
fn agreement(texts: &[Vec<u8>]) -> (Vec<(u8, f32)>, bool) {
    /// How far a text may have drifted, by its own errors.
    const DRIFT: usize = 4;
    let (mut path, mut steps) =
        (texts.first().map_or_else(Vec::new, |text| text[..K].to_vec()), Vec::new());
    loop {
        // Each text that shows the last few bases at about this place votes, or has ended.
        let (last, mut votes) = (&path[path.len().saturating_sub(K - 1)..], [0_u32; 5]);
        for text in texts {
            let ends = (0..=2 * DRIFT).filter_map(|step| match step % 2 {
                0 => Some(path.len() + step / 2),
                _ => path.len().checked_sub(step.div_ceil(2)),
            });
            if let Some(end) = ends
                .into_iter()
                .find(|&end| text.get(..end).is_some_and(|start| start.ends_with(last)))
            {
                votes[text.get(end).map_or(4, |&base| usize::from(base))] += 1;
            }
        }
        let (total, base) =
            (votes.iter().sum::<u32>(), (0..4).max_by_key(|&base| votes[base]).unwrap_or(0));
        let miss = 1.0 - votes[base] as f32 / total.max(1) as f32;
        if miss > 0.45 || 8 * (total as usize) < texts.len() {
            return (steps, 3 * votes[4] > total || miss <= 0.45);
        }
        path.push(base as u8);
        steps.push((base as u8, miss));
    }
}

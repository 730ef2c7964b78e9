//! The files that a sample shows: the commonest pair of primers, then that of the other reads, and so on.

use std::ops::Range;

use super::super::cutter::{Cutter, Piece};
use super::super::dna::kmers;
use super::super::layout::{File, Kind, SHORTEST_PAYLOAD};
use super::super::pattern::{CLEAR, Pattern};
use super::super::primers::{Primers, bits_of, codes_of};
use super::MANY_STRANDS;
use super::flank::{Flank, Role, SHORTEST};
use super::kinship::{are_alike, is_backward, without_unknown_adapter};
use super::lengths::Lengths;
use super::sample::Sample;
use super::seeds::{self, Seeds, zone};

/// The search gives up after so many stretches that are no primer, and so many rounds. A round finds
/// a file, or sets aside the fragments of one.
const MOST_REJECTED: usize = 24;
const MOST_ROUNDS: usize = 128;
/// The commonest stretches come first. If so many are only a few strands' own, the run has no primers.
const FRUITLESS_ROUNDS: usize = 2;
/// A seed that has so many bases in common with a rejected stretch would only grow into it again.
pub(super) const KNOWN: usize = 8;
/// The lengths of a file's payloads are told from so many reads.
const MEASURED: usize = 512;
/// The ends of a single strand that its reads are cut by, and the least share of the reads that it has.
const ANCHOR: usize = 24;
const LEAST_ANCHORED: f32 = 0.05;

/// Reads that a sequencer has cut short have one primer, at their start, in at least this share.
pub(super) const MOSTLY_OPEN: f32 = 0.8;

/// A file, and what the sample has of it.
pub(super) struct Found {
    pub file: File,
    /// Those that hold a strand of it, and those in which both primers are clear.
    pub reads: Vec<usize>,
    pub clear: Vec<usize>,
    pub strands: usize,
    /// The share of those reads that start with a primer and have none at their ends.
    pub open: f32,
    /// Whether its payloads are of about one length.
    pub is_even: bool,
    pub has_field_outside: bool,
}

impl Found {
    /// Whether its second primer is a stretch that a few strands have, which most of its reads only
    /// resemble. A clear first primer makes up for a poor second one.
    fn has_chance_partner(&self) -> bool {
        self.file.primers.are_two()
            && self.strands < MANY_STRANDS
            && 4 * self.clear.len() < self.reads.len()
    }
}

pub(super) struct Search<'a> {
    sample: &'a Sample,
    seeds: Seeds<'a>,
    /// Whether strands with two reads would have told more.
    pub wants_pairs: bool,
}

/// The stretches that were tried, and are no primers.
#[derive(Default)]
struct Rejected {
    kmers: std::collections::HashSet<u32>,
    count: usize,
    /// The first that failed only for what follows it. If no primer does, it is one after all.
    handle: Option<Flank>,
}

impl Rejected {
    fn add(&mut self, constant: &[u8]) {
        self.kmers.extend(kmers(constant, KNOWN));
        self.count += 1;
    }
}

impl<'a> Search<'a> {
    pub fn new(sample: &'a Sample) -> Self {
        Self { sample, seeds: Seeds::new(sample), wants_pairs: false }
    }

    /// In the order that they are found. Some may be chance, or fragments of others.
    pub fn files(&mut self) -> Vec<Found> {
        let (mut files, mut rejected) = (Vec::<Found>::new(), Rejected::default());
        let mut left: Vec<usize> = (0..self.sample.reads.len()).collect();
        // The two ends of a concatemer may be of different files, so long reads wait for the others.
        let size = |read: &usize| self.sample.reads[*read].insert.len();
        let mut sizes: Vec<usize> = left.iter().map(size).collect();
        sizes.sort_unstable();
        let mut longest = sizes.get(sizes.len() / 2).map_or(0, |median| 3 * median / 2);
        for round in 0..MOST_ROUNDS {
            let is_substantial =
                |found: &Found| found.strands >= MANY_STRANDS || found.file.share > 0.05;
            if round == FRUITLESS_ROUNDS && !files.iter().any(is_substantial) {
                break;
            }
            let halves = left
                .iter()
                .filter(|read| size(read) <= longest)
                .flat_map(|read| [2 * read, 2 * read + 1]);
            let halves: Vec<usize> = halves.collect();
            let head = self.primer(&halves, None, &mut rejected);
            let Some(head) = head.or_else(|| rejected.handle.take().filter(|_| files.is_empty()))
            else {
                if self.sample.copies(left.iter().copied().filter(|read| size(read) > longest))
                    < self.seeds.least
                {
                    break;
                }
                (longest, rejected) = (usize::MAX, Rejected::default());
                continue;
            };
            let (constant, primer) = (head.constant.clone(), head.primer.clone());
            let mut flanks = self.pair(head, &halves, files.is_empty());
            for flank in flanks.iter_mut().flatten() {
                // A primer that files share is the one that the most strands showed.
                let mut known = files.iter().flat_map(|found| &found.file.primers.heads);
                if let Some(known) = known.find(|known| are_alike(known, &bits_of(&flank.primer))) {
                    flank.primer = codes_of(known);
                }
            }
            let before = self.sample.copies(left.iter().copied());
            let alone = [flanks[0].clone(), None];
            let found = match self.measured(flanks, &left, &files) {
                Some(found) if found.has_chance_partner() => self.measured(alone, &left, &files),
                found => found,
            };
            if let Some(found) = found {
                let is_new = files
                    .iter()
                    .all(|known| !self.explains(known, &found) && !self.has_inside(known, &found));
                // The reads of a file with a primer much like its own must stay for their turn.
                let taken = if is_new { &found.clear } else { &found.reads };
                left.retain(|read| taken.binary_search(read).is_err());
                files.extend(is_new.then_some(found));
            }
            if before - self.sample.copies(left.iter().copied()) < self.seeds.least {
                // Not even its commonest partner makes a file, so its reads are fragments.
                let holders = self.holding(halves, &primer);
                left.retain(|read| {
                    [2 * read, 2 * read + 1].iter().all(|half| holders.binary_search(half).is_err())
                });
                rejected.add(&constant);
            }
        }
        files
    }

    /// The clear reads of a `known` file, but for concatemers, which may hold another file's strands too.
    fn singles(&self, known: &Found) -> impl Iterator<Item = usize> {
        let size = |read: &usize| self.sample.reads[*read].insert.len();
        let mut sizes: Vec<usize> = known.clear.iter().map(size).collect();
        sizes.sort_unstable();
        let strand = known.file.payload + known.file.primers.size();
        let longest = sizes.get(sizes.len() / 4).map_or(0, |usual| usual + strand / 2);
        known.clear.iter().copied().filter(move |read| size(read) <= longest)
    }

    /// Whether the `known` file has all that `found` was found by. A fragment has a handle or some
    /// payload where it has lost a primer.
    fn explains(&self, known: &Found, found: &Found) -> bool {
        let singles = Vec::from_iter(self.singles(known));
        let few = Vec::from_iter(singles.iter().step_by(1 + singles.len() / SHORTEST));
        let is_in_most = |head: &Vec<u8>| {
            let pattern = Pattern::new(head);
            let has_it = |read: &&&usize| {
                let insert = |half: usize| &self.sample.text(half)[self.sample.insert(half)];
                let halves = [2 * ***read, 2 * ***read + 1];
                halves.into_iter().any(|half| pattern.is_clear(pattern.best(insert(half))))
            };
            2 * few.iter().filter(has_it).count() > few.len()
        };
        // A file that is longer than the reads may share its one primer with a shorter one.
        let is_cut_short = self.sample.cycles.is_some()
            && found.open > MOSTLY_OPEN
            && known.file.primers.are_two();
        let is_wider = found.file.primers.are_two() && !known.file.primers.are_two();
        !is_cut_short
            && !is_wider
            && found.file.primers.heads.iter().filter(|head| !head.is_empty()).all(is_in_most)
    }

    /// Whether `found` is only fragments of some strands of the `known` file, which start alike by
    /// chance: it has one of that file's primers, and in place of the other a piece of those payloads.
    fn has_inside(&self, known: &Found, found: &Found) -> bool {
        let (sample, heads) = (self.sample, &found.file.primers.heads);
        let is_known = |head: &&Vec<u8>| known.file.primers.heads.contains(head);
        let [other] = Vec::from_iter(heads.iter().filter(|head| !is_known(head)))[..] else {
            return false;
        };
        if other.is_empty() || found.file.payload >= known.file.payload {
            return false;
        }
        // Chance gives two strands only a seed in common, and the rest is of either.
        let seeds: Vec<u32> = kmers(&codes_of(other), SHORTEST).collect();
        let has_it = |read: &usize| {
            let texts = sample.texts[*read].iter();
            texts.flat_map(|text| kmers(text, SHORTEST)).any(|kmer| seeds.contains(&kmer))
        };
        4 * sample.copies(self.singles(known).filter(has_it))
            > sample.copies(found.clear.iter().copied())
    }

    /// The ends of each strand that has a fair share of all reads.
    pub fn anchors(&mut self) -> Vec<Found> {
        let sample = self.sample;
        let least = LEAST_ANCHORED * sample.total() as f32;
        let is_deep = |reads: &Vec<usize>| {
            sample.copies(reads.iter().copied()) as f32 >= least && reads.len() >= 2 * SHORTEST
        };
        let anchored = |mut reads: Vec<usize>| {
            let size = |read: &usize| sample.reads[*read].insert.len();
            let mut sizes: Vec<usize> = reads.iter().map(size).collect();
            sizes.sort_unstable();
            // Its fragments are the shorter reads.
            let whole = sizes[2 * sizes.len() / 3];
            reads.retain(|read| size(read).abs_diff(whole) <= whole.isqrt());
            let anchor = |end: usize| {
                let halves = reads.iter().flat_map(|read| [2 * read, 2 * read + 1]);
                let halves =
                    Vec::from_iter(halves.filter(|&half| sample.strand_end(half) % 2 == end));
                let seed = self.seeds.outermost(&halves, ANCHOR)?;
                Some((halves, seed))
            };
            let flank = |(halves, seed): (Vec<usize>, u32), partner: Option<&Flank>| {
                let mut flank =
                    Flank::new(sample, seed, &self.seeds.holders(&halves, seed), partner);
                let is_sound = flank.role == Role::Strand
                    && flank.primer.len() >= 2 * ANCHOR
                    && !flank.is_ragged;
                flank.primer.truncate(ANCHOR);
                is_sound.then_some(flank)
            };
            // The end that starts the reads goes first, as it tells what the other's adapter is.
            let starts = reads.iter().filter(|&&read| !sample.reads[read].is_reversed).count();
            let first_end = usize::from(2 * starts < reads.len());
            let first = flank(anchor(first_end)?, None)?;
            let second = flank(anchor(1 - first_end)?, Some(&first))?;
            let mut found = self.measured([Some(first), Some(second)], &reads, &[])?;
            found.file.kind = Kind::Anchors;
            Some(found)
        };
        let mut strands = Vec::<Found>::new();
        for found in
            Vec::from_iter(sample.clusters().into_iter().take_while(is_deep).filter_map(anchored))
        {
            if strands.iter().all(|deeper| !self.explains(deeper, &found)) {
                strands.push(found);
            }
        }
        strands
    }

    /// The commonest primer that `halves` start with.
    fn primer(
        &mut self,
        halves: &[usize],
        partner: Option<&Flank>,
        rejected: &mut Rejected,
    ) -> Option<Flank> {
        if self.sample.copies(halves.iter().map(|half| half / 2)) < self.seeds.least {
            return None;
        }
        for seed in self.seeds.ranked(halves) {
            if rejected.count >= MOST_REJECTED {
                break;
            } else if kmers(&seeds::bases(seed), KNOWN).any(|kmer| rejected.kmers.contains(&kmer)) {
                continue;
            }
            let flank = Flank::new(self.sample, seed, &self.seeds.holders(halves, seed), partner);
            self.wants_pairs |= flank.wants_pairs;
            if flank.role == Role::Primer {
                // A seed in one value of a barcode grows into that and the primer, which more reads have.
                let inner = kmers(&flank.primer, seeds::K).last().unwrap_or(seed);
                let is_commoner =
                    2 * self.seeds.count(halves, inner) > 3 * self.seeds.count(halves, seed);
                let regrown = is_commoner.then(|| {
                    Flank::new(self.sample, inner, &self.seeds.holders(halves, inner), partner)
                });
                return regrown.filter(|regrown| regrown.role == Role::Primer).or(Some(flank));
            }
            rejected.add(&flank.constant);
            if flank.role == Role::Handle {
                rejected.handle.get_or_insert(flank);
            }
        }
        None
    }

    /// Those of `halves` that have `primer`.
    fn holding(&self, halves: impl IntoIterator<Item = usize>, primer: &[u8]) -> Vec<usize> {
        let (sample, pattern) = (self.sample, Pattern::new(&bits_of(primer)));
        let has_it = |&half: &usize| {
            let zone = zone(sample, half);
            let text = &sample.text(half)
                [zone.start..(zone.end + pattern.len()).min(sample.text(half).len())];
            pattern.is_clear(pattern.best(text))
        };
        halves.into_iter().filter(has_it).collect()
    }

    /// `head`, and the commonest primer at the other end of the `halves` that have it. Unless the
    /// file `is_first`, a handle with no primer after it is on fragments.
    fn pair(&mut self, head: Flank, halves: &[usize], is_first: bool) -> [Option<Flank>; 2] {
        let holders = self.holding(halves.iter().copied(), &head.primer);
        let (opposite, mut rejected) =
            (Vec::from_iter(holders.iter().map(|half| half ^ 1)), Rejected::default());
        let partner = self
            .primer(&opposite, Some(&head), &mut rejected)
            .or(rejected.handle.filter(|_| is_first));
        if partner
            .as_ref()
            .is_some_and(|partner| are_alike(&bits_of(&partner.primer), &bits_of(&head.primer)))
        {
            // What is at both ends may be only the part that two primers have in common.
            let mut rejected = Rejected::default();
            rejected.add(&head.constant);
            let is_longer = |longer: &Flank| {
                longer.primer.len() > head.primer.len() + KNOWN / 2
                    && Pattern::new(&bits_of(&head.primer)).best(&longer.primer).score >= CLEAR
            };
            if let Some(longer) = self.primer(&holders, None, &mut rejected).filter(is_longer) {
                let opposite =
                    self.holding(holders, &longer.primer).into_iter().map(|half| half ^ 1);
                let other = self.primer(&Vec::from_iter(opposite), Some(&longer), &mut rejected);
                if let Some(other) = other.filter(is_longer) {
                    return without_unknown_adapter([longer, other]).map(Some);
                }
            }
        }
        match partner {
            Some(partner) => without_unknown_adapter([head, partner]).map(Some),
            None => [Some(head), None],
        }
    }

    /// The file of these `flanks` among `reads`, unless too few have it. It runs the way that the
    /// `known` files with one of its primers do.
    fn measured(
        &self,
        mut flanks: [Option<Flank>; 2],
        reads: &[usize],
        known: &[Found],
    ) -> Option<Found> {
        let sample = self.sample;
        let primers = |flanks: &[Option<Flank>; 2]| {
            Primers::of_codes(
                flanks
                    .each_ref()
                    .map(|flank| flank.as_ref().map_or(&[][..], |flank| &flank.primer)),
            )
        };
        let pieces = |usual: Range<usize>| {
            let cutter = Cutter::new([(&primers(&flanks), usual)]);
            reads.iter().filter_map(move |&read| sample.strand_in(read, &cutter))
        };
        let lengths = Lengths::of(sample, pieces(0..0).take(MEASURED))?;
        let pieces: Vec<(usize, Piece)> = pieces(lengths.usual.clone()).collect();
        let reads: Vec<usize> = pieces.iter().map(|&(read, _)| read).collect();
        if sample.copies(reads.iter().copied()) < self.seeds.least {
            return None;
        }
        let share = |test: &dyn Fn(usize, &Piece) -> bool| {
            pieces.iter().filter(|(read, piece)| test(*read, piece)).count() as f32
                / pieces.len() as f32
        };
        let forward = share(&|_, piece| !piece.is_reversed);
        let open = share(&|read, piece| {
            !piece.is_reversed && sample.reads[read].insert.end == sample.text(2 * read).len()
        });
        let size = primers(&flanks).size();
        let clipped = share(&|read, piece| {
            piece.span.len() == sample.text(2 * read).len() - piece.span.start
                && piece.span.len() - piece.payload.len() < size
                || piece.span.start == 0 && piece.span.len() - piece.payload.len() < size
        });
        if is_backward(&primers(&flanks), forward, pieces.len(), known) {
            flanks.reverse();
        }
        let any = |test: fn(&Flank) -> bool| flanks.iter().flatten().any(test);
        let file = File {
            usual: lengths.usual,
            payload: lengths.median,
            share: sample.copies(reads.iter().copied()) as f32 / sample.total() as f32,
            is_cut_short: any(|flank| flank.is_cut_short),
            is_clipped: clipped > 0.25,
            outside: flanks
                .each_ref()
                .map(|flank| flank.as_ref().map_or_else(Vec::new, |flank| flank.outside.clone())),
            ..File::new(primers(&flanks))
        };
        Some(Found {
            open: if file.primers.are_two() { 0.0 } else { open },
            strands: sample.strands(
                pieces
                    .iter()
                    .filter(|(_, piece)| piece.is_clear && piece.payload.len() >= SHORTEST_PAYLOAD)
                    .map(|&(read, _)| read),
            ),
            is_even: lengths.is_even,
            has_field_outside: any(|flank| flank.has_field_outside),
            clear: pieces
                .iter()
                .filter(|(_, piece)| piece.is_clear)
                .map(|&(read, _)| read)
                .collect(),
            file,
            reads,
        })
    }
}

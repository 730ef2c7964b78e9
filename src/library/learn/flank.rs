//! One constant stretch, grown from a seed, and whether it is a primer.
//!
//! A primer has the payload on its inner side: strands differ there, and reads of one strand agree.
//! On its outer side nothing is tied to the strand.

use std::cmp::Ordering;

use super::super::adapters::Adapter;
use super::super::dna::reverse_complement;
use super::sample::Sample;
use super::seeds::{K, bases};
use super::variable::{LONGEST as LONGEST_UMI, Outside, is_tied};
use super::walk::{Column, Text, Walk, extent, next_constant};

/// A shorter stretch is too easily a marker of the code, and a longer one a strand's own.
pub(super) const SHORTEST: usize = 12;
const LONGEST: usize = 80;
/// How far the walks go. Outward, there may be a whole sequencing library around the primer.
const INWARD: usize = LONGEST + K;
const OUTWARD: usize = 200;
/// Reads start or end at a place if this share of them do. Many lack just their last base or two.
const CLIFF: f32 = 0.35;
/// The longest adapter that serves as a primer: Nextera's or TruSeq's, up to the index.
const LONGEST_ADAPTER: usize = 36;
/// So many of a primer's bases beside the seed tell its reads from those that have the seed by chance.
const CHECKED: usize = 12;

/// Strands part where so many bases have so many more misses than errors give, on average: a short
/// index, or a longer stretch of two strands or two letters. It starts this soon after the primer.
const PARTINGS: [(usize, f32); 2] = [(5, 0.3), (12, 0.16)];
const SOON: usize = 6;
/// The middle half of a primer's reads have it this close to one place, however ragged their ends.
const STEADY: usize = 20;

#[derive(Clone, Copy, PartialEq, Debug)]
pub(super) enum Role {
    Primer,
    /// Strands do not part after it.
    Strand,
    /// A UMI or the like follows it, and the primer comes later.
    Handle,
    /// It is too short, or inside the strands, or a vendor's.
    Other,
}

#[derive(Clone)]
pub(super) struct Flank {
    pub role: Role,
    /// All that the reads share around the seed, 5' to 3', and the part that is the primer.
    pub constant: Vec<u8>,
    pub primer: Vec<u8>,
    /// What lies outside it, from there outward.
    pub outside: Vec<String>,
    /// Whether that is variable and of one width, as a field of the strand would be too.
    pub has_field_outside: bool,
    /// Whether reads start at no one place in it, as they do in a nanopore adapter.
    pub is_ragged: bool,
    /// Whether it is made of a short-read adapter.
    pub is_adapter: bool,
    /// Whether the reads end inside it.
    pub is_cut_short: bool,
    /// Whether strands with two reads would have told more.
    pub wants_pairs: bool,
}

/// Where a primer ends on its outer side, in bases from its inner end.
enum Edge {
    Adapter(usize, &'static Adapter),
    /// The reads end there.
    End(usize),
    /// The reads end there, and those that a deletion lets go on show more of it.
    CutShort(usize),
    /// Fewer and fewer reads reach there.
    Fading(usize),
    /// The reads go on, and differ.
    Variable(usize),
}

/// The walks both ways from a seed.
struct Walks<'a> {
    inward: Walk<'a>,
    outward: Walk<'a>,
    /// Whether the walk outward is toward the reads' ends, for lack of reads that start there.
    is_trailing: bool,
}

impl<'a> Walks<'a> {
    fn new(sample: &'a Sample, holders: &[(usize, usize)]) -> Self {
        // What a read starts with is free of read-through, and of the limit of its cycles.
        let starts = holders.iter().filter(|(half, _)| half.is_multiple_of(2)).count();
        let is_trailing = 8 * starts < holders.len();
        let outer = Vec::from_iter(
            (0..holders.len()).filter(|&index| holders[index].0 % 2 == usize::from(is_trailing)),
        );
        let text = |half: usize, other: usize, from: usize| Text {
            codes: &sample.text(other)[from..],
            strand: sample.strand_end(half),
        };
        let inward = holders.iter().map(|&(half, place)| text(half, half, place + K));
        let outward = outer.iter().map(|&index| holders[index]);
        let outward =
            outward.map(|(half, place)| text(half, half ^ 1, sample.text(half).len() - place));
        let mut inward = Walk::new(&Vec::from_iter(inward), INWARD);
        let mut outward = Walk::new(&Vec::from_iter(outward), OUTWARD);

        let [inner_size, outer_size] =
            [&inward, &outward].map(|walk| walk.rough_extent(sample.noise).min(CHECKED));
        let mut seen: Vec<_> = inward.edits(inner_size).map(|edits| (edits, inner_size)).collect();
        for (&index, edits) in outer.iter().zip(outward.edits(outer_size)) {
            seen[index] = (seen[index].0 + edits, inner_size + outer_size);
        }
        let is_holder =
            |index: usize| 2 * seen[index].1 < CHECKED || 3 * seen[index].0 < seen[index].1;
        inward.retain(is_holder);
        outward.retain(|index| is_holder(outer[index]));
        Self { inward, outward, is_trailing }
    }
}

/// The most that a constant column misses, on average, where the `usual` one misses so much.
fn tolerance(usual: f32, weight: f32) -> f32 {
    // Sites differ by a factor of two, and 3% is less than any counter's digit.
    0.03 + 2.0 * usual + 2.0 * (usual / weight.max(1.0)).sqrt()
}

/// The usual one of the `misses` of a stretch. It is taken from the quietest part, as a payload of two
/// letters would pass for noise, and raised for having been picked so.
fn usual(misses: impl Iterator<Item = f32>) -> f32 {
    let misses: Vec<f32> = misses.collect();
    let parts = misses.windows(misses.len().clamp(1, K));
    1.2 * parts
        .map(|part| part.iter().sum::<f32>() / part.len() as f32)
        .reduce(f32::min)
        .unwrap_or(0.0)
}

impl Flank {
    /// The stretch around `seed`, which `holders` have. `partner` is the file's other primer.
    pub fn new(
        sample: &Sample,
        seed: u32,
        holders: &[(usize, usize)],
        partner: Option<&Self>,
    ) -> Self {
        let Walks { inward, outward, is_trailing } = Walks::new(sample, holders);
        let [inner, outer] = [&inward, &outward].map(Walk::columns);
        let [inner_rough, outer_rough] =
            [&inward, &outward].map(|walk| walk.rough_extent(sample.noise));
        // A vendor's adapter was not synthesised with the strand, and is cleaner.
        let rough = reverse_complement(&[&bases(seed), &inward.bases[..inner_rough]].concat());
        let adapters = Adapter::all_in(&[&rough, &outward.bases[..outer_rough]].concat(), false);
        let own = adapters.iter().find(|(offset, _)| *offset >= SHORTEST + K / 2);
        let own =
            own.and_then(|(offset, _)| offset.checked_sub(rough.len())).unwrap_or(outer_rough);
        let agreed = || outer[..own.min(2 * CHECKED)].iter().rev().chain(&inner[..inner_rough]);
        let (noise, dissent) = (
            usual(agreed().map(|column| column.miss)),
            usual(agreed().map(|column| column.dissent)),
        );
        let weight = |columns: &[Column]| columns.first().map_or(1.0, |column| column.weight);
        let limit = (3.0 * tolerance(noise, weight(&outer))).max(0.15);
        let unsplit = inner.iter().take_while(|column| column.miss < limit);
        let inner_size =
            extent(unsplit.map(|column| column.dissent), tolerance(dissent, weight(&inner)), limit);
        let outer_size =
            extent(outer.iter().map(|column| column.miss), tolerance(noise, weight(&outer)), limit);

        // From the inner end outward, as a read runs into an adapter.
        let mut constant =
            reverse_complement(&[&bases(seed), &inward.bases[..inner_size]].concat());
        let start = constant.len();
        // A barcode's flank is short, and its last base is often blurred by what follows.
        let spare = if sample.adapters.are_nanopore() { 2 } else { 0 };
        constant.extend(outward.bases.iter().take(outer_rough.max(outer_size) + spare));
        let side = Side {
            constant: &constant,
            start,
            columns: &outer,
            size: outer_size,
            texts: outward.len(),
            is_trailing,
            has_cycles: sample.cycles.is_some(),
            is_nanopore: sample.adapters.are_nanopore(),
        };
        let (edge, is_adapter) = side.edge(partner);
        let (Edge::Adapter(size, _)
        | Edge::End(size)
        | Edge::CutShort(size)
        | Edge::Fading(size)
        | Edge::Variable(size)) = edge;
        let mut flank = Self {
            role: Role::Other,
            primer: reverse_complement(&constant[..size]),
            constant: reverse_complement(&constant[..size.max(start + outer_size)]),
            outside: Vec::new(),
            has_field_outside: false,
            is_ragged: matches!(edge, Edge::Fading(_)),
            is_adapter,
            is_cut_short: matches!(edge, Edge::CutShort(_)),
            wants_pairs: false,
        };
        let mut places: Vec<usize> = holders
            .iter()
            .map(|&(half, place)| place.saturating_sub(sample.insert(half).start))
            .collect();
        places.sort_unstable();
        // No lab uses a primer of two letters, and their reads agree anywhere by chance.
        let letters = (0..4).filter(|base| flank.primer.contains(base)).count();
        if size < SHORTEST
            || letters < 3
            || places[3 * places.len() / 4] - places[places.len() / 4] > STEADY
        {
            return flank;
        }
        if let Edge::Adapter(_, adapter) = edge {
            flank.outside.push(adapter.name.to_owned());
        } else if let Edge::Variable(_) = edge {
            let rests = outward.rests(outer_size);
            let (Outside { is_ragged, parts }, is_tied) =
                (Outside::of(&rests, sample.noise), is_tied(&rests, noise.min(sample.noise)));
            flank.wants_pairs = is_tied.is_none() && !is_ragged;
            // Without proof, what may be an index is not cut.
            if is_tied.unwrap_or(!is_ragged) {
                return flank;
            }
            (flank.outside, flank.has_field_outside) = (parts, !is_ragged);
        }
        let rests = inward.rests(inner_size);
        let going_on = rests.iter().filter(|text| text.codes.len() >= SHORTEST).count();
        // A bad site stops a walk too, but the reads agree again after it. Fragments of one strand
        // part as they end, a few at a time.
        let do_part = PARTINGS.iter().any(|&(size, excess)| {
            let mean = |from: usize| {
                let columns = inner.iter().skip(from).take(size);
                columns.clone().map(|column| column.miss).sum::<f32>()
                    / columns.count().max(size / 3) as f32
            };
            (inner_size..inner_size + SOON).any(|from| mean(from) > noise + excess)
        });
        flank.role = match is_tied(&rests, noise.min(sample.noise)) {
            _ if size > LONGEST || !do_part || 2 * going_on < inward.len() => Role::Strand,
            Some(false) => Role::Handle,
            Some(true) => Role::Primer,
            None => {
                flank.wants_pairs |= !next_constant(&rests, 0.03, LONGEST_UMI).is_empty();
                Role::Primer
            }
        };
        flank
    }
}

/// The outer side of a constant stretch.
struct Side<'a> {
    /// From the inner end outward, as far as the reads agree at all.
    constant: &'a [u8],
    /// Where in that the `columns` start, and how many of them are surely constant.
    start: usize,
    columns: &'a [Column],
    size: usize,
    texts: usize,
    is_trailing: bool,
    has_cycles: bool,
    is_nanopore: bool,
}

impl Side<'_> {
    /// Its edge, and whether a short-read adapter is part of the primer.
    fn edge(&self, partner: Option<&Flank>) -> (Edge, bool) {
        let (adapter, is_adapter) = self.adapter(partner);
        let running =
            |column: usize| self.columns.get(column).map_or(0, |column| column.running) as f32;
        let before = |column: usize| column.checked_sub(1).map_or(self.texts as f32, running);
        let is_well_read = |column: &usize| 5.0 * before(*column) >= self.texts as f32;
        let cliff = (0..=self.size)
            .take_while(is_well_read)
            .find(|&column| running(column) <= (1.0 - CLIFF) * before(column));
        let faded = (0..=self.size).find(|column| !is_well_read(&(column + 1)));
        let edge = match (adapter, cliff, faded) {
            (Some((offset, adapter)), ..) if offset <= self.start + self.size + 2 => {
                Edge::Adapter(offset, adapter)
            }
            (_, Some(cliff), _) if self.is_trailing && self.has_cycles => {
                self.last_cycle(self.start + cliff)
            }
            // A short spacer is missing from many reads, and the others differ in it.
            (_, Some(cliff), _) => Edge::End(self.start + cliff),
            (_, None, Some(faded)) => {
                self.glimpsed(self.start + faded).unwrap_or(Edge::Fading(self.start + faded))
            }
            (_, None, None) => Edge::Variable(self.start + self.size),
        };
        (self.without_dark_cycles(edge), is_adapter)
    }

    /// The vendor's adapter that bounds it, and whether one before that is part of the strands.
    fn adapter(&self, partner: Option<&Flank>) -> (Option<(usize, &'static Adapter)>, bool) {
        let (found, mut is_adapter) = (Adapter::all_in(self.constant, self.is_nanopore), false);
        for (index, &(offset, adapter)) in found.iter().enumerate() {
            let extent = found.get(index + 1).map_or(self.constant.len(), |next| next.0) - offset;
            let is_beside_payload = offset < SHORTEST;
            let is_primer = adapter.is_read_through
                && match (self.is_trailing, partner) {
                    // A read starts after its sequencer's adapter, unless another has read the library.
                    (false, _) => is_beside_payload || extent <= LONGEST_ADAPTER,
                    (true, None) => false,
                    (true, Some(partner)) if is_beside_payload => {
                        partner.is_adapter || (!self.has_cycles && extent <= LONGEST_ADAPTER)
                    }
                    (true, Some(partner)) => {
                        partner.is_adapter && !self.has_cycles && extent <= LONGEST_ADAPTER
                    }
                };
            if !is_primer {
                return (Some((offset, adapter)), is_adapter);
            }
            is_adapter = true;
        }
        (None, is_adapter)
    }

    /// The first few bases of an adapter, where the reads end after about so many `bases`.
    fn glimpsed(&self, bases: usize) -> Option<Edge> {
        let known = &self.constant[..self.start + self.size];
        let glimpse = |offset: usize| {
            // Reads with a deletion show more of it, which chance would have to fit too.
            let least = match offset.cmp(&bases) {
                _ if known.len() == bases => 6,
                Ordering::Less => 2,
                Ordering::Equal => 1,
                Ordering::Greater => 4,
            };
            let (adapter, seen) = (Adapter::starting_with(&known[offset..])?, known.len() - offset);
            // In half bases. Strands are often designed as long as the reads, and some kits are rare.
            let evidence = (2 * seen + 3 * usize::from(offset == bases))
                .checked_sub(4 * usize::from(adapter.is_rare()))?;
            (seen >= least && evidence > 2).then_some((evidence, offset, adapter))
        };
        let offsets = (SHORTEST..known.len()).filter(|_| self.is_trailing && self.has_cycles);
        let (_, offset, adapter) = offsets.filter_map(glimpse).max_by_key(|glimpse| glimpse.0)?;
        Some(Edge::Adapter(offset, adapter))
    }

    /// The edge where the sequencer's cycles end after so many `bases`.
    fn last_cycle(&self, bases: usize) -> Edge {
        /// So many reads do not agree on a base by chance.
        const WITNESSES: usize = 6;
        let beyond = &self.constant[bases..self.start + self.size];
        let goes_on =
            self.columns.get(bases - self.start).is_some_and(|column| column.running >= WITNESSES)
                && beyond.iter().any(|&code| code != super::super::dna::G);
        self.glimpsed(bases).unwrap_or(if goes_on {
            Edge::CutShort(bases)
        } else {
            Edge::End(bases)
        })
    }

    /// Past the molecule's end, a sequencer reads one base over and over.
    fn without_dark_cycles(&self, edge: Edge) -> Edge {
        let (Edge::End(size) | Edge::CutShort(size) | Edge::Fading(size)) = edge else {
            return edge;
        };
        let tail = self.constant[..size].chunk_by(PartialEq::eq).next_back().map_or(0, <[_]>::len);
        if self.is_trailing && self.has_cycles && tail >= SHORTEST {
            Edge::End(size - tail)
        } else {
            edge
        }
    }
}

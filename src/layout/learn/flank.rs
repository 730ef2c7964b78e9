//! One constant stretch near the reads' ends, grown from a seed: how far it goes, and what is outside it.

use super::super::adapters::in_consensus;
use super::super::parameters::LAYOUT;
use super::super::pattern::Pattern;
use super::super::primers::bits_of;
use super::super::walk::{Column, Text, Walk, extent, rough_extent};
use super::pilot::Pilot;
use super::sample::{ReadEnd, Sample, deciles};
use super::seeds::{K, Seed, Zone, bases, placed};
use crate::seq::complement::{COMPLEMENTS, reverse_complemented};

/// How far a walk goes. There may be a whole sequencing library around a primer.
const WALKED: usize = 200;
/// The reads that a flank is grown from.
const MOST_HOLDERS: usize = 512;
/// The longest adapter that serves as a primer: Nextera's or TruSeq's, up to the index.
const LONGEST_ADAPTER: usize = 36;

#[derive(Clone)]
pub(super) struct Flank {
    /// 5' to 3', from the outside inward.
    pub primer: Vec<u8>,
    /// Whether the reads go on agreeing, as those of one strand do, so that this is only their start.
    pub is_anchor: bool,
    pub edge: Edge,
    /// How far from a read's end it starts, unless the reads go round a circle.
    pub place: Option<usize>,
    /// The share of the reads that miss a base of it, on average.
    pub noise: f32,
    /// The reads that it was grown from.
    pub reads: u32,
    /// What else lies outside it, from there outward.
    pub outside: Vec<String>,
}

/// What ends a flank on its outer side.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Edge {
    /// The reads end there, or this adapter starts.
    End(Option<&'static str>),
    /// The last cycle ends there, and the reads that a deletion lets go on show more of it.
    CutShort,
    /// Fewer and fewer reads reach there.
    Fading,
    /// The reads go on and differ, for widths with these deciles.
    Field([usize; 11]),
}

/// The walks inward and outward from a seed.
fn walks<'a>(sample: &'a Sample, holders: &[(Zone, usize)]) -> [Walk<'a>; 2] {
    [0, 1].map(|way| {
        let text = |(strand, &(Zone { end, from }, place)): (usize, &(Zone, usize))| {
            let codes = sample.text(ReadEnd { side: end.side ^ way, ..end });
            let left = codes.len() - from;
            Text {
                codes: if way == 0 {
                    &codes[from + place + K..]
                } else {
                    &codes[left - place..left]
                },
                strand,
            }
        };
        Walk::new(&Vec::from_iter(holders.iter().enumerate().map(text)), WALKED)
    })
}

/// The usual `value` of a constant stretch of `columns`. It is taken from the quietest part, as a payload of
/// two letters would pass for noise, and raised for having been picked so.
fn usual(columns: &[Column], value: fn(&Column) -> f32) -> f32 {
    let parts = columns.windows(columns.len().clamp(1, K));
    let means = parts.map(|part| part.iter().map(value).sum::<f32>() / part.len() as f32);
    1.2 * means.reduce(f32::min).unwrap_or(0.0)
}

/// How many of `columns` the strands agree on. The `constant` ones show the noise.
fn agreed(columns: &[Column], constant: &[Column]) -> usize {
    let weight = columns.first().map_or(1.0, |column| column.weight.max(1.0));
    // Sites differ by a factor of two.
    let tolerance = |usual: f32| 0.03 + 2.0 * usual + 2.0 * (usual / weight).sqrt();
    let extent_at = |miss: f32, dissent: f32| {
        let limit = (3.0 * tolerance(miss)).max(0.15);
        let unsplit = columns.iter().take_while(|column| column.miss < limit);
        extent(unsplit.map(|column| column.dissent), tolerance(dissent), limit)
    };
    let [miss, dissent] =
        [usual(constant, |column| column.miss), usual(constant, |column| column.dissent)];
    // A pore's errors are uneven, so its quietest stretch understates them. The columns that passed show them better.
    let passed = &columns[..extent_at(miss, dissent)];
    let mean = |value: fn(&Column) -> f32| {
        passed.iter().map(value).sum::<f32>() / passed.len().max(1) as f32
    };
    extent_at(miss.max(mean(|column| column.miss)), dissent.max(mean(|column| column.dissent)))
}

/// How many of `columns` come before the first in which even a few strands differ, as in a counter's high digit.
fn undisputed(columns: &[Column]) -> usize {
    let noise = usual(columns, |column| column.misses as f32 / column.running as f32);
    let faults = usual(columns, |column| column.unanimous[0]);
    let is_disputed = |&Column { running, misses, unanimous: [seen, by_chance], .. }: &Column| {
        let errors = noise * running as f32 + 1.0;
        misses as f32 > LAYOUT.worst_site * errors + 4.0 * errors.sqrt()
            || seen > 2.0 + LAYOUT.worst_site * (by_chance + faults)
    };
    columns.iter().take_while(|column| !is_disputed(column)).count()
}

impl Flank {
    /// The stretch around `seed`, and whether it can be a primer.
    pub fn grow(sample: &Sample, seed: &Seed) -> (Self, bool) {
        let near = seed
            .holders
            .iter()
            .filter(|(_, place)| place.abs_diff(seed.places[5]) <= 2 * LAYOUT.steady);
        let holders = Vec::from_iter(near.copied().take(MOST_HOLDERS));
        let [inward, mut outward] = walks(sample, &holders);
        // What a read starts with is free of read-through, and of the limit of its cycles.
        let side = usize::from(
            8 * holders.iter().filter(|(zone, _)| zone.end.side == 0).count() < holders.len(),
        );
        outward.retain(|index| holders[index].0.end.side == side);
        let outer_holders = || holders.iter().filter(|(zone, _)| zone.end.side == side);
        let open = outer_holders()
            .filter(|(zone, _)| zone.from == 0 && sample.reads[zone.end.read].is_open)
            .count();
        let is_open = side == 1 && 2 * open > outward.len();

        let [inner, outer] = [&inward, &outward].map(Walk::columns);
        let constant =
            [&outer[..rough_extent(&outer).min(K)], &inner[..rough_extent(&inner)]].concat();
        let [inner_size, outer_size] = [&inner, &outer].map(|columns| agreed(columns, &constant));
        // From the inner end outward, as a read runs into an adapter.
        let mut consensus = reverse_complemented(
            &[&bases(seed.kmer), &inward.bases[..inner_size]].concat(),
            COMPLEMENTS,
        );
        let start = consensus.len();
        consensus.extend(&outward.bases[..outer_size]);

        let running = |columns: usize| {
            columns
                .checked_sub(1)
                .map_or(outward.len(), |last| outer.get(last).map_or(0, |column| column.running))
                as f32
        };
        let is_well_read = |columns: &usize| 5.0 * running(*columns) >= outward.len() as f32;
        let cliff = (0..=outer_size)
            .take_while(is_well_read)
            .find(|&columns| running(columns + 1) <= (1.0 - LAYOUT.cliff) * running(columns));
        let faded = (0..=outer_size).find(|columns| !is_well_read(&(columns + 1)));
        let (size, edge) = match (adapter_after(&consensus, is_open), cliff.or(faded)) {
            (Some((offset, name)), _) => (offset, Edge::End(Some(name))),
            (_, Some(columns)) if is_open => match sample
                .adapters
                .glimpsed(&consensus, start + columns)
            {
                Some(glimpse) => (start + columns - glimpse.bases, Edge::End(Some(glimpse.name()))),
                // Six reads do not agree on a base by chance.
                None if columns < outer_size && running(columns + 1) >= 6.0 => {
                    (start + columns, Edge::CutShort)
                }
                None => (start + columns, Edge::End(None)),
            },
            // A short spacer is missing from many reads, and the others differ in it.
            (_, Some(columns)) => {
                (start + columns, if cliff.is_some() { Edge::End(None) } else { Edge::Fading })
            }
            (_, None) => {
                let widths = outer_holders().map(|(_, place)| place.saturating_sub(outer_size));
                (consensus.len(), Edge::Field(deciles(widths)))
            }
        };
        let place = (deciles(holders.iter().map(|(zone, place)| zone.from + place))[5] + start)
            .saturating_sub(size);
        let middle = deciles(holders.iter().map(|(zone, _)| sample.text(zone.end).len()))[5] / 2;
        let room = middle.saturating_sub(place + LAYOUT.shortest_payload / 2);
        // A bad site stops a walk too, but the reads agree again after it.
        let after = &inner[inner_size..inner.len().min(inner_size + K)];
        let do_part = after
            .iter()
            .map(|column| column.miss - usual(&constant, |column| column.miss))
            .sum::<f32>()
            > 1.0;
        let mut primer = reverse_complemented(&consensus[..size], COMPLEMENTS);
        primer.truncate(unpadded(&primer));
        let is_anchor = !do_part && primer.len() == size
            || primer.len() > LAYOUT.longest_primer.min(room.max(LAYOUT.anchor));
        if is_anchor {
            // Between those of a short strand, too little would be left to tell its reads by.
            let is_short = middle < LAYOUT.anchor + LAYOUT.shortest_payload;
            primer.truncate(if is_short {
                0
            } else {
                room.clamp(LAYOUT.shortest_primer, LAYOUT.anchor)
            });
        }
        // No lab uses a primer of two letters, and their reads agree anywhere by chance.
        let letters = (0..4).filter(|base| primer.contains(base)).count();
        // Nor one that ends in a tandem repeat, which has no one place in a read.
        let last = primer.last_chunk::<{ K + 2 }>();
        let is_repeat =
            primer.windows(K + 2).filter(|word| last.is_some_and(|last| last == word)).count() > 1;
        let noise = inner[..inner_size].iter().map(|column| column.miss).sum::<f32>()
            / inner_size.max(K) as f32;
        let is_primer = primer.len() >= LAYOUT.shortest_primer && letters >= 3 && !is_repeat;
        (
            Self {
                primer,
                is_anchor,
                edge,
                place: Some(place),
                noise,
                reads: seed.reads,
                outside: Vec::new(),
            },
            is_primer,
        )
    }

    /// The two halves of what lies between one turn's payload and the next, if reads go round circles.
    pub fn around(sample: &Sample, seed: &Seed) -> Option<[Self; 2]> {
        let holders = &seed.holders[..seed.holders.len().min(MOST_HOLDERS)];
        let [inward, outward] = walks(sample, holders).map(|walk| {
            let columns = walk.columns();
            walk.bases[..agreed(&columns, &columns[..rough_extent(&columns)])].to_vec()
        });
        let constant =
            [reverse_complemented(&outward, COMPLEMENTS), bases(seed.kmer), inward.clone()]
                .concat();
        let (before, after) = constant.split_at(constant.len() / 2);
        let primers = [after.to_vec(), reverse_complemented(before, COMPLEMENTS)];
        let are_primers = primers.iter().all(|primer| unpadded(primer) >= LAYOUT.shortest_primer);
        let flank = |primer| Self {
            primer,
            is_anchor: false,
            edge: Edge::End(None),
            place: None,
            noise: 0.0,
            reads: seed.reads,
            outside: vec!["cut in a circle".to_owned()],
        };
        (are_primers && inward.len().max(outward.len()) < WALKED).then(|| primers.map(flank))
    }

    /// Where its first `bases` end in a `zone`, if that has them.
    pub fn finder<'a>(
        &self,
        sample: &'a Sample,
        bases: usize,
    ) -> impl Fn(Zone) -> Option<usize> + use<'a> {
        let pattern = Pattern::new(&bits_of(&self.primer[..bases.min(self.primer.len())]));
        let end =
            self.place.map_or(usize::MAX, |place| place + self.primer.len() + 2 * LAYOUT.steady);
        move |zone| {
            let text = sample.text(zone.end);
            let [hits, _] = pattern.hits([text.get(zone.from..end.min(text.len()))?; 2]);
            hits.into_iter().find(|&hit| pattern.is_clear(hit)).map(|hit| zone.from + hit.end)
        }
    }

    /// The size of its start up to the end of its first seed, and each read's end that has that seed, with
    /// the place after it. A seed places it exactly, where an alignment may be a base off.
    pub fn holders(&self, sample: &Sample) -> (usize, Vec<(ReadEnd, usize)>) {
        let Some((offset, seed)) = placed(&self.primer).next() else { return (0, Vec::new()) };
        let holder = |end: ReadEnd| {
            let text = sample.text(end);
            let reach = self.place.map_or(usize::MAX, |place| place + offset + K + LAYOUT.steady);
            let (place, _) =
                placed(&text[..reach.min(text.len())]).find(|&(_, kmer)| kmer == seed)?;
            Some((end, place + K))
        };
        (offset + K, sample.ends().filter_map(holder).collect())
    }

    /// Gives back to the payload each base in which the strands of a `pilot` differ.
    pub fn shorten(&mut self, sample: &Sample, pilot: &Pilot) {
        let (known, holders) = self.holders(sample);
        let text = |&(end, place): &(ReadEnd, usize)| Text {
            codes: &sample.text(end)[place..],
            strand: pilot.strand_end(end),
        };
        let mut texts = Vec::from_iter(holders.iter().take(LAYOUT.sample).map(text));
        texts.sort_by_key(|text| text.strand);
        let columns = Walk::new(&texts, self.primer.len().saturating_sub(known)).columns();
        let size = known + agreed(&columns, &columns).min(undisputed(&columns));
        if size < self.primer.len() && !columns.is_empty() {
            self.primer.truncate(size.max(LAYOUT.shortest_primer));
            self.is_anchor = false;
        }
    }
}

/// The adapter that bounds a `consensus`, and its offset from the payload. One that stands beside the
/// payload is a primer, and so is a short one unless the reads `run_into` it with their last cycles.
fn adapter_after(consensus: &[u8], run_into: bool) -> Option<(usize, &'static str)> {
    let is_bound = |&(offset, _): &(usize, &str)| {
        offset >= LAYOUT.shortest_primer && (run_into || consensus.len() - offset > LONGEST_ADAPTER)
    };
    in_consensus(consensus).into_iter().find(is_bound)
}

/// The bases of `primer` before a homopolymer that ends it, or one twice as long, such as the zeros of a counter.
fn unpadded(primer: &[u8]) -> usize {
    let mut size = 0;
    let is_padding = |size: usize, run: &[u8]| {
        run.len() >= LAYOUT.padding * if size + run.len() == primer.len() { 1 } else { 2 }
    };
    for run in primer.chunk_by(PartialEq::eq) {
        if is_padding(size, run) {
            break;
        }
        size += run.len();
    }
    size
}

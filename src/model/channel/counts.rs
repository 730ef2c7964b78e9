//! Estimating a channel from reads aligned to their strands.

use super::smoothing::{Outcomes, stages};
use super::table::{pack, unpack};
use super::{
    Aligned, Alignment, Channel, Directed, Event, GENERIC_RATES, Move, QualityOdds, Rates, Shape,
    State, Table, Variation,
};
use crate::seq::alphabet::Alphabet;
use crate::seq::complement::reverse_complemented;
use crate::seq::trace::{QUALITY_LEVELS, Read};

/// The most contexts a learned table has, which keeps it in a core's cache.
const MOST_CONTEXTS: usize = 4096;
/// A context is worth its row only with this many steps to learn it from, on average.
const STEPS_PER_CONTEXT: usize = 50;
/// From this rate on, the errors that reads share are mostly a pore's, and are what its contexts are there to learn.
const NOISY: f64 = 0.03;

/// The channel that best explains `clusters`, or `None` if they hold no aligned read.
/// Alignments cannot show the reads' `dependence`, so it is given, if it is known. Only a channel
/// that `is_final` is worth the widest contexts.
pub(crate) fn estimate(
    alphabet: &Alphabet,
    clusters: &[Aligned],
    dependence: Option<f32>,
    is_final: bool,
) -> Option<Channel> {
    let steps: usize = clusters
        .iter()
        .flat_map(|cluster| &cluster.reads)
        .map(|(_, alignment)| alignment.0.len())
        .sum();
    if steps == 0 {
        return None;
    }
    let contexts = MOST_CONTEXTS.min(steps / STEPS_PER_CONTEXT);
    let shape = Shape::within(
        alphabet.size(),
        if is_final { contexts } else { contexts.min(MOST_CONTEXTS / 4) },
    );
    let mut counts = Counts::new(shape);
    for cluster in clusters {
        let rows = shape.rows(&cluster.strand);
        cluster.reads.iter().for_each(|(read, alignment)| counts.add(&rows, read, alignment));
    }
    let design_effect = if counts.rates().total() < NOISY { design_effect(clusters) } else { 1.0 };
    let table = counts.table(design_effect);
    let variation = Variation::estimate(&table, clusters, dependence);
    Some(
        Channel::assemble(
            alphabet.clone(),
            counts.rates(),
            table,
            variation,
            counts.quality_odds(),
        )
        .with_direction(directed(alphabet, shape, clusters, design_effect)),
    )
}

/// How many reads of a cluster have an error that one has, on average. A molecule's error is counted in each, and
/// would pass for a context in which the sequencer errs.
fn design_effect(clusters: &[Aligned]) -> f32 {
    let (mut errors, mut squares) = (1, 1);
    for cluster in clusters {
        let steps = cluster.reads.iter().flat_map(|(_, alignment)| alignment.steps());
        // A burst counts once. What follows the strand's end is left out.
        let first = steps.filter(|&(step, position, _)| {
            step.event != Event::Copy
                && step.state == State::Calm
                && position < cluster.strand.len()
        });
        let mut events =
            Vec::from_iter(first.map(|(step, position, _)| (position, step.event as u8)));
        events.sort_unstable();
        errors += events.len();
        squares += events.chunk_by(PartialEq::eq).map(|alike| alike.len().pow(2)).sum::<usize>();
    }
    squares as f32 / errors as f32
}

/// The table of the reads as they were sequenced, if their directions were drawn.
fn directed(
    alphabet: &Alphabet,
    shape: Shape,
    clusters: &[Aligned],
    design_effect: f32,
) -> Option<Directed> {
    let complements = alphabet.complements()?;
    let (mut counts, mut as_given, mut all) = (Counts::new(shape), 1.0, 2.0);
    for cluster in clusters.iter().filter(|cluster| !cluster.directions.is_empty()) {
        let rows = [
            shape.rows(&cluster.strand),
            shape.rows(&reverse_complemented(&cluster.strand, complements)),
        ];
        for ((read, _), (is_backward, alignment)) in cluster.reads.iter().zip(&cluster.directions) {
            let flipped = is_backward.then(|| read.reverse_complemented(complements));
            let read = flipped.as_ref().unwrap_or(read);
            counts.add(&rows[usize::from(*is_backward)], read, alignment);
            (as_given, all) = (as_given + f32::from(!read.is_reversed), all + 1.0);
        }
    }
    (all > 2.0).then(|| Directed::new(counts.table(design_effect), as_given / all, complements))
}

struct Counts {
    shape: Shape,
    events: Vec<[[f32; 4]; 5]>,
    substitutes: Vec<f32>,
    inserts: Vec<f32>,
    /// `[quality][event]`
    qualities: [[f64; 4]; QUALITY_LEVELS],
}

impl Counts {
    fn new(shape: Shape) -> Self {
        let rows = shape.tail() + 1;
        let by_symbol = vec![0.0; rows * shape.symbols];
        Self {
            shape,
            events: vec![[[0.0; 4]; 5]; rows],
            substitutes: by_symbol.clone(),
            inserts: by_symbol,
            qualities: [[0.0; 4]; QUALITY_LEVELS],
        }
    }

    fn add(&mut self, rows: &[usize], read: &Read, alignment: &Alignment) {
        for (Move { state, event }, position, consumed) in alignment.steps() {
            let row = rows[position];
            self.events[row][state as usize][event as usize] += 1.0;
            if let Some(&quality) = read.qualities.get(consumed) {
                self.qualities[usize::from(quality)][event as usize] += 1.0;
            }
            let emitted = match event {
                Event::Substitute => &mut self.substitutes,
                Event::Insert if state != State::Inserted => &mut self.inserts,
                _ => continue,
            };
            let code = usize::from(read.codes[consumed]);
            if code < self.shape.symbols {
                emitted[row * self.shape.symbols + code] += 1.0;
            }
        }
    }

    fn table(&self, design_effect: f32) -> Table {
        let mut table = Channel::bursty_table(self.shape, GENERIC_RATES);
        let stages = stages(self.shape);
        let mut events: Vec<_> = table.odds.iter().map(unpack).collect();
        Outcomes {
            counts: self.events.as_flattened().as_flattened(),
            chances: events.as_flattened_mut().as_flattened_mut(),
            states: 5,
            outcomes: 4,
            design_effect,
        }
        .fit(&stages);
        table.odds = events.into_iter().map(pack).collect();
        for (counts, chances) in
            [(&self.substitutes, &mut table.substitutes), (&self.inserts, &mut table.inserts)]
        {
            Outcomes { counts, chances, states: 1, outcomes: self.shape.symbols, design_effect }
                .fit(&stages);
        }
        table
    }

    fn rates(&self) -> Rates {
        // One imagined event of each kind keeps a rate from being zero.
        let mut totals = [1.0; 4];
        for events in self.events[..self.shape.tail()].as_flattened() {
            totals.iter_mut().zip(events).for_each(|(total, &count)| *total += f64::from(count));
        }
        let share = |event: Event| totals[event as usize] / totals.iter().sum::<f64>();
        Rates {
            insertion: share(Event::Insert),
            deletion: share(Event::Delete),
            substitution: share(Event::Substitute),
        }
    }

    /// P(quality | error) / P(quality | copy), pulled toward 1 where a quality is rare.
    fn quality_odds(&self) -> Option<QualityOdds> {
        let total =
            |event: Event| self.qualities.iter().map(|counts| counts[event as usize]).sum::<f64>();
        let copies = total(Event::Copy);
        let errors = [Event::Substitute, Event::Insert].map(|event| (event, total(event)));
        (copies > 0.0).then(|| {
            self.qualities.map(|counts| {
                errors.map(|(event, errors)| {
                    let expected = errors * counts[Event::Copy as usize] / copies;
                    (((counts[event as usize] + 0.5) / (expected + 0.5)) as f32).clamp(1e-3, 1e4)
                })
            })
        })
    }
}

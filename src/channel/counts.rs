//! Estimating a channel from reads aligned to their strands.

use super::smoothing::{Outcomes, stages};
use super::table::{pack, unpack};
use super::{Channel, Event, GENERIC_RATES, QualityOdds, Rates, Shape, State, Table, Variation};
use crate::alphabet::Alphabet;
use crate::trace::{QUALITY_LEVELS, Read};

/// The most contexts a learned table has, which keeps it in a core's cache.
const MOST_CONTEXTS: usize = 4096;
/// A context is worth its row only with this many steps to learn it from, on average.
const STEPS_PER_CONTEXT: usize = 50;

/// One step of the channel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Move {
    pub state: State,
    pub event: Event,
}

/// The steps that made a read from its strand, ending with the tail's.
#[derive(Debug, Clone)]
pub(crate) struct Alignment(pub Vec<Move>);

impl Alignment {
    /// Each move with the strand position and the read position that it happened at.
    pub fn steps(&self) -> impl Iterator<Item = (Move, usize, usize)> {
        self.0.iter().scan((0, 0), |(position, consumed), &step| {
            let here = (step, *position, *consumed);
            *position += usize::from(step.event != Event::Insert);
            *consumed += usize::from(step.event != Event::Delete);
            Some(here)
        })
    }
}

/// A strand and the reads aligned to it.
#[derive(Default)]
pub(crate) struct Aligned {
    pub strand: Vec<u8>,
    pub reads: Vec<(Read, Alignment)>,
}

impl Aligned {
    /// Leaves out the reads that have no alignment.
    pub fn new(strand: Vec<u8>, reads: Vec<Read>, alignments: Vec<Option<Alignment>>) -> Self {
        Self {
            strand,
            reads: reads
                .into_iter()
                .zip(alignments)
                .filter_map(|(read, alignment)| Some((read, alignment?)))
                .collect(),
        }
    }
}

/// The channel that best explains `clusters`, or `None` if they hold no aligned read.
/// Alignments cannot show the reads' `dependence`, so it is given, if it is known.
pub(crate) fn estimate(
    alphabet: &Alphabet,
    clusters: &[Aligned],
    dependence: Option<f32>,
) -> Option<Channel> {
    let steps: usize = clusters
        .iter()
        .flat_map(|cluster| &cluster.reads)
        .map(|(_, alignment)| alignment.0.len())
        .sum();
    if steps == 0 {
        return None;
    }
    let shape = Shape::within(alphabet.size(), MOST_CONTEXTS.min(steps / STEPS_PER_CONTEXT));
    let mut counts = Counts::new(shape);
    clusters.iter().for_each(|cluster| counts.add(cluster));
    let table = counts.table();
    let variation = Variation::estimate(&table, clusters, dependence);
    Some(Channel::assemble(
        alphabet.clone(),
        counts.rates(),
        table,
        variation,
        counts.quality_odds(),
    ))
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

    fn add(&mut self, cluster: &Aligned) {
        let rows = self.shape.rows(&cluster.strand);
        for (read, alignment) in &cluster.reads {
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
    }

    fn table(&self) -> Table {
        let mut table = Channel::bursty_table(self.shape, GENERIC_RATES);
        let stages = stages(self.shape);
        let mut events: Vec<_> = table.odds.iter().map(unpack).collect();
        Outcomes {
            counts: self.events.as_flattened().as_flattened(),
            chances: events.as_flattened_mut().as_flattened_mut(),
            states: 5,
            outcomes: 4,
        }
        .fit(&stages);
        table.odds = events.into_iter().map(pack).collect();
        for (counts, chances) in
            [(&self.substitutes, &mut table.substitutes), (&self.inserts, &mut table.inserts)]
        {
            Outcomes { counts, chances, states: 1, outcomes: self.shape.symbols }.fit(&stages);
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

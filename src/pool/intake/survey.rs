//! A run's layout, from the distinct reads with the lowest hashes, which are the same in any order.

use std::cell::Cell;

use serde::{Deserialize, Serialize};

use super::{Raw, Spots};
use crate::error::{Error, Result};
use crate::layout::{Insert, Library, Refusal, Spot};
use crate::marginals::Marginals;
use crate::model::breakage::Breakage;
use crate::pool::flow::{Executor, Input, Task, Work};
use crate::pool::parameters::POOL;
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;
use crate::pool::subpool_stats::SubpoolStats;
use crate::seq::edits::Aligner;
use crate::seq::trace::Read;

/// What a run's reads are made of.
#[derive(Serialize, Deserialize)]
pub(crate) struct Survey {
    pub library: Library,
    pub warnings: Vec<String>,
    /// If the reads are pieces. The library then cuts only their adapters.
    pub breakage: Option<Breakage>,
    /// The statistics of each of the library's subpools.
    pub all_stats: Vec<SubpoolStats>,
}

/// The survey of `spots`, with what a user has said in a `library` and a `template`.
pub(in crate::pool) fn survey<E: Executor>(
    executor: &mut E,
    spots: &Spots<E::Spool>,
    library: &Library,
    template: Option<&Marginals>,
) -> Result<Survey> {
    let mut reads = (POOL.oversampling * Library::largest_sample() as f64).min(spots.count as f64);
    loop {
        let [mut drawn, mut thinned] = executor.spools();
        let is_all = reads >= spots.count as f64;
        let buckets = ((reads / POOL.bucket as f64) as usize).clamp(1, POOL.most_buckets);
        let share = if is_all { 1.0 } else { reads / spots.count as f64 };
        let sample_reads = SampleReads { highest: (share * u64::MAX as f64) as u64, buckets };
        let blocks = [Input::Kept(&spots.blocks)];
        executor.each(sample_reads, 0..spots.buckets, blocks, [&mut drawn], drop)?;
        let mut distinct = Vec::new();
        let drawn = [Input::Taken(drawn)];
        executor.each(CountDuplicates, 0..buckets, drawn, [&mut thinned], |count| {
            distinct.push(count)
        })?;

        let sums = distinct.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count)));
        let needed = sums.take_while(|&before| before < Library::largest_sample()).count();
        let (library, template) = (library.clone(), template.cloned());
        let learn_layout = LearnLayout { library, template, reads: spots.count, is_all };
        match executor.once(learn_layout, 0..needed, &[&thinned])? {
            Some(survey) => return Ok(survey),
            None => reads = (reads * POOL.resampling).min(spots.count as f64),
        }
    }
}

/// Deals the reads whose hashes are at most `highest` to `buckets` buckets, in the hashes' order.
#[derive(Serialize, Deserialize)]
pub(crate) struct SampleReads {
    highest: u64,
    buckets: usize,
}

impl Work for SampleReads {
    const ACTIVITY: &str = "Sampling";
    type Report = ();

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<()> {
        let width = (self.highest / self.buckets as u64).saturating_add(1);
        let mut drawn = wire::decode_all::<Raw>(&task.inputs[0])?;
        drawn.retain(|raw| raw.hash <= self.highest);
        distinct(drawn, |raw| {
            outputs[0].add(((raw.hash / width) as usize).min(self.buckets - 1), raw)
        })
    }
}

/// Counts identical reads of a sample as one.
#[derive(Serialize, Deserialize)]
pub(crate) struct CountDuplicates;

impl Work for CountDuplicates {
    const ACTIVITY: &str = "Sampling";
    /// How many are left.
    type Report = usize;

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<usize> {
        let mut count = 0;
        distinct(wire::decode_all(&task.inputs[0])?, |raw| {
            outputs[0].add(task.bucket, raw);
            count += 1;
        })?;
        Ok(count)
    }
}

/// Shows `visit` each distinct one of `reads` with all its copies, by their hashes.
fn distinct(mut reads: Vec<Raw>, mut visit: impl FnMut(&Raw)) -> Result<()> {
    reads.sort_unstable_by_key(|raw| raw.hash);
    let mut room = Vec::new();
    for alike in reads.chunk_by(|a, b| a.hash == b.hash) {
        let [first, others @ ..] = alike else { continue };
        if others.is_empty() {
            visit(first);
            continue;
        }
        let mut spot = first.spot()?;
        for other in others {
            spot.0.copies = spot.0.copies.saturating_add(other.spot()?.0.copies);
        }
        visit(&Raw::new(0, spot, &mut room));
    }
    Ok(())
}

#[derive(Serialize, Deserialize)]
pub(crate) struct LearnLayout {
    library: Library,
    template: Option<Marginals>,
    reads: u64,
    /// Whether all of those were drawn.
    is_all: bool,
}

impl Work for LearnLayout {
    const ACTIVITY: &str = "Surveying";
    /// Unless it takes more distinct reads than were drawn.
    type Report = Option<Survey>;

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<Option<Survey>> {
        let is_short = Cell::new(false);
        let draw = |size: usize| {
            let all = task.inputs.iter().flat_map(|bucket| wire::values::<Raw>(bucket));
            let spots: Vec<Spot> = all.take(size).map(|raw| bases(raw?)).collect::<Result<_>>()?;
            is_short.set(spots.len() < size && !self.is_all);
            if is_short.get() { Err(Error::Interrupted) } else { Ok(spots) }
        };
        let mut library = self.library.clone();
        let survey = library.learn_run(draw, self.template.as_ref()).and_then(|mut warnings| {
            let stats = |library: &Library| {
                Ok(SubpoolStats::all(library, draw(POOL.measured)?, self.reads))
            };
            let mut all_stats = stats(&library)?;
            let breakage = breakage(&library, all_stats[0].is_shared, draw, self.reads)?;
            if breakage.is_some() {
                (library, warnings) = (library.for_pieces(), Vec::new());
                all_stats = stats(&library)?;
            }
            Ok(Survey { library, warnings, breakage, all_stats })
        });
        if is_short.get() { Ok(None) } else { survey.map(Some) }
    }
}

/// The breakage of a run of `total` reads with this `library`, if they are pieces. Its first file `is_shared` if its strands share stretches. `draw` gives up to
/// a number of the reads.
fn breakage(
    library: &Library,
    is_shared: bool,
    draw: impl Fn(usize) -> Result<Vec<Spot>>,
    total: u64,
) -> Result<Option<Breakage>> {
    let (adapters, mut aligner) = (library.for_pieces(), Aligner::default());
    let (few, mut whole, mut broken) = (draw(POOL.glanced)?, 0.0, 0.0);
    for (read, mate) in few.iter().cloned() {
        let copies = f64::from(read.copies);
        match library.cut(read, mate, &mut aligner).as_deref() {
            Ok([insert, ..])
                if !insert.is_partial && !library.primer_sizes(insert.file).contains(&0) =>
            {
                whole += copies
            }
            Ok([Insert { file: Some(_), .. }, ..]) | Err(Refusal::Fragment) => broken += copies,
            _ => {}
        }
    }
    let mut cut = |spots: Vec<Spot>| {
        let inserts =
            spots.into_iter().flat_map(|(read, mate)| adapters.cut(read, mate, &mut aligner));
        Vec::from_iter(inserts.flatten().map(|insert| insert.read))
    };
    // A piece of a stretch that strands share may be of any, so whole reads are then worth more.
    if whole > POOL.least_unbroken[usize::from(is_shared)] * (whole + broken)
        || library.refuses_all()
        || !Breakage::is_possible(cut(few).iter().map(|read| (read.len(), read.copies)))
    {
        return Ok(None);
    }
    Ok(Breakage::of(&cut(draw(Library::largest_sample())?), total))
}

/// Which copy's qualities were kept would depend on the order.
fn bases(raw: Raw) -> Result<Spot> {
    let (read, mate) = raw.spot()?;
    Ok((Read { qualities: Vec::new(), ..read }, mate.map(|mate| Read::new(mate.codes))))
}

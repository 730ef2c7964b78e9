//! Each unique read joins an earlier one that is near it, if a search finds any.
//!
//! It only gathers. A strand may end up in several groups, and a group may hold several strands;
//! the later passes put both right. A `pilot` on a sample first shows how noisy the reads are, which
//! says how many seeds they need.

mod pilot;

use pilot::Outlook;
pub(super) use pilot::{Crowd, MeasureDistance, RunPilot};
use serde::{Deserialize, Serialize};

use super::flow::{Executor, Input, Task, Work};
use super::parameters::POOL;
use super::search::{self, Candidates, Forest, Merit, Outline, Poll, Rank, Search, Seeding};
use super::store::parcels::Parcels;
use super::store::wire;
use super::subpool_stats::SubpoolStats;
use super::unique::UniqueRead;
use crate::error::Result;
use crate::exec::interrupt;
use crate::seq::complement::{COMPLEMENTS, reverse_complement};
use crate::seq::edits::Aligner;

/// Unique reads at the roots of their groups.
pub(super) struct Gathered<S> {
    pub reads: S,
    pub groups: u64,
    pub crowds: Vec<Crowd>,
    /// The edits a symbol between two reads of a strand.
    pub typical: Option<f64>,
}

/// The groups of `uniques`, which stand for `reads` reads.
pub(super) fn gather<E: Executor>(
    executor: &mut E,
    uniques: E::Spool,
    reads: u64,
    stats: SubpoolStats,
) -> Result<Gathered<E::Spool>> {
    let buckets = stats.buckets;
    let sampled = POOL.pilot_factor * buckets as f64 / (reads.max(1) as f64).sqrt();
    let sampled = (sampled.ceil() as usize).min(buckets).min(POOL.most_sampled);
    let (outlook, crowds) = executor.once(RunPilot { reads, stats }, 0..sampled, &[&uniques])?;

    let (mut choose_parents, mut search) =
        (ChooseParents::new(reads, &stats, outlook), Search::new(executor));
    let (Search { outlines, seeds, votes }, mut counted) = (&mut search, executor.spool());
    let outputs = [outlines, seeds, votes, &mut counted];
    executor.each(
        SeedReads(choose_parents.poll),
        0..buckets,
        [Input::Taken(uniques)],
        outputs,
        drop,
    )?;
    let [outlines, answers] = search.run(executor, choose_parents.poll)?;

    if stats.is_shared {
        let measure_distance = MeasureDistance(ChooseParents { typical: None, ..choose_parents });
        let sampled = (POOL.measured * buckets).div_ceil(reads.max(1) as usize).min(buckets);
        choose_parents.typical = executor
            .once(measure_distance, 0..sampled, &[&outlines, &answers])?
            .or(outlook.typical);
    }

    let (mut forest, mut groups) = (Forest::new(executor), 0);
    let inputs = [outlines, answers, counted].map(Input::Taken);
    executor.each(choose_parents, 0..buckets, inputs, forest.spools(), |roots| groups += roots)?;
    Ok(Gathered {
        reads: forest.climbed(executor, buckets)?,
        groups,
        crowds,
        typical: choose_parents.typical,
    })
}

/// The most edits between a read of this `length` and the one that it joins.
fn radius(seeding: &Seeding, typical: Option<f64>, length: usize) -> usize {
    let [widest, furthest] =
        [POOL.widest_radius, POOL.widest_noisy_radius].map(|share| share * seeding.unrelated());
    let widest = (POOL.scatter * typical.unwrap_or(0.0)).clamp(widest, furthest) * length as f64;
    let mean = typical.map_or(widest, |typical| typical * length as f64);
    let [means, roots, edits] = if seeding.is_shared {
        [1.0, POOL.shared_radius, 0.5]
    } else {
        [POOL.radius_factor, POOL.radius_roots, POOL.radius_edits]
    };
    (means * mean + roots * mean.sqrt() + edits).min(widest) as usize
}

/// The outlines of `uniques`, which are the `first` and on of a `bucket`.
fn outlined(uniques: &[UniqueRead], bucket: usize, first: usize) -> Result<Vec<Outline>> {
    let outline = |(unique, index): (&UniqueRead, usize)| {
        let depth = unique.depth();
        let rank = Rank::new(Merit { depth, ..Merit::default() }, bucket, index)?;
        Ok(Outline { rank, depth, draft: unique.payload().to_vec() })
    };
    uniques.iter().zip(first..).map(outline).collect()
}

/// Counts the identical reads of a bucket, and enters them in a search.
#[derive(Serialize, Deserialize)]
pub(crate) struct SeedReads(Poll);

impl Work for SeedReads {
    const ACTIVITY: &str = "Seeding";
    type Report = ();

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<()> {
        let uniques = UniqueRead::collapse(wire::decode_all(&task.inputs[0])?);
        search::enter(&self.0, task.bucket, &outlined(&uniques, task.bucket, 0)?, outputs);
        uniques.iter().for_each(|unique| outputs[3].add_whole(task.bucket, unique));
        Ok(())
    }
}

/// Gives each read its parent.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct ChooseParents {
    pub(super) poll: Poll,
    typical: Option<f64>,
}

impl ChooseParents {
    fn new(reads: u64, stats: &SubpoolStats, Outlook { typical, overlap }: Outlook) -> Self {
        let seeding = Seeding::new(reads, stats, typical);
        // A strand's first read stands for it, unless design or chance gives its k-mers to others too.
        let confusion =
            if seeding.is_shortened { 1.0 } else { (overlap / POOL.full_overlap).min(1.0) };
        let named = 1 + (confusion * (POOL.most_targets - 1) as f64) as usize;
        let tried = if seeding.is_shortened { POOL.tried_for_noisy_read } else { POOL.most_tried };
        let (named, tried) = if stats.is_shared {
            (POOL.shared_read_targets, POOL.shared_read_tried)
        } else {
            (named, tried)
        };
        Self { poll: Poll { seeding, buckets: stats.buckets, named, tried }, typical }
    }

    /// For the drafts of groups, which are few enough for all their seeds to be looked at.
    pub(super) fn of_drafts(reads: u64, stats: &SubpoolStats, typical: Option<f64>) -> Self {
        let Self { poll, typical } = Self::new(reads, stats, Outlook { typical, overlap: 1.0 });
        Self { poll: Poll { seeding: poll.seeding.densest(1, stats), ..poll }, typical }
    }

    /// The first of the `candidates` that is near enough to `read`, and its distance. Among strands that
    /// share stretches, it is the nearest.
    fn parent(
        &self,
        read: &Outline,
        candidates: impl Iterator<Item = Result<(Outline, bool)>>,
        aligner: &mut Aligner,
    ) -> Result<Option<((Rank, bool), usize)>> {
        interrupt::check()?;
        let (mut radius, mut nearest) =
            (radius(&self.poll.seeding, self.typical, read.draft.len()), None);
        for candidate in candidates {
            let (Outline { rank, mut draft, depth }, is_flipped) = candidate?;
            if self.poll.seeding.is_shared
                && read.depth > 1
                && depth < POOL.outnumbering * read.depth
            {
                continue;
            }
            if is_flipped {
                reverse_complement(&mut draft, COMPLEMENTS);
            }
            if let Some(distance) = aligner.distance(&draft, &read.draft, radius) {
                nearest = Some(((rank, is_flipped), distance));
                if !self.poll.seeding.is_shared || distance <= 1 {
                    break;
                }
                radius = distance - 1;
            }
        }
        Ok(nearest)
    }
}

impl Work for ChooseParents {
    const ACTIVITY: &str = "Gathering";
    /// How many have none.
    type Report = u64;

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<u64> {
        let (candidates, mut aligner, mut roots) =
            (Candidates::of(&task.inputs[1])?, Aligner::default(), 0);
        for (read, unique) in wire::wholes(&task.inputs[0]).zip(wire::wholes(&task.inputs[2])) {
            let read: Outline = wire::decode(read)?;
            let parent =
                self.parent(&read, candidates.for_index(read.rank.index()), &mut aligner)?;
            Forest::plant(read.rank, parent.map(|(edge, _)| edge), Some(unique), outputs);
            roots += u64::from(parent.is_none());
        }
        Ok(roots)
    }
}

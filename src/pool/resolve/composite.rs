//! The groups of a pool with composite letters. Any two reads of such a strand differ, so a group is never split. It only joins
//! another whose draft is as near as two reads are.

use serde::{Deserialize, Serialize};

use super::groups::Grouping;
use super::lengths::LengthCounts;
use super::{Lengths, Link, Part, Resolution};
use crate::error::Result;
use crate::layout::Library;
use crate::model::composite::Letters;
use crate::pool::flow::{Executor, Input, Task, Work};
use crate::pool::gather::{ChooseParents, Gathered};
use crate::pool::orientation::Orientation;
use crate::pool::parameters::POOL;
use crate::pool::search::{self, Forest, Merit, Outline, Poll, Rank, Search};
use crate::pool::store::parcels::Parcels;
use crate::pool::subpool_stats::SubpoolStats;
use crate::pool::unique::UniqueRead;
use crate::seq::edits::{Aligner, apply};
use crate::seq::pileup::Pileup;

/// Whether the groups that were `gathered` have composite letters.
pub(super) fn is_composite<E: Executor>(
    executor: &mut E,
    gathered: &Gathered<E::Spool>,
    stats: SubpoolStats,
) -> Result<bool> {
    // Strands that differ only in an index would pass for one composite strand.
    let may_be = !stats.is_shared
        && gathered.typical.is_some_and(|distance| distance > POOL.least_composite_distance);
    Ok(may_be
        && executor.once(
            SeekLetters,
            0..stats.buckets.min(POOL.most_sampled),
            &[&gathered.reads],
        )?)
}

/// The strands of the groups that were `gathered` from this number of `reads`.
pub(super) fn resolve<E: Executor>(
    executor: &mut E,
    Gathered { reads: mut groups, typical, .. }: Gathered<E::Spool>,
    reads: u64,
    stats: SubpoolStats,
    library: &Library,
) -> Result<Resolution<E::Spool>> {
    let (choose_parents, all) =
        (ChooseParents::of_drafts(reads, &stats, typical), || 0..stats.buckets);
    let (mut grouping, mut drafted, mut count) = (Grouping::Gathered, Drafted::default(), 0);
    for _ in 0..POOL.composite_rounds {
        let (mut search, mut parts) = (Search::new(executor), executor.spool());
        let Search { outlines, seeds, votes } = &mut search;
        drafted = Drafted::default();
        let draft_groups =
            DraftGroups { grouping, poll: choose_parents.poll, length: stats.length };
        executor.each(
            draft_groups,
            all(),
            [Input::Taken(groups)],
            [outlines, seeds, votes, &mut parts],
            |more| {
                more.lengths
                    .into_iter()
                    .for_each(|(key, count)| *drafted.lengths.entry(key).or_default() += count);
                drafted.later += more.later;
                drafted.contrary += more.contrary;
            },
        )?;
        let ([outlines, answers], mut forest) =
            (search.run(executor, choose_parents.poll)?, Forest::new(executor));
        count = 0;
        executor.each(
            choose_parents,
            all(),
            [outlines, answers, parts].map(Input::Taken),
            forest.spools(),
            |roots| count += roots,
        )?;
        (groups, grouping) = (forest.climbed(executor, stats.buckets)?, Grouping::Linked);
    }
    let lengths = Lengths::of(&drafted.lengths, POOL.unknown_noise, library.has_ragged_ends());
    Ok(Resolution {
        groups,
        count,
        lengths,
        orientation: Orientation::of(library, drafted.contrary, drafted.later),
    })
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SeekLetters;

impl Work for SeekLetters {
    const ACTIVITY: &str = "Studying";
    /// Whether there are any.
    type Report = bool;

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<bool> {
        let mut sample = Vec::new();
        for bucket in &task.inputs {
            let several = Grouping::Gathered
                .reads(bucket)?
                .into_iter()
                .filter(|group| group.len() > POOL.deep as usize);
            sample.extend(
                several.map(|group| Vec::from_iter(group.iter().map(UniqueRead::payload_read))),
            );
            if sample.len() >= POOL.composite_groups {
                break;
            }
        }
        sample.truncate(POOL.composite_groups);
        Ok(Letters::found(&sample, None, false)?.is_some())
    }
}

/// What some groups have shown.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Drafted {
    lengths: LengthCounts,
    /// The reads after each group's first, and those that were sequenced its rarer way.
    later: u64,
    contrary: u64,
}

/// Gives each group its draft, and enters that in a search.
#[derive(Serialize, Deserialize)]
pub(crate) struct DraftGroups {
    grouping: Grouping,
    poll: Poll,
    /// That of most payloads.
    length: usize,
}

impl Work for DraftGroups {
    const ACTIVITY: &str = "Linking";
    type Report = Drafted;

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<Drafted> {
        let (mut drafted, mut outlines, mut aligner) =
            (Drafted::default(), Vec::new(), Aligner::default());
        let mut lenders = Vec::new();
        for (index, uniques) in self.grouping.reads(&task.inputs[0])?.into_iter().enumerate() {
            let uniques = UniqueRead::collapse(uniques);
            let mut reads = Vec::from_iter(uniques.iter().map(UniqueRead::payload_read));
            reads.sort_by_key(|read| read.len().abs_diff(self.length));
            // Reads differ at composite letters, and an alignment takes some of those for indels.
            // So indels get no vote.
            let pileup = Pileup::new(
                reads[0].codes.clone(),
                reads.iter().take(POOL.drafting_reads).collect(),
                &mut aligner,
            );
            let carried = pileup
                .votes
                .iter()
                .filter(|(edit, votes)| edit.change.growth() == 0 && 2 * votes > pileup.voters());
            let part =
                Part { draft: apply(&pileup.draft, carried.map(|&(edit, _)| edit)), uniques };
            let (depth, [forward, backward]) = (part.depth(), part.ways());
            let merit = Merit {
                is_broken: part.is_partial(),
                depth,
                misfit: part.draft.len().abs_diff(self.length),
            };
            let rank = Rank::new(merit, task.bucket, index)?;
            *drafted.lengths.entry((part.draft.len(), depth >= POOL.deep)).or_default() += 1;
            drafted.later += depth - 1;
            drafted.contrary += forward.min(backward);
            let link = Link { is_chimera: false, is_singleton: depth == 1, credence: 1.0 };
            // No one draft shares many words with another, so a few reads lend it theirs.
            let lent = reads.into_iter().take(POOL.lending_reads).map(|read| Outline {
                rank,
                depth,
                draft: read.codes,
            });
            lenders.extend(lent.filter(|_| depth > 1));
            outputs[3].add_whole(task.bucket, &(rank, link, &part));
            outlines.push(Outline { rank, depth, draft: part.draft });
        }
        search::enter(&self.poll, task.bucket, &outlines, outputs);
        if let [_, seeds, votes, ..] = outputs {
            self.poll.deal_seeds(&lenders, seeds, votes);
        }
        Ok(drafted)
    }
}

//! One file's groups through the passes of this module.

use super::Lengths;
use super::addresses::RegisterAddresses;
use super::census::TakeCensus;
use super::clans::GroupNearDuplicates;
use super::composite;
use super::groups::Grouping;
use super::judge::{JudgeParts, Tally};
use super::link::LinkParts;
use super::parts::{Split, SplitGroups};
use super::study::FitMoleculeModel;
use crate::error::Result;
use crate::layout::Library;
use crate::model::molecule::IndexField;
use crate::pool::flow::Executor;
use crate::pool::flow::Input::{Kept, Taken};
use crate::pool::gather::Gathered;
use crate::pool::orientation::Orientation;
use crate::pool::parameters::POOL;
use crate::pool::search::{Forest, Poll, Search, Seeding};
use crate::pool::subpool_stats::SubpoolStats;

/// The groups that are ready to be decoded.
pub(crate) struct Resolution<S> {
    pub groups: S,
    pub count: u64,
    pub lengths: Lengths,
    pub orientation: Orientation,
}

/// The strands of the groups that were `gathered`. `reads` is the number in them.
pub(in crate::pool) fn resolve<E: Executor>(
    executor: &mut E,
    gathered: Gathered<E::Spool>,
    reads: u64,
    stats: SubpoolStats,
    library: &Library,
) -> Result<Resolution<E::Spool>> {
    if composite::is_composite(executor, &gathered, stats)? {
        return composite::resolve(executor, gathered, reads, stats, library);
    }
    let (Gathered { reads: mut groups, groups: mut count, crowds, typical }, buckets) =
        (gathered, stats.buckets);
    let noise = typical.map_or(POOL.unknown_noise, |distance| (distance / 2.0).max(1e-3));
    let mut rounds_left = if noise > POOL.relinking_noise { POOL.relinking_rounds } else { 1 };
    if stats.is_shared && (noise >= POOL.noisy / 4.0 || stats.entropy < POOL.plain_entropy) {
        rounds_left = rounds_left.max(POOL.shared_rounds);
    }
    let (mut grouping, mut index) = (Grouping::Gathered, IndexField::default());
    loop {
        let fit_model = FitMoleculeModel {
            grouping,
            stats,
            library: library.clone(),
            noise,
            crowds: crowds.clone(),
            index,
        };
        let molecules = executor.once(fit_model, 0..buckets.min(POOL.most_sampled), &[&groups])?;
        let studied = molecules.index.clone();

        let poll = poll(reads, count, &stats, typical);
        let jackpot = POOL.least_jackpot.max(reads / POOL.jackpot_divisor);
        let split_groups = SplitGroups {
            grouping,
            molecules: molecules.clone(),
            stats,
            library: library.clone(),
            poll,
            jackpot,
        };
        let (mut search, [mut traits, mut parts, mut claims, mut tenancies]) =
            (Search::new(executor), executor.spools());
        let (Search { outlines, seeds, votes }, mut split) = (&mut search, Split::default());
        let outputs = [outlines, seeds, votes, &mut traits, &mut parts, &mut claims];
        executor
            .each(split_groups, 0..buckets, [Taken(groups)], outputs, |report| split.add(report))?;
        let orientation = Orientation::of(library, split.contrary, split.reads - split.parts);

        if studied.is_counter() {
            executor.each(
                RegisterAddresses,
                0..buckets,
                [Taken(claims)],
                [&mut tenancies],
                drop,
            )?;
        }
        let [outlines, answers] = search.run(executor, poll)?;
        split.jackpots.sort_by_key(|outline| outline.rank);
        let reach = POOL.widest_noisy_radius * poll.seeding.unrelated();
        let link_parts = LinkParts { molecules, jackpots: split.jackpots, reach, stats };
        let nodes = link(executor, link_parts, [outlines, answers, traits, tenancies], buckets)?;

        let sampled =
            (POOL.census_parts * buckets).div_ceil(split.parts.max(1) as usize).min(buckets);
        let take_census =
            TakeCensus { share: sampled as f64 / buckets as f64, length: stats.length };
        let (census, dissent) = executor.once(take_census, 0..sampled, &[&nodes])?;
        let had_index = !studied.is_empty();
        index = studied.widened(&dissent, POOL.least_index_pairs, stats.flips);
        let (mut forest, mut tally) = (Forest::new(executor), Tally::default());
        let inputs = [Taken(nodes), Taken(parts)];
        executor.each(JudgeParts(census), 0..buckets, inputs, forest.spools(), |report| {
            tally.add(report)
        })?;
        // What was studied were then families and not strands, which tell the noise too high.
        let were_families = tally.strands > POOL.families * count;
        // Addresses are exact only once close strands have shown the digits.
        let differences = dissent.iter().sum::<f64>() * buckets as f64 / sampled as f64;
        let has_addresses =
            index.is_counter() && differences > POOL.least_addressed * tally.strands as f64;
        // Among other subpools, the strands of an index may be too few to show in a sample of the groups.
        let is_index_new = !had_index && !index.is_empty() && !stats.is_shared;
        let is_rough = matches!(grouping, Grouping::Gathered)
            && (were_families || is_index_new || has_addresses && (!had_index || stats.is_shared));
        if is_rough {
            rounds_left = rounds_left.max(POOL.shared_rounds);
        }
        let is_settled = tally.strands == split.parts && !were_families && !is_rough;
        (groups, count, grouping) =
            (forest.climbed(executor, buckets)?, tally.strands, Grouping::Linked);
        rounds_left -= 1;
        if rounds_left == 0 || is_settled {
            let lengths = Lengths::of(&tally.lengths, noise, library.has_ragged_ends());
            return Ok(Resolution { groups, count, lengths, orientation });
        }
    }
}

/// How parts search for their neighbours, given the numbers of `reads` and `groups`, and the `typical` distance
/// between two reads of a strand.
fn poll(reads: u64, groups: u64, stats: &SubpoolStats, typical: Option<f64>) -> Poll {
    let seeding = Seeding::new(reads, stats, typical).densest(2 * groups, stats);
    let is_clean = typical.is_some_and(|distance| distance < POOL.noisy / 2.0);
    let (named, tried) = match stats.is_shared {
        // Long seeds are whole in clean reads, and few hold each.
        true if is_clean => (POOL.most_targets, POOL.shared_draft_tried),
        true => (POOL.shared_draft_targets, POOL.shared_draft_tried),
        false if seeding.is_shortened => (POOL.most_targets, POOL.tried_for_noisy_draft),
        false => (POOL.most_targets, POOL.most_tried),
    };
    Poll { seeding, buckets: stats.buckets, named, tried }
}

/// Each part as a node with its neighbour. The members of a clan are linked again, once they have met.
fn link<E: Executor>(
    executor: &mut E,
    link_parts: LinkParts,
    [outlines, answers, traits, tenancies]: [E::Spool; 4],
    buckets: usize,
) -> Result<E::Spool> {
    let pass = |executor: &mut E, kin, earlier| {
        let (mut forest, mut nodes, mut close) = (Forest::new(executor), executor.spool(), 0);
        let inputs = [
            Kept(&outlines),
            Kept(&answers),
            Kept(&traits),
            Taken(kin),
            Taken(earlier),
            Kept(&tenancies),
        ];
        let [climbing, arrived, edges] = forest.spools();
        let outputs = [climbing, arrived, edges, &mut nodes];
        executor.each(link_parts.clone(), 0..buckets, inputs, outputs, |report| close += report)?;
        Result::Ok((nodes, forest, close))
    };
    let [kin, earlier] = executor.spools();
    let (nodes, forest, close) = pass(executor, kin, earlier)?;
    if close < POOL.most_targets {
        return Ok(nodes);
    }
    let (clans, mut kin, mut has_clans) =
        (forest.climbed(executor, buckets)?, executor.spool(), false);
    let inputs = [Taken(clans), Kept(&outlines)];
    executor
        .each(GroupNearDuplicates, 0..buckets, inputs, [&mut kin], |report| has_clans |= report)?;
    Ok(if has_clans { pass(executor, kin, nodes)?.0 } else { nodes })
}

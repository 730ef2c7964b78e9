//! One file's groups through the passes of this room.

use super::Lengths;
use super::addresses::Registrar;
use super::census::Enumerator;
use super::clans::Musterer;
use super::groups::Grouping;
use super::judge::{Judge, Tally};
use super::link::Linker;
use super::parts::{Resolver, Split};
use super::study::Student;
use crate::error::Result;
use crate::layout::Library;
use crate::model::molecule::IndexField;
use crate::pool::flow::Executor;
use crate::pool::flow::Input::{Kept, Taken};
use crate::pool::gather::Gathered;
use crate::pool::orientation::Orientation;
use crate::pool::parameters::POOL;
use crate::pool::search::{Forest, Poll, Search, Seeding};
use crate::pool::shelving::Shelving;

/// The groups that are ready to be decoded.
pub(crate) struct Resolution<S> {
    pub groups: S,
    pub count: u64,
    pub lengths: Lengths,
    pub orientation: Orientation,
}

/// The strands of so many `reads`, which were `gathered`.
pub(in crate::pool) fn resolve<E: Executor>(
    executor: &mut E,
    gathered: Gathered<E::Spool>,
    reads: u64,
    shelving: Shelving,
    library: &Library,
) -> Result<Resolution<E::Spool>> {
    let (Gathered { reads: mut groups, groups: mut count, crowds, typical }, buckets) =
        (gathered, shelving.buckets);
    let noise = typical.map_or(POOL.unknown_noise, |distance| (distance / 2.0).max(1e-3));
    let mut rounds_left = if noise > POOL.relinking_noise { POOL.relinking_rounds } else { 1 };
    if shelving.is_shared && (noise >= POOL.noisy / 4.0 || shelving.entropy < POOL.plain_entropy) {
        rounds_left = rounds_left.max(POOL.shared_rounds);
    }
    let (mut grouping, mut index) = (Grouping::Gathered, IndexField::default());
    loop {
        let student = Student {
            grouping,
            shelving,
            library: library.clone(),
            noise,
            crowds: crowds.clone(),
            index,
        };
        let molecules = executor.once(student, 0..buckets.min(POOL.most_sampled), &[&groups])?;
        let studied = molecules.index.clone();

        let poll = poll(reads, count, &shelving, typical);
        let jackpot = POOL.least_jackpot.max(reads / POOL.jackpot_divisor);
        let resolver = Resolver {
            grouping,
            molecules: molecules.clone(),
            shelving,
            library: library.clone(),
            poll,
            jackpot,
        };
        let (mut search, [mut traits, mut parts, mut claims, mut tenancies]) =
            (Search::new(executor), executor.spools());
        let (Search { outlines, seeds, votes }, mut split) = (&mut search, Split::default());
        let outputs = [outlines, seeds, votes, &mut traits, &mut parts, &mut claims];
        executor.each(resolver, 0..buckets, [Taken(groups)], outputs, |own| split.add(own))?;
        let orientation = Orientation::of(library, split.contrary, split.reads - split.parts);

        if studied.is_counter() {
            executor.each(Registrar, 0..buckets, [Taken(claims)], [&mut tenancies], drop)?;
        }
        let [outlines, answers] = search.run(executor, poll)?;
        split.jackpots.sort_by_key(|outline| outline.rank);
        let reach = POOL.widest_noisy_radius * poll.seeding.unrelated();
        let linker = Linker { molecules, jackpots: split.jackpots, reach, shelving };
        let nodes = link(executor, linker, [outlines, answers, traits, tenancies], buckets)?;

        let sampled =
            (POOL.census_parts * buckets).div_ceil(split.parts.max(1) as usize).min(buckets);
        let enumerator =
            Enumerator { share: sampled as f64 / buckets as f64, length: shelving.length };
        let (census, dissent) = executor.once(enumerator, 0..sampled, &[&nodes])?;
        let had_index = !studied.is_empty();
        index = studied.widened(&dissent, POOL.least_index_pairs, shelving.flips);
        let (mut forest, mut tally) = (Forest::new(executor), Tally::default());
        let inputs = [Taken(nodes), Taken(parts)];
        executor.each(Judge(census), 0..buckets, inputs, forest.spools(), |own| tally.add(own))?;
        // What was studied were then families and not strands, which tell the noise too high.
        let were_families = tally.strands > POOL.families * count;
        // Addresses are exact only once close strands have shown the digits.
        let differences = dissent.iter().sum::<f64>() * buckets as f64 / sampled as f64;
        let has_addresses =
            index.is_counter() && differences > POOL.least_addressed * tally.strands as f64;
        let is_rough = matches!(grouping, Grouping::Gathered)
            && (were_families || has_addresses && (!had_index || shelving.is_shared));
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
fn poll(reads: u64, groups: u64, shelving: &Shelving, typical: Option<f64>) -> Poll {
    let seeding = Seeding::new(reads, shelving, typical).densest(2 * groups, shelving);
    let is_clean = typical.is_some_and(|distance| distance < POOL.noisy / 2.0);
    let (named, tried) = match shelving.is_shared {
        // Long seeds are whole in clean reads, and few hold each.
        true if is_clean => (POOL.most_targets, POOL.shared_draft_tried),
        true => (POOL.shared_draft_targets, POOL.shared_draft_tried),
        false if seeding.is_shortened => (POOL.most_targets, POOL.tried_for_noisy_draft),
        false => (POOL.most_targets, POOL.most_tried),
    };
    Poll { seeding, buckets: shelving.buckets, named, tried }
}

/// Each part as a node with its neighbour. The members of a clan are linked again, once they have met.
fn link<E: Executor>(
    executor: &mut E,
    linker: Linker,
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
        executor.each(linker.clone(), 0..buckets, inputs, outputs, |own| close += own)?;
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
    executor.each(Musterer, 0..buckets, inputs, [&mut kin], |own| has_clans |= own)?;
    Ok(if has_clans { pass(executor, kin, nodes)?.0 } else { nodes })
}

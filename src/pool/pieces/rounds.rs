//! From pieces to contigs. In each round a search finds each contig's longer neighbours, it picks the one that it overlaps best, and
//! the contigs of each tree are joined at its root.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::exec::interrupt;
use crate::model::breakage::{Breakage, Care};
use crate::pool::flow::{Executor, Input, Task, Work};
use crate::pool::parameters::POOL;
use crate::pool::resolve::Part;
use crate::pool::search::{
    self, Candidates, Forest, Hop, Merit, Outline, Poll, Rank, Search, Seeding,
};
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;
use crate::pool::unique::UniqueRead;
use crate::seq::complement::{COMPLEMENTS, reverse_complement};
use crate::seq::edits::Aligner;
use crate::seq::overlap::Indexed;

/// What a round has left.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Joined {
    pub(super) contigs: u64,
    pub(super) reads: u64,
    /// How many reads were sequenced the rarer way of their contig.
    pub(super) contrary: u64,
}

/// The contigs of `uniques`, each a whole [`Part`] in a spool of `buckets` buckets.
pub(super) fn contigs<E: Executor>(
    executor: &mut E,
    uniques: E::Spool,
    breakage: &Breakage,
    flips: bool,
    buckets: usize,
) -> Result<(E::Spool, Joined)> {
    let (mut groups, mut before) = (uniques, u64::MAX);
    for round in 0.. {
        // Most single pieces lie inside another, which a few seeds find. Contigs may overlap by a single one.
        let share = if round == 0 { POOL.piece_seeds } else { 1.0 };
        let seeding = Seeding::of_pieces(breakage.least_overlap, share, flips);
        let poll =
            Poll { seeding, buckets, named: POOL.piece_targets, tried: POOL.tried_for_piece };
        let (mut search, mut parts, mut joined) =
            (Search::new(executor), executor.spool(), Joined::default());
        let Search { outlines, seeds, votes } = &mut search;
        let join_pieces = JoinPieces { breakage: breakage.clone(), poll, is_first: round == 0 };
        executor.each(
            join_pieces,
            0..buckets,
            [Input::Taken(groups)],
            [outlines, seeds, votes, &mut parts],
            |more| {
                joined.contigs += more.contigs;
                joined.reads += more.reads;
                joined.contrary += more.contrary;
            },
        )?;
        let gain = std::mem::replace(&mut before, joined.contigs) - joined.contigs;
        if round == POOL.piece_rounds
            || round > 1 && gain as f64 <= POOL.least_joined * joined.contigs as f64
        {
            return Ok((parts, joined));
        }
        let ([outlines, answers], mut forest) =
            (search.run(executor, poll)?, Forest::new(executor));
        let inputs = [outlines, answers, parts].map(Input::Taken);
        executor.each(
            ChooseOverlaps(breakage.clone()),
            0..buckets,
            inputs,
            forest.spools(),
            drop,
        )?;
        groups = forest.climbed(executor, buckets)?;
    }
    unreachable!("the rounds have an end")
}

/// Makes contigs of a bucket's groups, or at first of its single reads, and enters them in a search.
#[derive(Serialize, Deserialize)]
pub(crate) struct JoinPieces {
    breakage: Breakage,
    poll: Poll,
    is_first: bool,
}

impl JoinPieces {
    fn single(&self, unique: UniqueRead) -> Part {
        let core = self.breakage.overhangs.core(&unique.sequenced());
        Part { draft: unique.codes[core].to_vec(), uniques: vec![unique] }
    }

    fn joined(&self, group: &[Hop]) -> Result<Vec<Part>> {
        interrupt::check()?;
        let part = |hop: &Hop| {
            let mut part: Part = wire::decode(hop.cargo)?;
            if hop.is_flipped {
                part.flip();
            }
            Ok(part)
        };
        let mut parts = group.iter().map(part).collect::<Result<Vec<_>>>()?;
        if parts.len() == 1 {
            return Ok(parts);
        }
        let contigs = self.breakage.contigs(
            &Vec::from_iter(parts.iter().map(|part| &part.draft[..])),
            false,
            Care::Rough,
        );
        let joined = contigs.into_iter().map(|contig| Part {
            uniques: contig
                .members
                .iter()
                .flat_map(|&(part, _)| std::mem::take(&mut parts[part].uniques))
                .collect(),
            draft: contig.draft,
        });
        Ok(joined.collect())
    }
}

impl Work for JoinPieces {
    const ACTIVITY: &str = "Joining pieces";
    type Report = Joined;

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<Joined> {
        let mut parts = Vec::new();
        if self.is_first {
            let uniques = UniqueRead::collapse(wire::decode_all(&task.inputs[0])?);
            parts.extend(uniques.into_iter().map(|unique| self.single(unique)));
        } else {
            for group in Hop::by_root(&task.inputs[0])? {
                parts.extend(self.joined(&group)?);
            }
        }
        let (mut outlines, mut joined) = (Vec::new(), Joined::default());
        for (index, part) in parts.into_iter().enumerate() {
            outputs[3].add_whole(task.bucket, &part);
            let [forward, backward] = part.ways();
            joined.contigs += 1;
            joined.reads += forward + backward;
            joined.contrary += forward.min(backward);
            // The longest come first.
            let rank = Rank::new(
                Merit { depth: part.draft.len() as u64, ..Merit::default() },
                task.bucket,
                index,
            )?;
            outlines.push(Outline { rank, depth: forward + backward, draft: part.draft });
        }
        search::enter(&self.poll, task.bucket, &outlines, outputs);
        Ok(joined)
    }
}

/// Gives each contig the parent that it overlaps best.
#[derive(Serialize, Deserialize)]
pub(crate) struct ChooseOverlaps(Breakage);

impl Work for ChooseOverlaps {
    const ACTIVITY: &str = "Gathering";
    type Report = ();

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<()> {
        let (candidates, mut aligner) = (Candidates::of(&task.inputs[1])?, Aligner::default());
        for (outline, part) in wire::wholes(&task.inputs[0]).zip(wire::wholes(&task.inputs[2])) {
            interrupt::check()?;
            let Outline { rank, draft: piece, .. } = wire::decode(outline)?;
            let mut best = None;
            for candidate in candidates.for_index(rank.index()) {
                let (Outline { rank, mut draft, .. }, is_flipped) = candidate?;
                if is_flipped {
                    reverse_complement(&mut draft, COMPLEMENTS);
                }
                let Some((overlap, evidence)) =
                    self.0.join(&Indexed::new(&draft), &piece, &mut aligner)
                else {
                    continue;
                };
                if best.is_none_or(|(most, _)| evidence > most) {
                    best = Some((evidence, (rank, is_flipped)));
                }
                if overlap.spans[1].len() == piece.len() {
                    break;
                }
            }
            Forest::plant(rank, best.map(|(_, edge)| edge), Some(part), outputs);
        }
        Ok(())
    }
}

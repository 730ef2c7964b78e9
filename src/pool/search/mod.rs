//! Finding each sequence's likeliest neighbours among those of an earlier `rank`, with no process
//! holding them all.
//!
//! The index is sharded by k-mer, and never built: a sequence stays in its bucket, and only its seeds
//! travel. It takes three passes, as the first stage of Linclust does (Steinegger and Söding 2018).
//!
//! | pass | a task has | and sends |
//! |---|---|---|
//! | vote | all sequences' `seeding` k-mers of one shard | each later holder `votes` for the first |
//! | ask | the votes of one bucket's sequences | a question to each one's few best candidates |
//! | answer | the questions to one bucket | the [`Outline`] that was asked for |
//!
//! Each sequence then picks a parent or none, and climbs that `forest` to its root.

mod forest;
mod rank;
mod seeding;
mod stretches;
mod votes;

pub(super) use forest::{ClimbToRoots, Edge, Forest, Hop};
pub(super) use rank::{Merit, Rank};
pub(super) use seeding::Seeding;
use serde::{Deserialize, Serialize};
pub(super) use votes::{CountVotes, Poll};

use super::flow::{Executor, Input, Task, Work};
use super::store::parcels::Parcels;
use super::store::wire;
use crate::error::Result;

/// What others need to know of a sequence.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Outline {
    pub rank: Rank,
    pub depth: u64,
    #[serde(with = "wire::bases")]
    pub draft: Vec<u8>,
}

/// Who asks: its index in its bucket, the candidate's place among its own, and whether that runs the other way.
pub(super) type Query = (usize, usize, bool);

/// An outline, as bytes, for the one who asked.
#[derive(Serialize, Deserialize)]
pub(crate) struct Answer<'a>(pub Query, #[serde(with = "serde_bytes")] pub &'a [u8]);

/// The spools of a search, as the pass that numbers the sequences leaves them.
pub(super) struct Search<S> {
    pub outlines: S,
    pub seeds: S,
    pub votes: S,
}

impl<S> Search<S> {
    pub fn new(executor: &impl Executor<Spool = S>) -> Self {
        let [outlines, seeds, votes] = executor.spools();
        Self { outlines, seeds, votes }
    }

    /// The outlines, and the answers for each bucket's sequences.
    pub fn run(self, executor: &mut impl Executor<Spool = S>, poll: Poll) -> Result<[S; 2]> {
        let (Self { outlines, seeds, mut votes }, all) = (self, || 0..poll.buckets);
        let [mut questions, mut answers] = executor.spools();
        executor.each(CountVotes(poll), all(), [Input::Taken(seeds)], [&mut votes], drop)?;
        executor.each(
            RequestCandidates(poll),
            all(),
            [Input::Taken(votes)],
            [&mut questions],
            drop,
        )?;
        let inputs = [Input::Kept(&outlines), Input::Taken(questions)];
        executor.each(SendCandidates, all(), inputs, [&mut answers], drop)?;
        Ok([outlines, answers])
    }
}

/// Deals all the `sequences` of a `bucket`, in order, to the `outputs` for the spools of a [`Search`].
pub(super) fn enter(poll: &Poll, bucket: usize, sequences: &[Outline], outputs: &mut [Parcels]) {
    let [outlines, seeds, votes, ..] = outputs else { return };
    sequences.iter().for_each(|outline| outlines.add_whole(bucket, outline));
    poll.deal_seeds(sequences, seeds, votes);
}

/// The outlines of one bucket.
pub(super) fn outlines(bucket: &[u8]) -> Result<Vec<Outline>> {
    wire::wholes(bucket).map(wire::decode).collect()
}

#[derive(Serialize, Deserialize)]
pub(crate) struct RequestCandidates(Poll);

impl Work for RequestCandidates {
    const ACTIVITY: &str = "Counting votes";
    type Report = ();

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<()> {
        self.0.elect(&task.inputs[0], |query, candidate, _| {
            outputs[0].add(candidate.bucket(), &(candidate.index(), task.bucket, query));
        });
        Ok(())
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SendCandidates;

impl Work for SendCandidates {
    const ACTIVITY: &str = "Fetching neighbours";
    type Report = ();

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<()> {
        let outlines = Vec::from_iter(wire::wholes(&task.inputs[0]));
        for question in wire::values::<(usize, usize, Query)>(&task.inputs[1]) {
            let (index, bucket, query) = question?;
            outputs[0].add(bucket, &Answer(query, outlines[index]));
        }
        Ok(())
    }
}

/// The answers that one bucket got.
pub(super) struct Candidates<'a>(Vec<Answer<'a>>);

impl<'a> Candidates<'a> {
    pub fn of(bucket: &'a [u8]) -> Result<Self> {
        let mut answers = wire::decode_all::<Answer>(bucket)?;
        answers.sort_unstable_by_key(|&Answer((index, place, _), _)| (index, place));
        Ok(Self(answers))
    }

    /// The candidates of the sequence with this `index`, best first, and whether each runs the other way.
    pub fn for_index(&self, index: usize) -> impl Iterator<Item = Result<(Outline, bool)>> {
        let later = &self.0[self.0.partition_point(|answer| answer.0.0 < index)..];
        let answers = later.iter().take_while(move |answer| answer.0.0 == index);
        answers.map(|&Answer((.., is_flipped), outline)| Ok((wire::decode(outline)?, is_flipped)))
    }
}

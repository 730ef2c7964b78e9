//! What samples of the reads show before all are gathered: how far apart those of a strand are, and
//! whether many are alike.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{ChooseParents, outlined};
use crate::error::Result;
use crate::model::molecule::SAMPLED_READS;
use crate::pool::flow::{Task, Work};
use crate::pool::parameters::POOL;
use crate::pool::search::{self, Candidates, Edge, Outline};
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;
use crate::pool::subpool_stats::SubpoolStats;
use crate::pool::unique::UniqueRead;
use crate::seq::complement::{COMPLEMENTS, reverse_complement};
use crate::seq::edits::Aligner;

/// Distances are counted as thousandths of the length.
const SCALE: f64 = 1000.0;

/// How far unique reads were from those that they joined.
#[derive(Default)]
struct Distances(BTreeMap<u32, u64>);

impl Distances {
    fn count(&mut self, distance: usize, read: &Outline) {
        let share = SCALE * distance as f64 / read.draft.len() as f64;
        *self.0.entry(share as u32).or_default() += 1;
        *self.0.entry(0).or_default() += (read.depth - 1).min(1);
    }

    /// The edits a symbol between two reads of a strand, if enough were seen. Reads of different
    /// strands are among those counted, so it is the mean of the nearer ones.
    fn typical(&self) -> Option<f64> {
        let total: u64 = self.0.values().sum();
        let (mut wanted, mut sum) = (3 * total / 4, 0.0);
        for (&share, &count) in &self.0 {
            sum += f64::from(share) * count.min(wanted) as f64;
            wanted = wanted.saturating_sub(count);
        }
        (total >= POOL.least_distances)
            .then(|| POOL.trimmed_mean * sum / SCALE / (3 * total / 4) as f64)
    }
}

/// Some reads of a group that has a large share of all, as strands that differ only in an index do. A
/// sample of groups would miss it.
pub(crate) type Crowd = Vec<Outline>;

/// What the search of all reads has to allow for.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Outlook {
    /// The edits a symbol between two reads of a strand.
    pub typical: Option<f64>,
    /// The share of the reads whose k-mers lead to a strand that is far off, as among tiles of one text.
    pub overlap: f64,
}

/// Gathers a few buckets by themselves, as widely as can be.
#[derive(Serialize, Deserialize)]
pub(crate) struct RunPilot {
    pub(super) reads: u64,
    pub(super) stats: SubpoolStats,
}

impl Work for RunPilot {
    const ACTIVITY: &str = "Measuring noise";
    type Report = (Outlook, Vec<Crowd>);

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<Self::Report> {
        let mut sample = Vec::new();
        for bucket in &task.inputs {
            let uniques = UniqueRead::collapse(wire::decode_all(bucket)?);
            sample.extend(outlined(&uniques, 0, sample.len())?);
        }
        let (mut outlook, edges) = self.gather(&sample, Outlook::default())?;
        if self.stats.is_shared {
            let typical = outlook.typical.map(|distance| distance.min(POOL.noisy));
            return Ok((Outlook { typical, ..outlook }, crowds(sample, &edges)));
        }
        // Many reads have then joined another strand's.
        if outlook.overlap > POOL.full_overlap / 2.0 {
            outlook.typical = self.gather(&sample, Outlook { typical: None, ..outlook })?.0.typical;
        }
        // The first seeds and radius find only the nearest of very noisy reads.
        for _ in 1..POOL.pilot_rounds {
            if outlook.typical.is_some_and(|distance| distance > 2.0 * POOL.noisy) {
                outlook.typical = self.gather(&sample, outlook)?.0.typical;
            }
        }
        Ok((outlook, crowds(sample, &edges)))
    }
}

impl RunPilot {
    /// What `sample` shows, and each read's edge.
    fn gather(&self, sample: &[Outline], outlook: Outlook) -> Result<(Outlook, Vec<Edge>)> {
        // Short seeds alone bring a whole family together, as a crowd is to be.
        let stats = SubpoolStats { buckets: 1, is_shared: false, ..self.stats };
        let choose_parents = ChooseParents::new(self.reads, &stats, outlook);
        let (poll, [mut seeds, mut votes]) = (choose_parents.poll, <[Parcels; 2]>::default());
        poll.deal_seeds(sample, &mut seeds, &mut votes);
        seeds.iter().for_each(|(_, seeds)| poll.vote_all(seeds, &mut votes));
        let mut candidates = vec![Vec::new(); sample.len()];
        for (_, votes) in votes.iter() {
            poll.elect(votes, |(index, _, is_flipped), rank, weight| {
                candidates[index].push((&sample[rank.index()], is_flipped, weight));
            });
        }
        let (mut distances, mut aligner, mut edges) =
            (Distances::default(), Aligner::default(), Vec::new());
        let (mut sharing, mut misled) = (0.0, 0.0);
        for (read, its_candidates) in sample.iter().zip(candidates) {
            let others = its_candidates
                .iter()
                .map(|&(other, is_flipped, _)| Ok((other.clone(), is_flipped)));
            let parent = choose_parents.parent(read, others, &mut aligner)?;
            parent.into_iter().for_each(|(_, distance)| distances.count(distance, read));
            edges.push(parent.map(|(edge, _)| edge));
            let least = POOL.overlap_seed_share * poll.seeding.count(read.draft.len());
            if let Some((first, ..)) =
                its_candidates.first().filter(|&&(.., weight)| weight as f64 >= least)
            {
                sharing += 1.0;
                // A read that keeps this many seeds cannot have many errors.
                let most = (2.0 * POOL.noisy * read.draft.len() as f64) as usize;
                let is_far = |((rank, _), distance)| rank != first.rank || distance > most;
                misled += f64::from(parent.is_none_or(is_far));
            }
        }
        let overlap = misled / f64::max(sharing, 1.0);
        Ok((Outlook { typical: distances.typical(), overlap }, edges))
    }
}

/// Measures the typical distance again, once all reads have been searched. Where strands are close, a
/// sample's nearest read is mostly another strand's.
#[derive(Serialize, Deserialize)]
pub(crate) struct MeasureDistance(pub(super) ChooseParents);

impl Work for MeasureDistance {
    const ACTIVITY: &str = "Measuring noise";
    type Report = Option<f64>;

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<Option<f64>> {
        let (mut distances, mut aligner) = (Distances::default(), Aligner::default());
        for [outlines, answers] in task.inputs.as_chunks().0 {
            let candidates = Candidates::of(answers)?;
            for read in search::outlines(outlines)? {
                let others = candidates.for_index(read.rank.index()).filter(|_| read.depth == 1);
                let parent = self.0.parent(&read, others, &mut aligner)?;
                let distance =
                    parent.map(|(_, distance)| distance).or((read.depth > 1).then_some(0));
                distance.into_iter().for_each(|distance| distances.count(distance, &read));
            }
        }
        Ok(distances.typical())
    }
}

/// Samples of the trees that a `sample` makes by these `edges`: the more, the larger a tree's share.
fn crowds(sample: Vec<Outline>, edges: &[Edge]) -> Vec<Crowd> {
    let least = (sample.len() / POOL.crowded).max(SAMPLED_READS);
    let mut trees = BTreeMap::<usize, Vec<Outline>>::new();
    for (mut root, mut read) in sample.into_iter().enumerate() {
        while let Some((parent, is_flipped)) = edges[root] {
            root = parent.index();
            if is_flipped {
                reverse_complement(&mut read.draft, COMPLEMENTS);
            }
        }
        trees.entry(root).or_default().push(read);
    }
    let drawn =
        trees.values().flat_map(|tree| tree.rchunks_exact(SAMPLED_READS).take(tree.len() / least));
    drawn.map(<[_]>::to_vec).collect()
}

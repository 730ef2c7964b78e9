//! What samples of the reads show before all are gathered: how far apart those of a strand are, and
//! whether many are alike.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Gatherer, outlined};
use crate::edits::Aligner;
use crate::error::Result;
use crate::molecule::SAMPLED_READS;
use crate::pool::flow::{Task, Work};
use crate::pool::parameters::POOL;
use crate::pool::search::{self, Candidates, Edge, Outline};
use crate::pool::shelving::Shelving;
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;
use crate::pool::unique::{UniqueRead, reverse_complement};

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

/// Gathers a few buckets by themselves, as widely as can be.
#[derive(Serialize, Deserialize)]
pub(crate) struct Pilot {
    pub(super) reads: u64,
    pub(super) shelving: Shelving,
}

impl Work for Pilot {
    const ACTIVITY: &str = "Measuring noise";
    /// With the typical distance.
    type Report = (Option<f64>, Vec<Crowd>);

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<Self::Report> {
        let mut sample = Vec::new();
        for bucket in &task.inputs {
            let uniques = UniqueRead::collapse(wire::decode_all(bucket)?);
            sample.extend(outlined(&uniques, 0, sample.len())?);
        }
        let (mut typical, edges) = self.gather(&sample, None)?;
        // The first seeds and radius find only the nearest of very noisy reads.
        for _ in 1..POOL.piloted.1 {
            if typical.is_some_and(|distance| distance > 2.0 * POOL.noisy) {
                typical = self.gather(&sample, typical)?.0;
            }
        }
        Ok((typical, crowds(sample, &edges)))
    }
}

impl Pilot {
    /// The typical distance, and each read's edge.
    fn gather(&self, sample: &[Outline], typical: Option<f64>) -> Result<(Option<f64>, Vec<Edge>)> {
        let gatherer =
            Gatherer::new(self.reads, &Shelving { buckets: 1, ..self.shelving }, typical);
        let [mut seeds, mut votes] = <[Parcels; 2]>::default();
        gatherer.poll.deal_seeds(sample, &mut seeds, &mut votes);
        seeds.iter().for_each(|(_, seeds)| gatherer.poll.vote_all(seeds, &mut votes));
        let mut candidates = vec![Vec::new(); sample.len()];
        for (_, votes) in votes.iter() {
            gatherer.poll.elect(votes, |(index, _, is_flipped), rank| {
                candidates[index].push((&sample[rank.index()], is_flipped));
            });
        }
        let (mut distances, mut aligner, mut edges) =
            (Distances::default(), Aligner::default(), Vec::new());
        for (read, own) in sample.iter().zip(candidates) {
            let own = own.into_iter().map(|(other, is_flipped)| Ok((other.clone(), is_flipped)));
            let parent = gatherer.parent(read, own, &mut aligner)?;
            parent.into_iter().for_each(|(_, distance)| distances.count(distance, read));
            edges.push(parent.map(|(edge, _)| edge));
        }
        Ok((distances.typical(), edges))
    }
}

/// Those of the trees that a `sample` makes by these `edges`: the more, the larger a tree's share.
fn crowds(sample: Vec<Outline>, edges: &[Edge]) -> Vec<Crowd> {
    let least = (sample.len() / POOL.crowded).max(SAMPLED_READS);
    let mut trees = BTreeMap::<usize, Vec<Outline>>::new();
    for (mut root, mut read) in sample.into_iter().enumerate() {
        while let Some((parent, is_flipped)) = edges[root] {
            root = parent.index();
            if is_flipped {
                reverse_complement(&mut read.draft);
            }
        }
        trees.entry(root).or_default().push(read);
    }
    let drawn =
        trees.values().flat_map(|tree| tree.rchunks_exact(SAMPLED_READS).take(tree.len() / least));
    drawn.map(<[_]>::to_vec).collect()
}

/// Measures the distances again, once each read has its candidates among all. In the pilot's sample, a
/// read may have none of its own strand, but only of a strand that differs in an index.
#[derive(Serialize, Deserialize)]
pub(crate) struct Gauge(pub(super) Gatherer);

impl Work for Gauge {
    const ACTIVITY: &str = "Measuring noise";
    /// The typical distance.
    type Report = Option<f64>;

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<Option<f64>> {
        let (mut distances, mut aligner) = (Distances::default(), Aligner::default());
        for [outlines, answers] in task.inputs.as_chunks().0 {
            let candidates = Candidates::of(answers)?;
            for read in search::outlines(outlines)? {
                let parent =
                    self.0.parent(&read, candidates.for_index(read.rank.index()), &mut aligner)?;
                parent.into_iter().for_each(|(_, distance)| distances.count(distance, &read));
            }
        }
        Ok(distances.typical())
    }
}

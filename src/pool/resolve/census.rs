//! Which parts are strands, by expectation-maximisation over a sample of them.
//!
//! No fixed distance tells a faulty copy from a strand of its own: that depends on the code. But the
//! parts that are surely strands show what neighbours, depths and lengths a strand of this pool has,
//! and the others how often a read is garbled or a chimera.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::addresses::{Occupancy, Tenancy};
use super::{Link, Neighbour};
use crate::error::Result;
use crate::model::molecule::{Address, Neighbours};
use crate::pool::flow::{Task, Work};
use crate::pool::parameters::POOL;
use crate::pool::search::{Edge, Rank};
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;

/// One part, with its nearest neighbour of an earlier rank.
#[derive(Serialize, Deserialize)]
pub(crate) struct Node {
    pub rank: Rank,
    pub depth: u64,
    pub length: usize,
    pub is_partial: bool,
    pub address: Address,
    pub tenancy: Tenancy,
    pub neighbour: Option<Neighbour>,
}

impl Node {
    /// Whether its reads alone show that it is no copy of its neighbour.
    fn is_evident(&self) -> bool {
        self.depth >= POOL.deep
            && self.neighbour.is_some_and(|near| near.contrast.odds(&Neighbours::UNKNOWN) > 1.0)
    }
}

/// The probabilities of what a part may be. What is left is a faulty copy of its neighbour.
#[derive(Clone, Copy, Default)]
struct Verdict {
    strand: f64,
    /// The part of that which is for a strand that is designed as a splice.
    spliced: f64,
    garbled: f64,
    chimera: f64,
}

/// What a pool's strands are like.
#[derive(Serialize, Deserialize)]
pub(crate) struct Census {
    strands: f64,
    neighbours: Neighbours,
    occupancy: Occupancy,
    /// How many strands there are in each [`class`] of depth.
    depths: Vec<f64>,
    /// How many of them have each length, and how many of the deep ones.
    lengths: BTreeMap<usize, [f64; 2]>,
    deep: f64,
    /// The share of the strands that are designed as splices, and how many chimeras each has.
    spliced: f64,
    chimeras: f64,
    /// The share of the reads with more errors than their noise accounts for.
    garbled: f64,
    /// The share of the singletons that the coverage foretells.
    foretold: f64,
    /// By rank, if all parts were in the sample: the share of each that was counted as a strand.
    counted: Vec<(Rank, f64)>,
}

/// Depths within a factor of about 1.4 are alike. It returns their class, and how many that has.
fn class(depth: u64) -> (usize, f64) {
    ((depth as f64).powi(2).log2() as usize, (0.35 * depth as f64).max(1.0))
}

/// The share of the accidents from one molecule that get `depth` reads. Most get one.
fn accident(depth: u64) -> f64 {
    1.0 / (depth as f64 * (depth as f64 + 1.0))
}

/// Takes the census of a sample of the nodes.
#[derive(Serialize, Deserialize)]
pub(crate) struct TakeCensus {
    /// The sample's share of them.
    pub(super) share: f64,
    /// The length of a payload.
    pub(super) length: usize,
}

impl Work for TakeCensus {
    const ACTIVITY: &str = "Counting strands";
    /// With the number of evident strands that differ from their neighbours at each position, and only near it.
    type Report = (Census, Vec<f64>);

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<Self::Report> {
        let nodes = task.inputs.iter().flat_map(|bucket| wire::values::<Node>(bucket));
        let mut sample = nodes.collect::<Result<Vec<_>>>()?;
        sample.sort_unstable_by_key(|node| node.rank);
        let mut verdicts = Vec::from_iter(sample.iter().map(Verdict::at_first));
        let suspects = suspects(&sample);
        let census_of = |verdicts: &[Verdict], neighbours: &Neighbours| {
            let occupancy =
                Occupancy::of(&sample, verdicts.iter().map(|verdict| verdict.strand), self.share);
            Census::of(&sample, verdicts, &suspects, neighbours, occupancy)
        };
        let mut census = census_of(&verdicts, &Neighbours::UNKNOWN);
        for _ in 0..POOL.census_rounds {
            let mut moved = 0.0;
            for ((node, verdict), is_suspect) in sample.iter().zip(&mut verdicts).zip(&suspects) {
                let next = census.verdict(node, verdict.strand * f64::from(!is_suspect));
                moved += (next.strand - std::mem::replace(verdict, next).strand).abs();
            }
            census = census_of(&verdicts, &census.neighbours);
            if moved < POOL.settled_census * census.strands {
                break;
            }
        }
        let counted =
            sample.iter().zip(verdicts).zip(suspects).filter(|((node, _), is_suspect)| {
                self.share == 1.0 && node.neighbour.is_some() && !is_suspect
            });
        let counted = counted.map(|((node, verdict), _)| (node.rank, verdict.strand)).collect();
        let mut dissent = vec![0.0; self.length];
        for node in sample.iter().filter(|node| node.is_evident()) {
            let (first, bits) = node.neighbour.and_then(|near| near.digits).unwrap_or_default();
            for (count, place) in dissent.iter_mut().skip(first).zip(0..u32::BITS) {
                *count += f64::from(bits >> place & 1);
            }
        }
        Ok((Census { counted, ..census }, dissent))
    }
}

/// Which of some `nodes`, in order, have the few reads of an accident beside a far deeper part, or beside
/// another such. They must not show that the pool's strands are that rare, or chimeras would prove each other.
fn suspects(nodes: &[Node]) -> Vec<bool> {
    let is_of_index =
        |node: &Node| node.neighbour.is_some_and(|near| near.contrast.difference.is_of_index());
    // Chimeras that switch near an end look like an index, so only deep parts can show one.
    let has_index = nodes
        .iter()
        .filter(|node| node.depth > POOL.most_accident_reads && is_of_index(node))
        .count()
        >= POOL.deep as usize;
    let mut suspects = Vec::<bool>::new();
    for node in nodes {
        let is_rare = |near: Neighbour| {
            let earlier =
                nodes[..suspects.len()].binary_search_by_key(&near.rank, |other| other.rank);
            near.contrast.total > POOL.accident_source_ratio * node.depth
                || earlier.is_ok_and(|at| suspects[at])
        };
        let is_suspect = node.depth <= POOL.most_accident_reads
            && !(has_index && is_of_index(node))
            && node
                .neighbour
                .is_some_and(|near| near.may_be_accident(node.length) && is_rare(near));
        suspects.push(is_suspect);
    }
    suspects
}

impl Verdict {
    fn at_first(node: &Node) -> Self {
        let Some(Neighbour { contrast, splice, .. }) = node.neighbour else {
            return Self { strand: f64::from(!node.is_partial), ..Self::default() };
        };
        // A singleton or a splice is not believed until the rest show its like.
        let odds = contrast.odds(&Neighbours::UNKNOWN);
        let is_doubtful = node.depth == 1 || splice.is_some();
        let strand = f64::from(!node.is_partial) / (1.0 + odds.recip());
        let (strand, rest) = if is_doubtful { (strand / 2.0, strand / 2.0) } else { (strand, 0.0) };
        match splice {
            Some(_) => Self { strand, spliced: strand, chimera: rest, garbled: 0.0 },
            None => Self { strand, garbled: rest, ..Self::default() },
        }
    }
}

impl Census {
    /// The census of the `verdicts` on some `nodes`, which were reached under these `neighbours`.
    fn of(
        nodes: &[Node],
        verdicts: &[Verdict],
        suspects: &[bool],
        neighbours: &Neighbours,
        occupancy: Occupancy,
    ) -> Self {
        let (mut depths, mut lengths) = (vec![0.0; 128], BTreeMap::<usize, [f64; 2]>::new());
        let (mut deep, mut reads, mut splices, mut kinships) = (0.0, 0.0, 0.0, Vec::new());
        for ((node, verdict), _) in
            nodes.iter().zip(verdicts).zip(suspects).filter(|(_, is_suspect)| !**is_suspect)
        {
            let &Verdict { strand, spliced, .. } = verdict;
            let (counts, if_deep) = (
                lengths.entry(node.length).or_default(),
                strand * f64::from(node.depth >= POOL.deep),
            );
            *counts = [counts[0] + strand, counts[1] + if_deep];
            depths[class(node.depth).0.min(127)] += strand;
            splices += spliced;
            (deep, reads) = (deep + if_deep, reads + strand * node.depth as f64);
            if let Some(Neighbour { contrast, .. }) = node.neighbour.filter(|_| strand > 1e-6) {
                let total = contrast.kinships(neighbours).map(|way| way.1).sum::<f64>().max(1e-300);
                let ways = contrast.kinships(neighbours);
                let is_evident = node.is_evident();
                kinships.extend(
                    ways.map(|(kinship, way)| {
                        (kinship, (strand - spliced) * way / total, is_evident)
                    }),
                );
            }
        }
        // Coverage is smooth, so the strands with two and three reads foretell those with one, to
        // within a generous factor. In a pool of hardly any deep strands, they foretell nothing.
        let [one, two, three] = [1, 2, 3].map(|depth| depths[class(depth).0]);
        if deep - three >= one / POOL.foretelling_ratio
            || reads > 4.0 * POOL.foretelling_ratio * (one + two + three)
        {
            // Where no strand has eight reads or fewer, not even one single read is to be expected.
            let unseen = (depths[1..=class(8).0].iter().sum::<f64>() + 0.1).min(1.0);
            depths[0] = one.min(POOL.foretelling_slack * (two + unseen).powi(2) / (three + unseen));
        }
        let strands: f64 = depths.iter().sum();
        let rate = |count: f64, among: f64| {
            (count + POOL.census_prior * POOL.census_prior_weight)
                / (among + POOL.census_prior_weight)
        };
        let sum = |share: fn(&Verdict) -> f64| verdicts.iter().map(share).sum::<f64>();
        Self {
            strands,
            neighbours: Neighbours::counted(kinships.into_iter(), strands),
            foretold: if one > 0.0 { depths[0] / one } else { 1.0 },
            counted: Vec::new(),
            occupancy,
            depths,
            lengths,
            deep,
            spliced: rate(splices, strands),
            chimeras: rate(sum(|verdict| verdict.chimera), strands),
            garbled: rate(sum(|verdict| verdict.garbled), reads),
        }
    }

    /// What `node` is, and the strand that it is a copy of, if any.
    pub(super) fn link(&self, node: &Node) -> (Link, Edge) {
        let counted = self.counted.binary_search_by_key(&node.rank, |&(rank, _)| rank);
        let Verdict { strand, chimera, .. } =
            self.verdict(node, counted.map_or(0.0, |at| self.counted[at].1));
        let (is_singleton, is_chimera) =
            (node.depth == 1 && node.neighbour.is_none(), chimera > 0.5);
        let credence = if is_singleton { self.foretold } else { strand } as f32;
        let original = node.neighbour.filter(|_| strand < 0.5 && !is_chimera);
        (
            Link { is_chimera, is_singleton, credence },
            original.map(|node| (node.rank, node.is_flipped)),
        )
    }

    /// On `node`, of which this share was `counted` as a strand, and so is no evidence for itself.
    fn verdict(&self, node: &Node, counted: f64) -> Verdict {
        let Some(Neighbour { length, contrast, splice, .. }) = node.neighbour else {
            return Verdict::at_first(node);
        };
        let (depth, total) = (node.depth as f64, contrast.total as f64);
        let events = f64::from(contrast.difference.events);

        let (class, width) = class(node.depth);
        let alike = (self.depths[class.min(127)] - counted).max(0.0) / width;
        let of_depth = (alike + 2.0 / total) / (self.strands - counted + 1.0).max(1.0);
        // A copy has any of about as many lengths as it has events.
        let of_length = self.length_share(node, length, counted) * (events + 1.0);
        let (of_depth, of_length) = (f64::from(!node.is_partial) * of_depth, of_length.min(2.0));
        let fit = of_depth * of_length;
        // A strand that differs in the index has paid for the errors that put its draft off the length.
        let is_paid = node.length.abs_diff(length) <= contrast.difference.outside_index() as usize;
        let vacancy = self.occupancy.factor(node);
        let of_index = vacancy * of_depth * of_length.max(f64::from(is_paid && vacancy > 1.0));
        let near: f64 = contrast
            .kinships(&self.neighbours)
            .map(|(kinship, strands)| strands * if kinship.is_indexed { of_index } else { fit })
            .sum();

        // Of any number of errors, the fewer the likelier; and seldom as many reads as the strand.
        let spread = 4.0 / (events + 3.0).powi(2);
        let garbled =
            self.garbled * total * spread * accident(node.depth) * (1.0 - depth / total).powi(4);
        let (spliced, chimera, by_chance) = splice.map_or((0.0, 0.0, 1.0), |splice| {
            let rarity = (1.0 - depth / (splice.parents as f64 + 1.0)).powi(2);
            let chimera = self.chimeras * accident(node.depth) * rarity;
            (self.spliced * fit * splice.fit, chimera * splice.fit, POOL.chance_splice)
        });
        let [strand, garbled, copy] =
            [near, garbled, contrast.copies].map(|weight| by_chance * weight);
        let all = (strand + spliced + garbled + chimera + copy).max(f64::MIN_POSITIVE);
        Verdict {
            strand: (strand + spliced) / all,
            spliced: spliced / all,
            garbled: garbled / all,
            chimera: chimera / all,
        }
    }

    /// The share of the strands beside one of this `other` length whose drafts have the length of `node`.
    fn length_share(&self, node: &Node, other: usize, counted: f64) -> f64 {
        let is_deep = node.depth >= POOL.deep;
        let share = |length: usize| {
            let alike =
                self.lengths.get(&length).map_or(0.0, |counts| counts[usize::from(is_deep)]);
            let all = if is_deep { self.deep } else { self.strands };
            ((alike - counted).max(0.0) + POOL.census_prior) / ((all - counted).max(0.0) + 1.0)
        };
        // Where strands have all lengths, neighbours may still share theirs.
        share(node.length).max(if node.length == other { POOL.shared_length } else { 0.0 })
    }
}

//! The fourth stage: which parts belong to a larger one.
//!
//! Tasks find each draft's nearest larger neighbour. For a lone read, no fixed distance tells a
//! poor read of that neighbour from a strand of its own: that depends on the code. But the parts
//! with several reads show how often true strands have a neighbour at each distance, and only that
//! many lone reads are believed there.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::index::{Hit, Index, Scratch};
use crate::error::Result;
use crate::interrupt;

/// Neighbours are looked for up to this many edits a symbol.
const REACH: f64 = 0.4;
/// A part with this many reads has a draft that is nearly right.
pub(super) const DEEP: u64 = 3;
/// Fewer reads than this, at no more edits than that, are copies of one faulty molecule.
const VARIANT: (u64, u32) = (5, 2);
const BINS: usize = 64;

/// What every task of the stage knows: the drafts, most reads first.
#[derive(Serialize, Deserialize)]
pub(crate) struct Linker {
    pub(super) index: Index,
}

impl Linker {
    pub(super) fn run(&self, drafts: Range<usize>) -> Result<Vec<Option<Hit>>> {
        let mut scratch = Scratch::default();
        let nearest = |rank: usize| {
            let draft = self.index.targets().get(rank);
            interrupt::check().map(|()| {
                self.index.nearest(draft, rank, (REACH * draft.len() as f64) as usize, &mut scratch)
            })
        };
        drafts.map(nearest).collect()
    }
}

/// One part, among all of them with most reads first.
pub(super) struct Node {
    pub depth: u64,
    pub length: usize,
    pub is_partial: bool,
    pub nearest: Option<Hit>,
}

/// Where a part goes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Link {
    /// The rank of the part that leads its group.
    pub root: u32,
    pub is_flipped: bool,
    /// Whether the channel is to say again if it is a strand of its own.
    pub is_retested: bool,
    /// The probability that it is a strand, if it stays by itself.
    pub credence: f32,
}

/// Where each of `nodes` goes, at this `noise` a symbol and in a pool of these `lengths`.
pub(super) fn links(nodes: &[Node], noise: f64, lengths: &Lengths) -> Vec<Link> {
    // The edits that two drafts of one strand may be apart.
    let leeway = |node: &Node| {
        // Noisy reads share errors, which stay in even a deep draft.
        let share = if node.depth >= DEEP { (12.0 * noise).min(0.8) } else { 1.2 };
        let mean = noise * node.length as f64 * share;
        (mean + 3.0 * mean.sqrt() + 1.0) as u32
    };
    let is_misfit = |node: &Node, other: &Node| {
        (node.is_partial || !lengths.has(node.length))
            && !other.is_partial
            && 3 * node.depth <= other.depth
    };
    // Where many deep parts are that close to another, the code has put them there.
    let deep = || nodes.iter().filter(|node| node.depth >= VARIANT.0);
    let close = deep()
        .filter(|node| node.nearest.is_some_and(|hit| (1..=VARIANT.1).contains(&hit.distance)));
    let is_dense = 10 * close.count() > deep().count() + 100;
    let verdict = |node: &Node| {
        let hit = node.nearest?;
        let is_variant = hit.distance == 0
            || (node.depth < if is_dense { DEEP } else { VARIANT.0 } && hit.distance <= VARIANT.1);
        if is_variant || is_misfit(node, &nodes[hit.target as usize]) {
            return Some(false);
        }
        (node.depth > 1 && !(is_dense && node.depth >= DEEP) && hit.distance <= leeway(node))
            .then_some(true)
    };
    let credences = lone_credences(nodes, lengths, |node| verdict(node).is_none());

    let mut links: Vec<Link> = Vec::with_capacity(nodes.len());
    for (node, rank) in nodes.iter().zip(0..) {
        let credence = if node.depth == 1 { credences[bin(node)] } else { 1.0 };
        let is_retested = verdict(node).or((credence < 0.5).then_some(false));
        links.push(match (node.nearest, is_retested) {
            (Some(hit), Some(is_retested)) => {
                let Link { root, is_flipped, .. } = links[hit.target as usize];
                Link { root, is_flipped: is_flipped != hit.is_flipped, is_retested, credence }
            }
            _ => Link { root: rank, is_flipped: false, is_retested: false, credence },
        });
    }
    links
}

/// Distances that differ by about a third fall in different bins. The last is for no neighbour.
fn bin(node: &Node) -> usize {
    node.nearest.map_or(BINS - 1, |hit| (3.5 * f64::from(hit.distance + 1).ln()) as usize)
}

/// By bin: the share of the lone reads there that are strands.
fn lone_credences(
    nodes: &[Node],
    lengths: &Lengths,
    stands: impl Fn(&Node) -> bool,
) -> [f32; BINS] {
    let (mut lone, mut strands, mut by_depth) = ([0.0; BINS], [0.0; BINS], [0.0; 5]);
    for node in nodes
        .iter()
        .filter(|node| !node.is_partial && stands(node) && lengths.is_near(node.length, node.depth))
    {
        (if node.depth == 1 { &mut lone } else { &mut strands })[bin(node)] += 1.0;
        by_depth[node.depth.min(4) as usize] += 1.0;
    }
    // Coverage is smooth, so the strands with two and three reads foretell those with one, to
    // within a generous factor. In a pool of hardly any deep strands, they foretell nothing.
    let [_, one, two, three, more]: [f64; 5] = by_depth;
    let foretold =
        if more < one / 5.0 { one } else { one.min(2.0 * (two + 1.0).powi(2) / (three + 1.0)) };
    let all: f64 = strands.iter().sum();
    std::array::from_fn(|bin| {
        // A strand's nearest neighbour is a larger one only about half of the time.
        let share =
            if bin == BINS - 1 { 1.0 } else { 2.0 * (strands[bin] - 1.0).max(0.0) / all.max(1.0) };
        (foretold * share / lone[bin].max(1.0)).min(1.0) as f32
    })
}

/// The lengths that a pool's payloads have.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Lengths {
    /// Those that many deep parts have, in order.
    common: Vec<usize>,
    /// If the strands' lengths vary too much for that: nearly all of their range.
    range: Option<Range<usize>>,
    /// The variance that each symbol adds to a read's length.
    drift: f64,
}

impl Lengths {
    pub fn of(nodes: &[Node], noise: f64) -> Self {
        /// So many deep parts say more than all would.
        const ENOUGH: usize = 20;
        let fitting = || nodes.iter().filter(|node| !node.is_partial);
        let deep = fitting().filter(|node| node.depth >= DEEP).count();
        let least = if deep >= ENOUGH || 2 * deep > fitting().count() { DEEP } else { 1 };
        let mut all: Vec<usize> =
            fitting().filter(|node| node.depth >= least).map(|node| node.length).collect();
        all.sort_unstable();
        // One odd strand is no length of the pool's, unless the pool is hardly more than that.
        let needed = (all.len() / 100).max(if all.len() >= ENOUGH / 2 { 3 } else { 1 });
        let runs = || all.chunk_by(PartialEq::eq).filter(|run| run.len() >= needed);
        let is_varied = 5 * runs().map(<[_]>::len).sum::<usize>() < 4 * all.len();
        let spare = all.len().div_ceil(50);
        let range = is_varied
            .then(|| all[spare] - all[spare] / 10..all[all.len() - 1 - spare] * 11 / 10 + 1);
        Self { common: runs().map(|run| run[0]).collect(), range, drift: noise }
    }

    /// These and one more.
    pub fn with(mut self, length: Option<usize>) -> Self {
        self.common.extend(length);
        self
    }

    pub fn has(&self, length: usize) -> bool {
        self.common.contains(&length)
            || self.range.as_ref().is_some_and(|range| range.contains(&length))
    }

    /// Whether a draft of `length` from so many reads may be of a strand of the `other` length.
    pub fn may_be(&self, length: usize, depth: u64, other: usize) -> bool {
        let spread = (self.drift * other as f64).sqrt() * if depth >= DEEP { 2.5 } else { 5.0 };
        length.abs_diff(other) as f64 <= spread + 3.0
    }

    pub fn is_near(&self, length: usize, depth: u64) -> bool {
        self.has(length) || self.common.iter().any(|&other| self.may_be(length, depth, other))
    }
}

//! Which lengths are those of a pool's strands.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Node;
use crate::pool::parameters::POOL;

/// The lengths that a pool's payloads have.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Lengths {
    /// Those that many deep parts have, in order.
    common: Vec<usize>,
    /// If the strands' lengths vary too much for that: nearly all of their range.
    range: Option<Range<usize>>,
    /// The variance that each symbol adds to a read's length.
    drift: f64,
}

impl Lengths {
    /// Of the `nodes` that are strands, whose reads have this `noise` a symbol.
    pub fn of(nodes: &[&Node], noise: f64) -> Self {
        let fitting = || nodes.iter().filter(|node| !node.is_partial);
        let deep = fitting().filter(|node| node.depth >= POOL.deep).count();
        let least =
            if deep >= POOL.enough_deep || 2 * deep > fitting().count() { POOL.deep } else { 1 };
        let mut all: Vec<usize> =
            fitting().filter(|node| node.depth >= least).map(|node| node.length).collect();
        all.sort_unstable();
        // One odd strand is no length of the pool's, unless the pool is hardly more than that.
        let needed = (all.len() / 100).max(if all.len() >= POOL.enough_deep / 2 { 3 } else { 1 });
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
        let [deep, shallow, spare] = POOL.length_spread;
        let spread =
            (self.drift * other as f64).sqrt() * if depth >= POOL.deep { deep } else { shallow };
        length.abs_diff(other) as f64 <= spread + spare
    }

    pub fn is_near(&self, length: usize, depth: u64) -> bool {
        self.has(length) || self.common.iter().any(|&other| self.may_be(length, depth, other))
    }
}

//! Which lengths are those of a pool's strands.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::pool::parameters::POOL;

/// How many strands there are, by their length and whether they are deep.
pub(super) type LengthCounts = BTreeMap<(usize, bool), usize>;

/// The lengths that a pool's payloads have.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Lengths {
    /// The lengths that many deep parts have, in order.
    common: Vec<usize>,
    /// If the strands' lengths vary too much for that: nearly all of their range.
    range: Option<Range<usize>>,
    /// The variance that each symbol adds to a read's length.
    drift: f64,
    /// Whether a strand's reads together show its length, and their own lengths do not.
    pub are_reached: bool,
}

impl Lengths {
    /// The lengths of strands with these `counts`, whose reads have this `noise` a symbol.
    pub(super) fn of(counts: &LengthCounts, noise: f64, are_reached: bool) -> Self {
        let whole: usize = counts.values().sum();
        let deep: usize = counts.iter().filter(|(key, _)| key.1).map(|(_, count)| count).sum();
        let takes_all = deep < POOL.enough_deep && 2 * deep <= whole;
        let mut runs = BTreeMap::<usize, usize>::new();
        for (&(length, _), count) in counts.iter().filter(|(key, _)| takes_all || key.1) {
            *runs.entry(length).or_default() += count;
        }
        let total: usize = runs.values().sum();
        // One odd strand is no length of the pool's, unless the pool is hardly more than that.
        let needed = (total / 100).max(if total >= POOL.enough_deep / 2 { 3 } else { 1 });
        let common = || runs.iter().filter(|&(_, &count)| count >= needed);
        let is_varied = 5 * common().map(|(_, count)| count).sum::<usize>() < 4 * total;
        let nth = |mut place: usize| {
            let mut passes = |count| place.checked_sub(count).map(|rest| place = rest).is_some();
            runs.iter().find(|&(_, &count)| !passes(count)).map_or(0, |(&length, _)| length)
        };
        let spare = total.div_ceil(50);
        let range =
            is_varied.then(|| nth(spare) - nth(spare) / 10..nth(total - 1 - spare) * 11 / 10 + 1);
        Self {
            common: common().map(|(&length, _)| length).collect(),
            range,
            drift: noise,
            are_reached,
        }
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

    /// Whether a draft of `length` from `depth` reads may be of a strand of the `other` length.
    pub fn may_be(&self, length: usize, depth: u64, other: usize) -> bool {
        let deep = POOL.deep_length_spread;
        let shallow = POOL.shallow_length_spread;
        let spread =
            (self.drift * other as f64).sqrt() * if depth >= POOL.deep { deep } else { shallow };
        length.abs_diff(other) as f64 <= spread + POOL.spare_length
    }

    pub fn is_near(&self, length: usize, depth: u64) -> bool {
        self.has(length) || self.common.iter().any(|&other| self.may_be(length, depth, other))
    }
}

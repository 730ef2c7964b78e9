//! Whether strands share stretches of their payloads, as those of a file with no scrambler do.
//!
//! Reads of one strand share k-mers too, but go on alike. Strands go on in ways of their own.

use std::collections::HashMap;

use super::parameters::POOL;

/// How often a payload of a `sample` forks: where those that hold its last `k` bases part, or its
/// next `k` if that is more often.
pub(super) fn forks(sample: &[Vec<u8>], k: usize) -> f64 {
    let count = |context: std::ops::Range<usize>, next: usize| -> u32 {
        let mut counts = HashMap::<&[u8], [u32; 4]>::new();
        for window in sample.iter().flat_map(|payload| payload.windows(k + 1)) {
            if let Some(count) = counts
                .entry(&window[context.clone()])
                .or_default()
                .get_mut(usize::from(window[next]))
            {
                *count += 1;
            }
        }
        let holders = |mut ways: [u32; 4]| {
            ways.sort_unstable();
            let (least, one_in) = POOL.fork;
            if ways[2] >= least && one_in * ways[2] >= ways[3] { ways.iter().sum() } else { 0 }
        };
        counts.into_values().map(holders).sum()
    };
    f64::from(count(0..k, k).max(count(1..k + 1, 0))) / sample.len().max(1) as f64
}

//! Exact maximum likelihood, with every tie, by branch and bound.
//!
//! A prefix is bounded by letting the rest of the sequence be the best one for each way of
//! embedding a trace so far. Those best values are themselves ML problems on suffixes of the trace,
//! so the shorter are solved first, in order, each bounded by the ones before it.

mod search;

use std::sync::{Mutex, PoisonError};

use num_bigint::BigUint;
use rayon::prelude::*;

use super::Traces;
use crate::error::{Result, require};
use crate::exec::interrupt::Interrupt;
use crate::limits::check_memory;
use crate::theory::words::{Pairs, Scaled, try_binomial};
use search::{Search, Suffix};

/// Bounds are floats, so a prefix this close to the best is kept and settled in integers.
const ROUNDING: f64 = 1e-9;
/// With several traces, suffixes of more bits than this are bounded and not solved: no sequence
/// is the best for all traces at once, so tighter bounds do not repay their cost.
const SOLVED_BITS: f64 = 14.0;
/// With one trace, the longest suffixes cost more to solve than they save on prefixes of this number of bits.
const UNSOLVED_BITS: f64 = 33.0;
const JOB: &str = "exact ML for these traces";
const INSTEAD: &str = "the method beam or coordinate-switch";

impl Traces {
    /// Every sequence with the highest likelihood, sorted. The time is exponential at worst:
    /// `docs/benchmarks.md` says how far it reaches.
    pub fn ml_sequences(&self) -> Result<Vec<String>> {
        require!(self.prior.is_none(), "maximum likelihood takes no prior");
        let symbols = self.alphabet.size();
        let tie_bytes = (self.length + 64) as f64;
        let traces: Vec<Vec<u8>> =
            self.traces.iter().filter(|trace| !trace.is_empty()).cloned().collect();
        let least_ties =
            if traces.is_empty() { (symbols as f64).powf(self.length as f64) } else { 1.0 };
        let cells: usize = traces.iter().map(|trace| self.length - trace.len() + 4).sum();
        check_memory(
            JOB,
            least_ties * tie_bytes + (8 * (symbols + 1) * self.length) as f64 * cells as f64,
            self.memory_limit,
            INSTEAD,
        )?;

        let places = |bits: f64| (bits / (symbols as f64).log2()) as usize;
        let solved = match traces.len() {
            1 => self.length.saturating_sub(places(UNSOLVED_BITS)).max(self.length * 2 / 5),
            _ => places(SOLVED_BITS),
        };
        let bounds = |trace: &Vec<u8>| bounds(trace, self.length, solved, symbols as u8);
        let bounds = traces.iter().map(bounds).collect::<Result<Vec<_>>>()?;
        let pairs = Pairs::new(&traces)?;
        let suffix = |(trace, most): (&Vec<u8>, &Vec<_>)| Suffix::new(trace, most, self.length);
        let suffixes = traces.iter().zip(&bounds).map(suffix).collect();
        let search =
            Search::new(suffixes, self.length, symbols as u8, (traces.len() > 1).then_some(&pairs));

        let found = Mutex::new((BigUint::ZERO, Vec::new()));
        search.run(Scaled::ZERO, 1.0 - ROUNDING, &|word| {
            let value = traces
                .iter()
                .map(|trace| try_binomial(word, trace))
                .product::<Result<BigUint>>()?;
            let (best, ties) = &mut *found.lock().unwrap_or_else(PoisonError::into_inner);
            if value > *best {
                (*best, *ties) = (value, vec![self.alphabet.decode(word)]);
            } else if value == *best {
                ties.push(self.alphabet.decode(word));
            }
            check_memory(JOB, ties.len() as f64 * tie_bytes, self.memory_limit, INSTEAD)
        })?;
        let (_, mut ties) = found.into_inner().unwrap_or_else(PoisonError::into_inner);
        if ties.is_empty() {
            return Err(self.unexplained());
        }
        ties.sort_unstable();
        Ok(ties)
    }
}

/// By size, up to `length`, and by slack: a bound on the embeddings of the last `size - slack` symbols
/// of `trace` in a word of that size. It is exact up to the size `solved`.
fn bounds(trace: &[u8], length: usize, solved: usize, symbols: u8) -> Result<Vec<Vec<f64>>> {
    let (slacks, interrupt) = (length - trace.len() + 1, Interrupt::current());
    let mut most = vec![vec![0.0; slacks]];
    most[0][0] = 1.0;
    for size in 1..length {
        let bound = |slack: usize| {
            if slack > size || slack + trace.len() < size {
                return Ok(0.0);
            }
            // The word's first symbol is used or it is not.
            let (used, skipped) = (
                most[size - 1][slack],
                slack.checked_sub(1).map_or(0.0, |slack| most[size - 1][slack]),
            );
            if size > solved || slack == 0 || slack == size {
                return Ok(used + skipped);
            }
            let suffix = Suffix::new(&trace[trace.len() - (size - slack)..], &most, size);
            let search = Search::new(vec![suffix], size, symbols, None);
            let best = interrupt.govern(|| {
                search.run(used.max(skipped).into(), 1.0 + ROUNDING / 4.0, &|_| Ok(()))
            })?;
            Ok(best.over(Scaled::ONE) * (1.0 + ROUNDING / 2.0))
        };
        let row: Vec<f64> =
            (0..slacks).into_par_iter().with_max_len(1).map(bound).collect::<Result<_>>()?;
        require!(
            row.iter().all(|bound| bound.is_finite()),
            "the traces are too far from length {length} for exact ML; use {INSTEAD}"
        );
        most.push(row);
    }
    Ok(most)
}

//! Exact maximum likelihood, with every tie, by branch and bound.
//!
//! A prefix is bounded by letting the rest of the sequence be the best one for each way of
//! embedding a trace so far. Those best values are themselves ML problems on suffixes of the trace,
//! so they are solved first, shortest first, each bounded by the ones before it.

use num_bigint::BigUint;

use super::Traces;
use crate::error::{Result, require};
use crate::interrupt;
use crate::limits::check_memory;
use crate::words::{Pairs, Scaled, try_binomial};

/// Bounds are floats, so a prefix this close to the best is kept and settled in integers.
const ROUNDING: f64 = 1e-9;
/// With several traces, suffixes of more bits than this are bounded and not solved: no sequence
/// is the best for all traces at once, so tighter bounds do not repay their cost.
const SOLVED_BITS: f64 = 14.0;
const JOB: &str = "exact ML for these traces";
const INSTEAD: &str = "the method beam or coordinate-switch";

/// A trace, and bounds on how often its suffixes can occur in a word.
struct Bounded<'a> {
    trace: &'a [u8],
    /// `most[size][slack]` bounds the embeddings of the last `size - slack` symbols in `size`.
    most: Vec<Vec<f64>>,
}

/// A depth-first search for the words of `length` in which some trace suffixes occur most.
struct Search<'a> {
    suffixes: Vec<(&'a [u8], &'a [Vec<f64>])>,
    length: usize,
    symbols: u8,
    pairs: Option<&'a Pairs>,
}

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

        let solved = if traces.len() == 1 {
            self.length - 1
        } else {
            (SOLVED_BITS / (symbols as f64).log2()) as usize
        };
        let bounded = traces
            .iter()
            .map(|trace| Bounded::new(trace, self.length, solved, symbols as u8))
            .collect::<Result<Vec<_>>>()?;
        let pairs = Pairs::new(&traces)?;
        let suffixes = bounded.iter().map(|bounded| (bounded.trace, &bounded.most[..])).collect();
        let search =
            Search { suffixes, length: self.length, symbols: symbols as u8, pairs: Some(&pairs) };

        let (mut best, mut ties) = (BigUint::ZERO, Vec::new());
        search.run(Scaled::ZERO, 1.0 - ROUNDING, |word| {
            let value = traces
                .iter()
                .map(|trace| try_binomial(word, trace))
                .product::<Result<BigUint>>()?;
            if value > best {
                (best, ties) = (value, vec![self.alphabet.decode(word)]);
            } else if value == best {
                ties.push(self.alphabet.decode(word));
            }
            check_memory(JOB, ties.len() as f64 * tie_bytes, self.memory_limit, INSTEAD)
        })?;
        if ties.is_empty() {
            return Err(self.unexplained());
        }
        ties.sort_unstable();
        Ok(ties)
    }
}

impl<'a> Bounded<'a> {
    /// Bounds for words of up to `length` symbols, exact up to `solved`.
    fn new(trace: &'a [u8], length: usize, solved: usize, symbols: u8) -> Result<Self> {
        let slacks = length - trace.len() + 1;
        let mut most = vec![vec![0.0; slacks]];
        most[0][0] = 1.0;
        for size in 1..length {
            let mut row = vec![0.0; slacks];
            for slack in size.saturating_sub(trace.len())..slacks.min(size + 1) {
                // The word's first symbol is used or it is not.
                let (used, skipped) = (
                    most[size - 1][slack],
                    slack.checked_sub(1).map_or(0.0, |slack| most[size - 1][slack]),
                );
                row[slack] = used + skipped;
                if size <= solved && 0 < slack && slack < size {
                    let suffixes = vec![(&trace[trace.len() - (size - slack)..], &most[..])];
                    let search = Search { suffixes, length: size, symbols, pairs: None };
                    row[slack] = search
                        .run(used.max(skipped).into(), 1.0 + ROUNDING / 4.0, |_| Ok(()))?
                        .over(Scaled::ONE)
                        * (1.0 + ROUNDING / 2.0);
                }
            }
            require!(
                row.iter().all(|bound| bound.is_finite()),
                "the traces are too far from length {length} for exact ML; use {INSTEAD}"
            );
            most.push(row);
        }
        Ok(Self { trace, most })
    }
}

impl Search<'_> {
    /// Calls `found` with each word whose value is at least `threshold` times the best so far,
    /// which starts at `best`. Returns the best value.
    fn run(
        &self,
        mut best: Scaled,
        threshold: f64,
        mut found: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<Scaled> {
        // A state holds, for each suffix and each number of skipped symbols, the embeddings so far.
        let width: usize =
            self.suffixes.iter().map(|(suffix, _)| self.length - suffix.len() + 1).sum();
        let symbols = usize::from(self.symbols);
        let mut states = vec![0.0; (self.length + 1) * symbols * width];
        let mut start = 0;
        for (suffix, _) in &self.suffixes {
            states[start] = 1.0;
            start += self.length - suffix.len() + 1;
        }
        let (mut word, mut furthest) = (vec![0; self.length], vec![0; self.suffixes.len()]);
        let mut pending = vec![(0, 0, Scaled::ZERO)];
        let mut visits = 0_u32;
        while let Some((depth, symbol, bound)) = pending.pop() {
            visits = visits.wrapping_add(1);
            if visits.is_multiple_of(1024) {
                interrupt::check()?;
            }
            if depth > 0 {
                if bound.over(best) < threshold {
                    continue;
                }
                word[depth - 1] = symbol;
            }
            if depth == self.length {
                best = if bound.over(best) > 1.0 { bound } else { best };
                found(&word)?;
                continue;
            }
            let (earlier, later) = states.split_at_mut((depth + 1) * symbols * width);
            let state = &earlier[(depth * symbols + usize::from(symbol)) * width..][..width];
            let siblings = pending.len();
            for next in 0..self.symbols {
                let bound = self.extend(
                    depth,
                    next,
                    state,
                    &mut later[usize::from(next) * width..][..width],
                    &mut furthest,
                );
                if !bound.is_zero()
                    && self
                        .pairs
                        .is_none_or(|pairs| pairs.can_finish(&furthest, self.length - depth - 1))
                {
                    pending.push((depth + 1, next, bound));
                }
            }
            pending[siblings..].sort_by(|a, b| a.2.over(b.2).total_cmp(&1.0));
        }
        Ok(best)
    }

    /// Adds `symbol` to a prefix of `depth` symbols. Returns the bound on its completions, and
    /// leaves in `furthest` the most symbols of each suffix that it can account for.
    fn extend(
        &self,
        depth: usize,
        symbol: u8,
        mut state: &[f64],
        mut next: &mut [f64],
        furthest: &mut [usize],
    ) -> Scaled {
        let mut product = Scaled::ONE;
        for ((suffix, most), furthest) in self.suffixes.iter().zip(furthest) {
            let (slack, most) = (self.length - suffix.len(), &most[self.length - depth - 1]);
            let mut bound = 0.0;
            for skipped in ((depth + 1).saturating_sub(suffix.len())..=slack.min(depth + 1)).rev() {
                let is_match = suffix.get(depth.wrapping_sub(skipped)) == Some(&symbol);
                next[skipped] = f64::from(is_match) * state[skipped]
                    + if skipped > 0 { state[skipped - 1] } else { 0.0 };
                bound += next[skipped] * most[slack - skipped];
                if next[skipped] > 0.0 {
                    *furthest = depth + 1 - skipped;
                }
            }
            product = product * bound;
            (state, next) = (&state[slack + 1..], &mut next[slack + 1..]);
        }
        product
    }
}

//! A depth-first search for the words in which some suffixes of traces occur most.

use std::array::from_fn;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::error::Result;
use crate::exec::interrupt::{self, Interrupt};
use crate::theory::words::{Pairs, Scaled};

const LANES: usize = 4;
/// The visits after which a search checks for an interrupt, a better word, and a thread to share with.
const STINT: usize = 1 << 14;

/// The cells that a thread may copy in order to share its work.
const ROOM: usize = 1 << 21;

/// What is told of each word that is found.
type Found<'a> = &'a (dyn Fn(&[u8]) -> Result<()> + Sync);

/// A suffix of a trace. Its state after a prefix is the embeddings so far, by the skips that are left.
pub(super) struct Suffix {
    /// Its symbols, between places that match nothing.
    symbols: Vec<f64>,
    size: usize,
    slack: usize,
    /// The cells of a state, which a zero follows.
    width: usize,
    /// By the symbols to come and the skips left: a bound on the embeddings of the rest.
    most: Vec<f64>,
}

pub(super) struct Search<'a> {
    suffixes: Vec<Suffix>,
    length: usize,
    symbols: u8,
    pairs: Option<&'a Pairs>,
    /// The size of all the suffixes' states.
    stride: usize,
}

/// A prefix that waits to be extended: its length, its last symbol, and the bound on its completions.
type Branch = (usize, u8, Scaled);

/// One thread's way down the tree.
#[derive(Clone)]
struct Descent {
    word: Vec<u8>,
    /// By length and last symbol.
    states: Vec<f64>,
    pending: Vec<Branch>,
    /// For each suffix, the most symbols that the last extension can account for.
    furthest: Vec<usize>,
    /// What is left for further copies of `states`.
    room: usize,
}

impl Suffix {
    /// A suffix for words of `length`, with `most` by size and slack as its bounds.
    pub fn new(symbols: &[u8], most: &[Vec<f64>], length: usize) -> Self {
        let slack = length - symbols.len();
        let width = (slack + 1).next_multiple_of(LANES);
        let mut padded = vec![-1.0; length + width];
        padded[slack..].iter_mut().zip(symbols).for_each(|(place, &symbol)| *place = symbol.into());
        let mut bounds = vec![0.0; length * width];
        bounds
            .chunks_mut(width)
            .zip(most)
            .for_each(|(row, most)| row[..=slack].copy_from_slice(&most[..=slack]));
        Self { symbols: padded, size: symbols.len(), slack, width, most: bounds }
    }
}

impl<'a> Search<'a> {
    /// `pairs` are those of the suffixes, if there are several.
    pub fn new(
        suffixes: Vec<Suffix>,
        length: usize,
        symbols: u8,
        pairs: Option<&'a Pairs>,
    ) -> Self {
        let stride = suffixes.iter().map(|suffix| suffix.width + LANES).sum();
        Self { suffixes, length, symbols, pairs, stride }
    }

    /// Tells of each word whose value is at least `threshold` times the best so far, which starts
    /// at `best`. Returns the best value.
    pub fn run(&self, best: Scaled, threshold: f64, found: Found) -> Result<Scaled> {
        let mut states = vec![0.0; (self.length + 1) * usize::from(self.symbols) * self.stride];
        let mut start = 0;
        for suffix in &self.suffixes {
            states[start + suffix.slack] = 1.0;
            start += suffix.width + LANES;
        }
        let (pending, furthest) = (vec![(0, 0, Scaled::ZERO)], vec![0; self.suffixes.len()]);
        let best = Mutex::new(best);
        self.explore(
            Descent { word: vec![0; self.length], states, pending, furthest, room: ROOM },
            &best,
            threshold,
            found,
        )?;
        Ok(best.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    fn explore(
        &self,
        mut descent: Descent,
        shared: &Mutex<Scaled>,
        threshold: f64,
        found: Found,
    ) -> Result<()> {
        let pooled = |found: Scaled| {
            let mut best = shared.lock().unwrap_or_else(PoisonError::into_inner);
            *best = if found.over(*best) > 1.0 { found } else { *best };
            *best
        };
        let interrupt = Interrupt::current();
        let mut best = pooled(Scaled::ZERO);
        let mut stints = 0;
        while !descent.pending.is_empty() {
            interrupt::check()?;
            best = pooled(self.descend(&mut descent, best, threshold, found)?);
            stints += 1;
            if stints > 4 && descent.pending.len() > 1 && descent.states.len() <= descent.room {
                descent.room -= descent.states.len().max(ROOM / 32).min(descent.room);
                // The branch nearest the root is likely to be as large as all the rest.
                let other = Descent { pending: vec![descent.pending.remove(0)], ..descent.clone() };
                let explore =
                    |descent| interrupt.govern(|| self.explore(descent, shared, threshold, found));
                return [descent, other].into_par_iter().try_for_each(explore);
            }
        }
        Ok(())
    }

    /// Goes on for one stint, and returns the best value so far.
    fn descend(
        &self,
        descent: &mut Descent,
        mut best: Scaled,
        threshold: f64,
        found: Found,
    ) -> Result<Scaled> {
        let Descent { word, states, pending, furthest, .. } = descent;
        let (symbols, stride) = (usize::from(self.symbols), self.stride);
        for _ in 0..STINT {
            let Some((depth, symbol, bound)) = pending.pop() else { break };
            if depth > 0 {
                if bound.over(best) < threshold {
                    continue;
                }
                word[depth - 1] = symbol;
            }
            if depth == self.length {
                best = if bound.over(best) > 1.0 { bound } else { best };
                found(word)?;
                continue;
            }
            let (earlier, later) = states.split_at_mut((depth + 1) * symbols * stride);
            let state = &earlier[(depth * symbols + usize::from(symbol)) * stride..][..stride];
            let siblings = pending.len();
            for next in 0..self.symbols {
                let extended = &mut later[usize::from(next) * stride..][..stride];
                let bound = self.extend(depth, next, state, extended);
                if bound.over(best) >= threshold && self.can_finish(depth + 1, extended, furthest) {
                    // The most promising is taken first, so it goes last.
                    let place = pending[siblings..]
                        .iter()
                        .take_while(|other| other.2.over(bound) < 1.0)
                        .count();
                    pending.insert(siblings + place, (depth + 1, next, bound));
                }
            }
        }
        Ok(best)
    }

    /// Adds `symbol` to a prefix of `depth` symbols, and returns the bound on its completions.
    #[inline]
    fn extend(&self, depth: usize, symbol: u8, mut state: &[f64], mut next: &mut [f64]) -> Scaled {
        let mut product = Scaled::ONE;
        for Suffix { symbols, width, most, .. } in &self.suffixes {
            let most = &most[(self.length - depth - 1) * width..][..*width];
            let sources = fours(state).zip(fours(&state[1..])).zip(fours(&symbols[depth..]));
            let targets = next.as_chunks_mut().0.iter_mut().zip(fours(most));
            // A sum for each lane lets the compiler vectorise.
            let mut bounds = [0.0; LANES];
            for ((counts, most), ((same, more), shown)) in targets.zip(sources) {
                *counts = from_fn::<_, LANES, _>(|lane| {
                    more[lane] + if shown[lane] == f64::from(symbol) { same[lane] } else { 0.0 }
                });
                bounds = from_fn(|lane| bounds[lane] + counts[lane] * most[lane]);
            }
            product = product * bounds.iter().sum::<f64>();
            (state, next) = (&state[width + LANES..], &mut next[width + LANES..]);
        }
        product
    }

    /// Whether the pairs leave hope for a prefix of `depth` symbols with this `state`.
    #[inline]
    fn can_finish(&self, depth: usize, mut state: &[f64], furthest: &mut [usize]) -> bool {
        let Some(pairs) = self.pairs else { return true };
        for (suffix, furthest) in self.suffixes.iter().zip(&mut *furthest) {
            let left = state[..=suffix.slack].iter().rposition(|&count| count > 0.0).unwrap_or(0);
            *furthest = (depth + left).saturating_sub(suffix.slack).min(suffix.size);
            state = &state[suffix.width + LANES..];
        }
        pairs.can_finish(furthest, self.length - depth)
    }
}

fn fours(values: &[f64]) -> impl Iterator<Item = [f64; LANES]> {
    values.as_chunks().0.iter().copied()
}

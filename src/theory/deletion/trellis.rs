//! Exact posteriors from a trellis whose state is how much of each trace is used.
//!
//! Given a position's symbol, each trace drops it or uses it independently of the others. So a step
//! is one pass over the states per trace and symbol, not one per subset of the traces.

use std::ops::{Add, Mul, Range};

use super::Traces;
use crate::error::Result;
use crate::exec::interrupt;
use crate::limits::check_memory;
use crate::marginals::Marginals;
use crate::theory::words::{Checkpoints, Pairs, Scaled, volume};

/// Where forward and backward values, each at most 1, overlap less than this, those that underflowed
/// might have mattered.
const LEAST_OVERLAP: f64 = 1e-200;

/// `f64` for speed; [`Scaled`] for the long or lopsided jobs that leave its range.
trait Weight:
    Copy + Add<Output = Self> + Mul<Output = Self> + Mul<f64, Output = Self> + From<f64> + Into<Scaled>
{
    /// Brings `values` back toward 1, and returns what they were divided by.
    fn rescale(values: &mut [Self]) -> f64;
}

impl Weight for f64 {
    fn rescale(values: &mut [Self]) -> f64 {
        let total = dot(values, None).max(f64::MIN_POSITIVE);
        values.iter_mut().for_each(|value| *value *= total.recip());
        total
    }
}

impl Weight for Scaled {
    fn rescale(_: &mut [Self]) -> f64 {
        1.0
    }
}

/// The posteriors, and the prior's expectation of the product of the traces' binomial coefficients.
pub(super) struct Exact {
    pub posteriors: Marginals,
    pub log_evidence: f64,
}

struct Trellis<'a> {
    traces: &'a [Vec<u8>],
    prior: &'a Marginals,
    /// The box of states before each position, and after the last.
    boxes: Vec<Vec<Range<usize>>>,
}

impl Traces {
    /// The exact posterior of each symbol at each position, under any independent prior.
    /// O(n t |A|) times the product over traces of (n - m + 1), at worst.
    ///
    /// # Errors
    /// [`Error::TooLarge`](crate::Error::TooLarge), before allocating, or
    /// [`Error::Unexplained`](crate::Error::Unexplained).
    pub fn posteriors(&self) -> Result<Marginals> {
        Ok(self.exact(&self.prior())?.posteriors)
    }

    pub(super) fn exact(&self, prior: &Marginals) -> Result<Exact> {
        const JOB: &str = "the exact trellis for these traces";
        const INSTEAD: &str = "the method beam or smap-sequential";
        let pairs = Pairs::new(&self.traces)?;
        let reach = |position| pairs.reach(position, self.length);
        let boxes_bytes = (self.length * self.traces.len() * size_of::<Range<usize>>()) as f64;
        check_memory(
            JOB,
            boxes_bytes + 8.0 * volume(&reach(self.length / 2)) * (self.length.isqrt() + 4) as f64,
            self.memory_limit,
            INSTEAD,
        )?;
        let boxes = (0..=self.length)
            .map(|position| interrupt::check().map(|()| reach(position)))
            .collect::<Result<Vec<_>>>()?;
        if boxes.iter().flatten().any(Range::is_empty) {
            return Err(self.unexplained());
        }
        let plan = |cell_bytes: usize| {
            let sizes: Vec<f64> =
                boxes.iter().map(|ranges| volume(ranges) * cell_bytes as f64).collect();
            let plan = Checkpoints::plan(&sizes, self.memory_limit);
            let widest = |pair: &[Vec<Range<usize>>]| {
                pair[0].iter().zip(&pair[1]).map(|(a, b)| a.len().max(b.len()) as f64).product()
            };
            let scratch =
                6.0 * cell_bytes as f64 * boxes.windows(2).map(widest).fold(0.0, f64::max);
            check_memory(JOB, boxes_bytes + plan.bytes + scratch, self.memory_limit, INSTEAD)
                .map(|()| plan)
        };
        let (quick, safe) = (plan(size_of::<f64>())?, plan(size_of::<Scaled>()));
        let trellis = Trellis { traces: &self.traces, prior, boxes };
        if let Some(exact) = trellis.solve::<f64>(quick, LEAST_OVERLAP)? {
            return Ok(exact);
        }
        trellis.solve::<Scaled>(safe?, 0.0)?.ok_or_else(|| self.unexplained())
    }
}

impl Trellis<'_> {
    /// `None` if the traces are impossible, or might be for all that `W` can tell.
    fn solve<W: Weight>(&self, plan: Checkpoints, least_overlap: f64) -> Result<Option<Exact>> {
        let symbols = self.prior.symbols();
        let scratch = std::cell::RefCell::new([Vec::new(), Vec::new()]);
        // One step either way, which also gives each symbol's share of the overlap with `other`.
        let step = |position: usize, layer: &[W], other: Option<&[W]>, overlaps: &mut [Scaled]| {
            let target = &self.boxes[if other.is_some() { position } else { position + 1 }];
            let mut next = vec![W::from(0.0); volume(target) as usize];
            let scratch = &mut *scratch.borrow_mut();
            for (symbol, &chance) in
                self.prior.row(position).iter().enumerate().filter(|&(_, &chance)| chance > 0.0)
            {
                let moved =
                    self.transport(position, symbol as u8, other.is_some(), layer, scratch)?;
                next.iter_mut()
                    .zip(moved)
                    .for_each(|(total, &value)| *total = *total + value * chance);
                if other.is_some() {
                    overlaps[symbol] = dot(moved, other).into() * chance;
                }
            }
            let scale = W::rescale(&mut next);
            Ok((next, scale))
        };

        let mut posteriors = vec![0.0; self.prior.length() * symbols];
        let (mut rest, mut evidence, mut is_sound) = (vec![W::from(1.0)], Scaled::ONE, true);
        let forward =
            |position, layer: &Vec<W>| step(position, layer, None, &mut []).map(|(next, _)| next);
        let backward = |position, layer: &Vec<W>| {
            let mut overlaps = vec![Scaled::ZERO; symbols];
            let (earlier, scale) = step(position, &rest, Some(layer), &mut overlaps)?;
            (rest, evidence) = (earlier, evidence * scale);
            let total: Scaled = overlaps.iter().copied().sum();
            is_sound &= !total.is_zero() && total.over(Scaled::ONE) >= least_overlap;
            posteriors[position * symbols..]
                .iter_mut()
                .zip(overlaps)
                .for_each(|(posterior, overlap)| *posterior = overlap.over(total));
            Ok(())
        };
        plan.sweep(vec![W::from(1.0)], forward, backward)?;
        Ok(is_sound.then(|| Exact {
            posteriors: Marginals::normalised(posteriors, symbols),
            log_evidence: (evidence * rest[0].into()).ln(),
        }))
    }

    /// Carries `layer` across `position`, given that its symbol is `symbol`, one trace at a time.
    fn transport<'s, W: Weight>(
        &self,
        position: usize,
        symbol: u8,
        backward: bool,
        layer: &[W],
        [done, spare]: &'s mut [Vec<W>; 2],
    ) -> Result<&'s [W]> {
        let (before, after) = (&self.boxes[position], &self.boxes[position + 1]);
        let (from, to) = if backward { (after, before) } else { (before, after) };
        if self.traces.is_empty() {
            *done = layer.to_vec();
        }
        for (axis, trace) in self.traces.iter().enumerate() {
            interrupt::check()?;
            let source = if axis == 0 { layer } else { &done[..] };
            let (outer, inner) = (volume(&to[..axis]) as usize, volume(&from[axis + 1..]) as usize);
            let (source_block, target_block) = (from[axis].len() * inner, to[axis].len() * inner);
            spare.resize(outer * target_block, W::from(0.0));
            for (row, used) in to[axis].clone().enumerate() {
                // The trace drops the symbol and stays, or uses it and moves on by one.
                let (neighbour, consumed) = if backward {
                    (used + 1, used)
                } else {
                    (used.wrapping_sub(1), used.wrapping_sub(1))
                };
                let offset = |used: usize| {
                    from[axis].contains(&used).then(|| (used - from[axis].start) * inner)
                };
                let rows = Rows {
                    source,
                    source_block,
                    target: &mut spare[row * inner..],
                    target_block,
                    inner,
                };
                rows.fill(
                    offset(used),
                    offset(neighbour).filter(|_| trace.get(consumed) == Some(&symbol)),
                );
            }
            std::mem::swap(done, spare);
        }
        Ok(done)
    }
}

/// The same run of `inner` cells in every block of a layer.
struct Rows<'a, W> {
    source: &'a [W],
    source_block: usize,
    target: &'a mut [W],
    target_block: usize,
    inner: usize,
}

impl<W: Weight> Rows<'_, W> {
    /// Sets each target run to the sum of its block's source runs at those offsets.
    fn fill(self, first: Option<usize>, second: Option<usize>) {
        let inner = self.inner;
        let blocks = self
            .target
            .chunks_mut(self.target_block)
            .zip(self.source.chunks_exact(self.source_block));
        match (first, second) {
            (Some(a), Some(b)) if inner == 1 => {
                blocks.for_each(|(target, source)| target[0] = source[a] + source[b])
            }
            (Some(a), None) | (None, Some(a)) if inner == 1 => {
                blocks.for_each(|(target, source)| target[0] = source[a])
            }
            (Some(a), Some(b)) => blocks.for_each(|(target, source)| {
                let sums =
                    source[a..a + inner].iter().zip(&source[b..b + inner]).map(|(&a, &b)| a + b);
                target.iter_mut().zip(sums).for_each(|(cell, sum)| *cell = sum);
            }),
            (Some(a), None) | (None, Some(a)) => blocks.for_each(|(target, source)| {
                target[..inner].copy_from_slice(&source[a..a + inner])
            }),
            (None, None) => blocks.for_each(|(target, _)| target[..inner].fill(W::from(0.0))),
        }
    }
}

/// The sum of `values`, each times its `weights` if there are any. Four running sums vectorise.
fn dot<W: Weight>(values: &[W], weights: Option<&[W]>) -> W {
    let mut sums = [W::from(0.0); 4];
    let (chunks, tail) = values.as_chunks::<4>();
    match weights {
        None => chunks
            .iter()
            .for_each(|chunk| sums = std::array::from_fn(|lane| sums[lane] + chunk[lane])),
        Some(weights) => chunks
            .iter()
            .zip(weights.as_chunks::<4>().0)
            .for_each(|(a, b)| sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane])),
    }
    let tail = tail.iter().enumerate().map(|(index, &value)| {
        weights.map_or(value, |weights| value * weights[4 * chunks.len() + index])
    });
    sums.into_iter().chain(tail).fold(W::from(0.0), Add::add)
}

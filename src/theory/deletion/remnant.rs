//! The remnant channel, and its cascade with a deletion channel.

use fastrand::Rng;

use crate::error::{Result, require};
use crate::exec::interrupt;
use crate::limits::DEFAULT_MEMORY_LIMIT;
use crate::theory::words::log_pattern_probability;
use crate::theory::words::{infiltration_coefficient, try_log_binomial};

/// Several deletion channels, given that no symbol is lost from all their traces.
///
/// ```
/// use tracerecon::deletion::RemnantChannel;
///
/// let channel = RemnantChannel::new(0.5)?;
/// // One symbol is in the first trace, the second or both, equally often.
/// assert!((channel.log_likelihood(b"1", &["1", ""])?.exp() - 1.0 / 3.0).abs() < 1e-12);
/// # Ok::<(), tracerecon::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RemnantChannel {
    delta: f64,
}

/// One deletion channel for the symbols that all t traces lose, with probability delta^t, and then
/// the [`RemnantChannel`]. It is equivalent to t independent deletion channels.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CascadeChannel(RemnantChannel);

impl RemnantChannel {
    /// The channel with deletion probability `delta`, which must be below 1.
    pub fn new(delta: f64) -> Result<Self> {
        require!(
            (0.0..1.0).contains(&delta),
            "the deletion probability must be at least 0 and below 1, not {delta}"
        );
        Ok(Self { delta })
    }

    /// `count` traces of `word`, drawn together. The same `seed` gives the same traces.
    pub fn transmit<S: Copy>(self, word: &[S], count: usize, seed: u64) -> Result<Vec<Vec<S>>> {
        self.spread(word.iter().copied(), count, &mut Rng::with_seed(seed))
    }

    fn spread<S: Copy>(
        self,
        word: impl Iterator<Item = S>,
        count: usize,
        rng: &mut Rng,
    ) -> Result<Vec<Vec<S>>> {
        require!(count > 0, "the remnant channel needs at least one trace");
        let mut traces = vec![Vec::new(); count];
        for symbol in word {
            interrupt::check()?;
            let mut is_kept = false;
            for (index, trace) in traces.iter_mut().enumerate() {
                // Until some trace has the symbol, one of those that are left must take it.
                let any_left_keeps =
                    if is_kept { 1.0 } else { 1.0 - self.delta.powf((count - index) as f64) };
                if rng.f64() * any_left_keeps < 1.0 - self.delta {
                    trace.push(symbol);
                    is_kept = true;
                }
            }
        }
        Ok(traces)
    }

    /// The natural log of P(`traces` | `word`).
    pub fn log_likelihood<S: Ord + Copy>(
        self,
        word: &[S],
        traces: &[impl AsRef<[S]>],
    ) -> Result<f64> {
        require!(!traces.is_empty(), "the remnant channel needs at least one trace");
        let ways = infiltration_coefficient(traces, word, DEFAULT_MEMORY_LIMIT)?;
        let dropped_bits = ways.bits().saturating_sub(64);
        let log_ways = ((ways >> dropped_bits).iter_u64_digits().next().unwrap_or(0) as f64).ln()
            + dropped_bits as f64 * std::f64::consts::LN_2;
        let log_pattern: f64 = traces
            .iter()
            .map(|trace| log_pattern_probability(self.delta, word.len(), trace.as_ref().len()))
            .sum();
        Ok(log_ways + log_pattern
            - word.len() as f64 * (-self.delta.powf(traces.len() as f64)).ln_1p())
    }
}

impl CascadeChannel {
    /// The channel with deletion probability `delta` in each trace, which must be below 1.
    pub fn new(delta: f64) -> Result<Self> {
        RemnantChannel::new(delta).map(Self)
    }

    /// `count` traces of `word`, drawn in the two stages. The same `seed` gives the same traces.
    pub fn transmit<S: Copy>(self, word: &[S], count: usize, seed: u64) -> Result<Vec<Vec<S>>> {
        let mut rng = Rng::with_seed(seed);
        let (lost_by_all, mut first_stage) = (self.0.delta.powf(count as f64), rng.fork());
        self.0.spread(
            word.iter().copied().filter(|_| first_stage.f64() >= lost_by_all),
            count,
            &mut rng,
        )
    }

    /// The natural log of P(`traces` | `word`). By the equivalence, the sum over every word between
    /// the stages is a product over the traces.
    pub fn log_likelihood<S: PartialEq>(
        self,
        word: &[S],
        traces: &[impl AsRef<[S]>],
    ) -> Result<f64> {
        let of_trace = |trace: &[S]| {
            Ok(try_log_binomial(word, trace)?
                + log_pattern_probability(self.0.delta, word.len(), trace.len()))
        };
        traces.iter().map(|trace| of_trace(trace.as_ref())).sum()
    }
}

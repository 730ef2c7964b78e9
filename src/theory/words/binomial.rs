//! The binomial coefficient of words: how many times one is a subsequence of another.

use std::hint::select_unpredictable;

use num_bigint::BigUint;

use super::Scaled;
use crate::error::Result;
use crate::exec::interrupt;

/// The number of ways that `part` is a subsequence of `word`, exactly. O(m (n - m)) additions.
///
/// ```
/// assert_eq!(tracerecon::binomial(b"apple", b"ape"), 2_u8.into());
/// ```
pub fn binomial<S: PartialEq>(word: &[S], part: &[S]) -> BigUint {
    interrupt::uninterrupted(|| try_binomial(word, part))
}

/// The natural log of [`binomial`], in floating point: `-inf` for none. O(m (n - m)).
///
/// ```
/// assert!((tracerecon::log_binomial(b"apple", b"ape") - 2_f64.ln()).abs() < 1e-12);
/// ```
pub fn log_binomial<S: PartialEq>(word: &[S], part: &[S]) -> f64 {
    interrupt::uninterrupted(|| try_log_binomial(word, part))
}

pub(crate) fn try_binomial<S: PartialEq>(word: &[S], part: &[S]) -> Result<BigUint> {
    // A count is at most 2^n, and it is only an intermediate one that may not fit.
    if word.len() < 128 {
        return embeddings(word, part, (0_u128, 1), |count, more, symbol, other| {
            *count += select_unpredictable(symbol == other, *more, 0);
        })
        .map(BigUint::from);
    }
    embeddings(word, part, (BigUint::ZERO, 1_u8.into()), |count, more, symbol, other| {
        if symbol == other {
            *count += more;
        }
    })
}

pub(crate) fn try_log_binomial<S: PartialEq>(word: &[S], part: &[S]) -> Result<f64> {
    log_embeddings(word, part, PartialEq::eq)
}

/// The natural log of `embeddings`.
pub(crate) fn log_embeddings<S>(
    word: &[S],
    part: &[S],
    matches: impl Fn(&S, &S) -> bool,
) -> Result<f64> {
    // A match is a coin toss, so adding nothing is quicker than a branch.
    if word.len() < f64::MAX_EXP as usize {
        return embeddings(word, part, (0.0, 1.0), |count, more, symbol, other| {
            *count += more * f64::from(matches(symbol, other));
        })
        .map(f64::ln);
    }
    embeddings(word, part, (Scaled::ZERO, Scaled::ONE), |count, more, symbol, other| {
        *count += select_unpredictable(matches(symbol, other), more, &Scaled::ZERO);
    })
    .map(Scaled::ln)
}

/// The number of ways to pick symbols of `word`, in order, that each match one of `part`.
/// `add_if_matching` adds its second count to its first if the two symbols do.
fn embeddings<S, N: Clone>(
    word: &[S],
    part: &[S],
    (zero, one): (N, N),
    add_if_matching: impl Fn(&mut N, &N, &S, &S),
) -> Result<N> {
    let Some(slack) = word.len().checked_sub(part.len()) else { return Ok(zero) };
    // counts[j] is the number of embeddings of the first j symbols in the word so far.
    let mut counts = vec![zero; part.len() + 1];
    counts[0] = one;
    for (position, symbol) in word.iter().enumerate() {
        if position % 64 == 0 {
            interrupt::check()?;
        }
        let matched = position.saturating_sub(slack)..part.len().min(position + 1);
        let mut counts = counts[matched.start..=matched.end].iter_mut().rev();
        let Some(mut longer) = counts.next() else { continue };
        for (shorter, other) in counts.zip(part[matched].iter().rev()) {
            add_if_matching(longer, shorter, symbol, other);
            longer = shorter;
        }
    }
    Ok(counts.swap_remove(part.len()))
}

/// The log probability that the deletion channel keeps one given set of `kept` symbols of `sent`.
pub(crate) fn log_pattern_probability(delta: f64, sent: usize, kept: usize) -> f64 {
    let log_power =
        |base: f64, exponent: usize| if exponent == 0 { 0.0 } else { exponent as f64 * base.ln() };
    sent.checked_sub(kept)
        .map_or(f64::NEG_INFINITY, |lost| log_power(delta, lost) + log_power(1.0 - delta, kept))
}

//! The binomial coefficient of words: how many times one is a subsequence of another.

use std::hint::select_unpredictable;
use std::ops::AddAssign;

use num_bigint::BigUint;

use super::Scaled;
use crate::error::Result;
use crate::interrupt;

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
        return embeddings(word, part, (0_u128, 1), PartialEq::eq).map(BigUint::from);
    }
    embeddings(word, part, (BigUint::ZERO, 1_u8.into()), PartialEq::eq)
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
    if word.len() < f64::MAX_EXP as usize {
        return embeddings(word, part, (0.0, 1.0), matches).map(f64::ln);
    }
    embeddings(word, part, (Scaled::ZERO, Scaled::ONE), matches).map(Scaled::ln)
}

/// The number of ways to pick symbols of `word`, in order, that each `match` one of `part`.
fn embeddings<S, N>(
    word: &[S],
    part: &[S],
    (zero, one): (N, N),
    matches: impl Fn(&S, &S) -> bool,
) -> Result<N>
where
    N: Clone + for<'a> AddAssign<&'a N>,
{
    let Some(slack) = word.len().checked_sub(part.len()) else { return Ok(zero) };
    // counts[j] is the number of embeddings of the first j symbols in the word so far.
    let mut counts = vec![zero.clone(); part.len() + 1];
    counts[0] = one;
    for (position, symbol) in word.iter().enumerate() {
        interrupt::check()?;
        for matched in (position.saturating_sub(slack)..part.len().min(position + 1)).rev() {
            // A match is a coin toss, so adding nothing is quicker than a branch.
            let (shorter, longer) = counts.split_at_mut(matched + 1);
            longer[0] +=
                select_unpredictable(matches(symbol, &part[matched]), &shorter[matched], &zero);
        }
    }
    Ok(counts.swap_remove(part.len()))
}

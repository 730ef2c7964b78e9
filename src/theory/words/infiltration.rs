//! The infiltration product: the words that some given words cover, each with its number of ways.

use std::collections::{BTreeMap, HashMap};

use num_bigint::BigUint;

use crate::error::Result;
use crate::exec::interrupt;
use crate::limits::check_memory;

/// The ways to cover a prefix, by how many symbols of each word they use.
type Covers = HashMap<Vec<usize>, BigUint>;

/// The infiltration product of `words`: each common supersequence in which every symbol is used by
/// at least one of them, with the number of ways. Its size is exponential in their total length.
///
/// ```
/// use tracerecon::{DEFAULT_MEMORY_LIMIT, infiltration};
///
/// let product = infiltration(&[b"ab", b"ab"], DEFAULT_MEMORY_LIMIT)?;
/// assert_eq!(product[&b"aabb"[..]], 4_u8.into());
/// assert_eq!(product.len(), 5);
/// # Ok::<(), tracerecon::Error>(())
/// ```
pub fn infiltration<S: Ord + Copy>(
    words: &[impl AsRef<[S]>],
    memory_limit: u64,
) -> Result<BTreeMap<Vec<S>, BigUint>> {
    let words: Vec<&[S]> = words.iter().map(AsRef::as_ref).collect();
    let mut symbols = words.concat();
    let longest = symbols.len();
    symbols.sort_unstable();
    symbols.dedup();
    let bytes = most_terms(&words, symbols.len()) * (longest * size_of::<S>() + 96) as f64;
    check_memory(
        "this infiltration product",
        bytes,
        memory_limit,
        "infiltration_coefficient for one term",
    )?;

    let ends = ends(&words);
    let mut product = BTreeMap::new();
    let mut pending = vec![(Vec::new(), start(&words))];
    while let Some((prefix, covers)) = pending.pop() {
        for &symbol in &symbols {
            let longer = extend(&words, &covers, symbol, longest, memory_limit)?;
            if !longer.is_empty() {
                pending.push(([&prefix[..], &[symbol]].concat(), longer));
            }
        }
        if let Some(ways) = covers.get(&ends) {
            product.insert(prefix, ways.clone());
        }
    }
    Ok(product)
}

/// The coefficient of `term` in the [`infiltration`] product of `words`, without the other terms.
/// O(n t) times the product of the words' shortfalls from n, at worst.
///
/// ```
/// use tracerecon::{DEFAULT_MEMORY_LIMIT, infiltration_coefficient};
///
/// let ways = infiltration_coefficient(&[b"001", b"101"], b"01001", DEFAULT_MEMORY_LIMIT)?;
/// assert_eq!(ways, 2_u8.into());
/// # Ok::<(), tracerecon::Error>(())
/// ```
pub fn infiltration_coefficient<S: Ord + Copy>(
    words: &[impl AsRef<[S]>],
    term: &[S],
    memory_limit: u64,
) -> Result<BigUint> {
    let words: Vec<&[S]> = words.iter().map(AsRef::as_ref).collect();
    let mut covers = start(&words);
    for (position, &symbol) in term.iter().enumerate() {
        covers = extend(&words, &covers, symbol, term.len() - position - 1, memory_limit)?;
    }
    Ok(covers.remove(&ends(&words)).unwrap_or_default())
}

fn start<S>(words: &[&[S]]) -> Covers {
    Covers::from([(vec![0; words.len()], 1_u8.into())])
}

fn ends<S>(words: &[&[S]]) -> Vec<usize> {
    words.iter().map(|word| word.len()).collect()
}

/// The covers of the prefix with `symbol` added, of those that `room` more symbols can finish.
fn extend<S: Ord + Copy>(
    words: &[&[S]],
    covers: &Covers,
    symbol: S,
    room: usize,
    memory_limit: u64,
) -> Result<Covers> {
    // Each word in turn may use the symbol or not...
    let mut longer = covers.clone();
    for (axis, word) in words.iter().enumerate() {
        check_memory(
            "this infiltration",
            (3 * longer.len() * (8 * words.len() + 96)) as f64,
            memory_limit,
            "fewer or shorter words",
        )?;
        let mut next = Covers::with_capacity(longer.len());
        for (mut used, ways) in longer {
            interrupt::check()?;
            let left = word.len() - used[axis];
            if left <= room {
                *next.entry(used.clone()).or_default() += &ways;
            }
            if word.get(used[axis]) == Some(&symbol) {
                used[axis] += 1;
                *next.entry(used).or_default() += ways;
            }
        }
        longer = next;
    }
    // ...except that one must.
    for (used, ways) in covers {
        if let Some(total) = longer
            .get_mut(used)
            .filter(|_| words.iter().zip(used).all(|(word, used)| word.len() - used <= room))
        {
            *total -= ways;
        }
    }
    longer.retain(|_, ways| *ways != BigUint::ZERO);
    Ok(longer)
}

/// A bound on the number of terms: the lesser of the number of words and the number of shuffles, each
/// of which can merge or not at the symbols outside its longest word.
fn most_terms<S>(words: &[&[S]], symbols: usize) -> f64 {
    let log_factorial = |size: usize| (1..=size).map(|factor| (factor as f64).ln()).sum::<f64>();
    let sizes = ends(words);
    let (total, longest) = (sizes.iter().sum::<usize>(), sizes.iter().copied().max().unwrap_or(0));
    let log_shuffles = log_factorial(total) - sizes.into_iter().map(log_factorial).sum::<f64>();
    let all_words: f64 = (longest..=total).map(|length| (symbols as f64).powf(length as f64)).sum();
    all_words.min(log_shuffles.exp() * ((total - longest) as f64).exp2())
}

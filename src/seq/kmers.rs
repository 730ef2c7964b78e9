//! The k-mers of a sequence, as numbers.

/// The k-mer that starts at each position of `codes`, with `bits` bits for each symbol and the first symbol highest.
/// A code's higher bits are dropped, so an uncalled symbol counts as some called one. `k × bits` is at most 64.
pub(crate) fn kmers(
    codes: impl IntoIterator<Item = u8>,
    k: usize,
    bits: u32,
) -> impl Iterator<Item = u64> {
    let (mask, symbol_mask) = (u64::MAX >> (64 - k as u32 * bits), (1 << bits) - 1);
    let mut kmer = 0;
    let ends = codes.into_iter().map(move |code| {
        kmer = (kmer << bits | u64::from(code) & symbol_mask) & mask;
        kmer
    });
    ends.skip(k - 1)
}

/// The place of a `word` in a table of `slots`, which is a power of two, by Fibonacci hashing.
pub(crate) fn slot(word: u64, slots: usize) -> usize {
    (word.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize & (slots - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_window_is_read_as_a_number() {
        let mut rng = fastrand::Rng::with_seed(0);
        for (k, bits) in [(1, 1), (5, 2), (32, 2), (4, 5), (50, 1)] {
            let codes = Vec::from_iter((0..40).map(|_| rng.u8(..1 << bits)));
            let number = |window: &[u8]| {
                window.iter().fold(0, |sum, &code| sum * (1 << bits) + u64::from(code))
            };
            assert!(kmers(codes.iter().copied(), k, bits).eq(codes.windows(k).map(number)));
        }
    }
}

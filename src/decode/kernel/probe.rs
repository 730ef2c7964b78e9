//! The kernel alone, at a chosen SIMD level, for its tests and its benchmark.

use fearless_simd::{Level, Simd};

use super::band::Arena;
use super::packed::PackedReads;
use super::score::Scorer;
use super::step::{Config, LengthModel};
use crate::error::Result;
use crate::model::channel::Channel;
use crate::seq::trace::Read;

/// Every SIMD level that this CPU has, by name.
pub fn levels() -> Vec<(&'static str, Level)> {
    let best = Level::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let levels = [
        ("sse2", best.as_sse2().map(Simd::level)),
        ("sse4.2", best.as_sse4_2().map(Simd::level)),
        ("avx2", best.as_avx2().map(Simd::level)),
        ("avx512", best.as_avx512().map(Simd::level)),
    ];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let levels = [("native", Some(fearless_simd::dispatch!(best, simd => Simd::level(simd))))];
    levels.into_iter().filter_map(|(name, level)| Some((name, level?))).collect()
}

/// Reads laid out for the kernel, in vectors of `L` lanes: 8, or 4 for as few reads.
pub struct Probe<const L: usize> {
    channel: Channel,
    packs: Vec<PackedReads>,
    width: usize,
    arena: Arena<L>,
}

impl<const L: usize> Probe<L> {
    /// A probe for `reads` through `channel`, with bands of `width` cells.
    pub fn new(channel: &Channel, reads: &[String], width: usize) -> Result<Self> {
        let reads = Read::encode_all(channel.alphabet(), reads)?;
        let packs = PackedReads::all(&Vec::from_iter(&reads), channel.alphabet().size(), None);
        Ok(Self { channel: channel.clone(), packs, width, arena: Arena::default() })
    }

    /// Each read's log likelihood given `strand`.
    pub fn log_likelihoods(&mut self, level: Level, strand: &str) -> Result<Vec<f64>> {
        let (width, length_model) =
            (self.width, LengthModel { mean: 1.0, variance: 1.0, inserts: true });
        let config = Config {
            level,
            width,
            unrelated: 0.0,
            straying: 0.0,
            rate_factors: None,
            length_model,
        };
        let scorer =
            Scorer { config: &config, table: &self.channel.model().table, packs: &self.packs };
        let strand = self.channel.encode_strand(strand.as_bytes())?;
        let evidence = scorer.score(&mut self.arena, &[&strand], 0.0)?.swap_remove(0);
        let symbol_cost = (self.channel.alphabet().size() as f64).ln();
        Ok(evidence
            .iter()
            .zip(self.packs.iter().flat_map(|pack| pack.lengths))
            .map(|(evidence, length)| evidence - f64::from(length) * symbol_cost)
            .collect())
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::{Alphabet, Rates};

    fn random_strand(alphabet: &Alphabet, length: usize, rng: &mut Rng) -> String {
        alphabet.decode(&(0..length).map(|_| rng.u8(..alphabet.size() as u8)).collect::<Vec<_>>())
    }

    /// A channel with contexts, bursts and overhangs, learned from reads that shorten homopolymers.
    fn contextual(alphabet: &Alphabet, rng: &mut Rng) -> Channel {
        let strands: Vec<_> = (0..300).map(|_| random_strand(alphabet, 60, rng)).collect();
        let pair = alphabet.symbols()[..1].repeat(2);
        let noisy = |(strand, seed): (&String, u64)| {
            Channel::generic(alphabet.clone())
                .transmit(strand.replacen(&pair, &pair[1..], 1), 6, seed)
                .unwrap()
        };
        let clusters: Vec<_> = strands.iter().zip(0..).map(noisy).collect();
        Channel::fit(alphabet.clone(), &clusters, &strands).unwrap()
    }

    fn assert_matches_scalar(
        channel: &Channel,
        strand: &str,
        reads: &[String],
        width: usize,
        tolerance: f64,
    ) {
        let mut many = Probe::<8>::new(channel, reads, width).unwrap();
        let mut few = Probe::<4>::new(channel, &reads[..reads.len().min(4)], width).unwrap();
        for (name, level) in levels() {
            for found in [many.log_likelihoods(level, strand), few.log_likelihoods(level, strand)] {
                for (read, banded) in reads.iter().zip(found.unwrap()) {
                    let scalar = channel.log_likelihood(strand, read).unwrap();
                    assert!(
                        (banded - scalar).abs() < tolerance,
                        "{name}, {width} cells, {strand} to {read}: {banded} against {scalar}"
                    );
                }
            }
        }
    }

    #[test]
    fn every_simd_level_matches_the_scalar_reference() {
        let mut rng = Rng::with_seed(1);
        for symbols in ["01", "xyz", "ACGT", "abcdefg"] {
            let alphabet = Alphabet::new(symbols).unwrap();
            let rates = Rates { insertion: 0.04, deletion: 0.05, substitution: 0.03 };
            let channels = [
                Channel::iid(alphabet.clone(), rates).unwrap(),
                Channel::deletion(alphabet.clone(), 0.05).unwrap(),
                contextual(&alphabet, &mut rng),
            ];
            for (channel, length) in channels
                .iter()
                .flat_map(|channel| [1, 2, 5, 7, 12, 40, 150].map(|length| (channel, length)))
            {
                let strand = random_strand(&alphabet, length, &mut rng);
                let reads = channel.transmit(&strand, 11, rng.u64(..)).unwrap();
                assert_matches_scalar(channel, &strand, &reads, 32, 1e-4);
                assert_matches_scalar(channel, &strand, &reads, 16, 1e-2);
            }
        }
    }

    #[test]
    fn an_unidentified_base_matches_the_scalar_reference() {
        let reads = ["GANTACA", "NNNN", "GATTACAN"].map(String::from);
        assert_matches_scalar(&Channel::generic(Alphabet::dna()), "GATTACA", &reads, 16, 1e-4);
    }

    /// Where a read has one error and no other alignment, that symbol's quality alone scales it.
    #[test]
    fn a_quality_weighs_the_error_at_its_own_position() {
        let strand = "AC".repeat(30);
        let odds = std::array::from_fn(|quality| [1.0 + quality as f32, 2.0 + quality as f32]);
        for (kind, substitution, insertion) in [(0, 0.05, 0.0), (1, 0.0, 0.05)] {
            let rates = Rates { insertion, deletion: 0.0, substitution };
            let channel = Channel::iid(Alphabet::dna(), rates).unwrap();
            let spoil = |at: usize| format!("{}G{}", &strand[..at], &strand[at + 1 - kind..]);
            let texts: Vec<_> = (0..strand.len()).map(spoil).collect();
            let mut reads = Read::encode_all(channel.alphabet(), &texts).unwrap();
            reads.iter_mut().for_each(|read| read.qualities = (0..read.len() as u8).collect());
            for ((name, level), width) in levels().into_iter().zip([16, 32].into_iter().cycle()) {
                let mut probe = Probe::<8>::new(&channel, &[], width).unwrap();
                probe.packs = PackedReads::all(&Vec::from_iter(&reads), 4, Some(&odds));
                for (at, found) in probe.log_likelihoods(level, &strand).unwrap().iter().enumerate()
                {
                    let plain = channel.log_likelihood(&strand, &texts[at]).unwrap();
                    let expected = plain + f64::from(odds[at][kind]).ln();
                    assert!((found - expected).abs() < 1e-3, "{name}, at {at}: {found} {expected}");
                }
            }
        }
    }

    #[test]
    fn the_band_follows_a_read_far_from_the_diagonal() {
        let (alphabet, mut rng) = (Alphabet::dna(), Rng::with_seed(2));
        let channel = Channel::iid(
            alphabet.clone(),
            Rates { insertion: 0.01, deletion: 0.15, substitution: 0.01 },
        )
        .unwrap();
        let strand = random_strand(&alphabet, 600, &mut rng);
        let reads = channel.transmit(&strand, 4, 3).unwrap();
        assert!(reads.iter().all(|read| read.len() < 550));
        assert_matches_scalar(&channel, &strand, &reads, 32, 1e-2);
    }
}

//! The bare kernel at a chosen SIMD level, for its tests and its benchmark.

use fearless_simd::{Level, Simd};

use super::kernel::{Kernel, Pace};
use super::profile::Profile;
use super::score::Scorer;
use crate::channel::Channel;
use crate::error::Result;
use crate::trace::Read;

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

/// Reads laid out for the kernel, with a band of `B` vectors.
pub struct Probe<const B: usize> {
    channel: Channel,
    profiles: Vec<Profile>,
    arena: Vec<super::band::Band<B>>,
}

impl<const B: usize> Probe<B> {
    /// The cells in a band.
    pub const WIDTH: usize = super::band::Band::<B>::WIDTH;

    /// For `reads` through `channel`.
    pub fn new(channel: &Channel, reads: &[String]) -> Result<Self> {
        let symbols = channel.alphabet().size();
        let profiles = Read::encode_all(channel.alphabet(), reads)?
            .iter()
            .map(|read| Profile::new(read, symbols, None))
            .collect();
        Ok(Self { channel: channel.clone(), profiles, arena: Vec::new() })
    }

    /// Each read's log likelihood given `strand`.
    pub fn log_likelihoods(&mut self, level: Level, strand: &str) -> Result<Vec<f64>> {
        let pace = Pace { mean: 1.0, variance: 1.0, inserts: true };
        let kernel = Kernel { level, unrelated: 0.0, straying: 0.0, tilt: None, pace };
        let scorer =
            Scorer { kernel: &kernel, table: &self.channel.model().table, reads: &self.profiles };
        let (evidence, _) = scorer.score(
            &mut self.arena,
            &self.channel.encode_strand(strand.as_bytes())?,
            &[],
            0.0,
        )?;
        let symbol_cost = (self.channel.alphabet().size() as f64).ln();
        Ok(evidence
            .iter()
            .zip(&self.profiles)
            .map(|(evidence, read)| evidence - f64::from(read.length) * symbol_cost)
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

    /// A channel with contexts, bursts and overhangs, learned from reads that shorten runs.
    fn contextual(alphabet: &Alphabet, rng: &mut Rng) -> Channel {
        let strands: Vec<_> = (0..300).map(|_| random_strand(alphabet, 60, rng)).collect();
        let run = alphabet.symbols()[..1].repeat(2);
        let noisy = |(strand, seed): (&String, u64)| {
            Channel::generic(alphabet.clone())
                .transmit(strand.replacen(&run, &run[1..], 1), 6, seed)
                .unwrap()
        };
        let clusters: Vec<_> = strands.iter().zip(0..).map(noisy).collect();
        Channel::fit(alphabet.clone(), &clusters, &strands).unwrap()
    }

    fn assert_matches_scalar<const B: usize>(
        channel: &Channel,
        strand: &str,
        reads: &[String],
        tolerance: f64,
    ) {
        let mut probe = Probe::<B>::new(channel, reads).unwrap();
        for (name, level) in levels() {
            for (read, banded) in reads.iter().zip(probe.log_likelihoods(level, strand).unwrap()) {
                let scalar = channel.log_likelihood(strand, read).unwrap();
                assert!(
                    (banded - scalar).abs() < tolerance,
                    "{name}, {} cells, {strand} to {read}: {banded} against {scalar}",
                    Probe::<B>::WIDTH
                );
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
                let reads = channel.transmit(&strand, 6, rng.u64(..)).unwrap();
                assert_matches_scalar::<2>(channel, &strand, &reads, 1e-4);
                assert_matches_scalar::<1>(channel, &strand, &reads, 1e-2);
            }
        }
    }

    #[test]
    fn an_unidentified_base_matches_the_scalar_reference() {
        let reads = ["GANTACA", "NNNN", "GATTACAN"].map(String::from);
        assert_matches_scalar::<1>(&Channel::generic(Alphabet::dna()), "GATTACA", &reads, 1e-4);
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
        assert_matches_scalar::<2>(&channel, &strand, &reads, 1e-2);
    }
}

//! The crate against sums over every sequence, with no Python.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tracerecon::deletion::Traces;
use tracerecon::{Alphabet, Channel, Decoder, Error, Marginals, Rates, binomial};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn all_words(symbols: &str, length: usize) -> Vec<String> {
    let longer = |words: Vec<String>| {
        words
            .iter()
            .flat_map(|word| symbols.chars().map(move |symbol| format!("{word}{symbol}")))
            .collect()
    };
    (0..length).fold(vec![String::new()], |words, _| longer(words))
}

/// Counts subsets of positions, one by one.
fn embeddings(word: &str, part: &str) -> u32 {
    let chosen = |subset: u32| {
        word.bytes()
            .enumerate()
            .filter(move |(index, _)| subset >> index & 1 == 1)
            .map(|(_, symbol)| symbol)
    };
    (0..1_u32 << word.len()).filter(|&subset| chosen(subset).eq(part.bytes())).count() as u32
}

fn assert_marginals(
    found: &Marginals,
    symbols: &str,
    words: &[String],
    weights: &[f64],
    tolerance: f64,
) {
    let total: f64 = weights.iter().sum();
    for position in 0..found.length() {
        for (symbol, found) in symbols.bytes().zip(found.row(position)) {
            let expected: f64 = words
                .iter()
                .zip(weights)
                .filter(|(word, _)| word.as_bytes()[position] == symbol)
                .map(|(_, weight)| weight / total)
                .sum();
            assert!(
                (found - expected).abs() < tolerance,
                "position {position}: {found} against {expected}"
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn binomial_counts_subsets(word in "[ab]{0,10}", part in "[ab]{0,5}") {
        prop_assert_eq!(binomial(word.as_bytes(), part.as_bytes()), embeddings(&word, &part).into());
    }

    #[test]
    fn exact_methods_match(traces in prop::collection::vec("[01]{0,5}", 1..4), length in 5..8_usize) {
        let words = all_words("01", length);
        let likelihood = |word: &String| traces.iter().map(|trace| f64::from(embeddings(word, trace))).product();
        let weights: Vec<f64> = words.iter().map(likelihood).collect();
        let best = weights.iter().copied().fold(0.0, f64::max);
        let problem = Traces::new(&Alphabet::binary(), &traces, length)?;
        if best == 0.0 {
            prop_assert!(matches!(problem.posteriors(), Err(Error::Unexplained(_))));
            prop_assert!(matches!(problem.posteriors_by_edit_graph(), Err(Error::Unexplained(_))));
            prop_assert!(matches!(problem.ml_sequences(), Err(Error::Unexplained(_))));
            return Ok(());
        }
        assert_marginals(&problem.posteriors()?, "01", &words, &weights, 1e-12);
        assert_marginals(&problem.posteriors_by_edit_graph()?, "01", &words, &weights, 1e-12);
        let ties: Vec<_> = words.iter().zip(&weights).filter(|&(_, &weight)| weight == best).map(|(word, _)| word.clone()).collect();
        prop_assert_eq!(problem.ml_sequences()?, ties);
    }

    #[test]
    fn the_beam_is_exact_on_short_strands(reads in prop::collection::vec("[ACGT]{2,6}", 1..5), bursty: bool) {
        let rates = Rates { insertion: 0.05, deletion: 0.1, substitution: 0.08 };
        let channel = if bursty { Channel::generic(Alphabet::dna()) } else { Channel::iid(Alphabet::dna(), rates)? };
        let words = all_words("ACGT", 4);
        let likelihood = |word: &String| reads.iter().map(|read| channel.log_likelihood(word, read).unwrap()).sum::<f64>().exp();
        let weights: Vec<f64> = words.iter().map(likelihood).collect();
        let best = weights.iter().copied().fold(0.0, f64::max);

        let result = Decoder::new(channel.clone()).with_length(4).decode(&reads)?;
        prop_assert!(likelihood(&result.sequence) > best * (1.0 - 1e-5));
        prop_assert!((result.log_likelihood.unwrap() - best.ln()).abs() < 1e-4);
        prop_assert!((result.confidence.unwrap() - best / weights.iter().sum::<f64>()).abs() < 1e-5);
        assert_marginals(&result.posteriors.unwrap(), "ACGT", &words, &weights, 1e-5);
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn odd_clusters_never_panic(
        reads in prop::collection::vec("A{0,70}|[AC]{0,70}|[ACGTN]{0,70}|(ACG){0,20}|N{0,30}", 0..7),
        length in prop::option::of(0..60_usize),
        rates in prop::array::uniform3(prop::sample::select(vec![0.0, 1e-9, 0.02, 0.33])),
    ) {
        let [insertion, deletion, substitution] = rates;
        for channel in [Channel::generic(Alphabet::dna()), Channel::iid(Alphabet::dna(), Rates { insertion, deletion, substitution })?] {
            let decoder = Decoder::new(channel).with_effort(tracerecon::Effort::Fast);
            let decoder = length.map_or(decoder.clone(), |length| decoder.with_length(length));
            if let Ok(result) = decoder.decode(&reads) {
                prop_assert!((0.0..=1.0).contains(&result.confidence.unwrap()), "{result:?}");
                let posteriors = result.posteriors.unwrap();
                prop_assert_eq!(posteriors.length(), result.sequence.len());
                prop_assert!(Marginals::new(posteriors.into_vec(), 4).is_ok());
                prop_assert!(result.sequence.is_empty() || length.is_none_or(|length| length == result.sequence.len()));
            }
        }
    }

    #[test]
    fn a_damaged_channel_file_is_refused_or_sound(place: prop::sample::Index, byte in "[-0-9.e,\\[\\]]") {
        let mut json = Channel::generic(Alphabet::binary()).to_json();
        let place = place.index(json.len());
        json.replace_range(place..=place, &byte);
        if let Ok(channel) = Channel::from_json(&json) {
            let strand = channel.alphabet().symbols().repeat(12);
            let reads = channel.transmit(&strand, 3, 1)?;
            prop_assert!(channel.log_likelihood(&strand, &reads[0])?.is_finite());
            prop_assert!(Decoder::new(channel).with_length(24).decode(&reads).is_ok());
        }
    }
}

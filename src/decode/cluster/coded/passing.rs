//! An answer that passes the code as it is, as most do, and needs no search.

use super::Hypotheses;
use crate::decode::cluster::{Doubt, Setting, Verdict};
use crate::decode::parameters::DECODE;
use crate::decode::search::{Candidate, Class, Codewords, Solution};
use crate::marginals::Marginals;
use crate::model::source::{Code, fits};

/// The hypotheses of a `plain` verdict that passes the code, if no other codeword is likely to rival it.
pub(super) fn passing(plain: &Verdict, code: &Code, setting: Setting) -> Option<Hypotheses> {
    let Solution { candidates, posteriors, .. } = &plain.solution;
    let strand = plain.solution.strand();
    let (index, way) = code.ways.iter().enumerate().find(|(_, way)| way.parity.passes(strand))?;
    // Shifting a codeword often gives another, so a guess at where the length is to be mended proves little.
    let alike = way.parity.alike(strand);
    let is_rival = |(other, _): &Candidate| !fits(&alike, other) && way.parity.passes(other);
    if candidates[0].1 < DECODE.least_unsearched || candidates.iter().any(is_rival) {
        return None;
    }
    let shared = plain.shared_odds();
    let mut class = own_class(candidates, posteriors, &alike);
    // A single read's doubt is spread evenly. Far more than that is of shifts, which its posteriors overstate.
    if plain.solution.fit.reads_used == 1
        && class.candidates[0].1 < DECODE.even_doubt * candidates[0].1.powf(way.parity.uncovered)
    {
        return None;
    }
    // An error of all the reads is unseen only where no check covers it.
    let unseen = shared * way.parity.uncovered;
    class.candidates.iter_mut().for_each(|(_, chance)| *chance /= 1.0 + unseen);

    let rivals = (1.0 - class.weight).max(0.0) + shared;
    class.weight *= way.parity.rarity();
    if rivals > DECODE.settled_unexplored_share * class.weight
        || plain.doubts.iter().any(Doubt::is_of_length)
    {
        return None;
    }
    let mut hypotheses = Hypotheses { breaking: code.breakers, unit: 1.0, ..Hypotheses::default() };
    let prior = way.share / setting.source.probability_of(&way.parity.allowed);
    hypotheses.add(index, prior, Codewords { classes: vec![class], unlisted: rivals });
    Some(hypotheses)
}

/// The class of the best of some `candidates`, which has the symbols that are `alike`, with its
/// probability as its weight.
fn own_class(candidates: &[Candidate], posteriors: &Marginals, alike: &[u8]) -> Class {
    let (strand, probability) = &candidates[0];
    if alike.iter().all(|symbols| symbols.is_power_of_two()) {
        return Class {
            weight: *probability,
            candidates: vec![(strand.clone(), 1.0)],
            posteriors: None,
        };
    }
    let (symbols, mut rows, mut share) =
        (posteriors.symbols(), posteriors.as_slice().to_vec(), 1.0);
    for ((row, alike), &answered) in rows.chunks_mut(symbols).zip(alike).zip(strand) {
        (0..symbols).filter(|symbol| alike >> symbol & 1 == 0).for_each(|symbol| row[symbol] = 0.0);
        row[usize::from(answered)] = row[usize::from(answered)].max(f64::MIN_POSITIVE);
        let total: f64 = row.iter().sum();
        share *= row[usize::from(answered)] / total;
        row.iter_mut().for_each(|chance| *chance /= total);
    }
    // The rest of the class is no likelier than its symbols are, nor than all that is not known to fail.
    let is_alike = |(other, _): &&Candidate| other.len() == strand.len() && fits(alike, other);
    let failing: f64 =
        candidates.iter().filter(|candidate| !is_alike(candidate)).map(|(_, chance)| chance).sum();
    let listed: f64 = candidates.iter().filter(is_alike).map(|(_, chance)| chance).sum();
    let weight = (probability / share).min(1.0 - failing).max(listed).max(f64::MIN_POSITIVE);
    let candidates = candidates
        .iter()
        .filter(is_alike)
        .map(|(strand, chance)| (strand.clone(), chance / weight));
    Class { weight, candidates: candidates.collect(), posteriors: Some(rows) }
}

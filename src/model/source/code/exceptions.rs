//! Holding a code against strands, and giving up the checks that they refute.
//!
//! A wrong strand breaks a code in a way of its own. Strands that break it alike are no accident: an
//! index has reached a bit that it had not used, or another file has another number.

use std::collections::BTreeMap;

use super::checks::{Checks, Word};
use super::nullspace::{Evidence, Witness};
use super::observations::witnesses;
use super::parameters::CODE;
use super::{Code, CodeObservation};
use crate::seq::complement::reverse_complement;

impl Code {
    /// What is left of it after `observations`, as their reads alone have them.
    pub fn borne_out(&self, observations: &[&CodeObservation]) -> Option<Self> {
        let mut counts = [0.0; 2];
        let orient = |payloads: &mut [Vec<u8>], complements| {
            for payload in payloads {
                let Some(is_reversed) = self.way_of(payload) else { continue };
                counts[usize::from(is_reversed)] += 1.0;
                if is_reversed {
                    reverse_complement(payload, complements);
                }
            }
        };
        let strands = observations.iter().map(|seen| (&seen.strand[..], seen.confidence));
        let witnesses = witnesses(strands, self.length(), self.frame, orient);
        let outcomes = || observations.iter().filter_map(|seen| seen.outcome.as_ref());
        let is_doubted = is_excess(
            outcomes().map(|outcome| outcome.breaking()).sum::<f64>() / 2.0,
            outcomes().count(),
        );

        let (mut checks, mut is_turned) = (self.checks.clone(), self.is_turned);
        if is_doubted || is_refuted(&checks, &witnesses) {
            let reversed =
                self.frame.complements.map(|complements| checks.reversed(complements[0]));
            let refitted = [checks]
                .into_iter()
                .chain(reversed)
                .map(|candidate_checks| refitted(&candidate_checks, &witnesses));
            let (way, best) = Vec::from_iter(refitted)
                .into_iter()
                .enumerate()
                .rev()
                .max_by_key(|(_, checks)| checks.rows.len())?;
            (checks, is_turned) = (best, is_turned != (way == 1));
            counts = [1.0, 0.0];
        }
        while let words @ [_, ..] = &exceptions(&checks, &witnesses, self.frame.bits)[..] {
            checks = words.iter().fold(checks, |checks, word| checks.admitting(word));
        }
        if checks == self.checks && self.is_settled() {
            return Some(self.clone());
        }
        let code =
            Self::new(checks, self.frame).filter(|code| !is_refuted(&code.checks, &witnesses))?;
        Some(Self { is_turned, ..code }.with_ways(counts))
    }

    /// Whether some strands have shown which way it runs.
    fn is_settled(&self) -> bool {
        self.ways.get(1).is_none_or(|other| other.share != self.ways[0].share)
    }
}

/// Whether `breakers` of `strands` are too many for a code.
fn is_excess(breakers: f64, strands: usize) -> bool {
    breakers > CODE.most_breakers * strands as f64 + CODE.least_alike_breakers
}

/// Whether too many of the sure `witnesses` break `checks`, or most of those that should pass. The rest may
/// be wrong more often than they seem, since single reads do not show their substitutions.
fn is_refuted(checks: &Checks, witnesses: &[Witness]) -> bool {
    let (mut sure, mut sure_breakers, mut lacking) = (0, 0.0, 0.0);
    for (word, doubt) in witnesses {
        let passes = checks.hold_for(word);
        let is_sure = 1.0 - doubt >= CODE.breaker_confidences[1];
        sure += usize::from(is_sure);
        sure_breakers += f64::from(is_sure && !passes);
        lacking += (1.0 - doubt) / 2.0 - f64::from(passes);
    }
    is_excess(sure_breakers, sure) || lacking > CODE.least_alike_breakers
}

/// The sums of `checks` that hold for `witnesses`, each with the constant that they give it.
fn refitted(checks: &Checks, witnesses: &[Witness]) -> Checks {
    let syndromes =
        Vec::from_iter(witnesses.iter().map(|(word, doubt)| (checks.syndrome(word), *doubt)));
    let none = || Checks::spanning(checks.rows.len(), []);
    checks.combined(&Evidence::new(&syndromes, checks.rows.len()).checks().unwrap_or_else(none))
}

/// Some `witnesses` that break `checks` alike, more often than errors would. A symbol has `bits` bits.
fn exceptions<'a>(checks: &Checks, witnesses: &'a [Witness], bits: usize) -> Vec<&'a Word> {
    let is_sum = |row: &Word| {
        checks.support(row).last().map(|bit| bit / bits) != row.minimum().map(|bit| bit / bits)
    };
    let mut sums = Word::with_capacity(checks.rows.len() + 1);
    sums.extend((0..checks.rows.len()).filter(|&index| is_sum(&checks.rows[index])));
    let confidences = CODE.breaker_confidences;
    for confidence in confidences {
        let sure = || witnesses.iter().filter(|(_, doubt)| 1.0 - doubt >= confidence);
        // By the sums that they break, and if they break none, by a fixed symbol that they do.
        let (mut by_sums, mut by_symbol) =
            (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
        for (word, _) in sure().filter(|(word, _)| !checks.hold_for(word)) {
            let syndrome = checks.syndrome(word);
            match syndrome.is_disjoint(&sums) {
                true => by_symbol.entry(syndrome.minimum()).or_default().push(word),
                false => by_sums.entry(&syndrome & &sums).or_default().push(word),
            }
        }
        let foreseen: f64 = sure().map(|(_, doubt)| doubt).sum();
        // Variants of one strand each break a symbol of their own.
        let variants = Vec::from_iter(by_symbol.values().flatten().copied());
        if variants.len() as f64
            > CODE.least_alike_breakers + foreseen + CODE.unforeseen * sure().count() as f64
        {
            return variants;
        }
        let broken = by_sums.values().map(Vec::len).sum::<usize>();
        let by_chance = CODE.commonest_error.max(0.5_f64.powi(sums.count_ones(..).max(3) as i32));
        let groups = by_sums.into_values().map(|words| (words, by_chance));
        for (words, chance) in
            groups.chain(by_symbol.into_values().map(|words| (words, CODE.commonest_error)))
        {
            let wrong = foreseen.max(broken.saturating_sub(words.len()) as f64);
            if words.len() as f64
                > CODE.least_alike_breakers + CODE.alike_breaker_factor * wrong * chance
            {
                return vec![words[0]];
            }
        }
    }
    Vec::new()
}

//! A cluster's verdict, once its pool's code has had its say.
//!
//! Its strand is a codeword that runs one way or the other, or else it breaks the code, as a header
//! does. Each is weighed by its share of the pool and by the reads, and so is the chance that the
//! search has missed the right codeword.

use super::{Cluster, Doubt, Setting, Support, Verdict};
use crate::decode::parameters::DECODE;
use crate::decode::search::{
    Beam, Candidate, Class, Codewords, Fit, Noise, Paths, Problem, Reads, Solution, Target, Windows,
};
use crate::edits::Aligner;
use crate::error::Result;
use crate::marginals::Marginals;
use crate::pileup::Pileup;
use crate::source::{Code, Outcome, Way, fits};
use crate::trace::Read;

/// All that a strand may be, with weights on one scale.
#[derive(Default)]
struct Hypotheses {
    classes: Vec<Class>,
    /// By way: of its classes, and of those that are not listed.
    ways: [f64; 2],
    /// Of its breaking the code.
    breaking: f64,
    /// The part of the ways in which most of its reads are of one faulty molecule.
    faulty: f64,
    /// What they would add up to, if the code said nothing.
    unit: f64,
}

impl Hypotheses {
    /// Adds the `codewords` of one `way`, with a `prior` on their weights.
    fn add(&mut self, way: usize, prior: f64, Codewords { classes, unlisted }: Codewords) {
        self.ways[way] +=
            prior * (unlisted + classes.iter().map(|class| class.weight).sum::<f64>());
        self.classes.extend(
            classes.into_iter().map(|class| Class { weight: prior * class.weight, ..class }),
        );
    }

    /// Adds the codewords of `paths`, which are the strand's with this `prior`.
    fn search(&mut self, problem: Problem, paths: &Paths, code: &Code, prior: f64) -> Result<()> {
        let is_searched = |(_, way): &(usize, &Way)| way.share >= DECODE.least_searched_way;
        for (index, Way { parity, share }) in code.ways.iter().enumerate().filter(is_searched) {
            let prior = prior * paths.length_probability() * share
                / problem.source.probability_of(&parity.allowed);
            self.add(index, prior, problem.codewords(paths, parity, self.total() / prior)?);
        }
        Ok(())
    }

    fn best(&self) -> Option<&Class> {
        self.classes.iter().max_by(|a, b| a.weight.total_cmp(&b.weight))
    }

    fn total(&self) -> f64 {
        self.ways[0] + self.ways[1] + self.breaking
    }
}

impl Cluster {
    /// The `plain` verdict of its reads, under the code of the `setting` if that has one.
    pub(super) fn under_code(&self, mut plain: Verdict, setting: Setting) -> Result<Verdict> {
        let (strand, probability) = (plain.solution.strand(), plain.solution.probability());
        let confidence = plain.judge(probability).0 * probability;
        (plain.sighting.strand, plain.sighting.confidence) = (strand.to_vec(), confidence);
        let is_given = self.target.knows_length && setting.other_lengths.is_none();
        let is_near = |code: &&Code| {
            code.length().abs_diff(strand.len()) <= if is_given { 0 } else { code.length().isqrt() }
        };
        let Some(code) = setting.code.filter(is_near) else { return Ok(plain) };

        let hypotheses = match passing(&plain, code, setting) {
            Some(hypotheses) => hypotheses,
            None => self.searched(&plain, code, setting)?,
        };
        let mut verdict = weighed(plain, &hypotheses, setting);
        let (strand, found) = (verdict.solution.strand().to_vec(), verdict.solution.probability());
        let is_mended = strand != verdict.sighting.strand;
        if is_mended {
            verdict.solution.fit = self.fit(&strand, setting);
        }
        verdict.support = Support {
            factor: hypotheses.total() / hypotheses.unit,
            unseen: code.ways[0].parity.uncovered,
        };
        verdict.sighting.outcome = Some(Outcome {
            strand,
            confidence: verdict.judge(found).0 * found,
            ways: hypotheses.ways.map(|weight| weight / hypotheses.total()),
            faulty: hypotheses.faulty / hypotheses.total(),
        });
        Ok(verdict)
    }

    /// By searches that carry the syndrome. A weight is a probability among the strands of all lengths.
    fn searched(&self, plain: &Verdict, code: &Code, setting: Setting) -> Result<Hypotheses> {
        let (best, length) = (plain.solution.strand(), code.length());
        let (shared, edits) =
            (plain.shared_odds(), (length * (setting.source.symbols() - 1)) as f64);
        let problem = Problem {
            target: Target { length, knows_length: true, ..self.target },
            faults: Some(
                [shared, shared + DECODE.faulty_molecules].map(|odds| (odds / edits) as f32),
            ),
            ..self.problem(setting)
        };
        // Where all the reads agree, whatever the length has forced on the answer is a mere guess.
        let own = self.pileup();
        let redrafted = (!own.votes.is_empty()).then(|| own.on_another(best)).flatten();
        let Some(paths) = widest_paths(problem, redrafted.as_ref().unwrap_or(&own))? else {
            return Ok(Hypotheses { breaking: 1.0, unit: 1.0, ..Hypotheses::default() });
        };

        // A strand that breaks the code may have the length that its reads show.
        let has_length = paths.length_probability();
        let (as_read, chance, breaking) =
            match best.len() != length || plain.doubts.iter().any(Doubt::is_of_length) {
                true => (&own.draft[..], DECODE.odd_breakers, has_length + DECODE.odd_breakers),
                false => (best, has_length * plain.solution.probability(), has_length),
            };
        let mut hypotheses = Hypotheses {
            breaking: code.breakers * breaking,
            unit: breaking,
            ..Hypotheses::default()
        };
        hypotheses.ways[0] += DECODE.beyond_lattice * (has_length - chance).max(0.0);
        hypotheses.search(problem, &paths, code, 1.0)?;

        // A pore's read has too many errors for a code to mend.
        let may_be_faulty =
            self.reads.len() > 1 && setting.channel.rates().total() < DECODE.noisiest_molecule;
        for molecule in
            self.molecules(&own.draft, length).iter().filter(|_| may_be_faulty && code.faulty > 0.0)
        {
            if hypotheses.best().is_some_and(|class| class.weight > hypotheses.total() / 2.0) {
                break;
            }
            let (before, pileup) = (
                hypotheses.total(),
                Pileup::polished(vec![molecule], None, &mut Aligner::default()),
            );
            if let Some(paths) = widest_paths(problem, &pileup)? {
                hypotheses.search(problem, &paths, code, code.faulty)?;
                hypotheses.faulty += hypotheses.total() - before;
            }
        }

        // It may also be all but a codeword, which is far likelier than its having any one syndrome.
        if let Some(class) = hypotheses.best() {
            let parity = &code.ways[0].parity;
            let distance = Aligner::default()
                .distance(&class.candidates[0].0, as_read, length)
                .unwrap_or(length);
            let nearness =
                f64::from(distance > 0) * (DECODE.near_codewords / edits).powi(distance as i32);
            hypotheses.breaking += nearness * chance * parity.rarity()
                / setting.source.probability_of(&parity.allowed);
        }
        Ok(hypotheses)
    }

    /// What may be the one molecule that tells of its strand of `length`: its `draft`, or a read that is outvoted.
    fn molecules(&self, draft: &[u8], length: usize) -> Vec<Read> {
        let mut others = Vec::from_iter(self.reads.iter().filter(|read| read.codes != draft));
        others.dedup_by_key(|read| &read.codes);
        others.sort_by_key(|read| read.len().abs_diff(length));
        let all = [Read::new(draft.to_vec())].into_iter().chain(others.into_iter().cloned());
        all.filter(|read| read.len().abs_diff(length) <= DECODE.tried_molecules.1)
            .take(DECODE.tried_molecules.0)
            .collect()
    }

    /// How its reads fit `strand`.
    fn fit(&self, strand: &[u8], setting: Setting) -> Fit {
        let pileup = Pileup::within(
            usize::MAX,
            strand.to_vec(),
            self.reads.iter().collect(),
            &mut Aligner::default(),
        );
        Reads::of(&pileup).fit(&Noise::of(setting.channel, &pileup))
    }
}

/// The paths of `pileup`, with every edit that a code might call for.
fn widest_paths<'a>(problem: Problem<'a>, pileup: &Pileup) -> Result<Option<Paths<'a>>> {
    let has_length = |paths: &Paths| paths.length_probability() > f64::MIN_POSITIVE.sqrt();
    let windows = Windows::of(Problem { listed: None, ..problem }, pileup, None)?;
    if let Some(paths) = windows.map(|windows| windows.paths).filter(has_length) {
        return Ok(Some(paths));
    }
    let best = Vec::from_iter(
        pileup.reads.iter().take(DECODE.most_reads[problem.effort]).map(|&read| read.clone()),
    );
    let listed = Some(DECODE.kept_codewords);
    Ok(Beam::new(Problem { listed, ..problem }, &best).explore()?.filter(has_length))
}

/// Those of a `plain` verdict that passes the code, if no other codeword is likely to rival it.
fn passing(plain: &Verdict, code: &Code, setting: Setting) -> Option<Hypotheses> {
    let Solution { candidates, posteriors, .. } = &plain.solution;
    let strand = plain.solution.strand();
    let (index, way) = code.ways.iter().enumerate().find(|(_, way)| way.parity.passes(strand))?;
    // Shifting a codeword often gives another, so a guess at where the length is to be mended proves little.
    let alike = way.parity.alike(strand);
    let is_rival = |(other, _): &Candidate| !fits(&alike, other) && way.parity.passes(other);
    if way.parity.checks() > 0
        && (candidates[0].1 < DECODE.least_unsearched || candidates.iter().any(is_rival))
    {
        return None;
    }
    let shared = plain.shared_odds();
    let mut class = own_class(candidates, posteriors, &alike);
    // An error of all the reads is unseen only where no check covers it.
    // A single read's doubt is spread evenly. Far more than that is of shifts, which its posteriors overstate.
    if plain.solution.fit.reads_used == 1
        && class.candidates[0].1 < DECODE.even_doubt * candidates[0].1.powf(way.parity.uncovered)
    {
        return None;
    }
    let unseen = shared * way.parity.uncovered;
    class.candidates.iter_mut().for_each(|(_, chance)| *chance /= 1.0 + unseen);

    let rivals = f64::from(way.parity.checks() > 0) * ((1.0 - class.weight).max(0.0) + shared);
    class.weight *= way.parity.rarity();
    if rivals > DECODE.codeword_settled.0 * class.weight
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
    for ((row, alike), &own) in rows.chunks_mut(symbols).zip(alike).zip(strand) {
        (0..symbols).filter(|symbol| alike >> symbol & 1 == 0).for_each(|symbol| row[symbol] = 0.0);
        row[usize::from(own)] = row[usize::from(own)].max(f64::MIN_POSITIVE);
        let total: f64 = row.iter().sum();
        share *= row[usize::from(own)] / total;
        row.iter_mut().for_each(|chance| *chance /= total);
    }
    // The rest of the class is no likelier than its symbols are, nor than all that is not known to fail.
    let is_alike = |(other, _): &&Candidate| other.len() == strand.len() && fits(alike, other);
    let failing: f64 =
        candidates.iter().filter(|own| !is_alike(own)).map(|(_, chance)| chance).sum();
    let listed: f64 = candidates.iter().filter(is_alike).map(|(_, chance)| chance).sum();
    let weight = (probability / share).min(1.0 - failing).max(listed).max(f64::MIN_POSITIVE);
    let candidates = candidates
        .iter()
        .filter(is_alike)
        .map(|(strand, chance)| (strand.clone(), chance / weight));
    Class { weight, candidates: candidates.collect(), posteriors: Some(rows) }
}

/// The `plain` verdict with the probabilities that these `hypotheses` give.
fn weighed(mut plain: Verdict, hypotheses: &Hypotheses, setting: Setting) -> Verdict {
    let Solution { mut candidates, posteriors, fit } = plain.solution;
    let (total, symbols, as_read) =
        (hypotheses.total(), posteriors.symbols(), candidates[0].0.clone());
    // The doubts of the reads' own answer are doubts of that alone, since the search has weighed them.
    let is_weighed = |doubt: &Doubt| doubt.shared_odds() > 0.0 || doubt.is_of_length();
    let (weighed, kept): (Vec<Doubt>, Vec<Doubt>) =
        plain.doubts.iter().copied().partition(is_weighed);
    let (factor, _) = super::confidence::judge(1.0, &weighed);
    candidates.iter_mut().for_each(|(_, chance)| *chance *= factor * hypotheses.breaking / total);
    let mut codewords = Vec::new();
    for Class { weight, candidates, .. } in &hypotheses.classes {
        codewords.extend(
            candidates.iter().map(|(strand, chance)| (strand.clone(), chance * weight / total)),
        );
    }
    candidates.extend(codewords);
    candidates.sort_by(|a, b| a.0.cmp(&b.0));
    candidates.dedup_by(|next, kept| {
        next.0 == kept.0 && {
            kept.1 = (kept.1 + next.1).min(1.0);
            true
        }
    });
    candidates.sort_by(|a, b| b.1.total_cmp(&a.1).then((b.0 == as_read).cmp(&(a.0 == as_read))));
    candidates.truncate(setting.listed.unwrap_or(1).max(DECODE.kept_codewords));

    let length = candidates[0].0.len();
    let listed: f64 = hypotheses.classes.iter().map(|class| class.weight).sum();
    let rest = if length == as_read.len() { (total - listed).max(0.0) / total } else { 0.0 };
    let mut rows = Vec::from_iter(posteriors.as_slice().iter().map(|chance| rest * chance));
    rows.resize(length * symbols, 0.0);
    for Class { weight, candidates, posteriors } in
        hypotheses.classes.iter().filter(|own| own.candidates[0].0.len() == length)
    {
        match posteriors {
            Some(own) => {
                rows.iter_mut().zip(own).for_each(|(sum, chance)| *sum += chance * weight / total)
            }
            None => rows
                .chunks_mut(symbols)
                .zip(&candidates[0].0)
                .for_each(|(row, &own)| row[usize::from(own)] += weight / total),
        }
    }
    let is_codeword = hypotheses
        .classes
        .iter()
        .any(|class| class.candidates.iter().any(|own| own.0 == candidates[0].0));
    if is_codeword {
        plain.doubts = kept;
    } else {
        let unit = factor.max(f64::MIN_POSITIVE).recip();
        candidates.iter_mut().for_each(|(_, chance)| *chance = (*chance * unit).min(1.0));
    }
    Verdict {
        solution: Solution { candidates, posteriors: Marginals::normalised(rows, symbols), fit },
        ..plain
    }
}

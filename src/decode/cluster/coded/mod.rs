//! A cluster's verdict, once its pool's code has had its say.
//!
//! Its strand is a codeword that runs one way or the other, or else it breaks the code, as a header
//! does. Each is weighed by its share of the pool and by the reads, and so is the chance that the
//! search has missed the right codeword. Those `hypotheses` come from a search, unless the reads' own
//! answer is `passing`.

mod hypotheses;
mod passing;

use super::{Cluster, Doubt, Setting, Support, Verdict};
use crate::decode::parameters::DECODE;
use crate::decode::search::{Beam, Fit, Noise, Paths, Problem, Reads, Target, Windows};
use crate::error::Result;
use crate::model::source::{Code, Outcome, Way};
use crate::seq::edits::Aligner;
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;
use hypotheses::{Hypotheses, weighed};
use passing::passing;

impl Cluster {
    /// The `plain` verdict of its reads, under the code of the `setting` if that has one.
    pub(super) fn under_code(&self, mut plain: Verdict, setting: Setting) -> Result<Verdict> {
        let (strand, confidence) = (plain.solution.strand(), plain.confidence());
        (plain.observation.strand, plain.observation.confidence) = (strand.to_vec(), confidence);
        let is_given = self.target.knows_length && setting.other_lengths.is_none();
        let is_near = |code: &&Code| {
            code.length().abs_diff(strand.len()) <= if is_given { 0 } else { code.length().isqrt() }
        };
        let Some(code) = setting.code.filter(is_near) else { return Ok(plain) };

        // Fixed symbols alone rule out too few of the rivals of an answer that has them to be worth a search.
        let is_met = |way: &Way| way.parity.checks() == 0 && way.parity.passes(strand);
        // A habit of the data never changes what clear reads show.
        let passed = || code.ways.iter().position(|way| way.parity.passes(strand));
        let stands =
            confidence >= DECODE.clear_of_habits && code.may_be_habit && passed().is_none();
        if stands || code.ways.iter().any(is_met) {
            let ways = [0, 1].map(|way| f64::from(Some(way) == passed()));
            plain.observation.outcome =
                Some(Outcome { strand: strand.to_vec(), confidence, ways, faulty: 0.0 });
            return Ok(plain);
        }
        let hypotheses = match passing(&plain, code, setting) {
            Some(hypotheses) => hypotheses,
            None => self.searched(&plain, code, setting)?,
        };
        let mut verdict = weighed(plain, &hypotheses, setting);
        let strand = verdict.solution.strand().to_vec();
        let is_mended = strand != verdict.observation.strand;
        if is_mended {
            verdict.solution.fit = self.fit(&strand, setting);
        }
        verdict.support = Support {
            factor: hypotheses.total() / hypotheses.unit,
            unseen: code.ways[0].parity.uncovered,
        };
        verdict.observation.outcome = Some(Outcome {
            strand,
            confidence: verdict.confidence(),
            ways: hypotheses.ways.map(|weight| weight / hypotheses.total()),
            faulty: hypotheses.faulty / hypotheses.total(),
        });
        Ok(verdict)
    }

    /// By searches that carry the syndrome. A weight is a probability among the strands of all lengths.
    fn searched(&self, plain: &Verdict, code: &Code, setting: Setting) -> Result<Hypotheses> {
        let (best, length) = (plain.solution.strand(), code.length());
        let edits = (length * (setting.source.symbols() - 1)) as f64;
        // The length control takes every odd draft for a fault, but as many as break the code may be designs.
        let by_pore = Doubt::of_sequencing(setting.channel, self.reads.len(), best.len());
        let shared = (plain.shared_odds() - code.breakers).max(by_pore.shared_odds());
        let problem = Problem {
            target: Target { length, knows_length: true, ..self.target },
            faults: Some(
                [shared, shared + DECODE.faulty_molecules].map(|odds| (odds / edits) as f32),
            ),
            ..self.problem(setting)
        };
        // Where all the reads agree, whatever the length has forced on the answer is a mere guess.
        let on_draft = self.pileup();
        let redrafted = (!on_draft.votes.is_empty()).then(|| on_draft.on_another(best)).flatten();
        let Some(paths) = widest_paths(problem, redrafted.as_ref().unwrap_or(&on_draft))? else {
            return Ok(Hypotheses { breaking: 1.0, unit: 1.0, ..Hypotheses::default() });
        };

        // A strand that breaks the code may have the length that its reads show.
        let has_length = paths.length_probability();
        let (as_read, chance, breaking) = match best.len() != length
            || plain.doubts.iter().any(Doubt::is_of_length)
        {
            true => (&on_draft.draft[..], DECODE.odd_breakers, has_length + DECODE.odd_breakers),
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
        // A window offers only what its reads show, so an error that they share there is found only so.
        let faulty = if may_be_faulty { code.faulty.max(shared.min(1.0)) } else { 0.0 };
        let molecules =
            if faulty > 0.0 { self.molecules(&on_draft.draft, length) } else { Vec::new() };
        for molecule in &molecules {
            if hypotheses.best().is_some_and(|class| class.weight > hypotheses.total() / 2.0) {
                break;
            }
            let (before, pileup) = (
                hypotheses.total(),
                Pileup::polished(vec![molecule], None, &mut Aligner::default()),
            );
            if let Some(paths) = widest_paths(problem, &pileup)? {
                hypotheses.search(problem, &paths, code, faulty)?;
                hypotheses.faulty += hypotheses.total() - before;
            }
        }

        // It may also be all but a codeword, which is far likelier than its having any one syndrome.
        if let Some(class) = hypotheses.best() {
            let parity = &code.ways[0].parity;
            let distance = Aligner::default()
                .distance(&class.candidates[0].0, as_read, length)
                .unwrap_or(length);
            let [first, further] = match code.may_be_habit {
                true => [code.breakers / edits, DECODE.further_departure],
                false => [DECODE.near_codewords / edits; 2],
            };
            let nearness = f64::from(distance > 0) * first * further.powi(distance as i32 - 1);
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
        all.filter(|read| read.len().abs_diff(length) <= DECODE.tried_molecule_misfit)
            .take(DECODE.most_tried_molecules)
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

//! Where molecules are few: each substitution, weighed again by all the reads of a cluster.
//!
//! PCR makes substitutions in part of a family, so how many reads have one says more than how many
//! witnesses do.

use super::shared::unanimous_substitution;
use super::{Cluster, Doubt, Setting, Verdict};
use crate::decode::parameters::DECODE;
use crate::decode::search::Solution;
use crate::marginals::Marginals;
use crate::model::molecule::{Molecules, Rival};
use crate::seq::edits::{Aligner, Change, Edit};
use crate::seq::pileup::Pileup;

impl Cluster {
    /// The `verdict` of its witnesses, once all its reads have had their say.
    pub(super) fn weigh_substitutions(&self, mut verdict: Verdict, setting: Setting) -> Verdict {
        let Some(Molecules { outvoting: substitutions, are_few: true, .. }) = setting.molecules
        else {
            return verdict;
        };
        let Solution { mut candidates, posteriors, fit } = verdict.solution;
        let (mut strand, mut probability) = candidates[0].clone();
        let on_strand =
            |reads| Pileup::new(strand.clone(), Vec::from_iter(reads), &mut Aligner::default());
        let [pileup, witnesses] = [self.sequenced(), &self.reads].map(on_strand);
        let families = self.sequenced.as_ref().map(|sequenced| &sequenced.families);
        verdict.molecules = families.map(|families| families.molecules);
        let surplus = families.map_or(0.0, |families| families.surplus);
        let is_raised = surplus > 0.0 && self.reads.iter().any(|read| read.codes == strand);
        if is_raised {
            probability /= probability + (1.0 - probability) * (-surplus).exp();
        }

        let (problem, symbols) = (self.problem(setting), setting.source.symbols());
        let (mut rows, mut rivals) = (posteriors.into_vec(), Vec::new());
        for Rival { position, symbol, odds } in substitutions.rivals(&pileup) {
            let (mut rival, answered) = (strand.clone(), strand[position]);
            rival[position] = symbol;
            let odds = odds * (problem.log_prior(&rival) - problem.log_prior(&strand)).exp();
            let [ours, theirs] =
                [answered, symbol].map(|symbol| position * symbols + usize::from(symbol));
            if rows[ours] == 0.0 || !odds.is_finite() {
                continue;
            }
            // The witnesses' doubt is given back. Unless they are tied, it is of a shift, and stays.
            let edit = Edit { position: position as u32, change: Change::Substitute(symbol) };
            let is_tied = 2 * witnesses.votes_for(edit) >= witnesses.voters();
            let doubt = if is_tied && !is_raised { rows[theirs].min(rows[ours]) } else { 0.0 };
            let both = rows[ours] + doubt;
            probability *= both / rows[ours] * odds.max(1.0) / (1.0 + odds);
            rows[theirs] += both * odds / (1.0 + odds) - doubt;
            rows[ours] = both / (1.0 + odds);
            strand[position] = if odds > 1.0 { symbol } else { answered };
            rivals.push((
                position,
                if odds > 1.0 { answered } else { symbol },
                odds.min(odds.recip()),
            ));
        }

        if DECODE.weighs_shifts {
            probability = probability.min(1.0 / (1.0 + substitutions.shifts(&pileup)));
        }
        let mut listed = vec![(strand.clone(), probability)];
        for (position, symbol, odds) in rivals.into_iter().filter(|_| setting.listed.is_some()) {
            let mut rival = strand.clone();
            rival[position] = symbol;
            listed.push((rival, probability * odds));
        }
        // The other candidates share what is left.
        candidates.retain(|(strand, _)| listed.iter().all(|(other, _)| other != strand));
        let sum = |list: &[(Vec<u8>, f64)]| list.iter().map(|(_, chance)| chance).sum::<f64>();
        let factor = ((1.0 - sum(&listed)).max(0.0) / sum(&candidates)).min(1.0);
        listed.extend(
            candidates
                .into_iter()
                .map(|(strand, chance)| (strand, (chance * factor).min(probability))),
        );
        listed.sort_by(|a, b| b.1.total_cmp(&a.1));
        verdict.solution =
            Solution { candidates: listed, posteriors: Marginals::normalised(rows, symbols), fit };
        // A single witness is doubted for this by the channel.
        verdict.with((self.reads.len() > 1).then(|| {
            Doubt::SharedError(unanimous_substitution(substitutions, &pileup, setting.source))
        }))
    }
}

//! What all the reads of a cluster still have to say, once its witnesses have given a verdict.

use super::Cluster;
use super::solve::Setting;
use super::verdict::Verdict;
use crate::edits::{Aligner, Change, Edit};
use crate::marginals::Marginals;
use crate::molecule::Rival;
use crate::pileup::Pileup;

impl Cluster {
    /// Where molecules are few, weighs each substitution again by all the reads.
    pub(super) fn review(&self, verdict: &mut Verdict, setting: Setting) {
        let Some(substitutions) = setting.molecules.and_then(|molecules| molecules.substitutions)
        else {
            return;
        };
        verdict.molecules = self.sequenced.as_ref().map(|sequenced| sequenced.families.molecules);
        let on_strand = |reads| {
            Pileup::new(verdict.strand.clone(), Vec::from_iter(reads), &mut Aligner::default())
        };
        let [pileup, witnesses] = [self.sequenced(), &self.reads].map(on_strand);
        let surplus = self.sequenced.as_ref().map_or(0.0, |sequenced| sequenced.families.surplus);
        let is_raised = surplus > 0.0
            && verdict.objection.is_none()
            && self.reads.iter().any(|read| read.codes == verdict.strand);
        if is_raised {
            let doubt = (1.0 - verdict.confidence) * (-surplus).exp();
            verdict.recalibrate(verdict.confidence / (verdict.confidence + doubt));
        }
        let symbols = setting.channel.alphabet().size();
        let mut rows =
            std::mem::replace(&mut verdict.posteriors, Marginals::uniform(0, symbols)).into_vec();
        let mut rivals = Vec::new();
        for Rival { position, symbol, odds } in substitutions.rivals(&pileup) {
            let (mut rival, own) = (verdict.strand.clone(), verdict.strand[position]);
            rival[position] = symbol;
            let odds =
                odds * (setting.log_prior(&rival) - setting.log_prior(&verdict.strand)).exp();
            let [ours, theirs] =
                [own, symbol].map(|symbol| position * symbols + usize::from(symbol));
            if rows[ours] == 0.0 || !odds.is_finite() {
                continue;
            }
            // The witnesses' doubt is given back. Unless they are tied, it is of a shift, and stays.
            let edit = Edit { position: position as u32, change: Change::Substitute(symbol) };
            let is_tied = 2 * witnesses.votes_for(edit) >= witnesses.voters();
            let doubt = if is_tied && !is_raised { rows[theirs].min(rows[ours]) } else { 0.0 };
            let both = rows[ours] + doubt;
            verdict.confidence *= both / rows[ours] * odds.max(1.0) / (1.0 + odds);
            rows[theirs] += both * odds / (1.0 + odds) - doubt;
            rows[ours] = both / (1.0 + odds);
            verdict.strand[position] = if odds > 1.0 { symbol } else { own };
            rivals.push((position, if odds > 1.0 { own } else { symbol }, odds.min(odds.recip())));
        }
        verdict.posteriors = Marginals::normalised(rows, symbols);
        verdict.confidence = verdict.confidence.min(1.0);
        verdict.relist(&rivals);
        let most = 1.0 / (1.0 + substitutions.shifts(&pileup));
        verdict.discount((most / verdict.confidence).min(1.0));
        // A lone witness is doubted for this by the channel.
        if self.reads.len() > 1 {
            verdict.discount(1.0 / (1.0 + substitutions.unanimous(&pileup)));
        }
    }
}

impl Verdict {
    /// Makes the candidates fit the strand and its confidence, and its `rivals`: each a position, a
    /// symbol there, and its odds.
    fn relist(&mut self, rivals: &[(usize, u8, f64)]) {
        let rival = |&(position, symbol, odds): &(usize, u8, f64)| {
            let mut strand = self.strand.clone();
            strand[position] = symbol;
            (strand, self.confidence * odds)
        };
        if self.candidates.is_empty() {
            return;
        }
        let mut listed = vec![(self.strand.clone(), self.confidence)];
        listed.extend(rivals.iter().map(rival));
        self.candidates.retain(|(strand, _)| listed.iter().all(|(other, _)| other != strand));
        let sum = |list: &[(Vec<u8>, f64)]| list.iter().map(|(_, chance)| chance).sum::<f64>();
        let factor = ((1.0 - sum(&listed)).max(0.0) / sum(&self.candidates)).min(1.0);
        let scaled = |(strand, chance): (_, f64)| (strand, (chance * factor).min(self.confidence));
        listed.extend(self.candidates.drain(..).map(scaled));
        listed.sort_by(|a, b| b.1.total_cmp(&a.1));
        self.candidates = listed;
    }
}

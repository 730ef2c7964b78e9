//! The doubts that most of a cluster's reads share an error, as the pool's drafts have shown them.

use super::{Cluster, Doubt, Setting};
use crate::decode::parameters::DECODE;
use crate::decode::search::Paths;
use crate::model::molecule::{Draft, ErrorKind, Outvoting};
use crate::model::source::Source;
use crate::seq::edits::{Change, Edit};
use crate::seq::pileup::Pileup;

/// The ways in which a cluster's reads may come of a strand of the known length, on the scale of a probability.
#[derive(Clone, Copy)]
pub(super) struct LengthOdds {
    /// By the channel's independent errors.
    pub by_channel: f64,
    /// Most of the reads share an indel, at the site where that is likeliest.
    pub mended: f64,
    /// They share one at another site, or all do. The answer is then wrong.
    pub elsewhere: f64,
}

impl LengthOdds {
    /// The odds against the strand that the search gives.
    pub fn against_answer(self) -> f64 {
        self.elsewhere / (self.by_channel + self.mended).max(f64::MIN_POSITIVE)
    }
}

impl Cluster {
    /// How often its reads outvote the truth, if the pool has shown that. Witnesses are separate molecules, and
    /// a single read's errors are all the channel's.
    fn outvoting<'a>(&self, setting: Setting<'a>) -> Option<&'a Outvoting> {
        let molecules = setting.molecules.filter(|molecules| molecules.is_tested)?;
        (self.sequenced.is_none() && self.reads.len() > 1).then_some(&molecules.outvoting)
    }

    /// The odds of other lengths, among the strands on the `paths` of `pileup`.
    pub(super) fn length_odds(
        &self,
        pileup: &Pileup,
        paths: &Paths,
        setting: Setting,
    ) -> LengthOdds {
        let by_channel = paths.length_probability();
        let known = self.outvoting(setting).zip(self.target.known_length());
        let Some((outvoting, length)) = known.filter(|_| 1.0 - by_channel > DECODE.slightest_odds)
        else {
            return LengthOdds { by_channel, mended: 0.0, elsewhere: 0.0 };
        };
        let mut draft = Draft::of(pileup, length);
        draft.lengths = paths.lengths_around();
        let mut mends = Vec::from_iter(outvoting.mends(&draft));
        mends.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mended = mends.first().map_or(0.0, |&(_, odds)| odds);
        // Where only a shared indel gives the length, the odd molecule or design is as good a reason.
        let is_odd =
            by_channel < DECODE.contradicted_length && DECODE.contradicted_length <= mended;
        // The answer takes a site for each symbol that the draft lacks.
        let others = mends.iter().skip(length.abs_diff(pileup.draft.len()));
        let others: f64 = others
            .filter(|(class, _)| !outvoting.is_sequencers(*class))
            .map(|(_, odds)| odds)
            .sum();
        let unanimous =
            outvoting.unanimous(ErrorKind::Indel, pileup) * outvoting.lengths_given_fault(&draft);
        LengthOdds {
            by_channel,
            mended,
            elsewhere: others + unanimous + f64::from(is_odd) * DECODE.faulty_molecules,
        }
    }

    /// The doubt that most of the reads of `pileup` share an indel, where no length would show that.
    pub(super) fn indel_doubt(&self, pileup: &Pileup, setting: Setting) -> Option<Doubt> {
        let outvoting = self
            .outvoting(setting)
            .filter(|_| !self.target.knows_length && setting.other_lengths.is_none())?;
        Some(Doubt::SharedError(outvoting.indel_odds(pileup)))
    }

    /// The doubt that most of the reads of `pileup` share an error, which the answer's `strand` then has. The odds
    /// of an indel are `by_length`. A pore's hot sites make errors of both kinds, so they are a floor for the two.
    pub(super) fn shared_doubt(
        &self,
        pileup: &Pileup,
        strand: &[u8],
        by_length: f64,
        setting: Setting,
    ) -> Doubt {
        let by_pore = Doubt::of_sequencing(setting.channel, self.reads.len(), strand.len());
        // In a pair, the length's doubt is mostly of ties, which that floor does not cover.
        let (tied, outvoted) =
            if self.reads.len() > 2 { (0.0, by_length) } else { (by_length, 0.0) };
        let by_drafts = (1.0 + outvoted) * (1.0 + self.substitution_odds(pileup, strand, setting));
        Doubt::SharedError((1.0 + tied) * by_drafts.max(1.0 + by_pore.shared_odds()) - 1.0)
    }

    /// The odds of a shared substitution. Where molecules are few, `substitutions` weighs that.
    fn substitution_odds(&self, pileup: &Pileup, strand: &[u8], setting: Setting) -> f64 {
        let are_few = setting.molecules.is_some_and(|molecules| molecules.are_few);
        let Some(outvoting) =
            self.outvoting(setting).filter(|_| !are_few && pileup.draft == strand)
        else {
            return 0.0;
        };
        let substituted =
            setting.channel.rates().substitution / (setting.source.symbols() - 1) as f64;
        let each = substituted.powf(self.problem(setting).exponent(self.reads.len()));
        let outvoted =
            outvoting.outvoted(pileup, each, |edit| setting.source.log_ratio(strand, edit).exp());
        let unanimous = unanimous_substitution(outvoting, pileup, setting.source);
        (1.0 + outvoted) * (1.0 + unanimous) - 1.0
    }
}

/// The odds that all the reads of `pileup` share a substitution in its draft, by the patterns of the `source` too.
pub(super) fn unanimous_substitution(
    outvoting: &Outvoting,
    pileup: &Pileup,
    source: &Source,
) -> f64 {
    let (odds, draft) = (outvoting.unanimous(ErrorKind::Substitution, pileup), &pileup.draft);
    if !source.is_strong() || draft.is_empty() || odds < DECODE.slightest_odds {
        return odds;
    }
    let symbols = source.symbols() as u8;
    let allowed = (0..).zip(draft).flat_map(|(position, &drafted)| {
        let edit = move |other| Edit { position, change: Change::Substitute(other) };
        (0..symbols)
            .filter(move |&other| other != drafted)
            .map(move |other| source.log_ratio(draft, edit(other)).exp().min(DECODE.surest_pattern))
    });
    odds * allowed.sum::<f64>() / (draft.len() * usize::from(symbols - 1)) as f64
}

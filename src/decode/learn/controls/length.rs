//! The drafts' lengths, against the designed one. They show how often an error wins the vote.

use crate::decode::cluster::{Cluster, Setting};
use crate::decode::controls::Kind;
use crate::decode::decoder::Decoder;
use crate::decode::parameters::DECODE;
use crate::error::Result;
use crate::exec::batch;
use crate::layout::KnownBases;
use crate::model::molecule::Draft;
use crate::model::source::commonest_length;

impl Decoder {
    /// Corrects what its molecules foretell by the drafts of `clusters`, which may have had `primers`.
    pub(in crate::decode::learn) fn try_lengths(
        &mut self,
        clusters: &[Cluster],
        primers: Option<&KnownBases>,
    ) -> Result<()> {
        let is_clean = self.model.channel.rates().total() < DECODE.noisiest_molecule;
        // Noisy reads dissent from any draft, so they cannot tell a fault from a design of another length.
        let Some(molecules) =
            self.model.molecules.as_ref().filter(|_| is_clean || self.model.length.is_some())
        else {
            return Ok(());
        };
        let several = clusters
            .iter()
            .filter(|cluster| cluster.sequenced().len() > 1 && !cluster.target.is_strict);
        let several = Vec::from_iter(
            several.take(DECODE.length_trials).map(|cluster| cluster.with_all_reads()),
        );
        let length = match self.model.length {
            Some(length) => length,
            None => {
                let drafts = batch::map(&several, |_, cluster| Ok(cluster.draft()))?;
                commonest_length(drafts.iter().map(Vec::as_slice)).unwrap_or(0)
            }
        };
        // Clean reads share only their molecules' errors, which the channel's dependence would take for its own.
        let channel = if is_clean {
            self.model.channel.with_dependence(0.0)
        } else {
            self.model.channel.clone()
        };
        let setting = Setting { channel: &channel, ..self.setting() };
        let mut drafts = batch::map(&several, |_, cluster| cluster.draft_against(length, setting))?;
        drafts.retain(Draft::has_several);
        let (molecules, control) = molecules.tested(
            &drafts,
            self.model.length.is_some(),
            primers.map(|primers| primers.shared_errors(length.max(1))).unwrap_or_default(),
        );
        self.model.molecules = Some(molecules);
        let (trials, outvoted) = (drafts.len(), control.outvoted.round() as usize);
        let foretold = (trials as f64 - control.foretold).max(0.0);
        self.model.controls.record_counts(
            Kind::Length,
            trials,
            foretold,
            trials.saturating_sub(outvoted),
        );
        Ok(())
    }
}

//! A cluster of a file whose subpools have a tag. The tag is decoded with the strand.
//!
//! A fast search under the whole file's source says which values the reads allow. The cluster is then decoded under the
//! patterns and the code of each likely part, and the parts are weighed by the tag and by what their codes make of the reads.

use super::{Cluster, Doubt, Setting, Verdict};
use crate::decode::effort::Effort;
use crate::decode::parameters::DECODE;
use crate::error::Result;
use crate::model::source::{PartId, Tag};

impl Cluster {
    /// The best strand of any part of a `tag`. The `setting` is the whole file's.
    pub(super) fn decode_tagged(
        &self,
        tag: &Tag,
        setting: Setting,
        are_pure: bool,
    ) -> Result<Verdict> {
        let whole = Setting { tag: None, ..setting };
        let first =
            self.decode(Setting { code: None, listed: None, effort: Effort::Fast, ..whole }, true)?;
        let misread = setting.channel.rates().substitution / (whole.source.symbols() - 1) as f64;
        let unoffered = misread.powf(self.reads.len() as f64).max(DECODE.unshown_tag_base);
        let mut weights = tag.weights(&first.solution.posteriors, whole.source, unoffered);
        weights.sort_by(|a, b| b.1.total_cmp(&a.1));

        // A part that is not tried keeps its weight, since a code's support is 1 on average. A strand that
        // breaks its part's code may be of any other.
        let (mut verdicts, mut tried, mut untried) = (Vec::new(), 0.0, 0.0);
        for (part, weight) in weights {
            let is_held = |(_, verdict): &(f64, Verdict)| verdict.support.factor > 0.5;
            let is_negligible =
                weight < DECODE.least_tried_part * tried && verdicts.iter().any(is_held);
            if is_negligible || verdicts.len() == DECODE.most_tried_parts {
                untried += weight;
                continue;
            }
            let source = part.map_or(whole.source, |part| &tag.parts[part].source);
            let code = whole.source.code(PartId { file: tag.file, part });
            let verdict = self.decode(Setting { source, code, ..whole }, are_pure)?;
            let weight = (weight * verdict.support.factor).max(f64::MIN_POSITIVE);
            tried += weight;
            verdicts.push((weight, verdict));
        }
        let chance = |(weight, verdict): &(f64, Verdict)| weight * verdict.confidence();
        verdicts.sort_by(|a, b| chance(b).total_cmp(&chance(a)));
        let strand = verdicts[0].1.solution.strand();
        let agreeing = verdicts.iter().filter(|(_, other)| other.solution.strand() == strand);
        let share = agreeing.map(|(weight, _)| weight).sum::<f64>() / (tried + untried);
        Ok(verdicts.swap_remove(0).1.with([Doubt::Premise(share)]))
    }
}

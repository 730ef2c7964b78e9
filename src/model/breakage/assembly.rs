//! Joining pieces that overlap.
//!
//! The longest piece starts a contig, which takes in all that lie inside it, and grows by the piece that overlaps it best. Two
//! pieces overlap only if they agree until one of them ends. So strands that share a stretch, and differ beside it, stay apart.

use super::Breakage;
use super::parameters::BREAKAGE;
use super::variants::Variants;
use crate::seq::complement::{COMPLEMENTS, reverse_complemented};
use crate::seq::edits::{Aligner, Change};
use crate::seq::overlap::{Indexed, Overlap};

/// The edits a base between unrelated DNA.
const UNRELATED: f64 = 0.5;

/// Some pieces, and a draft of the stretch that they cover.
pub(crate) struct Contig {
    pub draft: Vec<u8>,
    /// The index of each piece, and whether it runs against the draft.
    pub members: Vec<(usize, bool)>,
}

/// How pieces are told apart.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Care {
    /// Only by a stretch that is unrelated. It gathers the strands that differ in a few bases.
    #[cfg_attr(not(feature = "pool"), expect(dead_code))]
    Rough,
    /// Also by a single base, if several molecules have each variant.
    Strict,
}

impl Breakage {
    /// The nats by which an `overlap` is likelier than chance, unless it is too short or has a stretch that is unrelated.
    pub fn evidence(&self, Overlap { spans, script }: &Overlap) -> Option<f64> {
        let (size, rate) =
            (spans[0].len().min(spans[1].len()), (2.0 * self.noise).min(UNRELATED / 2.0));
        let (for_edit, for_match) =
            ((UNRELATED / rate).ln(), ((1.0 - UNRELATED) / (1.0 - rate)).ln());
        let (mut against, mut last, mut events) = (0.0_f64, None, 0.0);
        for edit in script.iter().filter(|edit| !edit.is_uncalled()) {
            // Synthesis loses several bases at once, so deletions in a row are one event. Either piece may have them.
            let is_next = |(position, change): (u32, Change)| {
                change.growth() * edit.change.growth() > 0 && edit.position <= position + 2
            };
            if !last.is_some_and(is_next) {
                let matches =
                    last.map_or(0, |(position, _)| (edit.position - position).saturating_sub(1));
                against = (against + for_match * f64::from(matches)).max(0.0) + for_edit;
                events += 1.0;
            }
            last = Some((edit.position, edit.change));
            if against > BREAKAGE.conflict {
                return None;
            }
        }
        let evidence = size as f64 * 4_f64.ln() + events * (rate / 4.0).ln();
        (evidence >= (self.least_overlap as f64 - 0.5) * 4_f64.ln()).then_some(evidence)
    }

    /// The overlap of `piece` with `draft` and its evidence, if they may be joined.
    pub fn join(
        &self,
        draft: &Indexed,
        piece: &[u8],
        aligner: &mut Aligner,
    ) -> Option<(Overlap, f64)> {
        let overlap = draft.overlap(piece, aligner)?;
        let growth = piece.len() - overlap.spans[1].len();
        let evidence = self.evidence(&overlap)?;
        (growth == 0 || draft.codes.len() + growth <= self.longest).then_some((overlap, evidence))
    }

    /// The contigs of some `pieces`, which have no overhangs. If it `flips`, they may run either way.
    pub fn contigs(&self, pieces: &[&[u8]], flips: bool, care: Care) -> Vec<Contig> {
        let mut left = Vec::from_iter(0..pieces.len());
        left.sort_by_key(|&index| (pieces[index].len(), pieces[index]));
        let turned = Vec::from_iter(
            pieces.iter().filter(|_| flips).map(|piece| reverse_complemented(piece, COMPLEMENTS)),
        );
        let way =
            |index: usize, is_turned: bool| if is_turned { &turned[index] } else { pieces[index] };
        let ways = [false, true].into_iter().take(1 + usize::from(flips));
        let all =
            left.iter().flat_map(|&index| ways.clone().map(move |is_turned| way(index, is_turned)));
        let may_vary =
            care == Care::Strict && pieces.len() >= 2 * usize::from(BREAKAGE.least_variant);
        let variants = may_vary.then(|| {
            Variants::of(all, self.noise, BREAKAGE.variant_surprise[usize::from(self.has_families)])
        });
        let mut tries = BREAKAGE.most_tries[care as usize] * pieces.len();
        let (mut contigs, mut aligner) = (Vec::new(), Aligner::default());
        while let Some(first) = left.pop() {
            let mut contig =
                Contig { draft: pieces[first].to_vec(), members: vec![(first, false)] };
            while !left.is_empty() && tries > 0 {
                tries = tries.saturating_sub(left.len());
                let (draft, mut best) = (Indexed::new(&contig.draft), None::<(f64, _, Overlap)>);
                left.retain(|&index| {
                    let joins = ways.clone().filter_map(|is_turned| {
                        let piece = way(index, is_turned);
                        let (overlap, evidence) = self.join(&draft, piece, &mut aligner)?;
                        let are_two = variants
                            .as_ref()
                            .is_some_and(|variants| variants.part([draft.codes, piece], &overlap));
                        (!are_two).then_some((evidence, (index, is_turned), overlap))
                    });
                    let Some(join) = joins.max_by(|a, b| a.0.total_cmp(&b.0)) else { return true };
                    let is_inside = join.2.spans[1].len() == pieces[index].len();
                    if is_inside {
                        contig.members.push(join.1);
                    } else if best.as_ref().is_none_or(|best| best.0 <= join.0) {
                        best = Some(join);
                    }
                    !is_inside
                });
                let Some((_, (index, is_turned), Overlap { spans: [_, span], .. })) = best else {
                    break;
                };
                let piece = way(index, is_turned);
                contig.draft = [&piece[..span.start], &contig.draft, &piece[span.end..]].concat();
                contig.members.push((index, is_turned));
                left.retain(|&other| other != index);
            }
            contigs.push(contig);
        }
        contigs
    }
}

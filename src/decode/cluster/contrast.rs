//! The test of two sets of reads: one strand, or two?
//!
//! Where their drafts differ, one strand needs just these reads to share an error, at a site whose
//! rate may be far from the channel's. Two strands need to be that alike, and the reads to be
//! shared out that way.

use std::ops::Range;

use super::mixture::{Splitter, longest_repeat};
use super::pileup::Pileup;
use crate::edits::{Change, Edit, apply, edited_span};

/// The shape of the beta distribution of one site's error rate around the channel's, where reads
/// show no more equal errors than chance would give.
pub(super) const SITE_SHAPE: f64 = 1.5;
/// In nats: what a second strand costs, and each further edit of a block in which it differs.
const STRAND_COST: f64 = 3.0;
const BLOCK_EDIT_COST: f64 = 1.5;
/// Edits at most this far apart are one block, within which an error is at least this likely.
pub(super) const BLOCK_GAP: u32 = 2;
const BURST_RATE: f64 = 0.03;
/// At a nanopore's noise, any block of up to so many edits is at least this likely.
pub(super) const NANOPORE_NOISE: f64 = 0.045;
const MISTAKEN_EDITS: usize = 5;
const MISTAKEN_RATE: f64 = 0.015;
/// How many errors the expected noise counts for, against a cluster's own.
const PRIOR_ERRORS: f64 = 3.0;
/// So many reads of a part are asked about each difference.
const MOST_POLLED: usize = 64;
/// They are asked about so many symbols on either side, and all of a repeat that it lies in.
const POLLED_AROUND: usize = 24;

impl Splitter<'_> {
    /// The probability that `minor` is no variant of `major`.
    pub(super) fn distinctness(&mut self, major: &Pileup, minor: &Pileup) -> f64 {
        if minor.depth() == 1 {
            let alone = Pileup::new(major.draft.clone(), minor.reads.clone(), &mut self.aligner);
            return f64::from(self.far(&alone, major.depth())[0]);
        }
        let Contrast { log_odds, edits } = self.contrast(major, minor);
        // An error of synthesis or PCR is in every read of its molecule, however deep. So, as in
        // Edgar's UNOISE, a strand must be the more abundant the closer it is to another.
        let is_misfit = self
            .length
            .is_some_and(|length| major.draft.len() == length && minor.draft.len() != length);
        let least_ratio = if is_misfit { 0.5_f64.powf(edits.sqrt()) } else { 0.33_f64.powf(edits) };
        let ratio = minor.depth() as f64 / major.depth() as f64;
        1.0 / (1.0 + (-log_odds).exp() + (least_ratio / ratio).powi(4))
    }

    pub(super) fn contrast(&mut self, first: &Pileup, second: &Pileup) -> Contrast {
        let [major, minor] =
            if first.depth() >= second.depth() { [first, second] } else { [second, first] };
        let mut script = Vec::new();
        let limit = self.radius(minor.draft.len(), minor.depth()).max(major.draft.len() / 4);
        if self.aligner.align(&major.draft, &minor.draft, limit, &mut script).is_none() {
            return Contrast { log_odds: f64::INFINITY, edits: major.draft.len() as f64 };
        }
        let errors: u64 =
            [major, minor].iter().flat_map(|part| &part.votes).map(|&(_, votes)| votes).sum();
        let steps = (major.depth() + minor.depth() - 2) as f64 * major.draft.len() as f64;
        let noise = (errors as f64 + PRIOR_ERRORS) / (steps + PRIOR_ERRORS / self.noise);
        let shape = self.site_shape([major, minor], noise);
        let penalty = chance_agreement(noise.max(self.noise));
        let repeat = longest_repeat(&major.draft);
        let (mut evidence, mut edits, mut labelling) = (0.0, 0.0, 0.0_f64);
        for block in script.chunk_by(|a, b| b.position - a.position <= BLOCK_GAP) {
            let (first, last) =
                (block[0].position as usize, block[block.len() - 1].position as usize);
            let (first, last) = if repeat.contains(&first) {
                (repeat.start, last.max(repeat.end))
            } else {
                (first, last)
            };
            let span =
                first.saturating_sub(POLLED_AROUND)..(last + POLLED_AROUND).min(major.draft.len());
            let piece = &major.draft[span.clone()];
            let hybrid = apply(
                piece,
                block
                    .iter()
                    .map(|&edit| Edit { position: edit.position - span.start as u32, ..edit }),
            );
            // A draft of few reads has errors of its own, so only what the reads share counts.
            let own_span = edited_span(&script, &span, major.draft.len());
            let [with, without] = self.poll(minor, &own_span, [&hybrid, piece], block.len());
            if with < 2 || with < 2 * without {
                continue;
            }
            let [elsewhere, against] = self.poll(major, &span, [&hybrid, piece], block.len());
            let rate = self.block_rate(&major.draft, block, noise);
            let (own, others) = (with + without, elsewhere + against);
            let surprise = |rate: f64, here: u64, there: u64, reads_there: u64| {
                site_surprise(shape, rate, here + there, own + others)
                    - site_surprise(shape, rate, there, reads_there)
            };
            // One strand may be either draft, since votes do not mend every error of the larger.
            let mut undoing = Vec::new();
            self.aligner.align(&hybrid, piece, usize::MAX, &mut undoing);
            let reverse_rate =
                if undoing.is_empty() { 0.5 } else { self.block_rate(&hybrid, &undoing, noise) };
            let surprise = surprise(rate, with, elsewhere, others).min(surprise(
                reverse_rate,
                against,
                without,
                own,
            ));
            // Under two strands too, it takes an error for a read to lack its own side's edits.
            let lacking = without as f64 * -rate.max(1e-3).ln();
            let gain = surprise
                - lacking
                - self.site_cost(major.draft.len(), block[0])
                - penalty
                - BLOCK_EDIT_COST * block.len().saturating_sub(MISTAKEN_EDITS) as f64;
            if gain > 0.0 {
                evidence += gain;
                edits += if noise > NANOPORE_NOISE / 2.0 {
                    block.len().div_ceil(MISTAKEN_EDITS)
                } else {
                    block.len()
                } as f64;
                // In an index, one edit makes another strand, and says no more of PCR than several.
                edits +=
                    if self.variable.contains(&(block[0].position as usize)) { 1.0 } else { 0.0 };
                labelling = labelling.max(labelling_cost(own, own + others));
            }
        }
        Contrast { log_odds: evidence - labelling - STRAND_COST, edits }
    }

    /// The surprise that a second strand of this `length` differs by just `edit`.
    pub(super) fn site_cost(&self, length: usize, edit: Edit) -> f64 {
        let sites =
            if self.variable.contains(&(edit.position as usize)) { 1 } else { length.max(1) };
        (8.0 * sites as f64).ln()
    }

    /// How many reads of `part` are clearly for each of two `rivals` for a `span` of its draft, which
    /// are so many `edits` apart.
    fn poll(
        &mut self,
        part: &Pileup,
        span: &Range<usize>,
        rivals: [&[u8]; 2],
        edits: usize,
    ) -> [u64; 2] {
        let mut votes = [0, 0];
        for (index, read) in part.reads.iter().enumerate().take(MOST_POLLED) {
            let Some(piece) = part.piece(index, span) else { continue };
            let [first, second] =
                rivals.map(|rival| self.aligner.distance(rival, piece, usize::MAX).unwrap_or(0));
            if 2 * first.abs_diff(second) >= edits.max(1) {
                votes[usize::from(first > second)] += u64::from(read.copies);
            }
        }
        votes
    }

    /// The shape of the sites' error rates: the lower, the more the reads of `parts` repeat each
    /// other's errors. Nanopore reads do so at sites that no context foretells.
    fn site_shape(&self, parts: [&Pileup; 2], noise: f64) -> f64 {
        /// How many pairs of equal errors the channel's own dependence counts for.
        const PRIOR_PAIRS: f64 = 2.0;
        let (rates, symbols) = (self.channel.rates(), self.channel.alphabet().size() as f64);
        let (mut pairs, mut by_chance) = (0.0, 0.0);
        for part in parts {
            let others = (part.depth() - 1) as f64 * noise / rates.total().max(1e-4);
            // A third strand in either part is no sign of how reads err.
            let (repeat, commonest) =
                (longest_repeat(&part.draft), part.votes.iter().max_by_key(|(_, votes)| votes));
            let is_plain = |vote: &&(Edit, u64)| {
                Some(*vote) != commonest && !repeat.contains(&(vote.0.position as usize))
            };
            for &(edit, votes) in part.votes.iter().filter(is_plain) {
                let rate = match edit.change {
                    Change::Insert(_) => rates.insertion / symbols,
                    Change::Substitute(_) => rates.substitution / (symbols - 1.0),
                    Change::Delete => rates.deletion,
                };
                pairs += votes as f64 * (votes - 1) as f64 / 2.0;
                by_chance +=
                    votes as f64 * others / 2.0 * rate * edit.places(&part.draft).len() as f64;
            }
        }
        let dependence = self.channel.sharing();
        let expected = 1.0 + 15.0 * dependence * (noise / NANOPORE_NOISE).min(1.0).powi(2);
        let excess = (pairs + PRIOR_PAIRS * expected) / (by_chance + PRIOR_PAIRS);
        SITE_SHAPE / (1.0 + 20.0 * (excess - 1.2).clamp(0.0, 1.5).powi(2))
    }

    /// The probability that a read of `draft` shows all of `block`, where reads are this `noise`.
    pub(super) fn block_rate(&self, draft: &[u8], block: &[Edit], noise: f64) -> f64 {
        let rarest = block.iter().map(|&edit| self.rate(draft, edit, noise)).fold(1.0, f64::min);
        let burst = |edits: usize| BURST_RATE.max(2.0 * noise).powi(edits as i32);
        // A pore mistakes one k-mer for another, again and again, whatever edits that amounts to.
        let is_one_gap = block.iter().all(|edit| edit.change.event() == block[0].change.event())
            && block.len() != 2;
        let mistaken = if is_one_gap { MISTAKEN_RATE / 3.0 } else { MISTAKEN_RATE };
        let floor = mistaken
            * (noise / NANOPORE_NOISE).min(1.0).powi(4)
            * burst(block.len().saturating_sub(MISTAKEN_EDITS));
        (rarest * burst(block.len() - 1)).max(floor)
    }

    /// The probability that a read of `draft` shows `edit`.
    fn rate(&self, draft: &[u8], edit: Edit, noise: f64) -> f64 {
        let odds = f64::from(self.channel.model().relative.edit_odds(draft, edit))
            * (noise / self.channel.rates().total().max(1e-4));
        if odds.is_finite() { (odds / (1.0 + odds)).clamp(1e-6, 0.5) } else { 0.5 }
    }
}

/// How two sets of reads differ.
pub(super) struct Contrast {
    /// Of two strands against one.
    pub log_odds: f64,
    /// The separate errors that it would take to make the differences that the reads bear out.
    edits: f64,
}

/// The surprise, in nats, that just these `carriers` of `total` reads have an error of this `rate`.
pub(super) fn site_surprise(shape: f64, rate: f64, carriers: u64, total: u64) -> f64 {
    let (errors, copies) = (shape, shape * (1.0 - rate) / rate.max(1e-12));
    ln_rising(errors + copies, total)
        - ln_rising(errors, carriers)
        - ln_rising(copies, total - carriers)
}

/// The nats of a difference that do not count at this `noise`. Very noisy reads align in so many
/// ways that a few always seem to agree somewhere.
pub(super) fn chance_agreement(noise: f64) -> f64 {
    60.0 * (noise - 2.0 * NANOPORE_NOISE).max(0.0)
}

/// The surprise that just these reads are of the second strand, whose share may be any.
pub(super) fn labelling_cost(carriers: u64, total: u64) -> f64 {
    ln_rising(2.0, total) - ln_rising(1.0, carriers) - ln_rising(1.0, total - carriers)
}

/// ln(x (x + 1) ⋯ (x + count − 1)): a few factors as they are, and the rest by Stirling's series.
fn ln_rising(x: f64, count: u64) -> f64 {
    let exact = count.min(8);
    let product: f64 = (0..exact).map(|step| x + step as f64).product();
    let (low, rest) = (x + exact as f64, (count - exact) as f64);
    if rest == 0.0 {
        return product.ln();
    }
    let high = low + rest;
    product.ln() + (low - 0.5) * (rest / low).ln_1p() + rest * (high.ln() - 1.0)
        - rest / (12.0 * low * high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rising_factorials_match_their_products() {
        for (x, count) in [(0.25, 0), (0.25, 9), (1.0, 100), (37.5, 1000), (1e11, 50)] {
            let sum: f64 = (0..count).map(|step| (x + step as f64).ln()).sum();
            assert!((ln_rising(x, count) - sum).abs() < 1e-4, "{x} {count}");
        }
    }
}

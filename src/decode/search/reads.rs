//! The reads of a pileup, cut into the pieces that come from any stretch of its draft.
//!
//! A whole read is weighed and aligned only where its edit script says that it differs.

use std::ops::Range;

use fastrand::Rng;

use super::Fit;
use crate::decode::kernel::{BothWays, Pass, QUARTET, Quartet, StretchKernel};
use crate::decode::parameters::{Cut, DECODE};
use crate::model::channel::{Channel, Event, QualityOdds, RateFactors, Tally, UNIT_FACTORS};
use crate::seq::edits::Edit;
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;
use crate::theory::words::Scaled;

/// What a cluster's own reads say of how they err.
pub(in crate::decode) struct Noise<'a> {
    channel: &'a Channel,
    pub rate_factors: RateFactors,
    phred_odds: Option<Box<QualityOdds>>,
}

impl<'a> Noise<'a> {
    /// The noise, by only what the qualities of `reads` say.
    pub fn of_qualities<'r>(
        channel: &'a Channel,
        reads: impl Iterator<Item = &'r Read> + Clone,
    ) -> Self {
        let is_learned = channel.model().quality_odds.is_some();
        let phred_odds = if is_learned { None } else { phred_odds(reads) };
        Self { channel, rate_factors: UNIT_FACTORS, phred_odds }
    }

    /// The channel's noise, with the rates moved toward those that `pileup` shows.
    pub fn of(channel: &'a Channel, pileup: &Pileup) -> Self {
        let (model, mut observed) = (channel.model(), [0.0; 4]);
        for edit in pileup.aligned().flat_map(|(_, script)| script) {
            observed[edit.change.event() as usize] += f32::from(!edit.is_uncalled());
        }
        // A singleton is its own draft, and shows none of its errors.
        let reads = Some(pileup.aligned().count()).filter(|&count| count > 1).unwrap_or(0) as f32;
        let tally = Tally::of_counts(model.rates, reads * pileup.draft.len() as f32, observed);
        let rate_factors = model.variation.rate_factors(&[tally]);
        Self { rate_factors, ..Self::of_qualities(channel, pileup.reads.iter().copied()) }
    }

    /// The noise of a `read` by itself, whose substitutions, deletions and insertions a symbol are `events`. The
    /// channel says only where.
    pub fn of_single(channel: &'a Channel, read: &Read, events: [f64; 3]) -> Self {
        let mut noise = Self::of_qualities(channel, [read].into_iter());
        let by_quality =
            noise.quality_odds().filter(|_| !read.qualities.is_empty()).map_or(1.0, |odds| {
                read.qualities.iter().map(|&quality| odds[usize::from(quality)][0]).sum::<f32>()
                    / read.len() as f32
            });
        let isolated = channel.model().bursts.isolated;
        for (event, events) in
            [Event::Substitute, Event::Delete, Event::Insert].into_iter().zip(events)
        {
            let by_channel = isolated[event as usize]
                * if event == Event::Substitute { by_quality } else { 1.0 };
            noise.rate_factors[event as usize] =
                events as f32 / by_channel.max(f32::MIN_POSITIVE.sqrt());
        }
        noise
    }

    pub fn quality_odds(&self) -> Option<&QualityOdds> {
        self.channel.model().quality_odds.as_ref().or(self.phred_odds.as_deref())
    }

    /// What it puts on the odds of `edit`, whose symbol in the read has this quality `score`.
    fn factor(&self, edit: Edit, score: Option<&u8>) -> f32 {
        let event = edit.change.event();
        let odds = self.quality_odds().zip(score).filter(|_| event != Event::Delete);
        let quality = odds.map_or(1.0, |(odds, &score)| {
            odds[usize::from(score)][usize::from(event == Event::Insert)]
        });
        if edit.is_uncalled() { 1.0 } else { quality * self.rate_factors[event as usize] }
    }

    pub fn kernel(&self) -> StretchKernel<'_> {
        StretchKernel::new(self.channel.model(), self.rate_factors, self.quality_odds())
    }
}

/// What qualities say where the channel has not learned it: errors are likelier where the score is
/// low among these `reads`.
pub(in crate::decode) fn phred_odds<'a>(
    reads: impl Iterator<Item = &'a Read> + Clone,
) -> Option<Box<QualityOdds>> {
    let qualities = || reads.clone().flat_map(|read| &read.qualities);
    qualities().next()?;
    let doubt = |quality: usize| 10_f32.powf(quality as f32 / -10.0 * DECODE.phred_exponent);
    let doubts: QualityOdds = std::array::from_fn(|quality| [doubt(quality); 2]);
    let total: f64 = qualities().map(|&quality| f64::from(doubts[usize::from(quality)][0])).sum();
    let mean = (total / qualities().count() as f64) as f32;
    Some(Box::new(doubts.map(|doubts| doubts.map(|doubt| doubt / mean))))
}

/// The positions within `reach` of where `edit` may have happened.
#[inline]
pub(super) fn around(edit: Edit, draft: &[u8], reach: usize) -> Range<usize> {
    let (places, reach) = (edit.places(draft), if edit.is_uncalled() { 0 } else { reach });
    places.start.saturating_sub(reach)..(places.end + reach).min(draft.len() + 1)
}

/// `spans` in order, with those that touch made one.
fn merged(spans: impl Iterator<Item = Range<usize>>) -> Vec<Range<usize>> {
    let mut spans = Vec::from_iter(spans);
    spans.sort_unstable_by_key(|span| span.start);
    spans.dedup_by(|next, span| {
        let touches = next.start <= span.end;
        span.end = if touches { span.end.max(next.end) } else { span.end };
        touches
    });
    spans
}

/// A read and its edit script.
pub(in crate::decode) struct Scripted<'a> {
    pub read: &'a Read,
    pub script: &'a [Edit],
    /// What the edits before each one add to its length.
    growths: Vec<isize>,
}

impl<'a> Scripted<'a> {
    /// Its symbols that come from `span` of a draft of `length`, and their qualities.
    pub fn piece(&self, span: &Range<usize>, length: usize) -> (&'a [u8], &'a [u8]) {
        let cut = |position: usize| {
            let before = self.script.partition_point(|edit| (edit.position as usize) < position);
            position.wrapping_add_signed(self.growths[before])
        };
        let piece =
            cut(span.start)..if span.end == length { self.read.len() } else { cut(span.end) };
        (&self.read.codes[piece.clone()], self.read.qualities.get(piece).unwrap_or_default())
    }
}

/// A read's events if it was sequenced forward, and if backward.
pub(in crate::decode) type Walks = [Vec<Event>; 2];

/// The reads that follow a draft.
pub(in crate::decode) struct Reads<'a> {
    pub draft: &'a [u8],
    pub reads: Vec<Scripted<'a>>,
}

impl<'a> Reads<'a> {
    pub fn of(pileup: &'a Pileup) -> Self {
        let scripted = |(read, script): (&'a Read, &'a [Edit])| {
            let mut growths = Vec::with_capacity(script.len() + 1);
            growths.push(0);
            script
                .iter()
                .for_each(|edit| growths.push(growths[growths.len() - 1] + edit.change.growth()));
            Scripted { read, script, growths }
        };
        Self { draft: &pileup.draft, reads: pileup.aligned().map(scripted).collect() }
    }

    /// The stretches of the draft within `clearance` of where some of `reads` err. A long one is cut, but never
    /// inside a long homopolymer, where a script puts all indels at the end and they would pass for a burst.
    fn stretches(&self, reads: &[Scripted], clearance: usize) -> Vec<Range<usize>> {
        let edits = reads.iter().flat_map(|read| read.script);
        let spans = merged(edits.map(|&edit| around(edit, self.draft, clearance)));
        let cut = |Range { start, end }: Range<usize>| {
            let (start, end) =
                (start.min(self.draft.len().saturating_sub(1)), end.min(self.draft.len()));
            let parts = (end - start).div_ceil(DECODE.longest_stretch).max(1);
            let boundary = move |part: usize| {
                let even = start + part * (end - start) / parts;
                let is_alike =
                    |&place: &usize| part > 0 && self.draft[place] == self.draft[even - 1];
                let [before, after] = [
                    (start..even).rev().take_while(is_alike).count(),
                    (even..end).take_while(is_alike).count(),
                ];
                if before + after >= DECODE.unsteady_homopolymer { even + after } else { even }
            };
            (0..parts)
                .map(move |part| boundary(part)..boundary(part + 1))
                .filter(move |part| parts == 1 || !part.is_empty())
        };
        spans.into_iter().flat_map(cut).collect()
    }

    /// Runs `kernel` on every such stretch of the first `count` reads, and shows `visit` each pass with the index of its first read.
    /// Returns each read's log likelihood, for each half of the kernel.
    fn sweep(
        &self,
        kernel: &StretchKernel,
        (count, cut): (usize, Cut),
        mut visit: impl FnMut(usize, Pass, [[f32; QUARTET]; 2]),
    ) -> Vec<[f64; 2]> {
        let (mut strand, mut quartet, table) =
            (BothWays::default(), Quartet::default(), kernel.table);
        kernel.lay_out([self.draft], &mut strand);
        // What lies between the stretches has no error. So all starts so, and each stretch is put in.
        let onward = strand
            .rows
            .each_ref()
            .map(|rows| Vec::from_iter(rows.iter().map(|&row| table.flawless(row))));
        let flawless = |onward: &Vec<f64>| {
            onward
                .chunks(DECODE.longest_stretch)
                .fold(Scaled::ONE, |product, part| product * part.iter().product::<f64>())
        };
        let mut products = vec![onward.each_ref().map(flawless); count];
        for (first, reads) in (0..).step_by(QUARTET).zip(self.reads[..count].chunks(QUARTET)) {
            for span in self.stretches(reads, cut.clearance) {
                kernel.load(
                    reads.iter().map(|read| read.piece(&span, self.draft.len())),
                    &mut quartet,
                );
                let likelihoods =
                    kernel.fill(&strand, span.clone(), cut.spare_diagonals, &mut quartet);
                for (way, span) in strand.spans(span.clone()).into_iter().enumerate() {
                    let unit =
                        onward[way][span].iter().product::<f64>().max(f64::MIN_POSITIVE).recip();
                    for (product, likelihood) in products[first..].iter_mut().zip(likelihoods[way])
                    {
                        product[way] = product[way]
                            * (f64::from(likelihood.max(DECODE.least_likelihood)) * unit);
                    }
                }
                visit(first, Pass { strand: &strand, span, quartet: &quartet }, likelihoods);
            }
        }
        products.into_iter().map(|product| product.map(Scaled::ln)).collect()
    }

    /// The log likelihood of each of the first `count` reads, for each half of `kernel`.
    pub fn log_likelihoods(&self, kernel: &StretchKernel, count: usize, cut: Cut) -> Vec<[f64; 2]> {
        self.sweep(kernel, (count, cut), |_, _, _| {})
    }

    /// How they fit the draft. An edit that stands alone is weighed in closed form, and only a burst by the kernel.
    pub fn fit(&self, noise: &Noise) -> Fit {
        let (model, draft, cut) = (noise.channel.model(), self.draft, DECODE.fitting_cut);
        let (kernel, mut strand, mut quartet) =
            (noise.kernel().blended(model), BothWays::default(), Quartet::default());
        kernel.lay_out([draft], &mut strand);
        let onward = Vec::from_iter(strand.rows[0].iter().map(|&row| model.table.flawless(row)));
        let mut product = Scaled::ONE;
        for scripted in &self.reads {
            let mut first = 0;
            for span in self.stretches(std::slice::from_ref(scripted), cut.clearance) {
                let is_inside =
                    |edit: &&Edit| (edit.position as usize) < span.end || span.end == draft.len();
                let count = scripted.script[first..].iter().take_while(is_inside).count();
                let isolated = (count == 1).then(|| {
                    let (edit, shift) = (scripted.script[first], scripted.growths[first]);
                    let score =
                        scripted.read.qualities.get((edit.position as isize + shift) as usize);
                    noise.factor(edit, score)
                        * model.isolated_odds(
                            (draft, &strand.rows[0]),
                            edit,
                            scripted.script.get(first + 1),
                        )
                });
                // What the channel cannot do in one edit, it may in several.
                let odds =
                    isolated.filter(|&odds| odds > 0.0).map(f64::from).unwrap_or_else(|| {
                        kernel.load([scripted.piece(&span, draft.len())].into_iter(), &mut quartet);
                        let likelihood =
                            kernel.fill(&strand, span.clone(), cut.spare_diagonals, &mut quartet)
                                [0][0];
                        f64::from(likelihood)
                            / onward[span].iter().product::<f64>().max(f64::MIN_POSITIVE)
                    });
                (product, first) =
                    (product * odds.max(DECODE.least_likelihood.into()), first + count);
            }
        }
        let (flawless, reads_used) =
            (onward.iter().fold(Scaled::ONE, |all, &chance| all * chance), self.reads.len());
        Fit { log_likelihood: product.ln() + reads_used as f64 * flawless.ln(), reads_used }
    }

    /// The reads' log likelihoods, and each read's events for each direction that `kernel` has. Those are drawn from
    /// the posterior, and run as it was sequenced. A read with an unrelated stretch has none.
    pub fn align(
        &self,
        kernel: &StretchKernel,
        rng: &mut Rng,
    ) -> (Vec<[f64; 2]>, Vec<Option<Walks>>) {
        let ways = if kernel.is_directed() { 0..2 } else { 0..1 };
        // For each read: its events in the order of the draft, and how much of it they cover.
        let start = |_| {
            Some(([(); 2].map(|()| Vec::with_capacity(self.draft.len() + self.draft.len() / 8)), 0))
        };
        let mut walks = Vec::from_iter(self.reads.iter().map(start));
        let log_likelihoods = self.sweep(
            kernel,
            (self.reads.len(), DECODE.aligning_cut),
            |first, pass, likelihoods| {
                for (read, walk) in walks[first..].iter_mut().take(QUARTET).enumerate() {
                    walk.take_if(|_| {
                        ways.clone().any(|way| likelihoods[way][read] <= DECODE.least_likelihood)
                    });
                    let Some((events, covered)) = walk else { continue };
                    let copies = pass.span.start - std::mem::replace(covered, pass.span.end);
                    for (way, events) in ways.clone().zip(events) {
                        let start = events.len() + copies;
                        events.resize(start, Event::Copy);
                        kernel.walk_back(&pass, (way, read), events, rng);
                        if way == 0 {
                            events[start..].reverse();
                        }
                    }
                }
            },
        );
        let finished = |(mut events, covered): (Walks, usize)| {
            for events in &mut events[ways.clone()] {
                events.resize(events.len() + self.draft.len() - covered, Event::Copy);
            }
            events[1].reverse();
            events
        };
        (log_likelihoods, walks.into_iter().map(|walk| walk.map(finished)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;

    #[test]
    fn spans_that_touch_become_one() {
        assert_eq!(merged([7..9, 0..3, 3..5, 1..2].into_iter()), [0..5, 7..9]);
    }

    #[test]
    fn a_piece_is_what_a_read_has_for_a_span() {
        let cluster = reads(&["GATACAGGCTTAGACCGTATCGGAT"]);
        let pileup = pileup(STRAND, &cluster);
        let piece = |span| text(Reads::of(&pileup).reads[0].piece(&span, STRAND.len()).0);
        assert_eq!(
            [0..5, 5..11, 11..16, 16..25].map(piece),
            ["GATA", "CAGGCT", "TAGACC", "GTATCGGAT"]
        );
    }

    #[test]
    fn weighing_only_around_errors_nearly_gives_the_whole_likelihood() {
        let model = Model::new(0.01);
        let ((strands, clusters), mut lost) = (pool(&model.channel, 20, 80, 5), 0.0);
        for (strand, cluster) in strands.iter().zip(clusters) {
            let scripted_reads = reads(&cluster);
            let (pileup, noise) = (
                pileup(strand, &scripted_reads),
                Noise::of(&model.channel, &pileup(strand, &scripted_reads)),
            );
            let found = Reads::of(&pileup).log_likelihoods(
                &noise.kernel(),
                scripted_reads.len(),
                DECODE.rescoring_cut,
            );
            for (read, [forward, _]) in cluster.iter().zip(found) {
                let whole = model.channel.log_likelihood(strand, read).unwrap();
                assert!(forward < whole + 0.01, "a cut can only leave alignments out");
                lost += (whole - forward) / 100.0;
            }
        }
        assert_near(lost, 0.0, 0.1);
    }

    #[test]
    fn weighing_isolated_edits_in_closed_form_nearly_gives_it_too() {
        for (rate, tolerance) in [(0.002, 0.01), (0.02, 0.02)] {
            let (channel, mut sums) = (channel(rate), [0.0; 2]);
            let (strands, clusters) = pool(&channel, 20, 80, 5);
            for (strand, cluster) in strands.iter().zip(clusters) {
                let (scripted_reads, noise) =
                    (reads(&cluster), Noise::of_qualities(&channel, [].iter()));
                sums[0] += Reads::of(&pileup(strand, &scripted_reads)).fit(&noise).log_likelihood;
                sums[1] += cluster
                    .iter()
                    .map(|read| channel.log_likelihood(strand, read).unwrap())
                    .sum::<f64>();
            }
            assert_near(sums[0] / sums[1], 1.0, tolerance);
        }
    }

    #[test]
    fn an_overhang_that_the_channel_lacks_is_two_other_errors() {
        let (model, cluster) = (Model::new(0.02), reads(&[format!("{STRAND}C")]));
        let fit = Reads::of(&pileup(STRAND, &cluster))
            .fit(&Noise::of_qualities(&model.channel, [].iter()));
        assert_near(fit.log_likelihood, model.log_likelihood(&codes(STRAND), &cluster), 0.5);
    }

    #[test]
    fn a_drawn_alignment_leads_from_the_draft_to_its_read() {
        let (channel, mut rng) = (channel(0.03), Rng::with_seed(1));
        let cluster = reads(&channel.transmit(STRAND, 40, 0).unwrap());
        let pileup = pileup(STRAND, &cluster);
        let (_, walks) = Reads::of(&pileup).align(&Noise::of(&channel, &pileup).kernel(), &mut rng);
        for (read, walks) in cluster.iter().zip(walks) {
            let [events, _] = walks.unwrap();
            let symbols = Vec::from_iter(
                events.iter().filter(|&&event| event != Event::Insert).zip(&pileup.draft),
            );
            let shown = Vec::from_iter(
                events.iter().filter(|&&event| event != Event::Delete).zip(&read.codes),
            );
            assert_eq!([symbols.len(), shown.len()], [STRAND.len(), read.len()]);
            let copied = |pairs: Vec<(&Event, &u8)>| {
                Vec::from_iter(
                    pairs.into_iter().filter(|pair| *pair.0 == Event::Copy).map(|pair| *pair.1),
                )
            };
            assert_eq!(copied(symbols), copied(shown));
        }
    }
}

//! Learning each file's code and tag from the answers for a sample, and what the code teaches in turn.

use std::collections::BTreeMap;

use crate::decode::answer::Purity;
use crate::decode::decoder::Decoder;
use crate::decode::effort::Effort;
use crate::decode::parameters::DECODE;
use crate::error::Result;
use crate::exec::batch;
use crate::layout::Insert;
use crate::model::channel::estimate;
use crate::model::source::{Code, CodeObservation, Frame, PartCode, PartId, Tag, commonest_length};

const REFUTED: &str = "the strands break the code of the examples, so it was not used. Give examples of their own encoder";

impl Decoder {
    /// How a code would lie on the strands of a `file`, if their alphabet can have one.
    fn frame(&self, file: Option<usize>) -> Option<Frame> {
        // Examples may run either way, whichever the strands do.
        let has_two_ways =
            self.options.examples.is_some() || self.model.library.leaves_orientation_open();
        Frame::new(
            self.model.channel.alphabet(),
            has_two_ways,
            self.model.library.searched_primers(file),
        )
    }

    /// Whether a pool with this number of `clusters`, of about this `length`, is decoded to learn a code from its answers.
    pub(crate) fn wants_observations(&self, clusters: usize, length: usize) -> bool {
        let looks = self.options.finds_code
            && self.options.learns_source
            && !self.model.channel.only_deletes();
        self.model.letters.is_none()
            && (self.options.examples.is_some()
                || looks && self.frame(None).is_some() && Code::may_show(clusters, length))
    }

    /// This decoder with the codes and tags that its examples or some `observations` show, if any. It has
    /// none as yet. Until they are [tried](Self::tried_on), the codes' shares are guesses.
    ///
    /// # Errors
    /// If the examples fit none of the files, unless the run `has_others`.
    pub(crate) fn with_codes_of(
        &self,
        observations: &[CodeObservation],
        has_others: bool,
    ) -> Result<Option<Self>> {
        let (mut decoder, mut misfit) = (self.clone(), None);
        for (id @ PartId { file, .. }, observed) in self.by_part(observations) {
            let Some(frame) = self.frame(file) else { continue };
            let code = match &self.options.examples {
                None => Code::found(&observed, frame),
                Some(examples) => {
                    let shown =
                        commonest_length(observed.iter().map(|observed| &observed.strand[..]))
                            .unwrap_or(0);
                    let is_known =
                        self.model.length == Some(shown + self.model.library.restored_size());
                    let framed = examples.framed(
                        frame,
                        (shown, is_known),
                        self.model.library.primer_sizes(file),
                    );
                    let framed = framed.map_err(|error| _ = misfit.get_or_insert(error)).ok();
                    // The strands that pass as they are show which way the examples run.
                    framed.map(|code| code.borne_out(&observed).unwrap_or(code))
                }
            };
            let source = &mut decoder.model.source;
            let is_sought = self.options.examples.is_none();
            let tagged =
                is_sought.then(|| Tag::found(&observed, &self.model.source, code.as_ref(), frame));
            source.codes.extend(code.map(|code| PartCode { id, code }));
            if let Some((tag, codes)) = tagged.flatten() {
                let ids = (0..).map(|part| PartId { file, part: Some(part) });
                source.codes.extend(
                    ids.zip(codes).filter_map(|(id, code)| Some(PartCode { id, code: code? })),
                );
                source.tags.push(tag);
            }
        }
        let source = &decoder.model.source;
        let has_learned = !(source.codes.is_empty() && source.tags.is_empty());
        match misfit {
            Some(error) if !has_learned && !has_others => Err(error),
            Some(error) => {
                decoder.findings.misfit = Some(format!("for one file, {error}"));
                Ok(Some(decoder))
            }
            None => Ok(has_learned.then_some(decoder)),
        }
    }

    /// This decoder once it has decoded a `sample` under its codes. That settles their shares, may show
    /// more checks than the `earlier` observations did or refute some, and teaches the channel.
    pub(crate) fn tried_on(
        mut self,
        sample: &[Vec<Insert>],
        earlier: &[CodeObservation],
        keeps_channel: bool,
    ) -> Result<Self> {
        // Deeper clusters have already taught the channel all that they can.
        let is_deep = |inserts: &&Vec<Insert>| {
            inserts.iter().map(|insert| insert.read.copies).sum::<u32>() > 2
        };
        let teaches = !keeps_channel && 2 * sample.iter().filter(is_deep).count() < sample.len();
        let parts: usize = self.model.source.tags.iter().map(|tag| tag.parts.len()).sum();
        let enough = DECODE.code_sample * parts.max(1);
        let sample = if teaches { sample } else { &sample[..sample.len().min(enough)] };

        let mut quick = self.clone().with_effort(Effort::Fast);
        quick.options.candidates = None;
        let observations = batch::map(sample, |_, inserts| {
            let answers = quick.decode_inserts(inserts.clone(), self.model.length, Purity::Unknown);
            Ok(answers.map_or_else(
                |_| CodeObservation::default(),
                |mut answers| answers.swap_remove(0).observation,
            ))
        })?;
        let (by_part, earlier) = (self.by_part(&observations), self.by_part(earlier));
        for PartCode { id, code } in std::mem::take(&mut self.model.source.codes) {
            let [observed, earlier] =
                [&by_part, &earlier].map(|all| all.get(&id).map_or(&[][..], Vec::as_slice));
            let all = [observed, earlier].concat();
            let code = code.settled(observed);
            let richer = self
                .frame(id.file)
                .filter(|_| self.options.examples.is_none())
                .and_then(|frame| Code::found(&all, frame));
            let code = match richer.filter(|richer| richer.checks() > code.checks()) {
                None => code.borne_out(observed),
                Some(richer) => Some(richer.succeeding(&code)),
            };
            if code.is_none() && self.options.examples.is_some() {
                self.findings.misfit = Some(REFUTED.to_owned());
            }
            self.model.source.codes.extend(code.map(|code| PartCode { id, code }));
        }
        self.try_code(&observations);
        if teaches && !self.model.source.codes.is_empty() {
            self.teach_channel(sample, &observations)?;
        }
        Ok(self)
    }

    /// Learns the channel again from the strands of a `sample`, if its reads alone left many in doubt and
    /// the code has left few. Were those many, the rest would have too few errors.
    fn teach_channel(
        &mut self,
        sample: &[Vec<Insert>],
        observations: &[CodeObservation],
    ) -> Result<()> {
        let doubt = |confidence_of: fn(&CodeObservation) -> f64| {
            1.0 - observations.iter().map(confidence_of).sum::<f64>() / sample.len() as f64
        };
        let left = doubt(|seen| seen.best().1);
        if left > DECODE.most_teaching_doubt
            || doubt(|seen| seen.confidence) - left < DECODE.least_teaching_gain
        {
            return Ok(());
        }
        let setting = self.setting();
        let aligned = batch::map(sample, |index, inserts| {
            let (strand, _) = observations[index].best();
            let (reads, wrapping) =
                self.model.library.unwrap(inserts.clone(), self.model.channel.rates().total());
            let cluster = self
                .cluster(reads, Some(strand.len()))
                .ok()
                .flatten()
                .filter(|_| !strand.is_empty() && !wrapping.is_whole);
            let witnesses = cluster.map(|cluster| cluster.witnessed(setting).unwrap_or(cluster));
            Ok(witnesses
                .map(|sampled| sampled.align(setting, strand.to_vec(), DECODE.aligned_reads, false))
                .unwrap_or_default())
        })?;
        let dependence = self.model.channel.model().variation.dependence;
        if let Some(channel) =
            estimate(self.model.channel.alphabet(), &aligned, Some(dependence), true)
        {
            self.model.channel = channel;
        }
        Ok(())
    }

    /// This decoder with less of its codes, if `observations` under them refute some checks.
    pub(in crate::decode) fn revised(&self, observations: &[CodeObservation]) -> Option<Self> {
        let by_part = self.by_part(observations);
        let borne_out = |PartCode { id, code }: &PartCode| {
            let code = by_part
                .get(id)
                .map_or_else(|| Some(code.clone()), |observed| code.borne_out(observed))?;
            Some(PartCode { id: *id, code })
        };
        let codes = Vec::from_iter(self.model.source.codes.iter().filter_map(borne_out));
        (codes != self.model.source.codes).then(|| {
            let mut decoder = self.clone();
            decoder.model.source.codes = codes;
            decoder
        })
    }

    /// The `observations` that have a strand, by their file and its part.
    fn by_part<'a>(
        &self,
        observations: &'a [CodeObservation],
    ) -> BTreeMap<PartId, Vec<&'a CodeObservation>> {
        let mut by_part = BTreeMap::<_, Vec<_>>::new();
        for seen in observations.iter().filter(|seen| !seen.strand.is_empty()) {
            by_part
                .entry(self.model.source.part_of(seen.file, seen.best().0))
                .or_default()
                .push(seen);
        }
        by_part
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;

    /// Strands of 50 bases whose last ten are sums of the others, and one read or four of each.
    fn coded(count: u64) -> (Vec<String>, Vec<Vec<String>>) {
        let encoded = |seed| {
            let data = codes(&random_strand(40, seed));
            let sum = |check: u64| {
                let taps = codes(&random_strand(40, u64::MAX / 2 + check));
                data.iter()
                    .zip(taps)
                    .filter(|(_, tap)| tap % 2 == 1)
                    .fold(0, |sum, (symbol, _)| sum ^ symbol)
            };
            let strand = text(&[data.clone(), (0..10).map(sum).collect()].concat());
            let cluster =
                channel(0.005).transmit(&strand, 1 + 3 * (seed as usize % 2), seed).unwrap();
            (strand, cluster)
        };
        (0..count).map(encoded).unzip()
    }

    fn wrong(decoder: &Decoder, strands: &[String], clusters: &[Vec<String>]) -> usize {
        let results = decoder.decode_batch(clusters).unwrap();
        results.iter().zip(strands).filter(|(result, strand)| result.sequence != **strand).count()
    }

    #[test]
    fn a_pool_shows_its_code() {
        let ((strands, clusters), decoder) = (coded(400), Decoder::new(channel(0.01)));
        let [plain, coded] = [false, true]
            .map(|on| decoder.clone().with_code_learning(on).learn(&clusters).unwrap());
        assert_eq!([plain.checks(), coded.checks()], [0, 20]);
        assert!(4 * wrong(&coded, &strands, &clusters) < wrong(&plain, &strands, &clusters));
    }

    #[test]
    fn examples_serve_with_no_learning() {
        let ((strands, clusters), plain) =
            (coded(260), Decoder::new(channel(0.005)).with_length(50));
        let coded = plain.clone().with_code(&strands[100..]).unwrap();
        assert!(
            4 * wrong(&coded, &strands, &clusters[..100])
                < wrong(&plain, &strands, &clusters[..100])
        );
    }

    #[test]
    fn single_reads_learn_their_channel_from_the_code() {
        let (strands, _) = coded(700);
        let rates = crate::Rates { insertion: 0.001, deletion: 0.001, substitution: 0.012 };
        let sequencer = crate::Channel::iid(crate::Alphabet::dna(), rates).unwrap();
        let clusters = Vec::from_iter(
            (200..700).map(|index| sequencer.transmit(&strands[index], 1, index as u64).unwrap()),
        );
        let plain = Decoder::new(channel(0.01)).with_length(50);
        let learned =
            |decoder: Decoder| decoder.learn(&clusters).unwrap().model.channel.rates().substitution;
        assert!(learned(plain.clone()) < 0.008);
        assert_near(learned(plain.with_code(&strands[..200]).unwrap()), 0.012, 0.003);
    }
}

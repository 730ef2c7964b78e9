//! The [`Decoder`]: how it is set up, and what it tells of itself.

use super::controls::Control;
use super::effort::Effort;
use super::options::Options;
use super::pool_model::{Findings, PoolModel};
use crate::error::{Error, Result, require};
use crate::layout::Primers;
use crate::limits::{MAX_CANDIDATES, check_length};
use crate::marginals::Marginals;
use crate::model::channel::{Channel, Rates};
use crate::model::molecule::Synthesis;
use crate::model::source::{Code, PartCode, PartId, template_prior};

/// Reconstructs strands by a search on the true likelihood of their reads.
///
/// A cluster costs O(length × reads). Its result does not depend on the order of its reads.
///
/// ```
/// use tracerecon::{Alphabet, Channel, Decoder};
///
/// let reads = ["GATTACAGGCTTAACCGTATCGAT", "GATTCAGGCTTAACCGTATCGGAT", "GATTACAGGCTAACCGTTTCGGAT"];
/// let decoder = Decoder::new(Channel::generic(Alphabet::dna())).with_length(25);
/// let result = decoder.decode(&reads)?;
/// assert_eq!(result.sequence, "GATTACAGGCTTAACCGTATCGGAT");
/// assert!(result.confidence > Some(0.9));
/// # Ok::<(), tracerecon::Error>(())
/// ```
///
/// It serialises, for sending to a worker that runs the same version.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct Decoder {
    pub(super) options: Options,
    pub(crate) model: PoolModel,
    pub(super) findings: Findings,
}

impl Decoder {
    /// A decoder under `channel` that finds each strand's length itself.
    pub fn new(channel: Channel) -> Self {
        Self {
            options: Options::default(),
            model: PoolModel::new(channel),
            findings: Findings::default(),
        }
    }

    /// Every strand has this length. Knowing it mends many insertions and deletions.
    pub fn with_length(mut self, length: usize) -> Self {
        self.model.length = Some(length);
        self.model.other_lengths = None;
        self
    }

    /// The strands' symbols are independent draws from `prior`, which also gives their length.
    pub fn with_prior(mut self, prior: Marginals) -> Self {
        self.model.source =
            self.model.source.with_prior(Some(&prior).filter(|prior| !prior.is_uniform()));
        self.model.length = self.model.length.or(Some(prior.length()));
        self.options.prior = Some(prior);
        self
    }

    /// Trades time for accuracy.
    pub fn with_effort(mut self, effort: Effort) -> Self {
        self.options.effort = effort;
        self
    }

    /// Whether DNA reads may come from either strand, and are oriented as most of their
    /// cluster runs. On by default.
    pub fn with_orientation(mut self, orient: bool) -> Self {
        self.model.library.orients = orient;
        self
    }

    /// The strands fit this IUPAC string, which also gives their length. `N` is any symbol.
    /// Reads that clearly break it still win.
    pub fn with_template(mut self, template: &str) -> Result<Self> {
        let prior = template_prior(template, self.model.channel.alphabet())?;
        let length = self.model.length.unwrap_or(prior.length());
        require!(
            length == prior.length(),
            "the template has {} symbols, but the length is {length}",
            prior.length()
        );
        self.options.has_template = true;
        Ok(self.with_prior(prior))
    }

    /// No strand has more than this many of one symbol in a row. Reads that clearly do still win.
    pub fn with_max_run(mut self, max_run: std::num::NonZeroUsize) -> Self {
        self.model.source = self.model.source.with_max_run(max_run.get());
        self
    }

    /// Whether [learning](Self::learn) also takes the strands' patterns from the pool. On by default.
    pub fn with_source_learning(mut self, learns_source: bool) -> Self {
        self.options.learns_source = learns_source;
        self
    }

    /// Whether [learning](Self::learn) looks for parity checks that the pool's strands pass, to decode under
    /// them. On by default, unless the [source is not learned](Self::with_source_learning).
    pub fn with_code_learning(mut self, finds_code: bool) -> Self {
        self.options.finds_code = finds_code;
        self
    }

    /// The strands pass the parity checks that these `examples` of their encoder do. The examples may
    /// have primers and run either way, and it takes about 50 more than a strand has bits. Until
    /// [learning](Self::learn) has fitted them to a pool, they serve only strands of their own length.
    ///
    /// # Errors
    /// If they are too few, of several lengths, or pass no check.
    pub fn with_code(mut self, examples: &[impl AsRef<[u8]>]) -> Result<Self> {
        let alphabet = self.model.channel.alphabet();
        let encode = |(example, number): (&_, usize)| {
            let fault =
                |cause| Error::InvalidArgument(format!("example {number} of the code: {cause}"));
            alphabet.encode_word(AsRef::as_ref(example)).map_err(fault)
        };
        let mut examples = examples.iter().zip(1..).map(encode).collect::<Result<Vec<_>>>()?;
        examples.retain(|example| !example.is_empty());
        let code = Code::of_examples(&examples, alphabet)?;
        self.model.source.codes = vec![PartCode { id: PartId::default(), code: code.either_way() }];
        self.options.examples = Some(code);
        Ok(self)
    }

    /// Only what lies between the `primers` is decoded, and counts toward the length. With `None`,
    /// they are the ends that [learning](Self::learn) finds the pool to share.
    pub fn with_primers(self, primers: Option<Primers>) -> Result<Self> {
        self.with_primer_pairs(primers)
    }

    /// Like [`Self::with_primers`], for a run of several files, each with a pair of its own.
    pub fn with_primer_pairs(mut self, pairs: impl IntoIterator<Item = Primers>) -> Result<Self> {
        self.model.library.cut_at(pairs.into_iter().collect())?;
        Ok(self)
    }

    /// Each result lists up to `count` [candidates](crate::Reconstruction::candidates).
    pub fn with_candidates(mut self, count: usize) -> Self {
        self.options.candidates = Some(count);
        self
    }

    #[cfg(feature = "io")]
    pub(crate) fn with_candidates_only_in_doubt(mut self, lists_only_doubts: bool) -> Self {
        self.options.lists_only_doubts = lists_only_doubts;
        self
    }

    /// Whether a result is the likeliest symbol at each position, which has the fewest symbol
    /// errors, and not the likeliest sequence. Off by default.
    pub fn with_symbol_decisions(mut self, decides_symbols: bool) -> Self {
        self.options.decides_symbols = decides_symbols;
        self
    }

    /// The primers as given, or the ends that the pool was found to share. Of several files, it is
    /// the first's.
    pub fn primers(&self) -> Option<&Primers> {
        self.model.library.primers()
    }

    /// Whether results lack the [primers](Self::primers).
    pub fn cuts_primers(&self) -> bool {
        self.model.library.cuts_primers()
    }

    /// The channel, as given or learned.
    pub fn channel(&self) -> &Channel {
        &self.model.channel
    }

    /// The length of every strand, if it was given or inferred.
    pub fn length(&self) -> Option<usize> {
        self.model.length
    }

    /// What the run's own controls have shown, once it has [learned](Self::learn). The confidences of its
    /// results are corrected by them.
    pub fn controls(&self) -> Vec<Control> {
        self.model.controls.listed()
    }

    /// How many parity checks it decodes under. Of several files, it is the first's.
    pub fn checks(&self) -> usize {
        self.model.source.code(PartId::whole(self.primers().map(|_| 0))).map_or(0, Code::checks)
    }

    /// If one file is decoded under the code of examples: whether most of its strands run the other way.
    #[cfg(feature = "pool")]
    pub(crate) fn opposes_examples(&self) -> Option<bool> {
        self.options
            .examples
            .as_ref()
            .filter(|_| self.model.library.orients)
            .and(self.model.source.codes.first())
            .map(|first| first.code.is_turned)
    }

    /// What the pool has clearly shown to be wrong with the length or the examples that were given.
    #[cfg(feature = "pool")]
    pub(crate) fn warnings(&self) -> Vec<String> {
        let place = if self.cuts_primers() { " between the primers" } else { "" };
        let length = self.findings.shown_length.zip(self.model.length).map(|(shown, given)| {
            format!("the reads show strands of length {shown}{place}, not {given}. Give that length, or none")
        });
        let unshown = self.findings.has_unshown.then(|| {
            "some bases are N in every read of their strand, as after a failed cycle, and are written N. The \
             confidence is that of the other bases. Reads of the other direction would fill them in"
                .to_owned()
        });
        let letters = self.model.letters.iter().flat_map(|letters| letters.composite());
        let mut uneven = Vec::from_iter(
            letters.filter(|letter| letter.is_uneven()).map(|letter| letter.name().to_string()),
        );
        uneven.dedup();
        let uneven = (!uneven.is_empty()).then(|| {
            format!(
                "the bases of {} are mixed unevenly, which an IUPAC letter cannot say. The posteriors give each position's shares",
                uneven.join(", ")
            )
        });
        let is_told = self.options.examples.is_some() || self.stated().is_some();
        let unused = (is_told && (self.model.pieces.is_some() || self.model.letters.is_some()))
            .then(|| {
                "a template, a prior and a code are not used on broken strands or composite letters"
                    .to_owned()
            });
        length
            .into_iter()
            .chain(self.findings.misfit.clone())
            .chain(unshown)
            .chain(uneven)
            .chain(unused)
            .chain(self.model.controls.warning())
            .collect()
    }

    /// What the pool has shown of its molecules, unless that cannot be told from sequencing.
    pub(crate) fn synthesis(&self) -> Option<&Synthesis> {
        self.model.molecules.as_ref()?.synthesis.as_ref()
    }

    pub(crate) fn template(&self) -> Option<&Marginals> {
        self.stated().filter(|_| self.options.has_template)
    }

    /// The prior, if it says anything.
    pub(super) fn stated(&self) -> Option<&Marginals> {
        self.options
            .prior
            .as_ref()
            .filter(|prior| self.model.source.is_stated(Some(prior.length())))
    }

    /// This decoder with no length, nor anything that implies one.
    pub(crate) fn without_length(mut self) -> Self {
        self.model.length = None;
        self.options.prior = None;
        self.options.has_template = false;
        self.model.source = self.model.source.with_prior(None);
        self
    }

    pub(crate) fn check(&self) -> Result<()> {
        let count = self.options.candidates.unwrap_or(1);
        require!(
            (1..=MAX_CANDIDATES).contains(&count),
            "candidates must be between 1 and {MAX_CANDIDATES}, not {count}"
        );
        let Some(length) = self.model.length else {
            let Rates { deletion, .. } = self.model.channel.rates();
            require!(
                deletion < 1.0,
                "a channel that deletes everything says nothing of the length"
            );
            return Ok(());
        };
        check_length(length)?;
        self.options
            .prior
            .as_ref()
            .map_or(Ok(()), |prior| prior.check_shape(length, self.model.channel.alphabet().size()))
    }
}

#[cfg(feature = "pool")]
impl Decoder {
    pub(crate) fn effort(&self) -> Effort {
        self.options.effort
    }

    /// This decoder with `channel` in place of its own.
    pub(crate) fn with_channel(mut self, channel: Channel) -> Self {
        self.model.channel = channel;
        self
    }

    pub(crate) fn has_code(&self) -> bool {
        !self.model.source.codes.is_empty()
    }

    /// What the code of its one file puts on the odds that two `payloads` are two strands.
    pub(crate) fn distinctness(&self, payloads: [&[u8]; 2]) -> f64 {
        let (source, file) = (&self.model.source, self.primers().map(|_| 0));
        let [before, after] = self.model.library.searched_primers(file).map(|size| vec![0; size]);
        let part = source.part_of(file, &[&before, payloads[0], &after].concat());
        source.code(part).map_or(0.0, |code| code.distinctness(payloads))
    }

    /// Whether more strands might show more of the code of some part of a tag.
    pub(crate) fn has_thin_part(&self) -> bool {
        self.model.source.tags.iter().any(|tag| tag.has_thin_part())
    }

    pub(crate) fn has_given_length(&self) -> bool {
        self.model.length.is_some() && self.model.other_lengths.is_none()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;

    #[test]
    fn an_option_that_says_nothing_changes_no_answer() {
        let (_, clusters) = pool(&channel(0.02), 150, 60, 3);
        let plain = Decoder::new(Channel::generic(crate::Alphabet::dna())).with_length(60);
        let answers = |decoder: Decoder| {
            let results = decoder.learn(&clusters).unwrap().decode_batch(&clusters).unwrap();
            Vec::from_iter(results.into_iter().map(|result| (result.sequence, result.confidence)))
        };
        let expected = answers(plain.clone());
        assert_eq!(answers(plain.clone().with_template(&"N".repeat(60)).unwrap()), expected);
        assert_eq!(answers(plain.clone().with_prior(Marginals::uniform(60, 4))), expected);
        assert_eq!(answers(plain.with_max_run(60.try_into().unwrap())), expected);
    }

    #[test]
    fn a_template_decides_between_two_reads() {
        let reads = [STRAND.to_owned(), spliced(STRAND, 9, 1, "A")];
        for (read, base) in reads.iter().zip(["C", "A"]) {
            let template = spliced(&"N".repeat(25), 9, 1, base);
            let decoder = Decoder::new(channel(0.02)).with_template(&template).unwrap();
            assert_eq!(decoder.decode(&reads).unwrap().sequence, *read);
        }
    }

    #[test]
    fn a_longest_homopolymer_mends_a_singleton() {
        let strand = "ACGTCAGCTAGCATGACTGATCAGT";
        let decoder =
            Decoder::new(channel(0.02)).with_length(25).with_max_run(1.try_into().unwrap());
        assert_eq!(decoder.decode(&[spliced(strand, 12, 0, "C")]).unwrap().sequence, strand);
    }
}

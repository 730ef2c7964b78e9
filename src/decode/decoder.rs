//! The [`Decoder`] and its options.

use std::ops::Range;

use super::controls::{Control, Controls};
use super::effort::Effort;
use super::search::SingleReads;
use crate::error::{Error, Result, require};
use crate::layout::{Library, Primers};
use crate::limits::{MAX_CANDIDATES, check_length};
use crate::marginals::Marginals;
use crate::model::channel::{Channel, Rates};
use crate::model::molecule::{Molecules, Synthesis};
use crate::model::source::{Code, FileCode, Source, template_prior};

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
    pub(super) channel: Channel,
    pub(super) length: Option<usize>,
    /// The one that a pool has clearly shown, if that is not the one given.
    pub(super) shown_length: Option<usize>,
    pub(super) prior: Option<Marginals>,
    pub(super) effort: Effort,
    /// If the length was only inferred: the share of the pool's strands that have another.
    pub(super) other_lengths: Option<f64>,
    /// Whether `prior` is a template, and so also says which way a strand runs.
    pub(super) has_template: bool,
    pub(super) source: Source,
    /// By file, once a block of clusters has refuted the primers: the source of strands with those on.
    pub(super) whole_sources: Vec<Source>,
    /// Whether the sample has strands with a base that no read shows.
    pub(super) has_unshown: bool,
    pub(super) learns_source: bool,
    pub(super) finds_code: bool,
    /// The code of the strands that were given as examples.
    pub(super) examples: Option<Code>,
    /// Why that is not used for some file.
    pub(super) misfit: Option<String>,
    /// If they were learned from a pool.
    pub(super) molecules: Option<Molecules>,
    pub(super) single_reads: Option<SingleReads>,
    pub(super) controls: Controls,
    pub(crate) library: Library,
    pub(super) candidates: Option<usize>,
    /// Whether a result that is all but certain is spared the search for other candidates.
    pub(super) lists_only_doubts: bool,
    pub(super) decides_symbols: bool,
}

impl Decoder {
    /// A decoder under `channel` that finds each strand's length itself.
    pub fn new(channel: Channel) -> Self {
        Self {
            source: Source::uniform(channel.alphabet().size()),
            library: Library::new(channel.alphabet()),
            channel,
            length: None,
            shown_length: None,
            prior: None,
            effort: Effort::Default,
            other_lengths: None,
            has_template: false,
            whole_sources: Vec::new(),
            has_unshown: false,
            learns_source: true,
            finds_code: true,
            examples: None,
            misfit: None,
            molecules: None,
            single_reads: None,
            controls: Controls::default(),
            candidates: None,
            lists_only_doubts: false,
            decides_symbols: false,
        }
    }

    /// Every strand has this length. Knowing it mends many insertions and deletions.
    pub fn with_length(self, length: usize) -> Self {
        Self { length: Some(length), other_lengths: None, ..self }
    }

    /// The strands' symbols are independent draws from `prior`, which also gives their length.
    pub fn with_prior(self, prior: Marginals) -> Self {
        let source = self.source.with_prior(Some(&prior).filter(|prior| !prior.is_uniform()));
        Self { length: self.length.or(Some(prior.length())), prior: Some(prior), source, ..self }
    }

    /// Trades time for accuracy.
    pub fn with_effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Whether DNA reads may come from either strand, and are oriented as most of their
    /// cluster runs. On by default.
    pub fn with_orientation(mut self, orient: bool) -> Self {
        self.library.orients = orient;
        self
    }

    /// The strands fit this IUPAC string, which also gives their length. `N` is any symbol.
    /// Reads that clearly break it still win.
    pub fn with_template(self, template: &str) -> Result<Self> {
        let prior = template_prior(template, self.channel.alphabet())?;
        let length = self.length.unwrap_or(prior.length());
        require!(
            length == prior.length(),
            "the template has {} symbols, but the length is {length}",
            prior.length()
        );
        Ok(Self { has_template: true, ..self.with_prior(prior) })
    }

    /// No strand has more than this many of one symbol in a row. Reads that clearly do still win.
    pub fn with_max_run(self, max_run: std::num::NonZeroUsize) -> Self {
        Self { source: self.source.with_max_run(max_run.get()), ..self }
    }

    /// Whether [learning](Self::learn) also takes the strands' patterns from the pool. On by default.
    pub fn with_source_learning(self, learns_source: bool) -> Self {
        Self { learns_source, ..self }
    }

    /// Whether [learning](Self::learn) looks for parity checks that the pool's strands pass, to decode under
    /// them. On by default, unless the [source is not learned](Self::with_source_learning).
    pub fn with_code_learning(self, finds_code: bool) -> Self {
        Self { finds_code, ..self }
    }

    /// The strands pass the parity checks that these `examples` of their encoder do. The examples may
    /// have primers and run either way, and it takes about 50 more than a strand has bits. Until
    /// [learning](Self::learn) has fitted them to a pool, they serve only strands of their own length.
    ///
    /// # Errors
    /// If they are too few, of several lengths, or pass no check.
    pub fn with_code(mut self, examples: &[impl AsRef<[u8]>]) -> Result<Self> {
        let alphabet = self.channel.alphabet();
        let encode = |(example, number): (&_, usize)| {
            let fault =
                |cause| Error::InvalidArgument(format!("example {number} of the code: {cause}"));
            alphabet.encode_word(AsRef::as_ref(example)).map_err(fault)
        };
        let mut examples = examples.iter().zip(1..).map(encode).collect::<Result<Vec<_>>>()?;
        examples.retain(|example| !example.is_empty());
        let code = Code::of_examples(&examples, alphabet)?;
        self.source.codes = vec![FileCode { file: None, code: code.either_way() }];
        Ok(Self { examples: Some(code), ..self })
    }

    /// Only what lies between the `primers` is decoded, and counts toward the length. With `None`,
    /// they are the ends that [learning](Self::learn) finds the pool to share.
    pub fn with_primers(self, primers: Option<Primers>) -> Result<Self> {
        self.with_primer_pairs(primers)
    }

    /// Like [`Self::with_primers`], for a run of several files, each with a pair of its own.
    pub fn with_primer_pairs(mut self, pairs: impl IntoIterator<Item = Primers>) -> Result<Self> {
        self.library.cut_at(pairs.into_iter().collect())?;
        Ok(self)
    }

    /// Each result lists up to `count` [candidates](crate::Reconstruction::candidates).
    pub fn with_candidates(self, count: usize) -> Self {
        Self { candidates: Some(count), ..self }
    }

    #[cfg(feature = "io")]
    pub(crate) fn with_candidates_only_in_doubt(self, lists_only_doubts: bool) -> Self {
        Self { lists_only_doubts, ..self }
    }

    /// Whether a result is the likeliest symbol at each position, which has the fewest symbol
    /// errors, and not the likeliest sequence. Off by default.
    pub fn with_symbol_decisions(self, decides_symbols: bool) -> Self {
        Self { decides_symbols, ..self }
    }

    /// The primers as given, or the ends that the pool was found to share. Of several files, it is
    /// the first's.
    pub fn primers(&self) -> Option<&Primers> {
        self.library.primers()
    }

    /// Whether results lack the [primers](Self::primers).
    pub fn cuts_primers(&self) -> bool {
        self.library.cuts_primers()
    }

    /// The channel, as given or learned.
    pub fn channel(&self) -> &Channel {
        &self.channel
    }

    /// The length of every strand, if it was given or inferred.
    pub fn length(&self) -> Option<usize> {
        self.length
    }

    /// What the run's own controls have shown, once it has [learned](Self::learn). The confidences of its
    /// results are corrected by them.
    pub fn controls(&self) -> Vec<Control> {
        self.controls.listed()
    }

    /// How many parity checks it decodes under. Of several files, it is the first's.
    pub fn checks(&self) -> usize {
        self.checked(0).0
    }

    /// The checks of the `file` with this index, and the stretches of its written strands that they cover.
    pub(crate) fn checked(&self, file: usize) -> (usize, Vec<Range<usize>>) {
        let file = self.primers().map(|_| file);
        let start = if self.cuts_primers() { 0 } else { self.library.primer_sizes(file)[0] };
        let written = |stretch: Range<usize>| start + stretch.start..start + stretch.end;
        let checked =
            |code: &Code| (code.checks(), code.covered().into_iter().map(written).collect());
        self.source.code(file).map(checked).unwrap_or_default()
    }

    /// If one file is decoded under the code of examples: whether most of its strands run the other way.
    #[cfg(feature = "pool")]
    pub(crate) fn opposes_examples(&self) -> Option<bool> {
        self.examples
            .as_ref()
            .filter(|_| self.library.orients)
            .and(self.source.codes.first())
            .map(|first| first.code.is_turned)
    }

    /// What the pool has clearly shown to be wrong with the length or the examples that were given.
    #[cfg(feature = "pool")]
    pub(crate) fn warnings(&self) -> Vec<String> {
        let place = if self.cuts_primers() { " between the primers" } else { "" };
        let length = self.shown_length.zip(self.length).map(|(shown, given)| {
            format!("the reads show strands of length {shown}{place}, not {given}. Give that length, or none")
        });
        let unshown = self.has_unshown.then(|| {
            "some bases are N in every read of their strand, as after a failed cycle, and are written N. The \
             confidence is that of the other bases. Reads of the other direction would fill them in"
                .to_owned()
        });
        length
            .into_iter()
            .chain(self.misfit.clone())
            .chain(unshown)
            .chain(self.controls.warning())
            .collect()
    }

    /// What the pool has shown of its molecules, unless that cannot be told from sequencing.
    pub(crate) fn synthesis(&self) -> Option<&Synthesis> {
        self.molecules.as_ref()?.synthesis.as_ref()
    }

    pub(crate) fn template(&self) -> Option<&Marginals> {
        self.stated().filter(|_| self.has_template)
    }

    /// The prior, if it says anything.
    pub(super) fn stated(&self) -> Option<&Marginals> {
        self.prior.as_ref().filter(|prior| self.source.is_stated(Some(prior.length())))
    }

    /// This decoder with no length, nor anything that implies one.
    pub(crate) fn without_length(self) -> Self {
        Self {
            length: None,
            prior: None,
            has_template: false,
            source: self.source.with_prior(None),
            ..self
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let count = self.candidates.unwrap_or(1);
        require!(
            (1..=MAX_CANDIDATES).contains(&count),
            "candidates must be between 1 and {MAX_CANDIDATES}, not {count}"
        );
        let Some(length) = self.length else {
            let Rates { deletion, .. } = self.channel.rates();
            require!(
                deletion < 1.0,
                "a channel that deletes everything says nothing of the length"
            );
            return Ok(());
        };
        check_length(length)?;
        self.prior
            .as_ref()
            .map_or(Ok(()), |prior| prior.check_shape(length, self.channel.alphabet().size()))
    }
}

#[cfg(feature = "pool")]
impl Decoder {
    pub(crate) fn effort(&self) -> Effort {
        self.effort
    }

    /// This decoder with `channel` in place of its own.
    pub(crate) fn with_channel(self, channel: Channel) -> Self {
        Self { channel, ..self }
    }

    pub(crate) fn has_code(&self) -> bool {
        !self.source.codes.is_empty()
    }

    /// What the code of its one file puts on the odds that two `payloads` are two strands.
    pub(crate) fn distinctness(&self, payloads: [&[u8]; 2]) -> f64 {
        self.source.codes.first().map_or(0.0, |own| own.code.distinctness(payloads))
    }

    pub(crate) fn has_given_length(&self) -> bool {
        self.length.is_some() && self.other_lengths.is_none()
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

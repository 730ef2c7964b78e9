//! The one set of options, for every kind of run and every caller.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::decode::{Decoder, Effort};
use crate::error::{Result, require};
use crate::io::ReadOptions;
use crate::layout::Primers;
use crate::limits::{DEFAULT_MEMORY_LIMIT, MAX_CANDIDATES, MAX_READS, check_length};
use crate::marginals::Marginals;
use crate::model::channel::{Channel, Rates};
use crate::seq::alphabet::Alphabet;
use crate::theory::deletion::{self, Start};

/// The options of a [`Run`](super::Run). Each has the meaning and the default of the flag of its name.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {
    /// The strands' length. If there is none, their common one is inferred, or else each one's own.
    pub length: Option<usize>,
    /// How a cluster is decoded.
    pub method: Method,
    /// How reads differ from their strand.
    pub channel: ChannelChoice,
    /// The symbols, if they are not `01` or `ACGT`.
    pub alphabet: Option<Alphabet>,
    /// The probability of each symbol at each position.
    pub prior: Option<Marginals>,
    /// Trades time for accuracy.
    pub effort: Effort,
    /// Whether DNA reads may be reverse complements.
    pub orient: bool,
    /// The most reads of a cluster that are decoded.
    pub max_reads: Option<usize>,
    /// In bytes: for each process of a raw run, or for each cluster of an exact method.
    pub memory_limit: u64,
    /// Every core, if there is none.
    pub threads: Option<usize>,
    /// How many clusters are handed to the threads at a time. No result depends on it.
    pub chunk_size: Option<usize>,
    /// Which primers are cut.
    pub primers: PrimerChoice,
    /// An IUPAC string as long as the strand, with `N` where nothing is known.
    pub template: Option<String>,
    /// The most of one symbol in a row that a strand has.
    pub max_run: Option<usize>,
    /// Whether the strands' patterns are learned.
    pub source: SourceChoice,
    /// Which parity checks strands are decoded under.
    pub code: CodeChoice,
    /// How many strands are listed for each cluster.
    pub candidates: Option<usize>,
    /// What a result's sequence is.
    pub decide: Decision,
    /// Whether a cluster of several strands gives a result for each.
    pub split: bool,
    /// A raw run leaves out the strands with fewer reads.
    pub min_reads: u64,
    /// A strand with a lower confidence is left out of a raw run, and has no sequence in a clustered one. If there is none, it
    /// is 0, but 0.5 where a raw run is [written](super::Run::write) in a format with no column for doubt.
    pub min_confidence: Option<f64>,
    /// Whether the samples of a raw run's folders are pooled, and not recovered apart.
    pub merge_samples: bool,
    /// The right strands that a raw run, or each of its samples, needs. Its summary then says whether it has them.
    pub needed: Option<u64>,
    /// How files are read.
    pub read: ReadOptions,
    /// The other reads of a raw run's pairs, a file for each input. Without them, mates are found by their names.
    pub mates: Option<Vec<PathBuf>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            length: None,
            method: Method::Beam,
            channel: ChannelChoice::Learned,
            alphabet: None,
            prior: None,
            effort: Effort::Default,
            orient: true,
            max_reads: None,
            memory_limit: DEFAULT_MEMORY_LIMIT,
            threads: None,
            chunk_size: None,
            primers: PrimerChoice::Kept,
            template: None,
            max_run: None,
            source: SourceChoice::Auto,
            code: CodeChoice::Auto,
            candidates: None,
            decide: Decision::Sequence,
            split: false,
            min_reads: 1,
            min_confidence: None,
            merge_samples: false,
            needed: None,
            read: ReadOptions::default(),
            mates: None,
        }
    }
}

/// How a cluster is decoded. `docs/methods.md` compares them.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// The [`Decoder`], for any channel.
    Beam,
    /// [`deletion::Method::SmapExact`].
    SmapExact,
    /// [`deletion::Method::SmapSequential`].
    SmapSequential,
    /// [`deletion::Method::GradientAscent`].
    GradientAscent,
    /// [`deletion::Method::CoordinateSwitch`] from the interior.
    CoordinateSwitch,
    /// Coordinate switch, starting from the lattice.
    CoordinateSwitchLattice,
    /// [`deletion::Method::MlExact`].
    MlExact,
    /// A method that the Python package runs itself, by its name.
    #[doc(hidden)]
    Baseline(String),
}

impl Method {
    pub(crate) fn name(&self) -> String {
        match self {
            Self::Baseline(name) => name.clone(),
            _ => serde_json::to_string(self).unwrap_or_default().replace('"', ""),
        }
    }

    /// The paper's estimator that it names, if it names one.
    pub(super) fn estimator(&self) -> Option<deletion::Method> {
        Some(match self {
            Self::SmapExact => deletion::Method::SmapExact,
            Self::SmapSequential => deletion::Method::SmapSequential,
            Self::GradientAscent => deletion::Method::GradientAscent,
            Self::CoordinateSwitch => deletion::Method::CoordinateSwitch(Start::Interior),
            Self::CoordinateSwitchLattice => deletion::Method::CoordinateSwitch(Start::Lattice),
            Self::MlExact => deletion::Method::MlExact,
            Self::Beam | Self::Baseline(_) => return None,
        })
    }
}

/// How reads differ from their strand.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ChannelChoice {
    /// The channel is learned from the first clusters.
    Learned,
    /// The deletion channel, with its rate taken from the reads.
    FittedDeletion,
    /// The deletion channel with this rate.
    Deletion(f64),
    /// Independent errors at these rates, over the reads' alphabet.
    Rates(Rates),
    /// This one, as it is.
    Given(Channel),
}

/// Which primers are cut.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PrimerChoice {
    /// None. Those that the pool shows are written with each strand.
    Kept,
    /// The primers that the pool shows.
    Auto,
    /// The forward and the reverse one of each file that is wanted, each 5' to 3'.
    Given(Vec<(String, String)>),
}

/// Whether the strands' patterns are learned.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SourceChoice {
    /// They are learned from the pool.
    Auto,
    /// Every strand is as likely as any other.
    Uniform,
}

/// Which parity checks strands are decoded under.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CodeChoice {
    /// The checks that the pool shows, unless the source is uniform.
    Auto,
    /// None.
    None,
    /// The checks of these other strands of the same encoder. An empty one is passed over.
    Examples(Vec<String>),
}

/// What a result's sequence is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Decision {
    /// The likeliest strand.
    Sequence,
    /// The likeliest symbol at each position.
    Symbol,
}

impl Options {
    /// Fails if one is out of range, or if two do not go together.
    pub(crate) fn check(&self) -> Result<()> {
        self.length.map_or(Ok(()), check_length)?;
        let counts = [
            ("max_reads", self.max_reads, MAX_READS),
            ("threads", self.threads, 1024),
            ("chunk_size", self.chunk_size, 10_000_000),
            ("max_run", self.max_run, 1_000_000),
            ("candidates", self.candidates, MAX_CANDIDATES),
        ];
        for (name, count, most) in counts {
            let count = count.unwrap_or(1);
            require!(
                (1..=most).contains(&count),
                "{name} must be between 1 and {most}, not {count}"
            );
        }
        require!(self.memory_limit > 0, "memory_limit must be 1 byte or more");
        require!(self.min_reads > 0, "min_reads must be 1 or more");
        require!(self.needed != Some(0), "needed must be 1 or more");
        let least = self.least_confidence();
        require!(
            (0.0..=1.0).contains(&least),
            "min_confidence must be between 0 and 1, not {least}"
        );
        require!(
            self.template.is_none() || self.prior.is_none(),
            "give a template or a prior, not both"
        );
        if let (ChannelChoice::Given(channel), Some(alphabet)) = (&self.channel, &self.alphabet) {
            let (expected, given) = (channel.alphabet().symbols(), alphabet.symbols());
            require!(expected == given, "the channel's alphabet is {expected}, not {given}");
        }
        if self.method == Method::Beam { Ok(()) } else { self.check_for_deletions() }
    }

    fn check_for_deletions(&self) -> Result<()> {
        let method = self.method.name();
        let only_for_beam = [
            ("primers", self.primers != PrimerChoice::Kept),
            ("template", self.template.is_some()),
            ("max_run", self.max_run.is_some()),
            ("candidates", self.candidates.is_some()),
            ("decide", self.decide != Decision::Sequence),
            ("split", self.split),
            ("code", matches!(self.code, CodeChoice::Examples(_))),
        ];
        for (name, is_given) in only_for_beam {
            require!(!is_given, "{name} goes only with the method beam, not {method}");
        }
        let takes_prior = !matches!(self.method, Method::CoordinateSwitchLattice | Method::MlExact);
        require!(self.prior.is_none() || takes_prior, "the method {method} takes no prior");
        require!(
            !matches!(self.channel, ChannelChoice::Rates(_) | ChannelChoice::Given(_)),
            "the method {method} is for the deletion channel only"
        );
        Ok(())
    }

    pub(super) fn least_confidence(&self) -> f64 {
        self.min_confidence.unwrap_or(0.0)
    }

    /// The alphabet, if the user has named it or a channel does.
    pub(crate) fn known_alphabet(&self) -> Option<Alphabet> {
        match &self.channel {
            ChannelChoice::Given(channel) => Some(channel.alphabet().clone()),
            _ => self.alphabet.clone(),
        }
    }

    /// The channel over `alphabet`, unless the reads are to show it.
    pub(super) fn known_channel(&self, alphabet: &Alphabet) -> Result<Option<Channel>> {
        match &self.channel {
            ChannelChoice::Learned | ChannelChoice::FittedDeletion => Ok(None),
            ChannelChoice::Deletion(delta) => Channel::deletion(alphabet.clone(), *delta).map(Some),
            ChannelChoice::Rates(rates) => Channel::iid(alphabet.clone(), *rates).map(Some),
            ChannelChoice::Given(channel) => Ok(Some(channel.clone())),
        }
    }

    /// A decoder under `channel` that has learned nothing yet.
    pub(crate) fn decoder(&self, channel: Channel) -> Result<Decoder> {
        let mut decoder = Decoder::new(channel)
            .with_effort(self.effort)
            .with_orientation(self.orient)
            .with_source_learning(self.source == SourceChoice::Auto)
            .with_code_learning(self.code == CodeChoice::Auto)
            .with_symbol_decisions(self.decide == Decision::Symbol);
        if let Some(length) = self.length {
            decoder = decoder.with_length(length);
        }
        if let Some(prior) = &self.prior {
            decoder = decoder.with_prior(prior.clone());
        }
        if let Some(template) = &self.template {
            decoder = decoder.with_template(template.trim())?;
        }
        if let Some(max_run) = self.max_run.and_then(std::num::NonZeroUsize::new) {
            decoder = decoder.with_max_run(max_run);
        }
        if let CodeChoice::Examples(examples) = &self.code {
            decoder = decoder.with_code(examples)?;
        }
        if let Some(count) = self.candidates {
            decoder = decoder.with_candidates(count);
        }
        match &self.primers {
            PrimerChoice::Kept => Ok(decoder),
            PrimerChoice::Auto => decoder.with_primers(None),
            PrimerChoice::Given(pairs) => {
                let mut distinct = Vec::new();
                for (forward, reverse) in pairs {
                    let primers = Primers::new(forward.trim(), reverse.trim())?;
                    distinct.extend((!distinct.contains(&primers)).then_some(primers));
                }
                decoder.with_primer_pairs(distinct)
            }
        }
    }
}

//! From a raw sequencing run to its strands.
//!
//! A [`Pool`] takes reads in any order and orientation. They then go through five stages, each a
//! pass of independent tasks over buckets, which the room `store` keeps and spills to disk:
//!
//! | stage | room | what a task does |
//! |---|---|---|
//! | `prepare` | | Cuts each read by the run's layout, and counts identical ones. |
//! | gather | `gather` | Gives each read to the nearest earlier one that an index of k-mers finds. |
//! | split | `resolve` | Splits each group into parts that may be strands, with a draft of each. |
//! | link | `resolve` | Compares each draft with its nearest larger one, for a census to decide on. |
//! | `finish` | | Decodes each strand from its own parts and their faulty copies. |
//!
//! The `driver` learns the layout from the `intake`, and takes each file through the `stages` on an
//! `executor`. Buckets follow from the reads' content and number alone, so the answer depends on
//! neither their order, the threads nor the memory limit.

mod driver;
mod executor;
mod finish;
mod gather;
mod intake;
mod parameters;
mod prepare;
mod ranking;
mod resolve;
mod stages;
pub(crate) mod store;
mod summary;
mod unique;

use executor::Progress;
pub(crate) use executor::{Executor, Threads};
pub(crate) use finish::Product;
#[cfg(feature = "io")]
pub(crate) use intake::MateTag;
use intake::{Intake, Raw};
pub use ranking::{Assignment, Ranked};
use store::spool::Budget;
#[cfg(feature = "io")]
pub(crate) use store::spool::Spool;
pub use summary::{Fate, FileSummary, Summary};
#[cfg(feature = "python")]
pub(crate) use {
    executor::{Stage, Task, Watcher, keep_in_flight},
    finish::Counted,
    store::journal::Journaled,
};

use crate::alphabet::Alphabet;
use crate::decode::Decoder;
use crate::error::{Error, Result, require};
use crate::limits::DEFAULT_MEMORY_LIMIT;
use crate::reconstruction::Reconstruction;
use crate::trace::{Read, Scored, Trace};

/// The reads of a raw run: unsorted, in both orientations, with primers and adapters on.
///
/// Time and space are linear in the reads. The answer does not depend on their order.
///
/// ```
/// use tracerecon::pool::Pool;
/// use tracerecon::{Alphabet, Channel, Decoder};
///
/// let strands = ["GATTACAGGCTTAACCGTATCGGATCCATGAAGTCTGACC", "ACGGTCATTGCAGCTAGGCTAATCGCGATATGCCAGTTCA"];
/// let channel = Channel::generic(Alphabet::dna());
/// let mut pool = Pool::new(Decoder::new(channel.clone()))?;
/// for (strand, count) in strands.iter().zip([30, 20]) {
///     for read in channel.transmit(strand, count, 1)? {
///         pool.add(&read)?;
///     }
/// }
/// let found = pool.recover()?.collect::<Result<Vec<_>, _>>()?;
/// assert_eq!(found.iter().map(|(_, strand)| &strand.sequence).collect::<Vec<_>>(), strands);
/// # Ok::<(), tracerecon::Error>(())
/// ```
pub struct Pool {
    settings: Settings,
    budget: Budget,
    intake: Intake,
    progress: Option<Progress>,
}

#[derive(Clone)]
struct Settings {
    decoder: Decoder,
    keeps_channel: bool,
    min_reads: u64,
    min_confidence: f64,
    max_reads: Option<usize>,
    tracks_reads: bool,
    /// What was passed over on the way in.
    notes: Vec<String>,
}

impl Pool {
    /// An empty pool, to be decoded with the options of `decoder`, whose alphabet is `ACGT`. The
    /// channel, the ends and all else that it lacks are learned from the pool.
    pub fn new(decoder: Decoder) -> Result<Self> {
        decoder.check()?;
        let symbols = decoder.channel().alphabet().symbols();
        require!(symbols == "ACGT", "a raw run has the alphabet ACGT, not {symbols}");
        let settings = Settings {
            decoder,
            keeps_channel: false,
            min_reads: 1,
            min_confidence: 0.0,
            max_reads: None,
            tracks_reads: false,
            notes: Vec::new(),
        };
        let budget = Budget::new(DEFAULT_MEMORY_LIMIT);
        Ok(Self { settings, intake: Intake::new(&budget), budget, progress: None })
    }

    /// Decodes under the decoder's channel as it is, and does not learn one.
    pub fn with_fixed_channel(mut self) -> Self {
        self.settings.keeps_channel = true;
        self
    }

    /// Leaves out the strands with fewer reads.
    pub fn with_min_reads(mut self, reads: u64) -> Self {
        self.settings.min_reads = reads;
        self
    }

    /// Leaves out the strands with a lower confidence. Their reads are [doubtful](Fate::Doubtful).
    pub fn with_min_confidence(mut self, confidence: f64) -> Self {
        self.settings.min_confidence = confidence;
        self
    }

    /// Tells `progress` of each activity, such as `Decoding`, how many of its steps are done, and
    /// how many there are.
    pub fn with_progress(
        self,
        progress: impl Fn(&str, usize, usize) + Send + Sync + 'static,
    ) -> Self {
        Self { progress: Some(std::sync::Arc::new(progress)), ..self }
    }

    /// Decodes each strand from no more than so many of its reads.
    #[cfg(feature = "python")]
    pub(crate) fn with_max_reads(mut self, reads: Option<usize>) -> Self {
        self.settings.max_reads = reads;
        self
    }

    /// Reads spill to temporary files rather than take the process past about so many `bytes`.
    /// The index of the strands stays in memory.
    pub fn with_memory_limit(self, bytes: u64) -> Self {
        self.budget.set_limit(bytes);
        self
    }

    /// Keeps track of each read, for [`Ranked::assignment`].
    pub fn with_assignments(mut self) -> Self {
        self.settings.tracks_reads = true;
        self
    }

    /// Adds one read.
    pub fn add(&mut self, read: &impl Trace) -> Result<()> {
        self.intake.push(self.raw(read)?)
    }

    /// Adds the two mates of a pair, which are merged where they overlap.
    pub fn add_pair(&mut self, first: &impl Trace, second: &impl Trace) -> Result<()> {
        let raw = self.raw(first)?;
        self.intake.push(Raw { mate: Some(self.encode(second)?), ..raw })
    }

    /// Adds one read, which becomes a pair if its mate is added too, however much later.
    #[cfg(feature = "io")]
    pub(crate) fn add_mate(&mut self, read: &impl Trace, tag: MateTag) -> Result<()> {
        self.intake.push(Raw { awaits: Some(tag), ..self.raw(read)? })
    }

    /// Takes those that were [added as mates](Self::add_mate) so far for single reads after all.
    #[cfg(feature = "io")]
    pub(crate) fn forget_mates(&mut self) {
        self.intake.forget_mates();
    }

    #[cfg(feature = "io")]
    pub(crate) fn note(&mut self, notes: Vec<String>) {
        self.settings.notes.extend(notes);
    }

    /// Each distinct strand with its number of reads, most first.
    pub fn recover(self) -> Result<Ranked<Reconstruction>> {
        let mut threads = Threads(self.progress.clone());
        self.run(&mut threads)
    }

    /// The oriented reads of each strand with their number, most first, for another decoder.
    /// Their qualities are empty if they have none. A strand of over 20 million reads is an error.
    pub fn cluster(self) -> Result<Ranked<Vec<Scored<String>>>> {
        let mut threads = Threads(self.progress.clone());
        self.run(&mut threads)
    }

    pub(crate) fn run<T: Product>(self, executor: &mut dyn Executor) -> Result<Ranked<T>> {
        driver::run(self.settings, self.intake, &self.budget, executor)
    }

    #[cfg(feature = "io")]
    pub(crate) fn records(&self) -> u64 {
        self.intake.count
    }

    /// A spool that shares the pool's memory.
    #[cfg(feature = "python")]
    pub(crate) fn spool(&self) -> Spool {
        Spool::new(&self.budget)
    }

    fn encode(&self, trace: &impl Trace) -> Result<Read> {
        let alphabet: &Alphabet = self.settings.decoder.channel().alphabet();
        Read::encode(alphabet, trace)
            .map_err(|cause| Error::InvalidRead { read: self.intake.count as usize, cause })
    }

    fn raw(&self, read: &impl Trace) -> Result<Raw> {
        Ok(Raw { number: self.intake.count, read: self.encode(read)?, mate: None, awaits: None })
    }
}

//! From a raw sequencing run to its strands.
//!
//! A [`Pool`] takes reads in any order and orientation. They then go through passes of independent
//! tasks over buckets. The room `flow` runs those, here or on other machines, and `store` keeps the
//! buckets and spills them to disk.
//!
//! | step | where | what its tasks do |
//! |---|---|---|
//! | survey | `intake` | Reunite mates, drop repeated reads, and learn the layout from a sample. |
//! | prepare | `prepare` | Cut each read by the layout, and count identical ones. |
//! | gather | `gather` | Give each read to an earlier one nearby, which a `search` by k-mers finds. |
//! | split | `resolve` | Split each group into parts that may be strands, with a draft of each. |
//! | link | `resolve` | Compare each draft with its nearest larger one, for a census to decide on. |
//! | orient | `orientation`, `compass` | Learn which way strands run, if no primers say. |
//! | finish | `learn`, `finish` | Decode each strand from its own parts and their faulty copies. |
//! | rank | `ranking` | Make one of strands that came out alike, and put all in order. |
//!
//! A run of broken strands goes through `pieces` instead, from gather to finish.
//!
//! The `driver` takes each `file` through these, and holds only small facts: no reads, and no strands.
//! Buckets follow from the reads' content and number alone, so the answer depends on neither their
//! order, the threads, the workers nor the memory limit.

mod compass;
mod driver;
mod file;
mod finish;
pub(crate) mod flow;
#[cfg_attr(not(feature = "io"), expect(dead_code))]
mod forecast;
mod forks;
mod gather;
mod intake;
mod learn;
mod orientation;
mod parameters;
mod pieces;
mod placing;
mod prepare;
mod product;
mod ranked;
mod ranking;
mod resolve;
mod search;
pub(crate) mod store;
mod subpool_stats;
mod summary;
mod unique;

use flow::{Executor, Progress, Threads};
#[cfg(feature = "io")]
pub(crate) use forecast::{Forecast, Yield};
pub(crate) use intake::{Block, Intake, Manifest};
#[cfg(feature = "io")]
pub(crate) use intake::{MateTag, ReadId};
#[cfg(feature = "io")]
pub(crate) use placing::Placed;
pub(crate) use product::Product;
#[cfg(feature = "io")]
pub(crate) use product::{Counted, StoredResult};
pub use ranked::{Assignment, Ranked};
use store::journal::Journal;
use store::spool::{Budget, Spool};
pub use summary::{Fate, FileSummary, Summary};

use crate::decode::Decoder;
pub use crate::decode::{CompositeLetter, Tagged};
use crate::error::{Error, Result, require};
use crate::layout::Spot;
use crate::limits::DEFAULT_MEMORY_LIMIT;
use crate::reconstruction::Reconstruction;
use crate::seq::trace::{Read, Scored, Trace};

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
    /// The reads that were added last, one at a time.
    block: Block,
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
    /// The designs that the reads are also counted by.
    sheet: Option<std::sync::Arc<crate::designs::Sheet>>,
    /// What was passed over on the way in.
    notes: Vec<String>,
    warnings: Vec<String>,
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
            sheet: None,
            notes: Vec::new(),
            warnings: Vec::new(),
        };
        let budget = Budget::new(DEFAULT_MEMORY_LIMIT);
        Ok(Self {
            settings,
            intake: Intake::new(&budget),
            block: Block::default(),
            budget,
            progress: None,
        })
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
        let tell = move |activity, done, total| {
            progress(activity, done, total);
            Ok(())
        };
        Self { progress: Some(std::sync::Arc::new(tell)), ..self }
    }

    /// Sets the most reads that a strand is decoded from.
    #[cfg(feature = "io")]
    pub(crate) fn with_max_reads(mut self, reads: Option<usize>) -> Self {
        self.settings.max_reads = reads;
        self
    }

    /// Data spill to temporary files rather than take the process past `bytes`. Whatever the
    /// limit, each thread needs room for its tasks, and one of them for the reads of the deepest strand.
    pub fn with_memory_limit(self, bytes: u64) -> Self {
        self.budget.set_limit(bytes);
        self
    }

    /// This empty pool, sharing a `budget` with others.
    #[cfg(feature = "io")]
    pub(crate) fn with_budget(self, budget: &Budget) -> Self {
        Self { intake: Intake::new(budget), budget: budget.clone(), ..self }
    }

    /// Also counts the reads by their nearest designs of any `sheet`.
    #[cfg(feature = "io")]
    pub(crate) fn with_sheet(
        mut self,
        sheet: Option<std::sync::Arc<crate::designs::Sheet>>,
    ) -> Self {
        self.settings.sheet = sheet;
        self
    }

    /// Keeps track of each read, for [`Ranked::assignment`].
    pub fn with_assignments(mut self) -> Self {
        self.settings.tracks_reads = true;
        self
    }

    /// Adds one read.
    pub fn add(&mut self, read: &impl Trace) -> Result<()> {
        self.push((self.encode(read)?, None))
    }

    /// Adds the two mates of a pair, which are merged where they overlap.
    pub fn add_pair(&mut self, first: &impl Trace, second: &impl Trace) -> Result<()> {
        self.push((self.encode(first)?, Some(self.encode(second)?)))
    }

    #[cfg(feature = "io")]
    pub(crate) fn note(&mut self, notes: Vec<String>, warnings: Vec<String>) {
        self.settings.notes.extend(notes);
        self.settings.warnings.extend(warnings);
    }

    /// Each distinct strand with its number of reads, most first.
    pub fn recover(mut self) -> Result<Ranked<Reconstruction>> {
        self.run_here(self.progress.clone(), None)
    }

    /// The oriented reads of each strand with their number, most first, for another decoder.
    /// Their qualities are empty if they have none. A strand of over 20 million reads is an error.
    pub fn cluster(mut self) -> Result<Ranked<Vec<Scored<String>>>> {
        self.run_here(self.progress.clone(), None)
    }

    /// Runs on the current rayon pool.
    pub(crate) fn run_here<T: Product>(
        &mut self,
        progress: Option<Progress>,
        journal: Option<Journal>,
    ) -> Result<Ranked<T>> {
        self.intake()?;
        let mut threads = Threads { budget: self.budget.clone(), progress, journal };
        let blocks = std::mem::replace(&mut self.intake.reads, Spool::new(&self.budget));
        self.run_on(&mut threads, (blocks, &self.intake.manifest))
    }

    /// Runs on an `executor` that already has the `blocks`.
    pub(crate) fn run_on<T: Product, E: Executor>(
        &self,
        executor: &mut E,
        blocks: (E::Spool, &Manifest),
    ) -> Result<Ranked<T>> {
        driver::run(self.settings.clone(), blocks, &self.budget, executor)
    }

    /// Whether the names of the reads are wanted.
    #[cfg(feature = "io")]
    pub(crate) fn tracks_reads(&self) -> bool {
        self.settings.tracks_reads
    }

    #[cfg(feature = "io")]
    pub(crate) fn budget(&self) -> &Budget {
        &self.budget
    }

    /// The intake, with every read so far.
    pub(crate) fn intake(&mut self) -> Result<&mut Intake> {
        if self.block.receipt.count > 0 {
            self.intake.add(&std::mem::take(&mut self.block))?;
        }
        Ok(&mut self.intake)
    }

    fn push(&mut self, spot: Spot) -> Result<()> {
        self.block.push(spot, None, None);
        if self.block.is_full() { self.intake().map(drop) } else { Ok(()) }
    }

    fn encode(&self, trace: &impl Trace) -> Result<Read> {
        let read = (self.intake.manifest.count + self.block.receipt.count) as usize;
        Read::encode(self.settings.decoder.channel().alphabet(), trace)
            .map_err(|cause| Error::InvalidRead { read, cause })
    }
}

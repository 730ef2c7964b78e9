//! The flow of a raw run: its reads go into a pool, which threads or workers cluster and decode.

use std::path::PathBuf;
use std::sync::Arc;

use super::chunk::Filling;
use super::intake::{ClusterSource, Intake};
use super::listener::{Listener, Relay};
use super::options::{ChannelChoice, Method, Options};
use super::samples::Samples;
use super::screen::Screen;
use super::strand::{Batch, Strand};
use crate::decode::Decoder;
use crate::designs::Sheet;
use crate::error::{Result, require};
use crate::exec::job::Job;
use crate::io::{Feeder, ReadNames, RunFiles, Source};
use crate::model::channel::Channel;
use crate::pool::flow::{self, Progress};
use crate::pool::store::journal::Journal;
use crate::pool::store::spool::{Budget, Spool};
use crate::pool::{self, Counted, Manifest, Pool, Product, Ranked, StoredResult};
use crate::reconstruction::Reconstruction;
use crate::seq::alphabet::Alphabet;

/// Reads in memory go into the pool 4,096 at a time, or a million symbols.
const FED_READS: usize = 4096;
const FED_SYMBOLS: usize = 1 << 20;
/// A sample of up to 50,000 reads takes a few megabytes and under a second, so several may be worked on at once.
const SMALL_SAMPLE: u64 = 50_000;
/// Strands are handed on 1,024 at a time.
const BATCH: usize = 1024;

/// A file, or two of mates, that workers are to read for themselves.
pub(crate) struct Deferred {
    pub source: Source,
    pub paths: Vec<PathBuf>,
    /// How many of the pool's own blocks come before it.
    pub position: usize,
}

/// Runs a pool, and the files that it has deferred, on other machines.
pub(crate) type Workers = Box<dyn Fn(Pool, Vec<Deferred>) -> Result<Finished> + Send>;

/// A raw run of which nothing is read yet.
pub(crate) struct RawInput {
    pub files: RunFiles,
    /// Reads in memory. If they `are_pairs`, each cluster is two mates.
    pub reads: Option<Box<dyn ClusterSource>>,
    pub are_pairs: bool,
    pub workers: Option<Workers>,
    /// Whether it gives strands, and not only their clusters.
    pub decodes: bool,
    pub tracks_reads: bool,
    /// The designs that its reads are also counted by.
    pub sheet: Option<Arc<Sheet>>,
    /// Where the costly tasks are kept, for a killed run to go on from.
    pub journal: Option<PathBuf>,
}

impl RawInput {
    pub fn new(files: RunFiles) -> Self {
        Self {
            files,
            reads: None,
            are_pairs: false,
            workers: None,
            decodes: true,
            tracks_reads: false,
            sheet: None,
            journal: None,
        }
    }

    /// Reads each sample, and works through it.
    pub(super) fn run(
        self,
        options: &Options,
        screen: &Screen,
        listener: &Arc<dyn Listener>,
    ) -> Result<Samples> {
        let Self { files, mut reads, are_pairs, workers, decodes, tracks_reads, sheet, journal } =
            self;
        let (files, budget) = (Arc::new(files), Budget::new(options.memory_limit));
        let (mut names, mut pools, mut finished) = (Vec::new(), Vec::new(), Vec::new());
        let journal = journal.filter(|_| workers.is_none()).map(Journal::open).transpose()?;
        for (name, groups) in files.samples(options.merge_samples) {
            let mut pool =
                empty_pool(options, screen)?.with_budget(&budget).with_sheet(sheet.clone());
            pool = if tracks_reads { pool.with_assignments() } else { pool };
            let (defers, run_files, relayed) = (workers.is_some(), files.clone(), listener.clone());
            let read = move |caller| {
                read_files(&mut pool, &run_files, &groups, defers, &Relay::new(relayed, caller))
                    .map(|left| (pool, left))
            };
            let (mut pool, deferred) = Job::start(options.threads, read)?.wait()?;
            if let Some(reads) = reads.take() {
                let dna = Options {
                    alphabet: Some(Alphabet::dna()),
                    threads: options.threads,
                    ..Options::default()
                };
                let mut intake = Intake::new(reads, &dna, files.opener.log.clone())?;
                while let chunk = intake.take(Filling::new(FED_READS, FED_SYMBOLS))?
                    && chunk.len() > 0
                {
                    Feeder::of(&mut pool)?.add_clusters(&chunk.clusters, are_pairs)?;
                    listener.progress("Reading", chunk.first + chunk.len(), None)?;
                }
            }
            match &workers {
                Some(workers) => finished.push(workers(pool, deferred)?),
                None => pools.push(pool),
            }
            names.push(name);
        }
        if !pools.is_empty() {
            let listener = listener.clone();
            let work =
                move |caller| on_threads(pools, decodes, journal, Relay::new(listener, caller));
            finished = Job::start(options.threads, work)?.wait()?;
        }
        Ok(Samples::new(names.into_iter().zip(finished).collect()))
    }
}

/// Works through the `pools` of some samples on the current rayon pool. Small ones go side by side, since most of their
/// time is learning, which keeps few threads busy. They are too quick to be worth a `journal`.
fn on_threads(
    mut pools: Vec<Pool>,
    decodes: bool,
    mut journal: Option<Journal>,
    relay: Relay,
) -> Result<Vec<Finished>> {
    let progress: Progress =
        Arc::new(move |activity, done, total| relay.progress(activity, done, Some(total)));
    let work = |mut pool: Pool, progress: Option<Progress>, journal: &mut Option<Journal>| {
        let budget = pool.budget().clone();
        let intake = pool.intake()?;
        let [reads, names] = [&mut intake.reads, &mut intake.names]
            .map(|spool| std::mem::replace(spool, Spool::new(&budget)));
        let manifest = intake.manifest.clone();
        let mut threads = flow::Threads { budget, progress, journal: journal.take() };
        let finished = Finished::of(&pool, &mut threads, (reads, &manifest), names, decodes);
        *journal = threads.journal;
        finished
    };
    let (mut finished, count) = (Vec::new(), pools.len());
    let mut small = Vec::new();
    for pool in &mut pools {
        small.push(count > 1 && pool.intake()?.manifest.count <= SMALL_SAMPLE);
    }
    let mut pools = pools.into_iter();
    for alike in small.chunk_by(|a, b| *a && *b) {
        let mut alike_pools = pools.by_ref().take(alike.len());
        if alike[0] {
            flow::in_order(
                alike_pools.map(Ok),
                |pool| work(pool, None, &mut None),
                |sample| {
                    finished.push(sample);
                    progress("Recovering samples", finished.len(), count)
                },
            )?;
        } else if let Some(pool) = alike_pools.next() {
            finished.push(work(pool, Some(progress.clone()), &mut journal)?);
        }
    }
    Ok(finished)
}

/// A pool with these `options`, unless they do not suit a raw run.
pub(super) fn empty_pool(options: &Options, screen: &Screen) -> Result<Pool> {
    require!(
        options.method == Method::Beam && !matches!(options.channel, ChannelChoice::FittedDeletion),
        "a raw run is decoded by the method beam, under a learned or a saved channel; for any other, run \
         `tracerecon cluster` and then `tracerecon reconstruct`"
    );
    let alphabet = options.known_alphabet().unwrap_or_else(Alphabet::dna);
    let channel = options.known_channel(&alphabet)?;
    let is_given = channel.is_some();
    let decoder = screen.prepared(
        options.decoder(channel.unwrap_or_else(|| Channel::generic(alphabet)))?,
        options,
        false,
    );
    // A check changes the confidences, so the doubtful can be told only after it.
    let least_confidence = if screen.check.is_some() { 0.0 } else { options.least_confidence() };
    let pool = Pool::new(decoder)?
        .with_min_reads(options.min_reads)
        .with_min_confidence(least_confidence)
        .with_max_reads(options.max_reads);
    Ok(if is_given { pool.with_fixed_channel() } else { pool })
}

/// Adds the reads of some `groups` of `files` to `pool`. If it `defers` to workers, the files that those can read are left, and returned.
fn read_files(
    pool: &mut Pool,
    files: &RunFiles,
    groups: &[Vec<PathBuf>],
    defers: bool,
    relay: &Relay,
) -> Result<Vec<Deferred>> {
    let (log, mut deferred) = (&files.opener.log, Vec::new());
    relay.tell(log)?;
    for paths in groups {
        let watcher = &|count| relay.progress("Reading", count as usize, None);
        let (readers, mut feeder) =
            (files.readers(paths)?, Feeder { watcher, ..Feeder::of(pool)? });
        match Source::of(&readers, files.are_mates_stated, feeder.keeps_names).filter(|_| defers) {
            Some(source) => deferred.push(Deferred {
                source,
                paths: paths.clone(),
                position: feeder.intake.manifest.receipts.len(),
            }),
            None => feeder.read(readers, files.are_mates_stated)?,
        }
    }
    relay.tell(log).map(|()| deferred)
}

/// One sample of a raw run that has been worked through.
pub(crate) struct Finished {
    products: Products,
    names: ReadNames,
    /// How many strands were taken.
    taken: usize,
}

enum Products {
    Strands(Ranked<StoredResult>),
    Clusters(Ranked<Counted>),
}

impl Finished {
    /// Runs `pool` on an `executor` that has its `blocks`. It gives strands if it `decodes`, and else their clusters.
    pub fn of<E: flow::Executor>(
        pool: &Pool,
        executor: &mut E,
        blocks: (E::Spool, &Manifest),
        names: Spool,
        decodes: bool,
    ) -> Result<Self> {
        let names = ReadNames::new(names, blocks.1);
        let products = match decodes {
            true => Products::Strands(pool.run_on(executor, blocks)?),
            false => Products::Clusters(pool.run_on(executor, blocks)?),
        };
        Ok(Self { products, names, taken: 0 })
    }

    pub(super) fn summary(&self) -> &pool::Summary {
        match &self.products {
            Products::Strands(ranked) => ranked.summary(),
            Products::Clusters(ranked) => ranked.summary(),
        }
    }

    pub(super) fn decoder(&self) -> &Decoder {
        match &self.products {
            Products::Strands(ranked) => ranked.decoder(),
            Products::Clusters(ranked) => ranked.decoder(),
        }
    }

    pub(super) fn has_strands(&self) -> bool {
        matches!(self.products, Products::Strands(_))
    }

    /// The next strands. Their posteriors take far more room than the rest, and so come only if they are wanted.
    pub(super) fn next(&mut self, with_posteriors: bool) -> Result<Option<Batch>> {
        let Products::Strands(ranked) = &mut self.products else { return Ok(None) };
        let mut strands = Vec::new();
        for (strand, index) in ranked.take(BATCH).zip(self.taken..) {
            let (reads, stored) = strand?;
            let result = if with_posteriors {
                Reconstruction::restore(stored)?
            } else {
                stored.without_posteriors()
            };
            strands.push(Strand::new(index, String::new(), reads, result));
        }
        self.taken += strands.len();
        Ok((!strands.is_empty()).then(|| Batch { alphabet: Alphabet::dna(), strands, text: None }))
    }

    /// The distinct reads of the next cluster, if it gives clusters.
    pub fn next_cluster(&mut self) -> Result<Option<Counted>> {
        let Products::Clusters(ranked) = &mut self.products else { return Ok(None) };
        Ok(ranked.next().transpose()?.map(|(_, reads)| reads))
    }

    /// Adds the confidences of `batch` to the forecast with this `sign`: they go out before a check, and come in after it.
    pub(super) fn recount(&mut self, batch: &Batch, sign: f64) {
        let Products::Strands(ranked) = &mut self.products else { return };
        for Strand { reads, result, .. } in &batch.strands {
            ranked.revise(*reads as u64, result.file, sign * result.confidence.unwrap_or(0.0));
        }
    }

    /// Drops the strands of `batch` that are under the `least_confidence`. The summary and the assignments follow that, and any check.
    pub(super) fn screen(&mut self, batch: &mut Batch, least_confidence: f64) {
        let Products::Strands(ranked) = &mut self.products else { return };
        for strand in batch.strands.extract_if(.., |strand| strand.is_under(least_confidence)) {
            ranked.withhold(strand.index, strand.reads as u64, strand.result.file);
        }
        batch
            .strands
            .iter()
            .filter(|strand| strand.is_turned)
            .for_each(|strand| ranked.turn(strand.index));
    }

    /// Hands `write` the rows of what became of each read, a page at a time. Its strands are numbered on from `before`.
    pub(super) fn write_assignments(
        &self,
        before: usize,
        sample: Option<&String>,
        mut write: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        (0..self.names.pages()).try_for_each(|page| {
            let mut text = Vec::new();
            match &self.products {
                Products::Strands(ranked) => {
                    self.names.write_page(page, ranked, before, sample, &mut text)
                }
                Products::Clusters(ranked) => {
                    self.names.write_page(page, ranked, before, sample, &mut text)
                }
            }?;
            write(&text)
        })
    }
}

//! The flow of clusters that are given: chunks go to the threads or to workers, and their strands come back in order.

use std::collections::VecDeque;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use super::chunk::{Chunk, Filling};
use super::intake::{ClusterSource, Intake};
use super::options::Options;
use super::plan::Plan;
use super::screen::Screen;
use super::strand::{Batch, Style};
use crate::decode::{BLOCK, Decoder};
use crate::error::Result;
use crate::exec::job::{Job, thread_pool};
use crate::io::{Log, refusal};
use crate::pool::store::wire;

/// With 128 clusters for each thread, a chunk's slowest cluster is lost in it.
const CLUSTERS_A_THREAD: usize = 128;
/// Files are read ahead anyway, and fewer chunks leave less to the one thread that hands them out.
const FILE_CLUSTERS_A_THREAD: usize = 512;
/// A chunk's memory is bounded by 8 million symbols.
const CHUNK_SYMBOLS: usize = 8_000_000;

/// Waits for the strands of a chunk.
pub(crate) type Pending = Box<dyn FnOnce() -> Result<Batch> + Send>;

/// What decodes chunks.
pub(crate) trait Executor: Send {
    /// How many chunks in flight keep it busy.
    fn capacity(&mut self, plan: &Arc<Plan>) -> Result<usize>;

    fn submit(&mut self, plan: &Arc<Plan>, chunk: Chunk) -> Result<Pending>;
}

/// The threads of this process.
pub(super) struct Threads;

impl Executor for Threads {
    fn capacity(&mut self, plan: &Arc<Plan>) -> Result<usize> {
        // Two spare chunks keep the threads busy while this one reads and writes. One thread means one, so it has none.
        Ok(if plan.threads == Some(1) { 1 } else { 3 })
    }

    fn submit(&mut self, plan: &Arc<Plan>, chunk: Chunk) -> Result<Pending> {
        let plan = plan.clone();
        let job = Job::start(plan.threads, move |_| plan.decode(&chunk))?;
        Ok(Box::new(|| job.wait()))
    }
}

/// Clusters of which nothing is read yet.
pub(crate) struct ClusteredInput {
    pub source: Box<dyn ClusterSource>,
    pub executor: Option<Box<dyn Executor>>,
    /// Whether it is one cluster, from which nothing is learned.
    pub is_alone: bool,
}

pub(super) struct Clustered {
    pub plan: Arc<Plan>,
    pub is_alone: bool,
    intake: Intake,
    executor: Box<dyn Executor>,
    chunk_size: usize,
    /// The chunks that were learned from, and are yet to be decoded.
    sample: VecDeque<Chunk>,
    /// Each with the digest up to its end.
    in_flight: VecDeque<(Pending, u64)>,
    /// If the strands are written: a hash of what was learned, and of the clusters that were submitted.
    digest: u64,
    /// The digest up to the last batch that was taken.
    pub taken_digest: u64,
}

impl Clustered {
    pub fn start(
        input: ClusteredInput,
        options: &Options,
        screen: &Screen,
        log: &Log,
    ) -> Result<Self> {
        let (ClusteredInput { mut source, executor, is_alone }, mut clusters_a_thread) =
            (input, CLUSTERS_A_THREAD);
        source.with_files(&mut |_| clusters_a_thread = FILE_CLUSTERS_A_THREAD);
        let mut intake = Intake::new(source, options, log.clone())?;
        let (plan, sample) =
            if is_alone { Plan::for_one } else { Plan::learned }(options, screen, &mut intake)?;
        if plan.decoder.is_none() {
            plan.known_length()?;
        }
        let chunk_size = match plan.decoder.as_ref().is_some_and(Decoder::goes_by_blocks) {
            true => BLOCK,
            false => options
                .chunk_size
                .unwrap_or(clusters_a_thread * thread_pool(options.threads)?.current_num_threads()),
        };
        let parts = |sample: Chunk| {
            (0..sample.len()).step_by(chunk_size).map(move |start| sample.part(start, chunk_size))
        };
        Ok(Self {
            digest: if is_alone {
                0
            } else {
                xxh3_64(&wire::encode(&(&plan.channel, plan.length)))
            },
            taken_digest: 0,
            is_alone,
            plan: Arc::new(plan),
            intake,
            executor: executor.unwrap_or_else(|| Box::new(Threads)),
            chunk_size,
            sample: sample.into_iter().flat_map(parts).collect(),
            in_flight: VecDeque::new(),
        })
    }

    /// Passes over the first `count` clusters, which an earlier run has written with this `digest`.
    pub fn skip(&mut self, mut count: usize, digest: u64) -> Result<()> {
        while count > 0
            && let Some(chunk) = self.next_chunk()?
        {
            self.digest = chunk.part(0, count).digest(self.digest);
            if count < chunk.len() {
                self.sample.push_front(chunk.part(count, usize::MAX));
            }
            count = count.saturating_sub(chunk.len());
        }
        if count == 0 && self.digest == digest {
            Ok(())
        } else {
            Err(refusal("the input has changed"))
        }
    }

    fn next_chunk(&mut self) -> Result<Option<Chunk>> {
        let take = || self.intake.take(Filling::new(self.chunk_size, CHUNK_SYMBOLS));
        Ok(Some(self.sample.pop_front().map_or_else(take, Ok)?).filter(|chunk| chunk.len() > 0))
    }

    /// The strands of the next chunk. With a `style`, they come with their text.
    pub fn next(&mut self, style: Option<Style>) -> Result<Option<Batch>> {
        while self.in_flight.len() < self.executor.capacity(&self.plan)?
            && let Some(chunk) = self.next_chunk()?
        {
            if style.is_some() {
                self.digest = chunk.digest(self.digest);
            }
            let pending = self.executor.submit(&self.plan, Chunk { style, ..chunk })?;
            self.in_flight.push_back((pending, self.digest));
        }
        let Some((pending, digest)) = self.in_flight.pop_front() else { return Ok(None) };
        self.taken_digest = digest;
        pending().map(Some)
    }

    /// Gives up the chunks in flight.
    pub fn close(&mut self) {
        self.in_flight.clear();
    }
}

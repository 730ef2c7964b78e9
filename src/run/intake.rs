//! From whatever gives clusters to chunks of one alphabet.

use std::collections::VecDeque;
use std::sync::Arc;

use super::chunk::{Chunk, Filling};
use super::options::Options;
use crate::decode::Effort;
use crate::error::Result;
use crate::exec::job::thread_pool;
use crate::io::{Cluster, Clusters, Log};
use crate::seq::alphabet::Alphabet;

/// The alphabet is told from the first 2,000 symbols, if the first 100,000 clusters have them.
const GLANCED_SYMBOLS: usize = 2_000;
const GLANCED_CLUSTERS: usize = 100_000;
/// A sample stops early at 30 million read symbols, which bounds its memory.
const SAMPLED_SYMBOLS: usize = 30_000_000;

pub(crate) trait ClusterSource: Send {
    /// Adds the next clusters to `chunk`, until it is full or there are no more.
    fn fill(&mut self, chunk: &mut Filling) -> Result<()>;

    /// The alphabet, if it knows better than a look at the symbols would.
    fn alphabet(&mut self) -> Result<Option<Alphabet>> {
        Ok(None)
    }

    /// Shows `visit` the files that it reads, if it reads any.
    fn with_files(&mut self, _visit: &mut dyn FnMut(&mut Clusters)) {}
}

impl ClusterSource for Clusters {
    fn fill(&mut self, chunk: &mut Filling) -> Result<()> {
        chunk.take_from(self)
    }

    fn with_files(&mut self, visit: &mut dyn FnMut(&mut Clusters)) {
        visit(self);
    }
}

/// Clusters in memory.
pub(super) struct Given<I>(pub I);

impl<I: Iterator<Item = Result<Cluster>> + Send> ClusterSource for Given<I> {
    fn fill(&mut self, chunk: &mut Filling) -> Result<()> {
        chunk.take_from(&mut self.0)
    }
}

pub(crate) struct Intake {
    pub alphabet: Alphabet,
    source: Box<dyn ClusterSource>,
    /// The clusters that the alphabet was told from.
    glanced: VecDeque<Cluster>,
    log: Log,
    max_reads: Option<usize>,
    count: usize,
}

impl Intake {
    pub fn new(mut source: Box<dyn ClusterSource>, options: &Options, log: Log) -> Result<Self> {
        let threads = thread_pool(options.threads)?;
        source.with_files(&mut |files| files.threads = Some(threads.clone()));
        let mut glanced = Filling::new(GLANCED_CLUSTERS, GLANCED_SYMBOLS);
        let alphabet = match options
            .known_alphabet()
            .map_or_else(|| source.alphabet(), |known| Ok(Some(known)))?
        {
            Some(alphabet) => alphabet,
            None => {
                source.fill(&mut glanced)?;
                alphabet_of(&glanced.clusters, options)?
            }
        };
        Ok(Self {
            alphabet,
            source,
            glanced: glanced.clusters.into(),
            log,
            max_reads: options.max_reads,
            count: 0,
        })
    }

    /// The next clusters, until `filling` is full. The chunk is empty once there are no more.
    pub fn take(&mut self, mut filling: Filling) -> Result<Chunk> {
        filling.take_from(&mut std::iter::from_fn(|| self.glanced.pop_front().map(Ok)))?;
        if !filling.is_full() {
            self.source.fill(&mut filling)?;
        }
        filling
            .clusters
            .iter_mut()
            .try_for_each(|cluster| cluster.conform(&self.alphabet, &self.log))?;
        let (first, clusters) = (self.count, Arc::new(filling.clusters));
        self.count += clusters.len();
        Ok(Chunk { clusters, first, max_reads: self.max_reads, ..Chunk::default() })
    }

    /// The clusters to learn from at this `effort`. They do not depend on how the input is chunked.
    pub fn sample(&mut self, effort: Effort) -> Result<Chunk> {
        self.take(Filling::new(effort.sample_size(), SAMPLED_SYMBOLS).discounting_empty())
    }
}

/// The alphabet of the symbols of `clusters`, or if they have none, of the prior.
fn alphabet_of(clusters: &[Cluster], options: &Options) -> Result<Alphabet> {
    let reads = clusters.iter().flat_map(Cluster::reads);
    let symbols =
        Vec::from_iter(reads.flat_map(|read| read.symbols).take(25 * GLANCED_SYMBOLS).copied());
    if symbols.is_empty() && options.prior.as_ref().is_some_and(|prior| prior.symbols() == 4) {
        return Ok(Alphabet::dna());
    }
    Alphabet::detected(&symbols).map_err(|error| {
        clusters.iter().find_map(|cluster| cluster.fault(0, &error.to_string())).unwrap_or(error)
    })
}

//! Some clusters on their way to a decoder.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::options::Options;
use super::strand::Style;
use crate::error::{Error, Result};
use crate::io::{Cluster, ClusterRead};
use crate::model::channel::Channel;
use crate::seq::alphabet::Alphabet;

/// Where empty clusters count for little, 100 of them take the room of another.
const EMPTY_CLUSTERS_A_CLUSTER: usize = 100;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Chunk {
    pub clusters: Arc<Vec<Cluster>>,
    /// The index of its first cluster in the whole input.
    pub first: usize,
    /// The most reads of a cluster that are decoded.
    pub max_reads: Option<usize>,
    /// If its strands are to be written by the thread that decodes them.
    pub style: Option<Style>,
    /// Whether its one cluster is all the input, so that having no answer is an error.
    pub is_alone: bool,
}

/// A chunk that is being filled.
#[derive(Default)]
pub(crate) struct Filling {
    pub clusters: Vec<Cluster>,
    /// The room that is left: for clusters, counted in empty ones, and for symbols.
    cluster_room: usize,
    symbol_room: usize,
    discounts_empty: bool,
}

impl Filling {
    /// An empty chunk that is full at this number of `clusters`, or of `symbols`.
    pub fn new(clusters: usize, symbols: usize) -> Self {
        Self {
            cluster_room: EMPTY_CLUSTERS_A_CLUSTER * clusters,
            symbol_room: symbols,
            ..Self::default()
        }
    }

    /// This chunk, in which empty clusters count for little.
    pub fn discounting_empty(self) -> Self {
        Self { discounts_empty: true, ..self }
    }

    pub fn is_full(&self) -> bool {
        self.cluster_room == 0 || self.symbol_room == 0
    }

    pub fn push(&mut self, cluster: Cluster) {
        let room =
            if self.discounts_empty && cluster.len() == 0 { 1 } else { EMPTY_CLUSTERS_A_CLUSTER };
        self.cluster_room = self.cluster_room.saturating_sub(room);
        self.symbol_room = self.symbol_room.saturating_sub(cluster.size());
        self.clusters.push(cluster);
    }

    /// Takes `clusters` until it is full or they end.
    pub fn take_from(
        &mut self,
        clusters: &mut impl Iterator<Item = Result<Cluster>>,
    ) -> Result<()> {
        while !self.is_full()
            && let Some(cluster) = clusters.next()
        {
            self.push(cluster?);
        }
        Ok(())
    }
}

impl Chunk {
    pub fn len(&self) -> usize {
        self.clusters.len()
    }

    /// The reads of `cluster` that are decoded.
    pub fn reads_of<'a>(&self, cluster: &'a Cluster) -> Vec<ClusterRead<'a>> {
        let mut reads = cluster.reads();
        if let Some(mut left) = self.max_reads {
            reads.retain_mut(|read| {
                read.copies = read.copies.min(left as u32);
                left -= read.copies as usize;
                read.copies > 0
            });
        }
        reads
    }

    /// `work` on the reads of its clusters. A fault is placed in its file, or else in the whole input.
    pub fn run<T>(&self, work: impl FnOnce(&[Vec<ClusterRead>]) -> Result<T>) -> Result<T> {
        let clusters = Vec::from_iter(self.clusters.iter().map(|cluster| self.reads_of(cluster)));
        work(&clusters).map_err(|error| self.placed(error))
    }

    /// The channel of its clusters: from their true `strands`, or else as `options` would learn it.
    pub fn fitted_channel(
        &self,
        alphabet: Alphabet,
        strands: Option<&[impl AsRef<[u8]> + Sync]>,
        options: &Options,
    ) -> Result<Channel> {
        self.run(|clusters| match strands {
            Some(strands) => Channel::fit(alphabet, clusters, strands),
            None => {
                Ok(options.decoder(Channel::generic(alphabet))?.learn(clusters)?.channel().clone())
            }
        })
    }

    pub fn placed(&self, error: Error) -> Error {
        let (index, source) = match &error {
            Error::InCluster { cluster, source } => (Some(*cluster), &**source),
            other => (None, other),
        };
        if let Error::InvalidRead { read, cause } = source
            && let Some(fault) = self.clusters[index.unwrap_or(0)].fault(*read, cause)
        {
            return fault;
        }
        index.map_or(source.clone(), |index| source.clone().in_cluster(self.first + index))
    }

    /// Up to `size` of its clusters, from the one at `start` on.
    pub fn part(&self, start: usize, size: usize) -> Self {
        let clusters = Arc::new(self.clusters.iter().skip(start).take(size).cloned().collect());
        Self { clusters, first: self.first + start, ..*self }
    }

    /// A hash of its clusters that goes on from `seed`, the same however they are chunked.
    pub fn digest(&self, seed: u64) -> u64 {
        self.clusters.iter().fold(seed, |seed, cluster| cluster.digest(seed))
    }
}

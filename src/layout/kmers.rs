//! Turning the reads of a cluster to run one way, by the k-mers that they share.

use crate::seq::kmers::kmers;
use crate::seq::trace::Read;

/// The k-mers of one size over one alphabet, as indices into a table that fits a core's cache.
#[derive(Clone, Copy)]
pub(crate) struct Kmers {
    k: usize,
    bits: u32,
}

impl Kmers {
    /// Short enough to survive noisy reads, and long enough to be rare in a strand of `length`.
    pub fn new(symbols: usize, length: usize) -> Self {
        let bits = (symbols - 1).ilog2() + 1;
        let wanted = (length.max(1).ilog2() + 8).clamp(12, 20);
        Self { k: (wanted / bits) as usize, bits }
    }

    fn table_size(self) -> usize {
        1 << (self.k as u32 * self.bits)
    }

    /// The k-mer that starts at each position. An uncalled symbol counts as some called one.
    pub fn of(self, codes: impl Iterator<Item = u8>) -> impl Iterator<Item = usize> {
        kmers(codes, self.k, self.bits).map(|kmer| kmer as usize)
    }
}

/// How often each k-mer occurs in the reads of a cluster.
pub(crate) struct KmerCounts {
    kmers: Kmers,
    counts: Vec<u16>,
}

impl KmerCounts {
    /// Pools `reads`. Given `complements`, it first orients them all the way that most already run.
    pub fn gather(kmers: Kmers, reads: &mut [Read], complements: Option<[u8; 4]>) -> Self {
        let mut pool = Self { kmers, counts: vec![0; kmers.table_size()] };
        let mut flipped = vec![false; reads.len()];
        let mut undecided = Vec::new();
        for (index, read) in reads.iter_mut().enumerate() {
            match complements
                .filter(|_| index > 0)
                .map(|complements| pool.orient(read, complements, index))
            {
                Some(None) => undecided.push(index),
                verdict => {
                    flipped[index] = verdict == Some(Some(true));
                    pool.add(read, 1);
                }
            }
            // A foreign first read would leave every other undecided, so let them into the pool.
            if undecided.len() == 1 && undecided[0] == index {
                pool.add(read, 1);
            }
        }
        let Some(complements) = complements else { return pool };
        for (rank, &index) in undecided.iter().enumerate().rev() {
            if rank == 0 {
                pool.add(&reads[index], -1);
            }
            flipped[index] =
                pool.orient(&mut reads[index], complements, flipped.len() - rank - 1) == Some(true);
            pool.add(&reads[index], 1);
        }
        if 2 * flipped.iter().filter(|&&flipped| flipped).count() > reads.len() {
            reads.iter_mut().for_each(|read| read.reverse_complement(complements));
            return Self::gather(kmers, reads, None);
        }
        pool
    }

    fn add(&mut self, read: &Read, change: i16) {
        self.kmers
            .of(read.codes.iter().copied())
            .for_each(|kmer| self.counts[kmer] = self.counts[kmer].saturating_add_signed(change));
    }

    fn hits(&self, codes: impl Iterator<Item = u8>, most: usize) -> f32 {
        self.kmers.of(codes).map(|kmer| usize::from(self.counts[kmer]).min(most)).sum::<usize>()
            as f32
    }

    /// Reverse-complements `read` if the `pooled` reads clearly run the other way. Returns whether it did, or
    /// `None` if neither way is clear.
    pub fn orient(&self, read: &mut Read, complements: [u8; 4], pooled: usize) -> Option<bool> {
        // Most reads are plainly forward before half of them is seen.
        let (mut forward, plain) = (0, pooled * read.len() / 4);
        for kmer in self.kmers.of(read.codes.iter().copied()) {
            forward += usize::from(self.counts[kmer]).min(pooled);
            if forward > plain {
                return Some(false);
            }
        }
        let forward = forward as f32;
        let backward = self
            .hits(read.codes.iter().rev().map(|&code| complements[usize::from(code & 3)]), pooled);
        let is_clear = |more: f32, fewer: f32| more > 1.5 * fewer + 5.0;
        if is_clear(backward, forward) {
            read.reverse_complement(complements);
            return Some(true);
        }
        is_clear(forward, backward).then_some(false)
    }

    /// How often the others of the `pooled` reads have the k-mers of `read`.
    pub fn shared(&self, read: &Read, pooled: usize) -> f32 {
        self.hits(read.codes.iter().copied(), pooled)
            - read.len().saturating_sub(self.kmers.k - 1) as f32
    }
}

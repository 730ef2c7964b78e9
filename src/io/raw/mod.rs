//! Files of a raw run into a [`Pool`].

pub(super) mod assignments;
pub(super) mod blocks;
mod bystanders;
pub(super) mod files;
mod folder;
mod glance;
mod mate_files;
mod pairing;
mod samples;
pub(super) mod source;

use std::path::Path;

use crate::error::{Error, Result};
use crate::exec::interrupt;
use crate::io::cluster::Cluster;
use crate::io::open::Opener;
use crate::io::raw::blocks::Blocks;
use crate::io::raw::files::RunFiles;
use crate::io::raw::source::Source;
use crate::io::reader::Reader;
use crate::pool::flow::in_order;
use crate::pool::{Block, Intake, Pool};
use crate::seq::alphabet::Alphabet;
use crate::seq::trace::Read;

impl Pool {
    /// Adds the reads of some files and folders, as a sequencer or an archive has left them.
    ///
    /// Files of mates are paired. A folder is searched in depth, and its index reads, undetermined
    /// and failed reads and reports are passed over, as the [summary](crate::pool::Summary::notes) says.
    pub fn read_paths(&mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        let paths = Vec::from_iter(paths.into_iter().map(|path| path.as_ref().to_owned()));
        let files = RunFiles::find(&paths, None, Opener::default())?;
        for group in &files.groups {
            Feeder::of(self)?.read(files.readers(group)?, false)?;
        }
        self.note(files.opener.log.notes(), files.opener.log.warnings());
        Ok(())
    }

    /// Adds every read of `reader`. Mates are a pair if they follow each other, or are marked as mates.
    pub fn read(&mut self, reader: Reader) -> Result<()> {
        Feeder::of(self)?.read(vec![reader], false)
    }

    /// Adds every pair of two files that have the same reads in the same order.
    pub fn read_pairs(&mut self, first: Reader, second: Reader) -> Result<()> {
        Feeder::of(self)?.read(vec![first, second], true)
    }
}

/// What puts records into a pool.
pub(crate) struct Feeder<'a> {
    pub intake: &'a mut Intake,
    pub keeps_names: bool,
    /// Hears how many records the pool has, after each block.
    pub watcher: &'a dyn Fn(u64) -> Result<()>,
}

impl<'a> Feeder<'a> {
    pub fn of(pool: &'a mut Pool) -> Result<Self> {
        Ok(Self { keeps_names: pool.tracks_reads(), intake: pool.intake()?, watcher: &|_| Ok(()) })
    }

    /// Adds the reads of one file, or the pairs of two. If it `is_stated` that those are in step, it
    /// is an error that they are not.
    pub fn read(&mut self, readers: Vec<Reader>, is_stated: bool) -> Result<()> {
        if let Some(source) = Source::of(&readers, is_stated, self.keeps_names)
            && self.read_in_parts(&source)?
        {
            return Ok(());
        }
        let mut blocks = Blocks::new(readers, is_stated, self.keeps_names)?;
        while let Some(block) = blocks.next()? {
            self.intake.add(&block)?;
            interrupt::check().and_then(|()| (self.watcher)(self.intake.manifest.count))?;
        }
        Ok(())
    }

    /// Adds the reads of `source` on all threads, if it has parts and all are regular.
    fn read_in_parts(&mut self, source: &Source) -> Result<bool> {
        let Some(parts) = source.parts() else { return Ok(false) };
        let (before, is_regular) =
            (self.intake.manifest.receipts.len(), std::cell::Cell::new(true));
        let indices = (0..parts.len()).take_while(|_| is_regular.get()).map(Ok);
        let read = |index| Ok(parts.read_from(index, source.path()));
        in_order(indices, read, |block| {
            is_regular.set(is_regular.get() && block.is_some());
            block.iter().try_for_each(|block| self.intake.add(block))?;
            (self.watcher)(self.intake.manifest.count)
        })?;
        if !is_regular.get() {
            self.intake.truncate(before);
        }
        Ok(is_regular.get())
    }

    /// Adds the reads of `clusters`, named by their lines or else numbered. If they `are_pairs`, each is
    /// two mates.
    pub fn add_clusters(&mut self, clusters: &[Cluster], are_pairs: bool) -> Result<()> {
        let (mut block, alphabet) = (Block::default(), Alphabet::dna());
        for cluster in clusters {
            for (index, reads) in cluster.reads().chunks(1 + usize::from(are_pairs)).enumerate() {
                let number = self.intake.manifest.count + block.receipt.count;
                let encode = |read| {
                    Read::encode(&alphabet, read).map_err(|cause| {
                        let placed = cluster.fault(index, &cause);
                        placed.unwrap_or(Error::InvalidRead { read: number as usize, cause })
                    })
                };
                block.push((encode(&reads[0])?, reads.get(1).map(encode).transpose()?), None, None);
                if self.keeps_names {
                    let name = if cluster.file.is_some() { reads[0].line } else { number + 1 };
                    block.names.extend(format!("{name}\n").bytes());
                }
                if block.is_full() {
                    self.intake.add(&std::mem::take(&mut block))?;
                }
            }
        }
        self.intake.add(&block)
    }
}

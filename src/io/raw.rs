//! Files of a raw run into a [`Pool`], and each read's fate back out.

#[cfg(feature = "python")]
use std::io::Write;
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

use super::folder::RunFiles;
use super::pairing::{HEAD, Naming, are_named_as_mates, shared_name};
use super::reader::Reader;
use super::record::Record;
use super::text::{escaped, quoted};
use super::writer::one_line;
use crate::alphabet::Alphabet;
use crate::error::{Error, Result};
use crate::interrupt;
use crate::pool::{MateTag, Pool, Spool};

/// The names of so many reads are kept together.
const NAMES: u64 = 1 << 15;

impl Pool {
    /// Adds the reads of some files and folders, as a sequencer or an archive has left them.
    ///
    /// Files of mates are paired. A folder is searched in depth, and its index reads, undetermined
    /// and failed reads and reports are passed over, as the [summary](crate::pool::Summary::notes) says.
    pub fn read_paths(&mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        let RunFiles { groups, notes } = RunFiles::of(paths)?;
        self.note(notes);
        groups.iter().try_for_each(|files| {
            let readers: Vec<_> = files.iter().map(Reader::open).collect::<Result<_>>()?;
            let logs = Vec::from_iter(readers.iter().map(|reader| reader.log().clone()));
            Feeder::new(self, &mut None, &|_| Ok(())).read_group(readers, false)?;
            logs.iter().for_each(|log| self.note(log.take_notes()));
            Ok(())
        })
    }

    /// Adds every read of `reader`. Mates are a pair if they follow each other, or are marked as mates.
    pub fn read(&mut self, reader: Reader) -> Result<()> {
        Feeder::new(self, &mut None, &|_| Ok(())).read(reader)
    }

    /// Adds every pair of two files that have the same reads in the same order.
    pub fn read_pairs(&mut self, first: Reader, second: Reader) -> Result<()> {
        Feeder::new(self, &mut None, &|_| Ok(())).read_pairs([first, second], true)
    }
}

/// The names of a pool's reads, in order.
pub(crate) struct ReadNames(Spool);

#[cfg(feature = "python")]
impl ReadNames {
    pub fn new(pool: &Pool) -> Self {
        Self(pool.spool())
    }

    /// How many pages [`Self::write_page`] has.
    pub fn pages(&self) -> usize {
        self.0.len().max(1)
    }

    /// Writes one page of the table of what became of each read.
    pub fn write_page<T>(
        &self,
        page: usize,
        strands: &crate::pool::Ranked<T>,
        sink: &mut Vec<u8>,
    ) -> Result<()> {
        if page == 0 {
            sink.extend_from_slice(b"read\tcluster\torientation\tfate\n");
        }
        let names = escaped(&self.0.peek(page)?);
        for (mut name, record) in names.split_terminator('\n').zip(page * NAMES as usize..) {
            let Some(assignment) =
                strands.read_of(record).and_then(|read| strands.assignment(read))
            else {
                continue;
            };
            if strands.has_reunited_mates() {
                name = ["/1", "/2"].iter().find_map(|mark| name.strip_suffix(mark)).unwrap_or(name);
            }
            let (name, fate) = (super::writer::cell(name, "\t"), assignment.fate.as_str());
            // Writing to a vector cannot fail.
            _ = match assignment.strand {
                Some((index, false)) => writeln!(sink, "{name}\t{}\tforward\t{fate}", index + 1),
                Some((index, true)) => writeln!(sink, "{name}\t{}\treverse\t{fate}", index + 1),
                None => writeln!(sink, "{name}\t\t\t{fate}"),
            };
        }
        Ok(())
    }
}

/// What puts records into a pool.
pub(crate) struct Feeder<'a> {
    pool: &'a mut Pool,
    names: &'a mut Option<ReadNames>,
    /// Hears how many records the pool has, now and then.
    watcher: &'a dyn Fn(u64) -> Result<()>,
    alphabet: Alphabet,
}

impl<'a> Feeder<'a> {
    pub fn new(
        pool: &'a mut Pool,
        names: &'a mut Option<ReadNames>,
        watcher: &'a dyn Fn(u64) -> Result<()>,
    ) -> Self {
        Self { pool, names, watcher, alphabet: Alphabet::dna() }
    }

    /// Adds the reads of one file, or the pairs of two. If it `is_stated` that those are in step, it
    /// is an error that they are not.
    pub fn read_group(&mut self, readers: Vec<Reader>, is_stated: bool) -> Result<()> {
        match <[Reader; 2]>::try_from(readers) {
            Ok(pair) => self.read_pairs(pair, is_stated),
            Err(readers) => readers.into_iter().try_for_each(|reader| self.read(reader)),
        }
    }

    fn read(&mut self, mut reader: Reader) -> Result<()> {
        let (mut head, mut record) = (Vec::new(), Record::default());
        while reader.has_names() && head.len() < HEAD && self.next(&mut reader, &mut record)? {
            head.push(record.clone());
        }
        let (naming, mut head) = (Naming::of(&head), head.into_iter());
        let (mut held, mut is_holding, mut is_counting) = (Record::default(), false, false);
        while head.next().map(|next| record = next).is_some()
            || self.next(&mut reader, &mut record)?
        {
            let mate = record.pair().1;
            if is_holding && naming.pairs(&held, &record) {
                let pair = if mate == Some(1) { [&record, &held] } else { [&held, &record] };
                self.add(&pair.map(|record| (record, &reader)), None)?;
                is_holding = false;
                continue;
            }
            is_counting |= matches!(record.first_word(), [.., b'/', b'0' | b'3']);
            if std::mem::replace(&mut is_holding, true) {
                self.add(&[(&held, &reader)], held.pair().1)?;
            }
            std::mem::swap(&mut held, &mut record);
        }
        if is_holding {
            self.add(&[(&held, &reader)], held.pair().1)?;
        }
        if is_counting {
            // Beside a `/3`, the `/1` and `/2` only number the reads.
            self.pool.forget_mates();
        }
        Ok(())
    }

    fn read_pairs(&mut self, mut readers: [Reader; 2], is_stated: bool) -> Result<()> {
        let mut records = [Record::default(), Record::default()];
        // By file: how many more records it has lost to skipping than the other.
        let mut lost = [0_u64; 2];
        let mut due = [true; 2];
        loop {
            let mut has_more = [true; 2];
            for side in (0..2).filter(|&side| due[side]) {
                let before = readers[side].log().skipped();
                has_more[side] = self.next(&mut readers[side], &mut records[side])?;
                lost[side] += readers[side].log().skipped() - before;
            }
            let are_mates = has_more == [true; 2] && are_named_as_mates(&records[0], &records[1]);
            if has_more == [false; 2] {
                return Ok(());
            } else if are_mates {
                self.add(&[(&records[0], &readers[0]), (&records[1], &readers[1])], None)?;
                (lost, due) = ([0; 2], [true; 2]);
            } else if !is_stated {
                // The files were filtered apart, so their mates must find each other by name.
                for side in (0..2).filter(|&side| has_more[side]) {
                    self.add(&[(&records[side], &readers[side])], Some(side as u8 + 1))?;
                }
            } else if let Some(side) =
                (0..2).find(|&side| lost[side] > lost[1 - side] && has_more[1 - side])
            {
                // The mate of a record that was skipped goes with it.
                lost[1 - side] += 1;
                due = [side == 1 || !has_more[0], side == 0 || !has_more[1]];
            } else {
                return Err(out_of_step(&readers, &records, has_more));
            }
        }
    }

    fn next(&self, reader: &mut Reader, record: &mut Record) -> Result<bool> {
        let has_more = reader.read(record)?;
        // With no check, it has nothing to object to.
        _ = record.conform(&self.alphabet, false, reader.name(), reader.log());
        Ok(has_more)
    }

    /// Adds a pair, or one record, which may be the first or the second `mate` of one.
    fn add(&mut self, records: &[(&Record, &Reader)], mate: Option<u8>) -> Result<()> {
        let number = self.pool.records();
        if number.is_multiple_of(NAMES) {
            interrupt::check().and_then(|()| (self.watcher)(number))?;
        }
        let first = records[0].0;
        let (added, name) = match (records, mate) {
            ([_, (second, _)], _) => (self.pool.add_pair(first, *second), first.pair().0),
            (_, Some(mate)) => {
                let tag = MateTag { name: xxh3_64(shared_name(first, mate)), is_second: mate == 2 };
                (self.pool.add_mate(first, tag), first.first_word())
            }
            _ => (self.pool.add(first), first.first_word()),
        };
        if let Err(Error::InvalidRead { .. }) = added {
            let fault =
                |&(record, reader): &(&Record, &Reader)| {
                    Some(reader.error(
                        &crate::trace::Read::check(&self.alphabet, record).err()?,
                        record.line,
                    ))
                };
            return records
                .iter()
                .find_map(fault)
                .map_or(added, |fault| records[0].1.log().reject(fault));
        }
        added?;
        self.keep_name(number, name)
    }

    /// Adds the reads of `cluster`, named by their lines or else numbered. With `is_pair`, they are
    /// two mates.
    #[cfg(feature = "python")]
    pub fn add_cluster(&mut self, cluster: &super::Cluster, is_pair: bool) -> Result<()> {
        let reads = cluster.reads();
        for (index, reads) in reads.chunks(1 + usize::from(is_pair)).enumerate() {
            let number = self.pool.records();
            let added = match reads {
                [first, second] => self.pool.add_pair(first, second),
                _ => self.pool.add(&reads[0]),
            };
            added.map_err(|error| match &error {
                Error::InvalidRead { cause, .. } => cluster.fault(index, cause).unwrap_or(error),
                _ => error,
            })?;
            let name = if cluster.file.is_some() { reads[0].line } else { number + 1 };
            self.keep_name(number, name.to_string().as_bytes())?;
        }
        Ok(())
    }

    fn keep_name(&mut self, number: u64, name: &[u8]) -> Result<()> {
        let Some(ReadNames(spool)) = self.names else { return Ok(()) };
        spool.append_with((number / NAMES) as usize, |bytes| {
            bytes.extend_from_slice(one_line(&escaped(name)).as_bytes());
            bytes.push(b'\n');
        })
    }
}

fn out_of_step(readers: &[Reader; 2], records: &[Record; 2], has_more: [bool; 2]) -> Error {
    let side = usize::from(has_more[1]);
    let (name, other) = (quoted(records[side].first_word()), readers[1 - side].name());
    let cause = match has_more {
        [true, true] => {
            format!("read {name} stands where {other} has {}", quoted(records[0].first_word()))
        }
        _ => format!("read {name} has no mate, since {other} has ended"),
    };
    readers[side].error(&format!("the mates are out of step: {cause}"), records[side].header_line)
}

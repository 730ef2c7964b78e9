//! Files of a raw run into a [`Pool`], and each read's fate back out.

#[cfg(feature = "python")]
use std::io::Write;

use super::reader::Reader;
use super::record::Record;
use super::text::{escaped, quoted};
use super::writer::one_line;
use crate::alphabet::Alphabet;
use crate::error::{Error, Result};
use crate::interrupt;
use crate::pool::{Pool, Spool};

/// The names of so many reads are kept together.
const NAMES: u64 = 1 << 15;

impl Pool {
    /// Adds every read of `reader`. Mates that follow each other are a pair.
    pub fn read(&mut self, reader: Reader) -> Result<()> {
        Feeder::new(self, &mut None, &|_| Ok(())).read(reader)
    }

    /// Adds every pair of two files that have the same reads in the same order.
    pub fn read_pairs(&mut self, first: Reader, second: Reader) -> Result<()> {
        Feeder::new(self, &mut None, &|_| Ok(())).read_pairs([first, second])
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
        for (name, read) in names.split_terminator('\n').zip(page * NAMES as usize..) {
            let Some(assignment) = strands.assignment(read) else { break };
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

    pub fn read(&mut self, mut reader: Reader) -> Result<()> {
        let (mut held, mut record) = (Record::default(), Record::default());
        let mut is_holding = false;
        while self.next(&mut reader, &mut record)? {
            let ((name, mate), (held_name, held_mate)) = (record.pair(), held.pair());
            if is_holding && name == held_name && mate.is_some() && mate != held_mate {
                let pair = if mate == Some(2) { [&held, &record] } else { [&record, &held] };
                self.add(&pair.map(|record| (record, &reader)))?;
                is_holding = false;
                continue;
            }
            if std::mem::replace(&mut is_holding, mate.is_some()) {
                self.add(&[(&held, &reader)])?;
            }
            if is_holding {
                std::mem::swap(&mut held, &mut record)
            } else {
                self.add(&[(&record, &reader)])?
            }
        }
        if is_holding { self.add(&[(&held, &reader)]) } else { Ok(()) }
    }

    pub fn read_pairs(&mut self, mut readers: [Reader; 2]) -> Result<()> {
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
            let are_mates = has_more == [true; 2] && are_mates(&records[0], &records[1]);
            if has_more == [false; 2] {
                return Ok(());
            } else if are_mates {
                self.add(&[(&records[0], &readers[0]), (&records[1], &readers[1])])?;
                (lost, due) = ([0; 2], [true; 2]);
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

    /// Adds one record, or a pair.
    fn add(&mut self, records: &[(&Record, &Reader)]) -> Result<()> {
        let number = self.pool.records();
        if number.is_multiple_of(NAMES) {
            interrupt::check().and_then(|()| (self.watcher)(number))?;
        }
        let (added, name) = match records {
            [(first, _), (second, _)] => (self.pool.add_pair(*first, *second), first.pair().0),
            _ => (self.pool.add(records[0].0), records[0].0.first_word()),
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

/// Whether two names are the same, but for a mark of the mate such as `/1`, `.1` or `_R1`.
fn are_mates(first: &Record, second: &Record) -> bool {
    match (first.pair().0, second.pair().0) {
        (one, other) if one == other => true,
        ([stem @ .., b'1'], [same @ .., b'2']) | ([stem @ .., b'2'], [same @ .., b'1']) => {
            let marks = [&b"/"[..], b"R"].iter().any(|mark| stem.ends_with(mark));
            // In `SRR1.7.1`, the last number is the mate's; in `read.1` and `read_1`, the read's.
            let is_second_number = matches!(stem, [rest @ .., b'0'..=b'9', b'.' | b'_'] if !stem.ends_with(b".") || rest.contains(&b'.'));
            stem == same && (marks || is_second_number)
        }
        _ => false,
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

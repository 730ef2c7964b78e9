//! The records of a raw run's file, or of two files of mates, as blocks of reads and pairs.

use xxhash_rust::xxh3::xxh3_64;

use crate::error::{Error, Result};
use crate::io::escape::{escaped, one_line, quoted};
use crate::io::identity::read_id;
use crate::io::raw::pairing::{HEAD, Naming, are_named_as_mates, shared_name};
use crate::io::reader::Reader;
use crate::io::record::Record;
use crate::pool::{Block, MateTag};
use crate::seq::alphabet::Alphabet;
use crate::seq::trace::Read;

/// A reader that stops after each block.
pub(crate) struct Blocks {
    files: Files,
    packer: Packer,
    has_ended: bool,
}

enum Files {
    One(Box<Single>),
    Two(Box<Paired>),
}

impl Blocks {
    /// The blocks of one or two `readers`. If it `is_stated` that two are in step, it is an error that they are not.
    pub fn new(readers: Vec<Reader>, is_stated: bool, keeps_names: bool) -> Result<Self> {
        let packer = Packer::new(keeps_names);
        let files = match <[Reader; 2]>::try_from(readers) {
            Ok(readers) => {
                let (records, lost, due) = (Default::default(), [0; 2], [true; 2]);
                Files::Two(Box::new(Paired { readers, is_stated, records, lost, due }))
            }
            Err(mut readers) => {
                Files::One(Box::new(Single::headed(readers.swap_remove(0), &packer)?))
            }
        };
        Ok(Self { files, packer, has_ended: false })
    }

    /// How its one file names the mates that follow each other.
    pub(in crate::io) fn naming(&self) -> Option<Naming> {
        if let Files::One(single) = &self.files { Some(single.naming) } else { None }
    }

    pub fn next(&mut self) -> Result<Option<Block>> {
        if self.has_ended {
            return Ok(None);
        }
        while !self.has_ended && !self.packer.block.is_full() {
            self.has_ended = !match &mut self.files {
                Files::One(single) => single.step(&mut self.packer)?,
                Files::Two(paired) => paired.step(&mut self.packer)?,
            };
        }
        self.packer.block.receipt.ends_file = self.has_ended;
        Ok(Some(std::mem::take(&mut self.packer.block)))
    }
}

/// All that is left of `reader` as one block, if its file has this `naming`.
pub(in crate::io) fn one_block(reader: Reader, naming: Naming, keeps_names: bool) -> Result<Block> {
    let (mut single, mut packer) =
        (Single::new(reader, naming, Vec::new()), Packer::new(keeps_names));
    while single.step(&mut packer)? {}
    Ok(packer.block)
}

/// One file, in which mates may follow each other.
struct Single {
    reader: Reader,
    naming: Naming,
    /// The records that were read to tell that.
    head: std::vec::IntoIter<Record>,
    /// The last, if it may yet be the first of a pair, and room for the next.
    held: Record,
    is_holding: bool,
    record: Record,
}

impl Single {
    fn new(reader: Reader, naming: Naming, head: Vec<Record>) -> Self {
        let (held, record) = Default::default();
        Self { reader, naming, head: head.into_iter(), held, is_holding: false, record }
    }

    fn headed(mut reader: Reader, packer: &Packer) -> Result<Self> {
        let (mut head, mut record) = (Vec::new(), Record::default());
        while reader.format.has_names()
            && head.len() < HEAD
            && packer.next(&mut reader, &mut record)?
        {
            head.push(record.clone());
        }
        Ok(Self::new(reader, Naming::of(&head), head))
    }

    /// Takes one more record, and returns whether there was one.
    fn step(&mut self, packer: &mut Packer) -> Result<bool> {
        let Self { reader, naming, head, held, is_holding, record } = self;
        let has_more =
            head.next().map(|next| *record = next).is_some() || packer.next(reader, record)?;
        if has_more && *is_holding && naming.pairs(held, record) {
            let pair = if record.pair().1 == Some(1) { [&*record, held] } else { [&*held, record] };
            *is_holding = false;
            return packer.add(&pair.map(|record| (record, &*reader)), None).map(|()| true);
        }
        // Beside a `/3`, the `/1` and `/2` only number the reads.
        packer.block.receipt.is_counted |=
            has_more && matches!(record.first_word(), [.., b'/', b'0' | b'3']);
        if std::mem::replace(is_holding, has_more) {
            packer.add(&[(held, reader)], held.pair().1)?;
        }
        std::mem::swap(held, record);
        Ok(has_more)
    }
}

/// Two files of mates.
struct Paired {
    readers: [Reader; 2],
    is_stated: bool,
    records: [Record; 2],
    /// By file: how many more records it has lost to skipping than the other.
    lost: [u64; 2],
    due: [bool; 2],
}

impl Paired {
    /// Takes one more record of each, and returns whether there was any.
    fn step(&mut self, packer: &mut Packer) -> Result<bool> {
        let Self { readers, is_stated, records, lost, due } = self;
        let mut has_more = [true; 2];
        for side in (0..2).filter(|&side| due[side]) {
            let before = readers[side].log.skipped();
            has_more[side] = packer.next(&mut readers[side], &mut records[side])?;
            lost[side] += readers[side].log.skipped() - before;
        }
        if has_more == [false; 2] {
            return Ok(false);
        } else if has_more == [true; 2] && are_named_as_mates(&records[0], &records[1]) {
            packer.add(&[(&records[0], &readers[0]), (&records[1], &readers[1])], None)?;
            (*lost, *due) = ([0; 2], [true; 2]);
        } else if !*is_stated {
            // The files were filtered apart, so their mates must find each other by name.
            for side in (0..2).filter(|&side| has_more[side]) {
                packer.add(&[(&records[side], &readers[side])], Some(side as u8 + 1))?;
            }
        } else if let Some(side) =
            (0..2).find(|&side| lost[side] > lost[1 - side] && has_more[1 - side])
        {
            // The mate of a record that was skipped goes with it.
            lost[1 - side] += 1;
            *due = [side == 1 || !has_more[0], side == 0 || !has_more[1]];
        } else {
            return Err(out_of_step(readers, records, has_more));
        }
        Ok(true)
    }
}

/// What fills a block.
struct Packer {
    block: Block,
    keeps_names: bool,
    alphabet: Alphabet,
}

impl Packer {
    fn new(keeps_names: bool) -> Self {
        Self { block: Block::default(), keeps_names, alphabet: Alphabet::dna() }
    }

    fn next(&self, reader: &mut Reader, record: &mut Record) -> Result<bool> {
        let has_more = reader.read(record)?;
        // With no check, it has nothing to object to.
        _ = record.conform(&self.alphabet, false, &reader.name, &reader.log);
        Ok(has_more)
    }

    /// Adds a pair, or one record, which may be the first or the second `mate` of one.
    fn add(&mut self, records: &[(&Record, &Reader)], mate: Option<u8>) -> Result<()> {
        let encode = |&(record, reader): &(&Record, &Reader)| {
            Read::encode(&self.alphabet, record).map_err(|cause| reader.error(&cause, record.line))
        };
        let (first, reader) = records[0];
        let spot = match (encode(&records[0]), records.get(1).map(encode).transpose()) {
            (Ok(read), Ok(second)) => (read, second),
            (Err(fault), _) | (_, Err(fault)) => return reader.log.reject(fault),
        };
        let tag = |mate| MateTag { name: xxh3_64(shared_name(first)), is_second: mate == 2 };
        self.block.push(spot, mate.map(tag), reader.format.has_names().then(|| read_id(first)));
        if self.keeps_names {
            let name = if records.len() > 1 { first.pair().0 } else { first.first_word() };
            self.block.names.extend_from_slice(one_line(&escaped(name)).as_bytes());
            self.block.names.push(b'\n');
        }
        Ok(())
    }
}

fn out_of_step(readers: &[Reader; 2], records: &[Record; 2], has_more: [bool; 2]) -> Error {
    let side = usize::from(has_more[1]);
    let (name, other) = (quoted(records[side].first_word()), &readers[1 - side].name);
    let cause = match has_more {
        [true, true] => {
            format!("read {name} stands where {other} has {}", quoted(records[0].first_word()))
        }
        _ => format!("read {name} has no mate, since {other} has ended"),
    };
    readers[side].error(&format!("the mates are out of step: {cause}"), records[side].header_line)
}

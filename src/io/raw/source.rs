//! A raw run's file, or two files of mates, as another thread or machine can read them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::io::format::Format;
use crate::io::log::Log;
use crate::io::origin::Origin;
use crate::io::ranges::{Ranges, headers};
use crate::io::raw::blocks::{Blocks, one_block};
use crate::io::raw::pairing::Naming;
use crate::io::reader::Reader;
use crate::pool::Block;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Source {
    files: Vec<Origin>,
    is_stated: bool,
    keeps_names: bool,
}

impl Source {
    /// The source with the arguments of [`Blocks::new`], if the `readers` can be opened again.
    pub fn of(readers: &[Reader], is_stated: bool, keeps_names: bool) -> Option<Self> {
        Some(Self {
            files: readers.iter().map(|reader| reader.origin.clone()).collect::<Option<_>>()?,
            is_stated,
            keeps_names,
        })
    }

    /// Its blocks, from the `contents` of its files.
    pub fn blocks(&self, contents: Vec<impl Read + Send + 'static>, log: &Log) -> Result<Blocks> {
        let reader = |(file, content): (&Origin, _)| {
            Reader::with_counts(file.format, file.counts, file.whole(content, log)?)
        };
        let readers = self.files.iter().zip(contents).map(reader).collect::<Result<_>>()?;
        Blocks::new(readers, self.is_stated, self.keeps_names)
    }

    /// The path of its first file.
    pub(in crate::io) fn path(&self) -> &Path {
        &self.files[0].path
    }

    pub fn parts(&self) -> Option<Parts> {
        let [origin] = &self.files[..] else { return None };
        // Reads with no names go by their lines, which a part cannot count.
        if origin.format == Format::Separators && self.keeps_names {
            return None;
        }
        let whole = || self.blocks(vec![File::open(&origin.path).ok()?], &Log::new(false)).ok();
        let naming = std::cell::LazyCell::new(|| whole()?.naming());
        let ranges = origin.ranges(|text| match (origin.format, (*naming)?) {
            (Format::Separators, _) => memchr::memchr(b'\n', text).map(|end| end + 1),
            (format, naming) => headers(text, format, |last, next| !naming.pairs(last, next)),
        })?;
        let (origin, keeps_names) = (origin.clone(), self.keeps_names);
        Some(Parts { origin, naming: (*naming)?, keeps_names, ranges, ends_file: true })
    }
}

/// Some parts of a file, one after another.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Parts {
    origin: Origin,
    naming: Naming,
    keeps_names: bool,
    ranges: Ranges,
    ends_file: bool,
}

impl Parts {
    pub fn len(&self) -> usize {
        self.ranges.len()
    }

    /// The bytes of the file that the part with this `index` needs.
    pub fn span(&self, index: usize) -> std::ops::Range<u64> {
        self.ranges.span(index)
    }

    /// The reads of that part of the file at `path`, if it is regular.
    pub fn read_from(&self, index: usize, path: &Path) -> Option<Block> {
        self.read(index, self.ranges.open(index, path)?)
    }

    /// The block of part `index`, from those `bytes`.
    pub fn read(&self, index: usize, bytes: impl Read + Send + 'static) -> Option<Block> {
        let (Self { origin, ranges, .. }, log) = (self, Log::new(false));
        let reader = Reader::with_counts(
            origin.format,
            origin.counts,
            origin.part(ranges, index, bytes, &log)?,
        )
        .ok()?;
        let mut block = one_block(reader, self.naming, self.keeps_names).ok()?;
        block.receipt.ends_file = self.ends_file && index + 1 == self.len();
        log.notes().is_empty().then_some(block)
    }

    /// These in lots of about one size. There are `least` lots or more, and none has much over `text` bytes of text.
    pub fn lots(&self, least: usize, text: u64) -> Vec<Self> {
        let (all, count) =
            (self.len(), self.len().div_ceil(Ranges::holding(text)).max(least).min(self.len()));
        let lot = |lot: usize| Self {
            origin: self.origin.clone(),
            ranges: self.ranges.some(all * lot / count..all * (lot + 1) / count),
            ends_file: lot + 1 == count,
            ..*self
        };
        (0..count).map(lot).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    /// Some megabytes of what `record` makes of a number and a read.
    fn text(record: impl Fn(usize, &str) -> String) -> String {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut read = || {
            String::from_iter(
                (0..rng.usize(900..1100)).map(|_| ['A', 'C', 'G', 'T'][rng.usize(..4)]),
            )
        };
        (0..7000).map(|number| record(number, &read())).collect()
    }

    fn fastq(name: &str, read: &str) -> String {
        format!("@{name}\n{read}\n+\n{}\n", "@".repeat(read.len()))
    }

    fn bgzf(text: &[u8]) -> Vec<u8> {
        let block = |text: &[u8]| {
            let builder = flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0");
            let mut encoder = builder.write(Vec::new(), flate2::Compression::fast());
            encoder.write_all(text).unwrap();
            let mut block = encoder.finish().unwrap();
            let size = (block.len() as u16 - 1).to_le_bytes();
            block[16..18].copy_from_slice(&size);
            block
        };
        text.chunks(60_000).chain([&[][..]]).flat_map(block).collect()
    }

    /// The names in a file with this `content`: read in parts, if it can be, and from its start.
    fn names(content: &[u8]) -> (Option<Vec<u8>>, Result<Vec<u8>>) {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(content).unwrap();
        let readers = vec![Reader::open(file.path()).unwrap()];
        let in_parts = Source::of(&readers, false, true).unwrap().parts().and_then(|parts| {
            assert!(parts.len() > 2);
            let blocks =
                (0..parts.len()).map(|index| Some(parts.read_from(index, file.path())?.names));
            blocks.collect::<Option<Vec<_>>>()
        });
        let mut blocks = Blocks::new(readers, false, true).unwrap();
        let whole = std::iter::from_fn(|| blocks.next().transpose()).map(|block| Ok(block?.names));
        (
            in_parts.map(|all| all.concat()),
            whole.collect::<Result<Vec<_>>>().map(|all| all.concat()),
        )
    }

    #[test]
    fn parts_hold_each_read_and_each_pair_once() {
        let single = text(|number, read| fastq(&format!("r{number}"), read));
        for (content, count) in [
            (bgzf(single.as_bytes()), 7000),
            (single.replace('\n', "\r\n").into_bytes(), 7000),
            (
                text(|number, read| format!(">r{number}\n{}\n{}\n", &read[..70], &read[70..]))
                    .into_bytes(),
                7000,
            ),
            (
                text(|number, read| fastq(&format!("r{}/{}", number / 2, number % 2 + 1), read))
                    .into_bytes(),
                3500,
            ),
            (bgzf(text(|number, read| fastq(&format!("r{}", number / 2), read)).as_bytes()), 3500),
        ] {
            let expected =
                String::from_iter((0..count).map(|number| format!("r{number}\n"))).into_bytes();
            assert!(names(&content) == (Some(expected.clone()), Ok(expected)));
        }
    }

    #[test]
    fn a_cut_inside_a_record_or_a_fault_leaves_the_file_to_one_reader() {
        // Its qualities look like whole records.
        let wrapped = text(|number, read| {
            let lines = ["@a", "AC", "++", "II"].repeat(100).join("\n");
            format!("@r{number}\n{}\n{}\n+\n{lines}\n", &read[..400], &read[400..800])
        });
        let (in_parts, whole) = names(wrapped.as_bytes());
        assert_eq!((in_parts, whole.unwrap().split(|&byte| byte == b'\n').count()), (None, 7001));

        let faulty = text(|number, read| fastq("r", if number == 6000 { "AC!T" } else { read }));
        let (in_parts, whole) = names(faulty.as_bytes());
        assert!(
            in_parts.is_none() && whole.unwrap_err().to_string().contains("line 24002: symbol '!'")
        );
    }
}

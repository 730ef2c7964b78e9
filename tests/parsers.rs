//! The readers on damaged files: records or an error, never a panic or an endless loop.
//!
//! `make fuzz` runs the same mutations for far longer, from fresh seeds.

use std::io::{Cursor, Write};

use fastrand::Rng;
use tracerecon::io::{Reader, Record, clusters, read_strands};
use tracerecon::pool::Pool;
use tracerecon::{Alphabet, Channel, Decoder, Result, Trace};

const READ: &str = "GATTACAGGCTTAACCGTATCGGATCCATGAAGTCTGACC";
const MATE: &str = "GGTCAGACTTCATGGATCCGATACGGTTAAGCCTGTAATC";
const TOKENS: [&[u8]; 16] = [
    b"\n",
    b"\r",
    b"\r\n",
    b"\t",
    b"@",
    b">",
    b"+",
    b"=",
    b"\0",
    b"\xef\xbb\xbf",
    b"\xff",
    b"-",
    b"/2",
    b";size=99999999999",
    b" MI:Z:7/B",
    b"\xc2\xa0",
];

fn bam() -> Vec<u8> {
    let mut body =
        [[255; 8].as_slice(), &[2, 0, 0, 0, 0, 0, 20, 0, 4, 0, 0, 0], &[255; 8], &[0; 4]].concat();
    body.extend(b"r\0\x12\x48\x1e\x1f\x20\x21MIZ7\0");
    [b"BAM\x01".as_slice(), &[0; 8], &(body.len() as u32).to_le_bytes(), &body].concat()
}

fn samples() -> Vec<Vec<u8>> {
    let quality = "I".repeat(READ.len());
    let texts = [
        format!(">a_1;size=2\n{READ}\nACGT\n>a_2\n{READ}\n>b_1\nAC-GT\n"),
        format!("@r/1 MI:Z:7/A\n{READ}\n+\n{quality}\n@r/2 MI:Z:7/A\n{MATE}\n+\n{quality}\n"),
        format!("@HD\tVN:1.6\nr\t16\t*\t0\t0\t*\t*\t0\t0\t{READ}\t{quality}\tMI:Z:7\n"),
        format!(
            "Run 7\ncluster;sequence;count\n\"a\";5'-{READ}-3';1,200\nb;{MATE};2\nTotal;;1202\n"
        ),
        format!("{READ}\n****\n{READ}\n\n\n{MATE}\n****\n{MATE}\n"),
        format!("2\n1\n{READ},{quality}\n0\n"),
        format!("====\n{READ}\n{READ}\nCLUSTER 2\n{READ}\t7\n"),
    ];
    let wide = format!("\u{feff}{}", texts[0]).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    gzip.write_all(texts[1].as_bytes()).unwrap();
    texts.into_iter().map(String::into_bytes).chain([wide, gzip.finish().unwrap(), bam()]).collect()
}

fn mutated(sample: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    for _ in 0..rng.usize(1..5) {
        let start = rng.usize(..=bytes.len());
        let end = rng.usize(start..=bytes.len());
        let (replaced, new) = match rng.u8(..5) {
            0 => (start..end, Vec::new()),
            1 => (start..start, bytes[start..end].to_vec()),
            2 => (start..end.min(start + 1), vec![rng.u8(..)]),
            _ => (start..start, TOKENS[rng.usize(..TOKENS.len())].to_vec()),
        };
        bytes.splice(replaced, new);
    }
    bytes
}

fn records(bytes: &[u8]) -> Result<Vec<Record>> {
    let (mut reader, mut record, mut all) =
        (Reader::new(Cursor::new(bytes.to_vec()), "sample")?, Record::default(), Vec::new());
    while reader.read(&mut record)? {
        all.push(record.clone());
        assert!(all.len() <= bytes.len());
    }
    Ok(all)
}

#[test]
fn a_bam_record_stored_reversed_is_read_as_sequenced() {
    let [record] = &records(&bam()).unwrap()[..] else { panic!("expected one record") };
    assert_eq!((record.symbols(), record.qualities()), (&b"ACGT"[..], Some(&b"BA@?"[..])));
}

#[test]
fn damaged_files_give_records_or_an_error_that_names_them() {
    let number = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (mut rng, file) =
        (Rng::with_seed(number("FUZZ_SEED", 1)), tempfile::NamedTempFile::new().unwrap());
    let samples = samples();
    for round in 0..number("FUZZ_ROUNDS", 4000) {
        let bytes = mutated(&samples[rng.usize(..samples.len())], &mut rng);
        std::fs::write(file.path(), &bytes).unwrap();
        let survives = || {
            match records(&bytes) {
                Err(error) => assert!(error.to_string().starts_with("sample"), "{error}"),
                Ok(all) => {
                    let is_even = |record: &Record| {
                        record
                            .qualities()
                            .is_none_or(|scores| scores.len() == record.symbols().len())
                    };
                    assert!(all.iter().all(is_even));
                }
            }
            _ = clusters(file.path(), Alphabet::dna()).map(Iterator::count);
            _ = read_strands([file.path()]);
            if round % 16 == 0 {
                let mut pool = Pool::new(Decoder::new(Channel::generic(Alphabet::dna()))).unwrap();
                _ = Reader::open(file.path())
                    .and_then(|reader| pool.read(reader))
                    .and_then(|()| pool.recover());
            }
        };
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(survives));
        assert!(outcome.is_ok(), "round {round}: {}", bytes.escape_ascii());
    }
}

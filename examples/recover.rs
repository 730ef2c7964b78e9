//! From a raw sequencing run, a file or a sequencer's folder, to a FASTA of its strands, with no Python.
//!
//! Run it with `cargo run --release --example recover -- reads.fastq.gz > strands.fasta`.

use std::error::Error;
use std::io::{BufWriter, Write};
use std::process::ExitCode;

use tracerecon::io::{OutputFormat, Writer};
use tracerecon::pool::Pool;
use tracerecon::{Alphabet, Channel, Decoder};

fn recover() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args_os().skip(1);
    let input = arguments.next().ok_or("usage: recover READS [STRANDS.fasta]")?;
    let mut pool = Pool::new(Decoder::new(Channel::generic(Alphabet::dna())))?;
    pool.read_paths([input])?;
    let strands = pool.recover()?;
    let summary = strands.summary().clone();
    summary.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    eprintln!("reads: {:?}", summary.fates);

    let sink: Box<dyn Write> = match arguments.next() {
        Some(path) => Box::new(std::fs::File::create_new(path)?),
        None => Box::new(std::io::stdout()),
    };
    let mut writer = Writer::new(BufWriter::new(sink), OutputFormat::Fasta, Alphabet::dna())
        .with_file_numbers(summary.files.len() > 1);
    for (strand, number) in strands.zip(1..) {
        let (reads, result) = strand?;
        writer.write(&number.to_string(), reads, &result)?;
    }
    Ok(writer.into_inner().flush()?)
}

fn main() -> ExitCode {
    let Err(error) = recover() else { return ExitCode::SUCCESS };
    eprintln!("recover: {error}");
    ExitCode::FAILURE
}

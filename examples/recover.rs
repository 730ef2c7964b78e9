//! From a raw sequencing run, a file or a sequencer's folder, to its strands, with no Python.
//!
//! Run it with `cargo run --release --example recover -- reads.fastq.gz strands.fasta`.

use std::error::Error;
use std::process::ExitCode;

use tracerecon::run::{Options, Output, Run};

fn recover() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args_os().skip(1);
    let input = arguments.next().ok_or("usage: recover READS [STRANDS.fasta]")?;
    let mut run = Run::recover([input], Options::default())?;
    run.write(Output::new(arguments.next().unwrap_or("-".into())))?;

    let summary = run.summary()?;
    summary.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    eprintln!("{} strands from {} reads", summary.strands, summary.reads);
    Ok(())
}

fn main() -> ExitCode {
    let Err(error) = recover() else { return ExitCode::SUCCESS };
    eprintln!("recover: {error}");
    ExitCode::FAILURE
}

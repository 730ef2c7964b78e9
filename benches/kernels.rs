//! The forward recursion in cells per second: the scalar reference beside each SIMD level.
//!
//! A cell is all five states at one strand position and one read position. The reference fills
//! the whole matrix and the kernel only its band, so per read the gap is wider still.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use tracerecon::probe::{Probe, levels};
use tracerecon::{Alphabet, Channel, Result};

const LENGTH: usize = 110;
const READS: usize = 8;

fn banded(
    criterion: &mut Criterion,
    channel: &Channel,
    strand: &str,
    reads: &[String],
    width: usize,
) -> Result<()> {
    let mut probe = Probe::<READS>::new(channel, reads, width)?;
    let mut group = criterion.benchmark_group(format!("band of {width}"));
    group.throughput(Throughput::Elements((READS * (LENGTH + 1) * width) as u64));
    for (name, level) in levels() {
        group.bench_function(name, |bencher| {
            bencher.iter(|| probe.log_likelihoods(level, black_box(strand)))
        });
    }
    Ok(())
}

fn main() -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(1);
    let strand: String = (0..LENGTH).map(|_| char::from(b"ACGT"[rng.usize(..4)])).collect();
    let channel = Channel::generic(Alphabet::dna());
    let reads = channel.transmit(&strand, READS, 1)?;

    let mut criterion = Criterion::default().configure_from_args();
    let mut group = criterion.benchmark_group("whole matrix");
    group.throughput(Throughput::Elements(
        reads.iter().map(|read| ((LENGTH + 1) * (read.len() + 1)) as u64).sum(),
    ));
    group.bench_function("scalar", |bencher| {
        bencher.iter(|| {
            reads
                .iter()
                .map(|read| channel.log_likelihood(black_box(&strand), read))
                .sum::<Result<f64>>()
        })
    });
    group.finish();
    banded(&mut criterion, &channel, &strand, &reads, 16)?;
    banded(&mut criterion, &channel, &strand, &reads, 32)?;
    criterion.final_summary();
    Ok(())
}

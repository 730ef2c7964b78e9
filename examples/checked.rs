//! A raw run whose strands end in a checksum: progress, a check that picks among candidates, the
//! summary, and a score against the designs.
//!
//! Run it with `cargo run --release --example checked`.

use tracerecon::pool::Pool;
use tracerecon::{Acceptor, Alphabet, Channel, Decoder, Recovery, Result};

const PAYLOAD: usize = 72;

/// Eight bases that depend on all of `payload`.
fn checksum(payload: &str) -> String {
    let sum =
        payload.bytes().fold(0_u16, |sum, base| sum.wrapping_mul(257).wrapping_add(base.into()));
    (0..8).map(|place| char::from(b"ACGT"[usize::from(sum >> (2 * place) & 3)])).collect()
}

fn is_valid(strand: &str) -> bool {
    strand.split_at_checked(PAYLOAD).is_some_and(|(payload, sum)| checksum(payload) == sum)
}

fn main() -> Result<()> {
    let (channel, mut rng) = (Channel::generic(Alphabet::dna()), fastrand::Rng::with_seed(1));
    let design = |_| {
        let payload: String = (0..PAYLOAD).map(|_| char::from(b"ACGT"[rng.usize(..4)])).collect();
        format!("{payload}{}", checksum(&payload))
    };
    let designs: Vec<String> = (0..300).map(design).collect();

    let decoder = Decoder::new(channel.clone()).with_candidates(64);
    let mut pool = Pool::new(decoder)?.with_progress(|activity, done, total| {
        if done == total {
            eprintln!("{activity}: done");
        }
    });
    for (design, seed) in designs.iter().zip(0..) {
        channel.transmit(design, 4, seed)?.iter().try_for_each(|read| pool.add(read))?;
    }
    let strands = pool.recover()?;
    let summary = strands.summary();
    println!("reads: {:?}; about {:.0} strands are wrong", summary.fates, summary.expected_wrong);

    let (mut acceptor, mut unchecked, mut checked) = (Acceptor::both_ways(), vec![], vec![]);
    for strand in strands {
        let (_, result) = strand?;
        unchecked.push(result.sequence.clone());
        checked.push(acceptor.pick(result, is_valid).sequence);
    }
    for (name, strands) in [("unchecked", unchecked), ("checked", checked)] {
        let Recovery { recovered, designs, wrong, .. } = Recovery::of(&strands, &designs);
        println!("{name}: {recovered} of {designs} designs, and {wrong} wrong strands");
    }
    Ok(())
}

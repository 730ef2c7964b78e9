//! Learns a channel, decodes a batch and computes exact posteriors, with no Python.
//!
//! Run it with `cargo run --release --example reconstruct`.

use tracerecon::deletion::Traces;
use tracerecon::{Alphabet, Channel, Decoder, Rates};

pub fn main() -> tracerecon::Result<()> {
    // Stand-ins for a sequencing run: 200 strands, each read six times.
    let strands: Vec<String> = (0..200).map(random_strand).collect();
    let rates = Rates { insertion: 0.01, deletion: 0.03, substitution: 0.02 };
    let sequencer = Channel::iid(Alphabet::dna(), rates)?;
    let read = |(strand, seed)| sequencer.transmit(strand, 6, seed);
    let clusters = strands.iter().zip(0..).map(read).collect::<Result<Vec<_>, _>>()?;

    // The decoder is told neither the rates nor the length.
    let decoder = Decoder::new(Channel::generic(Alphabet::dna())).learn(&clusters)?;
    println!("length {:?}, {:.3?}", decoder.length(), decoder.channel().rates());
    let results = decoder.decode_batch(&clusters)?;
    let exact = results.iter().zip(&strands).filter(|(result, strand)| result.sequence == **strand);
    println!("{} of {} strands are exactly right", exact.count(), strands.len());

    let posteriors = Traces::new(&Alphabet::binary(), &["1010", "0110"], 6)?.posteriors()?;
    println!("P(the first bit is 1) = {:.3}", posteriors.row(0)[1]);
    Ok(())
}

/// 100 bases from a linear congruential generator, so that the example needs no other crate.
fn random_strand(mut state: u64) -> String {
    let base = |_| {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        ['A', 'C', 'G', 'T'][(state >> 62) as usize]
    };
    (0..100).map(base).collect()
}

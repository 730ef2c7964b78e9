//! Every number in the finding of a code that is a choice. `decode/parameters.rs` explains the origins.

use crate::tunable::parameters;

parameters! { CODE:
    /// Longer strands have none looked for. Judged: a bound on time, which grows with the cube.
    longest: usize = 512;
    /// A strand is a witness from this confidence on. Judged: below it, most are wrong.
    least_confidence: f64 = 0.5;
    /// Witnesses that are much alike count once, if this share of them is then left. Judged.
    least_diverse: f64 = 0.25, off 2.0;
    /// The most witnesses beyond a basis. Judged: a check that 1% break shows it.
    most_held_out: usize = 512;
    /// A check must have `surprise` + `surprise_a_row` × rows bits of surprise, for the rows that were chosen to make
    /// it. Judged: a false one in a million pools, and a choice among a thousand rows.
    surprise: f64 = 30.0;
    surprise_a_row: f64 = 8.0;
    /// The share of the witnesses that may break a check, beyond those that are thought wrong. Judged:
    /// confidence is a few points too high where molecules are few.
    unforeseen: f64 = 0.04;
    /// If a larger share of the right ones break the checks, they are not the pool's. Judged.
    most_breakers: f64 = 0.2;
    /// The fewest and the most bases of the null space that are drawn. Judged: a bound on the time of a pool with no
    /// code.
    fewest_draws: usize = 2;
    most_draws: usize = 8;
    /// A basis is drawn from the surest witnesses, with a surplus of its size ÷ this. Judged.
    redrawn: usize = 3;
    /// The words on which two pairs of rows must agree. Judged: few pairs meet by chance.
    meeting_bits: usize = 24;
    /// The most meetings that are looked at. Judged: a bound on time.
    most_meetings: usize = 2000;
    /// The most bits of a local check, and the witnesses that are kept to try it on. Judged.
    widest_local_check: usize = 64;
    spare_witnesses: usize = 48;
    /// Witnesses of either confidence that break a code alike are strands, if they are more than `least_alike_breakers`
    /// and than `alike_breaker_factor` × those that would by chance. Judged: a false alarm costs only one check.
    breaker_confidences: [f64; 2] = [0.5, 0.99];
    least_alike_breakers: f64 = 2.5;
    alike_breaker_factor: f64 = 3.0;
    /// The share of the wrong strands that have the commonest error. Judged: a few times its due.
    commonest_error: f64 = 0.01;
    /// A check is sparse if the payload has this many times its bits. Judged: a CRC's have half of them.
    sparse: usize = 8, off 1000000;
    /// The fewest fixed symbols that tell which way a strand runs. Judged: with fewer, chance turns many.
    least_marker: f64 = 2.0;
    /// The strands that a marker is learned from, and the rounds. Judged.
    marker_sample: usize = 256;
    marker_rounds: usize = 6;
    /// The prior share of a pool's strands that break its code, and the fewest clusters that a sample counts for.
    /// Judged.
    breaker_share: f64 = 0.005;
    breaker_prior_weight: f64 = 200.0;
    /// The rounds in which that share is fitted. Judged: it moves by under 1% after them.
    breaker_rounds: usize = 20;
    /// The share of the clusters whose reads all have one fault, until the pool shows it. Seen in
    /// Illumina reads.
    faulty: f64 = 0.002;
    /// The strands that are counted for each way before any is seen. Judged: twenty then settle it.
    unseen_way: f64 = 0.1;
}

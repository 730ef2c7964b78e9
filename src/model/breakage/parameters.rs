//! Every number in the model of broken strands that is a choice. `decode/parameters.rs` explains the origins.

use crate::tunable::parameters;

parameters! { BREAKAGE:
    /// Reads are even, and so whole, if this share of them is within `even_bases` + `even_share` of one length. Judged:
    /// at 0.5% breaks in 150 bases, a third are whole.
    least_even: f64 = 0.45;
    even_bases: f64 = 3.0;
    even_share: f64 = 0.05;
    /// Reads are pieces if this share of the pairs that overlap start and end apart, and `least_staggered` pairs or more.
    /// Judged: reads that are cut short give none, and 1% breaks give a third.
    staggered_share: f64 = 0.15;
    least_staggered: usize = 4;
    /// The pairs that a pool is judged by. Judged: a share is then known to 1%.
    most_pairs: usize = 1500;
    /// An overhang has at most this many bases. Judged: single-strand kits add 8 to 15.
    longest_overhang: usize = 24;
    /// The probability of a size that is one off the kit's. Each two more multiply it by as much. Judged: an indel in it.
    unseen_overhang: f64 = 0.01;
    /// A kit leaves fewer than this share of the ends bare. If more are, as PhiX's, the rest must look like a kit's: `least_alike`
    /// of them within two bases of one size, and each base `least_skew` nats off the strands' composition. Else they are where strands part. Judged.
    most_bare: f64 = 0.3;
    least_alike: f64 = 0.6;
    least_skew: f64 = 0.25;
    /// The least share of a size that is the kit's. Judged.
    least_overhang_share: f64 = 0.02;
    /// The rounds in which overhangs are fitted. Judged: their shares then move by under 1%.
    overhang_rounds: usize = 30;
    /// The least errors a base that an overlap is allowed. Judged: copies of one molecule make a pool seem cleaner.
    least_noise: f64 = 0.005;
    /// A stretch of an overlap that is this much likelier unrelated than noisy, in nats, parts two strands. Judged:
    /// four or five edits side by side at 1% errors.
    conflict: f64 = 12.0;
    /// No contig grows past this many times the longest reads, as a genome's would. Judged: a strand that is longer
    /// needs more joins than hold.
    longest_contig: usize = 3;
    /// A length is that of whole reads if it is this many times as common as those just below, and has `least_whole` reads. No contig
    /// then grows past it by more than `spare_bases` and its errors. Judged.
    whole_peak: f64 = 4.0;
    least_whole: usize = 12;
    spare_bases: usize = 5;
    /// A group's pieces are tried on a contig this many times each, on average: roughly, and strictly. Judged: bounds on time.
    most_tries: [usize; 2] = [16, 64];
    /// A variant is by design if this many molecules have it, and some nats would be lost to call them errors: the first in a pool
    /// whose strands are unlike, and the second in one that has families. Judged: six and three of fifteen, at 0.5% errors.
    least_variant: u16 = 3;
    variant_surprise: [f64; 2] = [20.0, 7.5];
    /// A variant is rare if the other has this many times its pieces. Judged.
    rare_variant: u32 = 6;
}

//! Every number in the finding of a tag that is a choice. `decode/parameters.rs` explains the origins.

use crate::tunable::parameters;

parameters! { TAG:
    /// The most bases of a tag that are used. Judged: any eight of a longer one tell its values apart.
    widest: usize = 8;
    /// The least share of a file's strands that makes a part, and that all the parts have together. Judged: the first is
    /// above what errors give a value, and the second leaves room for them and for small subpools.
    least_share: f64 = 0.01;
    least_covered: f64 = 0.9;
    /// A stretch takes few values if they have less than this share of the entropy of others, the median of `compared`.
    /// Judged: twelve values of three bases have 0.6, and a free base beside a tag does not join it.
    fewness: f64 = 0.75;
    compared: usize = 16;
    /// The strands in which such stretches are looked for, and how many of the stretches are tried. Judged: bounds on time.
    sample: usize = 500;
    most_tried: usize = 3, off 0;
    /// What lies within this many bases of a stretch may be of the same index, and shows nothing. Judged.
    reach: usize = 8;
    /// A stretch is a tag if one of its parts has this many checks more, or if it says this many nats a strand of the
    /// patterns, in words of `word` symbols. Judged: half a CRC-8, and four times what a source must gain to be kept.
    least_checks: f64 = 4.0;
    least_pattern_gain: f64 = 1.0;
    word: usize = 4;
    /// A part has shown its code with this many strands for each of their bases. Judged: twice the bits of a strand.
    ample_strands: usize = 4;
}

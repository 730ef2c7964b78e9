//! Every number that is a choice in decoding broken strands, with its meaning and its origin.
//!
//! The decoder's `parameters.rs` explains the origins, and has what composite letters share.

use crate::tunable::parameters;

parameters! {
    PIECES:

    /// The most pieces of a contig that are piled up, without families and with them, and the most molecules that a column weighs. Judged: bounds on time.
    most_pieces: [usize; 2] = [600, 40];
    most_piled: f64 = 24.0;
    /// A symbol or an end that is less likely than this is not followed. Judged: no prior outweighs it.
    least_piled_chance: f64 = 1e-12;
    /// The offsets that a path may stray by, besides those that the pieces contest. Judged: a strand that needs more is lost anyway.
    spare_offsets: usize = 4;
    /// The probability that a piece runs past its strand's end by more than an overhang. Judged: a chimera's.
    overrun: f64 = 1e-4;
    /// A pool has families if this share of its groups hold a second strand. Judged: errors make 1% seem to.
    family_share: f64 = 0.05;
    /// The control of joins keeps this share of a group's pieces, the shortest, and tries the strands that are then this likely. Judged.
    joined_share: f64 = 0.8;
    tried_join: f64 = 0.9;
    /// What each molecule that spans a strand leaves of the doubt in its joins, unless the piles are impure. Judged.
    spanned_doubt: f64 = 0.4;
    /// Piles are impure if this share of the strands have a stretch of another, and a strand is then in at least this doubt.
    /// Measured: in text and in Goldman's code, 1 to 20% of the likeliest strands are wrong.
    impure_sharing: f64 = 0.1;
    impure_doubt: f64 = 0.04;
    /// The odds that reads are aligned to a wrong draft alike, over their errors a base. Measured: up to 1.2% of the strands at 6% errors.
    misaligned: f64 = 0.2;
    /// The rate of breaks until a pool shows its own, and the highest that it may show. Judged: pieces of 50 bases, and of 10.
    first_breaks: f64 = 0.02;
    most_breaks: f64 = 0.1;
    /// The contigs that errors are learned from, in the columns that have this many molecules. Judged: 1,000 errors at 0.3%.
    teaching_contigs: usize = 300;
    least_teaching_molecules: usize = 3;
    /// The bases that the first guess at those errors counts for. Judged: ten errors.
    piece_prior_bases: f64 = 1000.0;
    /// The least part of an error's rate that is taken for the molecule's, or for the read's. Judged.
    least_error_part: f64 = 0.05;
    /// The rounds in which the lengths are fitted, and the least share of one. Judged.
    piece_length_rounds: usize = 10;
    least_length_share: f64 = 0.02;
}

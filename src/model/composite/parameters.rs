//! Every number in the model of composite letters that is a choice. `decode/parameters.rs` explains the origins.

use crate::tunable::parameters;

parameters! { COMPOSITE:
    /// The clusters that are glanced at, and the most that letters are learned from. They have `least_reads` reads or more.
    /// Judged: with fewer, a second base may as well be an error.
    glanced: usize = 24;
    sample: usize = 300;
    least_reads: u64 = 6;
    /// The most distinct reads of a cluster that are weighed. Judged: a ratio is then known to 3%.
    most_reads: usize = 256;
    /// A column is mixed if its second base has this share of its reads, and two or more. Judged: below a ratio of 3 to 1.
    mixed_share: f64 = 0.18;
    /// The least share of a pool's positions that are composite, and the fewest in a sample. Judged: faulty molecules give 1%.
    least_composite: f64 = 0.015;
    least_columns: f64 = 12.0;
    /// A site that synthesis or a pore often gets wrong has this share of one other base. Composite positions must be
    /// `least_contrast` times as common as those. Judged: a pore's sites grow rarer as they grow worse.
    hot_share: f64 = 0.08;
    least_contrast: f64 = 2.0;
    /// A cluster's mixed columns are linked if their squared correlation is this far above chance, and by `linked_spreads` standard
    /// deviations. Judged: two strands give 0.4 or more, and five molecules 0.06.
    least_linkage: f64 = 0.06;
    linked_spreads: f64 = 5.0;
    /// Its reads must show this share of the combinations that independent positions would. Judged: PCR makes some alike.
    least_variety: f64 = 0.4;
    /// Mixed columns are an index's if three quarters of them are at this many positions. Judged: ten digits, at either end.
    widest_index: usize = 20;
    /// How much likelier two strands may agree at a composite position than by chance. Judged: those of text do by 0.1 or more.
    most_likeness: f64 = 0.04;
    /// The rounds in which letters are fitted. Judged: shares then move by under 0.1%.
    rounds: usize = 25;
    /// A letter must have this share of the composite positions, and a further ratio of two bases must gain this many nats for each
    /// position that has those. Judged: the real pool's ratios scatter by 2%, which gains a twentieth of that.
    least_letter: f64 = 0.01;
    ratio_gain: f64 = 0.1;
    /// The prior of a letter that the pool has not shown. Judged.
    unseen_letter: f64 = 1e-7;
    /// A letter is uneven if one of its bases has under this part of an even share. Judged: between 1 to 1 and 2 to 1.
    least_even: f64 = 0.76;
    /// In nats: the cost of an indel, and of a read's lacking one end of its strand. Judged: 0.3% a base, and one read in 3,000.
    indel_cost: f32 = 5.8;
    clip_cost: f32 = 8.0;
    /// The bases on either side of an indel that get no vote, since the reads cannot say where it lies. Judged.
    indel_reach: usize = 2;
    /// A known length is reached only by indels that this share of the reads show. Judged.
    least_indel: f64 = 0.2;
    /// A read is of its cluster's strand if it is likelier than a random one by this many nats a base. Judged: with every position
    /// of two bases, a right one gains 0.69.
    least_fit: f32 = 0.15;
}

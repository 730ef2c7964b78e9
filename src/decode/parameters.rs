//! Every number of the decoder that is a choice, with its meaning and its origin.
//!
//! A [`ByEffort`] holds the presets fast, default and thorough. A margin is in nats. Origins are:
//!
//! - *Tuned*: varied on the real pools with `benches/ablate.py`, for accuracy against time.
//! - *Seen*: read off real reads.
//! - *Judged*: a round value from the reason given, which was not varied.
//!
//! `off` is the value that turns a heuristic off. `docs/benchmarks.md` has what that costs.

use super::effort::ByEffort;
use crate::tunable::parameters;

/// How much of each read is weighed.
#[derive(Clone, Copy, serde::Deserialize)]
pub(super) struct Cut {
    /// It is not cut within this distance of one of its own edits.
    pub clearance: usize,
    /// The diagonals that its alignment may stray to, beyond those between its ends.
    pub spare_diagonals: usize,
}

const fn cut(clearance: usize, spare_diagonals: usize) -> Cut {
    Cut { clearance, spare_diagonals }
}

parameters! { DECODE:
    // A cluster's reads

    /// Of more reads an even sample is taken. Judged: it says as much as all would.
    most_ranked: usize = 256;
    /// The best reads of a cluster that are weighed. Tuned.
    most_reads: ByEffort<usize> = ByEffort(16, 64, 128);
    /// With fewer whole reads, the beam searches so as to use a fragment too. Judged.
    few_reads: usize = 6, off 0;
    /// A read may be as long as 2 × its strand's length + this. Judged, for the shortest strands.
    length_slack: usize = 16;
    /// Below this length, chance matches are too common to tell a stray read from a noisy one. Judged.
    shortest_triaged: usize = 20;
    /// The symbols by which noise often changes a read's length. Seen in nanopore reads.
    scattered: usize = 4;
    /// The power on a Phred probability until its worth is learned. Judged: scores overstate.
    phred_exponent: f32 = 0.5, off 0.0;

    // Sites in doubt

    /// The default effort keeps the answer of a fast search if it is this likely. Tuned.
    settled: f64 = 0.99, off 2.0;

    /// With more edits a symbol, no stretch is clear and the beam searches. Tuned.
    dense: f64 = 0.12;
    /// The beam also searches a draft with a homopolymer of this length, if a read has `unsteady_indels` in it. Seen in
    /// simulated bitmaps and integers, where the windows gave 2% to 10% of their sure answers wrongly.
    unsteady_homopolymer: usize = 10;
    unsteady_indels: f64 = 0.3, off 1e9;
    /// Whether the windows may answer at all. Thorough does not rest on a draft.
    trusts_windows: ByEffort<bool> = ByEffort(true, true, false);
    /// A read says nothing within this distance of its own errors. Tuned.
    unsettled: usize = 1, off 0;
    /// An edit is discarded when the reads against it reach `decisive_reads` + `decisive_reads_a_vote` × the reads for
    /// it. Judged.
    decisive_reads: u32 = 7, off 1000;
    decisive_reads_a_vote: u32 = 3;
    /// An edit that no read shows opens a window from these odds. Judged.
    doubtful_odds: f32 = 0.3, off 1e30;
    /// From this share of those odds, an indel in a homopolymer is weighed in its context. Tuned.
    telling_odds: f32 = 3e-5, off 1e30;
    /// Odds that even a whole strand's edits do not add up to anything. Judged.
    hopeless_odds: f32 = 1e-8, off 0.0;

    // Windows

    /// A rival this near the best is scored. Tuned, for the truth to be missed in under 0.5%.
    window_margin: ByEffort<f32> = ByEffort(2.3, 6.0, 8.0);
    /// No more for two reads, where nearly every rival is near. Tuned: more finds no more strands.
    pair_margin: f32 = 3.0, off 99.0;
    /// The same where candidates are listed. Tuned, for the truth to be among 64.
    listing_margin: f32 = 10.0;
    /// A rival keeps its estimate if that is this far beyond the margin. Tuned.
    window_reach: ByEffort<f32> = ByEffort(0.5, 1.0, 3.0), off [0, 0, 0];
    /// The most that a window scores, and one more for each position. Judged: a bound on time.
    window_candidates: ByEffort<usize> = ByEffort(16, 48, 48);
    /// A version that more than reads ÷ this show is always scored. Tuned.
    rarest_version: usize = 12, off 0;
    /// How a window cuts the reads. Tuned.
    searching_cut: ByEffort<Cut> = ByEffort(cut(1, 1), cut(2, 2), cut(2, 2));
    /// How they are cut for the likelihood that is reported. Tuned, for it to be within 1%.
    fitting_cut: Cut = cut(1, 1);
    /// A read whose errors run on for this × the clearance has strayed, and is left out there. Tuned.
    most_overrun: usize = 12, off 1000;
    /// A longer stretch is cut in two, so that its likelihood stays within a float. Judged.
    longest_stretch: usize = 24;
    /// No stretch is less likely, so that a stray read cannot outvote the rest. Judged.
    least_likelihood: f32 = 1e-24;
    /// The most that a read says of its direction. Judged: a bound of 4 loses up to a point.
    surest_direction: f64 = 30.0, off 0.0;
    /// What a symbol toward the known length is worth in the first search, and the most in a later one. Tuned.
    first_price: f32 = 1.0, off 0;
    highest_price: f32 = 12.0, off 0;
    /// The windows are searched again if the price was too low by this. Tuned.
    repricing: ByEffort<f32> = ByEffort(3.0, 1.5, 1.5), off [99, 99, 99];
    /// A clear stretch is parted at this length, or at these odds of an indel. Judged: an edge holds one indel.
    longest_edge: usize = 16;
    most_edge_odds: f32 = 0.05;
    /// A less likely length may lie outside the windows, so the beam searches. Tuned.
    least_length_probability: f64 = 1e-4, off 1e-150;
    /// But not a longer draft, which always has some rough spot. Seen in simulations.
    longest_searched_twice: usize = 1000;

    // Paths, and the best of them

    /// A path may be `drift` + √length ÷ `drift_divisor` symbols off the best. Judged.
    drift: usize = 4;
    drift_divisor: usize = 16;
    /// The most symbols that the known length may add or take. Judged: a bound on memory.
    most_forced: usize = 64;
    /// The beam's best strands are scored again: at most this number, within this margin. Tuned.
    most_rescored: ByEffort<usize> = ByEffort(4, 16, 64);
    rescored_margin: ByEffort<f32> = ByEffort(5.0, 5.0, 8.0);
    /// The same for the windows, whose first scores are rougher. Tuned.
    most_rescored_windows: usize = 32;
    rescored_windows_margin: f32 = 7.0;
    /// The windows' strands are scored again only if the best is less likely than this. Tuned.
    rescored_below: ByEffort<f64> = ByEffort(0.0, 0.8, 0.8), off [0, 0, 0];
    /// How the reads are cut for that. Tuned.
    rescoring_cut: Cut = cut(4, 3);
    /// Edits within this distance are scored together, on a piece of at most this length. Tuned: the first is as far as
    /// a context reaches, and the second keeps a noisy piece within a float.
    rescoring_reach: usize = 5;
    longest_rescored_piece: usize = 36;
    /// The strands that are scored again are this × those that are listed. Tuned.
    listing_surplus: usize = 2;
    /// An answer this likely is spared a list that was wanted only in doubt. Judged.
    all_but_certain: f64 = 0.999;

    // The beam

    /// The prefixes that are kept, and their margin. Tuned.
    beam_width: ByEffort<usize> = ByEffort(8, 24, 192);
    beam_margin: ByEffort<f32> = ByEffort(7.0, 9.0, 14.0);
    /// The most that the width and the margin grow to, while a rival may have been dropped. Tuned.
    widest_beam: ByEffort<usize> = ByEffort(8, 24, 768), off [8, 24, 192];
    widest_margin: ByEffort<f32> = ByEffort(60.0, 200.0, 400.0), off [7, 9, 14];
    /// The factor on the width, and the spare margin, of each widening. Judged.
    widening_factor: usize = 4;
    widening_margin: f32 = 2.0;
    /// A strand this near the best must not be missed. Judged: it has a fiftieth of the weight.
    rival_margin: f32 = 4.0;
    /// The factor on a margin that found no strand. Judged.
    failed_margin: f32 = 1.7;
    /// Each read beyond the first `marginless_reads` adds this to the margin. Tuned: shared errors grow with the reads.
    margin_per_read: f32 = 1.25, off 0;
    marginless_reads: usize = 4;
    /// The beam's width for a draft, and what it takes off the margin. Judged: a draft need only be nearly right.
    draft_width: usize = 4;
    draft_narrowing: f32 = 5.0;
    /// Clusters whose rates vary less are not worth that draft. Judged.
    least_adapted_variance: f32 = 0.05, off 1e9;
    /// The reads of the first search. Tuned: they fill a vector.
    first_reads: ByEffort<usize> = ByEffort(8, 8, 32);
    /// With more doubt than this, more reads are taken. Tuned.
    tolerable_doubt: ByEffort<f64> = ByEffort(0.2, 0.02, 1e-6), off [1, 1, 1];
    /// The factor by which the reads then grow. Judged: each growth is a new search.
    read_growth: usize = 3;
    /// Two prefixes merge if they place no more than this of the reads' mass differently. Tuned.
    merge_within: f32 = 0.1;
    /// Between these numbers of reads, `merge_within` grows with their square, as some reads lag. Seen in lambda.
    fewest_lagging_reads: usize = 8;
    most_lagging_reads: usize = 32, off 8;
    /// Two prefixes merge only if their last symbols agree in this number of bits. Judged: four bases.
    least_recent_bits: u32 = 8;
    /// As `merge_within`, for a rescored strand to share the first one's future. Judged.
    rejoin_within: ByEffort<f32> = ByEffort(0.02, 0.02, 0.001), off [0, 0, 0];
    /// A guess may fall short of a step's gain by `guess_slack` × min(reads, `guess_slack_reads`). Tuned.
    guess_slack: f32 = 0.55, off 1000;
    guess_slack_reads: usize = 16;
    /// The weights of a deletion and a substitution in that guess. Judged: they also fit the next symbol.
    deletion_credit: f32 = 3.0;
    substitution_credit: f32 = 2.5;
    /// The weight, in symbols, of the expected gain of a symbol against the leader's own gains. Judged.
    gain_experience: f64 = 20.0, off 1e12;
    /// The cells of a narrow and a wide band. Judged: whole vectors.
    narrow_band: usize = 16;
    wide_band: usize = 32;
    /// A longer strand gets the wide one. Seen in simulations.
    longest_narrow: ByEffort<usize> = ByEffort(400, 400, 0);
    /// So does a channel whose bursts of indels drift further. Seen in lambda.
    narrow_drift: f32 = 0.18, off 1e9;
    /// The most prefixes in a lattice, and the most bands in a beam. Judged: bounds on memory.
    most_prefixes: usize = 1 << 21;
    most_bands: usize = 1 << 17;
    /// The weight of a read having nothing to do with the strand. Judged: about two errors.
    unrelated: f32 = 1e-5;
    /// That of its leaving the strand at any one position. Judged likewise.
    straying: f32 = 1e-6;
    /// A read is used if it is this many nats likelier from the strand than by chance. Judged.
    least_evidence: f64 = 3.0;
    /// With less than this share of the best read's evidence, it is placed again. Judged.
    stray_evidence: f64 = 0.1, off 0.0;
    /// To place a read takes `anchor_hits` k-mers on one diagonal, each within `anchor_spacing` symbols of the last.
    /// Judged.
    anchor_hits: usize = 5;
    anchor_spacing: usize = 12;
    /// With no more possible strands than this, all that matter are weighed. Judged: a bound on time.
    exhaustive_strands: ByEffort<f64> = ByEffort(256.0, 65_536.0, f64::MAX);
    /// The width and margin of that search. Judged: the rest is below a float's precision.
    exhaustive_width: usize = 1 << 16;
    exhaustive_margin: f32 = 25.0;

    // The beam on the deletion channel, where a wrong prefix looks right for long. Set on `benches/paper.py`.

    /// As `beam_width` and `beam_margin`.
    deletion_width: ByEffort<usize> = ByEffort(32, 160, 4096);
    deletion_margin: ByEffort<f32> = ByEffort(10.0, 12.0, 14.0);
    /// As `widest_beam` and `widest_margin`.
    widest_deletion_beam: ByEffort<usize> = ByEffort(128, 640, 16384);
    widest_deletion_margin: ByEffort<f32> = ByEffort(60.0, 60.0, 60.0);
    /// As `first_reads` and `tolerable_doubt`.
    deletion_first_reads: usize = 32;
    deletion_tolerable_doubt: f64 = 2e-3;
    /// As `merge_within`.
    deletion_merge_within: f32 = 0.15;

    // Under a code

    /// As `window_reach`. Tuned.
    coded_reach: f32 = 2.0;
    /// As `drift`, in a lattice that has every edit. Tuned.
    coded_drift: usize = 1;
    /// An edit is weighed in its context if at most this number of reads are against it. Tuned.
    coded_contexts: u32 = 1, off 0;
    /// An edge is left out if its probability is below this share of a chance codeword's, or below the floor. Judged.
    least_sidetrack_share: f64 = 1e-4;
    sidetrack_floor: f64 = 1e-13;
    /// The most steps of one search, and the least share of all the weight that a step must promise. Tuned.
    most_codeword_steps: ByEffort<usize> = ByEffort(20_000, 300_000, 10_000_000);
    least_codeword_promise: ByEffort<f64> = ByEffort(1e-4, 3e-6, 1e-7);
    /// The search's first round takes steps of this promise, and each further round divides it by `deepening`. Judged.
    first_promise: f64 = 0.01;
    deepening: f64 = 16.0;
    /// The search ends when the unexplored weight, or the best step's promise, is below its share of the weight found.
    /// Judged.
    settled_unexplored_share: f64 = 0.003;
    settled_promise_share: f64 = 1e-4;
    /// Under local checks, the rounds that follow the best codeword's, since its rivals earn their credit late. Tuned,
    /// on a convolutional code.
    confirming_rounds: usize = 1, off 0;
    /// An answer that passes the code is spared the search from this probability on. Judged: a guess has less.
    least_unsearched: f64 = 0.1, off 0.0;
    /// A single read is not, if its unchecked part seems less sure than this share of its due. Judged.
    even_doubt: f64 = 0.9, off 0.0;
    /// The codewords that it keeps. Judged.
    kept_codewords: usize = 8;
    /// Unless they are listed, one needs this share of the best's weight to be searched where no check
    /// covers it. Judged: each costs a pass over the lattice, and seldom wins.
    detailed_class: f64 = 0.5;
    /// Strands are not searched for a way that a smaller share of them run. Judged.
    least_searched_way: f64 = 0.005;
    /// The share of an answer's doubt that lies outside its lattice. Judged, by the share of search errors.
    beyond_lattice: f64 = 0.02;
    /// The share of the strands that break a code which have any one other length. Judged.
    odd_breakers: f64 = 0.1;
    /// The share of a pool's strands that are one edit from a codeword. Judged: rarer than faulty molecules.
    near_codewords: f64 = 2e-4;
    /// Under a habit of the data, that share is the one that breaks it, and each further edit is this likely.
    /// Judged: a rare byte differs in up to four bases.
    further_departure: f64 = 0.05;
    /// A habit changes no answer from this confidence on. Judged: it can gain at most the rest.
    clear_of_habits: f64 = 0.99, off 2.0;
    /// Reads with more errors a symbol are not searched singly. Judged: a code mends three edits or so.
    noisiest_molecule: f64 = 0.03;
    /// The most reads that are searched singly, and how far each may be off the length. Judged: a code mends no more.
    most_tried_molecules: usize = 3, off 0;
    tried_molecule_misfit: usize = 3;
    /// The clusters that a code is tried on before the rest, unless they are so shallow as to
    /// teach the channel. Judged: its shares need a few of each kind.
    code_sample: usize = 250;
    /// A cluster is decoded under each part of a tag that has this share of the weight of those before, up to
    /// `most_tried_parts`. Judged: what is left then costs no confidence that matters.
    least_tried_part: f64 = 0.002;
    most_tried_parts: usize = 3;
    /// The least probability of a base of a tag that no read shows. Judged: one error of synthesis.
    unshown_tag_base: f64 = 1e-4;
    /// Those clusters teach the channel if the code takes this off their mean doubt, and leaves at most this. Tuned.
    least_teaching_gain: f64 = 0.05, off 2;
    most_teaching_doubt: f64 = 0.6;

    // Status and confidence

    /// A second strand with this share of the first's reads makes a mixture. Judged.
    least_rival: f64 = 0.3;
    /// The least reads, and the least share, on each side of a divided base. Judged: errors take up to 3 of 15.
    least_divided_reads: u64 = 6, off 1000000;
    least_divided_share: f64 = 0.4;
    /// Whether a molecule whose indels cancel is weighed by its reads, as a substitution is. Tuned.
    weighs_shifts: bool = true, off false;
    /// For a strand too short to triage: the reads that are compared, and the nats by which one must be nearer to
    /// another read to count against the answer. Judged: two edits at a pore's rate.
    short_mixture_reads: usize = 32;
    short_mixture_margin: f64 = 5.0;
    /// A mixture keeps the answer of all its reads if that is this likely. Tuned.
    unblended: f64 = 0.9, off 2.0;
    /// The share of a pore's errors that are at hot sites, and their rate there. Seen in nanopore reads.
    hot_site_share: f64 = 0.08, off 0;
    hot_site_rate: f64 = 0.7;
    /// Lesser odds of a shared error are not worth weighing closely. Judged: a hundredth of what a sure answer may have.
    slightest_odds: f64 = 1e-4;
    /// The most that a pattern puts on a shared error against what the reads show. Judged: as much as one rule does.
    surest_pattern: f64 = 1000.0;
    /// The share of clusters whose reads all descend from one faulty molecule. Seen in Illumina reads.
    faulty_molecules: f64 = 0.002;
    /// Reads contradict a length that they leave less likely than this. Judged: a tenth of that share.
    contradicted_length: f64 = 2e-4;
    /// With less, they overrule it even if no other cluster does. Judged.
    beyond_doubt: f64 = 1e-9;
    /// Fewer reads never do. Judged: three may share an indel.
    least_overruling: usize = 4;
    /// Most reads may shorten a homopolymer longer than `long_homopolymer` by up to `most_shortening` symbols, as long
    /// as one read in `rarest_unshortened` does not. Seen in nanopore reads.
    long_homopolymer: usize = 4;
    rarest_unshortened: u64 = 10;
    most_shortening: usize = 2, off 0;
    /// The odds of such a shortening, and the probability that the known length then mends it. Seen in nanopore reads.
    shortened_odds: f64 = 0.02;
    shortened_mended: f64 = 0.6;
    /// Where a channel explains nothing, each rate becomes `softening_factor` × itself + `softening_rate`. Judged.
    softening_factor: f64 = 0.9;
    softening_rate: f64 = 0.002;

    // Learning the channel

    /// The clusters that are learned from. Tuned.
    sample_size: ByEffort<usize> = ByEffort(300, 1000, 5000);
    /// Fewer, if their strands are longer than this. Judged: the symbols are what teach.
    sampled_length: usize = 200;
    /// Among fewer, a mixture would teach its strands' differences, and is parted first. Judged.
    few_clusters: usize = 100;
    /// With fewer clusters of two reads or more, many singletons teach more. Judged.
    least_informative: usize = 10;
    /// In sixteenths of the sample: the clusters of each round that keep their strands, and all that it
    /// aligns. Aligning again is cheap, and sorts out direction. Tuned.
    rounds: [[usize; 2]; 7] = [[0, 1], [0, 2], [0, 4], [4, 4], [4, 8], [8, 16], [16, 16]];
    /// The first rounds, which only find the overall rates. Tuned.
    rough_rounds: usize = 2;
    /// The fewest clusters in a sixteenth of the sample. Judged: a few hundred errors.
    least_clusters: usize = 48;
    /// The reads of a cluster that are aligned. Tuned: six lose two points on lambda.
    aligned_reads: usize = 8;
    /// How they are cut. Tuned.
    aligning_cut: Cut = cut(2, 1);
    /// With less doubt in its strands on average, a pool is easy and learning stops early. Tuned.
    easy_doubt: ByEffort<f64> = ByEffort(0.07, 0.07, 0.0), off [0, 0, 0];
    /// The errors that learning must have seen before it stops early, since they alone break its ties. Judged.
    enough_errors: f64 = 3000.0;
    /// Below this rate, errors are too few to show direction. Judged.
    least_directed: f64 = 0.01, off 0.12;
    /// Direction is kept if it gains this many nats a symbol on new reads, and this many more for chance. Judged.
    direction_gain: f64 = 0.001;
    direction_chance_gain: f64 = 3.0;
    /// The power on a read's odds of each direction. Judged: with none they are slow to come apart.
    sharpening: f64 = 3.0, off 1.0;
    /// With the strands known: the rounds of fitting, and one cluster in `held_out_interval` is held out. Judged.
    fitting_rounds: usize = 8;
    held_out_interval: usize = 8;

    // Learning how far reads share errors

    /// The step between the square roots of the dependences that are tried. Judged.
    dependence_step: f64 = 0.15;
    /// Fewer forecasts of the length cannot tell them apart. Judged.
    least_forecasts: usize = 50;
    /// A higher one wins only where the search is biased in length. Seen in lambda.
    most_dependence: f32 = 0.25, off 1.0;

    // Controls

    /// Fewer trials correct nothing, and a pool of fewer clusters has none. Judged: so few could show only what the answers do.
    least_controlled: usize = 20;
    /// The drafts that are held against the length. Judged: they tell a rate of 10% to a seventh of it.
    length_trials: usize = 500;
    /// The clusters that are split at first. Judged: a bound on time.
    first_splits: usize = 32;
    /// Those whose primers are decoded at first. Judged: primers are about a quarter of a strand.
    first_primers: usize = 128;
    /// From this deviance on, the trials are doubled. Judged: a sound control has it one time in ten.
    suspicious_deviance: f64 = 2.5;
    /// They grow to at most this multiple of the first. Judged: a bound on time.
    control_growth: usize = 8;
    /// A deviance that chance seldom passes. Judged: with three powers to choose from, in 2% of the controls.
    chance_deviance: f64 = 6.0, off 1e30;
    /// The least and the most hazard of a tried answer. Judged: any run has the odd cluster that is no strand's, and
    /// below a confidence of 1 in 1,000 nobody cares.
    least_hazard: f64 = 0.003;
    most_hazard: f64 = 7.0;
    /// The symbols of a seed that two strands share. Judged: no two of a million random strands do.
    overlap_seed: usize = 28;
    /// The edits a symbol in a true overlap. Judged: half those of unrelated strands, which leaves room for tails.
    overlap_edits: f64 = 0.25;
    /// The longer strands that one is held against. Judged: enough for a majority.
    most_overlaps: usize = 8;

    // Learning the length

    /// Enough clusters to tell a length from its neighbours. Judged.
    length_sample: usize = 400;
    /// The reads of each that a beam weighs. Seen in lambda, where fewer lean short.
    length_reads: usize = 24;
    /// This number of clusters, each with a length of this probability, settle the length with no beam. Judged.
    enough_clear_lengths: usize = 60;
    clear_length_probability: f64 = 0.9;
    /// With this number of trusted clusters, the others are left out. Judged.
    enough_trusted: usize = 20;
    /// Fewer may agree by chance. Judged.
    least_agreeing: usize = 3;
    /// There is no common length if more than clusters ÷ this are far from it. Judged.
    rarest_far: usize = 20;
    /// Nor is there if more than clusters ÷ `rarest_dissent` have another length with this probability. Judged.
    rarest_dissent: usize = 10;
    dissent_probability: f64 = 0.97;
    /// The best length must lead the next by this factor, and by this number of standard errors. Judged.
    length_lead_factor: f64 = 1.25;
    length_lead_errors: f64 = 1.5;
    /// A length is refused unless the median read's is between these shares of it. Judged.
    least_median_share: f64 = 1.0 / 3.0;
    most_median_share: f64 = 4.0 / 3.0;

    // Learning from singletons

    /// Fewer teach nothing. Judged.
    least_singletons: usize = 50;
    /// The reads whose lengths and primers show how single ones err. Judged: they tell a rate to 5%.
    single_sample: usize = 2000;
    /// The share of a noisy read's errors that follow its qualities. Seen in nanopore reads, whose lengths favour 0.97.
    by_quality: f64 = 0.95, off 0.0;
    /// Edits this near each other are one burst. Seen in nanopore reads.
    burst_gap: u32 = 2;
    /// Lengths within this distance of the median are fitted, if a read has at most this number of indels. Judged.
    fitted_reach: usize = 8;
    most_fitted_indels: f64 = 3.0;
    /// In nats: how far the best fit must lead, and how much better the counts themselves may fit. Judged.
    fitted_lead: f64 = 5.0;
    most_length_misfit: f64 = 12.0;
    /// The fewest indels of a kind in two reads, and the least probability of a length. Judged.
    fewest_fitted_indels: f64 = 0.02;
    stray_length_probability: f64 = 1e-4;
    /// The bursts of indels for each error that a read's qualities foretell. Seen in nanopore reads.
    indels_an_error: f64 = 0.4, off 0.0;
    /// The commonest length must lead by this factor, and by this number of standard errors. Judged.
    modal_lead_factor: f64 = 1.4;
    modal_lead_errors: f64 = 2.0;
    /// A read that is this number of standard deviations off the length is a fragment. Judged.
    trim: f64 = 3.0, off 1e9;
    /// The least and the most that a rate is taken for. Judged: no sequencer is outside.
    least_singleton_rate: f64 = 5e-5;
    most_singleton_rate: f64 = 0.15;
    /// The substitution rate is taken as `base_substitution` + `substitutions_an_indel` × the indel rate, up to the
    /// larger of `synthesis_substitution` and `pore_substitutions_an_indel` × the indel rate. Seen in deeper clusters
    /// of all the real pools.
    base_substitution: f64 = 5e-4;
    substitutions_an_indel: f64 = 3.0;
    synthesis_substitution: f64 = 0.009;
    pore_substitutions_an_indel: f64 = 0.5;

    // Broken strands and composite letters.

    /// The prior of each length that the pool has not shown, and the probability that a contig of such a length is a strand. Judged.
    unlisted_length: f64 = 1e-5;
    odd_contig: f64 = 0.3;
    /// A cluster is a mixture if its largest contig has under this share of the reads of its whole strands. Judged.
    least_assembled: f64 = 0.7;
}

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
    /// It is not cut within so many symbols of one of its own edits.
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
    /// The best so many are weighed. Tuned.
    most_reads: ByEffort<usize> = ByEffort(16, 64, 128);
    /// With fewer whole reads, the beam searches so as to use a fragment too. Judged.
    few_reads: usize = 6, off 0;
    /// A read may be twice its strand's length and so much more. Judged, for the shortest strands.
    length_slack: usize = 16;
    /// Below this length, chance matches are too common to tell a stray read from a noisy one. Judged.
    shortest_triaged: usize = 20;
    /// Noise often changes a read's length by so much. Seen in nanopore reads.
    scattered: usize = 4;
    /// The power on a Phred probability until its worth is learned. Judged: scores overstate.
    phred_exponent: f32 = 0.5, off 0.0;

    // Sites in doubt

    /// The default effort keeps the answer of a fast search if it is this likely. Tuned.
    settled: f64 = 0.99, off 2.0;

    /// With more edits a symbol, no stretch is clear and the beam searches. Tuned.
    dense: f64 = 0.12;
    /// The beam also searches a draft with a homopolymer of this length, in which a read has this many indels.
    /// Seen in simulated bitmaps and integers, where the windows gave 2% to 10% of their sure answers wrongly.
    unsteady_homopolymer: (usize, f64) = (10, 0.3), off [10, 1e9];
    /// Whether the windows may answer at all. Thorough does not rest on a draft.
    trusts_windows: ByEffort<bool> = ByEffort(true, true, false);
    /// A read says nothing within so many symbols of its own errors. Tuned.
    unsettled: usize = 1, off 0;
    /// So many reads against an edit, and so many more for each that shows it, leave it no chance. Judged.
    decisive: (u32, u32) = (7, 3), off [30, 30];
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
    /// A rival so much further off keeps its estimate. Tuned.
    window_reach: ByEffort<f32> = ByEffort(0.5, 1.0, 3.0), off [0, 0, 0];
    /// The most that a window scores, and one more for each position. Judged: a bound on time.
    window_candidates: ByEffort<usize> = ByEffort(16, 48, 48);
    /// What one read in so many shows is always scored. Tuned.
    rarest_version: usize = 12, off 0;
    /// How a window cuts the reads. Tuned.
    searching_cut: ByEffort<Cut> = ByEffort(cut(1, 1), cut(2, 2), cut(2, 2));
    /// How they are cut for the likelihood that is reported. Tuned, for it to be within 1%.
    fitting_cut: Cut = cut(1, 1);
    /// A read whose errors run on for so many clearances has strayed, and is left out there. Tuned.
    most_overrun: usize = 12, off 1000;
    /// A longer stretch is cut in two, so that its likelihood stays within a float. Judged.
    longest_stretch: usize = 24;
    /// No stretch is less likely, so that a stray read cannot outvote the rest. Judged.
    least_likelihood: f32 = 1e-24;
    /// The most that a read says of its direction. Judged: a bound of 4 loses up to a point.
    surest_direction: f64 = 30.0, off 0.0;
    /// What a symbol toward the known length is worth at first, and at most. Tuned.
    price: (f32, f32) = (1.0, 12.0), off [0, 0];
    /// The windows are searched again if that price was short by so much. Tuned.
    repricing: ByEffort<f32> = ByEffort(3.0, 1.5, 1.5), off [99, 99, 99];
    /// A clear stretch is parted at so many symbols, or at these odds of an indel. Judged: an edge takes one.
    longest_edge: (usize, f32) = (16, 0.05);
    /// A less likely length may lie outside the windows, so the beam searches. Tuned.
    least_length_probability: f64 = 1e-4, off 1e-150;
    /// But not a longer draft, which always has some rough spot. Seen in simulations.
    longest_searched_twice: usize = 1000;

    // Paths, and the best of them

    /// A path may be so many symbols off the best, and one more for each so many of the length's root. Judged.
    drift: (usize, usize) = (4, 16);
    /// The most symbols that the known length may add or take. Judged: a bound on memory.
    most_forced: usize = 64;
    /// So many of the best strands, within this margin, are scored again. Tuned.
    rescored: ByEffort<(usize, f32)> = ByEffort((4, 5.0), (16, 5.0), (64, 8.0));
    /// The same for the windows, whose first scores are rougher. Tuned.
    rescored_windows: (usize, f32) = (32, 7.0);
    /// The windows' best is not, if it has this probability. Tuned.
    rescored_below: ByEffort<f64> = ByEffort(0.0, 0.8, 0.8), off [0, 0, 0];
    /// How the reads are cut for that. Tuned.
    rescoring_cut: Cut = cut(4, 3);
    /// Edits within so many symbols are then scored together, on up to so many. Tuned: the first is as
    /// far as a context reaches, and the second keeps a noisy piece within a float.
    rescoring_reach: (usize, usize) = (5, 36);
    /// So many times as many strands are scored again as are listed. Tuned.
    listing_surplus: usize = 2;
    /// An answer this likely is spared a list that was wanted only in doubt. Judged.
    all_but_certain: f64 = 0.999;

    // The beam

    /// The prefixes kept, and their margin. Tuned.
    beam: ByEffort<(usize, f32)> = ByEffort((8, 7.0), (24, 9.0), (192, 14.0));
    /// The most that those grow to, while a rival may have been dropped. Tuned.
    widest_beam: ByEffort<(usize, f32)> = ByEffort((8, 60.0), (24, 200.0), (768, 400.0)),
        off [[8, 7], [24, 9], [192, 14]];
    /// The factor on the width, and the spare margin, of each widening. Judged.
    widening: (usize, f32) = (4, 2.0);
    /// A strand this near the best must not be missed. Judged: it has a fiftieth of the weight.
    rival_margin: f32 = 4.0;
    /// The factor on a margin that found no strand. Judged.
    failed_margin: f32 = 1.7;
    /// What each read adds to a margin, beyond so many. Tuned: shared errors grow with the reads.
    margin_per_read: (f32, usize) = (1.25, 4), off [0, 4];
    /// The width for a draft, and what it takes off the margin. Judged: it need only be nearly right.
    draft_beam: (usize, f32) = (4, 5.0);
    /// Clusters whose rates vary less are not worth that draft. Judged.
    least_adapted_variance: f32 = 0.05, off 1e9;
    /// The reads of the first search. Tuned: they fill a vector.
    first_reads: ByEffort<usize> = ByEffort(8, 8, 32);
    /// With more doubt than this, more reads are taken. Tuned.
    tolerable_doubt: ByEffort<f64> = ByEffort(0.2, 0.02, 1e-6), off [1, 1, 1];
    /// So many times as many. Judged: each growth is a new search.
    read_growth: usize = 3;
    /// Two prefixes merge if they place no more than this of the reads' mass differently. Tuned.
    merge_within: f32 = 0.1;
    /// That grows with the square of the reads between these numbers, as some lag. Seen in lambda.
    lagging_reads: [usize; 2] = [8, 32], off [8, 8];
    /// And only if so many bits of their last symbols agree. Judged: four bases.
    least_recent_bits: u32 = 8;
    /// The same for a rescored strand to share the first one's future. Judged.
    rejoin_within: ByEffort<f32> = ByEffort(0.02, 0.02, 0.001), off [0, 0, 0];
    /// How far a guess may fall short of a step's gain, for each of up to so many reads. Tuned.
    guess_slack: (f32, usize) = (0.55, 16), off [1000, 16];
    /// The weights of a deletion and a substitution in that guess. Judged: they also fit the next symbol.
    miss_credits: [f32; 2] = [3.0, 2.5];
    /// The expected gain of a symbol counts for so many symbols of the leader's own. Judged.
    gain_experience: f64 = 20.0, off 1e12;
    /// The cells of a narrow and a wide band. Judged: whole vectors.
    bands: [usize; 2] = [16, 32];
    /// A longer strand gets the wide one. Seen in simulations.
    longest_narrow: ByEffort<usize> = ByEffort(400, 400, 0);
    /// So does a channel whose bursts of indels drift further. Seen in lambda.
    narrow_drift: f32 = 0.18, off 1e9;
    /// The most prefixes in a lattice, and the most bands in a beam. Judged: bounds on memory.
    most_held: (usize, usize) = (1 << 21, 1 << 17);
    /// The weight of a read having nothing to do with the strand. Judged: about two errors.
    unrelated: f32 = 1e-5;
    /// That of its leaving the strand at any one position. Judged likewise.
    straying: f32 = 1e-6;
    /// A read is used if it is so much likelier from the strand than by chance. Judged.
    least_evidence: f64 = 3.0;
    /// With less than this share of the best read's evidence, it is placed again. Judged.
    stray_evidence: f64 = 0.1, off 0.0;
    /// That takes so many k-mers on a diagonal, each within so many symbols of the last. Judged.
    anchor: (usize, usize) = (5, 12);
    /// With no more possible strands than this, all that matter are weighed. Judged: a bound on time.
    exhaustive_strands: ByEffort<f64> = ByEffort(256.0, 65_536.0, f64::MAX);
    /// The width and margin for that. Judged: the rest is below a float's precision.
    exhaustive_beam: (usize, f32) = (1 << 16, 25.0);

    // The beam on the deletion channel, where a wrong prefix looks right for long. Set on `benches/paper.py`.

    /// As `beam`.
    deletion_beam: ByEffort<(usize, f32)> = ByEffort((32, 10.0), (160, 12.0), (4096, 14.0));
    /// As `widest_beam`.
    widest_deletion_beam: ByEffort<(usize, f32)> = ByEffort((128, 60.0), (640, 60.0), (16384, 60.0));
    /// As `first_reads` and `tolerable_doubt`.
    deletion_reads: (usize, f64) = (32, 2e-3);
    /// As `merge_within`.
    deletion_merge_within: f32 = 0.15;

    // Under a code

    /// A rival so much further off than a window's margin keeps its estimate. Tuned.
    coded_reach: f32 = 2.0;
    /// As `drift`, in a lattice that has every edit. Tuned.
    coded_drift: usize = 1;
    /// Up to so many reads against it, each edit is weighed in its context. Tuned.
    coded_contexts: u32 = 1, off 0;
    /// An edge is left out if its probability is below so much of a chance codeword's, or this. Judged.
    least_sidetrack: (f64, f64) = (1e-4, 1e-13);
    /// The most steps of one search, and the least share of all the weight that one must promise. Tuned.
    codeword_search: ByEffort<(usize, f64)> = ByEffort((20_000, 1e-4), (300_000, 3e-6), (10_000_000, 1e-7));
    /// The promise that its first round takes, and the factor on each further round. Judged.
    deepening: (f64, f64) = (0.01, 16.0);
    /// It ends if so little is unexplored beside what it has, or no step promises so much of that. Judged.
    codeword_settled: (f64, f64) = (0.003, 1e-4);
    /// Under local checks it goes on for so many rounds after its best, whose rivals earn their credit late.
    /// Tuned, on a convolutional code.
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
    /// The most that are, and how far each may be off the length. Judged: a code mends no more.
    tried_molecules: (usize, usize) = (3, 3), off [0, 0];
    /// The clusters that a code is tried on before the rest, unless they are so shallow as to
    /// teach the channel. Judged: its shares need a few of each kind.
    code_sample: usize = 250;
    /// They teach the channel if the code takes so much off their mean doubt, and leaves no more than this. Tuned.
    code_teaching: (f64, f64) = (0.05, 0.6), off [2, 0];

    // Status and confidence

    /// A second strand with this share of the first's reads makes a mixture. Judged.
    least_rival: f64 = 0.3;
    /// The least reads, and the least share, on each side of a divided base. Judged: errors take up to 3 of 15.
    evenly_divided: (u64, f64) = (6, 0.4), off [1000000, 0.4];
    /// Whether a molecule whose indels cancel is weighed by its reads, as a substitution is. Tuned.
    weighs_shifts: bool = true, off false;
    /// Of a strand too short to triage: the reads that are compared, and how much nearer to another
    /// one must be to be against the answer. Judged: two edits at a pore's rate.
    short_mixture: (usize, f64) = (32, 5.0);
    /// A mixture keeps the answer of all its reads if that is this likely. Tuned.
    unblended: f64 = 0.9, off 2.0;
    /// The share of a pore's errors that are at hot sites, and their rate there. Seen in nanopore reads.
    hot_sites: (f64, f64) = (0.08, 0.7), off [0, 0.7];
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
    /// Most reads may shorten a homopolymer beyond this length, if one in so many does not, by up to
    /// so many symbols. Seen in nanopore reads.
    shortened_homopolymer: (usize, u64, usize) = (4, 10, 2), off [4, 10, 0];
    /// The odds of that, and the probability that the length then mends it. Seen there too.
    shortened_odds: (f64, f64) = (0.02, 0.6);
    /// Where a channel explains nothing: the factor on its rates, and what is added to each. Judged.
    softening: (f64, f64) = (0.9, 0.002);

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
    /// The first so many only find the overall rates. Tuned.
    rough_rounds: usize = 2;
    /// A sixteenth has at least so many clusters. Judged: a few hundred errors.
    least_clusters: usize = 48;
    /// The reads of a cluster that are aligned. Tuned: six lose two points on lambda.
    aligned_reads: usize = 8;
    /// How they are cut. Tuned.
    aligning_cut: Cut = cut(2, 1);
    /// With less doubt in its strands on average, a pool is easy and learning stops early. Tuned.
    easy_doubt: ByEffort<f64> = ByEffort(0.07, 0.07, 0.0), off [0, 0, 0];
    /// But not before so many errors, which alone break its ties. Judged.
    enough_errors: f64 = 3000.0;
    /// Below this rate, errors are too few to show direction. Judged.
    least_directed: f64 = 0.01, off 0.12;
    /// Direction is kept if it gains so much a symbol on new reads, and so much beyond chance. Judged.
    direction_gain: (f64, f64) = (0.001, 3.0);
    /// The power on a read's odds of each direction. Judged: with none they are slow to come apart.
    sharpening: f64 = 3.0, off 1.0;
    /// With the strands known: the rounds, and one cluster in so many is held out. Judged.
    fitting: (usize, usize) = (8, 8);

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
    /// The least and the most hazard of a tried answer. Judged: any run has the odd cluster that is no strand's,
    /// and below a confidence of 1 in 1,000 nobody cares.
    tried_hazards: [f64; 2] = [0.003, 7.0];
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
    /// So many clusters whose lengths are this likely settle it with no beam. Judged.
    clear_lengths: (usize, f64) = (60, 0.9);
    /// So many clusters that can be trusted say more than all would. Judged.
    enough_trusted: usize = 20;
    /// Fewer may agree by chance. Judged.
    least_agreeing: usize = 3;
    /// There is no common length if one in so many is far from it. Judged.
    rarest_far: usize = 20;
    /// Nor if one in so many is this sure of another. Judged.
    rarest_dissent: (usize, f64) = (10, 0.97);
    /// The best must lead the next by this factor, and by so many standard errors. Judged.
    length_lead: (f64, f64) = (1.25, 1.5);
    /// A length is refused unless the median read's is within these shares of it. Judged.
    plausible_lengths: [f64; 2] = [1.0 / 3.0, 4.0 / 3.0];

    // Learning from singletons

    /// Fewer teach nothing. Judged.
    least_singletons: usize = 50;
    /// The reads whose lengths and primers show how single ones err. Judged: they tell a rate to 5%.
    single_sample: usize = 2000;
    /// The share of a noisy read's errors that follow its qualities. Seen in nanopore reads, whose lengths favour 0.97.
    by_quality: f64 = 0.95, off 0.0;
    /// Edits this near each other are one burst. Seen in nanopore reads.
    burst_gap: u32 = 2;
    /// Lengths this near the median are fitted, if a read has no more indels than this. Judged.
    fitted_lengths: (usize, f64) = (8, 3.0);
    /// How far the best fit must lead, and how much better the counts themselves may fit. Judged.
    fitted_lead: (f64, f64) = (5.0, 12.0);
    /// The fewest indels of a kind in two reads, and the least probability of a length. Judged.
    stray_lengths: (f64, f64) = (0.02, 1e-4);
    /// The bursts of indels for each error that a read's qualities foretell. Seen in nanopore reads.
    indels_an_error: f64 = 0.4, off 0.0;
    /// The commonest length must lead by this factor, and by so many standard errors. Judged.
    modal_lead: (f64, f64) = (1.4, 2.0);
    /// A read so many standard deviations off the length is a fragment. Judged.
    trim: f64 = 3.0, off 1e9;
    /// The least and the most that a rate is taken for. Judged: no sequencer is outside.
    singleton_rates: [f64; 2] = [5e-5, 0.15];
    /// Substitutions with no indels; so many more for each; but no more than this, or for a pore
    /// than so many for each. Seen in deeper clusters of all the real pools.
    usual_substitutions: [f64; 4] = [5e-4, 3.0, 0.009, 0.5];
}

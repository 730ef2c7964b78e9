//! Every number in finding and using a layout that is a choice. `decode/parameters.rs` explains the origins.

#![cfg_attr(not(feature = "pool"), expect(dead_code))]

use crate::tunable::parameters;

parameters! { LAYOUT:
    // Samples

    /// The distinct reads that a layout is learned from. Judged: a file of 3% has over a hundred.
    sample: usize = 1 << 12;
    /// The same if too few strands have two reads in that. Judged: of ten million strands, fifty do.
    large_sample: usize = 1 << 15;
    /// The reads that are taken from given clusters, up to four of each. Judged.
    clustered_sample: usize = 2000;
    /// The reads that tell a share. Judged: to within 3%.
    measured: usize = 1024;
    /// The most copies of a read that count. Judged: one read must not decide all shares.
    most_copies: u32 = 16;
    /// Fewer reads do not tell what is shared from chance. Judged.
    least_reads: u32 = 16;
    /// Fewer strands do not tell primer from payload. Judged: four share a base once in 64 times.
    least_strands: usize = 5;
    /// The strands that it takes to believe primers which most reads lack. Judged.
    many_strands: usize = 10;
    /// Fewer called bases are no payload. Judged.
    shortest_payload: usize = 10;

    // Matching a primer or an adapter. Scores are in nats.

    /// What an edit costs. Judged: it is at the 6% errors of a nanopore read.
    edit_cost: f32 = 3.9;
    /// The score from which a primer is believed by itself. Judged: it allows 20 bases four edits.
    clear_score: f32 = 6.0;
    /// The same where the other primer foretells it. Judged: six edits in 20.
    plausible_score: f32 = -3.5;
    /// The score that shows a run to have an adapter. Judged: two edits in 24 bases.
    present_score: f32 = 20.0;
    /// The score that cuts a read anywhere. Judged: chance gives it to one read in 100,000.
    certain_score: f32 = 16.0;
    /// The score that cuts a read's end, if most reads have the adapter. Judged: its first six bases.
    glimpse_score: f32 = 4.5;
    /// Two adapters that are closer have a barcode between them. Seen in the nanopore kits.
    longest_barcode: usize = 60;
    /// The prior odds of a few adapter bases: of a kit that the run shows, a common one, a rare one. Judged.
    shown_kit_odds: f32 = 4.0;
    common_kit_odds: f32 = 0.4;
    rare_kit_odds: f32 = 0.02;

    // Constant stretches

    /// A shorter one is too easily a marker of the code. Judged.
    shortest_primer: usize = 12;
    /// A longer one is a strand's own. Judged: a primer with a whole adapter is 70.
    longest_primer: usize = 80;
    /// The bases of a longer one that the reads are cut by. Judged.
    anchor: usize = 24;
    /// The least share of the reads that one strand needs to get anchors. Judged.
    least_anchored: f32 = 0.05;
    /// A primer leaves a final homopolymer of this length to the payload. Judged: one primer in 1,000 has it.
    padding: usize = 6, off 1000;
    /// The least share of the reads that have a seed. Judged: a nanopore file of 3% gives 0.016.
    rarest_seed: f32 = 0.005;
    /// Of the seeds with this share of the commonest's reads, the outermost is grown. Judged: half of all
    /// nanopore reads have any one, and a quarter have it with one more base.
    common_seed: f32 = 0.35, off 1.0;
    /// The middle half of a primer's reads have it this close to one place. Judged, for ragged ends.
    steady: usize = 20;
    /// The search gives up after this many stretches that are no primers. Judged: a bound on time.
    most_rejected: usize = 16;
    /// Reads start at a base if this share of them do. Judged: many lack just a base or two.
    cliff: f32 = 0.35;
    /// Strands differ at a column that this many times the usual share of the reads miss. Seen in real reads.
    worst_site: f32 = 5.0, off 1e9;
    /// The longest UMI, spacer or barcode that is looked past. Judged.
    longest_field: usize = 40, off 0;
    /// The least share of the reads with primers that a file has. Judged: a third of the promised 3%.
    least_file: f32 = 0.01;
    /// The share of the reads that one primer alone must be on. Judged: it is weak evidence.
    least_one_ended: f32 = 0.75;
    /// A read goes round a circle if this share of its k-mers come again after one turn. Judged: in nanopore
    /// reads a circle should give about 0.3, and a concatemer under 0.1.
    repeated: f32 = 0.15;
    /// The least share of such reads in a run of circles. Judged: with fewer, the others show the primers.
    least_circles: f32 = 0.25, off 2.0;

    // The pilot, and what differs between reads

    /// The edits a base between unrelated stretches. Seen in random words.
    unrelated: f32 = 0.43;
    /// Reads that differ by fewer edits a base are always joined. Judged: a clean run has some poor reads.
    narrowest_radius: f32 = 0.08;
    /// The most edits a base between two reads of a strand. Judged: two nanopore reads have 0.12.
    widest_radius: f32 = 0.27;
    /// A field is a strand's own if its reads differ in it by less than this share of what strands do.
    /// Judged: two molecules with their UMIs give a half.
    untied: f32 = 0.4;
    /// Two values of a random field share a base no more often than this. Judged: text gives 0.55.
    random_match: f32 = 0.33;
    /// A barcode has no more values. Judged.
    most_barcodes: f32 = 24.0;

    // How far a strand reaches

    /// The share of the reads that miss the consensus beyond the strand. Seen in simulated tails.
    overhang_miss: f32 = 0.4;
    /// Ends are ragged if this share of the pairs of a strand's reads differ in length by more than indels
    /// explain. Seen: real trimmed reads give a third or less, and a fifth of junk among them a half.
    least_ragged: f32 = 0.55, off 2.0;
    /// With more errors a base, ends are not looked for. Seen in lambda, whose reads agree too little anywhere.
    noisiest_reach: f32 = 0.09;
    /// The log probability of an overhang or a length that the pool has not shown. Judged.
    unseen_end: f32 = -12.0;

    // Primers as a prior

    /// The least share of the strands that differ from the primers at a base. Judged: three reads overrule it.
    least_exceptions: f64 = 1e-5;
    /// If a larger share of the strands differ from the primers, all are decoded whole. Judged.
    most_exceptions: f64 = 0.02;
    /// The most substitutions that synthesis makes for each indel. Seen: the ETH pools have up to 1.2.
    substitutions_an_indel: f64 = 1.5;
    /// A primer's base is unsteady where its errors exceed `unsteady_factor` × the median base's + `unsteady_excess`.
    /// Judged: beyond what a homopolymer or chance gives.
    unsteady_factor: u64 = 5;
    unsteady_excess: u64 = 10;
    /// The bases beside the payload that may be the high digits of a counter. Judged: two bytes.
    inner_bases: usize = 8, off 0;

    // Mates

    /// In nats: what an overlap must score, and its lead over a second. Judged: ten bases, and three.
    least_overlap_score: f32 = 13.0;
    least_overlap_lead: f32 = 4.0;

    // Foreign DNA

    /// The different shifts between reads that show a genome. Judged: Goldman's code has three.
    least_shifts: usize = 12, off 1000000;
}

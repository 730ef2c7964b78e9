//! Every number of a raw run's clustering that is a choice, with its meaning and its origin.
//!
//! Origins and `off` are as in the decoder's parameters. Efforts change only the decoder.

use crate::tunable::parameters;

parameters! { POOL:
    // Tasks and memory. All are judged: a task should dwarf the cost of sending it.

    /// The most reads of one block of the input, and about the most bytes.
    block_reads: u64 = 4096;
    block_bytes: usize = 1 << 21;
    /// About how many reads a bucket holds.
    bucket: u64 = 4096;
    /// The fewest buckets, which keep the threads busy, and the most, each of which has its overhead.
    fewest_buckets: usize = 16;
    most_buckets: usize = 1 << 16;
    /// Tasks in flight for each thread but the driver's: enough that none waits for a slow one.
    ahead: usize = 6;
    /// About how many bytes of strands are put in order at a time.
    page: u64 = 1 << 20;
    /// The bytes by which a bucket grows at a time, since one vector would double.
    piece: usize = 1 << 15;
    /// Spools may take the memory limit ÷ this. The rest is for the tasks.
    spooled_share: u64 = 3;
    /// A spool that is being filled spills once it has the spools' memory ÷ this.
    spilled_share: usize = 16;
    /// The bytes that a spool holds before it spills, whatever the limit, so that writes are not tiny.
    least_spill: usize = 1 << 18;
    /// The most copies of a read whose qualities are kept. More leave nothing to weigh.
    most_qualities: usize = 4;
    /// A position whose other symbols are less likely than this is stored as certain.
    certain: f64 = 1e-7;

    // Samples. All are judged: more would move no estimate by a part in ten.

    /// The reads drawn for a layout are `oversampling` × the distinct ones that it may need, and each retry multiplies
    /// them by `resampling`.
    oversampling: f64 = 1.5;
    resampling: f64 = 8.0;
    /// The pilot's size is `pilot_factor` × √reads, which gives 72 pairs for each read that a strand has. Very noisy
    /// reads are measured up to `pilot_rounds` times.
    pilot_factor: f64 = 12.0;
    pilot_rounds: usize = 3;
    /// The unique reads that the payloads' lengths are told from.
    measured: usize = 1000;
    /// The fewest distances that tell how noisy the reads are.
    least_distances: u64 = 50;
    /// The numbers of strands in which a code is looked for, in turn, until one shows it. Judged: the last is enough
    /// where one strand in fifty is sure.
    observed: [usize; 3] = [2000, 8000, 32_000];
    /// The most buckets that learning looks at.
    most_sampled: usize = 32;
    /// A group of more than reads ÷ this is sure to be looked at for an index.
    crowded: usize = 50, off 1;
    /// The most rounds of the census, and the parts that it samples.
    census_rounds: usize = 12;
    census_parts: usize = 1 << 14;
    /// The census ends once a round changes the verdicts by this share of the strands. Judged: later ones change less.
    settled_census: f64 = 2e-4, off 0.0;
    /// With this number of deep parts, the others say nothing of the lengths.
    enough_deep: usize = 20;
    /// Errors are counted by position in this number of groups of each bucket, if they have this confidence.
    profiled_groups: usize = 64;
    profiled_confidence: f64 = 0.9;

    // Which way strands run

    /// The drafts and the rounds that a compass is learned in, and the standard errors that it must gain. Judged: a tag
    /// of three bases shows in a hundred drafts, and chance passes once in 700 pools.
    compass_drafts: usize = 2000;
    compass_rounds: usize = 30;
    compass_gain: f64 = 3.0, off 1e9;
    /// The chi-square from which strands favour some base at a position. Judged: chance gives it to one in 900. Then
    /// the share that shows a fixed base, in drafts that run both ways. Judged: it has half or more.
    marked_chi_square: f64 = 16.0;
    fixed_base_share: f64 = 0.5;
    /// The most strands that a compass may expect to turn wrongly. Judged: a tag of two bases gives 3%.
    most_misled: f64 = 0.04;
    /// Strands run the way of this share of the reads. Judged: a kit that reads both ways stays well below it.
    directed_share: f64 = 0.75;

    // Seeds

    /// The edits a symbol between unrelated payloads of two letters, and of four. Seen in random words.
    unrelated_binary: f64 = 0.29;
    unrelated_dna: f64 = 0.53;
    /// The edits a symbol between two reads from which all seeds are needed. Seen in nanopore reads.
    noisy: f64 = 0.1;
    /// The bases of a seed: enough to be rare in the pool, within these bounds. Judged.
    shortest_seed: f64 = 10.0;
    longest_seed: f64 = 24.0;
    /// For reads with no errors, seeds are longer by this number of bases, and fewer by this share. Judged.
    clean_seed_bases: f64 = 5.0, off 0;
    clean_seed_saving: f64 = 0.85, off 0;
    /// Seeds lose `seed_shortening` × (distance ÷ `noisy` − 2) bases, where the bracket is from 0 to
    /// `most_shortenings`. Chance then gives as many votes as a rare k-mer, so all count alike. Seen in lambda.
    seed_shortening: f64 = 2.0, off 0;
    most_shortenings: f64 = 1.5;
    /// The seeds of a read, in a large pool and in a small one. Judged: each is dealt to a shard.
    fewest_seeds: f64 = 24.0;
    most_seeds: f64 = 128.0;
    /// But at least this share of its k-mers. Judged, for long strands.
    least_seeded: f64 = 0.1;
    /// A pool with more reads than this keeps fewer. Judged likewise.
    small_pool: f64 = 250_000.0;
    /// A seed names no more targets, so one that many strands share costs little. Judged.
    most_targets: usize = 12;
    /// A seed's holders past this number vote only for its first. Judged: it then tells only their family.
    crowd: usize = 256;
    /// Some reads have `overlap_seed_share` of their seeds in common with another, but are not near it. The more such
    /// reads, the more targets a seed names, and all once they are `full_overlap` of the reads. Seen: Goldman's tiles
    /// give half or more.
    overlap_seed_share: f64 = 0.25;
    full_overlap: f64 = 0.35, off 1e9;
    /// The targets that are aligned to, most votes first. Judged.
    most_tried: usize = 4, off 1;
    /// The same with shortened seeds, for a read and for a draft. Seen in lambda.
    tried_for_noisy_read: usize = 16, off 4;
    tried_for_noisy_draft: usize = 64, off 4;

    // Strands that share stretches

    /// At a fork, at least `least_fork_reads` go the second way, and at most `most_fork_ratio` × as many go the first.
    /// Judged: more than a pore's errors send.
    least_fork_reads: u32 = 6;
    most_fork_ratio: u32 = 6;
    /// Strands share stretches if a payload has this number of forks after a long context, or after a short one, in
    /// bases. Seen: records fork 4 times or more after 12, noisy prose 10 after 10, and Goldman's tiles 2.5 and 4.4.
    long_context_forks: f64 = 3.0, off 1e9;
    long_context: f64 = 12.0;
    short_context_forks: f64 = 6.0, off 1e9;
    short_context: f64 = 10.0;
    /// So do strands of which most have a homopolymer of this length. Judged: of 100 random bits, 2% do.
    shared_run: usize = 12, off 1000000;
    /// Such strands have this share of the usual seeds, and half as many for each doubling of the length.
    /// Seen in nanopore reads of text.
    stretch_share: f64 = 0.6;
    /// Seeds shorter than `placed_below` match only within one bin of `place_bin` positions. Seen in nanopore reads of
    /// text.
    placed_below: usize = 50, off 0;
    place_bin: usize = 16;
    /// No seed is longer. Judged: noise leaves few longer ones whole, and they are rare in any file.
    longest_stretch: usize = 100;
    /// The seeds that are all of a read but for one gap. Judged: an index then has two or more.
    gaps: usize = 24, off 0;
    /// The first holders of a seed that get its votes, for a read and for a noisy draft. Seen in text.
    shared_read_targets: usize = 6;
    shared_draft_targets: usize = 64;
    /// The candidates that are aligned to, for a read or a deep draft, and for another draft. Seen in text.
    shared_read_tried: usize = 8;
    shared_draft_tried: usize = 16;
    /// The standard deviations past the typical distance within which their reads are gathered. Judged: the
    /// rest are linked by the test, and another strand would mislead it.
    shared_radius: f64 = 1.0, off 3.0;
    /// The rounds of study, splitting and linking for noisy reads. Seen: a third gains a point at most.
    shared_rounds: usize = 2, off 1;
    /// Clean reads get them too below these bits a base, where many strands are close. Judged: halfway from two letters to four.
    plain_entropy: f64 = 1.5, off 0.0;
    /// Any pool gets those rounds if its groups held more strands than this, on average. Judged.
    families: u64 = 2, off 1000000;
    /// A read that has come twice or more may be a close strand. It is gathered only to one that has this
    /// many times its copies. Judged: coverage seldom differs more.
    outnumbering: u64 = 5, off 0;
    /// A seed's holders past this number vote only for its first. Judged: a longer seed then tells more.
    shared_crowd: usize = 200;
    /// The factor on a vote for a deep sequence, which here is any of several reads. Seen in nanopore text.
    repeated_vote: usize = 8, off 1;

    // Gathering

    /// As shares of the distance between unrelated payloads: how far reads are gathered at most, and how far if they
    /// are typically as far apart as that. Seen in random words: chance comes within the second once in 10,000.
    widest_radius: f64 = 0.57;
    widest_noisy_radius: f64 = 0.77, off 0.57;
    /// Noisy reads are seldom further apart than this × their typical distance. Seen in lambda.
    scatter: f64 = 1.35;
    /// For a typical distance of d edits, the radius is `radius_factor` × d + `radius_roots` × √d + `radius_edits`.
    /// Judged.
    radius_factor: f64 = 2.0, off 1e3;
    radius_roots: f64 = 3.0;
    radius_edits: f64 = 4.0;
    /// The typical distance is this × the mean of the nearer three quarters. Judged: that mean is low.
    trimmed_mean: f64 = 1.2;
    /// The errors a symbol, where too few reads are alike to tell. Seen in nanopore reads.
    unknown_noise: f64 = 0.06;
    /// Above this noise, reads and their first drafts share too few k-mers, so what was joined is drafted and linked
    /// again, for up to this number of rounds. Seen in lambda.
    relinking_noise: f64 = 0.1;
    relinking_rounds: usize = 5, off 1;

    // Strands, copies and chimeras

    /// The reads from which a part's draft is nearly right. Judged: the fewest with a majority.
    deep: u64 = 3;
    /// A part of at least reads ÷ `jackpot_divisor`, and `least_jackpot` reads, is tried as every other's neighbour.
    /// Judged.
    jackpot_divisor: u64 = 8;
    least_jackpot: u64 = 1000;
    /// Parts are of one clan if they differ in at most length ÷ this symbols. Judged.
    closeness: usize = 6, off 1000000;
    /// A part is whole if its reads ÷ this have both primers. Judged: a fragment seems to once in twenty.
    whole_by_chance: u64 = 8;
    /// In a strand of another length, fewer than its reads ÷ this may be strays. Judged.
    rarest_whole: u64 = 10, off 0;
    /// The edits that a second parent must spare. Seen in random words, which do once in 4,000 times.
    least_spared: usize = 6, off 1000000;
    /// The chance that a strand or a faulty copy looks like a splice of two others. Judged.
    chance_splice: f64 = 0.01;
    /// A part that may be an accident: its most reads, the least factor by which its source has more, and the least
    /// symbols for each difference. Judged: a second parent that gave more than a quarter is found.
    most_accident_reads: u64 = 2, off 0;
    accident_source_ratio: u64 = 25;
    accident_spacing: usize = 4;
    /// An error in the index hits an address that is in use at most this often. Judged: some strands have no read.
    fullest: f64 = 0.95, off 0.0;
    /// Deep neighbours show an index if all their differences lie within `longest_index` bases, and more than
    /// `least_index_pairs` pairs differ at each digit. Judged: four bytes, and more than faulty molecules give.
    longest_index: usize = 16;
    least_index_pairs: f64 = 2.0, off 1e9;
    /// With this many such differences a strand, a clean pool gets a second round. Seen: text has under 0.2, and gains nothing.
    least_addressed: f64 = 0.2, off 1e9;
    /// Each rate of the census starts from this prior, which has this weight in strands or reads. Judged.
    census_prior: f64 = 0.01;
    census_prior_weight: f64 = 20.0;
    /// If one strand has over three reads for every `foretelling_ratio` singletons, coverage foretells the singletons
    /// to within `foretelling_slack` times. Judged: coverage is smooth.
    foretelling_ratio: f64 = 5.0;
    foretelling_slack: f64 = 2.0, off 1e9;
    /// The least share of neighbours that have the same length, where strands have all. Judged.
    shared_length: f64 = 0.25, off 0.0;
    /// How far a length may be off: in standard deviations for a deep part and for another, plus spare symbols. Judged.
    deep_length_spread: f64 = 2.5;
    shallow_length_spread: f64 = 5.0;
    spare_length: f64 = 3.0;
    /// The probability that a sequence of no length that its file has is designed, as a header is. Judged.
    odd_length: f64 = 0.1, off 1.0;

    // Composite letters.

    /// They are looked for if two reads of a strand differ by this many edits a base, in this many groups. Judged: the fewest
    /// composite positions that are found give 0.0075.
    least_composite_distance: f64 = 0.006;
    composite_groups: usize = 100;
    /// The rounds in which their groups are linked, and the reads that make a group's draft. Judged.
    composite_rounds: usize = 3;
    drafting_reads: usize = 16;
    /// The reads of a group whose seeds stand for it. Judged: a bound on time.
    lending_reads: usize = 8;

    // Broken strands.

    /// A run is not in pieces if this share of its reads with a primer have both, or the second share if its strands share stretches.
    /// Judged: in 150 bases, 0.7% breaks leave the first, and 1.8% the second.
    least_unbroken: [f64; 2] = [0.4, 0.08];
    /// The reads that tell that. Judged.
    glanced: usize = 256;
    /// The share of a single piece's k-mers that are seeds. Judged: a dozen in a piece of 50 bases.
    piece_seeds: f64 = 0.25;
    /// The longest holders of a seed that a contig votes for, and the candidates that it is tried on. Judged.
    piece_targets: usize = 3;
    tried_for_piece: usize = 4;
    /// The most rounds of joining. They end once under `least_joined` of the contigs have joined another. Judged.
    piece_rounds: usize = 6;
    least_joined: f64 = 0.01;
    /// A partial contig is written if it covers between these shares of a strand. Judged: a strand has at most one longer
    /// than half, and one far longer than a strand is foreign.
    least_partial: f64 = 0.5;
    most_partial: f64 = 1.1;
}

//! Every number of a raw run's clustering that is a choice, with its meaning and its origin.
//!
//! Origins and `off` are as in the decoder's parameters. Efforts change only the decoder.

use crate::tunable::parameters;

parameters! { POOL:
    // Tasks and memory. All are judged: a task should dwarf the cost of sending it.

    /// The most reads of one block of the input, and about the most bytes.
    block: (u64, usize) = (4096, 1 << 21);
    /// About how many reads a bucket holds.
    bucket: u64 = 4096;
    /// The fewest buckets, which keep the threads busy, and the most, each of which has its overhead.
    buckets: [usize; 2] = [16, 1 << 16];
    /// Tasks in flight for each thread but the driver's: enough that none waits for a slow one.
    ahead: usize = 6;
    /// About how many bytes of strands are put in order at a time.
    page: u64 = 1 << 20;
    /// A bucket grows by pieces of about so many bytes, since one vector would double.
    piece: usize = 1 << 15;
    /// Spools may take one part in so many of a memory limit. The rest is for the tasks.
    spooled_share: u64 = 3;
    /// A spool that is being filled spills once it has one part in so many of that.
    spilled_share: usize = 16;
    /// A spool holds so many bytes before it spills, whatever the limit, so that writes are not tiny.
    least_spill: usize = 1 << 18;
    /// The qualities of so many copies of a read are kept. More leave nothing to weigh.
    most_qualities: usize = 4;
    /// A position whose other symbols are less likely than this is stored as certain.
    certain: f64 = 1e-7;

    // Samples. All are judged: more would move no estimate by a part in ten.

    /// So many times the distinct reads that a layout may need are drawn, and then so many times more.
    oversampled: (f64, f64) = (1.5, 8.0);
    /// The pilot takes so many times the root of the reads, which gives 72 pairs for each read that a
    /// strand has. It measures very noisy reads up to so many times.
    piloted: (f64, usize) = (12.0, 3);
    /// The unique reads that the payloads' lengths are told from.
    measured: usize = 1000;
    /// So many distances tell how noisy the reads are.
    least_distances: u64 = 50;
    /// A code is looked for in so many strands, and if they show none, in so many more. Judged: the
    /// last are enough where one in fifty is sure.
    sighted: [usize; 3] = [2000, 8000, 32_000];
    /// Learning looks no further than so many buckets.
    most_sampled: usize = 32;
    /// A group with one read in so many is sure to be looked at for an index.
    crowded: usize = 50, off 1;
    /// The census has settled after so many rounds, on so many parts.
    census: (usize, usize) = (12, 1 << 14);
    /// Or once a round changes the verdicts by this share of the strands. Judged: later ones change less.
    settled_census: f64 = 2e-4, off 0.0;
    /// So many deep parts say more of the lengths than all would.
    enough_deep: usize = 20;
    /// Errors are counted by position in so many groups of each bucket, if they are this sure.
    profiled: (usize, f64) = (64, 0.9);

    // Which way strands run

    /// A compass is learned from this many drafts in this many rounds, and must gain this many standard errors.
    /// Judged: a tag of three bases shows in a hundred drafts, and chance passes once in 700 pools.
    compass: (usize, usize, f64) = (2000, 30, 3.0), off [2000, 0, 1e9];
    /// The chi-square from which strands favour some base at a position. Judged: chance gives it to one in 900.
    /// Then the share that shows a fixed base, in drafts that run both ways. Judged: it has half or more.
    marked_position: (f64, f64) = (16.0, 0.5);
    /// The most strands that a compass may expect to turn wrongly. Judged: a tag of two bases gives 3%.
    most_misled: f64 = 0.04;
    /// Strands run the way of this share of the reads. Judged: a kit that reads both ways stays well below it.
    directed_share: f64 = 0.75;

    // Seeds

    /// The edits a symbol between unrelated payloads of two letters, and of four. Seen in random words.
    unrelated: [f64; 2] = [0.29, 0.53];
    /// The edits a symbol between two reads from which all seeds are needed. Seen in nanopore reads.
    noisy: f64 = 0.1;
    /// The bases of a seed: enough to be rare in the pool, within these bounds. Judged.
    seed_bases: [f64; 2] = [10.0, 24.0];
    /// Reads with no errors get so many bases more, and this share of the seeds fewer. Judged.
    clean_seeds: (f64, f64) = (5.0, 0.85), off [0, 0];
    /// From twice `noisy` on, seeds lose so many bases for each such step, of up to so many. Chance
    /// then gives as many votes as a rare k-mer, so all count alike. Seen in lambda.
    shortened: (f64, f64) = (2.0, 1.5), off [0, 0];
    /// The seeds of a read, in a large pool and in a small one. Judged: each is dealt to a shard.
    seeds: [f64; 2] = [24.0, 128.0];
    /// But at least this share of its k-mers. Judged, for long strands.
    least_seeded: f64 = 0.1;
    /// A pool with more reads than this keeps fewer. Judged likewise.
    small_pool: f64 = 250_000.0;
    /// A seed names no more targets, so one that many strands share costs little. Judged.
    most_targets: usize = 12;
    /// A seed's holders past so many vote only for its first. Judged: it then tells only their family.
    crowd: usize = 256;
    /// Of the reads that have this share of their seeds in common with another, some are not near that one.
    /// The more, the more targets a seed names, and all at this share. Seen: Goldman's tiles give half or more.
    overlapping: (f64, f64) = (0.25, 0.35), off [0.25, 1e9];
    /// So many of the targets with most votes are aligned to. Judged.
    most_tried: usize = 4, off 1;
    /// The same with shortened seeds, for a read and for a draft. Seen in lambda.
    most_tried_in_noise: [usize; 2] = [16, 64], off [4, 4];

    // Strands that share stretches

    /// At a fork: the least reads that go the second way, and the most times as many that go the first.
    /// Judged: more than a pore's errors send.
    fork: (u32, u32) = (6, 6);
    /// Strands share stretches if a payload has these forks, after a context of these bases. Either pair will do.
    /// Seen: records fork 4 times or more after 12, noisy prose 10 after 10, and Goldman's tiles 2.5 and 4.4.
    forked: [(f64, f64); 2] = [(3.0, 12.0), (6.0, 10.0)], off [[1e9, 12], [1e9, 10]];
    /// So do strands of which most have a homopolymer of this length. Judged: of 100 random bits, 2% do.
    shared_run: usize = 12, off 1000000;
    /// Such strands have this share of the usual seeds, and half as many for each doubling of the length.
    /// Seen in nanopore reads of text.
    stretch_share: f64 = 0.6;
    /// Seeds below the first length match only within one bin of positions, of the second. Seen likewise.
    placed: (usize, usize) = (50, 16), off [0, 16];
    /// No seed is longer. Judged: noise leaves few longer ones whole, and they are rare in any file.
    longest_stretch: usize = 100;
    /// The seeds that are all of a read but for one gap. Judged: an index then has two or more.
    gaps: usize = 24, off 0;
    /// The first holders of a seed that get its votes, for a read and for a noisy draft. Seen in text.
    shared_targets: [usize; 2] = [6, 64];
    /// The candidates that are aligned to, for a read or a deep draft, and for another. Seen likewise.
    shared_tried: [usize; 2] = [8, 16];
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

    /// As shares of `unrelated`: how far reads are gathered at most, and how far if they are typically
    /// as far apart as that. Seen in random words: chance comes within the second once in 10,000.
    widest: [f64; 2] = [0.57, 0.77], off [0.57, 0.57];
    /// Noisy reads are seldom more than so many times their typical distance apart. Seen in lambda.
    scatter: f64 = 1.35;
    /// The radius is so many typical distances, so many of their roots, and so many edits. Judged.
    radius: [f64; 3] = [2.0, 3.0, 4.0], off [1e3, 0, 0];
    /// The typical distance is so many times the mean of the nearer three quarters. Judged: that is low.
    trimmed_mean: f64 = 1.2;
    /// The errors a symbol, where too few reads are alike to tell. Seen in nanopore reads.
    unknown_noise: f64 = 0.06;
    /// Noisier reads and their first drafts share too few k-mers, so what was joined is drafted and
    /// linked again, up to so many times. Seen in lambda.
    relinking: (f64, usize) = (0.1, 5), off [0.1, 1];

    // Strands, copies and chimeras

    /// A part with so many reads has a draft that is nearly right. Judged: the fewest with a majority.
    deep: u64 = 3;
    /// A part with one read in so many, and so many reads, is tried as every other's neighbour. Judged.
    jackpot: (u64, u64) = (8, 1000);
    /// Parts are of one clan if they differ in no more than one symbol of so many. Judged.
    closeness: usize = 6, off 1000000;
    /// A part is whole if one read in so many has both primers. Judged: a fragment seems to once in twenty.
    whole_by_chance: u64 = 8;
    /// Fewer than one read in so many may be strays, in a strand of another length. Judged.
    rarest_whole: u64 = 10, off 0;
    /// A second parent must spare so many edits. Seen in random words, which do once in 4,000 times.
    least_spared: usize = 6, off 1000000;
    /// The chance that a strand or a faulty copy looks like a splice of two others. Judged.
    chance_splice: f64 = 0.01;
    /// A part that may be an accident: its most reads, the least factor by which its source has more, and the
    /// least symbols for each difference. Judged: a second parent that gave more than a quarter is found.
    accidental: (u64, u64, usize) = (2, 25, 4), off [0, 25, 4];
    /// An error in the index hits an address that is in use at most this often. Judged: some strands have no read.
    fullest: f64 = 0.95, off 0.0;
    /// Deep neighbours show an index if all their differences lie within this many bases, and more than this
    /// many pairs differ at each digit. Judged: four bytes, and more than faulty molecules give.
    shown_index: (usize, f64) = (16, 2.0), off [16, 1e9];
    /// With this many such differences a strand, a clean pool gets a second round. Seen: text has under 0.2, and gains nothing.
    least_addressed: f64 = 0.2, off 1e9;
    /// Each rate of the census starts from this, which counts for so many strands or reads. Judged.
    census_prior: (f64, f64) = (0.01, 20.0);
    /// If one strand has over three reads for so many singletons, coverage foretells those to within
    /// this factor. Judged: it is smooth.
    foretelling: (f64, f64) = (5.0, 2.0), off [5, 1e9];
    /// The least share of neighbours that have the same length, where strands have all. Judged.
    shared_length: f64 = 0.25, off 0.0;
    /// A length is within so many standard deviations for a deep part, or for another, and so many
    /// symbols. Judged.
    length_spread: [f64; 3] = [2.5, 5.0, 3.0];
    /// The probability that a sequence of no length that its file has is designed, as a header is. Judged.
    odd_length: f64 = 0.1, off 1.0;
}

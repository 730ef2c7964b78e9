//! Running the stages in order, and learning between them what the next needs.

use serde::de::DeserializeOwned;
use serde_bytes::ByteBuf;

use super::Settings;
use super::executor::{Executor, Stage};
use super::finish::{Facing, Finisher, Product, groups};
use super::gather::{Assigned, Assigner, Distances, Founded, Founder};
use super::index::{Hit, Index, Seeding, Sequences};
use super::link::{DEEP, Lengths, Linker, Node, links};
use super::member::Member;
use super::prepare::{Prepared, Preparer, Raw};
use super::ranking::{Ledger, Ranked};
use super::resolve::{Outline, Resolved, Resolver};
use super::spool::{Budget, Spool};
use super::wire;
use crate::channel::{Channel, Rates};
use crate::decode::{Decoder, Settled};
use crate::edits::Aligner;
use crate::error::{Error, Result, require};
use crate::limits::MAX_LENGTH;
use crate::trace::Read;

/// About how many reads a bucket holds, and the fewest and most buckets.
const BUCKET: u64 = 4096;
const BUCKETS: (usize, usize) = (16, 1 << 16);
/// About how many reads' orphans one task founds groups among.
const PARTITION: u64 = 1 << 15;
/// The drafts of one task that looks for neighbours.
const LINKED: usize = 1024;
/// The errors a symbol, where too few reads are alike to tell.
const UNKNOWN_NOISE: f64 = 0.06;
/// Learning looks no further than this many buckets for its sample.
const MOST_SAMPLED: usize = 32;

pub(super) struct Driver<'a> {
    pub settings: Settings,
    pub budget: Budget,
    pub records: u64,
    pub executor: &'a mut dyn Executor,
}

/// What a sample of the reads says of them all.
#[derive(Clone, Copy)]
struct Survey {
    reads: u64,
    length: usize,
    flips: bool,
}

impl Survey {
    fn seeding(self, typical: Option<f64>) -> Seeding {
        Seeding::new(self.reads, self.length, self.flips, typical)
    }
}

/// The groups that are ready for the last stage.
struct Linked {
    groups: Spool,
    lengths: Lengths,
    /// Whether nearly all reads of a strand were sequenced the same way.
    is_one_way: bool,
}

impl Driver<'_> {
    pub fn run<T: Product>(mut self, blocks: Spool, sample: Vec<Raw>) -> Result<Ranked<T>> {
        let (preparer, survey) = self.survey(sample)?;
        let mut ledger =
            Ledger::new(&self.budget, if self.settings.tracks_reads { self.records } else { 0 });
        let mut members = Spool::new(&self.budget);
        self.drain(
            "Orienting",
            &Stage::Prepare(Box::new(preparer)),
            blocks,
            |prepared: Prepared| {
                ledger.discard(prepared.discards);
                prepared.members.deliver(&mut members)
            },
        )?;

        let (grouped, typical) = self.gather(members, survey)?;
        let noise = typical.map_or(UNKNOWN_NOISE, |distance| (distance / 2.0).max(1e-3));
        let (parts, outlines) = self.resolve(grouped, noise)?;
        let seeding = survey.seeding(typical).densest(2 * outlines.len() as u64, survey.length);
        let Linked { groups, lengths, is_one_way } = self.link(parts, outlines, seeding, noise)?;

        let facing = match (survey.flips, is_one_way) {
            (false, _) => Facing::Fixed,
            (true, true) => Facing::AsRead,
            (true, false) => Facing::Alphabetical,
        };
        let decoder = self.learn(&groups, &lengths, facing)?;
        let ends = decoder
            .primers()
            .filter(|_| !decoder.cuts_primers())
            .map_or(0, |primers| primers.size());
        let lengths = lengths.with(decoder.length().map(|length| length.saturating_sub(ends)));
        let max_reads = self.settings.max_reads;
        let finisher = Finisher {
            decoder: decoder.clone(),
            lengths,
            facing,
            max_reads,
            decodes: T::IS_DECODED,
        };
        let activity = if T::IS_DECODED { "Decoding" } else { "Finishing" };
        self.drain(activity, &Stage::Finish(Box::new(finisher)), groups, |finished| {
            ledger.record(finished)
        })?;
        ledger.rank(self.settings.min_reads, decoder)
    }

    fn buckets(&self) -> usize {
        ((self.records / BUCKET) as usize).clamp(BUCKETS.0, BUCKETS.1)
    }

    /// Runs `stage` on `tasks`, which are the steps of an activity from `first` on, out of `total`.
    fn pass<T: DeserializeOwned>(
        &mut self,
        (activity, first, total): (&'static str, usize, usize),
        stage: &Stage,
        mut tasks: impl Iterator<Item = Result<Vec<u8>>>,
        mut receive: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let (watcher, mut done) = (self.executor.watcher(), first);
        watcher(activity, done, total)?;
        self.executor.run(stage, &mut tasks, &mut |output| {
            done += 1;
            watcher(activity, done.min(total), total)?;
            receive(wire::decode(&output)?)
        })
    }

    /// Runs `stage` on every bucket of `spool`.
    fn drain<T: DeserializeOwned>(
        &mut self,
        activity: &'static str,
        stage: &Stage,
        mut spool: Spool,
        receive: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let count = spool.len();
        self.pass((activity, 0, count), stage, (0..count).map(|bucket| spool.take(bucket)), receive)
    }

    /// Finds the ends and the payloads' size in a `sample` of the reads.
    fn survey(&mut self, sample: Vec<Raw>) -> Result<(Preparer, Survey)> {
        let (buckets, decoder) = (self.buckets(), &mut self.settings.decoder);
        let (count, alphabet, mut aligner) =
            (sample.len(), decoder.channel().alphabet().clone(), Aligner::default());
        let reads: Vec<Read> =
            sample.into_iter().filter_map(|raw| raw.merged(&alphabet, &mut aligner)).collect();
        require!(
            count == 0 || 100 * reads.len() >= count,
            "the mates do not overlap, so no pair covers its strand; check that the files belong together"
        );
        decoder.find_ends(&reads.iter().collect::<Vec<_>>(), usize::MAX)?;
        let are_ends_alike =
            decoder.primers().is_none_or(|primers| primers.forward() == primers.reverse());
        let mut preparer = Preparer {
            ends: decoder.ends().cloned(),
            needs_ends: decoder.cuts_primers(),
            flips: decoder.orients() && are_ends_alike,
            longest: MAX_LENGTH,
            buckets,
            tracks_reads: self.settings.tracks_reads,
        };
        let members = reads.into_iter().filter_map(|read| preparer.member(read, None).ok());
        let mut sizes: Vec<usize> = members.map(|member| member.payload.len()).collect();
        sizes.sort_unstable();
        let quantile = |hundredths: usize| {
            sizes.get(sizes.len() * hundredths / 100).copied().unwrap_or(MAX_LENGTH)
        };
        preparer.longest = (4 * quantile(90) + 100).min(MAX_LENGTH);
        let survey = Survey { reads: self.records, length: quantile(50), flips: preparer.flips };
        Ok((preparer, survey))
    }

    /// The members by their groups, and the typical distance between two reads of a strand.
    fn gather(&mut self, mut members: Spool, survey: Survey) -> Result<(Spool, Option<f64>)> {
        let (buckets, mut wave) = (self.buckets(), 0..1);
        let (mut grouped, mut representatives, mut distances) =
            (Spool::new(&self.budget), Sequences::default(), Distances::default());
        while !wave.is_empty() {
            let partitions =
                (self.records * wave.len() as u64 / buckets as u64 / PARTITION) as usize + 1;
            let (seeding, typical) = (survey.seeding(distances.typical()), distances.typical());
            let index = Index::from((seeding, representatives));
            let stage = Stage::Assign(Assigner { index, seeding, typical, buckets, partitions });
            let (mut orphans, tasks) =
                (Spool::new(&self.budget), wave.clone().map(|bucket| members.take(bucket)));
            self.pass(("Gathering", wave.start, buckets), &stage, tasks, |assigned: Assigned| {
                distances.add(&assigned.distances);
                assigned.grouped.deliver(&mut grouped)?;
                assigned.orphans.deliver(&mut orphans)
            })?;
            representatives = stage.into_targets();

            let stage = Stage::Found(Founder { seeding, typical: distances.typical() });
            let tasks = (0..partitions).map(|partition| orphans.take(partition));
            self.pass(
                ("Gathering", wave.end, wave.end.max(buckets)),
                &stage,
                tasks,
                |founded: Founded| {
                    distances.add(&founded.distances);
                    let first = checked(representatives.len() + founded.representatives.len())?
                        - founded.representatives.len() as u32;
                    founded.representatives.iter().for_each(|codes| representatives.push(codes));
                    founded.members.iter().try_for_each(|(group, member)| {
                        grouped.append_with((first + group) as usize % buckets, |bytes| {
                            wire::append(&(first + group), bytes);
                            bytes.extend_from_slice(member);
                        })
                    })
                },
            )?;
            wave = wave.end..(2 * wave.end).min(buckets);
        }
        Ok((grouped, distances.typical()))
    }

    /// The parts, and their outlines in the same order.
    fn resolve(&mut self, grouped: Spool, noise: f64) -> Result<(Spool, Vec<Outline>)> {
        let rates =
            Rates { insertion: noise / 3.0, deletion: noise / 3.0, substitution: noise / 3.0 };
        let given = self.settings.decoder.channel();
        let channel = if self.settings.keeps_channel {
            given.clone()
        } else {
            Channel::bursty(given.alphabet().clone(), rates)
        };
        let (mut parts, mut outlines) = (Spool::new(&self.budget), Vec::new());
        self.drain(
            "Splitting",
            &Stage::Resolve(Resolver { channel }),
            grouped,
            |resolved: Resolved| {
                let bucket = parts.len();
                resolved.into_iter().try_for_each(|(outline, part)| {
                    outlines.push(outline);
                    parts.append_with(bucket, |bytes| wire::append(&part, bytes))
                })
            },
        )?;
        Ok((parts, outlines))
    }

    fn link(
        &mut self,
        mut parts: Spool,
        outlines: Vec<Outline>,
        seeding: Seeding,
        noise: f64,
    ) -> Result<Linked> {
        let count = checked(outlines.len())? as usize;
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by_key(|&part| u64::MAX - outlines[part].depth);
        let (mut drafts, mut nodes, mut ranks) =
            (Sequences::default(), Vec::with_capacity(count), vec![0; count]);
        for (part, rank) in order.into_iter().zip(0_u32..) {
            let Outline { ref draft, depth, is_bare, .. } = outlines[part];
            drafts.push(draft);
            nodes.push(Node { depth, length: draft.len(), is_bare, nearest: None });
            ranks[part] = rank;
        }
        let contrary: u64 = outlines.iter().map(|outline| outline.contrary).sum();
        let is_one_way = 20 * contrary < outlines.iter().map(|outline| outline.depth - 1).sum();
        drop(outlines);

        let stage = Stage::Link(Linker { index: Index::from((seeding, drafts)) });
        let tasks = (0..count)
            .step_by(LINKED)
            .map(|start| Ok(wire::encode(&(start..count.min(start + LINKED)))));
        let mut unlinked = nodes.iter_mut();
        self.pass(
            ("Linking", 0, count.div_ceil(LINKED)),
            &stage,
            tasks,
            |hits: Vec<Option<Hit>>| {
                hits.into_iter().zip(&mut unlinked).for_each(|(hit, node)| node.nearest = hit);
                Ok(())
            },
        )?;
        drop(stage);

        let lengths = Lengths::of(&nodes, noise);
        let (links, buckets) = (links(&nodes, noise, &lengths), self.buckets());
        let (mut groups, mut ranks) = (Spool::new(&self.budget), ranks.into_iter());
        for bucket in 0..parts.len() {
            for (part, rank) in
                wire::decode_all::<ByteBuf>(&parts.take(bucket)?)?.into_iter().zip(&mut ranks)
            {
                let link = links[rank as usize];
                groups.append_with(link.root as usize % buckets, |bytes| {
                    wire::append(&(rank, link), bytes);
                    bytes.extend_from_slice(&part);
                })?;
            }
        }
        Ok(Linked { groups, lengths, is_one_way })
    }

    /// The decoder, learned from the groups of the first buckets. Deep ones teach most.
    fn learn(&mut self, linked: &Spool, lengths: &Lengths, facing: Facing) -> Result<Decoder> {
        self.executor.watcher()("Learning", 0, 1)?;
        let decoder = self.settings.decoder.clone();
        let wanted = decoder.effort().sample_size();
        // By depth: one read, two, and more.
        let mut tiers: [Vec<Vec<Read>>; DEEP as usize] = Default::default();
        for bucket in 0..linked.len().min(MOST_SAMPLED) {
            for group in groups(&linked.peek(bucket)?, facing)? {
                let (leader, depth) =
                    (&group[0].1, group.iter().map(|(_, part)| part.depth()).sum::<u64>());
                let tier = &mut tiers[depth.min(DEEP) as usize - 1];
                if tier.len() < wanted
                    && !leader.is_bare()
                    && lengths.is_near(leader.draft.len(), depth)
                {
                    let own = group.iter().filter(|(link, _)| !link.is_retested);
                    let members =
                        Member::collapse(own.flat_map(|(_, part)| part.members.clone()).collect());
                    tier.push(crate::decode::even_sample(
                        members.iter().flat_map(Member::reads).collect(),
                        64,
                    ));
                }
            }
            if tiers[DEEP as usize - 1].len() == wanted {
                break;
            }
        }
        let mut sample = Vec::new();
        for tier in tiers.into_iter().rev() {
            sample.extend(tier.into_iter().take(if sample.len() < wanted / 4 {
                wanted - sample.len()
            } else {
                0
            }));
        }
        decoder.learn_reads(sample, Settled { channel: self.settings.keeps_channel, ends: true })
    }
}

/// A number of strands, if it is one that can be told apart.
fn checked(count: usize) -> Result<u32> {
    let count = u32::try_from(count).ok().filter(|&count| count < 1 << 30);
    count.ok_or_else(|| {
        Error::InvalidArgument("the run is over the limit of a billion strands".to_owned())
    })
}

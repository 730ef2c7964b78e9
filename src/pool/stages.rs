//! One file's members through the stages, with what each needs learned before it.

use serde::de::DeserializeOwned;
use serde_bytes::ByteBuf;

use super::Settings;
use super::executor::{Executor, Stage};
use super::finish::{Finisher, groups};
use super::gather::{Assigned, Assigner, Distances, Founded, Founder};
use super::index::{Hit, Index, Seeding, Sequences};
use super::link::{DEEP, Lengths, Linker, Node, links};
use super::member::Member;
use super::prepare::Shelving;
use super::ranking::Ledger;
use super::resolve::{Outline, Resolved, Resolver};
use super::spool::{Budget, Spool};
use super::wire;
use crate::channel::{Channel, Rates};
use crate::decode::Decoder;
use crate::error::{Error, Result};
use crate::library::{Insert, Orientation};

/// About how many reads' orphans one task founds groups among.
const PARTITION: u64 = 1 << 15;
/// The drafts of one task that looks for neighbours.
const LINKED: usize = 1024;
/// The errors a symbol, where too few reads are alike to tell.
const UNKNOWN_NOISE: f64 = 0.06;
/// Learning looks no further than this many buckets for its sample.
const MOST_SAMPLED: usize = 32;

pub(super) struct Stages<'a> {
    pub settings: &'a Settings,
    pub budget: &'a Budget,
    pub executor: &'a mut dyn Executor,
    pub reads: u64,
    pub shelving: Shelving,
    /// As the [`Finisher`] has them.
    pub file: Option<usize>,
    pub trust: Option<f64>,
}

/// The groups that are ready for the last stage.
struct Linked {
    groups: Spool,
    lengths: Lengths,
    orientation: Orientation,
}

/// Runs `stage` on `tasks`, which are the steps of an activity from `first` on, out of `total`.
fn pass<T: DeserializeOwned>(
    executor: &mut dyn Executor,
    (activity, first, total): (&'static str, usize, usize),
    stage: &Stage,
    mut tasks: impl Iterator<Item = Result<Vec<u8>>>,
    mut receive: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let (watcher, mut done) = (executor.watcher(), first);
    watcher(activity, done, total)?;
    executor.run(stage, &mut tasks, &mut |output| {
        done += 1;
        watcher(activity, done.min(total), total)?;
        receive(wire::decode(&output)?)
    })
}

/// Runs `stage` on every bucket of `spool`.
pub(super) fn drain<T: DeserializeOwned>(
    executor: &mut dyn Executor,
    activity: &'static str,
    stage: &Stage,
    mut spool: Spool,
    receive: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let count = spool.len();
    pass(
        executor,
        (activity, 0, count),
        stage,
        (0..count).map(|bucket| spool.take(bucket)),
        receive,
    )
}

impl Stages<'_> {
    /// Records the strands of `members` in `ledger`, and returns the decoder as it was learned.
    pub fn run(mut self, members: Spool, ledger: &mut Ledger, decodes: bool) -> Result<Decoder> {
        let (grouped, typical) = self.gather(members)?;
        let noise = typical.map_or(UNKNOWN_NOISE, |distance| (distance / 2.0).max(1e-3));
        let (parts, outlines) = self.resolve(grouped, noise)?;
        let seeding =
            self.seeding(typical).densest(2 * outlines.len() as u64, self.shelving.length);
        let Linked { groups, lengths, orientation } = self.link(parts, outlines, seeding, noise)?;

        let decoder = self.learn(&groups, &lengths, orientation)?;
        let ends = decoder
            .primers()
            .filter(|_| !decoder.cuts_primers())
            .map_or(0, |primers| primers.size());
        let lengths = lengths.with(decoder.length().map(|length| length.saturating_sub(ends)));
        let Self { file, trust, settings: &Settings { max_reads, .. }, .. } = self;
        let finisher = Finisher {
            decoder: decoder.clone(),
            lengths,
            orientation,
            file,
            trust,
            max_reads,
            decodes,
        };
        let activity = if decodes { "Decoding" } else { "Finishing" };
        drain(self.executor, activity, &Stage::Finish(Box::new(finisher)), groups, |finished| {
            ledger.record(finished, file)
        })?;
        Ok(decoder)
    }

    fn seeding(&self, typical: Option<f64>) -> Seeding {
        Seeding::new(self.reads, self.shelving.length, self.shelving.flips, typical)
    }

    /// The members by their groups, and the typical distance between two reads of a strand.
    fn gather(&mut self, mut members: Spool) -> Result<(Spool, Option<f64>)> {
        let (buckets, mut wave) = (self.shelving.buckets, 0..1);
        let (mut grouped, mut representatives, mut distances) =
            (Spool::new(self.budget), Sequences::default(), Distances::default());
        while !wave.is_empty() {
            let partitions =
                (self.reads * wave.len() as u64 / buckets as u64 / PARTITION) as usize + 1;
            let (seeding, typical) = (self.seeding(distances.typical()), distances.typical());
            let index = Index::from((seeding, representatives));
            let stage = Stage::Assign(Assigner { index, seeding, typical, buckets, partitions });
            let (mut orphans, tasks) =
                (Spool::new(self.budget), wave.clone().map(|bucket| members.take(bucket)));
            pass(
                self.executor,
                ("Gathering", wave.start, buckets),
                &stage,
                tasks,
                |assigned: Assigned| {
                    distances.add(&assigned.distances);
                    assigned.grouped.deliver(&mut grouped)?;
                    assigned.orphans.deliver(&mut orphans)
                },
            )?;
            representatives = stage.into_targets();

            let stage = Stage::Found(Founder { seeding, typical: distances.typical() });
            let tasks = (0..partitions).map(|partition| orphans.take(partition));
            pass(
                self.executor,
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
        let (mut parts, mut outlines) = (Spool::new(self.budget), Vec::new());
        drain(
            self.executor,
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
            let Outline { ref draft, depth, is_partial, .. } = outlines[part];
            drafts.push(draft);
            nodes.push(Node { depth, length: draft.len(), is_partial, nearest: None });
            ranks[part] = rank;
        }
        let contrary: u64 = outlines.iter().map(|outline| outline.contrary).sum();
        let later = outlines.iter().map(|outline| outline.depth - 1).sum();
        let orientation = Orientation::of(&self.settings.decoder.library, contrary, later);
        drop(outlines);

        let stage = Stage::Link(Linker { index: Index::from((seeding, drafts)) });
        let tasks = (0..count)
            .step_by(LINKED)
            .map(|start| Ok(wire::encode(&(start..count.min(start + LINKED)))));
        let mut unlinked = nodes.iter_mut();
        pass(
            self.executor,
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
        let (links, buckets) = (links(&nodes, noise, &lengths), self.shelving.buckets);
        let (mut groups, mut ranks) = (Spool::new(self.budget), ranks.into_iter());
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
        Ok(Linked { groups, lengths, orientation })
    }

    /// The decoder, learned from the groups of the first buckets. Deep ones teach most.
    fn learn(
        &mut self,
        linked: &Spool,
        lengths: &Lengths,
        orientation: Orientation,
    ) -> Result<Decoder> {
        self.executor.watcher()("Learning", 0, 1)?;
        let decoder = self.settings.decoder.clone();
        let wanted = decoder.effort().sample_size();
        // By depth: one read, two, and more.
        let mut tiers: [Vec<Vec<Insert>>; DEEP as usize] = Default::default();
        for bucket in 0..linked.len().min(MOST_SAMPLED) {
            for group in groups(&linked.peek(bucket)?, orientation)? {
                let (leader, depth) =
                    (&group[0].1, group.iter().map(|(_, part)| part.depth()).sum::<u64>());
                let tier = &mut tiers[depth.min(DEEP) as usize - 1];
                if tier.len() < wanted
                    && !leader.is_partial()
                    && lengths.is_near(leader.draft.len(), depth)
                {
                    let own = group.iter().filter(|(link, _)| !link.is_retested);
                    let members =
                        Member::collapse(own.flat_map(|(_, part)| part.members.clone()).collect());
                    tier.push(crate::decode::even_sample(
                        members.iter().flat_map(Member::inserts).collect(),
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
        decoder.learn_inserts(sample, self.settings.keeps_channel)
    }
}

/// A number of strands, if it is one that can be told apart.
fn checked(count: usize) -> Result<u32> {
    let count = u32::try_from(count).ok().filter(|&count| count < 1 << 30);
    count.ok_or_else(|| {
        Error::InvalidArgument("the run is over the limit of a billion strands".to_owned())
    })
}

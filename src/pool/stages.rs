//! One file's unique reads through the stages, with what each needs learned before it.

use serde::de::DeserializeOwned;

use super::Settings;
use super::executor::{Executor, Stage};
use super::finish::{Finished, Finisher};
use super::gather::index::{Index, Seeding, Sequences};
use super::gather::{Assigned, Assigner, Distances, Founded, Founder};
use super::parameters::POOL;
use super::prepare::Shelving;
use super::ranking::Ledger;
use super::resolve::{Lengths, Resolution, groups};
use super::store::spool::{Budget, Spool};
use super::store::wire;
use super::unique::UniqueRead;
use crate::decode::{Decoder, even_sample};
use crate::error::{Error, Result};
use crate::library::{Insert, Orientation};

pub(super) struct Stages<'a> {
    pub settings: &'a Settings,
    pub budget: &'a Budget,
    pub executor: &'a mut dyn Executor,
    pub reads: u64,
    pub shelving: Shelving,
    /// As the [`Finisher`] has them.
    pub file: Option<usize>,
    pub trust: Option<f64>,
    pub has_other_files: bool,
}

/// Runs `stage` on `tasks`, which are the steps of an activity from `first` on, out of `total`.
pub(super) fn pass<T: DeserializeOwned>(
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
    /// Records the strands of `uniques` in `ledger`, and returns the decoder as it was learned.
    pub fn run(mut self, uniques: Spool, ledger: &mut Ledger, decodes: bool) -> Result<Decoder> {
        let (grouped, typical) = self.gather(uniques)?;
        let Resolution { mut groups, lengths, orientation } = self.resolve(grouped, typical)?;

        let sample = self.sample(&groups, &lengths, orientation)?;
        let decoder = self
            .settings
            .decoder
            .clone()
            .learn_inserts(sample.clone(), self.settings.keeps_channel)?;
        let ends = decoder
            .primers()
            .filter(|_| !decoder.cuts_primers())
            .map_or(0, |primers| primers.size());
        let lengths = lengths.with(decoder.length().map(|length| length.saturating_sub(ends)));
        let Self { file, trust, settings: &Settings { max_reads, .. }, .. } = self;
        let finisher = Finisher {
            decoder,
            lengths,
            orientation,
            file,
            trust,
            max_reads,
            decodes,
            sights: false,
        };
        let (finisher, first) = self.find_code(finisher, &groups, &sample)?;
        let (activity, done) = (if decodes { "Decoding" } else { "Finishing" }, first.len());
        first.into_iter().try_for_each(|finished| ledger.record(finished, file))?;
        let (decoder, count) = (finisher.decoder.clone(), groups.len());
        let tasks = (done..count).map(|bucket| groups.take(bucket));
        let stage = Stage::Finish(Box::new(finisher));
        pass(self.executor, (activity, done, count), &stage, tasks, |finished| {
            ledger.record(finished, file)
        })?;
        Ok(decoder)
    }

    /// The `finisher` with the code that the first buckets of `groups` show, tried on a `sample`. If they
    /// show none, it is as it was, and what it has made of those buckets stands.
    fn find_code(
        &mut self,
        finisher: Finisher,
        groups: &Spool,
        sample: &[Vec<Insert>],
    ) -> Result<(Finisher, Vec<Finished>)> {
        let (decoder, count) = (&finisher.decoder, groups.len());
        let (mut first, mut sightings) = (Vec::new(), Vec::new());
        let is_sought = finisher.decodes
            && self.file.is_some()
            && decoder.wants_sightings(self.reads as usize, self.shelving.length);
        let stage = Stage::Finish(Box::new(Finisher { sights: true, ..finisher.clone() }));
        for wanted in POOL.sighted.into_iter().filter(|_| is_sought) {
            // The first buckets tell how many strands the next ones have.
            while sightings.len() < wanted && first.len() < count {
                let done = first.len();
                let end = (done * wanted).div_ceil(sightings.len().max(1)).clamp(done + 1, count);
                let tasks = (done..end).map(|bucket| groups.peek(bucket));
                pass(
                    self.executor,
                    ("Decoding", done, count),
                    &stage,
                    tasks,
                    |mut finished: Finished| {
                        sightings.append(&mut finished.sightings);
                        first.push(finished);
                        Ok(())
                    },
                )?;
            }
            if let Some(coded) = decoder.with_codes_of(&sightings, self.has_other_files)? {
                let decoder = coded.tried_on(sample, &sightings, self.settings.keeps_channel)?;
                return Ok((Finisher { decoder, ..finisher }, Vec::new()));
            } else if first.len() == count {
                break;
            }
        }
        Ok((finisher, first))
    }

    pub(super) fn seeding(&self, typical: Option<f64>) -> Seeding {
        Seeding::new(self.reads, &self.shelving, typical)
    }

    /// The unique reads by their groups, and the typical distance between two reads of a strand.
    fn gather(&mut self, mut uniques: Spool) -> Result<(Spool, Option<f64>)> {
        let (buckets, mut wave) = (self.shelving.buckets, 0..1);
        let (mut grouped, mut centroids, mut distances) =
            (Spool::new(self.budget), Sequences::default(), Distances::default());
        while !wave.is_empty() {
            let partitions =
                (self.reads * wave.len() as u64 / buckets as u64 / POOL.partition) as usize + 1;
            let (seeding, typical) = (self.seeding(distances.typical()), distances.typical());
            let index = Index::from((seeding, centroids));
            let stage = Stage::Assign(Assigner { index, seeding, typical, buckets, partitions });
            let (mut orphans, tasks) =
                (Spool::new(self.budget), wave.clone().map(|bucket| uniques.take(bucket)));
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
            centroids = stage.into_targets();

            let stage = Stage::Found(Founder { seeding, typical: distances.typical() });
            let tasks = (0..partitions).map(|partition| orphans.take(partition));
            pass(
                self.executor,
                ("Gathering", wave.end, wave.end.max(buckets)),
                &stage,
                tasks,
                |founded: Founded| {
                    distances.add(&founded.distances);
                    let first = checked(centroids.len() + founded.centroids.len())?
                        - founded.centroids.len() as u32;
                    founded.centroids.iter().for_each(|codes| centroids.push(codes));
                    founded.uniques.iter().try_for_each(|(group, unique)| {
                        grouped.append_with((first + group) as usize % buckets, |bytes| {
                            wire::append(&(first + group), bytes);
                            bytes.extend_from_slice(unique);
                        })
                    })
                },
            )?;
            wave = wave.end..(2 * wave.end).min(buckets);
        }
        Ok((grouped, distances.typical()))
    }

    /// The groups of the first buckets to learn from. Deep ones teach most.
    fn sample(
        &mut self,
        linked: &Spool,
        lengths: &Lengths,
        orientation: Orientation,
    ) -> Result<Vec<Vec<Insert>>> {
        self.executor.watcher()("Learning", 0, 1)?;
        let wanted = self.settings.decoder.effort().sample_size();
        // By depth: one read, two, and more.
        let mut tiers = Vec::from_iter((0..POOL.deep).map(|_| Vec::<Vec<Insert>>::new()));
        for bucket in 0..linked.len().min(POOL.most_sampled) {
            for (link, part) in groups(&linked.peek(bucket)?, orientation, None)? {
                let depth = part.depth();
                let tier = &mut tiers[depth.min(POOL.deep) as usize - 1];
                if tier.len() < wanted
                    && !link.is_chimera
                    && !part.is_partial()
                    && lengths.is_near(part.draft.len(), depth)
                {
                    let uniques = UniqueRead::collapse(
                        part.telling(None, lengths).0.into_iter().cloned().collect(),
                    );
                    tier.push(even_sample(
                        uniques.iter().flat_map(UniqueRead::inserts).collect(),
                        64,
                    ));
                }
            }
            if tiers[POOL.deep as usize - 1].len() == wanted {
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
        Ok(sample)
    }
}

/// A number of strands, if it is one that can be told apart.
pub(super) fn checked(count: usize) -> Result<u32> {
    let count = u32::try_from(count).ok().filter(|&count| count < 1 << 30);
    count.ok_or_else(|| {
        Error::InvalidArgument("the run is over the limit of a billion strands".to_owned())
    })
}

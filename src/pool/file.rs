//! One file's unique reads through the passes, with what each needs learned before it.

use super::Settings;
use super::compass::CompassFinder;
use super::finish::{Finished, Finisher};
use super::flow::{Executor, Input};
use super::gather::gather;
use super::learn::{CodeFinder, Learner};
use super::orientation::Orientation;
use super::parameters::POOL;
use super::ranking::Ledger;
use super::resolve::{Resolution, resolve};
use super::shelving::Shelving;
use crate::decode::Decoder;
use crate::error::Result;

pub(super) struct FileRun<'a, E> {
    pub settings: &'a Settings,
    pub executor: &'a mut E,
    pub reads: u64,
    pub shelving: Shelving,
    /// As the [`Finisher`] has them.
    pub file: Option<usize>,
    pub trust: Option<f64>,
    pub has_other_files: bool,
}

impl<E: Executor> FileRun<'_, E> {
    /// Records the strands of `uniques` in `ledger`, and returns the decoder as it was learned and what oriented them.
    pub fn run(
        mut self,
        uniques: E::Spool,
        ledger: &mut Ledger<E::Spool>,
        decodes: bool,
    ) -> Result<(Decoder, Option<&'static str>)> {
        let Self { file, trust, reads, shelving, .. } = self;
        let &Settings { ref decoder, keeps_channel, max_reads, .. } = self.settings;
        let gathered = gather(self.executor, uniques, reads, shelving)?;
        let Resolution { groups, count, lengths, mut orientation } =
            resolve(self.executor, gathered, reads, shelving, &decoder.model.library)?;
        if let Orientation::Open(compass) = &mut orientation {
            *compass =
                self.executor.once(CompassFinder(shelving.length), self.sampled(), &[&groups])?;
        }

        let (decoder, buckets) = (decoder.clone(), ledger.buckets);
        let finisher = Finisher {
            decoder,
            lengths,
            orientation,
            file,
            trust,
            max_reads,
            decodes,
            buckets,
            sights: false,
        };
        let mut learner = Learner { finisher, keeps_channel, groups: count };
        let decoder = self.executor.once(learner.clone(), self.sampled(), &[&groups])?;
        learner.finisher = learner.finisher.with_decoder(decoder);

        let (finisher, done) = self.find_code(learner, &groups, ledger)?;
        let (learned, [mut strands, mut sightings]) =
            ((finisher.decoder.clone(), finisher.oriented_by()), self.executor.spools());
        let (rest, groups) = (done..shelving.buckets, [Input::Taken(groups)]);
        self.executor.each(finisher, rest, groups, [&mut strands, &mut sightings], |own| {
            ledger.record(own)
        })?;
        ledger.strands.push(strands);
        Ok(learned)
    }

    fn sampled(&self) -> std::ops::Range<usize> {
        0..self.shelving.buckets.min(POOL.most_sampled)
    }

    /// Looks for an inner code in the first buckets of `groups`, and returns the finisher with it. If they show
    /// none, those buckets are done, and it also returns their number.
    fn find_code(
        &mut self,
        learner: Learner,
        groups: &E::Spool,
        ledger: &mut Ledger<E::Spool>,
    ) -> Result<(Finisher, usize)> {
        let (finisher, buckets) = (&learner.finisher, self.shelving.buckets);
        let is_sought = finisher.decodes
            && self.file.is_some()
            && finisher.decoder.wants_sightings(self.reads as usize, self.shelving.length);
        let (mut first, [mut strands, mut sightings]) =
            (Vec::<Finished>::new(), self.executor.spools());
        for wanted in POOL.sighted.into_iter().filter(|_| is_sought) {
            let mut sighted: usize = first.iter().map(|own| own.sighted).sum();
            while sighted < wanted && first.len() < buckets {
                // The first buckets tell how many strands the next ones have.
                let done = first.len();
                let (among, seen) =
                    if done > 0 { (done, sighted) } else { (buckets, learner.groups as usize) };
                let end = (among * wanted).div_ceil(seen.max(1)).clamp(done + 1, buckets);
                let (work, outputs) =
                    (Finisher { sights: true, ..finisher.clone() }, [&mut strands, &mut sightings]);
                self.executor.each(work, done..end, [Input::Kept(groups)], outputs, |own| {
                    sighted += own.sighted;
                    first.push(own);
                })?;
            }
            let finder =
                CodeFinder { learner: learner.clone(), has_other_files: self.has_other_files };
            if let Some(decoder) =
                self.executor.once(finder, self.sampled(), &[groups, &sightings])?
            {
                return Ok((Finisher { decoder, ..learner.finisher }, 0));
            } else if first.len() == buckets {
                break;
            }
        }
        let done = first.len();
        first.into_iter().for_each(|own| ledger.record(own));
        ledger.strands.push(strands);
        Ok((learner.finisher, done))
    }
}

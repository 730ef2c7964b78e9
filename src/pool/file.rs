//! One file's unique reads through the passes, with what each needs learned before it.

use super::Settings;
use super::compass::LearnCompass;
use super::finish::{DecodeGroups, Finished};
use super::flow::{Executor, Input};
use super::gather::gather;
use super::learn::{FindCode, TrainDecoder};
use super::orientation::Orientation;
use super::parameters::POOL;
use super::ranking::Ledger;
use super::resolve::{Resolution, resolve};
use super::subpool_stats::SubpoolStats;
use crate::decode::Decoder;
use crate::error::Result;

pub(super) struct FileRun<'a, E> {
    pub settings: &'a Settings,
    pub executor: &'a mut E,
    pub reads: u64,
    pub stats: SubpoolStats,
    /// As the [`DecodeGroups`] has them.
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
        let Self { file, trust, reads, stats, .. } = self;
        let &Settings { ref decoder, keeps_channel, max_reads, .. } = self.settings;
        let gathered = gather(self.executor, uniques, reads, stats)?;
        let Resolution { groups, count, lengths, mut orientation } =
            resolve(self.executor, gathered, reads, stats, &decoder.model.library)?;
        if let Orientation::Open(compass) = &mut orientation {
            *compass =
                self.executor.once(LearnCompass(stats.length), self.sampled(), &[&groups])?;
        }

        let (decoder, buckets) = (decoder.clone(), ledger.buckets);
        let decode_groups = DecodeGroups {
            decoder,
            lengths,
            orientation,
            file,
            trust,
            max_reads,
            decodes,
            buckets,
            observes: false,
        };
        let mut train_decoder = TrainDecoder { decode_groups, keeps_channel, groups: count };
        let decoder = self.executor.once(train_decoder.clone(), self.sampled(), &[&groups])?;
        train_decoder.decode_groups = train_decoder.decode_groups.with_decoder(decoder);

        let (decode_groups, done) = self.find_code(train_decoder, &groups, ledger)?;
        let (learned, [mut strands, mut observations]) =
            ((decode_groups.decoder.clone(), decode_groups.oriented_by()), self.executor.spools());
        let (rest, groups) = (done..stats.buckets, [Input::Taken(groups)]);
        self.executor.each(
            decode_groups,
            rest,
            groups,
            [&mut strands, &mut observations],
            |report| ledger.record(report),
        )?;
        ledger.strands.push(strands);
        Ok(learned)
    }

    fn sampled(&self) -> std::ops::Range<usize> {
        0..self.stats.buckets.min(POOL.most_sampled)
    }

    /// Looks for an inner code in the first buckets of `groups`, and returns the decoding stage with it. If they show
    /// none, those buckets are done, and it also returns their number.
    fn find_code(
        &mut self,
        train_decoder: TrainDecoder,
        groups: &E::Spool,
        ledger: &mut Ledger<E::Spool>,
    ) -> Result<(DecodeGroups, usize)> {
        let (decode_groups, buckets) = (&train_decoder.decode_groups, self.stats.buckets);
        let is_sought = decode_groups.decodes
            && self.file.is_some()
            && decode_groups.decoder.wants_observations(self.reads as usize, self.stats.length);
        let (mut first, [mut strands, mut observations]) =
            (Vec::<Finished>::new(), self.executor.spools());
        for wanted in POOL.observed.into_iter().filter(|_| is_sought) {
            let mut observed: usize = first.iter().map(|finished| finished.observed).sum();
            while observed < wanted && first.len() < buckets {
                // The first buckets tell how many strands the next ones have.
                let done = first.len();
                let (among, seen) = if done > 0 {
                    (done, observed)
                } else {
                    (buckets, train_decoder.groups as usize)
                };
                let end = (among * wanted).div_ceil(seen.max(1)).clamp(done + 1, buckets);
                let (work, outputs) = (
                    DecodeGroups { observes: true, ..decode_groups.clone() },
                    [&mut strands, &mut observations],
                );
                self.executor.each(
                    work,
                    done..end,
                    [Input::Kept(groups)],
                    outputs,
                    |finished| {
                        observed += finished.observed;
                        first.push(finished);
                    },
                )?;
            }
            let finder = FindCode {
                train_decoder: train_decoder.clone(),
                has_other_files: self.has_other_files,
                has_more: first.len() < buckets && Some(&wanted) != POOL.observed.last(),
            };
            if let Some(decoder) =
                self.executor.once(finder, self.sampled(), &[groups, &observations])?
            {
                return Ok((DecodeGroups { decoder, ..train_decoder.decode_groups }, 0));
            } else if first.len() == buckets {
                break;
            }
        }
        let done = first.len();
        first.into_iter().for_each(|finished| ledger.record(finished));
        ledger.strands.push(strands);
        Ok((train_decoder.decode_groups, done))
    }
}

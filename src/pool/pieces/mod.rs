//! A raw run whose strands are in pieces.
//!
//! In a few `rounds`, each contig joins a longer one that it overlaps, starting from the single reads. Then the decoder learns from
//! the first contigs, and `mend`s each.

mod mend;
mod rounds;

pub(super) use mend::{LearnPieces, MendContigs};
pub(super) use rounds::{ChooseOverlaps, JoinPieces};

use super::Settings;
use super::flow::{Executor, Input};
use super::parameters::POOL;
use super::ranking::Ledger;
use super::summary::FileSummary;
use crate::decode::Decoder;
use crate::error::Result;
use crate::layout::Library;
use crate::model::breakage::Breakage;
use crate::pool::orientation::Orientation;

/// One run of pieces.
pub(super) struct BrokenRun<'a, E> {
    pub settings: &'a Settings,
    pub executor: &'a mut E,
    pub breakage: Breakage,
    /// It has cut the reads.
    pub adapters: Library,
    pub buckets: usize,
    pub decodes: bool,
}

impl<E: Executor> BrokenRun<'_, E> {
    /// Records the strands of `uniques` and their files in `ledger`, and returns the decoder as it was learned.
    pub fn run(self, uniques: E::Spool, ledger: &mut Ledger<E::Spool>) -> Result<Decoder> {
        let Self { settings, executor, breakage, adapters, buckets, decodes } = self;
        let (contigs, joined) =
            rounds::contigs(executor, uniques, &breakage, adapters.orients, buckets)?;
        let orientation =
            Orientation::of(&adapters, joined.contrary, joined.reads - joined.contigs);

        let (decoder, keeps_channel) = (settings.decoder.clone(), settings.keeps_channel);
        let learn_pieces = LearnPieces { decoder, breakage, adapters, keeps_channel };
        let decoder =
            executor.once(learn_pieces, 0..buckets.min(POOL.most_sampled), &[&contigs])?;

        let oriented_by = match orientation {
            _ if decoder.primers().is_some() => Some("primers"),
            Orientation::Open(_) => None,
            _ => Some("reads"),
        };
        let files = decoder.model.library.subpools().into_iter().filter(|subpool| !subpool.is_rest);
        ledger.summary.files.extend(files.map(|subpool| FileSummary {
            primers: subpool.library.primers().cloned(),
            length: decoder.length(),
            reads: 0,
            strands: 0,
            layout: [subpool.library.description(), decoder.describe_pieces()].join(" | "),
            checks: 0,
            checked: Vec::new(),
            subpools: Vec::new(),
            letters: Vec::new(),
            oriented_by,
        }));
        let mend = MendContigs {
            decoder: decoder.clone(),
            orientation,
            decodes,
            max_reads: settings.max_reads,
            buckets: ledger.buckets,
        };
        let mut strands = executor.spool();
        executor.each(
            mend,
            0..buckets,
            [Input::Taken(contigs)],
            [&mut strands],
            |(finished, reads)| {
                ledger
                    .summary
                    .files
                    .iter_mut()
                    .zip(reads)
                    .for_each(|(file, reads)| file.reads += reads);
                ledger.record(finished);
            },
        )?;
        ledger.strands.push(strands);
        ledger.summary.warnings.extend(decoder.warnings());
        Ok(decoder)
    }
}

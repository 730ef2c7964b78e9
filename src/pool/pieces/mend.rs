//! Each contig becomes a strand, whole or partial.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::decode::{Decoder, Mended};
use crate::error::Result;
use crate::exec::interrupt::Interrupt;
use crate::layout::Library;
use crate::model::breakage::Breakage;
use crate::pool::finish::{Finished, Outcome, Strand};
use crate::pool::flow::{Task, Work};
use crate::pool::orientation::Orientation;
use crate::pool::parameters::POOL;
use crate::pool::product::{codes, listed};
use crate::pool::resolve::Part;
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;
use crate::pool::summary::Fate;
use crate::pool::unique::UniqueRead;
use crate::reconstruction::Status;
use crate::seq::trace::Read;

fn reads(part: &Part) -> Vec<Read> {
    part.uniques.iter().map(UniqueRead::sequenced).collect()
}

/// Teaches a decoder from the first contigs.
#[derive(Serialize, Deserialize)]
pub(crate) struct LearnPieces {
    pub(super) decoder: Decoder,
    pub(super) breakage: Breakage,
    pub(super) adapters: Library,
    pub(super) keeps_channel: bool,
}

impl Work for LearnPieces {
    const ACTIVITY: &str = "Learning";
    type Report = Decoder;

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<Decoder> {
        let parts =
            task.inputs.iter().flat_map(|bucket| wire::wholes(bucket)).map(wire::decode::<Part>);
        let several = parts.filter(|part| !part.as_ref().is_ok_and(|part| part.uniques.len() < 2));
        let sample =
            several.take(self.decoder.effort().sample_size()).map(|part| Ok(reads(&part?)));
        let pieces = (self.breakage.clone(), self.adapters.clone(), sample.collect::<Result<_>>()?);
        self.decoder.clone().learn_pieces(pieces, true, self.keeps_channel)
    }
}

/// Deals the strands by their keys.
#[derive(Serialize, Deserialize)]
pub(crate) struct MendContigs {
    pub(super) decoder: Decoder,
    /// For strands that have no primers.
    pub(super) orientation: Orientation,
    pub(super) decodes: bool,
    pub(super) max_reads: Option<usize>,
    pub(super) buckets: usize,
}

impl Work for MendContigs {
    const ACTIVITY: &str = "Decoding";
    /// Also the reads of each file.
    type Report = (Finished, Vec<u64>);

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<Self::Report> {
        let interrupt = Interrupt::current();
        let parts = Vec::from_iter(wire::wholes(&task.inputs[0])).into_par_iter();
        let outcomes =
            parts.map(|part| interrupt.check().and_then(|()| Ok(self.mend(wire::decode(part)?))));
        let outcomes = Vec::from_iter(outcomes.collect::<Result<Vec<_>>>()?.into_iter().flatten());
        let mut reads = vec![0; self.decoder.model.library.files().count().max(1)];
        for Strand { file, depth, .. } in
            outcomes.iter().filter_map(|outcome| outcome.strand.as_ref())
        {
            file.iter().for_each(|file| reads[file - 1] += depth);
        }
        Ok((Finished::of(outcomes, self.buckets, outputs), reads))
    }
}

impl MendContigs {
    fn mend(&self, mut group: Part) -> Vec<Outcome> {
        group.uniques = UniqueRead::collapse(group.uniques);
        let mut reads = reads(&group);
        reads.truncate(self.max_reads.unwrap_or(usize::MAX));
        let mut strands = self.decoder.mend_group(&reads);
        strands
            .iter_mut()
            .take(1)
            .for_each(|(members, _)| members.extend(reads.len()..group.uniques.len()));
        let mut uniques = Vec::from_iter(group.uniques.into_iter().map(Some));
        let outcome = |(members, mended): (Vec<usize>, Mended)| {
            let uniques = members.into_iter().filter_map(|member| uniques[member].take()).collect();
            self.outcome(Part { draft: Vec::new(), uniques }, mended)
        };
        strands.into_iter().map(outcome).collect()
    }

    fn outcome(
        &self,
        mut part: Part,
        Mended { mut result, mut is_turned, covered }: Mended,
    ) -> Outcome {
        let decoder = &self.decoder;
        let is_whole = !matches!(result.status, Status::Partial | Status::Empty);
        let fate = match result.file {
            _ if !is_whole && covered < POOL.least_partial => Some(Fate::Fragment),
            _ if !is_whole && covered > POOL.most_partial => Some(Fate::Stray),
            None if decoder.cuts_primers()
                || is_whole && decoder.primers().is_some() && part.depth() < POOL.deep =>
            {
                Some(Fate::NoPrimers)
            }
            _ => None,
        };
        if let Some(fate) = fate {
            return Outcome::discarded(fate, &part);
        }
        if result.file.is_none() && self.orientation.reverses(&codes(&result.sequence), part.ways())
        {
            result.reverse_complement(decoder.channel().alphabet());
            is_turned = true;
        }
        if is_turned {
            part.flip();
        }
        let file = result.file.or(decoder.primers().is_none().then_some(1));
        result.file = file;
        let strand = match self.decodes {
            true => Strand::decoded(part, file, 1.0, result),
            false => {
                let reads = listed(&part.uniques, false);
                Strand::listed(part, file, 1.0, &reads)
            }
        };
        Outcome { strand: Some(strand), ..Outcome::default() }
    }
}

//! The layout of a raw run, and why its reads cannot give the strands, if they cannot.

use super::super::cutter::Cutter;
use super::super::description::{File, Kind, Layout, Rest};
use super::super::foreign::Foreign;
use super::super::mates::{self, merged};
use super::super::parameters::LAYOUT;
use super::super::primers::Primers;
use super::sample::Witness;
use super::{Proposal, Sample, Survey, search, survey};
use crate::error::{Result, require};
use crate::limits::MAX_LENGTH;
use crate::seq::alphabet::UNCALLED;
use crate::seq::complement::{COMPLEMENTS, reverse_complemented};
use crate::seq::edits::Aligner;
use crate::seq::trace::Read;

/// The reads that show how mates are stored.
const HALVED: usize = 128;

/// A read and its mate, if it has one.
pub(crate) type Spot = (Read, Option<Read>);

/// The layout of a run, and its warnings. `draw` gives up to a number of its distinct reads.
pub(in crate::layout) fn survey_run(
    mut draw: impl FnMut(usize) -> Result<Vec<Spot>>,
    given: &[Primers],
    orients: bool,
) -> Result<(Layout, Vec<String>)> {
    let spots = draw(LAYOUT.sample)?;
    check_lengths(&spots)?;
    let is_all = spots.len() < LAYOUT.sample;
    let mut run = Run::new(spots, given, orients);
    if run.survey.wants_pairs && !is_all {
        run = Run::new(draw(LAYOUT.large_sample)?, given, orients);
    }
    run.find_foreign();
    let warnings = run.warnings();
    Ok((run.survey.layout, warnings))
}

/// Fails if most of `spots` are past a limit. A few such reads are only strays.
fn check_lengths(spots: &[Spot]) -> Result<()> {
    let are_most = |is_over: fn(&Spot) -> bool| {
        2 * spots.iter().filter(|spot| is_over(spot)).count() > spots.len()
    };
    require!(
        !are_most(|(read, _)| read.len() > MAX_LENGTH),
        "most reads are over the limit of 100,000 bases on a strand"
    );
    require!(
        !are_most(|(read, mate)| mate
            .as_ref()
            .is_some_and(|mate| read.len().max(mate.len()) > mates::LONGEST)),
        "most pairs are over the limit of 2,000 bases on a mate; merge them first, or give the reads with no marks of mates"
    );
    Ok(())
}

struct Run {
    sample: Sample,
    survey: Survey,
    /// The pairs whose mates do not overlap, and their share of all reads.
    apart: Vec<[Read; 2]>,
    apart_share: f32,
    /// The first reads, with their adapters.
    first: Vec<Vec<u8>>,
}

/// With this share of pairs apart, the few that merge do so by chance.
const NEARLY_ALL: f32 = 0.9;

impl Run {
    fn new(spots: Vec<Spot>, given: &[Primers], orients: bool) -> Self {
        let (mut reads, mut apart, mut aligner) = (Vec::new(), Vec::new(), Aligner::default());
        let (total, has_pairs) = (spots.len(), spots.iter().any(|(_, mate)| mate.is_some()));
        // Some pipelines reverse-complement the second mate.
        let [as_read, turned] = [false, true].map(|turns| {
            let pairs =
                spots.iter().filter_map(|(read, mate)| Some((read, mate.as_ref()?))).take(HALVED);
            let second = |mate: &Read| {
                if turns { mate.reverse_complemented(COMPLEMENTS) } else { mate.clone() }
            };
            pairs.filter(|(read, mate)| merged(read, &second(mate), &mut aligner).is_some()).count()
        });
        let turns_mate = turned > 2 * as_read + 2;
        for (read, mate) in spots {
            let mate = mate
                .map(|mate| if turns_mate { mate.reverse_complemented(COMPLEMENTS) } else { mate });
            match mate.map(|mate| merged(&read, &mate, &mut aligner).ok_or(mate)) {
                None => reads.push(read),
                Some(Ok(merged)) => reads.push(merged),
                Some(Err(mate)) => apart.push([read, mate]),
            }
        }
        let apart_share = apart.len() as f32 / total.max(1) as f32;
        if apart_share > NEARLY_ALL {
            // Each may be a whole read, which was only named like the other.
            reads.extend(apart.iter().flatten().cloned());
        }
        let first = reads.iter().take(HALVED).map(|read| read.codes.clone()).collect();
        let witness = |read: Read| -> Witness { (read.codes, read.copies, None) };
        let mut sample = Sample::new(reads.into_iter().map(witness).collect(), !has_pairs);
        let mut survey = survey(&mut sample, given, orients);
        survey.layout.turns_mate = turns_mate;
        Self { survey, sample, apart, apart_share, first }
    }

    /// Learns what is foreign, unless the primers tell.
    fn find_foreign(&mut self) {
        let (sample, layout) = (&self.sample, &mut self.survey.layout);
        if layout.rest != Rest::Strands {
            return;
        }
        let inserts = Vec::from_iter(
            sample.reads.iter().take(LAYOUT.sample).map(|read| (&read.texts[0][..], read.copies)),
        );
        let apart = self.apart.iter().flatten().map(|read| (&read.codes[..], read.copies));
        layout.foreign = Foreign::of(&Vec::from_iter(inserts.iter().copied().chain(apart)));
        // Where a few strands and a genome are nearly all, the rest is what the sample missed of that.
        let foreign = sample.share(0..inserts.len(), |read| layout.foreign.has(inserts[read].0));
        if !layout.files.is_empty() && 1.0 - self.survey.covered < 1.25 * foreign {
            (layout.rest, self.survey.covered) = (Rest::Foreign, 1.0);
        }
    }

    /// Each names the cause and the cure. The strands that it is about are put in doubt.
    fn warnings(&mut self) -> Vec<String> {
        let cause = self
            .endless()
            .or_else(|| self.mates_apart())
            .or_else(|| self.mates_joined())
            .or_else(|| self.cut_short());
        Vec::from_iter(cause.or_else(|| self.without_primers()))
    }

    fn endless(&mut self) -> Option<String> {
        let layout = &mut self.survey.layout;
        if !self.survey.has_circles {
            return None;
        }
        layout.rest = Rest::Foreign;
        layout.files.is_empty().then(|| {
            "the reads go round circles, and show no primers at which to cut them. Name those with \
             --primers FORWARD REVERSE"
                .to_owned()
        })
    }

    fn paired_share(&self) -> f32 {
        let files = self.survey.layout.files.iter();
        files.filter(|file| file.primers.are_two()).map(|file| file.share).sum()
    }

    fn mates_apart(&mut self) -> Option<String> {
        if self.apart_share > NEARLY_ALL {
            if self.paired_share() > 0.5 {
                return None;
            }
            self.survey.layout.doubt(|_| true);
        } else if self.apart_share < 0.5 && !self.has_file_apart() {
            return None;
        }
        Some(format!(
            "the mates do not overlap in {:.0}% of the pairs, so those cover no whole strand. Sequence \
             more cycles, until the two mates together are 15 bases longer than a strand, or check \
             that the files belong together",
            100.0 * self.apart_share
        ))
    }

    /// Whether most of some file's pairs are apart. Those of PhiX are too, and that is no fault.
    fn has_file_apart(&self) -> bool {
        let joined = |[read, mate]: &[Read; 2]| -> Witness {
            (
                [&read.codes[..], &reverse_complemented(&mate.codes, COMPLEMENTS)].concat(),
                read.copies,
                None,
            )
        };
        let apart = Sample::new(self.apart.iter().map(joined).collect(), false);
        Proposal::new(&apart, search::outermost(&apart)).files().iter().any(|file| {
            let cutter = Cutter::new([(&file.primers, 0..0)]);
            let has_it = |read: &usize| {
                cutter
                    .pieces(&self.sample.reads[*read].texts[0], true)
                    .iter()
                    .any(|piece| piece.is_whole)
            };
            let merged = self.sample.copies((0..self.sample.reads.len()).filter(has_it));
            let pairs = file.share * apart.total() as f32;
            file.kind == Kind::Wanted
                && file.primers.are_two()
                && pairs > merged.max(LAYOUT.least_reads) as f32
        })
    }

    fn mates_joined(&mut self) -> Option<String> {
        let (sample, reads, mut aligner) = (&self.sample, &self.first, Aligner::default());
        // The second mate may have been left as it was read, or reverse-complemented to follow the first.
        let mut are_joined = |is_reversed: bool| {
            let merges = reads.iter().filter(|read| {
                let (first, second) = read.split_at(read.len() / 2);
                let second = if is_reversed {
                    reverse_complemented(second, COMPLEMENTS)
                } else {
                    second.to_vec()
                };
                // A merge has N where its halves differ, which two rows of a table do far more than mates.
                merged(&Read::new(first.to_vec()), &Read::new(second), &mut aligner).is_some_and(
                    |whole| {
                        whole.codes.iter().filter(|&&code| code == UNCALLED).count()
                            <= 1 + first.len() / 50
                    },
                )
            });
            reads.len() >= LAYOUT.least_reads as usize && 2 * merges.count() > reads.len()
        };
        let has_cycles = sample.cycles.is_some();
        let is_joined = (has_cycles || self.paired_share() < 0.5) && are_joined(false)
            || has_cycles
                && self.survey.layout.files.iter().all(|file| file.kind != Kind::Anchors)
                && are_joined(true);
        let mate = reads.first().filter(|_| is_joined)?.len() / 2;
        self.survey
            .layout
            .doubt(|file| !file.primers.are_two() || file.payload + file.primers.size() > mate);
        Some(
            "both mates of a pair are in one record, one after the other. Write them apart, as \
             `fastq-dump --split-files` does, and give both files"
                .to_owned(),
        )
    }

    fn cut_short(&mut self) -> Option<String> {
        let layout = &mut self.survey.layout;
        let is_wanted_whole = layout
            .files
            .iter()
            .any(|file| file.kind == Kind::Wanted && file.share > 0.0 && !file.is_cut_short);
        let mut short = layout.files.iter().filter(|file| file.is_cut_short);
        if short.any(|file| file.kind != Kind::Unwanted || !is_wanted_whole) {
            let rest = layout.rest;
            layout.doubt(|file| file.is_cut_short);
            layout.rest = if rest == Rest::Foreign { rest } else { layout.rest };
        } else if layout.files.is_empty() && self.survey.ends_early {
            layout.doubt(|_| true);
        } else {
            return None;
        }
        Some(format!(
            "the reads end before the strands do, after {} cycles. Sequence more cycles, or give the \
             mates too. If the strands have only one primer, say so with --primers FORWARD \"\"",
            self.sample.cycles.unwrap_or(0)
        ))
    }

    fn without_primers(&self) -> Option<String> {
        let Survey { layout, covered, .. } = &self.survey;
        let is_missing = |file: &&File| {
            file.share == 0.0
                && layout.wanted().iter().all(|other| other.primers.swapped() != file.primers)
        };
        if self.sample.total() == 0 || layout.rest == Rest::Strands {
            None
        } else if *covered <= 0.5 {
            Some(format!(
                "most reads have no primers: only {:.0}% have any. The others are foreign DNA, or were \
                 trimmed already. Check the sample and any --primers, and give trimmed reads a run of \
                 their own",
                100.0 * covered
            ))
        } else {
            let File { primers, .. } = layout.wanted().iter().find(is_missing)?;
            Some(format!(
                "hardly any read has both of the primers {} {}. Check them, or let --primers auto find \
                 the run's own",
                primers.forward(),
                primers.reverse()
            ))
        }
    }
}

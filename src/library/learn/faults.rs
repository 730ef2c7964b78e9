//! The layout of a raw run, and why its reads cannot give the strands, if they cannot.

use super::super::dna::reverse_complement;
use super::super::foreign::Foreign;
use super::super::layout::{File, Kind, Layout, Rest};
use super::super::mates::merged;
use super::super::primers::Primers;
use super::{MANY_STRANDS, Sample, Survey, Witness, ends_early, shown, survey};
use crate::edits::Aligner;
use crate::error::Result;
use crate::trace::Read;

/// The distinct reads that a layout is learned from. A file of 3% has over a hundred of them.
pub(crate) const SAMPLE: usize = 1 << 12;
/// Where that has too few strands with two reads. Of ten million strands, fifty have two in this.
pub(crate) const LARGE_SAMPLE: usize = 1 << 15;
/// So many reads show whether records hold both mates.
const HALVED: usize = 128;

/// A read and its mate, if it has one.
pub(crate) type Spot = (Read, Option<Read>);

/// The layout of a run, and its warnings. `draw` gives up to so many of its distinct reads.
pub(in crate::library) fn survey_run(
    mut draw: impl FnMut(usize) -> Result<Vec<Spot>>,
    given: &[Primers],
    orients: bool,
) -> Result<(Layout, Vec<String>)> {
    let spots = draw(SAMPLE)?;
    let is_all = spots.len() < SAMPLE;
    let mut run = Run::new(spots, given, orients);
    let reads = run.sample.reads.len();
    let lacks_pairs = 2 * run.sample.strands(0..reads) > reads;
    if run.survey.wants_pairs && lacks_pairs && !is_all {
        run = Run::new(draw(LARGE_SAMPLE)?, given, orients);
    }
    run.find_foreign();
    let warnings = run.warnings();
    Ok((run.survey.layout, warnings))
}

struct Run {
    sample: Sample,
    survey: Survey,
    /// The pairs whose mates do not overlap, and their share of all reads.
    apart: Vec<[Read; 2]>,
    apart_share: f32,
}

/// With this share of pairs apart, the few that merge do so by chance.
const NEARLY_ALL: f32 = 0.9;

impl Run {
    fn new(spots: Vec<Spot>, given: &[Primers], orients: bool) -> Self {
        let (mut reads, mut apart, mut aligner) = (Vec::new(), Vec::new(), Aligner::default());
        let (total, has_pairs) = (spots.len(), spots.iter().any(|(_, mate)| mate.is_some()));
        for (read, mate) in spots {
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
        let witness = |read: Read| -> Witness { (read.codes, read.copies, None) };
        let mut sample = Sample::new(reads.into_iter().map(witness).collect(), !has_pairs);
        Self { survey: survey(&mut sample, given, orients), sample, apart, apart_share }
    }

    /// Learns what is foreign, unless the primers tell.
    fn find_foreign(&mut self) {
        let (sample, layout) = (&self.sample, &mut self.survey.layout);
        if layout.rest != Rest::Strands {
            return;
        }
        let insert =
            |read: usize| (&sample.text(2 * read)[sample.insert(2 * read)], sample.copies([read]));
        let inserts = Vec::from_iter((0..sample.reads.len()).map(insert));
        let apart = self.apart.iter().flatten().map(|read| (&read.codes[..], read.copies));
        layout.foreign = Foreign::of(&Vec::from_iter(inserts.iter().copied().chain(apart)));
        // Where a few strands and a genome are nearly all, the rest is what the sample missed of that.
        let foreign = sample
            .copies((0..inserts.len()).filter(|&read| layout.foreign.has(inserts[read].0)))
            as f32
            / sample.total() as f32;
        if !layout.files.is_empty() && 1.0 - self.survey.covered < 1.25 * foreign {
            (layout.rest, self.survey.covered) = (Rest::Foreign, 1.0);
        }
    }

    /// Each names the cause and the cure. The strands that it is about are put in doubt.
    fn warnings(&mut self) -> Vec<String> {
        let cause = self.mates_apart().or_else(|| self.mates_joined()).or_else(|| self.cut_short());
        Vec::from_iter(cause.or_else(|| self.without_primers()))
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
            ([&read.codes[..], &reverse_complement(&mate.codes)].concat(), read.copies, None)
        };
        let mut apart = Sample::new(self.apart.iter().map(joined).collect(), false);
        let found = shown(&mut apart).0;
        found
            .iter()
            .filter(|found| found.file.primers.are_two() && found.strands >= MANY_STRANDS / 2)
            .any(|found| {
                let cutter = super::super::cutter::Cutter::new([(&found.file.primers, 0..0)]);
                let merged = (0..self.sample.reads.len()).filter(|&read| {
                    cutter
                        .pieces(self.sample.text(2 * read), true)
                        .iter()
                        .any(|piece| piece.is_whole)
                });
                self.sample.copies(merged) < apart.copies(found.reads.iter().copied())
            })
    }

    fn mates_joined(&mut self) -> Option<String> {
        let (sample, mut aligner) = (&self.sample, Aligner::default());
        let reads = &sample.texts[..sample.texts.len().min(HALVED)];
        // The second mate may have been left as it was read, or reverse-complemented to follow the first.
        let mut are_joined = |is_reversed: bool| {
            let merges = reads.iter().filter(|[read, _]| {
                let (first, second) = read.split_at(read.len() / 2);
                let second = if is_reversed { reverse_complement(second) } else { second.to_vec() };
                merged(&Read::new(first.to_vec()), &Read::new(second), &mut aligner).is_some()
            });
            reads.len() >= super::LEAST_READS as usize && 2 * merges.count() > reads.len()
        };
        let has_cycles = sample.cycles.is_some();
        let is_joined = (has_cycles || self.paired_share() < 0.5) && are_joined(false)
            || has_cycles
                && self.survey.layout.files.iter().all(|file| file.kind != Kind::Anchors)
                && are_joined(true);
        let mate = reads.first().filter(|_| is_joined)?[0].len() / 2;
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
        } else if layout.files.is_empty() && ends_early(&self.sample) == Some(true) {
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

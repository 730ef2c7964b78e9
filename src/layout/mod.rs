//! What the lab wrapped round the strands: primers, adapters, spacers, UMIs, barcodes and mates.
//!
//! A [`Library`] has the `layout` of a run, which it can `learn` from a sample. By that, it cuts
//! `reads` into [`Insert`]s, which run forward from primer to primer. It takes the `ends` off a
//! cluster for the decoder, and puts them back on the answer. Where no primers say which way a strand
//! runs, its `orientation` does.
//!
//! Nothing that is learned is a verdict. Primers are a `prior` that clear reads overrule, and an end with
//! no primer has the `reach` on which the strand's own reads agree, as a `walk` along them shows.
//!
//! The `cutter` finds primers and `adapters` finds the vendors' sequences, both by a `pattern`.

mod adapters;
mod cutter;
mod description;
mod dna;
mod ends;
mod foreign;
mod kmers;
mod known;
mod learn;
#[cfg(feature = "pool")]
pub(crate) mod mates;
mod orientation;
mod parameters;
mod pattern;
mod primers;
mod prior;
mod reach;
#[cfg(feature = "pool")]
mod reads;
mod walk;

use std::ops::Range;

use cutter::Piece;
use description::{File, Kind, Layout, Rest};
use dna::BaseOrder;
use ends::Treatment;
pub(crate) use kmers::{KmerCounts, Kmers};
pub(crate) use known::KnownBases;
use learn::{Sample, survey};
pub(crate) use orientation::Guide;
use parameters::LAYOUT;
pub use primers::Primers;
use serde::{Deserialize, Serialize};
#[cfg(feature = "pool")]
pub(crate) use {
    dna::{both_ways, spelled},
    learn::faults::Spot,
    mates::merged,
    orientation::is_after_its_complement,
    reads::Refusal,
};

use crate::error::{Result, require};
use crate::marginals::Marginals;
use crate::seq::alphabet::Alphabet;
use crate::seq::trace::Read;

/// What a user has said of a run's layout, and what its reads have shown.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Library {
    layout: Layout,
    given: Vec<Primers>,
    /// Whether the user has asked for the primers to be cut.
    cuts: bool,
    treatment: Treatment,
    /// If the primers were learned, and a cluster's reads may overrule them.
    exceptions: Option<prior::Exceptions>,
    /// Whether reads may be reverse complements.
    pub orients: bool,
    /// Whether a strand is written the way that most of its reads run, and not as its primers do.
    follows_reads: bool,
    alphabet: Alphabet,
    order: BaseOrder,
}

/// One strand as a read has it: running forward, with its primers and nothing outside them.
#[derive(Debug, Clone)]
pub(crate) struct Insert {
    pub read: Read,
    pub payload: Range<usize>,
    /// Its index among the wanted files, if it has their primers.
    pub file: Option<usize>,
    /// Whether it lacks one of them.
    pub is_partial: bool,
}

impl Insert {
    pub fn plain(read: Read) -> Self {
        Self { payload: 0..read.len(), read, file: None, is_partial: false }
    }

    fn of(piece: &Piece, mut read: Read, complements: [u8; 4]) -> Self {
        if piece.is_reversed {
            read.reverse_complement(complements);
        }
        read.crop(piece.span.clone());
        let payload = piece.payload.start - piece.span.start..piece.payload.end - piece.span.start;
        Self { read, payload, file: Some(piece.file), is_partial: !piece.is_whole }
    }
}

impl AsMut<Read> for Insert {
    fn as_mut(&mut self) -> &mut Read {
        &mut self.read
    }
}

impl Library {
    /// One with no primers yet.
    pub fn new(alphabet: &Alphabet) -> Self {
        Self {
            layout: Layout::default(),
            given: Vec::new(),
            cuts: false,
            treatment: Treatment::Decode,
            exceptions: None,
            orients: true,
            follows_reads: true,
            order: BaseOrder::of(alphabet).unwrap_or(BaseOrder::STANDARD),
            alphabet: alphabet.clone(),
        }
    }

    /// Only what lies between the `given` primers is written, or with none, between those it learns.
    pub fn cut_at(&mut self, given: Vec<Primers>) -> Result<()> {
        let symbols = self.alphabet.symbols();
        require!(self.is_dna(), "primers need DNA, not the alphabet {symbols}");
        let files = given.iter().cloned().map(File::new).collect();
        self.layout = Layout::new(files, Default::default(), Rest::Foreign);
        (self.given, self.cuts, self.treatment) = (given, true, Treatment::Cut);
        Ok(())
    }

    /// This library for reads that are pieces of strands. It cuts the vendor's adapters, and nothing else.
    pub fn for_pieces(&self) -> Self {
        let Layout { adapters, turns_mate, .. } = self.layout.clone();
        let layout =
            Layout { turns_mate, ..Layout::new(Vec::new(), adapters.of_pieces(), Rest::Strands) };
        Self { layout, orients: self.orients, ..Self::new(&self.alphabet) }
    }

    fn is_dna(&self) -> bool {
        self.alphabet.complements().is_some()
    }

    /// Whether the user has asked for primers to be cut.
    pub fn is_asked_to_cut(&self) -> bool {
        self.cuts
    }

    /// Whether strands are written without their primers.
    pub fn cuts_primers(&self) -> bool {
        self.treatment == Treatment::Cut && self.primers().is_some()
    }

    /// Whether two reads of a strand may still run opposite ways once they are cut.
    pub fn leaves_orientation_open(&self) -> bool {
        self.orients && self.primers().is_none_or(|primers| primers.heads[0] == primers.heads[1])
    }

    /// The primers of its first file.
    pub fn primers(&self) -> Option<&Primers> {
        self.files().next()
    }

    /// Whether a restored primer has a base that no read shows.
    pub fn has_unshown_base(&self) -> bool {
        self.treatment == Treatment::Restore
            && self.primer_codes(0).concat().contains(&crate::seq::alphabet::UNCALLED)
    }

    /// The primers of each wanted file.
    pub fn files(&self) -> impl Iterator<Item = &Primers> {
        self.layout.wanted().iter().map(|file| &file.primers)
    }

    /// Learns the layout from some `clusters`. A `template` says which way the strands run.
    pub fn learn(&mut self, clusters: &[Vec<Read>], template: Option<&Marginals>) -> Result<()> {
        // A few strands may share their ends by being variants of one, and hold an adapter by design.
        if !self.is_dna() || (clusters.len() < LAYOUT.many_strands && !self.cuts) {
            return Ok(());
        }
        let each = (LAYOUT.clustered_sample / clusters.len().max(1)).clamp(2, 4);
        let mut reads: Vec<(usize, &Read)> = Vec::new();
        for (number, cluster) in clusters.iter().enumerate() {
            let mut cluster_reads = Vec::from_iter(cluster);
            cluster_reads.sort_by_cached_key(|read| read.fingerprint());
            reads.extend(cluster_reads.into_iter().take(each).map(|read| (number, read)));
        }
        let witness = |&(number, read): &(usize, &Read)| {
            (self.order.standardised(&read.codes).into_owned(), 1, Some(number))
        };
        let mut sample = Sample::new(reads.iter().map(witness).collect(), false);
        self.layout = survey(&mut sample, &self.given, self.orients).layout;
        let mut files = self.layout.files.clone();
        files.retain(|file| {
            file.kind != Kind::Anchors
                && (clusters.len() >= LAYOUT.many_strands || !self.given.is_empty())
        });
        self.layout.set_files(files);
        self.follows_reads = template.is_none();
        self.settle(&Vec::from_iter(reads.into_iter().map(|(_, read)| read)), template)
    }

    /// Checks a layout that was just learned from `reads` against what the user has said.
    fn settle(&mut self, reads: &[&Read], template: Option<&Marginals>) -> Result<()> {
        self.treatment = if self.cuts { Treatment::Cut } else { Treatment::Decode };
        if let Some(template) = template.filter(|_| self.given.is_empty() && self.orients) {
            self.face(template, reads);
        }
        // Primers that are the sequencer's own adapters are gone with those.
        if !self.cuts || reads.is_empty() || !self.given.is_empty() && self.primers().is_none() {
            return Ok(());
        }
        require!(
            self.primers().is_some(),
            "the reads share no ends that could be cut; name the primers, or ask for none"
        );
        let is_wanted = |piece: &Piece| piece.file < self.layout.wanted().len();
        require!(
            reads.len() >= 1000 || reads.iter().any(|read| self.pieces(read).iter().any(is_wanted)),
            "no read has these primers; check them, or let `auto` find the pool's own"
        );
        Ok(())
    }

    fn pieces(&self, read: &Read) -> Vec<Piece> {
        self.layout.pieces(&self.order.standardised(&read.codes), self.orients)
    }
}

/// One file of a raw run, or its reads that have no primers.
#[cfg(feature = "pool")]
pub(crate) struct Subpool {
    /// The library, with only that file.
    pub library: Library,
    /// About what share of the reads it has.
    pub share: f32,
    /// Whether its reads cannot give its strands.
    pub is_doubtful: bool,
    /// Whether it is only what the run's files leave over.
    pub is_rest: bool,
}

#[cfg(feature = "pool")]
impl Library {
    /// Learns the layout of a raw run, and returns its warnings. `draw` gives up to a number of its
    /// distinct reads. A `template` says which way the strands run.
    pub fn learn_run(
        &mut self,
        mut draw: impl FnMut(usize) -> Result<Vec<Spot>>,
        template: Option<&Marginals>,
    ) -> Result<Vec<String>> {
        let (layout, warnings) = learn::faults::survey_run(&mut draw, &self.given, self.orients)?;
        (self.layout, self.follows_reads) = (layout, false);
        if self.cuts || template.is_some() {
            let mut aligner = crate::seq::edits::Aligner::default();
            let whole = |(read, mate): Spot| {
                mate.and_then(|mate| mates::merged(&read, &mate, &mut aligner)).unwrap_or(read)
            };
            let reads: Vec<Read> = draw(LAYOUT.sample)?.into_iter().map(whole).collect();
            self.settle(&Vec::from_iter(&reads), template)?;
        }
        Ok(warnings)
    }

    /// One for each wanted file, in order, and then one for the [`Insert`]s of none.
    pub fn subpools(&self) -> Vec<Subpool> {
        let Layout { files, adapters, rest, reach, .. } = &self.layout;
        let layout =
            |files| Layout { reach: reach.clone(), ..Layout::new(files, adapters.clone(), *rest) };
        let library = |files| Self { layout: layout(files), ..self.clone() };
        let subpool = |file: &File| Subpool {
            library: library(vec![file.clone()]),
            share: file.share,
            is_doubtful: file.is_doubtful,
            is_rest: false,
        };
        let mut subpools: Vec<Subpool> = self.layout.wanted().iter().map(subpool).collect();
        let share = 1.0 - subpools.iter().map(|subpool| subpool.share).sum::<f32>();
        let is_doubtful = *rest == Rest::Doubtful
            || files.iter().any(|file| file.kind == Kind::Anchors && file.is_doubtful);
        subpools.push(Subpool {
            library: library(Vec::new()),
            share,
            is_doubtful,
            is_rest: !subpools.is_empty(),
        });
        subpools
    }

    /// Whether it can cut no read, as where those go round circles that show no primers.
    pub fn refuses_all(&self) -> bool {
        self.layout.files.is_empty() && self.layout.rest == Rest::Foreign
    }

    /// The most distinct reads that a layout is learned from.
    pub fn largest_sample() -> usize {
        LAYOUT.large_sample
    }

    /// The length of a payload, if only the reads' agreement shows it.
    pub fn reached_length(&self) -> Option<usize> {
        let length = self.layout.reach.as_ref().filter(|_| self.has_ragged_ends())?.length()?;
        length.checked_sub(self.primers().map_or(0, Primers::size))
    }

    /// A line on what the reads are made of.
    pub fn description(&self) -> String {
        self.layout.description()
    }
}

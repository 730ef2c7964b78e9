//! What the contigs of a sample teach: the errors, the rate of breaks, the strands' lengths, and their primers.

use std::collections::{BTreeMap, HashSet};
use std::ops::{Range, RangeInclusive};

use super::chain::Chain;
use super::errors::{Counts, Errors};
use super::parameters::PIECES;
use super::pile::Pile;
use super::{Pieces, Weighed};
use crate::decode::decoder::Decoder;
use crate::decode::parameters::DECODE;
use crate::error::Result;
use crate::exec::batch;
use crate::layout::Library;
use crate::model::breakage::{Breakage, Contig};
use crate::model::channel::{Channel, Rates};
use crate::seq::complement::{COMPLEMENTS, reverse_complemented};
use crate::seq::kmers::kmers;
use crate::seq::trace::{Read, Trace};

impl Decoder {
    /// If a `sample` of clusters is of pieces: their breakage, what cuts their adapters, and the sample without those.
    pub(in crate::decode) fn pieces_of(
        &self,
        sample: &[Vec<Read>],
    ) -> Option<(Breakage, Library, Vec<Vec<Read>>)> {
        let channel = &self.model.channel;
        if channel.alphabet().symbols() != "ACGT" || channel.only_deletes() {
            return None;
        }
        // Several files may differ in length, so most clusters must be uneven by themselves.
        let several = sample.iter().filter(|reads| reads.len() > 2).take(DECODE.few_clusters);
        let uneven = several
            .clone()
            .filter(|reads| {
                Breakage::is_possible(reads.iter().map(|read| (read.len(), read.copies)))
            })
            .count();
        if 3 * uneven <= several.count() {
            return None;
        }
        let adapters = self.model.library.for_pieces();
        let cut = |reads: &Vec<Read>| {
            Vec::from_iter(adapters.inserts(reads.clone()).into_iter().map(|insert| insert.read))
        };
        let sample = Vec::from_iter(sample.iter().map(cut));
        let mut reads = sample.concat();
        reads.sort_by_cached_key(Read::fingerprint);
        reads.dedup_by(|a, b| a.codes == b.codes);
        let deepest = sample.iter().map(Vec::len).max().unwrap_or(0);
        Some((Breakage::of(&reads, deepest as u64)?, adapters, sample))
    }

    /// This decoder for one cluster, if its `traces` are pieces and it has not learned from a pool of such.
    pub(crate) fn for_pieces<T: Trace>(&self, traces: &[T]) -> Result<Option<Self>> {
        let sizes = traces.iter().map(|trace| (trace.symbols().len(), trace.copies()));
        if self.model.pieces.is_some() || !Breakage::is_possible(sizes) {
            return Ok(None);
        }
        let pieces = self.pieces_of(&[Read::encode_all(self.model.channel.alphabet(), traces)?]);
        pieces.map(|pieces| self.clone().learn_pieces(pieces, false, true)).transpose()
    }

    /// This decoder for a pool with this `breakage`, from a `sample` of its clusters, whose reads may run either way unless they
    /// `are_oriented`. They have lost their `adapters`.
    pub(crate) fn learn_pieces(
        mut self,
        (breakage, adapters, sample): (Breakage, Library, Vec<Vec<Read>>),
        are_oriented: bool,
        keeps_channel: bool,
    ) -> Result<Self> {
        let third = breakage.noise / 3.0;
        let mut pieces = Pieces {
            errors: Errors::new(Rates { insertion: third, deletion: third, substitution: third }),
            breaks: PIECES.first_breaks,
            lengths: Vec::new(),
            foreign: 0.0,
            misjoined: 0.0,
            is_impure: false,
            breakage,
            adapters,
        };
        let flips = self.model.library.orients && !are_oriented;
        pieces.breakage.has_families = true;
        let count_rivals = |_, reads: &Vec<Read>| {
            let contigs = pieces.contigs(reads, flips);
            let is_rival = |other: &Contig| {
                other.members.len() >= 2 * PIECES.least_teaching_molecules
                    && 10 * other.draft.len() >= 9 * contigs[0].draft.len()
            };
            // A strand of few molecules may have a faulty twin or two.
            Ok(contigs.iter().skip(1).filter(|other| is_rival(other)).count().saturating_sub(2))
        };
        let tried = &sample[..sample.len().min(PIECES.teaching_contigs)];
        let rivals: usize = batch::map(tried, count_rivals)?.into_iter().sum();
        pieces.breakage.has_families =
            rivals as f64 > PIECES.family_share * tried.len() as f64 + 1.0;
        let piles_of = |_, reads: &Vec<Read>| {
            let contigs = pieces.contigs(reads, flips);
            let several = contigs.iter().filter(|contig| contig.members.len() > 1);
            Ok(Vec::from_iter(several.filter_map(|contig| pieces.pile(reads, contig))))
        };
        let piles = Vec::from_iter(batch::map(&sample, piles_of)?.into_iter().flatten());

        let teachers = &piles[..piles.len().min(PIECES.teaching_contigs)];
        let mut counts = Counts::default();
        let count = |_, pile: &Pile| {
            let mut counts = Counts::default();
            counts.add(pile, &pieces.errors.columns(pile));
            Ok(counts)
        };
        batch::map(teachers, count)?.iter().for_each(|other| counts.merge(other));
        pieces.errors = pieces.errors.fitted(&counts);
        pieces.breaks = breaks(&piles).unwrap_or(pieces.breaks);

        let columns = batch::map(&piles, |_, pile| Ok(pieces.errors.columns(pile)))?;
        let shown = batch::map(&piles, |index, pile| {
            Ok(Chain::new(pile, &columns[index], pieces.breaks).lengths())
        })?;
        pieces.lengths = lengths(&shown);
        let weigh = |pieces: &Pieces| {
            batch::map(&piles, |index, pile| Ok(pieces.weighed(pile, &columns[index])))
        };
        let mut weighed = weigh(&pieces)?;
        if let Some(length) = self.learn_primers(&weighed, pieces.length())? {
            pieces.lengths = vec![(length, 1.0)];
            weighed = weigh(&pieces)?;
        }
        pieces.misjoined = misjoined(&pieces, tried, flips, &weighed)?;
        // Where strands share stretches, the piles have pieces of others. Those may mislead both assemblies alike.
        let primer =
            self.primers().map_or(0, |primers| primers.sizes().into_iter().max().unwrap_or(0));
        pieces.is_impure =
            pieces.breakage.has_families || sharing(&weighed, primer) > PIECES.impure_sharing;
        if pieces.is_impure {
            pieces.misjoined = pieces.misjoined.max(PIECES.impure_doubt);
        }
        pieces.foreign = foreign(&piles, pieces.length());

        if !keeps_channel {
            self.model.channel =
                Channel::steady(self.model.channel.alphabet().clone(), pieces.errors.rates());
        }
        let cut =
            self.primers().filter(|_| self.cuts_primers()).map_or(0, |primers| primers.size());
        self.model.length = pieces
            .length()
            .filter(|_| pieces.lengths.len() == 1)
            .map(|length| length.saturating_sub(cut));
        self.model.source.codes.clear();
        self.model.pieces = Some(Box::new(pieces));
        Ok(self)
    }

    /// Learns the primers of the whole strands among those that were `weighed`, most of which have a `shown` length. Returns the
    /// length that a strand was given, with its primers.
    fn learn_primers(
        &mut self,
        weighed: &[Weighed],
        shown: Option<usize>,
    ) -> Result<Option<usize>> {
        let whole = weighed.iter().filter(|weighed| weighed.span.is_some());
        let strands = Vec::from_iter(whole.map(|weighed| vec![Read::new(weighed.strand.clone())]));
        let (template, library) = (self.template().cloned(), &mut self.model.library);
        library.learn(&strands, template.as_ref())?;
        let inserts = Vec::from_iter(strands.into_iter().map(|strand| library.inserts(strand)));
        let within = self.model.length.and_then(|length| library.primers_within(length, &inserts));
        library.choose_treatment(&inserts, self.model.length, false);
        let is_cut = library.cuts_primers() && within.is_none();
        let cut = library.primers().filter(|_| is_cut).map_or(0, |primers| primers.size());
        let given = self.model.length.map(|length| length + cut);
        self.findings.shown_length = shown
            .filter(|&shown| {
                given.is_some_and(|given| given != shown) && weighed.len() >= DECODE.few_clusters
            })
            .map(|shown| shown.saturating_sub(cut));
        Ok(given)
    }
}

/// The share of the whole strands among those `weighed` that have 32 bases in common with another. The bases within a `primer` and 8
/// more of their ends are not looked at.
fn sharing(weighed: &[Weighed], primer: usize) -> f64 {
    let likely = weighed.iter().filter(|weighed| weighed.probability > 0.5);
    let inner = likely.filter_map(|Weighed { strand, .. }| {
        strand.get(primer + 8..strand.len().checked_sub(primer + 8)?)
    });
    let (mut seen, mut sharing, mut count) = (HashSet::new(), 0.0, 0.0_f64);
    for strand in inner {
        let words = |strand: &[u8]| Vec::from_iter(kmers(strand.iter().copied(), 32, 2));
        let forward_words = words(strand);
        let is_shared = forward_words
            .iter()
            .chain(&words(&reverse_complemented(strand, COMPLEMENTS)))
            .any(|word| seen.contains(word));
        (sharing, count) = (sharing + f64::from(is_shared), count + 1.0);
        seen.extend(forward_words);
    }
    (sharing - 1.0) / count.max(1.0)
}

/// The control of joins. Some `groups` are assembled again without their longest pieces. A right strand is then one of those that
/// were `weighed` from all. Returns the share by which too few are, beyond chance.
fn misjoined(
    pieces: &Pieces,
    groups: &[Vec<Read>],
    flips: bool,
    weighed: &[Weighed],
) -> Result<f64> {
    let ways = |weighed: &Weighed| {
        [weighed.strand.clone(), reverse_complemented(&weighed.strand, COMPLEMENTS)]
    };
    let known = HashSet::<_>::from_iter(weighed.iter().flat_map(ways));
    let trials = |_, reads: &Vec<Read>| {
        let mut reads = reads.clone();
        reads.sort_by_cached_key(|read| (read.len(), read.fingerprint()));
        reads.truncate((PIECES.joined_share * reads.len() as f64) as usize);
        let contigs = pieces.contigs(&reads, flips);
        let piles = contigs
            .iter()
            .filter(|contig| contig.members.len() > 1)
            .filter_map(|contig| pieces.pile(&reads, contig));
        let trials = piles.map(|pile| pieces.weighed(&pile, &pieces.errors.columns(&pile)));
        let likely = trials.filter(|trial| {
            trial.probability > PIECES.tried_join && !pieces.is_odd(trial.strand.len())
        });
        Ok(Vec::from_iter(likely.map(|trial| (trial.probability, known.contains(&trial.strand)))))
    };
    let trials = batch::map(groups, trials)?.concat();
    let foretold: f64 = trials.iter().map(|(probability, _)| probability).sum();
    let (lacking, wrong) = (
        foretold - trials.iter().filter(|trial| trial.1).count() as f64,
        trials.len() as f64 - foretold,
    );
    Ok(if lacking > 2.0 + 3.0 * wrong.sqrt() { lacking / foretold } else { 0.0 })
}

/// The share of the bases at which the molecules of `piles` break. Short pieces are lost before they are read, so each piece
/// counts only from the length of the shortest on.
fn breaks(piles: &[Pile]) -> Option<f64> {
    let mut sizes = Vec::from_iter(
        piles.iter().flat_map(|pile| &pile.families).map(|family| family.core.len()),
    );
    sizes.sort_unstable();
    let shortest = *sizes.get(sizes.len() / 5)?;
    let (mut broken, mut bases) = (0, 0);
    for pile in
        piles.iter().filter(|pile| pile.families.len() >= 2 * PIECES.least_teaching_molecules)
    {
        let Range { start, end } = pile.covered();
        for core in
            pile.families.iter().map(|family| &family.core).filter(|core| core.len() > shortest)
        {
            // Either end may be taken for the one that it grew to. Within 3 bases of its strand's, it is not told from that.
            let gaps = [core.start - start, end - core.end];
            broken += gaps.iter().filter(|&&gap| gap > 3).count();
            bases += 2 * (core.len() - shortest);
        }
    }
    (broken > 0).then(|| (broken as f64 / bases as f64).min(PIECES.most_breaks))
}

/// The strands' lengths with their shares, by expectation-maximisation on what each pile has `shown`.
fn lengths(shown: &[[[Vec<f64>; 2]; 2]]) -> Vec<(usize, f64)> {
    // By length: the piles that are likeliest of it, each counted as far as it is closed at both ends.
    let mut shares = BTreeMap::<usize, f64>::new();
    let closed = Vec::from_iter(shown.iter().map(|[[whole, open_end], [open_start, open]]| {
        let open: f64 = [open_end, open_start, open].into_iter().flatten().sum();
        let total = whole.iter().sum::<f64>() + open / PIECES.first_breaks;
        let likely = whole
            .iter()
            .map(|weight| weight / total)
            .enumerate()
            .filter(|&(_, chance)| chance > 1e-3);
        Vec::from_iter(likely)
    }));
    let closed = Vec::from_iter(
        closed.iter().filter(|lengths| lengths.iter().map(|length| length.1).sum::<f64>() > 0.9),
    );
    shares.extend(closed.iter().copied().flatten().map(|&(length, _)| (length, 1.0)));
    for _ in 0..PIECES.piece_length_rounds {
        let mut counts = BTreeMap::<usize, f64>::new();
        for lengths in &closed {
            let weights =
                lengths.iter().map(|&(length, chance)| (length, chance * shares[&length]));
            let total: f64 = weights.clone().map(|(_, weight)| weight).sum();
            weights.for_each(|(length, weight)| {
                *counts.entry(length).or_default() += weight / total / closed.len() as f64
            });
        }
        shares = counts;
    }
    // Synthesis and breaks near an end make a few contigs a base or two off a common length.
    let is_own = |&(length, share): &(usize, f64)| {
        let nearby = shares.range(length.saturating_sub(3)..=length + 3).map(|(_, share)| *share);
        share >= PIECES.least_length_share
            && share >= nearby.fold(0.0, f64::max) / 4.0
            && share * closed.len() as f64 >= 1.5_f64.min(closed.len() as f64 / 2.0)
    };
    let lengths =
        Vec::from_iter(shares.iter().map(|(&length, &share)| (length, share)).filter(is_own));
    let total: f64 = lengths.iter().map(|(_, share)| share).sum();
    lengths
        .into_iter()
        .filter(|_| total > 0.25)
        .map(|(length, share)| (length, share / total))
        .collect()
}

/// The probability that a frayed contig of the strands' `length` is foreign. Foreign ones are as common at the 10 lengths that are up to
/// 6 bases off, where no strand is.
fn foreign(piles: &[Pile], length: Option<usize>) -> f64 {
    let Some(length) = length else { return 0.5 };
    let frayed = piles
        .iter()
        .map(|pile| (pile, pile.covered()))
        .filter(|(pile, covered)| pile.is_frayed(covered));
    let misfits = Vec::from_iter(frayed.map(|(_, covered)| covered.len().abs_diff(length)));
    let count = |range: RangeInclusive<usize>| {
        misfits.iter().filter(|misfit| range.contains(misfit)).count() as f64
    };
    // An end's last bases may have passed for an overhang's, so a strand may seem one off.
    (0.3 * count(2..=6) / count(0..=1).max(1.0)).min(1.0)
}

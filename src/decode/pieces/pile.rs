//! A contig's pieces in columns, and grouped by molecule.
//!
//! Each base of the draft has a column, and so does each place where a base might be inserted. A piece has a *symbol*, a base or a
//! gap, in the columns that it covers, each with the probability that it is of the strand and of no overhang.

use std::ops::Range;

use crate::model::breakage::{Breakage, Overhangs};
use crate::seq::alphabet::UNCALLED;
use crate::seq::edits::{Aligner, Change, Edit, apply};
use crate::seq::overlap::{Indexed, Overlap};
use crate::seq::trace::Read;

/// The symbol after the four bases.
pub(super) const GAP: u8 = 4;
pub(super) const SYMBOLS: usize = 5;
/// A base that is less likely than this to be of the strand gets no column.
const LEAST_WEIGHT: f64 = 1e-3;

/// Clean reads need one polish of their draft at most, and a pore's three.
const MOST_POLISHES: usize = 3;

/// A piece on a draft.
struct Placed<'a> {
    read: &'a Read,
    /// The probability of each size of overhang at its two ends.
    overhangs: &'a [Vec<f64>; 2],
    /// The positions of the draft that its first base and the one after its last would have. They may be outside it.
    reach: Range<isize>,
    /// Its edits, by the draft's positions.
    script: Vec<Edit>,
}

impl Placed<'_> {
    /// The positions of the bases that may be of its strand.
    fn span(&self) -> Range<isize> {
        let [before, after] = self.overhangs.each_ref().map(|shares| {
            shares.iter().position(|&share| share >= LEAST_WEIGHT).unwrap_or(0) as isize
        });
        self.reach.start + before..self.reach.end - after
    }
}

/// One piece in columns.
pub(super) struct Row {
    pub copies: u32,
    /// The column of its first symbol.
    pub first: usize,
    /// An uncalled base has no symbol.
    pub symbols: Vec<Option<u8>>,
}

/// The pieces that were copied from one molecule: those that start and end together.
pub(super) struct Family {
    pub rows: Vec<Row>,
    /// For its start and its end: each position of the draft where it may be, with its probability.
    pub ends: [Vec<(usize, f64)>; 2],
    /// The positions that it likelier covers than not.
    pub core: Range<usize>,
    /// Whether it may have broken off with an earlier family, and so says nothing more of the strand's ends.
    pub is_twin: bool,
}

impl Family {
    /// The probability that it covers a `position`.
    pub fn weight(&self, position: usize) -> f64 {
        let [starts, ends] = &self.ends;
        let started: f64 =
            starts.iter().filter(|(start, _)| *start <= position).map(|(_, share)| share).sum();
        started
            * ends.iter().filter(|(end, _)| *end > position).map(|(_, share)| share).sum::<f64>()
    }
}

pub(super) struct Pile {
    /// By position of the draft: its column. Those between are of insertions. Last comes the number of columns.
    pub columns: Vec<usize>,
    pub families: Vec<Family>,
}

impl Pile {
    /// The pile of `reads`, which run as their `draft` does. It is laid on the draft that most of them vote for.
    pub fn of(reads: &[Read], draft: &[u8], breakage: &Breakage) -> Self {
        let overhangs = Vec::from_iter(reads.iter().map(|read| breakage.overhangs.sizes(read)));
        let mut placed = place(reads, &overhangs, draft);
        let mut draft = draft.to_vec();
        for _ in 0..MOST_POLISHES {
            let Some(polished) = polished(&placed, &draft) else { break };
            (placed, draft) = (place(reads, &overhangs, &polished), polished);
        }
        let start = placed.iter().map(|piece| piece.span().start).min().unwrap_or(0);
        let length =
            (placed.iter().map(|piece| piece.span().end).max().unwrap_or(0) - start) as usize;
        let mut widths = vec![1; length + 1];
        for piece in &placed {
            let inserts = |a: &Edit, b: &Edit| a.position == b.position && b.change.growth() > 0;
            for run in piece.script.chunk_by(inserts).filter(|run| run[0].change.growth() > 0) {
                let width = &mut widths[(run[0].position as isize - start) as usize];
                *width = run.len().max(*width);
            }
        }
        let mut column = 0;
        let columns = Vec::from_iter(widths.iter().map(|width| {
            column += width + 1;
            column - 1
        }));

        // With no overhang, a molecule may be read either way. Whole ones then all start and end together, so only their edits tell them apart.
        let key = |piece: &'_ Placed| {
            let Placed { read, reach, overhangs, script } = piece;
            let is_bare = overhangs.iter().all(|shares| shares[0] > 0.5);
            let is_whole = reach.len() + length / 10 > length;
            (
                read.is_reversed && !is_bare,
                reach.start,
                reach.end,
                (is_bare && is_whole).then(|| script.clone()),
            )
        };
        placed.sort_by_cached_key(|piece| {
            (key(piece), u32::MAX - piece.read.copies, piece.script.len(), piece.read.fingerprint())
        });
        let families =
            placed.chunk_by(|a, b| key(a) == key(b)).map(|pieces| family(pieces, start, &columns));
        let mut families = Vec::from_iter(families);
        // An error in a copy's last bases moves its end. Only an overhang of its own shows such a piece to be another molecule.
        for later in 1..families.len() {
            let Range { start, end } = families[later].core;
            let is_bare = families[later]
                .ends
                .iter()
                .all(|stops| stops.first().is_some_and(|stop| stop.1 > 0.9));
            let is_near = |other: &Family| {
                other.core.start.abs_diff(start).max(other.core.end.abs_diff(end)) <= 2
            };
            families[later].is_twin = is_bare && families[..later].iter().any(is_near);
        }
        Self { families, columns }
    }

    /// The molecules that stop within 2 bases of those `ends` of a `span` that are asked for.
    pub fn stopping(&self, span: &Range<usize>, ends: [bool; 2]) -> impl Iterator<Item = &Family> {
        let stops = move |Family { core, .. }: &&Family| {
            (!ends[0] || core.start.abs_diff(span.start) <= 2)
                && (!ends[1] || core.end.abs_diff(span.end) <= 2)
        };
        self.families.iter().filter(stops)
    }

    /// Whether only one molecule stops at each end of a `span`, or under a tenth of them, as in a stretch of a genome.
    pub fn is_frayed(&self, span: &Range<usize>) -> bool {
        let count = |ends| self.stopping(span, ends).filter(|family| !family.is_twin).count();
        count([true, false]).max(count([false, true])) < (self.families.len() / 10).max(2)
    }

    /// The positions that its pieces cover.
    pub fn covered(&self) -> Range<usize> {
        let cores = self.families.iter().map(|family| family.core.clone());
        cores.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
    }

    /// The number of the draft's positions.
    pub fn length(&self) -> usize {
        self.columns.len() - 1
    }
}

/// Those of `reads`, with these `overhangs`, that overlap `draft`.
fn place<'a>(reads: &'a [Read], overhangs: &'a [[Vec<f64>; 2]], draft: &[u8]) -> Vec<Placed<'a>> {
    let (draft, mut aligner) = (Indexed::new(draft), Aligner::default());
    let placed = |(read, overhangs): (&'a Read, &'a [Vec<f64>; 2])| {
        let core = Overhangs::core_of(overhangs, read.len());
        let Overlap { spans: [ours, theirs], mut script } =
            draft.overlap(&read.codes[core.clone()], &mut aligner)?;
        let (mut before, mut after) =
            (core.start + theirs.start, read.len() - core.start - theirs.end);
        let (mut start, mut end) = (ours.start, ours.end);
        // An indel at either end only mends the guess of where the overlap ends.
        while let Some(edit) = script.pop_if(|edit| match edit.change {
            Change::Insert(_) => ours.start + edit.position as usize == end,
            change => change == Change::Delete && ours.start + edit.position as usize + 1 == end,
        }) {
            if edit.change == Change::Delete { end -= 1 } else { after += 1 }
        }
        while let Some(&edit) = script.first().filter(|edit| {
            edit.change.growth() != 0 && ours.start + edit.position as usize == start
        }) {
            if edit.change == Change::Delete {
                start += 1
            } else {
                before += 1
            }
            script.remove(0);
        }
        script.iter_mut().for_each(|edit| edit.position += ours.start as u32);
        let reach = start as isize - before as isize..(end + after) as isize;
        let piece = Placed { read, overhangs, reach, script };
        (!piece.span().is_empty()).then_some(piece)
    };
    reads.iter().zip(overhangs).filter_map(placed).collect()
}

/// `draft` with the edits that most of the pieces there show, if any is an indel. A column can mend a substitution.
fn polished(placed: &[Placed], draft: &[u8]) -> Option<Vec<u8>> {
    let mut votes = Vec::new();
    for piece in placed {
        let called = piece.script.iter().filter(|edit| !edit.is_uncalled());
        // The bases of one insertion are told apart by their order.
        let mut last = (u32::MAX, 0);
        votes.extend(called.map(|&edit| {
            last = (edit.position, if last.0 == edit.position { last.1 + 1 } else { 0 });
            (last, edit)
        }));
    }
    votes.sort_unstable();
    let is_carried = |alike: &&[((u32, usize), Edit)]| {
        let position = alike[0].1.position as isize;
        2 * alike.len() > placed.iter().filter(|piece| piece.span().contains(&position)).count()
    };
    let carried =
        Vec::from_iter(votes.chunk_by(PartialEq::eq).filter(is_carried).map(|alike| alike[0].1));
    carried.iter().any(|edit| edit.change.growth() != 0).then(|| apply(draft, carried))
}

/// The family of some `pieces`, best first, where the position `start` of their draft has the first of the `columns`.
fn family(pieces: &[Placed], start: isize, columns: &[usize]) -> Family {
    let (span, Placed { reach, overhangs, .. }) = (pieces[0].span(), &pieces[0]);
    let position = |position: isize| (position - start) as usize;
    let ends = [(reach.start, 1), (reach.end, -1)];
    let ends = [0, 1].map(|side| {
        let places = (0..).map(|size| ends[side].0 + size * ends[side].1).zip(&overhangs[side]);
        let inside = places.filter(|(place, _)| (span.start..=span.end).contains(place));
        Vec::from_iter(
            inside
                .filter(|(_, share)| **share >= LEAST_WEIGHT / 100.0)
                .map(|(place, &share)| (position(place), share)),
        )
    });
    let core = Overhangs::core_of(overhangs, reach.len());
    let core = position(reach.start + core.start as isize)
        ..position((reach.start + core.end as isize).max(span.start));

    let first = columns[position(span.start)];
    let row = |piece: &Placed| {
        let mut symbols = vec![Some(GAP); columns[position(span.end) - 1] + 1 - first];
        let mut bases = piece.read.codes.iter().map(|&code| (code != UNCALLED).then_some(code));
        let mut script = piece.script.iter().peekable();
        for at in reach.clone() {
            let column = span.contains(&at).then(|| columns[position(at)] - first);
            let mut free = (span.start < at && at < span.end)
                .then(|| columns[position(at) - 1] + 1 - first..column.unwrap_or(0));
            let mut is_deleted = false;
            while let Some(edit) = script.next_if(|edit| edit.position as isize == at) {
                if let Change::Insert(_) = edit.change {
                    let base = bases.next().flatten();
                    free.as_mut()
                        .and_then(Iterator::next)
                        .into_iter()
                        .for_each(|free| symbols[free] = base);
                }
                is_deleted |= edit.change == Change::Delete;
            }
            let symbol = if is_deleted { Some(GAP) } else { bases.next().flatten() };
            column.into_iter().for_each(|column| symbols[column] = symbol);
        }
        Row { copies: piece.read.copies, first, symbols }
    };
    Family { rows: pieces.iter().map(row).collect(), ends, core, is_twin: false }
}

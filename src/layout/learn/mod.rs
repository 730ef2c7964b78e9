//! A run's layout, from a `sample` of its reads.
//!
//! | stage | where | what it does |
//! |---|---|---|
//! | propose | `search`, `circles`, `seeds`, `flank` | Finds the constant stretches at the reads' ends, from the outside in. |
//! | pair | `files` | Makes files of the flanks that reads have together. |
//! | cluster | `pilot` | Groups the sample by strand under each proposed layout. |
//! | choose | `fields` | Cuts a field only where that describes the reads more briefly than keeping it. |
//! | shorten | `flank` | Gives each base in which strands differ back to the payload. |
//! | reach | `open` | Finds where strands end, if no primer says. |
//! | warn | `faults` | Says why the reads cannot give the strands, if they cannot. |

mod circles;
#[cfg(feature = "pool")]
pub(super) mod faults;
mod fields;
mod files;
mod flank;
mod open;
mod pilot;
mod sample;
mod search;
mod seeds;

use fields::{Field, WIDTH};
use files::{Found, files, share_of};
use flank::{Edge, Flank};
use open::Ending;
use pilot::{Pilot, Placed};
pub(super) use sample::Sample;
use sample::{ReadEnd, deciles};
use seeds::Zone;

use super::adapters::in_consensus;
use super::cutter::{Cutter, Piece};
use super::description::{File, Kind, Layout, Rest};
use super::dna::spelled;
use super::parameters::LAYOUT;
use super::primers::{Primers, codes_of};
use super::reach::Reach;
use crate::seq::complement::reverse_complement_letters;

/// A layout, and how far the sample bears it out.
#[cfg_attr(not(feature = "pool"), expect(dead_code))]
pub(super) struct Survey {
    pub layout: Layout,
    /// The share of the reads that have a primer of some file, wanted or not.
    pub covered: f32,
    /// Whether a sample with more strands that have two reads would tell more.
    pub wants_pairs: bool,
    /// Whether the last cycle ends inside strands that have no primers.
    pub ends_early: bool,
    /// Whether the reads go round circles.
    pub has_circles: bool,
}

/// Some flanks, their files, and the sample clustered under those.
struct Proposal<'a> {
    sample: &'a Sample,
    flanks: Vec<Flank>,
    found: Vec<Found>,
    pilot: Pilot<'a>,
    wants_pairs: bool,
}

impl<'a> Proposal<'a> {
    fn new(sample: &'a Sample, flanks: Vec<Flank>) -> Self {
        let found = files(sample, &flanks);
        let pilot = Pilot::new(sample, found.iter().map(|found| &found.file));
        Self { sample, flanks, found, pilot, wants_pairs: false }
    }

    /// The layout that cuts no more than the reads call for, from the outermost `flanks` on.
    fn chosen(sample: &'a Sample, mut flanks: Vec<Flank>) -> Self {
        let (mut wants_pairs, mut are_cut) = (false, vec![false; flanks.len()]);
        // A flank may be a handle, with a UMI and then the primers behind it.
        let inner = Vec::from_iter(flanks.iter().map(|flank| search::behind(sample, flank, true)));
        if inner.iter().any(|inner| !inner.is_empty()) {
            let deepest = flanks.iter().zip(&inner).flat_map(|(outer, inner)| {
                if inner.is_empty() { std::slice::from_ref(outer) } else { inner }
            });
            let mut trial = Self::new(sample, distinct(deepest.cloned()));
            // A layout that fits few of the reads explains nothing.
            let finders =
                Vec::from_iter(flanks.iter().map(|flank| flank.finder(sample, usize::MAX)));
            let has_outer =
                |end: ReadEnd| finders.iter().any(|find| find(Zone { end, from: 0 }).is_some());
            // Nor does one that scatters the lengths, as a common word does that is taken for a primer.
            let spread = |found: &Found| found.file.usual.len();
            let usual = files(sample, &flanks).iter().map(spread).max().unwrap_or(usize::MAX);
            let even = trial.found.iter().filter(|found| 2 * spread(found) / 3 <= usual);
            let fits = 2.0 * share_of(even)
                > sample.share(sample.few(), |read| has_outer(ReadEnd { read, side: 0 }));
            let mut chosen = Vec::new();
            for (outer, inner) in flanks.into_iter().zip(inner) {
                let Some(first) = inner.first().filter(|_| fits) else {
                    chosen.push((outer, false));
                    continue;
                };
                let outside = trial.cut(&outer).and_then(|outside| {
                    Some(
                        [
                            trial.cut(first)?,
                            vec![format!("handle {}", spelled(&outer.primer))],
                            outside,
                        ]
                        .concat(),
                    )
                });
                match outside {
                    Some(outside) => chosen.extend(
                        inner
                            .into_iter()
                            .map(|flank| (Flank { outside: outside.clone(), ..flank }, true)),
                    ),
                    None => chosen.push((outer, false)),
                }
            }
            (flanks, are_cut) = chosen.into_iter().unzip();
            wants_pairs = trial.wants_pairs;
        }
        let mut proposal = Self::new(sample, distinct(flanks.iter().cloned()));
        let kept = flanks.iter().zip(are_cut).filter_map(|(flank, is_cut)| {
            Some(Flank {
                outside: if is_cut { flank.outside.clone() } else { proposal.cut(flank)? },
                ..flank.clone()
            })
        });
        let mut flanks = distinct(kept);
        flanks.iter_mut().for_each(|flank| flank.shorten(sample, &proposal.pilot));
        let wants_pairs = wants_pairs || proposal.wants_pairs;
        let is_same = flanks
            .iter()
            .map(|flank| &flank.primer)
            .eq(proposal.flanks.iter().map(|flank| &flank.primer));
        Self {
            wants_pairs,
            ..if is_same { Self { flanks, ..proposal } } else { Self::new(sample, flanks) }
        }
    }

    /// What lies outside `flank`, from there outward, unless it is part of the strands.
    fn cut(&mut self, flank: &Flank) -> Option<Vec<String>> {
        let name = match flank.edge {
            Edge::Field(widths) => {
                let is_ragged = widths[7] - widths[2] >= (widths[5] / 3).max(2);
                let ((known, holders), width) =
                    (flank.holders(self.sample), widths[if is_ragged { 9 } else { 5 }].min(WIDTH));
                let value = |(end, place): (ReadEnd, usize)| {
                    let edge = place.saturating_sub(known);
                    (end, &self.sample.text(end)[edge.saturating_sub(width)..edge])
                };
                let field = Field {
                    values: holders.into_iter().map(value).collect(),
                    is_ragged,
                    has_primer: !flank.is_anchor,
                };
                let is_designed = field.is_designed(self.sample, &self.pilot);
                self.wants_pairs |= is_designed.is_none() && !is_ragged;
                // Without proof, what may be an index is not cut.
                Some((!is_designed.unwrap_or(!is_ragged)).then(|| field.name(widths))?)
            }
            Edge::End(adapter) => adapter.map(str::to_owned),
            Edge::CutShort | Edge::Fading => None,
        };
        Some(name.into_iter().chain(flank.outside.iter().cloned()).collect())
    }

    /// Its files that have strands enough to show their primers, or else the anchors of its few strands.
    fn files(&self) -> Vec<File> {
        let counts = Vec::from_iter((0..self.found.len()).map(|file| self.pilot.count(file)));
        let is_anchored = |found: &Found| {
            found.flanks.iter().flatten().any(|&flank| self.flanks[flank].is_anchor)
        };
        let all = || self.found.iter().zip(counts.iter().copied());
        let is_most = share_of(&self.found) > 0.5;
        let has_primers = all().any(|(found, count)| match is_most {
            true => count >= LAYOUT.least_strands,
            false => count >= LAYOUT.many_strands && !is_anchored(found),
        });
        let is_kept = |&(found, count): &(&Found, usize)| match has_primers {
            true => {
                count >= LAYOUT.least_strands || !is_anchored(found) && found.file.primers.are_two()
            }
            false => {
                found.file.primers.are_two() && share_of(&self.found) > 3.0 * LAYOUT.least_anchored
            }
        };
        let file = |(found, _): (&Found, usize)| File {
            kind: if has_primers { Kind::Wanted } else { Kind::Anchors },
            is_shared: !is_anchored(found),
            outside: found.flanks.map(|flank| {
                flank.map_or_else(Vec::new, |flank| self.flanks[flank].outside.clone())
            }),
            ..found.file.clone()
        };
        all().filter(is_kept).map(file).collect()
    }
}

fn distinct(flanks: impl Iterator<Item = Flank>) -> Vec<Flank> {
    let mut distinct = Vec::new();
    flanks.for_each(|flank| search::add(&mut distinct, flank));
    distinct
}

/// The layout of `sample`, in which only the `given` files are wanted if there are any.
pub(super) fn survey(sample: &mut Sample, given: &[Primers], orients: bool) -> Survey {
    let has_reads = sample.total() >= LAYOUT.least_reads;
    let of_circles = has_reads.then(|| circles::flanks(sample)).flatten();
    let has_circles = of_circles.is_some();
    let flanks = of_circles.or_else(|| has_reads.then(|| search::outermost(sample)));
    let proposal = Proposal::chosen(sample, flanks.unwrap_or_default());
    let (mut shown, pilot) = (proposal.files(), &proposal.pilot);
    let is_closed = |file: &File| file.primers.are_two();
    let is_open = |read: &Placed| {
        read.file.is_none_or(|file| {
            !shown
                .iter()
                .any(|kept| is_closed(kept) && kept.primers == proposal.found[file].file.primers)
        })
    };
    let has_primer = shown.iter().any(|file| file.kind == Kind::Wanted);
    let closed: f32 = shown.iter().filter(|file| is_closed(file)).map(|file| file.share).sum();
    let has_pair = has_primer || closed > 0.5 || shown.iter().any(|file| file.is_shared);
    let has_open_ends = !has_pair || !shown.iter().all(is_closed);
    let strands = pilot
        .strands(|read| has_open_ends && is_open(read) && (read.file.is_some() || !has_primer));
    let ending = open::ending(sample, pilot, &strands, has_primer);
    if let Ending::Adapter(glimpse) = ending {
        if glimpse.bases > 0 && sample.adapters.glimpse.is_none() && !shown.iter().any(is_closed) {
            sample.adapters.glimpse = Some(glimpse);
            sample.cut_adapters();
            return survey(sample, given, orients);
        }
        shown.iter_mut().for_each(|file| file.is_cut_short &= is_closed(file));
    }
    let are_few = strands.iter().filter(|reads| reads.len() > 1).count() < open::LEAST_DEEP;
    let wants_pairs =
        proposal.wants_pairs || has_open_ends && are_few && strands.len() > LAYOUT.measured;
    let reach = if shown.iter().any(|file| file.is_cut_short) {
        None
    } else {
        open::reach(sample, pilot, &strands)
    };
    let ends_early = shown.is_empty() && matches!(ending, Ending::Strand);
    let (layout, covered) = wanted(sample, shown, reach, given, orients);
    Survey { layout, covered, wants_pairs, ends_early, has_circles }
}

/// The layout with the files that the reads have `shown` and those that were `given`, and the share of the
/// reads that it covers.
fn wanted(
    sample: &Sample,
    mut shown: Vec<File>,
    reach: Option<Reach>,
    given: &[Primers],
    orients: bool,
) -> (Layout, f32) {
    let share = |files: &[File], orients: bool, test: &dyn Fn(&[u8], &Piece) -> bool| {
        let cutter = Cutter::new(files.iter().map(File::key));
        let text = |read: usize| &sample.reads[read].texts[0];
        sample.share(sample.few(), |read| {
            cutter.pieces(text(read), orients).iter().any(|piece| test(text(read), piece))
        })
    };
    // Where no read may be reverse-complemented, the reads that run the other way are a file of their own.
    for file in Vec::from_iter(
        shown.iter().filter(|file| !orients && file.primers != file.primers.swapped()).cloned(),
    ) {
        let mirrored = [File { primers: file.primers.swapped(), share: 0.0, ..file.clone() }];
        shown.extend(
            (50.0 * share(&mirrored, false, &|_, piece| piece.is_whole) > file.share)
                .then_some(mirrored)
                .into_iter()
                .flatten(),
        );
    }
    let mut files = Vec::from_iter(given.iter().filter_map(|primers| stated(sample, primers)));
    files.sort_by(|a, b| b.share.total_cmp(&a.share));
    let (cutter, has_stated) = (Cutter::new(files.iter().map(File::key)), !files.is_empty());
    let is_stated = |text: &[u8]| {
        cutter.pieces(text, true).iter().any(|piece| piece.is_whole && piece.is_clear)
    };
    for file in shown {
        // The run's other files are kept in view, so that none is taken for a noisy copy of a given one.
        let is_other = || {
            2.0 * share(std::slice::from_ref(&file), true, &|text, piece| {
                piece.is_whole && piece.is_clear && is_stated(text)
            }) < file.share
        };
        if given.is_empty() {
            files.push(file);
        } else if has_stated && file.kind != Kind::Anchors && is_other() {
            files.push(File { kind: Kind::Unwanted, ..file });
        }
    }
    let covered = share(&files, true, &|_, _| true);
    let rest = match files.first() {
        None => Rest::Strands,
        Some(file) if file.kind == Kind::Anchors && !file.is_shared => Rest::Strands,
        _ if covered > 0.5 || has_stated => Rest::Foreign,
        _ => Rest::Doubtful,
    };
    (Layout { reach, ..Layout::new(files, sample.adapters.clone(), rest) }, covered)
}

/// The file of the `primers` that a user gave, with the reverse one in whichever spelling the reads show.
/// A primer that is the sequencer's own adapter is not read, and if both are, there is no file.
fn stated(sample: &Sample, primers: &Primers) -> Option<File> {
    let is_stub =
        |head: &[u8]| in_consensus(&codes_of(head)).first().is_some_and(|&(offset, _)| offset == 0);
    let is_unread = |head: &Vec<u8>| {
        !sample.adapters.are_primers
            && (is_stub(head) || is_stub(&reverse_complement_letters(head)))
    };
    let primers = Primers {
        heads: primers.heads.clone().map(|head| if is_unread(&head) { Vec::new() } else { head }),
    };
    let payloads = |primers: &Primers| {
        let cutter = Cutter::new([(primers, 0..0)]);
        let first = |read: usize| {
            cutter
                .pieces(&sample.reads[read].texts[0], true)
                .into_iter()
                .find(|piece| piece.is_whole)
        };
        Vec::from_iter(sample.few().filter_map(|read| Some((read, first(read)?.payload.len()))))
    };
    // Spelled the other way, a single reverse primer is found too, but at the far end of the read.
    let spellings = [primers.respelled(), primers]
        .into_iter()
        .filter(|primers| primers.size() > 0)
        .map(|primers| (payloads(&primers), primers));
    let (payloads, primers) = spellings
        .max_by_key(|(payloads, _)| payloads.iter().map(|&(_, length)| length).sum::<usize>())?;
    let share = sample.copies(payloads.iter().map(|&(read, _)| read)) as f32
        / sample.copies(sample.few()).max(1) as f32;
    let lengths = deciles(
        payloads
            .iter()
            .map(|&(_, length)| length)
            .filter(|&length| length >= LAYOUT.shortest_payload),
    );
    let file = File { share, ..File::new(primers) };
    Some(if lengths[5] > 0 { file.with_lengths(lengths) } else { file })
}

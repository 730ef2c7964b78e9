//! What a run's reads are made of, and cutting one of them by that.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::adapters::Adapters;
use super::cutter::{Cutter, Piece};
use super::dna::both_ways;
use super::parameters::LAYOUT;
use super::primers::Primers;
use super::reach::Reach;
use crate::limits::MAX_LENGTH;

/// The strands behind one pair of primers.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct File {
    pub primers: Primers,
    pub kind: Kind,
    /// The lengths that most reads have between the primers, and their median.
    pub usual: Range<usize>,
    pub payload: usize,
    /// Its share of the sample.
    pub share: f32,
    /// For anchors: whether several strands have them.
    pub is_shared: bool,
    /// Whether the reads end before its strands do.
    pub is_cut_short: bool,
    /// Whether many reads start or end inside a primer, which others show whole.
    pub is_clipped: bool,
    /// Whether its reads cannot give its strands.
    pub is_doubtful: bool,
    /// What lies outside the forward and the reverse primer, from each outward.
    pub outside: [Vec<String>; 2],
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Kind {
    Wanted,
    /// The user has named others.
    Unwanted,
    /// The strands are too few to tell primer from payload. These are only their first and last bases.
    Anchors,
}

/// What the reads are that have no file's primers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Rest {
    #[default]
    Strands,
    /// They may be strands, but are not to be trusted.
    Doubtful,
    Foreign,
}

impl File {
    /// One of which nothing else is known.
    pub fn new(primers: Primers) -> Self {
        Self {
            primers,
            kind: Kind::Wanted,
            usual: 0..MAX_LENGTH,
            payload: 0,
            share: 1.0,
            is_shared: false,
            is_cut_short: false,
            is_clipped: false,
            is_doubtful: false,
            outside: Default::default(),
        }
    }

    /// This file, if its reads' payloads have lengths with these `deciles`.
    pub fn with_lengths(self, deciles: [usize; 11]) -> Self {
        // Indels move a noisy read's length by a little under its square root.
        let slack = deciles[5].isqrt();
        Self {
            usual: deciles[1].saturating_sub(slack)..deciles[9] + slack + 1,
            payload: deciles[5],
            ..self
        }
    }

    pub fn key(&self) -> (&Primers, Range<usize>) {
        (&self.primers, self.usual.clone())
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Layout {
    /// The wanted ones come first.
    pub files: Vec<File>,
    pub adapters: Adapters,
    pub rest: Rest,
    /// Where no primer ends the strands, if their reads do not just end with them.
    pub reach: Option<Reach>,
    /// Whether the second mate was already reverse-complemented.
    pub turns_mate: bool,
    pub foreign: super::foreign::Foreign,
    pub cutter: Cutter,
}

impl Layout {
    pub fn new(files: Vec<File>, adapters: Adapters, rest: Rest) -> Self {
        Self {
            cutter: Cutter::new(files.iter().map(File::key)),
            files,
            adapters,
            rest,
            ..Self::default()
        }
    }

    pub fn set_files(&mut self, files: Vec<File>) {
        self.cutter = Cutter::new(files.iter().map(File::key));
        self.files = files;
    }

    pub fn wanted(&self) -> &[File] {
        &self.files[..self.files.partition_point(|file| file.kind == Kind::Wanted)]
    }

    /// Puts the files that pass `test` in doubt, and the reads of none.
    #[cfg(feature = "pool")]
    pub fn doubt(&mut self, test: impl Fn(&File) -> bool) {
        self.files.iter_mut().for_each(|file| file.is_doubtful |= test(file));
        self.rest = if self.rest == Rest::Strands { Rest::Doubtful } else { self.rest };
    }

    /// The strands that the read `codes` holds, or else the part of one. Where a piece has no primer,
    /// it ends at the vendor's adapter.
    pub fn pieces(&self, codes: &[u8], orients: bool) -> Vec<Piece> {
        let mut pieces = self.cutter.pieces(codes, orients);
        for Piece { span, payload, is_reversed, is_whole, is_clear, file } in &mut pieces {
            let is_open = [span.start == payload.start, span.end == payload.end];
            // The few bases of a primer that a read starts inside may as well be an adapter's.
            let is_clipped = span.len() - payload.len() + LAYOUT.shortest_payload / 2
                < self.files[*file].primers.size();
            if self.adapters.is_empty() || (is_open == [false; 2] && *is_clear && !is_clipped) {
                continue;
            }
            let flipped = |insert: Range<usize>| {
                if *is_reversed {
                    codes.len() - insert.end..codes.len() - insert.start
                } else {
                    insert
                }
            };
            let edge = if is_open[0] { payload.end } else { payload.start };
            let mut inserts = self.inserts(codes).into_iter().map(flipped);
            let Some(insert) = inserts.find(|insert| insert.start <= edge && edge <= insert.end)
            else {
                // What passed for its first primer is past an adapter.
                *is_whole &= is_open != [false; 2];
                continue;
            };
            if is_open[0] {
                (span.start, payload.start) = (insert.start, insert.start);
            } else if is_open[1] || insert.end + LAYOUT.shortest_payload / 2 < payload.end {
                (span.end, payload.end) = (insert.end, insert.end);
                *is_whole &= is_open[1];
            }
        }
        pieces
    }

    /// What lies between the vendor's adapters in the read `codes`.
    pub fn inserts(&self, codes: &[u8]) -> Vec<Range<usize>> {
        if self.adapters.is_empty() {
            return std::iter::once(0..codes.len()).collect();
        }
        self.adapters.inserts(&both_ways(codes))
    }

    /// A line on what the reads of its first file are made of, or of none.
    #[cfg(feature = "pool")]
    pub fn description(&self) -> String {
        let mut parts = Vec::new();
        match self.wanted().first() {
            Some(File { primers, outside: [before, after], .. }) => {
                let primer = |size: usize| (size > 0).then(|| format!("primer of {size}"));
                parts.extend(before.iter().rev().cloned().chain(primer(primers.sizes()[0])));
                parts.push("payload".to_owned());
                parts.extend(primer(primers.sizes()[1]).into_iter().chain(after.iter().cloned()));
            }
            None => parts.push("strand, with no primers told".to_owned()),
        }
        parts.extend(self.reach.as_ref().map(|_| "ends where each strand's reads part".to_owned()));
        let others =
            self.adapters.usual().into_iter().filter(|name| parts.iter().all(|part| part != name));
        let others: Vec<String> = others.map(str::to_owned).collect();
        [parts, others].concat().join(" | ")
    }
}

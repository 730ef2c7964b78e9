//! The one setting that trades time for accuracy, and the budgets behind it.

use std::str::FromStr;

use crate::decode::search::Pruning;
use crate::error::Error;

/// How hard the decoder tries.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Effort {
    /// A narrow search of fewer reads, for data that is easy or plentiful.
    Fast,
    /// Widens the search and takes more reads where a cluster needs it.
    #[default]
    Default,
    /// A wide search of every cluster, for when time does not matter.
    Thorough,
}

impl FromStr for Effort {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "fast" => Ok(Self::Fast),
            "default" => Ok(Self::Default),
            "thorough" => Ok(Self::Thorough),
            _ => Err(Error::InvalidArgument(format!(
                "effort must be fast, default or thorough, not {name:?}"
            ))),
        }
    }
}

impl Effort {
    /// Up to this many possible strands, the search is [exhaustive](Budget::exhaustive).
    pub(in crate::decode) fn most_listed(self) -> f64 {
        match self {
            Self::Fast => 256.0,
            Self::Default => 65_536.0,
            Self::Thorough => f64::INFINITY,
        }
    }
}

/// The most prefixes a lattice may hold, which bounds the memory of a long strand.
const MOST_NODES: usize = 1 << 21;
/// The most bands a beam may hold, one per prefix and read, which bounds that of a large cluster.
const MOST_BANDS: usize = 1 << 17;

const CLOSE_REJOINING: f32 = 0.001;

const NARROW_BAND: usize = 16;
const WIDE_BAND: usize = 32;

/// What one cluster may spend.
#[derive(Debug, Clone, Copy)]
pub(in crate::decode) struct Budget {
    /// Reads in the first attempt, and in the last.
    pub first_reads: usize,
    pub most_reads: usize,
    /// An answer this unlikely to be wrong, and this many nats ahead, needs no more reads.
    pub tolerable_doubt: f64,
    pub safe_lead: f64,
    /// For the draft that a cluster's error rates are judged by.
    pub draft: Pruning,
    pub first: Pruning,
    pub widest: Pruning,
    /// What each read past the fourth adds to the margins.
    pub margin_per_read: f32,
    /// How many of the best strands are scored under the full channel, and within what margin.
    pub n_best: usize,
    pub n_best_margin: f32,
    /// How much of the reads' mass one of those may place differently from the first, and share its future.
    pub rejoin_within: f32,
    /// The cells in a band.
    pub band: usize,
    /// Whether a cluster that leaves no real doubt is answered with no search.
    pub takes_consensus: bool,
    /// How far behind the best, in nats, a rival is looked for in a window, and how many are tried.
    pub window_margin: f32,
    pub window_candidates: usize,
    /// How many strands are to be listed.
    pub listed: usize,
}

impl Budget {
    /// For reads from a sequencer whose channel has this `drift`.
    pub fn sequencing(effort: Effort, length: usize, drift: f32) -> Self {
        let pruning = |width, margin| Pruning {
            width: (MOST_NODES / length).min(width),
            margin,
            merge_within: 0.1,
        };
        let default = Self {
            first_reads: 8,
            most_reads: 64,
            tolerable_doubt: 0.02,
            safe_lead: 7.0,
            draft: pruning(4, 4.0),
            first: pruning(24, 9.0),
            widest: pruning(24, 200.0),
            margin_per_read: 1.25,
            n_best: 16,
            n_best_margin: 5.0,
            rejoin_within: 0.02,
            // Long bursts of insertions or deletions throw a read out of the narrow band.
            band: if length > 400 || drift > 0.18 { WIDE_BAND } else { NARROW_BAND },
            takes_consensus: effort != Effort::Thorough,
            window_margin: 4.5,
            window_candidates: 48,
            listed: 0,
        };
        match effort {
            Effort::Fast => Self {
                most_reads: 16,
                tolerable_doubt: 0.2,
                safe_lead: 4.0,
                first: pruning(8, 7.0),
                widest: pruning(8, 60.0),
                n_best: 4,
                ..default
            },
            Effort::Default => default,
            Effort::Thorough => Self {
                first_reads: 32,
                most_reads: 128,
                tolerable_doubt: 1e-6,
                draft: pruning(16, 8.0),
                first: pruning(192, 14.0),
                widest: pruning(768, 400.0),
                n_best: 64,
                n_best_margin: 8.0,
                rejoin_within: CLOSE_REJOINING,
                band: WIDE_BAND,
                ..default
            },
        }
    }

    /// For the deletion channel, where a wrong prefix can look right for a long way.
    pub fn deletion(effort: Effort, length: usize) -> Self {
        let (width, margin) = match effort {
            Effort::Fast => (32, 10.0),
            Effort::Default => (160, 12.0),
            Effort::Thorough => (4096, 14.0),
        };
        let pruning = |width, margin| Pruning {
            width: (MOST_NODES / length).min(width),
            margin,
            merge_within: 0.15,
        };
        Self {
            first_reads: 32,
            most_reads: 256,
            tolerable_doubt: 2e-3,
            margin_per_read: 0.0,
            draft: pruning(8, 6.0),
            first: pruning(width, margin),
            widest: pruning(4 * width, 60.0),
            band: WIDE_BAND,
            ..Self::sequencing(effort, length, 0.0)
        }
    }

    /// For strands so short that the search can keep all that matter, and be exact.
    pub fn exhaustive() -> Self {
        let width = 1 << 16;
        let all = Pruning { width, margin: 25.0, merge_within: 0.0 };
        Self {
            first_reads: 256,
            most_reads: 256,
            tolerable_doubt: 0.0,
            safe_lead: f64::INFINITY,
            draft: all,
            first: all,
            widest: Pruning { margin: f32::MAX, ..all },
            margin_per_read: 0.0,
            n_best: width,
            n_best_margin: 25.0,
            rejoin_within: 0.0,
            band: WIDE_BAND,
            takes_consensus: false,
            ..Self::sequencing(Effort::Thorough, 1, 0.0)
        }
    }

    /// This budget with the margins for `reads` reads. Every log likelihood grows with their
    /// number, and so does that of the errors they share, which the margins must span.
    pub fn for_reads(mut self, reads: usize) -> Self {
        let extra = self.margin_per_read * reads.saturating_sub(4) as f32;
        for pruning in [&mut self.draft, &mut self.first] {
            pruning.margin = (pruning.margin + extra).min(self.widest.margin);
        }
        let most = MOST_BANDS / reads.max(1);
        for pruning in [&mut self.draft, &mut self.first, &mut self.widest] {
            pruning.width = pruning.width.min(most);
            // Among many noisy reads, some always lag behind a difference that is long past.
            if extra > 0.0 {
                pruning.merge_within *= (reads as f32 / 8.0).powi(2).clamp(1.0, 16.0);
            }
        }
        self.n_best_margin += extra / 2.0;
        self
    }

    /// This budget with room for the `count` best strands. If the best `is_clear`, they lie far behind.
    pub fn for_candidates(mut self, count: usize, is_clear: bool) -> Self {
        self.first.margin += if is_clear { self.first.margin } else { (count as f32).ln() };
        self.first.width = self.first.width.max((2 * self.first.width).min(count));
        self.widest.width = self.widest.width.max(self.first.width);
        // The search's order is rough, so it offers more than are asked for.
        Self {
            n_best: self.n_best.max(3 * count),
            n_best_margin: f32::MAX,
            rejoin_within: self.rejoin_within.min(CLOSE_REJOINING),
            window_margin: 10.0,
            window_candidates: 256 + count,
            listed: count,
            ..self
        }
    }

    /// This budget for looking over what the windows have found in so many `reads`.
    pub fn for_second_look(self, reads: usize) -> Self {
        // Listing has a budget of its own, and two reads tell close strands apart too little for more care to pay.
        if self.listed > 0 || reads <= 2 {
            return self;
        }
        let first = Pruning { width: self.first.width.min(10), margin: 7.0, ..self.first };
        let widest = Pruning { margin: 11.0, ..first };
        let rejoin_within = self.rejoin_within.min(CLOSE_REJOINING);
        Self { first, widest, n_best: 20, n_best_margin: 6.0, rejoin_within, ..self }
    }

    /// This budget with one narrow search, for a strand that only has to be nearly right.
    pub fn for_drafts(self) -> Self {
        Self { first: self.draft, widest: self.draft, n_best: 1, ..self }
    }

    /// The pruning to try when `last` dropped a prefix `closest_dropped` behind its leader and one
    /// `needed` behind might have mattered; `None` if there is no wider.
    pub fn widen(&self, last: Pruning, closest_dropped: f32, needed: f32) -> Option<Pruning> {
        let next = Pruning {
            width: (4 * last.width).min(self.widest.width),
            margin: (needed + 2.0).max(last.margin).min(self.widest.margin),
            ..last
        };
        let helps_crowding = closest_dropped < last.margin && next.width > last.width;
        // A beam that was full well within its margin has no room for what a wider one lets in.
        let has_room = closest_dropped > last.margin / 2.0 && next.margin > last.margin;
        (closest_dropped < needed && (helps_crowding || has_room)).then_some(next)
    }
}

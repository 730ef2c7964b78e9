//! The forward recursion of the channel, for all the reads of a cluster at once.
//!
//! After a strand prefix, each read has a forward vector: the probability of having consumed each
//! number of its symbols. Only a band of that vector matters, so a step costs O(reads × band).
//!
//! A [`Kernel`] holds a cluster's reads. It scores whole strands, and lends a search a [`Frontier`]
//! in which to grow prefixes. How that is done stays in this module, the only one that knows of SIMD:
//! `lanes` has the vectors, `packed` puts a read in each lane, `band` stores the forward values,
//! `recursion` and `step` advance them, and `score` walks a strand. The `deletion` channel needs less.
//!
//! Where it is known which `stretch` of a read comes from a few strand symbols, a [`StretchKernel`]
//! runs the same recursion on just those, and estimates all their `neighbours` too.

mod band;
mod deletion;
mod lanes;
mod neighbours;
mod packed;
#[cfg(any(test, feature = "bench"))]
pub mod probe;
mod recursion;
mod score;
mod step;
mod stretch;

use std::cell::RefCell;

use fearless_simd::Level;

use band::Arena;
pub(super) use band::JOIN_SLACK;
use deletion::{DeletionKernel, Slots};
pub(super) use neighbours::EditTable;
use packed::{MOST_LANES, PackedReads};
use score::Scorer;
pub(super) use step::{Config, LengthModel, Next, Outcome, Step};
pub(super) use stretch::{BothWays, Pass, QUARTET, Quartet, StretchKernel};

use crate::error::Result;
use crate::exec::interrupt;
use crate::model::channel::{QualityOdds, Table};
use crate::seq::trace::Read;

/// An arena for each vector size, and the deletion kernel's slots.
#[derive(Default)]
struct Arenas {
    few: Arena<4>,
    many: Arena<MOST_LANES>,
    deletion: Slots,
}

thread_local! {
    /// Kept between clusters, to stay in the cache.
    static ARENAS: RefCell<Arenas> = RefCell::default();
}

/// Runs `$work` with the one of `$arenas` that suits the reads of `$kernel`.
macro_rules! with_arena {
    ($kernel:expr, $arenas:expr, |$arena:ident| $work:expr) => {
        if $kernel.reads <= 4 {
            let $arena = &mut $arenas.few;
            $work
        } else {
            let $arena = &mut $arenas.many;
            $work
        }
    };
}

impl Config {
    /// The plain recursion in bands of `width` cells, on this CPU's best instructions.
    pub fn new(width: usize, length_model: LengthModel) -> Self {
        let level = Level::new();
        Self { level, width, unrelated: 0.0, straying: 0.0, rate_factors: None, length_model }
    }
}

/// The reads of one cluster, ready for the recursion.
pub(super) struct Kernel {
    pub config: Config,
    packs: Vec<PackedReads>,
    /// If the reads came through the deletion channel, from a strand whose length is known.
    deletion: Option<DeletionKernel>,
    reads: usize,
}

impl Kernel {
    /// A kernel for `reads` over an alphabet of `symbols`.
    pub fn new(
        config: Config,
        reads: &[&Read],
        symbols: usize,
        quality_odds: Option<&QualityOdds>,
    ) -> Self {
        Self {
            config,
            packs: PackedReads::all(reads, symbols, quality_odds),
            deletion: None,
            reads: reads.len(),
        }
    }

    /// This kernel for its `reads` as they came through the deletion channel, from a strand of `length`.
    pub fn with_only_deletions(self, reads: &[&Read], length: usize, symbols: usize) -> Self {
        Self { deletion: Some(DeletionKernel::new(reads, length, symbols)), ..self }
    }

    pub fn reads(&self) -> usize {
        self.reads
    }

    /// By strand and read: its log likelihood, less that of a random read. A later strand is stepped
    /// only from where it differs from the first, until its bands are `rejoin_within` of that one's again.
    pub fn score(
        &self,
        table: &Table,
        strands: &[&[u8]],
        rejoin_within: f32,
    ) -> Result<Vec<Vec<f64>>> {
        if let Some(deletion) = &self.deletion {
            return strands
                .iter()
                .map(|strand| interrupt::check().map(|()| deletion.evidence(strand)))
                .collect();
        }
        let scorer = Scorer { config: &self.config, table, packs: &self.packs };
        ARENAS.with_borrow_mut(|arenas| {
            with_arena!(self, arenas, |arena| scorer.score(arena, strands, rejoin_within))
        })
    }

    /// Runs `search` on a frontier that holds only the empty prefix, in [`Slot::FIRST`].
    pub fn explore<T>(&self, search: impl FnOnce(Frontier) -> T) -> T {
        ARENAS.with_borrow_mut(|arenas| {
            match &self.deletion {
                None => with_arena!(self, arenas, |arena| self.config.start(&self.packs, arena)),
                Some(deletion) => deletion.start(&mut arenas.deletion),
            }
            search(Frontier { kernel: self, arenas, used: 1, free: Vec::with_capacity(64) })
        })
    }
}

/// Where a [`Frontier`] keeps the forward values of one prefix.
#[derive(Clone, Copy)]
pub(super) struct Slot(u32);

impl Slot {
    pub const FIRST: Self = Self(0);
}

/// The forward values of the prefixes that a search holds.
pub(super) struct Frontier<'a> {
    kernel: &'a Kernel,
    arenas: &'a mut Arenas,
    used: u32,
    free: Vec<Slot>,
}

impl Frontier<'_> {
    /// The prefix in `from` extended by `step`, in a slot of its own.
    #[inline(always)]
    pub fn advance(&mut self, from: Slot, step: &Step) -> (Slot, Outcome) {
        let Kernel { config, packs, deletion, .. } = self.kernel;
        let to = self.free.pop().unwrap_or_else(|| self.add_slot());
        let slots = [from, to].map(|slot| slot.0 as usize);
        let outcome = match deletion {
            None => with_arena!(self.kernel, self.arenas, |arena| config
                .advance(step, packs, arena, slots)),
            Some(deletion) => {
                deletion.advance(step.symbol, step.position, &mut self.arenas.deletion, slots)
            }
        };
        (to, outcome)
    }

    fn add_slot(&mut self) -> Slot {
        self.used += 1;
        match &self.kernel.deletion {
            None => {
                with_arena!(self.kernel, self.arenas, |arena| arena.reserve(self.used as usize))
            }
            Some(deletion) => deletion.reserve(&mut self.arenas.deletion, self.used as usize),
        }
        Slot(self.used - 1)
    }

    /// Forgets the prefix in `slot`.
    #[inline]
    pub fn release(&mut self, slot: Slot) {
        self.free.push(slot);
    }

    /// A cheap estimate of the gain that each of the `next` symbols would bring.
    #[inline]
    pub fn guess(&mut self, slot: Slot, next: &Next) -> [f32; 4] {
        let Kernel { config, packs, .. } = self.kernel;
        with_arena!(self.kernel, self.arenas, |arena| config.guess(
            packs,
            arena,
            slot.0 as usize,
            next
        ))
    }

    /// Whether two prefixes place no more than `limit` of the reads' mass differently.
    #[inline]
    pub fn are_alike(&mut self, slots: [Slot; 2], limit: f32) -> bool {
        let (config, slots) = (&self.kernel.config, slots.map(|slot| slot.0 as usize));
        match &self.kernel.deletion {
            None => {
                with_arena!(self.kernel, self.arenas, |arena| config.are_alike(arena, slots, limit))
            }
            Some(deletion) => deletion.are_alike(&self.arenas.deletion, slots, limit),
        }
    }
}

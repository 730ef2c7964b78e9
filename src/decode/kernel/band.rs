//! The forward values of reads after a strand prefix, and the arena that holds them.
//!
//! Of each read's forward vector only a band is kept: a window of cells, for consecutive counts of
//! read symbols consumed, that follows its probability mass. Every value is an array of `L` lanes,
//! one for each read of a [`PackedReads`].

use super::packed::PackedReads;
use crate::model::channel::State;

/// How far from its stated start a placed read may really begin.
pub(in crate::decode) const JOIN_SLACK: usize = 4;
/// A window holds a whole read with this many cells to spare, which makes the recursion exact.
pub(super) const SPARE_CELLS: usize = 3;

#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(super) struct Cell<const L: usize> {
    /// By [`State`]. The inserted state is not carried between symbols, and is only scratch space.
    pub states: [[f32; L]; 5],
    /// The carried states' sum, weighted by how well the rest of the read fits the strand's.
    pub posterior: [f32; L],
}

/// What goes with a band's cells.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(super) struct Head<const L: usize> {
    /// How many read symbols the first cell has consumed.
    pub first: [f32; L],
    /// The mean number of read symbols consumed.
    pub consumed: [f32; L],
    /// The factor that makes the posterior sum to `following`.
    pub scale: [f32; L],
    /// The probability that the read still follows the strand.
    pub following: [f32; L],
    /// The probability that it has strayed, and is random from there on.
    pub strayed: [f32; L],
    /// The factor by which the last step changed the read's mass.
    pub growth: [f32; L],
}

impl<const L: usize> Cell<L> {
    const EMPTY: Self = Self { states: [[0.0; L]; 5], posterior: [0.0; L] };
}

impl<const L: usize> Head<L> {
    /// The head for lanes with no read, which change no product.
    const EMPTY: Self = Self {
        first: [0.0; L],
        consumed: [0.0; L],
        scale: [1.0; L],
        following: [0.0; L],
        strayed: [1.0; L],
        growth: [1.0; L],
    };
}

#[derive(Clone, Copy)]
pub(super) struct Band<'a, const L: usize> {
    pub head: &'a Head<L>,
    pub cells: &'a [Cell<L>],
}

pub(super) struct BandMut<'a, const L: usize> {
    pub head: &'a mut Head<L>,
    pub cells: &'a mut [Cell<L>],
}

/// Numbered slots, each with a band for every pack. It is kept between searches, to stay in the cache.
#[derive(Default)]
pub(super) struct Arena<const L: usize> {
    heads: Vec<Head<L>>,
    cells: Vec<Cell<L>>,
    packs: usize,
    width: usize,
}

impl<const L: usize> Arena<L> {
    /// Makes slot 0 the bands before any symbol, of at most `width` cells, a multiple of four.
    /// Each read is unrelated to the strand with weight `unrelated`.
    pub fn start(&mut self, packs: &[PackedReads], width: usize, unrelated: f32) {
        let longest = packs.iter().flat_map(|pack| pack.lengths).fold(0.0, f32::max) as usize;
        let enough = (longest + SPARE_CELLS).max(2 * JOIN_SLACK + 1).next_multiple_of(4);
        (self.packs, self.width) = (packs.len(), width.min(enough));
        self.reserve(1);
        let bands = self.heads.iter_mut().zip(self.cells.chunks_mut(self.width));
        for (pack, (head, cells)) in packs.iter().zip(bands) {
            *head = Head::EMPTY;
            cells.fill(Cell::EMPTY);
            for lane in 0..pack.reads {
                let spans = pack.lengths[lane] as usize + SPARE_CELLS <= self.width;
                let before = if spans { 1 } else { self.width / 2 };
                let entries = if pack.is_placed[lane] { 2 * JOIN_SLACK } else { 1 };
                for cell in cells[before..].iter_mut().take(entries) {
                    cell.states[State::Calm as usize][lane] = 1.0 / entries as f32;
                    cell.posterior[lane] = 1.0 / entries as f32;
                }
                head.first[lane] = -(before as f32);
                head.consumed[lane] = (entries / 2) as f32;
                head.following[lane] = 1.0;
                head.strayed[lane] = unrelated;
            }
        }
    }

    pub fn packs(&self) -> usize {
        self.packs
    }

    /// Makes sure that there are `slots` slots.
    #[inline]
    pub fn reserve(&mut self, slots: usize) {
        let bands = slots * self.packs;
        if self.heads.len() < bands {
            self.heads.resize(bands, Head::EMPTY);
        }
        if self.cells.len() < bands * self.width {
            self.cells.resize(bands * self.width, Cell::EMPTY);
        }
    }

    #[inline(always)]
    pub fn band(&self, slot: usize, pack: usize) -> Band<'_, L> {
        let index = slot * self.packs + pack;
        Band { head: &self.heads[index], cells: &self.cells[index * self.width..][..self.width] }
    }

    /// One pack's band in each of two different slots, the second to be written.
    #[inline(always)]
    pub fn pair(&mut self, slots: [usize; 2], pack: usize) -> (Band<'_, L>, BandMut<'_, L>) {
        let [from, to] = [slots[0] * self.packs + pack, slots[1] * self.packs + pack];
        let cells = |index: usize| index * self.width..(index + 1) * self.width;
        let (Ok([from_head, to_head]), Ok([from_cells, to_cells])) = (
            self.heads.get_disjoint_mut([from, to]),
            self.cells.get_disjoint_mut([cells(from), cells(to)]),
        ) else {
            unreachable!("a step goes from one reserved slot to another")
        };
        (Band { head: from_head, cells: from_cells }, BandMut { head: to_head, cells: to_cells })
    }
}

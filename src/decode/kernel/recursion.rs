//! The forward recursion on one pack's band. `channel/likelihood.rs` is its scalar reference.

use fearless_simd::f32x4;
use fearless_simd::prelude::*;

use super::band::{Band, BandMut, Cell};
use super::lanes::{Lanes, selector};
use super::packed::PackedReads;
use crate::model::channel::{Event, Odds, Row, SETTLE, State};

/// Cells below this share of a read's mass become zero, so that no product is ever denormal.
pub(super) const NEGLIGIBLE: f32 = 1e-12;

const CALM: usize = State::Calm as usize;
const SHAKY: usize = State::Shaky as usize;
const SUBSTITUTED: usize = State::Substituted as usize;
const DELETED: usize = State::Deleted as usize;
const INSERTED: usize = State::Inserted as usize;

/// The sum of a band's posterior, and of its running sums, from which its centre follows.
#[derive(Clone, Copy)]
pub(super) struct Mass<V> {
    pub total: V,
    pub running: V,
}

impl<V: Copy + std::ops::AddAssign> Mass<V> {
    #[inline(always)]
    pub fn add(&mut self, cell: V) {
        self.total += cell;
        self.running += self.total;
    }
}

/// Fills `cells` with the weights of the read symbols that lead into them, for [`recurse`] to take
/// up: as a copy under calm, and as a substitution and an insertion under their own states.
/// They are relative to a uniformly random read, which keeps the forward values near 1.
#[inline(always)]
pub(super) fn emit<S: Simd, V: Lanes<S>, const L: usize>(
    simd: S,
    row: &Row,
    symbol: u8,
    pack: &PackedReads,
    offsets: &[usize; L],
    cells: &mut [Cell<L>],
) {
    let symbols = row.inserts.len() as u8;
    for (block, plane) in pack.calls.iter().enumerate() {
        let tables = Tables {
            copied: selector(symbol.wrapping_sub(4 * block as u8).min(4)),
            copy: V::splat(simd, symbols.into()),
            substitutes: V::block_splat(
                four(simd, &row.substitutes[4 * block..]) * f32::from(symbols),
            ),
            inserts: V::block_splat(four(simd, &row.inserts[4 * block..]) * f32::from(symbols)),
        };
        if block == 0 {
            tables.look_up::<S, L, false>(plane, offsets, cells);
        } else {
            tables.look_up::<S, L, true>(plane, offsets, cells);
        }
    }
    if let Some(plane) = &pack.uncalled {
        let one = V::splat(simd, 1.0);
        Tables { copied: selector(0), copy: one, substitutes: one, inserts: one }
            .look_up::<S, L, true>(plane, offsets, cells);
    }
    if let Some([substitution, insertion]) = &pack.quality_factors {
        let offsets = offsets.map(|offset| size_of::<f32>() * offset);
        for (quarter, cells) in cells.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            for (plane, state) in [(substitution, SUBSTITUTED), (insertion, INSERTED)] {
                let quality_factors = V::gather(simd, &plane[16 * quarter..], &offsets);
                for (cell, doubt) in cells.iter_mut().zip(quality_factors) {
                    let weight = V::from_slice(simd, &cell.states[state]) * doubt;
                    weight.store_slice(&mut cell.states[state]);
                }
            }
        }
    }
}

/// The weights of the four read symbols that one plane calls.
struct Tables<V> {
    /// The selector of the strand's own symbol, and its weight.
    copied: f32,
    copy: V,
    substitutes: V,
    inserts: V,
}

impl<V> Tables<V> {
    /// Stores the weights of the calls in `plane`, or with `ADD` adds them.
    #[inline(always)]
    fn look_up<S: Simd, const L: usize, const ADD: bool>(
        &self,
        plane: &[u8],
        offsets: &[usize; L],
        cells: &mut [Cell<L>],
    ) where
        V: Lanes<S>,
    {
        let simd = self.copy.token();
        for (part, quarters) in cells.as_chunks_mut::<4>().0.chunks_mut(4).enumerate() {
            let words = V::gather(simd, &plane[16 * part..], offsets);
            for (cells, word) in quarters.iter_mut().zip(&words) {
                for (cell, byte) in cells.iter_mut().zip(0..4) {
                    let selectors = word.selectors(byte);
                    for (state, weight) in [
                        (CALM, self.copy.only(selectors.is(self.copied))),
                        (SUBSTITUTED, selectors.pick(self.substitutes)),
                        (INSERTED, selectors.pick(self.inserts)),
                    ] {
                        let stored = &mut cell.states[state];
                        if ADD { weight + V::from_slice(simd, stored) } else { weight }
                            .store_slice(stored);
                    }
                }
            }
        }
    }
}

/// The first four of `values`, padded with zeros.
#[inline(always)]
pub(super) fn four<S: Simd>(simd: S, values: &[f32]) -> f32x4<S> {
    if let Some(&four) = values.first_chunk() {
        return f32x4::load_array(simd, four);
    }
    f32x4::load_array(simd, std::array::from_fn(|index| values.get(index).copied().unwrap_or(0.0)))
}

/// Steps `from` by one strand symbol into `to`, which [`emit`] has filled, at `scale`.
///
/// The window moves on with the strand, so a step that consumes a read symbol stays in its cell,
/// an insertion moves up one and a deletion down one.
#[inline(always)]
pub(super) fn recurse<S: Simd, V: Lanes<S>, const L: usize>(
    simd: S,
    odds: &Odds,
    scale: V,
    from: &[Cell<L>],
    to: &mut [Cell<L>],
) -> Mass<V> {
    let zero = V::splat(simd, 0.0);
    let mut mass = Mass { total: zero, running: zero };
    let (Some((first, from)), [last, to @ ..]) = (from.split_first(), to) else { return mass };
    let insertions = scaled(&odds[Event::Insert as usize], V::splat(simd, 1.0));
    let [copies, substitutions, deletions] =
        [scaled(&odds[0], scale), scaled(&odds[1], scale), scaled(&odds[2], scale)];
    let weights = Weights::new([copies, substitutions, deletions, insertions]);
    let mut last = last;
    let (mut below, mut inserted) = consume(&weights, sources(first, zero), last);
    for (from, to) in from.iter().zip(to) {
        let sources = sources(from, inserted);
        below[DELETED] = weights.delete(sources);
        // This cell's work goes first, to fill the wait for that sum.
        let (states, inserting) = consume(&weights, sources, to);
        finish(below, last, &mut mass);
        (below, inserted, last) = (states, inserting, to);
    }
    finish(below, last, &mut mass);
    mass
}

/// What each state passes on to the next.
pub(super) struct Weights<V> {
    calm: [V; 2],
    /// The weights from the states but calm.
    shaky: [V; 4],
    substituted: [V; 5],
    deleted: [V; 5],
    /// The weights from the carried states, and from an insertion.
    inserted: ([V; 4], V),
}

impl<V> Weights<V> {
    /// The weights, from the probabilities by event and state.
    #[inline(always)]
    pub fn new<S: Simd>([copy, substituted, deleted, insert]: [[V; 5]; 4]) -> Self
    where
        V: Lanes<S>,
    {
        let ([calm, shaky, errors @ ..], [opening @ .., extending]) = (copy, insert);
        Self {
            calm: [calm, shaky * SETTLE],
            shaky: [shaky * (1.0 - SETTLE), errors[0], errors[1], errors[2]],
            substituted,
            deleted,
            inserted: (opening, extending),
        }
    }

    /// What `sources` lead to by a read symbol with these weights as a copy, a substitution and a first
    /// insertion: the states calm, shaky, substituted and inserted.
    #[inline(always)]
    pub fn consume<S: Simd>(
        &self,
        sources: [V; 5],
        [copy, substitution, insertion]: [V; 3],
    ) -> [V; 4]
    where
        V: Lanes<S>,
    {
        let [calm, shaky, substituted, deleted, inserted] = sources;
        let opened = dot([calm, shaky, substituted, deleted], self.inserted.0) * insertion;
        [
            dot([calm, shaky], self.calm) * copy,
            dot([shaky, substituted, deleted, inserted], self.shaky) * copy,
            dot(sources, self.substituted) * substitution,
            inserted.mul_add(self.inserted.1, opened),
        ]
    }

    /// What `sources` lead to by a deletion.
    #[inline(always)]
    pub fn delete<S: Simd>(&self, sources: [V; 5]) -> V
    where
        V: Lanes<S>,
    {
        dot(sources, self.deleted)
    }
}

/// Consumes the read symbol that leads into `cell`. Returns the cell's carried states, with no
/// deletion yet, and what is inserted for the next cell to start from.
#[inline(always)]
fn consume<S: Simd, V: Lanes<S>, const L: usize>(
    weights: &Weights<V>,
    sources: [V; 5],
    cell: &Cell<L>,
) -> ([V; 4], V) {
    let simd = sources[CALM].token();
    let [copy, _, substitution, _, insertion] = &cell.states;
    let shown = [
        V::from_slice(simd, copy),
        V::from_slice(simd, substitution),
        V::from_slice(simd, insertion),
    ];
    let [calm, shaky, substituted, inserted] = weights.consume(sources, shown);
    let inserted = inserted.only(inserted.exceeds(NEGLIGIBLE * NEGLIGIBLE));
    ([calm, shaky, substituted, V::splat(simd, 0.0)], inserted)
}

#[inline(always)]
fn sources<S: Simd, V: Lanes<S>, const L: usize>(cell: &Cell<L>, inserted: V) -> [V; 5] {
    let [calm, shaky, substituted, deleted, _] = moving(inserted.token(), cell);
    [calm, shaky, substituted, deleted, inserted]
}

#[inline(always)]
fn scaled<S: Simd, V: Lanes<S>>(odds: &[f32; 8], scale: V) -> [V; 5] {
    [scale * odds[0], scale * odds[1], scale * odds[2], scale * odds[3], scale * odds[4]]
}

#[inline(always)]
fn dot<S: Simd, V: Lanes<S>, const N: usize>(sources: [V; N], weights: [V; N]) -> V {
    let mut sum = sources[0] * weights[0];
    for index in 1..N {
        sum = sources[index].mul_add(weights[index], sum);
    }
    sum
}

#[inline(always)]
fn finish<S: Simd, V: Lanes<S>, const L: usize>(
    states: [V; 4],
    cell: &mut Cell<L>,
    mass: &mut Mass<V>,
) {
    let sum = (states[0] + states[1]) + (states[2] + states[3]);
    let matters = sum.exceeds(NEGLIGIBLE);
    for (state, stored) in states.into_iter().zip(&mut cell.states) {
        state.only(matters).store_slice(stored);
    }
    sum.only(matters).store_slice(&mut cell.posterior);
    mass.add(sum.only(matters));
}

/// Moves each lane's window on by its `shift`: -1, 0 or 1.
#[inline(always)]
pub(super) fn slide<S: Simd, V: Lanes<S>, const L: usize>(
    simd: S,
    shift: V,
    band: &mut BandMut<L>,
) {
    let (later, earlier, zero) = (shift.simd_gt(0.0), shift.simd_lt(0.0), V::splat(simd, 0.0));
    let (mut below, mut here) = ([zero; 5], moving(simd, &band.cells[0]));
    for index in 0..band.cells.len() {
        let above = match band.cells.get(index + 1) {
            Some(cell) => moving(simd, cell),
            None => [zero; 5],
        };
        let Cell { states: [calm, shaky, substituted, deleted, _], posterior } =
            &mut band.cells[index];
        for (row, stored) in [calm, shaky, substituted, deleted, posterior].into_iter().enumerate()
        {
            later.select(above[row], earlier.select(below[row], here[row])).store_slice(stored);
        }
        (below, here) = (here, above);
    }
    (V::from_slice(simd, &band.head.first) + shift).store_slice(&mut band.head.first);
}

/// The values of `cell` that move with the window.
#[inline(always)]
fn moving<S: Simd, V: Lanes<S>, const L: usize>(simd: S, cell: &Cell<L>) -> [V; 5] {
    [
        V::from_slice(simd, &cell.states[CALM]),
        V::from_slice(simd, &cell.states[SHAKY]),
        V::from_slice(simd, &cell.states[SUBSTITUTED]),
        V::from_slice(simd, &cell.states[DELETED]),
        V::from_slice(simd, &cell.posterior),
    ]
}

/// Gives the reads that join the strand after `position` back the cells that they had.
#[cold]
pub(super) fn hold<const L: usize>(
    pack: &PackedReads,
    position: usize,
    from: Band<L>,
    to: &mut [Cell<L>],
) {
    for lane in (0..L).filter(|&lane| pack.joins_at[lane] > position as i32 as f32) {
        for (from, to) in from.cells.iter().zip(&mut *to) {
            to.states[CALM][lane] = from.states[CALM][lane];
            to.posterior[lane] = from.posterior[lane];
        }
    }
}

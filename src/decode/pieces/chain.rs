//! The strands of a pile: a start, a symbol in each column from there on, and an end.
//!
//! A piece stops where its strand does, or else at a break, which is rarer. So the ends are where many pieces stop together. The
//! pool's length ties the two ends and the gaps between them. A strand is *open* at an end if it goes on beyond all its pieces.
//!
//! A path's *offset* is the draft's positions that it has passed, less its own bases. Only a band of offsets is kept.

use std::ops::Range;

use super::errors::Column;
use super::parameters::PIECES;
use super::pile::Pile;
use crate::marginals::last_largest;

/// The weight of a strand's having one end at each position, or of its being open there.
struct End {
    closed: Vec<f64>,
    open: f64,
}

impl End {
    /// The start or the end, by its `side`, where a molecule `breaks` at this share of its bases.
    fn of(pile: &Pile, side: usize, breaks: f64) -> Self {
        // Positions count outward, so that the pieces of an end at `place` stop at it or before.
        let outward = |position: usize| if side == 0 { pile.length() - position } else { position };
        let mut logs = vec![0.0; pile.length() + 2];
        for family in pile.families.iter().filter(|family| !family.is_twin) {
            let mut stops = Vec::from_iter(
                family.ends[side].iter().map(|&(position, share)| (outward(position), share)),
            );
            stops.sort_unstable_by_key(|&(place, _)| place);
            let (Some(&(first, _)), Some(&(last, _))) = (stops.first(), stops.last()) else {
                continue;
            };
            // Each is relative to its weight in an open strand, where it has broken off.
            let overrun = (PIECES.overrun / breaks).ln();
            logs[..first].iter_mut().for_each(|log| *log += overrun);
            let mut broken = 0.0;
            for (place, log) in logs.iter_mut().enumerate().take(last + 1).skip(first) {
                let here = stops.iter().find(|stop| stop.0 == place).map_or(0.0, |stop| stop.1);
                *log += (broken + (here + PIECES.overrun) / breaks).ln();
                broken += here;
            }
        }
        let most = logs.iter().copied().fold(f64::MIN, f64::max);
        let weight = |place: usize| (logs[place] - most).exp();
        Self {
            closed: (0..=pile.length()).map(|position| weight(outward(position))).collect(),
            open: weight(pile.length() + 1),
        }
    }
}

/// How a path's weights are combined.
type Combine = fn(f64, f64) -> f64;

pub(super) struct Chain<'a> {
    pile: &'a Pile,
    columns: &'a [Column],
    ends: [End; 2],
    /// By column: the position that it is of or stands before.
    positions: Vec<usize>,
    band: Range<isize>,
}

/// The likeliest whole strand of a chain.
pub(super) struct Path {
    pub strand: Vec<u8>,
    pub weight: f64,
    /// The positions of the draft that it covers.
    pub span: Range<usize>,
}

impl<'a> Chain<'a> {
    pub fn new(pile: &'a Pile, columns: &'a [Column], breaks: f64) -> Self {
        let ends = [0, 1].map(|side| End::of(pile, side, breaks));
        let last = ends[0]
            .closed
            .iter()
            .rposition(|&weight| weight > PIECES.least_piled_chance)
            .unwrap_or(0);
        let mut positions = Vec::with_capacity(columns.len() + 1);
        pile.columns
            .iter()
            .enumerate()
            .for_each(|(position, &column)| positions.resize(column + 1, position));
        // The columns that may well not be as the draft has them widen the band.
        let is_moved =
            |&(index, column): &(usize, &Column)| match pile.columns[positions[index]] == index {
                true => column[4] > 0.05,
                false => column[4] < 0.95,
            };
        let slack =
            (PIECES.spare_offsets + columns.iter().enumerate().filter(is_moved).count()) as isize;
        Self { pile, columns, ends, positions, band: -slack..last as isize + slack + 1 }
    }

    fn is_base(&self, column: usize) -> bool {
        self.pile.columns[self.positions[column]] == column
    }

    /// A column's weights of keeping the offset and of moving it, and by how much that moves. `combine` makes one of its bases.
    fn moves(&self, column: usize, combine: Combine) -> (f64, f64, isize) {
        let [bases @ .., gap] = self.columns[column];
        let base = bases.into_iter().fold(0.0, combine);
        if self.is_base(column) { (base, gap, 1) } else { (gap, base, -1) }
    }

    /// By column, and then by offset: the weight of the paths before it. Each position has the weight of `starts` there.
    fn forward(&self, starts: impl Fn(usize) -> f64, combine: Combine) -> Vec<f64> {
        let width = self.band.len();
        let mut table = vec![0.0; (self.columns.len() + 1) * width];
        for column in 0..self.columns.len() {
            let (before, after) = table[column * width..][..2 * width].split_at_mut(width);
            let position = self.positions[column];
            if let Some(cell) =
                before.get_mut(self.index(position as isize)).filter(|_| self.is_base(column))
            {
                *cell = combine(*cell, starts(position));
            }
            let (stays, moves, step) = self.moves(column, combine);
            after.iter_mut().zip(&*before).for_each(|(after, before)| *after = stays * before);
            let (to, from) =
                if step > 0 { (&mut after[1..], &*before) } else { (&mut *after, &before[1..]) };
            to.iter_mut()
                .zip(from)
                .for_each(|(after, before)| *after = combine(*after, moves * before));
        }
        table
    }

    fn index(&self, offset: isize) -> usize {
        (offset - self.band.start) as usize
    }

    /// Each way to end a path of `table`: the position of its end, its length and its weight.
    fn endings<'b>(
        &'b self,
        table: &'b [f64],
        position: usize,
    ) -> impl Iterator<Item = (usize, f64)> + 'b {
        let row =
            &table[(self.pile.columns[position - 1] + 1) * self.band.len()..][..self.band.len()];
        let lengths = self.band.clone().map(move |offset| position as isize - offset).zip(row);
        lengths
            .filter(|&(length, &weight)| length > 0 && weight > 0.0)
            .map(|(length, &weight)| (length as usize, weight))
    }

    /// The positions at which a strand may end.
    fn likely_ends(&self) -> impl Iterator<Item = (usize, f64)> {
        let ends = self.ends[1].closed.iter().copied().enumerate().skip(1);
        ends.filter(|&(_, weight)| weight > PIECES.least_piled_chance)
    }

    /// By whether the start is open, by whether the end is, and by the bases in the pile: the weight of the strands.
    pub fn lengths(&self) -> [[Vec<f64>; 2]; 2] {
        let [start, end] = &self.ends;
        [false, true].map(|is_open| {
            let mut lengths = [(); 2]
                .map(|()| vec![0.0; self.pile.length() + self.band.start.unsigned_abs() + 1]);
            if is_open && start.open < PIECES.least_piled_chance {
                return lengths;
            }
            let starts = |position: usize| {
                if is_open { start.open * f64::from(position == 0) } else { start.closed[position] }
            };
            let table = self.forward(starts, |a, b| a + b);
            let open = (self.pile.length(), end.open, 1);
            for (position, factor, kind) in
                self.likely_ends().map(|(position, factor)| (position, factor, 0)).chain([open])
            {
                self.endings(&table, position)
                    .for_each(|(length, weight)| lengths[kind][length] += factor * weight);
            }
            lengths
        })
    }

    /// The likeliest strand that is closed at both ends, where each length has a `prior`.
    pub fn likeliest(&self, prior: impl Fn(usize) -> f64) -> Option<Path> {
        let (table, width) =
            (self.forward(|position| self.ends[0].closed[position], f64::max), self.band.len());
        let endings = self.likely_ends().flat_map(|(end, factor)| {
            self.endings(&table, end).map(move |(length, weight)| (end, length, factor * weight))
        });
        let weighed = endings.map(|(end, length, weight)| (end, length, weight * prior(length)));
        let (end, length, weight) = weighed.max_by(|a, b| a.2.total_cmp(&b.2))?;
        let (mut strand, mut column) = (Vec::with_capacity(length), self.pile.columns[end - 1] + 1);
        let mut index = self.index(end as isize - length as isize);
        while strand.len() < length {
            column -= 1;
            let ((stays, moves, step), before) =
                (self.moves(column, f64::max), &table[column * width..][..width]);
            let source = index.wrapping_add_signed(-step);
            let is_moved =
                before.get(source).is_some_and(|weight| moves * weight > stays * before[index]);
            index = if is_moved { source } else { index };
            strand.extend(
                (is_moved != self.is_base(column))
                    .then(|| last_largest(&self.columns[column][..4])),
            );
        }
        strand.reverse();
        Some(Path { strand, weight, span: self.positions[column]..end })
    }

    /// By position: the weight of each base, among the closed strands of `length`.
    pub fn posteriors(&self, length: usize) -> Vec<f64> {
        let (table, width) =
            (self.forward(|position| self.ends[0].closed[position], |a, b| a + b), self.band.len());
        let (mut rows, mut later) = (vec![f64::MIN_POSITIVE; 4 * length], vec![0.0; width]);
        for column in (0..self.columns.len()).rev() {
            let (position, is_base) = (self.positions[column], self.is_base(column));
            if let Some(cell) = later
                .get_mut(self.index(position as isize + 1 - length as isize))
                .filter(|_| is_base)
            {
                *cell += self.ends[1].closed[position + 1];
            }
            let ((stays, moves, step), after) = (self.moves(column, |a, b| a + b), later.clone());
            for (index, offset) in self.band.clone().enumerate() {
                let moved = after.get(index.wrapping_add_signed(step)).copied().unwrap_or(0.0);
                later[index] = stays * after[index] + moves * moved;
                let weight =
                    table[column * width + index] * if is_base { after[index] } else { moved };
                if let Some(row) = rows
                    .as_chunks_mut::<4>()
                    .0
                    .get_mut((position as isize - offset) as usize)
                    .filter(|_| weight > 0.0)
                {
                    row.iter_mut()
                        .zip(self.columns[column])
                        .for_each(|(sum, chance)| *sum += weight * chance);
                }
            }
        }
        rows
    }
}

//! What every single edit of a stretch would gain, from the one pass that scored it.
//!
//! An edit leaves the prefix before it and the suffix after it as they were. So its likelihood is a
//! join of a forward and a backward row, as in the polishers Quiver and Arrow. It is an estimate,
//! since the edit also changes its neighbours' contexts.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x4, f32x8};

use super::lanes::Lanes;
use super::stretch::{QUARTET, Quartet, StretchKernel};
use crate::model::channel::{Event, State};
use crate::seq::edits::{Change, Edit};

/// A number for each single edit at some positions.
#[derive(Default)]
pub(in crate::decode) struct EditTable {
    symbols: usize,
    /// By position: inserting each symbol, substituting each, and then deleting.
    values: Vec<f32>,
}

impl EditTable {
    /// Makes it `positions` × `symbols` zeros.
    pub fn reset(&mut self, positions: usize, symbols: usize) {
        self.symbols = symbols;
        self.values.clear();
        self.values.resize(positions * (2 * symbols + 1), 0.0);
    }

    #[inline]
    fn cells(&self, position: usize, event: Event) -> Range<usize> {
        let start = position * (2 * self.symbols + 1);
        match event {
            Event::Insert => start..start + self.symbols,
            Event::Delete => start + 2 * self.symbols..start + 2 * self.symbols + 1,
            Event::Copy | Event::Substitute => start + self.symbols..start + 2 * self.symbols,
        }
    }

    /// The values of the edits that are such an `event` at `position`, by symbol.
    #[inline]
    pub fn of(&self, position: usize, event: Event) -> &[f32] {
        &self.values[self.cells(position, event)]
    }

    #[inline]
    fn of_mut(&mut self, position: usize, event: Event) -> &mut [f32] {
        let cells = self.cells(position, event);
        &mut self.values[cells]
    }

    /// Makes those at `position` zero.
    pub fn clear(&mut self, position: usize) {
        let cells =
            self.cells(position, Event::Insert).start..self.cells(position, Event::Delete).end;
        self.values[cells].fill(0.0);
    }

    #[inline]
    fn cell(&self, edit: Edit) -> usize {
        let first = self.cells(edit.position as usize, edit.change.event()).start;
        match edit.change {
            Change::Insert(symbol) | Change::Substitute(symbol) => first + usize::from(symbol),
            Change::Delete => first,
        }
    }

    #[inline]
    pub fn get(&self, edit: Edit) -> f32 {
        self.values[self.cell(edit)]
    }

    #[inline]
    pub fn set(&mut self, edit: Edit, value: f32) {
        let cell = self.cell(edit);
        self.values[cell] = value;
    }

    /// The edits that are such an `event` at `position`, whose values are above `least`.
    #[inline]
    pub fn above(
        &self,
        least: f32,
        position: usize,
        event: Event,
    ) -> impl Iterator<Item = (Edit, f32)> {
        let edit =
            move |symbol| Edit { position: position as u32, change: Change::of(event, symbol) };
        let values = self.of(position, event).iter().zip(0..);
        values
            .filter(move |(value, _)| **value > least)
            .map(move |(&value, symbol)| (edit(symbol), value))
    }
}

impl StretchKernel<'_> {
    /// Adds to the first rows of `gains` the log likelihood ratio of each edit at `positions` of a stretch of `length`,
    /// for the reads of `quartet`, which has just been filled for it.
    pub fn add_gains(
        &self,
        quartet: &Quartet,
        length: usize,
        positions: Range<usize>,
        gains: &mut EditTable,
    ) {
        dispatch!(self.level, simd => self.join(simd, quartet, length, positions, gains));
    }

    #[inline(always)]
    fn join<S: Simd>(
        &self,
        simd: S,
        quartet: &Quartet,
        length: usize,
        positions: Range<usize>,
        gains: &mut EditTable,
    ) {
        let (symbols, zero) = (gains.symbols, f32x8::splat(simd, 0.0));
        let missed = self.bursts.isolated[Event::Delete as usize]
            * self.rate_factors[Event::Delete as usize];
        let misread = self.bursts.isolated[Event::Substitute as usize] / (symbols - 1) as f32;
        for (row, position) in positions.enumerate() {
            for block in (0..symbols).step_by(4) {
                // The low half goes on with the symbol at this position, and the high half after it.
                let (mut unedited, mut skipped, mut mismatched, mut matched) =
                    (zero, zero, zero, [zero; 4]);
                let band = quartet.band(position);
                let mut suffixes = suffixes(simd, quartet, length - position, band.start);
                for consumed in band {
                    let Some(cell) = quartet.cell(position, consumed) else { continue };
                    let carried = low(simd, &cell[0])
                        + low(simd, &cell[1])
                        + low(simd, &cell[2])
                        + low(simd, &cell[3]);
                    let prefix = carried + low(simd, &cell[State::Inserted as usize]);
                    unedited = carried.mul_add(suffixes, unedited);
                    skipped = prefix.mul_add(suffixes, skipped);
                    suffixes = self::suffixes(simd, quartet, length - position, consumed + 1);
                    let (column, shown) = (&quartet.columns[consumed], prefix * suffixes);
                    let errs = low(simd, &column.substitution)
                        .mul_add(misread, low(simd, &column.uncalled));
                    mismatched = shown.mul_add(errs, mismatched);
                    for (matched, symbol) in matched.iter_mut().zip(block..) {
                        *matched +=
                            shown.only(low(simd, &column.codes).simd_eq(symbol as i32 as f32));
                    }
                }
                // The least float makes a lane with no read gain nothing.
                let (kept, deleted) = (unedited + f32::MIN_POSITIVE).split();
                let (before, unmatched) =
                    (kept.combine(kept).rough_log(), skipped.mul_add(missed, mismatched));
                for (matched, symbol) in matched.into_iter().zip(block..symbols) {
                    let (inserted, substituted) =
                        ((matched + unmatched + f32::MIN_POSITIVE).rough_log() - before).split();
                    gains.of_mut(row, Event::Insert)[symbol] += inserted.reduce_sum();
                    gains.of_mut(row, Event::Substitute)[symbol] += substituted.reduce_sum();
                }
                if block == 0 {
                    gains.of_mut(row, Event::Delete)[0] +=
                        (deleted.rough_log() - kept.rough_log()).reduce_sum();
                }
            }
        }
    }
}

/// The low half of `values`, twice.
#[inline(always)]
fn low<S: Simd>(simd: S, values: &[f32; 2 * QUARTET]) -> f32x8<S> {
    f32x8::block_splat(f32x4::from_slice(simd, &values[..QUARTET]))
}

/// For each read: the probability of all but its first `consumed` symbols, given the last `rest`
/// symbols of the stretch, and given one fewer.
#[inline(always)]
fn suffixes<S: Simd>(simd: S, quartet: &Quartet, rest: usize, consumed: usize) -> f32x8<S> {
    let mut values = [0.0; 2 * QUARTET];
    for (read, size) in quartet.sizes.iter().enumerate() {
        let Some(left) = size.checked_sub(consumed) else { continue };
        for (half, rest) in [Some(rest), rest.checked_sub(1)].into_iter().enumerate() {
            if let Some(cell) = rest.and_then(|rest| quartet.cell(rest, left)) {
                values[half * QUARTET + read] =
                    cell.iter().map(|state| state[QUARTET + read]).sum();
            }
        }
    }
    f32x8::load_array(simd, values)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;
    use crate::decode::kernel::BothWays;
    use crate::decode::kernel::probe::levels;
    use crate::seq::edits::apply;

    #[test]
    fn one_pass_estimates_every_single_edit_at_every_simd_level() {
        let (model, strand) = (Model::new(0.02), codes("GATTACAGCT"));
        let cluster = reads(&["GATTACAGCT", "GATACAGCT", "GATTGCACGCT"]);
        let (mut laid_out, mut quartet, mut gains) =
            (BothWays::default(), Quartet::default(), EditTable::default());
        for (_, level) in levels() {
            let mut kernel = StretchKernel::new(model.channel.model(), [1.0; 4], None);
            kernel.level = level;
            kernel.lay_out([&strand], &mut laid_out);
            kernel.load(cluster.iter().map(|read| (&read.codes[..], &[][..])), &mut quartet);
            kernel.fill(&laid_out, 0..10, 4, &mut quartet);
            gains.reset(10, 4);
            kernel.add_gains(&quartet, 10, 0..10, &mut gains);
            let events = [Event::Insert, Event::Substitute, Event::Delete];
            for (edit, gain) in (2..8)
                .flat_map(|position| events.map(|event| gains.above(f32::MIN, position, event)))
                .flatten()
            {
                let exact = model.log_likelihood(&apply(&strand, [edit]), &cluster)
                    - model.log_likelihood(&strand, &cluster);
                assert_near(gain.into(), exact, 0.7);
            }
        }
    }
}

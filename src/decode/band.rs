//! One read's forward values after a strand prefix.

use super::profile::Profile;
use crate::channel::State;

pub(super) const LANES: usize = 16;
/// How far from its stated start a placed read may really begin.
pub(super) const JOIN_SLACK: usize = 4;

/// `B * LANES` cells, for consecutive counts of read symbols consumed.
pub(super) type Cells<const B: usize> = [[f32; LANES]; B];

/// The window of the forward vector that holds a read's probability mass.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Band<const B: usize> {
    /// By [`State`]. The inserted state is not carried between symbols: it holds the insertions
    /// before the last one, so it starts a read position earlier and has the last band's scale.
    pub states: [Cells<B>; 5],
    /// The carried states' sum, weighted by how well the rest of the read fits the strand's.
    pub outlook: Cells<B>,
    /// How many read symbols the first cell has consumed.
    pub first: i32,
    /// How far to move the window before the next step, to keep the mass in its middle.
    pub shift: i32,
    /// The mean number of read symbols consumed.
    pub consumed: f32,
    /// The factor that makes `outlook` sum to `following`.
    pub scale: f32,
    /// The probability that the read still follows the strand.
    pub following: f32,
    /// The probability that it has strayed, and is random from there on.
    pub strayed: f32,
    /// The factor by which the last step changed the read's mass.
    pub growth: f32,
}

impl<const B: usize> Band<B> {
    pub const WIDTH: usize = B * LANES;

    /// The band before any symbol, for a read that is unrelated with weight `unrelated`.
    pub fn start(read: &Profile, unrelated: f32) -> Self {
        let first = if Self::spans(read) { -1 } else { -(Self::WIDTH as i32) / 2 };
        let entries = if read.is_placed { 2 * JOIN_SLACK } else { 1 };
        let mut states = [[[0.0; LANES]; B]; 5];
        states[State::Calm as usize].as_flattened_mut()[-first as usize..][..entries]
            .fill(1.0 / entries as f32);
        Self {
            states,
            outlook: states[State::Calm as usize],
            first,
            shift: 0,
            consumed: (entries / 2) as f32,
            scale: 1.0,
            following: 1.0,
            strayed: unrelated,
            growth: 1.0,
        }
    }

    /// Whether one window holds the whole read, which makes the recursion exact.
    #[inline(always)]
    pub fn spans(read: &Profile) -> bool {
        read.length + 3 <= Self::WIDTH as i32
    }

    /// Whether the read has anything to say of the strand symbol at `position`.
    #[inline(always)]
    pub fn is_active(&self, read: &Profile, position: usize) -> bool {
        self.following > 0.0 && position >= read.joins_at
    }

    /// The value of `state` with `consumed` read symbols.
    #[inline]
    pub fn cell(&self, state: State, consumed: i32) -> f32 {
        let lane = consumed - self.first + i32::from(state == State::Inserted);
        self.states[state as usize].as_flattened().get(lane as usize).copied().unwrap_or(0.0)
    }
}

//! Forward-backward in the square root of the memory, for twice the forward work.

use crate::error::Result;

/// Up to this many bytes it is faster to keep every layer than to compute each twice.
const KEEP_ALL_BYTES: f64 = (128 << 20) as f64;

/// A plan for which layers of a forward pass to keep.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Checkpoints {
    steps: usize,
    stride: usize,
    /// The most memory that the layers take at once.
    pub bytes: f64,
}

impl Checkpoints {
    /// The plan for layers of these sizes in bytes, one more than there are steps.
    pub fn plan(sizes: &[f64], memory_limit: u64) -> Self {
        let steps = sizes.len().saturating_sub(1);
        let all: f64 = sizes.iter().sum();
        if all <= KEEP_ALL_BYTES.min(memory_limit as f64 / 2.0) {
            return Self { steps, stride: 1, bytes: all };
        }
        let stride = steps.isqrt().max(1);
        let longest_stretch =
            sizes.chunks(stride).map(|stretch| stretch.iter().sum()).fold(0.0, f64::max);
        Self { steps, stride, bytes: sizes.iter().step_by(stride).sum::<f64>() + longest_stretch }
    }

    /// Makes the layers with `forward(step, layer)`, then calls `backward(step, layer)` with the
    /// layer before each step, from the last step to the first.
    pub fn sweep<L>(
        self,
        first: L,
        forward: impl Fn(usize, &L) -> Result<L>,
        mut backward: impl FnMut(usize, &L) -> Result<()>,
    ) -> Result<()> {
        let mut kept = vec![first];
        for start in (0..self.steps)
            .step_by(self.stride)
            .take_while(|start| start + self.stride < self.steps)
        {
            let mut layer = forward(start, &kept[kept.len() - 1])?;
            for step in start + 1..start + self.stride {
                layer = forward(step, &layer)?;
            }
            kept.push(layer);
        }
        let mut stretch = Vec::with_capacity(self.stride);
        while let Some(checkpoint) = kept.pop().filter(|_| self.steps > 0) {
            let start = kept.len() * self.stride;
            stretch.push(checkpoint);
            for step in start..(start + self.stride).min(self.steps) - 1 {
                stretch.push(forward(step, &stretch[step - start])?);
            }
            while let Some(layer) = stretch.pop() {
                backward(start + stretch.len(), &layer)?;
            }
        }
        Ok(())
    }
}

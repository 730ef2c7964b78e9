//! How a run's work is cut up, so that it may as well be done on other machines.
//!
//! Data wait in spools of buckets. A [`Pass`] runs one `stage` as a task for each bucket. A task gets
//! that bucket of some spools, deals what it makes to any buckets of others, and sends the driver
//! only a small report. An [`Executor`] keeps the spools and runs the tasks, on `threads` or on workers.

mod stage;
mod threads;

use std::ops::Range;

pub(crate) use stage::{Stage, Task, Work};
#[cfg(feature = "io")]
pub(crate) use threads::in_order;
pub(crate) use threads::{Progress, Threads};

use super::store::spool::Spool;
use super::store::wire;
use crate::error::{Error, Result};

/// A spool that a pass reads.
pub(crate) enum Input<'a, S> {
    /// It is used up.
    Taken(S),
    Kept(&'a S),
}

impl<S> Input<'_, S> {
    pub fn spool(&self) -> &S {
        match self {
            Self::Taken(spool) => spool,
            Self::Kept(spool) => spool,
        }
    }
}

pub(crate) struct Pass<'a, 'b, S> {
    pub stage: &'a Stage,
    pub buckets: Range<usize>,
    /// Whether one task gets all the buckets.
    pub is_joint: bool,
    pub inputs: Vec<Input<'b, S>>,
    pub outputs: Vec<&'a mut S>,
}

pub(crate) trait Executor {
    type Spool;

    fn spool(&self) -> Self::Spool;

    /// Runs the tasks of `pass`. Their parcels are delivered in order, and so are their reports to `hear`.
    fn execute(
        &mut self,
        pass: Pass<Self::Spool>,
        hear: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()>;

    /// Brings `spool` to the driver.
    fn fetch(&mut self, spool: Self::Spool) -> Result<Spool>;

    fn spools<const N: usize>(&self) -> [Self::Spool; N] {
        std::array::from_fn(|_| self.spool())
    }

    /// Does `work` on each of some `buckets`.
    fn each<'b, W: Work>(
        &mut self,
        work: W,
        buckets: Range<usize>,
        inputs: impl Into<Vec<Input<'b, Self::Spool>>>,
        outputs: impl IntoIterator<Item = &'b mut Self::Spool>,
        mut hear: impl FnMut(W::Report),
    ) -> Result<()>
    where
        Self::Spool: 'b,
    {
        let (stage, inputs) = (&work.into(), inputs.into());
        let outputs = outputs.into_iter().map(|spool| &mut *spool).collect();
        let pass = Pass { stage, buckets, is_joint: false, inputs, outputs };
        self.execute(pass, &mut |report| wire::decode(report).map(&mut hear))
    }

    /// Does `work` once, on all of some `buckets`.
    fn once<W: Work>(
        &mut self,
        work: W,
        buckets: Range<usize>,
        inputs: &[&Self::Spool],
    ) -> Result<W::Report> {
        let (stage, mut heard) = (&work.into(), None);
        let inputs = inputs.iter().map(|&spool| Input::Kept(spool)).collect();
        let pass = Pass { stage, buckets, is_joint: true, inputs, outputs: Vec::new() };
        self.execute(pass, &mut |report| wire::decode(report).map(|report| heard = Some(report)))?;
        heard.ok_or(Error::Interrupted)
    }
}

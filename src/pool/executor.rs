//! Where tasks run. A task is bytes in and bytes out, so it may as well run on another machine.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::finish::Finisher;
use super::gather::{Assigner, Founder};
use super::index::Sequences;
use super::link::Linker;
use super::prepare::Preparer;
use super::resolve::Resolver;
use super::wire;
use crate::error::Result;
use crate::interrupt::Interrupt;

/// What all the tasks of one pass know.
#[derive(Serialize, Deserialize)]
pub(crate) enum Stage {
    Prepare(Box<Preparer>),
    Assign(Assigner),
    Found(Founder),
    Resolve(Resolver),
    Link(Linker),
    Finish(Box<Finisher>),
}

impl Stage {
    /// The sequences that it indexes.
    pub(super) fn into_targets(self) -> Sequences {
        match self {
            Self::Assign(Assigner { index, .. }) | Self::Link(Linker { index }) => {
                index.into_targets()
            }
            _ => Sequences::default(),
        }
    }

    pub fn run(&self, input: &[u8]) -> Result<Vec<u8>> {
        Ok(match self {
            Self::Prepare(stage) => wire::encode(&stage.run(input)?),
            Self::Assign(stage) => wire::encode(&stage.run(input)?),
            Self::Found(stage) => wire::encode(&stage.run(input)?),
            Self::Resolve(stage) => wire::encode(&stage.run(input)?),
            Self::Link(stage) => wire::encode(&stage.run(wire::decode(input)?)?),
            Self::Finish(stage) => wire::encode(&stage.run(input)?),
        })
    }
}

/// A task's input, or the failure to get it.
pub(crate) type Task = Result<Vec<u8>>;

/// Hears of an activity, how many of its steps are done, and how many there are.
pub(crate) type Watcher = Box<dyn Fn(&'static str, usize, usize) -> Result<()>>;

pub(crate) trait Executor {
    /// Runs `tasks`, and gives `receive` their outputs in order.
    fn run(
        &mut self,
        stage: &Stage,
        tasks: &mut dyn Iterator<Item = Task>,
        receive: &mut dyn FnMut(Vec<u8>) -> Result<()>,
    ) -> Result<()>;

    fn watcher(&self) -> Watcher {
        Box::new(|_, _, _| Ok(()))
    }
}

/// The current rayon pool.
pub(crate) struct Threads;

impl Executor for Threads {
    fn run(
        &mut self,
        stage: &Stage,
        tasks: &mut dyn Iterator<Item = Task>,
        receive: &mut dyn FnMut(Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        /// Tasks for each thread at a time: enough that the slowest is lost among them.
        const BATCH: usize = 6;
        let interrupt = Interrupt::current();
        loop {
            let batch: Vec<_> =
                tasks.take(BATCH * rayon::current_num_threads()).collect::<Result<_>>()?;
            if batch.is_empty() {
                return Ok(());
            }
            let run = |input: Vec<u8>| {
                interrupt.check().and_then(|()| interrupt.govern(|| stage.run(&input)))
            };
            let outputs: Vec<_> = batch.into_par_iter().with_max_len(1).map(run).collect();
            outputs.into_iter().try_for_each(|output| receive(output?))?;
        }
    }
}

//! Where tasks run. A task is bytes in and bytes out, so it may as well run on another machine.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, TryRecvError, channel};

use rayon::Yield;
use serde::{Deserialize, Serialize};

use super::finish::Finisher;
use super::gather::index::Sequences;
use super::gather::{Assigner, Founder};
use super::parameters::POOL;
use super::prepare::Preparer;
use super::resolve::{Linker, Resolver};
use super::store::wire;
use crate::error::{Error, Result};
use crate::interrupt::Interrupt;

/// What all the tasks of one pass know.
#[derive(Serialize, Deserialize)]
pub(crate) enum Stage {
    Prepare(Box<Preparer>),
    Assign(Assigner),
    Found(Founder),
    Resolve(Box<Resolver>),
    Link(Box<Linker>),
    Finish(Box<Finisher>),
}

impl Stage {
    /// The sequences that it indexes.
    pub(super) fn into_targets(self) -> Sequences {
        match self {
            Self::Assign(Assigner { index, .. }) => index.into_targets(),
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

    fn watcher(&self) -> Watcher;
}

/// Starts `tasks`, and finishes them in order. `start` also says how many may be in flight.
pub(crate) fn keep_in_flight<Pending>(
    tasks: &mut dyn Iterator<Item = Task>,
    mut start: impl FnMut(Vec<u8>) -> Result<(Pending, usize)>,
    mut finish: impl FnMut(Pending) -> Result<()>,
) -> Result<()> {
    let mut in_flight = VecDeque::new();
    for task in tasks {
        let (pending, capacity) = start(task?)?;
        in_flight.push_back(pending);
        while in_flight.len() >= capacity
            && let Some(pending) = in_flight.pop_front()
        {
            finish(pending)?;
        }
    }
    in_flight.into_iter().try_for_each(finish)
}

/// The current rayon pool, and whoever hears of its progress.
#[derive(Default)]
pub(crate) struct Threads(pub(super) Option<Progress>);

pub(super) type Progress = std::sync::Arc<dyn Fn(&str, usize, usize) + Send + Sync>;

impl Executor for Threads {
    fn watcher(&self) -> Watcher {
        let progress = self.0.clone();
        Box::new(move |activity, done, total| {
            progress.iter().for_each(|progress| progress(activity, done, total));
            Ok(())
        })
    }

    fn run(
        &mut self,
        stage: &Stage,
        tasks: &mut dyn Iterator<Item = Task>,
        receive: &mut dyn FnMut(Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let interrupt = &Interrupt::current();
        rayon::in_place_scope_fifo(|scope| {
            let start = |input: Vec<u8>| {
                let (sender, output) = channel();
                scope.spawn_fifo(move |_| {
                    let run = || interrupt.govern(|| stage.run(&input));
                    drop(sender.send(interrupt.check().and_then(|()| run())));
                });
                Ok((output, POOL.ahead * rayon::current_num_threads()))
            };
            keep_in_flight(tasks, start, |output| receive(work_until(&output)?))
        })
    }
}

/// Runs the pool's tasks until `output` has come, or another thread has the last of them.
fn work_until(output: &Receiver<Result<Vec<u8>>>) -> Result<Vec<u8>> {
    loop {
        match output.try_recv() {
            Ok(output) => return output,
            Err(TryRecvError::Empty) if rayon::yield_now() == Some(Yield::Executed) => {}
            // Only a panic loses an output, and the scope raises that.
            Err(_) => return output.recv().unwrap_or(Err(Error::Interrupted)),
        }
    }
}

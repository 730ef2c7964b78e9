//! Passes on the threads of this process.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, TryRecvError, channel};

use rayon::Yield;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::stage::{Outcome, Stage, Task};
use super::{Executor, Input, Pass};
use crate::error::{Error, Result};
use crate::exec::interrupt::Interrupt;
use crate::pool::parameters::POOL;
use crate::pool::store::journal::Journal;
use crate::pool::store::spool::{Budget, Spool};
use crate::pool::store::wire;

/// Hears of an activity, how many of its steps are done, and how many there are.
pub(crate) type Progress = Arc<dyn Fn(&'static str, usize, usize) -> Result<()> + Send + Sync>;

/// The current rayon pool.
pub(crate) struct Threads {
    pub budget: Budget,
    pub progress: Option<Progress>,
    pub journal: Option<Journal>,
}

impl Executor for Threads {
    type Spool = Spool;

    fn spool(&self) -> Spool {
        Spool::new(&self.budget)
    }

    fn execute(
        &mut self,
        Pass { stage, buckets, is_joint, mut inputs, mut outputs }: Pass<Spool>,
        hear: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let tell = |done| {
            self.progress
                .iter()
                .try_for_each(|progress| progress(stage.activity(), done, buckets.len()))
        };
        let journal = self
            .journal
            .as_mut()
            .filter(|_| matches!(stage, Stage::DecodeGroups(_) | Stage::MendContigs(_)));
        let journal = journal.map(|journal| (RefCell::new(journal), xxh3_64(&wire::encode(stage))));
        let step = if is_joint { buckets.len().max(1) } else { 1 };
        let tasks = buckets.clone().step_by(step).map(|bucket| {
            let task = Task { bucket, inputs: read(&mut inputs, bucket..bucket + step)? };
            let Some((journal, seed)) = &journal else { return Ok((task, 0, None)) };
            let key = task.inputs.iter().fold(*seed, |seed, input| xxh3_64_with_seed(input, seed));
            Ok((task, key, journal.borrow_mut().replay(key)?))
        });
        let (count, mut done) = (outputs.len(), 0);
        let work = |(task, key, replayed): (Task, u64, Option<Vec<u8>>)| match replayed {
            Some(outcome) => Ok((wire::decode(&outcome)?, None)),
            None => Ok((stage.run(&task, count)?, Some(key))),
        };
        tell(0)?;
        in_order(tasks, work, |(outcome, key): (Outcome, Option<u64>)| {
            if let Some(((journal, _), key)) = journal.as_ref().zip(key) {
                journal.borrow_mut().record(key, &wire::encode(&outcome))?;
            }
            let mut deliveries = outputs.iter_mut().zip(&outcome.outputs);
            deliveries.try_for_each(|(spool, parcels)| spool.deliver(parcels))?;
            done += step;
            tell(done).and_then(|()| hear(&outcome.report))
        })?;
        drop(inputs);
        outputs.into_iter().try_for_each(Spool::rest)
    }

    fn fetch(&mut self, spool: Spool) -> Result<Spool> {
        Ok(spool)
    }
}

fn read(inputs: &mut [Input<Spool>], buckets: std::ops::Range<usize>) -> Result<Vec<Vec<u8>>> {
    let mut read = Vec::new();
    for bucket in buckets {
        for input in &mut *inputs {
            read.push(input.spool().peek(bucket)?);
            if let Input::Taken(spool) = input {
                spool.clear(bucket);
            }
        }
    }
    Ok(read)
}

/// Does `work` on a few of the `tasks` at a time, and gives `receive` the results in order.
pub(crate) fn in_order<T: Send, R: Send>(
    tasks: impl Iterator<Item = Result<T>>,
    work: impl Fn(T) -> Result<R> + Sync,
    mut receive: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    let (interrupt, work) = (&Interrupt::current(), &work);
    rayon::in_place_scope_fifo(|scope| {
        let mut in_flight = VecDeque::new();
        for task in tasks {
            let (task, (sender, result)) = (task?, channel());
            scope.spawn_fifo(move |_| {
                let run = || interrupt.govern(|| work(task));
                drop(sender.send(interrupt.check().and_then(|()| run())));
            });
            in_flight.push_back(result);
            if in_flight.len() > POOL.ahead * (rayon::current_num_threads() - 1)
                && let Some(result) = in_flight.pop_front()
            {
                receive(work_until(&result)?)?;
            }
        }
        in_flight.iter().try_for_each(|result| receive(work_until(result)?))
    })
}

/// Runs the pool's tasks until `result` has come, or another thread has the last of them.
fn work_until<R>(result: &Receiver<Result<R>>) -> Result<R> {
    loop {
        match result.try_recv() {
            Ok(result) => return result,
            Err(TryRecvError::Empty) if rayon::yield_now() == Some(Yield::Executed) => {}
            // Only a panic loses a result, and the scope raises that.
            Err(_) => return result.recv().unwrap_or(Err(Error::Interrupted)),
        }
    }
}

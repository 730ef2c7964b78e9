//! A pool's passes on workers that Python knows, and its progress on a display that Python draws.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use super::cut::paste;
use super::io::locked;
use super::runtime::Caller;
use crate::error::Result;
use crate::pool::flow::{Executor, Pass};
use crate::pool::store::spool::{Budget, Spool};
use crate::pool::store::wire;

/// A display is told no more often, since each time two threads wait for each other.
const REDRAW: Duration = Duration::from_millis(50);

/// Python's function of an activity, its steps done and, if that is known, their number.
pub(super) struct Display {
    caller: Caller,
    show: Arc<Py<PyAny>>,
    shown_at: Mutex<Option<Instant>>,
}

impl Display {
    pub fn new(caller: Caller, show: Arc<Py<PyAny>>) -> Self {
        Self { caller, show, shown_at: Mutex::new(None) }
    }

    pub fn tell(&self, activity: &'static str, done: usize, total: Option<usize>) -> Result<()> {
        let (show, mut shown_at) = (self.show.clone(), locked(&self.shown_at));
        if shown_at.is_some_and(|at| at.elapsed() < REDRAW) {
            return Ok(());
        }
        *shown_at = Some(Instant::now());
        self.caller.call(move |py| show.call1(py, (activity, done, total)).map(drop))
    }
}

/// A spool on the workers: Python's record of each shipment to it, in order.
pub(super) type Shipments = Vec<Arc<Py<PyAny>>>;

/// An executor that holds no data, but only tells `workers` what to do.
pub(super) struct Remote {
    pub caller: Caller,
    /// With the methods `run` and `fetch` of `tracerecon.stream._shuffle.Shuffle`.
    pub workers: Arc<Py<PyAny>>,
    /// For what is fetched.
    pub budget: Budget,
}

fn listed(py: Python, shipments: &Shipments) -> Vec<Py<PyAny>> {
    shipments.iter().map(|shipment| shipment.clone_ref(py)).collect()
}

impl Executor for Remote {
    type Spool = Shipments;

    fn spool(&self) -> Shipments {
        Vec::new()
    }

    fn execute(
        &mut self,
        Pass { stage, buckets, is_joint, inputs, mut outputs }: Pass<Shipments>,
        hear: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let (workers, activity) = (self.workers.clone(), stage.activity());
        let work = wire::encode(&(stage, is_joint, outputs.len()));
        let spools = Vec::from_iter(inputs.into_iter().map(|input| input.spool().clone()));
        let lots = self.caller.call(move |py| {
            let spools = Vec::from_iter(spools.iter().map(|spool| listed(py, spool)));
            let span = (buckets.start, buckets.end);
            let arguments = (activity, PyBytes::new(py, &work), span, is_joint, spools);
            let lots = workers.call_method1(py, "run", arguments)?;
            lots.extract::<Vec<(Vec<Py<PyAny>>, Vec<PyBackedBytes>)>>(py)
        })?;
        for (shipments, reports) in lots {
            outputs.iter_mut().zip(shipments).for_each(|(spool, own)| spool.push(Arc::new(own)));
            reports.iter().try_for_each(|report| hear(report))?;
        }
        Ok(())
    }

    fn fetch(&mut self, shipments: Shipments) -> Result<Spool> {
        let (workers, mut spool) = (self.workers.clone(), Spool::new(&self.budget));
        self.caller.call(move |py| {
            for cut in
                workers.bind(py).call_method1("fetch", (listed(py, &shipments),))?.try_iter()?
            {
                paste(cut?.extract()?, &mut spool)?;
            }
            Ok(spool)
        })
    }
}

//! A pool's passes on workers that Python knows.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use super::runtime::call_python;
use crate::error::Result;
use crate::exec::job::Caller;
use crate::pool::flow::{Executor, Pass};
use crate::pool::store::spool::{Budget, Spool};
use crate::run::worker::{paste, work_of};

/// A spool on the workers: Python's record of each shipment to it, in order.
pub(super) type Shipments = Vec<Arc<Py<PyAny>>>;

/// An executor that holds no data, but only tells `workers` what to do.
pub(super) struct Remote {
    pub caller: Caller,
    /// An object with the methods `run` and `fetch` of `tracerecon.dask._shuffle.Shuffle`.
    pub workers: Arc<Py<PyAny>>,
    /// The memory for what is fetched.
    pub budget: Budget,
}

fn listed(py: Python, shipments: &Shipments) -> Vec<Py<PyAny>> {
    shipments.iter().map(|shipment| shipment.clone_ref(py)).collect()
}

impl Remote {
    fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(Python) -> PyResult<T> + Send + 'static,
    ) -> Result<T> {
        self.caller.call(|| call_python(call))
    }
}

impl Executor for Remote {
    type Spool = Shipments;

    fn spool(&self) -> Shipments {
        Vec::new()
    }

    fn execute(
        &mut self,
        pass: Pass<Shipments>,
        hear: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let (workers, activity, work) =
            (self.workers.clone(), pass.stage.activity(), work_of(&pass));
        let Pass { buckets, is_joint, inputs, mut outputs, .. } = pass;
        let spools = Vec::from_iter(inputs.into_iter().map(|input| input.spool().clone()));
        let lots = self.call(move |py| {
            let spools = Vec::from_iter(spools.iter().map(|spool| listed(py, spool)));
            let span = (buckets.start, buckets.end);
            let arguments = (activity, PyBytes::new(py, &work), span, is_joint, spools);
            let lots = workers.call_method1(py, "run", arguments)?;
            lots.extract::<Vec<(Vec<Py<PyAny>>, Vec<PyBackedBytes>)>>(py)
        })?;
        for (shipments, reports) in lots {
            outputs
                .iter_mut()
                .zip(shipments)
                .for_each(|(spool, shipment)| spool.push(Arc::new(shipment)));
            reports.iter().try_for_each(|report| hear(report))?;
        }
        Ok(())
    }

    fn fetch(&mut self, shipments: Shipments) -> Result<Spool> {
        let (workers, mut spool) = (self.workers.clone(), Spool::new(&self.budget));
        self.call(move |py| {
            for cut in
                workers.bind(py).call_method1("fetch", (listed(py, &shipments),))?.try_iter()?
            {
                paste(cut?.extract()?, &mut spool)?;
            }
            Ok(spool)
        })
    }
}

//! Every kind of task, and what one gets and gives.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;
use crate::pool::{compass, finish, gather, intake, learn, prepare, ranking, resolve, search};

/// What all the tasks of one pass know and do.
pub(crate) trait Work: Into<Stage> {
    /// Its name in a display of progress.
    const ACTIVITY: &'static str;
    type Report: Serialize + DeserializeOwned;

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<Self::Report>;
}

pub(crate) struct Task {
    pub bucket: usize,
    /// Its bucket of each spool. A joint task has those of its next buckets after them.
    pub inputs: Vec<Vec<u8>>,
}

/// What a task has made.
#[derive(Serialize, Deserialize)]
pub(crate) struct Outcome {
    #[serde(with = "serde_bytes")]
    pub report: Vec<u8>,
    pub outputs: Vec<Parcels>,
}

macro_rules! stages {
    ($($name:ident: $work:ty,)+) => {
        /// Any [`Work`], as it is sent to a worker.
        #[derive(Serialize, Deserialize)]
        pub(crate) enum Stage {
            $($name(Box<$work>),)+
        }

        $(impl From<$work> for Stage {
            fn from(work: $work) -> Self {
                Self::$name(Box::new(work))
            }
        })+

        impl Stage {
            pub fn activity(&self) -> &'static str {
                match self {
                    $(Self::$name(_) => <$work>::ACTIVITY,)+
                }
            }

            fn report(&self, task: &Task, outputs: &mut [Parcels]) -> Result<Vec<u8>> {
                match self {
                    $(Self::$name(work) => Ok(wire::encode(&work.run(task, outputs)?)),)+
                }
            }
        }
    };
}

stages! {
    Separate: intake::mates::Separator,
    Reunite: intake::mates::Reuniter,
    DealKeys: intake::repeats::DealKeys,
    FindRepeats: intake::repeats::FindRepeats,
    DropRepeats: intake::repeats::DropRepeats,
    Sample: intake::survey::Sampler,
    Thin: intake::survey::Thinner,
    Survey: intake::survey::Surveyor,
    Prepare: prepare::Preparer,
    Pilot: gather::Pilot,
    Seed: gather::Seeder,
    Vote: search::Voter,
    Ask: search::Asker,
    Answer: search::Answerer,
    Range: gather::Ranger,
    Gather: gather::Gatherer,
    Climb: search::Climber,
    Study: resolve::Student,
    Split: resolve::Resolver,
    Register: resolve::Registrar,
    Link: resolve::Linker,
    Muster: resolve::Musterer,
    Count: resolve::Enumerator,
    Judge: resolve::Judge,
    FindCompass: compass::CompassFinder,
    Learn: learn::Learner,
    FindCode: learn::CodeFinder,
    Finish: finish::Finisher,
    Merge: ranking::Merger,
}

impl Stage {
    /// Does one `task`, which deals to so many `outputs`.
    pub fn run(&self, task: &Task, outputs: usize) -> Result<Outcome> {
        let mut outputs = Vec::from_iter((0..outputs).map(|_| Parcels::default()));
        let report = self.report(task, &mut outputs)?;
        Ok(Outcome { report, outputs: outputs.into_iter().map(Parcels::sorted).collect() })
    }
}

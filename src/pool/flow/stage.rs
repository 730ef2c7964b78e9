//! Every kind of task, and what one gets and gives.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;
use crate::pool::{
    compass, finish, gather, intake, learn, pieces, placing, prepare, ranking, resolve, search,
};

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
    SeparateMates: intake::mates::SeparateMates,
    JoinMates: intake::mates::JoinMates,
    DealKeys: intake::repeats::DealKeys,
    FindRepeats: intake::repeats::FindRepeats,
    DropRepeats: intake::repeats::DropRepeats,
    PlaceReads: placing::PlaceReads,
    SampleReads: intake::survey::SampleReads,
    CountDuplicates: intake::survey::CountDuplicates,
    LearnLayout: intake::survey::LearnLayout,
    CutReads: prepare::CutReads,
    RunPilot: gather::RunPilot,
    SeedReads: gather::SeedReads,
    CountVotes: search::CountVotes,
    RequestCandidates: search::RequestCandidates,
    SendCandidates: search::SendCandidates,
    MeasureDistance: gather::MeasureDistance,
    ChooseParents: gather::ChooseParents,
    ClimbToRoots: search::ClimbToRoots,
    SeekLetters: resolve::SeekLetters,
    DraftGroups: resolve::DraftGroups,
    FitMoleculeModel: resolve::FitMoleculeModel,
    SplitGroups: resolve::SplitGroups,
    RegisterAddresses: resolve::RegisterAddresses,
    LinkParts: resolve::LinkParts,
    GroupNearDuplicates: resolve::GroupNearDuplicates,
    TakeCensus: resolve::TakeCensus,
    JudgeParts: resolve::JudgeParts,
    LearnCompass: compass::LearnCompass,
    TrainDecoder: learn::TrainDecoder,
    FindCode: learn::FindCode,
    DecodeGroups: finish::DecodeGroups,
    JoinPieces: pieces::JoinPieces,
    ChooseOverlaps: pieces::ChooseOverlaps,
    LearnPieces: pieces::LearnPieces,
    MendContigs: pieces::MendContigs,
    MergeStrands: ranking::MergeStrands,
}

impl Stage {
    /// Does one `task`. `outputs` is the number of spools that it deals to.
    pub fn run(&self, task: &Task, outputs: usize) -> Result<Outcome> {
        let mut outputs = Vec::from_iter((0..outputs).map(|_| Parcels::default()));
        let report = self.report(task, &mut outputs)?;
        Ok(Outcome { report, outputs: outputs.into_iter().map(Parcels::sorted).collect() })
    }
}

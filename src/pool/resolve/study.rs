//! What a sample of the groups shows of a pool's molecules and its index.

use serde::{Deserialize, Serialize};

use super::groups::Grouping;
use crate::decode::even_sample;
use crate::error::Result;
use crate::layout::Library;
use crate::model::molecule::{IndexField, Molecules, SAMPLED_GROUPS, SAMPLED_READS};
use crate::pool::flow::{Task, Work};
use crate::pool::gather::Crowd;
use crate::pool::store::parcels::Parcels;
use crate::pool::subpool_stats::SubpoolStats;
use crate::pool::unique::UniqueRead;
use crate::seq::trace::Read;

/// Learns how the reads of the first groups share their errors, which are thought to have this `noise`.
#[derive(Serialize, Deserialize)]
pub(crate) struct FitMoleculeModel {
    pub(super) grouping: Grouping,
    pub(super) stats: SubpoolStats,
    pub(super) library: Library,
    pub(super) noise: f64,
    pub(super) crowds: Vec<Crowd>,
    pub(super) index: IndexField,
}

impl Work for FitMoleculeModel {
    const ACTIVITY: &str = "Learning";
    type Report = Molecules;

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<Molecules> {
        let mut sample = Vec::new();
        for bucket in &task.inputs {
            for uniques in self.grouping.reads(bucket)? {
                let reads = self.stats.compared(&mut UniqueRead::collapse(uniques), &self.library);
                sample.extend(
                    Some(even_sample(reads, SAMPLED_READS)).filter(|reads| reads.len() > 1),
                );
            }
            if sample.len() >= SAMPLED_GROUPS {
                break;
            }
        }
        sample.truncate(2 * SAMPLED_GROUPS);
        let reads =
            |crowd: &Crowd| Vec::from_iter(crowd.iter().map(|read| Read::new(read.draft.clone())));
        let crowds = Vec::from_iter(self.crowds.iter().map(reads));
        Molecules::learned(
            &sample,
            (&crowds, Some(&self.index)),
            self.stats.length,
            self.noise,
            self.stats.flips,
        )
    }
}

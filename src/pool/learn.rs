//! What a file's decoder learns from its first groups: the channel and the source, and then a code.

use serde::{Deserialize, Serialize};

use super::finish::Finisher;
use super::flow::{Task, Work};
use super::parameters::POOL;
use super::resolve::groups;
use super::store::parcels::Parcels;
use super::store::wire;
use super::unique::UniqueRead;
use crate::decode::{Decoder, even_sample};
use crate::error::Result;
use crate::layout::Insert;

/// Teaches the decoder of a `finisher`.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Learner {
    pub(super) finisher: Finisher,
    pub(super) keeps_channel: bool,
    /// How many the file has.
    pub(super) groups: u64,
}

impl Work for Learner {
    const ACTIVITY: &str = "Learning";
    type Report = Decoder;

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<Decoder> {
        let sample = self.sample(task.inputs.iter())?;
        self.finisher.decoder.clone().learn_inserts(
            sample,
            self.groups as usize,
            self.keeps_channel,
        )
    }
}

impl Learner {
    /// The groups of some `buckets` to learn from. Deep ones teach most.
    fn sample<'a>(&self, buckets: impl Iterator<Item = &'a Vec<u8>>) -> Result<Vec<Vec<Insert>>> {
        let Finisher { decoder, lengths, orientation, .. } = &self.finisher;
        let wanted = decoder.effort().sample_size();
        // By depth: one read, two, and more.
        let mut tiers = Vec::from_iter((0..POOL.deep).map(|_| Vec::<Vec<Insert>>::new()));
        for bucket in buckets {
            for (link, part) in groups(bucket, orientation, None)? {
                let depth = part.depth();
                let tier = &mut tiers[depth.min(POOL.deep) as usize - 1];
                if tier.len() < wanted
                    && !link.is_chimera
                    && !part.is_partial()
                    && lengths.is_near(part.draft.len(), depth)
                {
                    let uniques = UniqueRead::collapse(
                        part.telling(None, lengths).0.into_iter().cloned().collect(),
                    );
                    tier.push(even_sample(
                        uniques.iter().flat_map(UniqueRead::inserts).collect(),
                        64,
                    ));
                }
            }
            if tiers[POOL.deep as usize - 1].len() == wanted {
                break;
            }
        }
        let mut sample = Vec::new();
        for tier in tiers.into_iter().rev() {
            sample.extend(tier.into_iter().take(if sample.len() < wanted / 4 {
                wanted - sample.len()
            } else {
                0
            }));
        }
        Ok(sample)
    }
}

/// Looks for a code in the sightings so far, and tries it on the groups that the `learner` took.
#[derive(Serialize, Deserialize)]
pub(crate) struct CodeFinder {
    pub(super) learner: Learner,
    pub(super) has_other_files: bool,
}

impl Work for CodeFinder {
    const ACTIVITY: &str = "Seeking a code";
    /// The decoder with its code, if there is one.
    type Report = Option<Decoder>;

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<Option<Decoder>> {
        let Learner { finisher, keeps_channel, .. } = &self.learner;
        let sightings = wire::decode_all(&task.inputs[1])?;
        let Some(coded) = finisher.decoder.with_codes_of(&sightings, self.has_other_files)? else {
            return Ok(None);
        };
        let sample = self.learner.sample(task.inputs.iter().step_by(2))?;
        coded.tried_on(&sample, &sightings, *keeps_channel).map(Some)
    }
}

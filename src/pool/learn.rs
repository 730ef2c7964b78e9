//! What a file's decoder learns from its first groups: the channel and the source, and then a code.

use serde::{Deserialize, Serialize};

use super::finish::DecodeGroups;
use super::flow::{Task, Work};
use super::parameters::POOL;
use super::resolve::groups;
use super::store::parcels::Parcels;
use super::store::wire;
use super::unique::UniqueRead;
use crate::decode::{Decoder, even_sample};
use crate::error::Result;
use crate::layout::Insert;

/// Teaches the decoder of a `decode_groups`.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct TrainDecoder {
    pub(super) decode_groups: DecodeGroups,
    pub(super) keeps_channel: bool,
    /// How many the file has.
    pub(super) groups: u64,
}

impl Work for TrainDecoder {
    const ACTIVITY: &str = "Learning";
    type Report = Decoder;

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<Decoder> {
        let sample = self.sample(task.inputs.iter())?;
        self.decode_groups.decoder.clone().learn_inserts(
            sample,
            self.groups as usize,
            self.keeps_channel,
        )
    }
}

impl TrainDecoder {
    /// The groups of some `buckets` to learn from. Deep ones teach most.
    fn sample<'a>(&self, buckets: impl Iterator<Item = &'a Vec<u8>>) -> Result<Vec<Vec<Insert>>> {
        let DecodeGroups { decoder, lengths, orientation, .. } = &self.decode_groups;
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

/// Looks for a code in the observations so far, and tries it on the groups that the `train_decoder` took.
#[derive(Serialize, Deserialize)]
pub(crate) struct FindCode {
    pub(super) train_decoder: TrainDecoder,
    pub(super) has_other_files: bool,
    /// Whether it is tried again on more strands, if it finds nothing.
    pub(super) has_more: bool,
}

impl Work for FindCode {
    const ACTIVITY: &str = "Seeking a code";
    /// The decoder with its code, if there is one.
    type Report = Option<Decoder>;

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<Option<Decoder>> {
        let TrainDecoder { decode_groups, keeps_channel, .. } = &self.train_decoder;
        let observations = wire::decode_all(&task.inputs[1])?;
        let coded = decode_groups.decoder.with_codes_of(&observations, self.has_other_files)?;
        let Some(coded) = coded.filter(|coded| !(self.has_more && coded.has_thin_part())) else {
            return Ok(None);
        };
        let sample = self.train_decoder.sample(task.inputs.iter().step_by(2))?;
        coded.tried_on(&sample, &observations, *keeps_channel).map(Some)
    }
}

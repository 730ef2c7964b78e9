//! The reads of each group of a bucket, once they have reached its root.

use serde::{Deserialize, Serialize};

use super::{Link, Part};
use crate::decode::Decoder;
use crate::error::Result;
use crate::model::molecule::nearest;
use crate::pool::orientation::Orientation;
use crate::pool::search::{Hop, Rank};
use crate::pool::store::wire;
use crate::pool::unique::UniqueRead;
use crate::seq::edits::Aligner;

/// What has made the groups of a spool.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Grouping {
    Gathered,
    Linked,
}

impl Grouping {
    /// The reads of each group of a `bucket`, all running one way.
    pub fn reads(self, bucket: &[u8]) -> Result<Vec<Vec<UniqueRead>>> {
        let unique = |hop: &Hop| {
            let mut unique: UniqueRead = wire::decode(hop.cargo)?;
            if hop.is_flipped {
                unique.flip();
            }
            Ok(unique)
        };
        match self {
            Self::Gathered => {
                Hop::by_root(bucket)?.iter().map(|hops| hops.iter().map(unique).collect()).collect()
            }
            Self::Linked => {
                let groups = groups(bucket, &Orientation::Fixed, None)?;
                Ok(groups.into_iter().map(|(_, part)| part.uniques).collect())
            }
        }
    }
}

/// The groups of a bucket, each as its leading part with the reads of all that are linked to it. A part
/// leads a group of its own after all, if the code of a `decoder` shows it to be another strand.
pub(crate) fn groups(
    bucket: &[u8],
    orientation: &Orientation,
    decoder: Option<&Decoder>,
) -> Result<Vec<(Link, Part)>> {
    let joined = |hops: Vec<Hop>| {
        let part = |hop: &Hop| {
            let (rank, link, mut part): (Rank, Link, Part) = wire::decode(hop.cargo)?;
            if hop.is_flipped {
                part.flip();
            }
            Ok((rank, link, part))
        };
        let mut group = hops.iter().map(part).collect::<Result<Vec<_>>>()?;
        group.sort_by_key(|&(rank, ..)| rank);
        let (mut leaders, mut aligner) = (Vec::<(Link, Part)>::new(), Aligner::default());
        let root = group[0].1;
        for (_, link, part) in group {
            let link = Link { credence: link.credence, ..root };
            let drafts = leaders.iter().map(|(_, leader)| &leader.draft[..]);
            let nearest = if leaders.len() > 1 {
                nearest(&part.draft, drafts, &mut aligner)
            } else {
                Some(0)
            };
            let is_copy = |(_, leader): &&mut (Link, Part)| {
                let factor = decoder
                    .map_or(0.0, |decoder| decoder.distinctness([&leader.draft, &part.draft]));
                f64::from(link.credence) * factor < 1.0
            };
            match leaders.get_mut(nearest.unwrap_or(0)).filter(is_copy) {
                Some((link, leader)) => {
                    // A second read shows that a singleton is no stray.
                    link.credence = if link.is_singleton { 1.0 } else { link.credence };
                    leader.uniques.extend(part.uniques);
                }
                None => leaders.push((link, part)),
            }
        }
        for (_, leader) in &mut leaders {
            if orientation.reverses(&leader.draft, leader.ways()) {
                leader.flip();
            }
        }
        Ok(leaders)
    };
    let groups: Vec<_> = Hop::by_root(bucket)?.into_iter().map(joined).collect::<Result<_>>()?;
    Ok(groups.into_iter().flatten().collect())
}

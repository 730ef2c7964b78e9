//! Making the trials of a run's controls, from the sample that it is learned from.
//!
//! | control | a right answer | where |
//! |---|---|---|
//! | length | has the designed length by its reads' vote | `length` |
//! | one read, two reads, three reads | of one, two or three of a cluster's reads is that of its other half | `splits` |
//! | halves | of half of a cluster's reads is that of the other half | `splits` |
//! | primers | for a cluster's primers, decoded with no prior, is the file's primers | `primers` |
//! | pieces | is no piece of a longer one | `overlaps` |
//! | overlaps | holds all of any piece that overlaps it | `overlaps` |
//! | code | passes the pool's code unaided | here |

mod length;
mod overlaps;
mod primers;
mod splits;

use std::collections::BTreeMap;

use crate::decode::cluster::Cluster;
use crate::decode::controls::{Controls, Fit, Kind, Trial};
use crate::decode::decoder::Decoder;
use crate::decode::parameters::DECODE;
use crate::error::Result;
use crate::exec::batch;
use crate::layout::KnownBases;
use crate::model::source::CodeObservation;

impl Decoder {
    /// Works out the controls that correct its confidence. The `clusters` are a sample, and may have had `primers`.
    /// `strands` counts the clusters of the whole file.
    pub(super) fn try_controls(
        &mut self,
        clusters: &[Cluster],
        primers: Option<&KnownBases>,
        strands: usize,
    ) -> Result<()> {
        let clusters = Vec::from_iter(clusters.iter().filter(|cluster| !cluster.target.is_strict));
        if clusters.len() < DECODE.least_controlled {
            return Ok(());
        }
        // Every trial is of the model as it stands, with no correction.
        let mut controls = self.model.controls.clone();
        splits::try_all(&mut controls, &clusters, self.setting())?;
        if let Some(primers) = primers {
            primers::try_all(&mut controls, primers, self, clusters[0].target.length)?;
        }
        let complements = self.model.channel.alphabet().complements();
        if let Some(complements) = complements.filter(|_| self.model.length.is_none()) {
            overlaps::try_all(&mut controls, &clusters, strands, complements)?;
        }
        self.model.controls = controls;
        Ok(())
    }

    /// Records whether the unaided answers of `observations` pass its codes.
    pub(super) fn try_code(&mut self, observations: &[CodeObservation]) {
        let source = &self.model.source;
        let trial = |CodeObservation { file, strand, confidence, .. }: &CodeObservation| {
            let code = source
                .code(source.part_of(*file, strand))
                .filter(|code| code.length() == strand.len())?;
            let is_passed = code.ways.iter().any(|way| way.parity.passes(strand));
            Some(Trial::of(&[confidence * (1.0 - code.breakers)], is_passed))
        };
        let trials = Vec::from_iter(observations.iter().filter_map(trial));
        self.model.controls.record(Kind::Code, &trials);
    }
}

/// Records the trials that `try_one` makes of `items`. A run that fits its model stops after `first` items.
/// More are taken, up to a bound, while some control may show a misfit.
fn try_in_turn<T: Sync>(
    controls: &mut Controls,
    items: &[T],
    first: usize,
    try_one: impl Fn(&T) -> Result<Vec<(Kind, Trial)>> + Sync,
) -> Result<()> {
    let (mut by_kind, mut done) = (BTreeMap::<Kind, Vec<Trial>>::new(), 0);
    let most = items.len().min(DECODE.control_growth * first);
    while done < most {
        let end = first.max(2 * done).min(most);
        for (kind, trial) in
            batch::map(&items[done..end], |_, item| try_one(item))?.into_iter().flatten()
        {
            by_kind.entry(kind).or_default().push(trial);
        }
        done = end;
        if by_kind.values().all(|trials| Fit::of(trials).deviance < DECODE.suspicious_deviance) {
            break;
        }
    }
    by_kind.iter().for_each(|(&kind, trials)| controls.record(kind, trials));
    Ok(())
}

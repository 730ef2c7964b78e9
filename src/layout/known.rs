//! The primers as bases whose truth is known, for a run to be tested and taught by.

use super::parameters::LAYOUT;
use super::{Insert, Library};
use crate::median::median;
use crate::model::molecule::SharedErrors;
use crate::seq::alphabet::UNCALLED;
use crate::seq::edits::{Aligner, Edit};
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;

/// The two primers of a run's first file, joined, and what its reads have for them.
pub(crate) struct KnownBases {
    pub codes: Vec<u8>,
    /// The reads of each cluster of a sample.
    pub clusters: Vec<Vec<Read>>,
    /// By position: whether the clusters differ there far more often than elsewhere. Every strand has the same
    /// primers, so a site that a pore misreads would count again in each, and so would a barcode's base.
    is_unsteady: Vec<bool>,
}

impl Library {
    /// `None` unless the reads of `sample` hold whole primers.
    pub fn known_bases(&self, sample: &[Vec<Insert>]) -> Option<KnownBases> {
        self.primers()?;
        let primers = self.primer_codes(0);
        let has_primers = |Insert { read, payload, file, .. }: &&Insert| {
            // A read may start or end inside a primer.
            let shown = [payload.start, read.len() - payload.end];
            *file == Some(0)
                && (0..2)
                    .all(|end| 4 * shown[end].abs_diff(primers[end].len()) <= primers[end].len())
        };
        let joined = |Insert { read, payload, .. }: &Insert| {
            let outside = |all: &[u8]| {
                [all.get(..payload.start), all.get(payload.end..)]
                    .map(Option::unwrap_or_default)
                    .concat()
            };
            Read {
                codes: outside(&read.codes),
                qualities: outside(&read.qualities),
                joins_at: None,
                ..*read
            }
        };
        let cluster =
            |inserts: &Vec<Insert>| Vec::from_iter(inserts.iter().filter(has_primers).map(joined));
        let clusters = Vec::from_iter(sample.iter().map(cluster).filter(|reads| !reads.is_empty()));
        let codes = primers.concat();
        let is_unsteady = unsteady_positions(&codes, &clusters);
        (!clusters.is_empty() && !codes.contains(&UNCALLED)).then_some(KnownBases {
            codes,
            clusters,
            is_unsteady,
        })
    }
}

fn unsteady_positions(codes: &[u8], clusters: &[Vec<Read>]) -> Vec<bool> {
    let firsts = Vec::from_iter(clusters.iter().map(|reads| Read::new(reads[0].codes.clone())));
    let pileup = Pileup::new(codes.to_vec(), firsts.iter().collect(), &mut Aligner::default());
    let mut counts = vec![0; codes.len() + 1];
    pileup.votes.iter().for_each(|&(edit, votes)| counts[edit.position as usize] += votes);
    let usual = median(counts.iter().copied()).unwrap_or(0);
    counts
        .iter()
        .map(|&count| count > LAYOUT.unsteady_factor * usual + LAYOUT.unsteady_excess)
        .collect()
}

impl KnownBases {
    /// The errors that two thirds of a cluster's reads share, where those are four or more. Payloads have this `length`.
    pub fn shared_errors(&self, length: usize) -> SharedErrors {
        let (mut shared, mut aligner) = (SharedErrors::default(), Aligner::default());
        for reads in &self.clusters {
            let pileup = Pileup::new(self.codes.clone(), reads.iter().collect(), &mut aligner);
            let least = (2 * pileup.voters()).div_ceil(3).max(4);
            shared.strands +=
                f64::from(pileup.voters() >= least) * self.codes.len() as f64 / length as f64;
            let is_shared = |&&(edit, votes): &&(Edit, u64)| {
                votes >= least && !self.is_unsteady[edit.position as usize]
            };
            for (edit, _) in pileup.votes.iter().filter(is_shared) {
                shared.counts[usize::from(edit.change.growth() != 0)] += 1.0;
            }
        }
        shared
    }

    /// Whether `strand` is the primers, but for their unsteady positions.
    pub fn are_right(&self, strand: &[u8]) -> bool {
        let mut script = Vec::new();
        Aligner::default().align(&self.codes, strand, usize::MAX, &mut script);
        let is_unsteady = |edit: &Edit| self.is_unsteady[edit.position as usize];
        // The length makes up for such an indel with another, anywhere.
        script.is_empty() || script.iter().any(is_unsteady)
    }
}

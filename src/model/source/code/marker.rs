//! Making strands run one way by the symbols that they have in common, such as primers or a marker.
//!
//! The checks of strands that run both ways have no null space in common, so this comes first.

use super::parameters::CODE;
use crate::seq::complement::{reverse_complement, reverse_complemented};

/// Makes `strands` of one length run as most of them do, if some fixed symbols tell.
pub(super) fn orient(strands: &mut [Vec<u8>], complements: [u8; 4]) {
    let rounds = CODE.marker_rounds;
    let sample = strands.iter().take(CODE.marker_sample);
    let sample = Vec::from_iter(
        sample.map(|strand| [strand.clone(), reverse_complemented(strand, complements)]),
    );
    let Some([first, _]) = sample.first() else { return };

    // Each round takes every strand the way that is more like the last round's.
    let mut profile = profile_of([first].into_iter());
    let lead = |profile: &[[f64; 4]], [same, other]: [&[u8]; 2]| {
        likeness(profile, same) - likeness(profile, other)
    };
    for _ in 0..rounds {
        let nearer = |[same, other]: &'_ [Vec<u8>; 2]| lead(&profile, [same, other]) < 0.0;
        profile = profile_of(sample.iter().map(|ways| &ways[usize::from(nearer(ways))]));
    }
    // A strand leads by its own part in the profile too.
    let first_share = first.len() as f64 / sample.len() as f64;
    let leads = sample.iter().map(|[same, other]| lead(&profile, [same, other]).abs());
    if leads.sum::<f64>() / (sample.len() as f64) < CODE.least_marker + 2.0 * first_share {
        return;
    }
    let is_against = |strand: &Vec<u8>| {
        lead(&profile, [strand, &reverse_complemented(strand, complements)]) < 0.0
    };
    let against = Vec::from_iter(strands.iter().map(is_against));
    let most = 2 * against.iter().filter(|&&is_against| is_against).count() > strands.len();
    for (strand, _) in strands.iter_mut().zip(against).filter(|&(_, is_against)| is_against != most)
    {
        reverse_complement(strand, complements);
    }
}

/// By position: the share of `strands` that have each symbol.
fn profile_of<'a>(strands: impl ExactSizeIterator<Item = &'a Vec<u8>>) -> Vec<[f64; 4]> {
    let (share, mut profile) = (1.0 / strands.len() as f64, Vec::new());
    for strand in strands {
        profile.resize(strand.len(), [0.0; 4]);
        profile.iter_mut().zip(strand).for_each(|(row, &symbol)| row[usize::from(symbol)] += share);
    }
    profile
}

fn likeness(profile: &[[f64; 4]], strand: &[u8]) -> f64 {
    profile.iter().zip(strand).map(|(row, &symbol)| row[usize::from(symbol)]).sum()
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    #[test]
    fn a_marker_orients_strands_and_chance_does_not() {
        let (mut rng, complements) = (Rng::with_seed(0), [3, 2, 1, 0]);
        for (count, marker) in [(300, &[0, 1, 1, 2, 0, 3, 1, 0, 2, 2][..]), (300, &[]), (70, &[])] {
            let mut random = |length| Vec::from_iter((0..length).map(|_| rng.u8(..4)));
            let strands = Vec::from_iter(
                (0..count).map(|_| [random(30), marker.to_vec(), random(90)].concat()),
            );
            let mut mixed = strands.clone();
            mixed.iter_mut().step_by(3).for_each(|strand| reverse_complement(strand, complements));
            let expected = if marker.is_empty() { mixed.clone() } else { strands };
            orient(&mut mixed, complements);
            assert_eq!(mixed, expected);
        }
    }
}

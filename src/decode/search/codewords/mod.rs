//! The strands of a lattice that pass a code, however far down its ranking they are.
//!
//! A lattice becomes a tree of `sidetracks`, and a `descent` of that carries the syndrome.

mod descent;
mod sidetracks;

use super::{Candidate, Paths, Problem};
use crate::decode::parameters::DECODE;
use crate::error::Result;
use crate::model::source::{Allowed, Parity};
use sidetracks::Tree;

/// Codewords that differ only where no check covers them.
pub(in crate::decode) struct Class {
    /// Their probability in the lattice, over the share of all strands that pass the sums.
    pub weight: f64,
    /// Best first, each with its probability among them.
    pub candidates: Vec<Candidate>,
    /// Among them, unless there is just one.
    pub posteriors: Option<Vec<f64>>,
}

#[derive(Default)]
pub(in crate::decode) struct Codewords {
    pub classes: Vec<Class>,
    /// The weight of the other classes, most of which are only expected to exist.
    pub unlisted: f64,
}

impl Problem<'_> {
    /// The codewords of `paths` that pass `parity`. It looks for none that a `rival` of this weight would dwarf.
    pub fn codewords(&self, paths: &Paths, parity: &Parity, rival: f64) -> Result<Codewords> {
        let (whole, rarity) = (paths.length_probability(), parity.rarity());
        let allowed = paths.restricted(&parity.allowed);
        let share = allowed.length_probability() / whole;
        if !share.is_normal() {
            return Ok(Codewords::default());
        }
        let listed = self.listed.unwrap_or(1);
        let class = |paths: &Paths| Class {
            weight: rarity * paths.length_probability() / whole,
            candidates: paths.best(listed, f64::MAX, f64::MAX),
            posteriors: Some(paths.posteriors(parity.length()).0),
        };
        if parity.checks() == 0 {
            return Ok(Codewords { classes: vec![class(&allowed)], unlisted: 0.0 });
        }
        let least = (DECODE.least_sidetrack_share / rarity).max(DECODE.sidetrack_floor);
        let Some(tree) = Tree::new(&allowed, parity, least) else {
            return Ok(Codewords { classes: Vec::new(), unlisted: share });
        };
        let finds =
            descent::search(&tree, self.effort, listed.max(DECODE.kept_codewords), rival / share)?;

        let mut found =
            Codewords { classes: Vec::new(), unlisted: share * (finds.minor + finds.unexplored) };
        let mut seen = Vec::<Allowed>::new();
        for (weight, sidetracks) in &finds.paths {
            let (prefix, weight) = (tree.prefix(sidetracks), share * weight);
            let alike = parity.alike(&prefix);
            if seen.contains(&alike) {
                continue;
            }

            let is_minor = found
                .classes
                .first()
                .is_some_and(|best| weight < DECODE.detailed_class * best.weight);
            if alike.iter().all(|symbols| symbols.is_power_of_two()) {
                let strand = alike.iter().map(|symbol| symbol.ilog2() as u8).collect();
                found.classes.push(Class {
                    weight,
                    candidates: vec![(strand, 1.0)],
                    posteriors: None,
                });
            } else if found.classes.len() < listed.clamp(2, DECODE.kept_codewords)
                && (listed > 1 || !is_minor)
            {
                found.classes.push(class(&allowed.restricted(&alike)));
            } else {
                found.unlisted += weight;
            }
            seen.push(alike);
        }
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::decode::effort::Effort;
    use crate::decode::fixtures::*;
    use crate::decode::search::Windows;
    use crate::model::source::Code;
    use crate::seq::alphabet::Alphabet;

    /// Random strands of 16 symbols, in which the `checked` ones end with two that are sums of the others.
    fn encoded(count: usize, checked: usize) -> Vec<Vec<u8>> {
        let mut rng = Rng::with_seed(0);
        let strand = |_| {
            let mut strand = Vec::from_iter((0..16).map(|_| rng.u8(..4)));
            for (place, step) in [(checked - 2, 1), (checked - 1, 2)] {
                strand[place] =
                    strand[..checked - 2].iter().step_by(step).fold(0, |sum, symbol| sum ^ symbol);
            }
            strand[checked.min(15)] = if checked < 16 { 2 } else { strand[15] };
            strand
        };
        (0..count).map(strand).collect()
    }

    #[test]
    fn it_weighs_the_codewords_as_listing_every_path_does() {
        let model = Model::new(0.002);
        for checked in [16, 11] {
            let strands = encoded(100, checked);
            let code = Code::of_examples(&strands, &Alphabet::dna()).unwrap();
            let (parity, problem) = (&code.ways[0].parity, model.problem(16));
            let problem = Problem { faults: Some([0.0; 2]), effort: Effort::Thorough, ..problem };
            for (index, strand) in strands.iter().enumerate().take(8) {
                let read = spliced(&text(strand), index, 1, if index % 2 == 0 { "" } else { "AC" });
                let cluster = reads(&[&read]);
                let pileup = pileup(&read, &cluster);
                let paths = Windows::of(problem, &pileup, None).unwrap().unwrap().paths;
                let mut passing = paths.best(5000, f64::MAX, f64::MAX);
                passing.retain(|(strand, _)| parity.passes(strand));

                let Codewords { classes, unlisted } =
                    problem.codewords(&paths, parity, 0.0).unwrap();
                let total = classes.iter().map(|class| class.weight).sum::<f64>() + unlisted;
                let expected =
                    passing.iter().map(|(_, chance)| chance).sum::<f64>() * parity.rarity();
                // Two paths may spell one strand, and only the list counts it once.
                assert!((0.99..1.2).contains(&(total / expected)), "{total} against {expected}");
                for Class { weight, candidates, .. } in classes {
                    let (strand, chance) = &candidates[0];
                    let listed = passing
                        .iter()
                        .find(|(other, _)| other == strand)
                        .filter(|pair| pair.1 > 1e-3);
                    listed.inspect(|pair| {
                        assert_near(weight * chance / parity.rarity(), pair.1, 1e-6)
                    });
                    assert!(parity.passes(strand));
                }
            }
        }
    }
}

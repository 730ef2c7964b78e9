//! The strands of a lattice that pass a code, however far down its ranking they are.
//!
//! A lattice becomes a tree of `sidetracks`, and a `descent` of that carries the syndrome.

mod descent;
mod sidetracks;

use super::{Candidate, Paths, Problem};
use crate::decode::parameters::DECODE;
use crate::error::Result;
use crate::source::{Allowed, Parity};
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
    /// Those of `paths` that pass `parity`. It looks for none that a `rival` of this weight would dwarf.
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
        let least = (DECODE.least_sidetrack.0 / rarity).max(DECODE.least_sidetrack.1);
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
            let (most, least) = DECODE.detailed_classes;
            let is_minor = found.classes.first().is_some_and(|best| weight < least * best.weight);
            if alike.iter().all(|symbols| symbols.is_power_of_two()) {
                let strand = alike.iter().map(|symbol| symbol.ilog2() as u8).collect();
                found.classes.push(Class {
                    weight,
                    candidates: vec![(strand, 1.0)],
                    posteriors: None,
                });
            } else if found.classes.len() < most && !is_minor {
                found.classes.push(class(&allowed.restricted(&alike)));
            } else {
                found.unlisted += weight;
            }
            seen.push(alike);
        }
        Ok(found)
    }
}

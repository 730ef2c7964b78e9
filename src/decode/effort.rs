//! The one setting that trades time for accuracy. Its presets stand in `parameters`.

use std::ops::Index;
use std::str::FromStr;

use super::parameters::DECODE;
use crate::error::Error;

/// How hard the decoder tries.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Effort {
    /// A narrow search of fewer reads, for data that is easy or plentiful.
    #[serde(alias = "fast")]
    Fast,
    /// Widens the search and takes more reads where a cluster needs it.
    #[default]
    #[serde(alias = "default")]
    Default,
    /// A wide search of every cluster, for when time does not matter.
    #[serde(alias = "thorough")]
    Thorough,
}

impl FromStr for Effort {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "fast" => Ok(Self::Fast),
            "default" => Ok(Self::Default),
            "thorough" => Ok(Self::Thorough),
            _ => Err(Error::InvalidArgument(format!(
                "effort must be fast, default or thorough, not {name:?}"
            ))),
        }
    }
}

impl Effort {
    /// How many clusters, from the first on, [`Decoder::learn`](crate::Decoder::learn) looks at.
    pub fn sample_size(self) -> usize {
        DECODE.sample_size[self]
    }
}

/// A parameter's value at each effort: fast, default and thorough.
#[derive(Clone, Copy, serde::Deserialize)]
pub(crate) struct ByEffort<T>(pub T, pub T, pub T);

impl<T> Index<Effort> for ByEffort<T> {
    type Output = T;

    fn index(&self, effort: Effort) -> &T {
        match effort {
            Effort::Fast => &self.0,
            Effort::Default => &self.1,
            Effort::Thorough => &self.2,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_effort_picks_its_preset() {
        let preset = |name: &str| name.parse().map(|effort| ByEffort(1, 2, 3)[effort]).ok();
        assert_eq!(
            ["fast", "default", "thorough", "Fast"].map(preset),
            [Some(1), Some(2), Some(3), None]
        );
    }
}

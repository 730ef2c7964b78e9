//! A pair of primers, as a user gives them or a run shows them.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, require};
use crate::seq::alphabet::{IUPAC, bases_of};
use crate::seq::complement::reverse_complement_letters;

/// A primer with fewer known bases is all over any read.
const SHORTEST: usize = 8;

/// The two primers around a strand's payload.
///
/// ```
/// let primers = tracerecon::Primers::new("ACACGACGCTCTTCCGATCT", "gttcagacgtgtgctcttcc")?;
/// assert_eq!(primers.reverse(), "GTTCAGACGTGTGCTCTTCC");
/// # Ok::<(), tracerecon::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Primers {
    /// Each 5' to 3', as the bits of the bases allowed. So each starts one orientation of a read.
    pub(super) heads: [Vec<u8>; 2],
}

impl Primers {
    /// As they are ordered, each 5' to 3', in IUPAC codes. Learning from reads also accepts the
    /// `reverse` one as it stands in the strand. One may be empty, for strands with only the other.
    pub fn new(forward: &str, reverse: &str) -> Result<Self> {
        let bits = |primer: &str| -> Result<Vec<u8>> {
            let bits = primer.chars().map(|code| {
                u8::try_from(code).ok().and_then(bases_of).ok_or_else(|| {
                    Error::InvalidArgument(format!(
                        "the primer {primer:?} has {code:?}, which is no IUPAC code"
                    ))
                })
            });
            let bits = bits.collect::<Result<Vec<_>>>()?;
            require!(
                bits.is_empty() || known_bases(&bits) >= SHORTEST as f32,
                "the primer {primer:?} is too short to find; it needs {SHORTEST} known bases"
            );
            Ok(bits)
        };
        require!(!(forward.is_empty() && reverse.is_empty()), "both primers are empty");
        Ok(Self { heads: [bits(forward)?, bits(reverse)?] })
    }

    pub(super) fn of_codes(heads: [&[u8]; 2]) -> Self {
        Self { heads: heads.map(bits_of) }
    }

    /// The forward primer.
    pub fn forward(&self) -> String {
        spelled(&self.heads[0])
    }

    /// The reverse primer, 5' to 3' as it is ordered.
    pub fn reverse(&self) -> String {
        spelled(&self.heads[1])
    }

    /// The two as they stand in the strand.
    pub(super) fn in_strand(&self) -> [String; 2] {
        [self.forward(), self.respelled().reverse()]
    }

    pub(crate) fn sizes(&self) -> [usize; 2] {
        self.heads.each_ref().map(Vec::len)
    }

    pub(crate) fn size(&self) -> usize {
        self.heads[0].len() + self.heads[1].len()
    }

    pub(super) fn are_two(&self) -> bool {
        !self.sizes().contains(&0)
    }

    /// The primers of the other strand.
    pub(super) fn swapped(&self) -> Self {
        Self { heads: [self.heads[1].clone(), self.heads[0].clone()] }
    }

    /// These primers, if the reverse one was given as it stands in the strand.
    pub(super) fn respelled(&self) -> Self {
        Self { heads: [self.heads[0].clone(), reverse_complement_letters(&self.heads[1])] }
    }
}

/// Each code as the bits of the bases that it allows.
pub(super) fn bits_of(codes: &[u8]) -> Vec<u8> {
    codes.iter().map(|&code| if code < 4 { 1 << code } else { 0b1111 }).collect()
}

/// The first base that each of `bits` allows.
pub(super) fn codes_of(bits: &[u8]) -> Vec<u8> {
    bits.iter().map(|bits| bits.trailing_zeros() as u8).collect()
}

fn spelled(bits: &[u8]) -> String {
    bits.iter().map(|&bits| char::from(IUPAC[usize::from(bits)])).collect()
}

/// How many bases' worth a primer says. Where any of two will do, that is half a base.
pub(super) fn known_bases(bits: &[u8]) -> f32 {
    bits.iter().map(|bits| 1.0 - (bits.count_ones() as f32).log2() / 2.0).sum()
}

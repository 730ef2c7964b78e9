//! A code from other strands of its encoder, for a run that is too shallow to show it.

use super::nullspace::Evidence;
use super::observations::witnesses;
use super::parameters::CODE;
use super::{Code, CodeObservation, Frame, commonest_length, marker};
use crate::error::{Error, Result, require};
use crate::seq::alphabet::Alphabet;

impl Code {
    /// The code of these `examples`, of which a few may be wrong.
    pub fn of_examples(examples: &[Vec<u8>], alphabet: &Alphabet) -> Result<Self> {
        let frame = Frame::new(alphabet, true, [0; 2]);
        let symbols = alphabet.symbols();
        let Some(frame) = frame else {
            return Err(Error::InvalidArgument(format!(
                "a code needs two symbols or four, not {symbols}"
            )));
        };
        let length = commonest_length(examples.iter().map(Vec::as_slice)).unwrap_or(0);
        let alike = examples.iter().filter(|example| example.len() == length).count();
        require!(length > 0, "there are no examples of the code");
        require!(
            alike as f64 >= (1.0 - CODE.most_breakers) * examples.len() as f64,
            "the examples of the code must have one length, but only {alike} of {} have {length} symbols",
            examples.len()
        );
        require!(
            length <= CODE.longest,
            "the examples of the code have {length} symbols, over the limit of {}",
            CODE.longest
        );
        let observations =
            Vec::from_iter(examples.iter().map(|strand| CodeObservation::sure(strand.clone())));
        let witnesses = witnesses(
            observations.iter().map(CodeObservation::best),
            length,
            frame,
            marker::orient,
        );
        let (size, count) = (length * frame.bits, witnesses.len());
        let Some(checks) = Evidence::new(&witnesses, size).checks() else {
            return Err(Error::InvalidArgument(format!(
                "{count} distinct examples are too few to show a code: strands of {length} symbols need about {}",
                size + CODE.spare_witnesses
            )));
        };
        Self::new(checks, frame).and_then(|code| code.borne_out(&Vec::from_iter(&observations))).ok_or_else(|| {
            Error::InvalidArgument(
                "the examples of the code pass no parity check; they must all run one way, and a code that is not affine needs `accept`".to_owned(),
            )
        })
    }

    /// This code of examples, for strands that have about such a `length` in a `frame`. The examples may
    /// have `primers` of these sizes. An inferred length is exact only if it `is_known`.
    pub fn framed(
        &self,
        frame: Frame,
        (length, is_known): (usize, bool),
        primers: [usize; 2],
    ) -> Result<Self> {
        let (example_length, payload) =
            (self.length(), length.saturating_sub(frame.outside[0] + frame.outside[1]));
        let fits = |ends: &[usize; 2]| {
            let size = example_length.checked_sub(ends[0] + ends[1]);
            size.is_some_and(|size| {
                size.abs_diff(payload) <= if is_known { 0 } else { payload.isqrt() }
            })
        };
        let cut = |[before, after]: [usize; 2]| {
            self.checks.within(before * frame.bits..(example_length - after) * frame.bits)
        };
        // Cut at the wrong end, the checks would keep some of a primer and lose those of the payload there.
        let fixed = |[before, after]: &[usize; 2]| {
            let allowed = &self.ways[0].parity.allowed;
            allowed[..*before]
                .iter()
                .chain(&allowed[example_length - after..])
                .filter(|bases| bases.is_power_of_two())
                .count()
        };
        let ends =
            [[0; 2], [primers[1], primers[0]], primers].into_iter().filter(fits).max_by_key(fixed);
        let Some(ends) = ends else {
            let between = if primers == [0; 2] { "" } else { " between their primers" };
            return Err(Error::InvalidArgument(format!(
                "the examples of the code have {example_length} symbols, but the strands have {payload}{between}"
            )));
        };
        Self::new(cut(ends), frame).ok_or_else(|| {
            Error::InvalidArgument(
                "the examples of the code have only their primers in common".to_owned(),
            )
        })
    }

    /// This code for strands that may run either way.
    pub fn either_way(&self) -> Self {
        Self::new(self.checks.clone(), self.frame).unwrap_or_else(|| self.clone())
    }
}

//! What happens to strands between the decoder and the user: the user's check picks among their candidates, and the doubtful are withheld.

use super::options::Options;
use super::strand::{Batch, Strand};
use crate::acceptance::Acceptor;
use crate::decode::Decoder;
use crate::error::Result;
use crate::marginals::Marginals;
use crate::reconstruction::Reconstruction;

/// A check is shown 256 candidates, unless the user names a number.
const CHECKED_CANDIDATES: usize = 256;

type Accepts = Box<dyn FnMut(&str) -> Result<bool> + Send>;

/// The user's check of a sequence, such as its CRC.
pub(crate) struct Check {
    /// What a resumed run knows it by.
    pub name: String,
    pub accepts: Accepts,
}

#[derive(Default)]
pub(super) struct Screen {
    pub check: Option<Check>,
    /// What the strands so far have shown of that. It is made for the first, whose alphabet says if they have two ways.
    pub acceptor: Option<Acceptor>,
}

impl Screen {
    /// `decoder`, listing candidates for any check. Unless `lists_all`, a strand that is all but certain has only itself.
    pub fn prepared(&self, decoder: Decoder, options: &Options, lists_all: bool) -> Decoder {
        match (&self.check, options.candidates) {
            (Some(_), None) => decoder
                .with_candidates(CHECKED_CANDIDATES)
                .with_candidates_only_in_doubt(!lists_all),
            _ => decoder,
        }
    }

    /// Gives each strand of `batch` the first candidate that the check takes.
    pub fn pick(&mut self, batch: &mut Batch, options: &Options) -> Result<()> {
        let Some(check) = &mut self.check else { return Ok(()) };
        let has_ways = options.orient && batch.alphabet.symbols() == "ACGT";
        let acceptor = self.acceptor.get_or_insert_with(if has_ways {
            Acceptor::both_ways
        } else {
            Acceptor::new
        });
        batch.text = None;
        for Strand { result, is_turned, .. } in &mut batch.strands {
            let listed = std::mem::replace(result, Reconstruction::empty(1));
            (*result, *is_turned) = acceptor.try_pick(listed, &mut check.accepts)?;
            result.candidates.retain(|_| options.candidates.is_some());
        }
        Ok(())
    }
}

/// Takes the sequence from each strand under the `least_confidence`, which keeps its cluster's row.
pub(super) fn blank_doubtful(batch: &mut Batch, least_confidence: f64) {
    for strand in batch.strands.iter_mut().filter(|strand| strand.is_under(least_confidence)) {
        (strand.result.sequence, strand.result.candidates, batch.text) = Default::default();
        strand.result.posteriors = Some(Marginals::uniform(0, batch.alphabet.size()));
    }
}

//! IUPAC strings: what is known of each position of a strand.

use crate::error::{Error, Result};
use crate::marginals::Marginals;
use crate::seq::alphabet::{Alphabet, bases_of};

/// The log probability of breaking a stated rule. It is finite, so that clear reads still win.
pub(super) const BREACH: f64 = -20.0;

/// The prior that `template` states. Beyond DNA, `N` stands for any symbol, unless it is one.
pub(crate) fn template_prior(template: &str, alphabet: &Alphabet) -> Result<Marginals> {
    let mut weights = Vec::with_capacity(template.len() * alphabet.size());
    for (position, code) in template.chars().enumerate() {
        let byte = u8::try_from(code).unwrap_or(0);
        let allows = |symbol: u8| match (alphabet.complements(), alphabet.encode_word(&[byte])) {
            (Some(_), _) => Some(bases_of(byte)? & bases_of(symbol)? != 0),
            (None, Ok(codes)) => {
                Some(alphabet.symbols().as_bytes()[usize::from(codes[0])] == symbol)
            }
            (None, Err(_)) => byte.eq_ignore_ascii_case(&b'N').then_some(true),
        };
        for symbol in alphabet.symbols().bytes() {
            let is_allowed = allows(symbol).ok_or_else(|| {
                Error::InvalidArgument(format!(
                    "the template has {code:?} at position {}, which stands for no symbol of {}",
                    position + 1,
                    alphabet.symbols()
                ))
            })?;
            weights.push(if is_allowed { 1.0 } else { BREACH.exp() });
        }
    }
    Ok(Marginals::normalised(weights, alphabet.size()))
}

//! Symbols to small integers and back.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, require};

/// The code of a symbol that was read but not identified, such as `N`.
pub(crate) const UNCALLED: u8 = 254;
const INVALID: u8 = 255;
const MAX_SYMBOLS: usize = 64;

/// An ordered set of 2 to 64 printable ASCII symbols.
///
/// A letter also stands for its other case, unless the alphabet holds both. Over the four DNA or
/// RNA bases, `T` and `U` stand for each other, and `N`, the other IUPAC codes and `.` are accepted
/// in reads as bases that were not identified.
///
/// ```
/// use tracerecon::Alphabet;
///
/// assert_eq!(Alphabet::dna().symbols(), "ACGT");
/// assert_eq!(Alphabet::new("xyz")?.size(), 3);
/// assert!(Alphabet::new("xx").is_err());
/// # Ok::<(), tracerecon::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Alphabet {
    symbols: String,
    codes: [u8; 256],
    complements: Option<[u8; 4]>,
}

impl Alphabet {
    /// The alphabet of `symbols`, in that order.
    pub fn new(symbols: &str) -> Result<Self> {
        require!(
            is_graphic(symbols.as_bytes()) && (2..=MAX_SYMBOLS).contains(&symbols.len()),
            "an alphabet is 2 to {MAX_SYMBOLS} printable ASCII symbols, not {symbols:?}"
        );
        for (index, symbol) in symbols.char_indices() {
            require!(
                !symbols[..index].contains(symbol),
                "the alphabet {symbols:?} repeats {symbol:?}"
            );
        }
        Ok(Self::of_distinct(symbols))
    }

    /// `ACGT`.
    pub fn dna() -> Self {
        Self::of_distinct("ACGT")
    }

    /// `01`.
    pub fn binary() -> Self {
        Self::of_distinct("01")
    }

    /// `01` or `ACGT`, whichever most of `symbols` fit. A later error then names the odd one out.
    #[cfg(feature = "io")]
    pub(crate) fn detected(symbols: &[u8]) -> Result<Self> {
        // The later bytes of a character are no symbols of their own.
        let total = symbols.iter().filter(|&&byte| byte & 0xC0 != 0x80).count();
        let count = |wanted: &[u8]| {
            symbols.iter().filter(|symbol| wanted.contains(&symbol.to_ascii_uppercase())).count()
        };
        let filled = total - count(b"-.");
        if 2 * count(b"01") >= total {
            return Ok(Self::binary());
        }
        // Most letters are IUPAC codes, so other text could otherwise pass for very poor reads.
        let found = || {
            String::from_iter(
                std::collections::BTreeSet::from_iter(String::from_utf8_lossy(symbols).chars())
                    .into_iter()
                    .take(70),
            )
        };
        require!(
            filled > 0 && 3 * count(b"ACGTUN") >= 2 * filled,
            "the symbols {:?} are neither 01 nor ACGT; name the alphabet",
            found()
        );
        Ok(Self::dna())
    }

    fn of_distinct(symbols: &str) -> Self {
        let mut codes = [INVALID; 256];
        for (symbol, code) in symbols.bytes().zip(0..) {
            codes[usize::from(symbol)] = code;
        }
        let mut alias = |symbol: u8, code: u8| {
            for case in [symbol.to_ascii_uppercase(), symbol.to_ascii_lowercase()] {
                if codes[usize::from(case)] == INVALID {
                    codes[usize::from(case)] = code;
                }
            }
        };
        symbols.bytes().zip(0..).for_each(|(symbol, code)| alias(symbol, code));

        let bases = symbols.to_ascii_uppercase().replace('U', "T");
        let mut complements = None;
        if let (4, [Some(a), Some(c), Some(g), Some(t)]) =
            (bases.len(), ['A', 'C', 'G', 'T'].map(|base| bases.find(base)))
        {
            b"TU".iter().for_each(|&base| alias(base, t as u8));
            b"NRYSWKMBDHV.".iter().for_each(|&code| alias(code, UNCALLED));
            let pairs = complements.insert([0; 4]);
            for (base, partner) in [(a, t), (t, a), (c, g), (g, c)] {
                pairs[base] = partner as u8;
            }
        }
        Self { symbols: symbols.to_owned(), codes, complements }
    }

    /// The symbols, in the order that the columns of priors and posteriors follow.
    pub fn symbols(&self) -> &str {
        &self.symbols
    }

    /// How many symbols there are.
    pub fn size(&self) -> usize {
        self.symbols.len()
    }

    /// Each code's complement, if the symbols are the four bases.
    pub(crate) fn complements(&self) -> Option<[u8; 4]> {
        self.complements
    }

    /// The codes of a read, which may include [`UNCALLED`], or what is wrong with it.
    pub(crate) fn encode_read(&self, text: &[u8]) -> Result<Vec<u8>, String> {
        self.encode_up_to(text, UNCALLED)
    }

    /// The codes of a word in which every symbol must be known, or what is wrong with it.
    pub(crate) fn encode_word(&self, text: &[u8]) -> Result<Vec<u8>, String> {
        self.encode_up_to(text, UNCALLED - 1)
    }

    fn encode_up_to(&self, text: &[u8], highest: u8) -> Result<Vec<u8>, String> {
        let codes: Vec<u8> = text.iter().map(|&symbol| self.codes[usize::from(symbol)]).collect();
        // A maximum vectorises; a search that can stop early does not.
        if codes.iter().fold(0, |most, &code| code.max(most)) <= highest {
            return Ok(codes);
        }
        let position = codes.iter().take_while(|&&code| code <= highest).count();
        let symbol = String::from_utf8_lossy(&text[position..]).chars().next().unwrap_or_default();
        Err(format!(
            "symbol {symbol:?} at position {} is not in the alphabet {}",
            position + 1,
            self.symbols
        ))
    }

    pub(crate) fn decode(&self, codes: &[u8]) -> String {
        let symbols = codes
            .iter()
            .map(|&code| *self.symbols.as_bytes().get(usize::from(code)).unwrap_or(&b'N'));
        String::from_utf8(symbols.collect()).expect("an alphabet is ASCII")
    }
}

impl From<Alphabet> for String {
    fn from(alphabet: Alphabet) -> Self {
        alphabet.symbols
    }
}

impl TryFrom<String> for Alphabet {
    type Error = Error;

    fn try_from(symbols: String) -> Result<Self> {
        Self::new(&symbols)
    }
}

impl std::fmt::Debug for Alphabet {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Alphabet").field(&self.symbols).finish()
    }
}

/// The bases of an IUPAC code as bits, with A, C, G and T from the lowest up.
pub(crate) fn bases_of(code: u8) -> Option<u8> {
    let code = match code.to_ascii_uppercase() {
        b'U' => b'T',
        other => other,
    };
    IUPAC.iter().position(|&other| other == code).filter(|&bits| bits > 0).map(|bits| bits as u8)
}

/// The codes, in the order of their bits.
pub(crate) const IUPAC: &[u8; 16] = b"-ACMGRSVTWYHKDBN";

/// Whether all of `text` is printable ASCII other than space. It never stops early, so it vectorises.
pub(crate) fn is_graphic(text: &[u8]) -> bool {
    text.iter().fold(true, |all, byte| all & byte.is_ascii_graphic())
}

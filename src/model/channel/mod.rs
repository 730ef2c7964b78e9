//! The insertion, deletion and substitution channel: a pair HMM whose rates depend on the
//! strand's context and on recent errors.

mod alignment;
mod bursts;
mod counts;
mod directed;
mod file;
mod likelihood;
mod smoothing;
mod sparse;
mod table;
mod transmit;
mod variation;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(crate) use alignment::{Aligned, Alignment, Move};
pub(crate) use bursts::Bursts;
pub(crate) use counts::estimate;
pub(crate) use directed::Directed;
use table::EVENTS;
pub(crate) use table::{
    Event, Odds, RateFactors, Row, SETTLE, STATES, Shape, State, Table, UNIT_FACTORS,
};
pub(crate) use transmit::draw;
pub(crate) use variation::{Tally, Variation, likelihood_exponent};

use crate::error::{Error, Result, require};
use crate::seq::alphabet::Alphabet;
use crate::seq::trace::QUALITY_LEVELS;

/// The overall rate of each kind of error. Each is a share of the channel's steps, where a step
/// copies, substitutes or deletes one strand symbol, or inserts one before it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Rates {
    /// A symbol is added.
    pub insertion: f64,
    /// A symbol is lost.
    pub deletion: f64,
    /// A symbol is replaced by another.
    pub substitution: f64,
}

impl Rates {
    fn check(self) -> Result<()> {
        let rates = [self.insertion, self.deletion, self.substitution];
        require!(
            rates.iter().all(|&rate| rate >= 0.0)
                && rates.iter().sum::<f64>() <= 1.0
                && self.insertion <= 0.9,
            "error rates must not be negative or sum to more than 1, nor insertion pass 0.9; got insertion {}, deletion {}, substitution {}",
            self.insertion,
            self.deletion,
            self.substitution
        );
        Ok(())
    }

    pub(crate) fn total(self) -> f64 {
        self.insertion + self.deletion + self.substitution
    }

    /// The probability of each [`Event`], with every error `boost` times as likely.
    fn chances(self, boost: [f64; 3]) -> [f32; 4] {
        let [substitute, delete, insert] =
            [self.substitution * boost[0], self.deletion * boost[1], self.insertion * boost[2]];
        [(1.0 - substitute - delete - insert).max(0.0), substitute, delete, insert]
            .map(|chance| chance as f32)
    }
}

const GENERIC_RATES: Rates = Rates { insertion: 0.02, deletion: 0.02, substitution: 0.02 };

/// For each Phred score, the factor on the odds that a symbol is a substitution, and an insertion.
pub(crate) type QualityOdds = [[f32; 2]; QUALITY_LEVELS];

/// A model of how reads differ from their strand. Cloning is cheap.
///
/// Build one from rates, or learn one from reads with [`Decoder::learn`](crate::Decoder::learn).
///
/// ```
/// use tracerecon::{Alphabet, Channel};
///
/// let channel = Channel::deletion(Alphabet::binary(), 0.5)?;
/// // "10" embeds three times in "1010", each with probability 1/16.
/// assert!((channel.log_likelihood("1010", "10")?.exp() - 3.0 / 16.0).abs() < 1e-12);
/// assert_eq!(Channel::from_json(&channel.to_json())?, channel);
/// # Ok::<(), tracerecon::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Channel(Arc<Model>);

#[derive(Clone, PartialEq)]
pub(crate) struct Model {
    pub alphabet: Alphabet,
    pub rates: Rates,
    pub table: Table,
    /// `table` without look-ahead, for the search.
    pub causal: Table,
    pub bursts: Bursts,
    /// If the direction of sequencing matters. `table` is then the blend of both.
    pub directed: Option<Directed>,
    /// The variance that each strand symbol adds to a read's length.
    pub drift: f32,
    pub variation: Variation,
    pub quality_odds: Option<QualityOdds>,
}

impl Channel {
    /// Errors at the same `rates` everywhere, independent of each other. Inserted and substituted
    /// symbols are uniform, and nothing is inserted after the last symbol.
    pub fn iid(alphabet: Alphabet, rates: Rates) -> Result<Self> {
        rates.check()?;
        let table =
            Table::flat(Shape::context_free(alphabet.size()), [rates.chances([1.0; 3]); 5], false);
        Ok(Self::assemble(alphabet, rates, table, Variation::NONE, None))
    }

    /// The deletion channel: each symbol is lost with probability `delta`, and nothing else happens.
    pub fn deletion(alphabet: Alphabet, delta: f64) -> Result<Self> {
        require!(
            (0.0..=1.0).contains(&delta),
            "the deletion probability must be between 0 and 1, not {delta}"
        );
        Self::iid(alphabet, Rates { insertion: 0.0, deletion: delta, substitution: 0.0 })
    }

    /// A start for when nothing is known: a few percent of each error, in mild bursts, at rates
    /// that the decoder adapts to each cluster.
    pub fn generic(alphabet: Alphabet) -> Self {
        Self::bursty(alphabet, GENERIC_RATES)
    }

    /// Like [`Self::generic`], at other overall `rates`.
    pub(crate) fn bursty(alphabet: Alphabet, rates: Rates) -> Self {
        let table = Self::bursty_table(Shape::context_free(alphabet.size()), rates);
        Self::assemble(alphabet, rates, table, Variation::GENERIC, None)
    }

    /// Errors at these `rates` with no bursts, for reads that show no more than that.
    pub(crate) fn steady(alphabet: Alphabet, rates: Rates) -> Self {
        let table =
            Table::flat(Shape::context_free(alphabet.size()), [rates.chances([1.0; 3]); 5], true);
        Self::assemble(
            alphabet,
            rates,
            table,
            Variation { clusters: [0.0; 3], ..Variation::GENERIC },
            None,
        )
    }

    fn bursty_table(shape: Shape, rates: Rates) -> Table {
        /// The bursts make up the rest of the errors.
        const CALM: f64 = 0.75;
        /// No burst makes a kind of error likelier than this.
        const MOST: f64 = 0.25;
        let calm = [rates.substitution, rates.deletion, rates.insertion].map(|rate| CALM * rate);
        let chances = |boosts: [f64; 3]| {
            rates.chances(std::array::from_fn(|kind| CALM * boosts[kind].min(MOST / calm[kind])))
        };
        let boosts = [[1.0; 3], [1.5; 3], [4.0, 3.0, 3.0], [3.0, 8.0, 1.0], [3.0, 1.0, 8.0]];
        Table::flat(shape, boosts.map(chances), true)
    }

    fn assemble(
        alphabet: Alphabet,
        rates: Rates,
        table: Table,
        variation: Variation,
        quality_odds: Option<QualityOdds>,
    ) -> Self {
        let causal = table.without_look_ahead();
        let spread = |rate: f64, event: Event, state: State| {
            let again = causal.mean_chance(event, state).min(0.99);
            rate as f32 * (1.0 + again) / (1.0 - again)
        };
        let drift = spread(rates.insertion, Event::Insert, State::Inserted)
            + spread(rates.deletion, Event::Delete, State::Deleted);
        let bursts = Bursts::of(&table);
        Self(Arc::new(Model {
            alphabet,
            rates,
            table,
            causal,
            bursts,
            directed: None,
            drift,
            variation,
            quality_odds,
        }))
    }

    pub(crate) fn with_dependence(&self, dependence: f32) -> Self {
        let variation = Variation { dependence, ..self.0.variation };
        Self(Arc::new(Model { variation, ..self.model().clone() }))
    }

    pub(crate) fn with_quality_odds(&self, quality_odds: Option<QualityOdds>) -> Self {
        Self(Arc::new(Model { quality_odds, ..self.model().clone() }))
    }

    /// The symbols of strands and reads.
    pub fn alphabet(&self) -> &Alphabet {
        &self.0.alphabet
    }

    /// The overall error rates.
    pub fn rates(&self) -> Rates {
        self.0.rates
    }

    pub(crate) fn model(&self) -> &Model {
        &self.0
    }

    pub(crate) fn encode_strand(&self, strand: &[u8]) -> Result<Vec<u8>> {
        self.alphabet()
            .encode_word(strand)
            .map_err(|cause| Error::InvalidArgument(format!("strand: {cause}")))
    }

    /// How much reads share errors. A pore's do, even where direction explains most of their dependence.
    pub(crate) fn sharing(&self) -> f64 {
        let least = if self.is_directed() { Variation::GENERIC.dependence } else { 0.0 };
        self.0.variation.dependence.max(least).into()
    }

    /// Whether an indel is several times as likely just after one.
    pub(crate) fn has_bursts(&self) -> bool {
        [(Event::Delete, State::Deleted), (Event::Insert, State::Inserted)].into_iter().all(
            |(event, after)| {
                self.0.causal.mean_chance(event, after)
                    > 3.0 * self.0.causal.mean_chance(event, State::Calm)
            },
        )
    }

    pub(crate) fn only_deletes(&self) -> bool {
        self.0.rates.insertion == 0.0 && self.0.rates.substitution == 0.0
    }
}

impl std::fmt::Debug for Channel {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Channel")
            .field("alphabet", self.alphabet())
            .field("rates", &self.rates())
            .finish_non_exhaustive()
    }
}

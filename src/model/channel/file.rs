//! Channels as JSON. `docs/formats.md` describes the format.

use serde::{Deserialize, Serialize};

use super::table::{EDGE, pack, unpack};
use super::{Channel, Directed, Event, QualityOdds, Rates, Shape, Table, Variation};
use crate::error::{Error, Result, require};
use crate::seq::alphabet::Alphabet;

const FORMAT: &str = "tracerecon-channel";
/// Python also saves channels that are only rates, which need no alphabet.
const KIND: &str = "table";
/// Version 2 adds direction. A file of version 1 reads as one of version 2 that has none.
const VERSION: u32 = 2;

/// What every version of the format starts with.
#[derive(Deserialize)]
struct Header {
    format: String,
    version: u32,
    kind: String,
}

#[derive(Serialize, Deserialize)]
struct Document {
    format: String,
    version: u32,
    kind: String,
    alphabet: String,
    rates: Rates,
    variation: Variation,
    quality_odds: Option<Vec<[f32; 2]>>,
    behind: usize,
    ahead: usize,
    events: Vec<[[f32; 4]; 5]>,
    substitutes: Vec<f32>,
    inserts: Vec<f32>,
    #[serde(default)]
    directed: Option<DirectedDocument>,
}

#[derive(Serialize, Deserialize)]
struct DirectedDocument {
    as_given: f32,
    events: Vec<[[f32; 4]; 5]>,
    substitutes: Vec<f32>,
    inserts: Vec<f32>,
}

impl Channel {
    /// The channel as versioned JSON, which every later release reads.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a document of strings and numbers serialises")
    }

    fn document(&self) -> Document {
        let model = self.model();
        Document {
            format: FORMAT.to_owned(),
            version: VERSION,
            kind: KIND.to_owned(),
            alphabet: model.alphabet.symbols().to_owned(),
            rates: model.rates,
            variation: model.variation,
            quality_odds: model.quality_odds.map(Vec::from),
            behind: model.table.shape.behind,
            ahead: model.table.shape.ahead,
            events: model.table.odds.iter().map(unpack).collect(),
            substitutes: model.table.substitutes.clone(),
            inserts: model.table.inserts.clone(),
            directed: model.directed.as_ref().map(|Directed { table, as_given, .. }| {
                DirectedDocument {
                    as_given: *as_given,
                    events: table.odds.iter().map(unpack).collect(),
                    substitutes: table.substitutes.clone(),
                    inserts: table.inserts.clone(),
                }
            }),
        }
    }

    /// Reads what [`Self::to_json`] wrote.
    pub fn from_json(json: &str) -> Result<Self> {
        parse(json).map_err(|error| Error::ChannelFile(error.to_string()))
    }
}

fn parse(json: &str) -> Result<Channel> {
    let malformed = |error: serde_json::Error| Error::InvalidArgument(error.to_string());
    let Header { format, version, kind } = serde_json::from_str(json).map_err(malformed)?;
    require!(format == FORMAT, "its format is {format:?}, not {FORMAT:?}");
    require!(
        (1..=VERSION).contains(&version),
        "it has format version {version} and this release reads up to version {VERSION}; upgrade tracerecon"
    );
    require!(kind == KIND, "its kind is {kind:?}, not {KIND:?}");

    checked(serde_json::from_str(json).map_err(malformed)?)
}

fn checked(document: Document) -> Result<Channel> {
    let alphabet = Alphabet::new(&document.alphabet)?;
    document.rates.check()?;
    document.variation.check()?;
    let quality_odds = document.quality_odds.map(check_quality_odds).transpose()?;
    require!(
        document.behind <= EDGE && document.ahead < EDGE,
        "its context is wider than the format allows"
    );
    let shape = Shape { symbols: alphabet.size(), behind: document.behind, ahead: document.ahead };
    let table = checked_table(shape, document.events, document.substitutes, document.inserts)?;
    let directed = document
        .directed
        .map(|directed| checked_direction(&alphabet, shape, directed))
        .transpose()?;
    let channel =
        Channel::assemble(alphabet, document.rates, table, document.variation, quality_odds);
    Ok(channel.with_direction(directed))
}

fn checked_direction(
    alphabet: &Alphabet,
    shape: Shape,
    document: DirectedDocument,
) -> Result<Directed> {
    let DirectedDocument { as_given, events, substitutes, inserts } = document;
    let Some(complements) = alphabet.complements() else {
        return Err(Error::InvalidArgument(
            "it is directed, but its alphabet is not DNA".to_owned(),
        ));
    };
    require!(0.0 < as_given && as_given < 1.0, "as_given must lie between 0 and 1, not {as_given}");
    Ok(Directed::new(checked_table(shape, events, substitutes, inserts)?, as_given, complements))
}

fn check_quality_odds(odds: Vec<[f32; 2]>) -> Result<QualityOdds> {
    require!(
        odds.as_flattened().iter().all(|factor| (1e-6..=1e6).contains(factor)),
        "a quality factor is out of range"
    );
    odds.try_into()
        .map_err(|_| Error::InvalidArgument("quality_odds has the wrong length".to_owned()))
}

fn checked_table(
    shape: Shape,
    events: Vec<[[f32; 4]; 5]>,
    substitutes: Vec<f32>,
    inserts: Vec<f32>,
) -> Result<Table> {
    let table = Table { shape, odds: events.into_iter().map(pack).collect(), substitutes, inserts };
    let rows = table.shape.tail() + 1;
    let cells = rows * table.shape.symbols;
    require!(
        (table.odds.len(), table.substitutes.len(), table.inserts.len()) == (rows, cells, cells),
        "its tables do not have the {rows} rows that its context needs"
    );
    let is_distribution = |values: &[f32]| {
        values.iter().all(|&p| p >= 0.0) && (values.iter().sum::<f32>() - 1.0).abs() < 1e-3
    };
    for index in 0..rows {
        let row = table.row(index);
        let is_sound = |events: &[f32; 4]| {
            let consumes_a_symbol =
                events[Event::Copy as usize] + events[Event::Substitute as usize] > 0.0;
            is_distribution(events)
                && events[Event::Insert as usize] < 0.9999
                && !(row.is_tail && consumes_a_symbol)
        };
        require!(
            unpack(row.odds).iter().all(is_sound)
                && is_distribution(row.substitutes)
                && is_distribution(row.inserts),
            "row {} of its tables is not a distribution",
            index + 1
        );
    }
    Ok(table)
}

impl Serialize for Channel {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.document().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Channel {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        checked(Document::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}

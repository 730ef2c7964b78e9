//! What a run came to, as one record.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Serialize, Serializer};
use serde_json::json;

use super::plan::Plan;
use super::raw::Finished;
use super::samples::{Sample, Samples};
use super::sufficiency::Sufficiency;
use super::tally::{BANDS, Tally};
use crate::decode::{CompositeLetter, Control, Decoder, Structure, Tagged};
use crate::io::one_line;
use crate::layout::Primers;
use crate::model::channel::{Channel, Rates};
use crate::pool::Forecast;
use crate::pool::{self, Fate};
use crate::reconstruction::Status;

/// The multiples of its reads that a run gives a forecast for.
const FORECAST_DEPTHS: [f64; 5] = [0.25, 0.5, 1.0, 2.0, 4.0];

/// What a run came to. It serialises to the JSON that `docs/formats.md` describes.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    format: &'static str,
    version: u32,
    /// The reads, a pair counting once.
    pub reads: u64,
    /// How many of those met each fate.
    #[serde(serialize_with = "fates_by_name")]
    pub fates: BTreeMap<Fate, u64>,
    /// The strands that were given with a sequence.
    pub strands: u64,
    /// How many strands a raw run left out for their confidence.
    pub doubtful_left_out: u64,
    /// How many results have each status.
    #[serde(serialize_with = "statuses_by_name")]
    pub statuses: BTreeMap<Status, u64>,
    /// The sum of one less each strand's confidence, if the method gives one.
    pub expected_wrong: Option<f64>,
    /// The errors a base of a read, if the method has a channel.
    #[serde(serialize_with = "substitutions_first")]
    pub rates: Option<Rates>,
    /// The molecules of a strand, if the run shows them.
    pub molecules: Option<f64>,
    /// The share of a molecule's bases at which it breaks, if the strands are in pieces.
    pub breaks: Option<f64>,
    /// The part of `rates` that is of synthesis, if the run can tell it.
    #[serde(serialize_with = "substitutions_first")]
    pub synthesis_rates: Option<Rates>,
    /// The other part.
    #[serde(serialize_with = "substitutions_first")]
    pub sequencing_rates: Option<Rates>,
    /// What the first file's controls have shown.
    #[serde(serialize_with = "controls_by_name")]
    pub controls: Vec<Control>,
    /// Why the reads cannot give the strands, and what to do about it. A sound run has none.
    pub warnings: Vec<String>,
    /// What was passed over or assumed on the way in.
    pub notes: Vec<String>,
    /// The run's files, most reads first. A run with no primers is one file.
    pub files: Vec<SubpoolSummary>,
    /// How many strands have a confidence of 0.99 or more.
    pub sure: u64,
    /// The start of each band of confidence, with the strands that are in it.
    #[serde(serialize_with = "bands_by_name")]
    pub confidences: Vec<(f64, u64)>,
    /// In a raw run: how many strands were given with each number of reads.
    #[serde(serialize_with = "coverage_by_name")]
    pub coverage: BTreeMap<u64, u64>,
    /// In a raw run: the rates of substitution, insertion and deletion at each position of the payload, in a sample of the reads of sure strands.
    #[serde(serialize_with = "errors_by_kind")]
    pub errors_by_position: Vec<[f64; 3]>,
    /// In a raw run: some multiples of its reads, each with the strands that it is expected to give right.
    #[serde(serialize_with = "forecast_by_name")]
    pub forecast: Vec<(f64, f64)>,
    /// Whether a raw run of one sample has the strands that are [needed](super::Options::needed).
    pub needed: Option<Sufficiency>,
    /// The samples of a raw run that has several. The counts above are then their sums, and the rest is of the one with most reads.
    pub samples: Vec<SampleSummary>,
}

/// One sample of a raw run, which was recovered by itself.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SampleSummary {
    /// The name that the sequencer's software gave it.
    pub name: String,
    /// What it came to.
    pub summary: Summary,
}

/// The strands behind one pair of primers, which the docs call a file.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SubpoolSummary {
    /// Its primers, as given or found.
    #[serde(serialize_with = "spelled")]
    pub primers: Option<Primers>,
    /// The length of its strands as they are written, if they share one.
    pub length: Option<usize>,
    /// How many reads have its primers.
    pub reads: u64,
    /// How many of its strands were given.
    pub strands: u64,
    /// What a raw run's reads are made of, in words.
    pub layout: Option<String>,
    /// How many parity checks its strands were decoded under.
    pub checks: usize,
    /// The stretches of its strands that those cover.
    #[serde(serialize_with = "first_and_last")]
    pub checked: Vec<Range<usize>>,
    /// The parts that a tag tells apart, if it has one.
    pub subpools: Vec<Tagged>,
    /// Its composite letters, if it has any.
    pub letters: Vec<CompositeLetter>,
    /// What makes a raw run's strands run one way, as in [`pool::FileSummary::oriented_by`].
    pub oriented_by: Option<&'static str>,
}

impl Summary {
    /// All but what only the flow knows.
    fn new(tally: &Tally, channel: Option<&Channel>, decoder: Option<&Decoder>) -> Self {
        let (rates, synthesis) =
            (channel.map(Channel::rates), decoder.and_then(Decoder::synthesis));
        let parts = synthesis.zip(rates).and_then(|(synthesis, rates)| synthesis.divide(rates));
        Self {
            format: "tracerecon-summary",
            version: 1,
            reads: 0,
            fates: BTreeMap::new(),
            strands: tally.total().strands,
            doubtful_left_out: 0,
            statuses: tally.statuses.clone(),
            expected_wrong: (!tally.lacks_confidence).then_some(tally.expected_wrong),
            rates,
            molecules: synthesis.map(|synthesis| synthesis.molecules()),
            breaks: decoder.and_then(Decoder::breaks),
            synthesis_rates: parts.map(|[synthesis, _]| synthesis),
            sequencing_rates: parts.map(|[_, sequencing]| sequencing),
            controls: decoder.map(Decoder::controls).unwrap_or_default(),
            warnings: Vec::new(),
            notes: Vec::new(),
            files: Vec::new(),
            sure: tally.sure,
            confidences: BANDS.into_iter().zip(tally.bands).collect(),
            coverage: BTreeMap::new(),
            errors_by_position: Vec::new(),
            forecast: Vec::new(),
            needed: None,
            samples: Vec::new(),
        }
    }

    pub(super) fn of_clusters(plan: &Plan, tally: &Tally) -> Self {
        let (decoder, reads) = (plan.decoder.as_ref(), tally.total().reads);
        let subpool = |number: usize, primers: Option<Primers>| {
            let Structure { checks, checked, subpools, letters } = decoder
                .map(|decoder| decoder.structure(number.saturating_sub(1)))
                .unwrap_or_default();
            let counts = tally.of_file(number);
            SubpoolSummary {
                primers,
                length: plan.length,
                reads: counts.reads,
                strands: counts.strands,
                checks,
                checked,
                subpools,
                letters,
                ..SubpoolSummary::default()
            }
        };
        let primers = decoder.into_iter().flat_map(|decoder| decoder.model.library.files());
        let mut files = Vec::from_iter(
            primers.zip(1..).map(|(primers, number)| subpool(number, Some(primers.clone()))),
        );
        if files.is_empty() {
            files.push(subpool(0, None));
        }
        Self {
            reads,
            fates: [(Fate::Assigned, reads)].into(),
            warnings: decoder.map(Decoder::warnings).unwrap_or_default(),
            files,
            ..Self::new(tally, plan.channel.as_ref(), decoder)
        }
    }

    /// The summary of a raw run with these `samples`, whose strands are all in `tally`.
    pub(super) fn of_samples(samples: &Samples, tally: &Tally, needed: Option<u64>) -> Self {
        let summary = |sample: &Sample| Self::of_raw(&sample.finished, &sample.tally, needed);
        if !samples.are_several() {
            return summary(samples.largest());
        }
        let summaries = Vec::from_iter(samples.all.iter().map(summary));
        let largest = summaries[samples.largest].clone();
        let mut all = Self {
            files: largest.files,
            errors_by_position: largest.errors_by_position,
            forecast: largest.forecast.iter().map(|&(depth, _)| (depth, 0.0)).collect(),
            ..Self::new(tally, Some(samples.decoder().channel()), Some(samples.decoder()))
        };
        samples
            .all
            .iter()
            .zip(summaries)
            .for_each(|(sample, summary)| all.add_sample(&sample.name, summary));
        all
    }

    fn add_sample(&mut self, name: &str, summary: Self) {
        self.reads += summary.reads;
        self.doubtful_left_out += summary.doubtful_left_out;
        summary
            .fates
            .iter()
            .for_each(|(&fate, count)| *self.fates.entry(fate).or_default() += count);
        summary
            .coverage
            .iter()
            .for_each(|(&reads, count)| *self.coverage.entry(reads).or_default() += count);
        self.forecast
            .iter_mut()
            .zip(&summary.forecast)
            .for_each(|(total, added)| total.1 += added.1);
        let named = |text: &String| format!("sample {}: {text}", one_line(name));
        self.warnings.extend(summary.warnings.iter().map(named));
        self.notes.extend(summary.notes.iter().map(named));
        self.samples.push(SampleSummary { name: name.to_owned(), summary });
    }

    fn of_raw(finished: &Finished, tally: &Tally, needed: Option<u64>) -> Self {
        let (pool, decoder) = (finished.summary(), finished.decoder());
        let forecast =
            Forecast::new(&pool.strata, decoder.synthesis().map(|synthesis| synthesis.molecules()));
        let reads = pool.fates.values().sum();
        // Clusters that are not decoded have no confidences to go by.
        let depths = FORECAST_DEPTHS.into_iter().filter(|_| finished.has_strands());
        let subpool = |file: &pool::FileSummary| SubpoolSummary {
            primers: file.primers.clone(),
            length: file.length,
            reads: file.reads,
            strands: file.strands,
            layout: Some(file.layout.clone()),
            checks: file.checks,
            checked: file.checked.clone(),
            subpools: file.subpools.clone(),
            letters: file.letters.clone(),
            oriented_by: file.oriented_by,
        };
        Self {
            reads,
            coverage: pool
                .coverage
                .iter()
                .map(|(&reads, &strands)| (reads, strands))
                .filter(|&(_, strands)| strands > 0)
                .collect(),
            errors_by_position: pool.errors.clone(),
            forecast: depths.map(|depth| (depth, forecast.at(depth).right)).collect(),
            needed: needed.map(|strands| Sufficiency::of(&forecast, reads, strands)),
            fates: pool.fates.clone(),
            doubtful_left_out: pool.doubtful,
            warnings: pool.warnings.clone(),
            notes: pool.notes.clone(),
            files: pool.files.iter().map(subpool).collect(),
            ..Self::new(tally, Some(decoder.channel()), Some(decoder))
        }
    }
}

fn bands_by_name<S: Serializer>(bands: &[(f64, u64)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_seq(bands.iter().map(|(least, strands)| json!({"from": least, "strands": strands})))
}

fn coverage_by_name<S: Serializer>(
    coverage: &BTreeMap<u64, u64>,
    out: S,
) -> Result<S::Ok, S::Error> {
    out.collect_seq(
        coverage.iter().map(|(reads, strands)| json!({"reads": reads, "strands": strands})),
    )
}

fn errors_by_kind<S: Serializer>(errors: &[[f64; 3]], out: S) -> Result<S::Ok, S::Error> {
    let by_position =
        |kind: usize| Vec::from_iter(errors.iter().map(|rates| (1e6 * rates[kind]).round() / 1e6));
    out.collect_map(
        ["substitution", "insertion", "deletion"].into_iter().zip((0..3).map(by_position)),
    )
}

fn forecast_by_name<S: Serializer>(forecast: &[(f64, f64)], out: S) -> Result<S::Ok, S::Error> {
    let point = |(depth, strands): &(f64, f64)| json!({"depth": depth, "strands": (10.0 * strands).round() / 10.0});
    out.collect_seq(forecast.iter().map(point))
}

fn fates_by_name<S: Serializer>(fates: &BTreeMap<Fate, u64>, out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(fates.iter().map(|(fate, count)| (fate.as_str(), count)))
}

fn statuses_by_name<S: Serializer>(
    statuses: &BTreeMap<Status, u64>,
    out: S,
) -> Result<S::Ok, S::Error> {
    out.collect_map(statuses.iter().map(|(status, count)| (status.as_str(), count)))
}

fn substitutions_first<S: Serializer>(rates: &Option<Rates>, out: S) -> Result<S::Ok, S::Error> {
    let Some(Rates { insertion, deletion, substitution }) = rates else {
        return out.serialize_none();
    };
    out.collect_map([
        ("substitution", substitution),
        ("insertion", insertion),
        ("deletion", deletion),
    ])
}

fn controls_by_name<S: Serializer>(controls: &[Control], out: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Counts {
        trials: usize,
        foretold: f64,
        seen: usize,
    }
    let entry = |&Control { name, trials, foretold, seen }: &Control| {
        (name, Counts { trials, foretold: (10.0 * foretold).round() / 10.0, seen })
    };
    out.collect_map(controls.iter().map(entry))
}

fn spelled<S: Serializer>(primers: &Option<Primers>, out: S) -> Result<S::Ok, S::Error> {
    primers.as_ref().map(|primers| vec![primers.forward(), primers.reverse()]).serialize(out)
}

/// Counted from 1.
fn first_and_last<S: Serializer>(stretches: &[Range<usize>], out: S) -> Result<S::Ok, S::Error> {
    out.collect_seq(stretches.iter().map(|stretch| vec![stretch.start + 1, stretch.end]))
}

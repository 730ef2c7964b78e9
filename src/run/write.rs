//! Writing a run to files, and going on with one that was killed.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::destination::{Destination, Sink};
use super::driver::{Flow, Run};
use super::options::Method;
use super::strand::{Batch, Style};
use super::tally::Tally;
use crate::acceptance::Acceptor;
use crate::error::{Error, Result, require};
use crate::exec::interrupt;
use crate::io::{OutputFormat, Provenance, is_device, is_stdin, protect, write_cluster};
use crate::pool::store::wire;
use crate::reconstruction::Status;
use crate::seq::trace::Scored;

/// In an output's name, these stand for the number of each file of a raw run, and for the name of each sample.
const FILE_FIELD: &str = "{file}";
const SAMPLE_FIELD: &str = "{sample}";
/// A wrong strand costs a Reed-Solomon code two erasures, and a missing one costs one.
const WORTH_WRITING: f64 = 0.5;
/// A read's copies are written 1,024 at a time, since a count may be billions.
const COPIES_AT_A_TIME: u64 = 1024;

/// What [`Run::write`] writes, and where.
#[non_exhaustive]
pub struct Output {
    /// Where the strands go. In a raw run, `{file}` in a path writes each file of the pool apart, and `{sample}` each sample.
    pub strands: Destination,
    /// If there is none, a path's suffix tells it, and else it is FASTA.
    pub format: Option<OutputFormat>,
    /// Where a raw run's table of what became of each read goes. The run must not have started.
    pub assignments: Option<Destination>,
    /// Whether to go on with a killed run that had the same input, options and path. Its work is then kept if this one fails too.
    pub resume: bool,
    /// The other files that the caller reads or writes, and which no output may replace.
    pub(crate) other_inputs: Vec<PathBuf>,
    pub(crate) other_outputs: Vec<PathBuf>,
}

impl Output {
    /// Only the `strands`.
    pub fn new(strands: impl Into<Destination>) -> Self {
        Self {
            strands: strands.into(),
            format: None,
            assignments: None,
            resume: false,
            other_inputs: Vec::new(),
            other_outputs: Vec::new(),
        }
    }
}

/// How far the output of a clustered run has come. A raw run's work is in its journal, and its text is written afresh.
#[derive(Default, Serialize, Deserialize)]
struct Checkpoint {
    tally: Tally,
    /// The digest of the clusters so far.
    digest: u64,
    /// The acceptor, encoded.
    acceptor: Vec<u8>,
    /// Whether any cluster had a sequence, before the doubtful were withheld.
    has_answer: bool,
}

/// The strands' outputs.
struct Sinks {
    /// If files or samples are written apart: the path with its fields.
    pattern: Option<String>,
    /// The first is opened before the run, and keeps its checkpoints.
    first: Sink,
    first_path: PathBuf,
    others: BTreeMap<PathBuf, Sink>,
    inputs: Vec<PathBuf>,
    other_outputs: Vec<PathBuf>,
}

impl Sinks {
    /// The sink for this `sample` and `file`. A new one starts with the header of `style`.
    fn of(&mut self, sample: &str, file: usize, style: Style) -> Result<&mut Sink> {
        let path = self.pattern.as_deref().map(|pattern| filled(pattern, sample, file));
        let Some(path) = path.filter(|path| *path != self.first_path) else {
            return Ok(&mut self.first);
        };
        match self.others.entry(path) {
            Entry::Occupied(entry) => Ok(entry.into_mut()),
            Entry::Vacant(entry) => {
                protect(
                    &[&self.other_outputs[..], std::slice::from_ref(entry.key())].concat(),
                    &self.inputs,
                )?;
                let mut sink = Sink::open(entry.key().into())?;
                sink.write(&style.header()).map(|()| entry.insert(sink))
            }
        }
    }

    /// Writes a `batch` of the strands of `sample`.
    fn write(&mut self, batch: Batch, sample: &str, style: Style) -> Result<()> {
        let Batch { alphabet, mut strands, text } = batch;
        if !self.pattern.as_ref().is_some_and(|pattern| pattern.contains(FILE_FIELD)) {
            let text = text.map_or_else(|| style.text(&strands, &alphabet), |text| text.into_vec());
            return self.of(sample, 0, style)?.write(&text);
        }
        strands.sort_by_key(|strand| strand.result.file);
        strands.chunk_by(|a, b| a.result.file == b.result.file).try_for_each(|strands| {
            self.of(sample, strands[0].result.file.unwrap_or(0), style)?
                .write(&style.text(strands, &alphabet))
        })
    }
}

fn filled(pattern: &str, sample: &str, file: usize) -> PathBuf {
    pattern.replace(FILE_FIELD, &file.to_string()).replace(SAMPLE_FIELD, sample).into()
}

impl Run {
    /// Writes every strand as the command line does, and then any assignments. An output never replaces an input.
    ///
    /// # Errors
    /// Also if strands were already taken, if the input has no reads, or if no cluster has an answer.
    pub fn write(&mut self, output: Output) -> Result<()> {
        let assignments = self.write_strands(output)?;
        assignments.map_or(Ok(()), |sink| self.write_assignments(sink))
    }

    /// The first half of that. Any sink of assignments was opened before the work, to fail early, and is returned.
    pub(crate) fn write_strands(&mut self, output: Output) -> Result<Option<Sink>> {
        let Output { strands, format, assignments, resume, other_inputs, mut other_outputs } =
            output;
        require!(
            self.tally.clusters == 0 && !self.has_ended,
            "this run's strands were already taken; start a new one"
        );
        let format = format.map_or_else(
            || strands.path().map_or(Ok(OutputFormat::Fasta), OutputFormat::of_path),
            Ok,
        )?;
        let pattern = strands
            .path()
            .and_then(Path::to_str)
            .filter(|path| path.contains(FILE_FIELD) || path.contains(SAMPLE_FIELD))
            .map(str::to_owned);
        self.prepare_for(format, pattern.is_some(), assignments.is_some())?;

        let first_sample = match &self.flow {
            Flow::UnreadRaw(input) => {
                input.files.samples(self.options.merge_samples).swap_remove(0).0
            }
            Flow::Raw(raw) => raw.all[0].name.clone(),
            _ => String::new(),
        };
        let first =
            pattern.as_deref().map_or(strands, |pattern| filled(pattern, &first_sample, 1).into());
        let first_path = first.path().map(Path::to_owned).unwrap_or_default();
        let inputs = [&self.inputs[..], &other_inputs].concat();
        other_outputs.extend(assignments.as_ref().and_then(Destination::path).map(Path::to_owned));
        protect(
            &Vec::from_iter(other_outputs.iter().cloned().chain(first.path().map(Path::to_owned))),
            &inputs,
        )?;
        let assignments = assignments.map(Sink::open).transpose()?;
        let (first, checkpoint) = Sink::open_resumable(first, || self.provenance(format), resume)?;
        let mut sinks =
            Sinks { pattern, first, first_path, others: BTreeMap::new(), inputs, other_outputs };

        let written = match &mut self.flow {
            Flow::UnreadClusters(_) | Flow::Clustered(_) => {
                self.write_clustered(&mut sinks, format, checkpoint.unwrap_or_default())
            }
            _ => self.write_raw(&mut sinks, format),
        };
        self.close();
        written?;
        sinks
            .others
            .into_values()
            .chain([sinks.first])
            .try_for_each(Sink::finish)
            .map(|()| assignments)
    }

    pub(crate) fn write_assignments(&mut self, mut sink: Sink) -> Result<()> {
        if let Flow::Raw(raw) = &self.flow {
            raw.write_assignments(|page| {
                sink.write(page).and_then(|()| interrupt::check_between_waits())
            })?;
        }
        sink.finish()
    }

    /// Sets what depends on the output, and fails if that does not suit the run.
    fn prepare_for(
        &mut self,
        format: OutputFormat,
        has_field: bool,
        has_assignments: bool,
    ) -> Result<()> {
        let recovers = match &mut self.flow {
            Flow::UnreadRaw(input) => {
                input.tracks_reads = has_assignments;
                input.decodes
            }
            started => {
                require!(
                    !has_assignments,
                    "assignments are written only of a raw run that has not started"
                );
                matches!(started, Flow::Raw(raw) if raw.has_strands())
            }
        };
        require!(
            recovers || !has_field,
            "only `tracerecon recover` fills in {FILE_FIELD} and {SAMPLE_FIELD}; give one name with -o"
        );
        if recovers && !format.is_table() && self.options.candidates.is_none() {
            self.options.min_confidence.get_or_insert(WORTH_WRITING);
        }
        Ok(())
    }

    /// All that the text depends on.
    fn provenance(&self, format: OutputFormat) -> Provenance {
        let mut options = self.options.clone();
        (
            options.threads,
            options.chunk_size,
            options.mates,
            options.read.skip_bad,
            options.needed,
        ) = Default::default();
        // Only an exact method answers otherwise for lack of memory.
        options.memory_limit *= u64::from(options.method != Method::Beam);
        let stamp = |path: &PathBuf| {
            let metadata = path.metadata().ok().filter(|_| !is_stdin(path) && !is_device(path))?;
            Some((
                path.canonicalize().ok()?.into_os_string(),
                metadata.len(),
                metadata.modified().ok()?,
            ))
        };
        let others = [
            ("the version", xxh3_64(env!("CARGO_PKG_VERSION").as_bytes())),
            ("the input", xxh3_64(&wire::encode(&Vec::from_iter(self.inputs.iter().map(stamp))))),
            ("the output format", format as u64),
            (
                "--accept",
                self.screen.check.as_ref().map_or(0, |check| xxh3_64(check.name.as_bytes())),
            ),
        ];
        let fields = serde_json::to_value(options).unwrap_or_default();
        let flag = |(name, value): (&String, &serde_json::Value)| match name.as_str() {
            "read" => {
                ("the way that files are read".to_owned(), xxh3_64(value.to_string().as_bytes()))
            }
            _ => (format!("--{}", name.replace('_', "-")), xxh3_64(value.to_string().as_bytes())),
        };
        fields
            .as_object()
            .into_iter()
            .flatten()
            .map(flag)
            .chain(others.map(|(name, hash)| (name.to_owned(), hash)))
            .collect()
    }

    fn write_clustered(
        &mut self,
        sinks: &mut Sinks,
        format: OutputFormat,
        mut checkpoint: Checkpoint,
    ) -> Result<()> {
        self.start()?;
        let is_ranked = self.options.split || self.options.candidates.is_some();
        let names_files =
            self.decoder().is_some_and(|decoder| decoder.model.library.files().count() > 1);
        let style = Style { format, is_ranked, names_files, names_samples: false };
        if let (Flow::Clustered(flow), done @ 1..) = (&mut self.flow, checkpoint.tally.clusters) {
            self.listener.note(&format!("Resuming after {done} clusters"))?;
            flow.skip(done, checkpoint.digest)?;
            self.screen.acceptor = wire::decode::<Option<Acceptor>>(&checkpoint.acceptor)?;
            self.tally = checkpoint.tally.clone();
        }
        let mut header = Some(style.header()).filter(|_| self.tally.clusters == 0);
        while let Some(batch) = self.next_batch(Some(style))? {
            header.take().map_or(Ok(()), |header| sinks.first.write(&header))?;
            let is_answered =
                |status| !matches!(status, Status::Empty | Status::Unexplained | Status::TooLarge);
            checkpoint.has_answer |= batch.strands.iter().any(|strand| {
                !strand.result.sequence.is_empty() || is_answered(strand.result.status)
            });
            sinks.write(batch, "", style)?;
            if let Flow::Clustered(flow) = &self.flow {
                (checkpoint.tally, checkpoint.digest) = (self.tally.clone(), flow.taken_digest);
                checkpoint.acceptor = wire::encode(&self.screen.acceptor);
            }
            sinks.first.checkpoint(&checkpoint)?;
            self.listener.progress("Clusters", self.tally.clusters, None)?;
        }
        let has_only = |status| !checkpoint.has_answer && self.tally.statuses.contains_key(&status);
        require!(self.tally.clusters > 0, "there are no clusters in {}", self.input_names());
        require!(
            !has_only(Status::Unexplained),
            "no strand of this length explains the reads of any cluster; check --length, and --channel or --method if \
             they rule out insertions"
        );
        require!(
            !has_only(Status::TooLarge),
            "every cluster is too large for this method; raise --memory-limit, or use --method beam"
        );
        Ok(())
    }

    fn write_raw(&mut self, sinks: &mut Sinks, format: OutputFormat) -> Result<()> {
        sinks.first.checkpoint(&Checkpoint::default())?;
        if let Flow::UnreadRaw(input) = &mut self.flow {
            input.journal = sinks.first.journal().filter(|_| input.decodes);
        }
        let summary = self.summary()?;
        require!(summary.reads > 0, "there are no reads in {}", self.input_names());
        let Flow::Raw(raw) = &self.flow else { return Ok(()) };
        let samples = Vec::from_iter(
            raw.all
                .iter()
                .map(|sample| (sample.name.clone(), sample.finished.summary().files.len())),
        );
        let style = Style {
            format,
            is_ranked: self.options.candidates.is_some(),
            names_files: samples.iter().any(|&(_, files)| files > 1),
            names_samples: samples.len() > 1,
        };
        if !raw.has_strands() {
            return self.write_clusters(&mut sinks.first, format);
        }
        sinks.first.write(&style.header())?;
        for (sample, files) in &samples {
            (1..=*files.max(&1)).try_for_each(|file| sinks.of(sample, file, style).map(drop))?;
        }
        while let Some(batch) = self.next_batch(Some(style))?
            && let Flow::Raw(raw) = &mut self.flow
        {
            sinks.write(batch, &raw.current().name, style)?;
        }
        Ok(())
    }

    /// Writes the reads of each strand of a raw run that is not decoded.
    fn write_clusters(&mut self, sink: &mut Sink, format: OutputFormat) -> Result<()> {
        let (Flow::Raw(raw), mut text) = (&mut self.flow, Vec::new()) else { return Ok(()) };
        while let Some(reads) = raw.next_cluster()? {
            self.tally.clusters += 1;
            let mut written = 0;
            for (bases, qualities, copies) in &reads {
                let end = written + u64::from(*copies);
                while written < end {
                    let places = written + 1..end.min(written + COPIES_AT_A_TIME) + 1;
                    written = places.end - 1;
                    write_cluster(
                        &mut text,
                        format,
                        self.tally.clusters,
                        Scored(bases, qualities),
                        places,
                    )
                    .map_err(|error| Error::io("the output", &error))?;
                    if text.len() > 1 << 20 {
                        sink.write(&std::mem::take(&mut text))
                            .and_then(|()| interrupt::check_between_waits())?;
                    }
                }
            }
        }
        sink.write(&text)
    }

    pub(super) fn input_names(&self) -> String {
        match &self.inputs[..] {
            [] => "the input".to_owned(),
            [only] => only.display().to_string(),
            [first, others @ ..] => format!("{} and {} more", first.display(), others.len()),
        }
    }
}

//! The [`Run`]: one lazy stream of strands, from clusters or from raw reads.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::clustered::{Clustered, ClusteredInput};
use super::intake::Given;
use super::listener::Listener;
use super::options::{Method, Options};
use super::raw::{RawInput, empty_pool};
use super::samples::Samples;
use super::screen::{Check, Screen, blank_doubtful};
use super::strand::{Batch, Strand, Style};
use super::summary::Summary;
use super::tally::Tally;
use crate::decode::Decoder;
use crate::error::{Error, Result, require};
use crate::exec::interrupt;
use crate::exec::job::require_owner;
use crate::io::{Cluster, Clusters, Log, Opener, OutputFormat, RunFiles};
use crate::model::channel::Channel;
use crate::seq::trace::Trace;

/// Strands, one after another. Nothing is read until something is asked for, and nothing follows an error.
///
/// ```
/// use tracerecon::run::{Options, Run};
///
/// let reads = ["GATTACAGGCTTAACCGTATCGAT", "GATTCAGGCTTAACCGTATCGGAT", "GATTACAGGCTAACCGTTTCGGAT"];
/// let mut options = Options::default();
/// options.length = Some(25);
/// let mut run = Run::reconstruct_clusters([reads], options)?;
/// assert_eq!(run.next().unwrap()?.result.sequence, "GATTACAGGCTTAACCGTATCGGAT");
/// assert_eq!(run.summary()?.reads, 3);
/// # Ok::<(), tracerecon::Error>(())
/// ```
pub struct Run {
    pub(crate) options: Options,
    /// The files that it reads.
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) listener: Arc<dyn Listener>,
    pub(super) log: Log,
    pub(super) flow: Flow,
    pub(super) screen: Screen,
    /// The tally of the strands that were given.
    pub(super) tally: Tally,
    /// What is left of the last batch, for the iterator.
    unread: std::vec::IntoIter<Strand>,
    pub(super) has_ended: bool,
    pub(super) are_pairs: bool,
    /// The process that started it.
    owner: u32,
}

pub(super) enum Flow {
    UnreadClusters(ClusteredInput),
    UnreadRaw(Box<RawInput>),
    Clustered(Box<Clustered>),
    Raw(Box<Samples>),
    /// It could not be started.
    Failed(Error),
}

fn listed(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Vec<PathBuf> {
    paths.into_iter().map(|path| path.as_ref().to_owned()).collect()
}

impl Run {
    /// Each distinct strand of a raw run, most reads first. `paths` are files or a sequencer's folders, whose samples are
    /// recovered apart, one after another.
    pub fn recover(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        options: Options,
    ) -> Result<Self> {
        let files =
            RunFiles::find(&listed(paths), options.mates.as_deref(), Opener::new(&options.read))?;
        Self::of_raw(RawInput::new(files), options)
    }

    /// Like [`Self::recover`], for `reads` in memory.
    pub fn recover_reads(
        reads: impl IntoIterator<Item: Trace, IntoIter: Send + 'static>,
        options: Options,
    ) -> Result<Self> {
        let clusters = reads.into_iter().map(|read| Cluster::of_traces(String::new(), &[read]));
        let input = RawInput::new(RunFiles::find(&[], None, Opener::default())?);
        Self::of_raw(RawInput { reads: Some(Box::new(Given(clusters))), ..input }, options)
    }

    /// The strand of each cluster in some files and folders, in order. A cluster that has no answer gets a status.
    pub fn reconstruct(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        options: Options,
    ) -> Result<Self> {
        let source = Box::new(Clusters::open(paths, &options.read)?);
        Self::of_clusters(ClusteredInput { source, executor: None, is_alone: false }, options)
    }

    /// Like [`Self::reconstruct`], for `clusters` in memory, which are numbered from 1.
    pub fn reconstruct_clusters<T: Trace>(
        clusters: impl IntoIterator<Item: AsRef<[T]>, IntoIter: Send + 'static>,
        options: Options,
    ) -> Result<Self> {
        let clusters = clusters
            .into_iter()
            .zip(1_u64..)
            .map(|(reads, number)| Cluster::of_traces(number.to_string(), reads.as_ref()));
        Self::of_clusters(
            ClusteredInput { source: Box::new(Given(clusters)), executor: None, is_alone: false },
            options,
        )
    }

    pub(crate) fn of_raw(input: RawInput, options: Options) -> Result<Self> {
        options.check()?;
        empty_pool(&options, &Screen::default())?;
        let (inputs, log) =
            (input.files.paths().cloned().collect(), input.files.opener.log.clone());
        let are_pairs = input.files.groups.iter().all(|group| group.len() == 2);
        Ok(Self { are_pairs, ..Self::new(Flow::UnreadRaw(Box::new(input)), options, inputs, log) })
    }

    pub(crate) fn of_clusters(mut input: ClusteredInput, options: Options) -> Result<Self> {
        options.check()?;
        let (mut inputs, mut log) = Default::default();
        input.source.with_files(&mut |clusters| {
            (inputs, log) = (clusters.files.clone(), clusters.opener.log.clone())
        });
        Ok(Self::new(Flow::UnreadClusters(input), options, inputs, log))
    }

    fn new(flow: Flow, options: Options, inputs: Vec<PathBuf>, log: Log) -> Self {
        Self {
            options,
            inputs,
            listener: Arc::new(|_: &str, _, _| {}),
            log,
            flow,
            screen: Screen::default(),
            tally: Tally::default(),
            unread: Vec::new().into_iter(),
            has_ended: false,
            are_pairs: false,
            owner: 0,
        }
    }

    /// Each strand is the likeliest candidate that `accept` takes, such as by its CRC. See [`Acceptor`](crate::Acceptor).
    pub fn with_accept(
        self,
        mut accept: impl FnMut(&str) -> bool + Send + 'static,
    ) -> Result<Self> {
        let name = std::any::type_name_of_val(&accept).to_owned();
        self.with_check(Check { name, accepts: Box::new(move |sequence| Ok(accept(sequence))) })
    }

    pub(crate) fn with_check(mut self, check: Check) -> Result<Self> {
        let method = &self.options.method;
        require!(
            *method == Method::Beam,
            "accept goes only with the method beam, not {}",
            method.name()
        );
        require!(!self.has_started(), "a run takes its check before it starts");
        self.screen.check = Some(check);
        Ok(self)
    }

    /// Tells `progress` of each activity, such as `Decoding`, how many of its steps are done, and their number if it is known.
    pub fn with_progress(
        self,
        progress: impl Fn(&str, usize, Option<usize>) + Send + Sync + 'static,
    ) -> Self {
        Self { listener: Arc::new(progress), ..self }
    }

    /// The channel as it was given or learned; none for a method that needs none.
    pub fn channel(&mut self) -> Result<Option<&Channel>> {
        self.start()?;
        Ok(match &self.flow {
            Flow::Clustered(flow) => flow.plan.channel.as_ref(),
            _ => self.decoder().map(Decoder::channel),
        })
    }

    /// The strands' length as it was given or inferred; none if each has its own.
    pub fn length(&mut self) -> Result<Option<usize>> {
        self.start()?;
        Ok(match &self.flow {
            Flow::Clustered(flow) => flow.plan.length,
            _ => self.decoder().and_then(Decoder::length),
        })
    }

    /// The run's reads, files and warnings. It is complete once every strand is taken.
    pub fn summary(&mut self) -> Result<Summary> {
        self.start()?;
        let mut summary = match &self.flow {
            Flow::Clustered(flow) => Summary::of_clusters(&flow.plan, &self.tally),
            Flow::Raw(raw) => Summary::of_samples(raw, &self.tally, self.options.needed),
            _ => unreachable!("it has started"),
        };
        summary.notes.splice(..0, self.log.notes());
        summary.warnings.splice(..0, self.log.warnings());
        Ok(summary)
    }

    pub(super) fn decoder(&self) -> Option<&Decoder> {
        match &self.flow {
            Flow::Clustered(flow) => flow.plan.decoder.as_ref(),
            Flow::Raw(raw) => Some(raw.decoder()),
            _ => None,
        }
    }

    /// Its input, for a `job` that takes only a raw run that has not started.
    pub(super) fn unread_raw(&mut self, job: &str) -> Result<&mut RawInput> {
        match &mut self.flow {
            Flow::UnreadRaw(input) => Ok(input),
            _ => Err(Error::InvalidArgument(format!("{job} takes a raw run that has not started"))),
        }
    }

    pub(super) fn has_started(&self) -> bool {
        !matches!(self.flow, Flow::UnreadClusters(_) | Flow::UnreadRaw(_))
    }

    /// Learns from the first clusters, or works through a raw run, unless that was done.
    pub(super) fn start(&mut self) -> Result<()> {
        if !self.has_started() {
            self.owner = std::process::id();
            let Self { options, screen, log, listener, .. } = self;
            let started = match std::mem::replace(&mut self.flow, Flow::Failed(Error::Interrupted))
            {
                Flow::UnreadClusters(input) => Clustered::start(input, options, screen, log)
                    .map(|flow| Flow::Clustered(Box::new(flow))),
                Flow::UnreadRaw(input) => {
                    input.run(options, screen, listener).map(|raw| Flow::Raw(Box::new(raw)))
                }
                started => Ok(started),
            };
            self.flow = started.unwrap_or_else(Flow::Failed);
            if !matches!(self.flow, Flow::Failed(Error::Interrupted)) {
                self.tell_findings()?;
            }
        }
        if let Flow::Failed(error) = &self.flow { Err(error.clone()) } else { Ok(()) }
    }

    fn tell_findings(&mut self) -> Result<()> {
        self.listener.tell(&self.log)?;
        if matches!(&self.flow, Flow::Clustered(flow) if flow.is_alone) {
            return Ok(());
        }
        let Summary { notes, warnings, .. } = self.summary()?;
        notes[self.log.notes().len()..].iter().try_for_each(|note| self.listener.note(note))?;
        warnings.iter().try_for_each(|warning| self.listener.note(&format!("warning: {warning}")))
    }

    /// The next strands, screened and counted. If they are to be written in a `style`, they may come with their text.
    pub(crate) fn next_batch(&mut self, style: Option<Style>) -> Result<Option<Batch>> {
        let next = if self.has_ended { Ok(None) } else { self.screened(style) };
        if !matches!(next, Ok(Some(_))) {
            self.close();
        }
        next
    }

    fn screened(&mut self, style: Option<Style>) -> Result<Option<Batch>> {
        self.start()?;
        require_owner(self.owner)?;
        interrupt::check_between_waits()?;
        // Only FASTQ is written from the posteriors.
        let with_posteriors = style.is_none_or(|style| style.format == OutputFormat::Fastq)
            || self.screen.check.is_some();
        let next = match &mut self.flow {
            Flow::Clustered(flow) => flow.next(style),
            Flow::Raw(raw) => raw.next(with_posteriors),
            _ => Ok(None),
        };
        if !matches!(next, Err(Error::Interrupted)) {
            self.listener.tell(&self.log)?;
        }
        let Some(mut batch) = next? else { return Ok(None) };
        if let Flow::Raw(raw) = &mut self.flow {
            let sample = raw.current();
            if self.screen.check.is_some() {
                sample.finished.recount(&batch, -1.0);
                self.screen.pick(&mut batch, &self.options)?;
                sample.finished.recount(&batch, 1.0);
            }
            sample.finished.screen(&mut batch, self.options.least_confidence());
            batch.strands.iter().for_each(|strand| sample.tally.add(strand));
        } else {
            self.screen.pick(&mut batch, &self.options)?;
            blank_doubtful(&mut batch, self.options.least_confidence());
        }
        batch.strands.iter().for_each(|strand| self.tally.add(strand));
        Ok(Some(batch))
    }

    /// Gives up the work in flight. No more strands follow.
    pub(crate) fn close(&mut self) {
        self.has_ended = true;
        if let Flow::Clustered(flow) = &mut self.flow {
            flow.close();
        }
    }
}

impl Iterator for Run {
    type Item = Result<Strand>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.unread.len() == 0 {
            match self.next_batch(None).transpose()? {
                Ok(batch) => self.unread = batch.strands.into_iter(),
                Err(error) => return Some(Err(error)),
            }
        }
        self.unread.next().map(Ok)
    }
}

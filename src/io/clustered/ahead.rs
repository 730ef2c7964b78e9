//! The clusters of a large file, which a pool of threads parses in [ranges](crate::io::ranges) ahead of time.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};

use rayon::ThreadPool;

use crate::error::{Error, Result};
use crate::exec::interrupt;
use crate::io::cluster::Cluster;
use crate::io::clustered::file::ClusterFile;
use crate::io::clustered::grouping::{Grouped, Plan};
use crate::io::clustered::names::Names;
use crate::io::formats::separators::{self, Separated};
use crate::io::log::Log;
use crate::io::origin::Origin;
use crate::io::ranges::{Ranges, headers};
use crate::io::reader::Reader;

/// Each thread has 2 ranges that are being parsed or wait, which is more than the chunks in flight take.
const AHEAD: usize = 2;

/// How a file marks its clusters.
#[derive(Clone, Copy)]
enum Marks {
    Separators { lead: bool },
    Names(Plan),
}

/// What one range holds.
struct Parsed {
    /// Each with its first line, counted within the range.
    clusters: std::vec::IntoIter<(Cluster, u64)>,
    lines: u64,
    log: Log,
}

pub(super) struct Ahead {
    file: Arc<(Origin, Ranges, Marks)>,
    threads: Arc<ThreadPool>,
    /// How many ranges were started, and those that are not yet taken.
    started: usize,
    pending: VecDeque<Receiver<Option<Parsed>>>,
    current: Option<Parsed>,
    /// The lines before that.
    line: u64,
    /// How many clusters were given.
    pub given: u64,
}

/// A range has a fault or something to note, for the file's own reader to tell of.
pub(super) struct Irregular;

impl Ahead {
    /// The parallel parser of a `file` that has given no cluster yet, if it is large and can be cut between clusters.
    pub fn of(file: &mut ClusterFile, origin: Origin, threads: Arc<ThreadPool>) -> Option<Self> {
        let marks = match file {
            ClusterFile::Separated(file) => {
                Marks::Separators { lead: file.starts_with_separator().ok()? }
            }
            ClusterFile::Grouped(file) => Marks::Names(file.plan()?),
            _ => return None,
        };
        let ranges = origin.ranges(|text| match marks {
            Marks::Separators { lead } => separators::boundary(text, lead),
            Marks::Names(plan) => headers(text, origin.format, |last, next| plan.parts(last, next)),
        })?;
        let (file, pending) = (Arc::new((origin, ranges, marks)), VecDeque::new());
        Some(Self { file, threads, started: 0, pending, current: None, line: 0, given: 0 })
    }

    /// The next cluster, whose name must be new among `names`.
    pub fn next(
        &mut self,
        names: &mut Names,
        log: &Log,
    ) -> Result<Result<Option<Cluster>, Irregular>> {
        loop {
            if let Some((mut cluster, line)) =
                self.current.as_mut().and_then(|range| range.clusters.next())
            {
                let (origin, _, marks) = &*self.file;
                if matches!(marks, Marks::Names(_)) {
                    names.claim(&cluster.id, |cause| {
                        Error::format(&origin.name, self.line + line, cause)
                    })?;
                }
                (cluster.lines_before, self.given) = (self.line, self.given + 1);
                return Ok(Ok(Some(cluster)));
            }
            if let Some(parsed) = self.current.take() {
                self.line += parsed.lines;
                log.merge(parsed.log.take());
            }
            self.start_more();
            let Some(parsed) = self.pending.pop_front() else { return Ok(Ok(None)) };
            self.current = interrupt::receive(&parsed)?.flatten();
            if self.current.is_none() {
                return Ok(Err(Irregular));
            }
        }
    }

    fn start_more(&mut self) {
        let wanted = AHEAD * self.threads.current_num_threads() + 1;
        while self.pending.len() < wanted && self.started < self.file.1.len() {
            let (file, index, (sender, parsed)) = (self.file.clone(), self.started, channel());
            // rayon would abort on a panic. The file's own reader will raise it.
            let parse = move || std::panic::catch_unwind(|| parse(&file, index)).ok().flatten();
            self.threads.spawn_fifo(move || drop(sender.send(parse())));
            self.pending.push_back(parsed);
            self.started += 1;
        }
    }
}

fn parse((origin, ranges, marks): &(Origin, Ranges, Marks), index: usize) -> Option<Parsed> {
    let (log, mut clusters) = (Log::new(false), Vec::new());
    let text = origin.part(ranges, index, ranges.open(index, &origin.path)?, &log)?;
    let mut add = |(cluster, line): (Cluster, u64)| clusters.push((cluster.summed_up(), line));
    let lines = match *marks {
        Marks::Separators { lead } => {
            let mut file = Separated::within(text, lead);
            while let Some(cluster) = file.next().ok()? {
                add((cluster, 0));
            }
            file.lines()
        }
        Marks::Names(plan) => {
            let mut file = Grouped::within(
                Reader::with_counts(origin.format, origin.counts, text).ok()?,
                plan,
            );
            while let Some(found) = file.next(None).ok()? {
                add(found);
            }
            file.lines()
        }
    };
    (!log.names_lines()).then(|| Parsed { clusters: clusters.into_iter(), lines, log })
}

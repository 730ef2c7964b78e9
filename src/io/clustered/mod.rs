//! The clusters of some files whose reads are already grouped.

mod ahead;
mod file;
mod grouping;
mod names;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ahead::{Ahead, Irregular};
use file::ClusterFile;
use grouping::Grouping;
use names::Names;
use rayon::ThreadPool;
use regex::bytes::Regex;

use crate::error::{Error, Result};
use crate::io::cluster::Cluster;
use crate::io::escape::{one_line, quoted};
use crate::io::open::{Opener, ReadOptions};
use crate::io::paths::{expanded, file_id};
use crate::seq::alphabet::Alphabet;

/// The [`Clusters`] of one file or folder, without the gaps of an alignment if `alphabet` is DNA.
pub fn clusters(
    path: impl AsRef<Path>,
    alphabet: Alphabet,
) -> Result<impl Iterator<Item = Result<Cluster>>> {
    let clusters = Clusters::open([path], &ReadOptions::default())?;
    let log = clusters.opener.log.clone();
    Ok(clusters.map(move |cluster| {
        cluster.and_then(|mut cluster| cluster.conform(&alphabet, &log).map(|()| cluster))
    }))
}

/// The clusters of some files and folders, one after another. Nothing follows an error.
///
/// Reads are grouped by separator lines, by a table's column, by an `MI` tag, or by names of the form
/// `<cluster>_<k>`. With no grouping, a file is one cluster. One with no name is numbered, from 1.
pub struct Clusters {
    pub(crate) opener: Opener,
    pub(crate) files: Vec<PathBuf>,
    /// If large files are to be parsed in parallel.
    pub(crate) threads: Option<Arc<ThreadPool>>,
    grouping: Grouping,
    /// Whether they are several files or a folder's, so that an empty file is an empty cluster.
    are_many: bool,
    /// How many of the files were opened.
    opened: usize,
    current: Option<Current>,
    names: Names,
    count: u64,
}

/// The file that is being read.
struct Current {
    file: ClusterFile,
    /// The parallel parser, used until a range fails.
    ahead: Option<Ahead>,
    has_clusters: bool,
}

impl Clusters {
    /// The clusters of `paths`, among which `-` is standard input. A folder stands for its own sequence files, in
    /// natural order.
    pub fn open(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let paths = Vec::from_iter(paths.into_iter().map(|path| path.as_ref().to_owned()));
        let grouping = Grouping {
            pattern: options.group_by.as_deref().map(compiled).transpose()?,
            duplex: options.duplex,
        };
        let opener = Opener::new(options);
        let files = expanded(&paths, &opener.log)?;
        let are_many = files != paths || files.len() > 1;
        Ok(Self {
            opener,
            files,
            threads: None,
            grouping,
            are_many,
            opened: 0,
            current: None,
            names: Names::default(),
            count: 0,
        })
    }

    /// What was passed over or assumed so far, such as a title.
    pub fn notes(&self) -> Vec<String> {
        self.opener.log.notes()
    }

    /// Leaves the rest unread.
    pub(crate) fn close(&mut self) {
        (self.current, self.opened) = (None, self.files.len());
    }

    fn read(&mut self) -> Result<Option<Cluster>> {
        loop {
            if let Some(current) = &mut self.current {
                let next = current.next(&mut self.names, &self.opener)?;
                if next.is_some() {
                    return Ok(next);
                } else if self.current.take().is_some_and(|ended| !ended.has_clusters)
                    && self.are_many
                {
                    let path = &self.files[self.opened - 1];
                    return Ok(Some(Cluster::new(
                        file_id(path),
                        Some(path.to_string_lossy().into()),
                    )));
                }
            }
            let Some(path) = self.files.get(self.opened) else { return Ok(None) };
            self.opened += 1;
            let (mut file, origin) = ClusterFile::open(
                self.opener.open(path)?,
                &self.grouping,
                file_id(path),
                self.are_many,
            )?;
            let ahead = origin
                .zip(self.threads.clone())
                .and_then(|(origin, threads)| Ahead::of(&mut file, origin, threads));
            self.current = Some(Current { file, ahead, has_clusters: false });
        }
    }
}

impl Iterator for Clusters {
    type Item = Result<Cluster>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.read().inspect_err(|_| self.close()).transpose()?;
        self.count += 1;
        Some(next.map(|mut cluster| {
            if cluster.id.is_empty() {
                cluster.id = self.count.to_string();
            }
            cluster
        }))
    }
}

impl Current {
    fn next(&mut self, names: &mut Names, opener: &Opener) -> Result<Option<Cluster>> {
        let parsed = self.ahead.as_mut().map(|ahead| ahead.next(names, &opener.log)).transpose()?;
        let next = match parsed {
            Some(Ok(next)) => next,
            Some(Err(Irregular)) | None => {
                let given = self.ahead.take().map_or(0, |ahead| ahead.given);
                (0..given).try_for_each(|_| self.file.next(None).map(drop))?;
                self.file.next(Some(names))?
            }
        };
        self.has_clusters |= next.is_some();
        Ok(next)
    }
}

fn compiled(pattern: &str) -> Result<Regex> {
    Regex::new(pattern).map_err(|error| {
        let message = error.to_string();
        let cause = one_line(message.rsplit("error: ").next().unwrap_or_default()).into_owned();
        Error::InvalidArgument(format!(
            "{} is not a regular expression that we take: {cause}",
            quoted(pattern)
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_digest_is_the_same_whether_or_not_threads_read_ahead() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let cluster = |number: usize| format!("====\n{}\n", "ACGT".repeat(200 + number % 50));
        std::fs::write(file.path(), String::from_iter((0..7000).map(cluster))).unwrap();
        let digest = |threads| {
            let clusters = Clusters {
                threads,
                ..Clusters::open([file.path()], &ReadOptions::default()).unwrap()
            };
            clusters.fold(0, |seed, cluster| cluster.unwrap().digest(seed))
        };
        assert_eq!(digest(Some(crate::exec::job::thread_pool(Some(2)).unwrap())), digest(None));
    }
}

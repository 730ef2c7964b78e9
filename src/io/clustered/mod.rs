//! The clusters of one file after another.

#[cfg(feature = "python")]
mod ahead;
pub(super) mod grouping;
mod names;

use std::path::Path;

use crate::alphabet::Alphabet;
use crate::error::Result;
use crate::io::cluster::Cluster;
#[cfg(feature = "python")]
use crate::io::clustered::ahead::{Ahead, Irregular};
use crate::io::clustered::grouping::{Grouped, Grouping};
use crate::io::clustered::names::Names;
use crate::io::formats::separators::Separated;
use crate::io::log::Log;
use crate::io::raw::source::Origin;
use crate::io::reader::{Format, Reader};
use crate::io::text::Text;

/// The clusters of a file whose reads are already grouped: by separator lines, by an `MI` tag, or
/// by names of the form `<cluster>_<k>`. With no grouping, the file is one cluster.
///
/// The `path` `-` is standard input. The reads are over `alphabet`.
pub fn clusters(
    path: impl AsRef<Path>,
    alphabet: Alphabet,
) -> Result<impl Iterator<Item = Result<Cluster>>> {
    let mut clusters = Clusters::new(Grouping::default(), Log::new(false));
    let mut text = Text::open(path.as_ref(), clusters.log.clone())?;
    let file_id = path.as_ref().file_stem().unwrap_or_default().to_string_lossy().into_owned();
    clusters.start(Format::of(&mut text)?, text, file_id, false)?;
    Ok(std::iter::from_fn(move || {
        let cluster = clusters.read().transpose()?;
        Some(
            cluster.and_then(|mut cluster| {
                cluster.conform(&alphabet, &clusters.log).map(|()| cluster)
            }),
        )
    }))
}

/// What the files of one run share: the names and the number of the clusters so far.
pub(crate) struct Clusters {
    pub(crate) log: Log,
    grouping: Grouping,
    names: Names,
    count: u64,
    file: Option<File>,
    /// Where that stood, until it has given a cluster.
    origin: Option<Origin>,
    /// What stands in for it, while all is regular.
    #[cfg(feature = "python")]
    ahead: Option<Ahead>,
}

pub(super) enum File {
    Separated(Box<Separated>),
    Grouped(Box<Grouped>),
}

impl File {
    fn next(&mut self, names: Option<&mut Names>) -> Result<Option<Cluster>> {
        match self {
            Self::Separated(file) => file.next(),
            Self::Grouped(file) => Ok(file.next(names)?.map(|(cluster, _)| cluster)),
        }
    }
}

impl Clusters {
    pub(crate) fn new(grouping: Grouping, log: Log) -> Self {
        Self {
            log,
            grouping,
            names: Names::default(),
            count: 0,
            file: None,
            origin: None,
            #[cfg(feature = "python")]
            ahead: None,
        }
    }

    /// Goes on to another file. If it is one cluster, that may be named `file_id`.
    pub(crate) fn start(
        &mut self,
        format: Format,
        text: Text,
        file_id: String,
        is_one_of_many: bool,
    ) -> Result<()> {
        self.origin = text.origin(format);
        self.file = Some(match format {
            Format::Lines => File::Separated(Box::new(Separated::new(text))),
            _ => {
                let reader = Reader::of(format, text)?;
                File::Grouped(Box::new(Grouped::new(
                    reader,
                    self.grouping.clone(),
                    file_id,
                    is_one_of_many,
                )?))
            }
        });
        Ok(())
    }

    /// The next cluster of the current file. Nothing follows an error.
    pub(crate) fn read_unnumbered(&mut self) -> Result<Option<Cluster>> {
        let next = self.next_of_file();
        if !matches!(next, Ok(Some(_))) {
            self.close();
        }
        next
    }

    fn next_of_file(&mut self) -> Result<Option<Cluster>> {
        self.origin = None;
        let Some(file) = &mut self.file else { return Ok(None) };
        #[cfg(feature = "python")]
        if let Some(ahead) = &mut self.ahead {
            match ahead.next(&mut self.names, &self.log)? {
                Ok(next) => return Ok(next),
                Err(Irregular) => (0..ahead.given).try_for_each(|_| file.next(None).map(drop))?,
            }
            self.ahead = None;
        }
        file.next(Some(&mut self.names))
    }

    pub(crate) fn close(&mut self) {
        self.file = None;
        #[cfg(feature = "python")]
        drop(self.ahead.take());
    }

    /// The same, with a cluster that has no name given its number.
    pub(crate) fn read(&mut self) -> Result<Option<Cluster>> {
        let Some(mut cluster) = self.read_unnumbered()? else { return Ok(None) };
        self.count += 1;
        if cluster.id.is_empty() {
            cluster.id = self.count.to_string();
        }
        Ok(Some(cluster))
    }
}

/// For Python, and for the formats that it reads, whose clusters share the names and the numbers.
#[cfg(feature = "python")]
impl Clusters {
    /// Has `threads` parse the current file, if it is large and nothing of it was read yet.
    pub(crate) fn read_ahead(&mut self, threads: std::sync::Arc<rayon::ThreadPool>) {
        if let Some((file, origin)) = self.file.as_mut().zip(self.origin.take()) {
            self.ahead = Ahead::of(file, origin, threads);
        }
    }

    pub(crate) fn count(&mut self) -> &mut u64 {
        &mut self.count
    }

    /// Records a cluster's name. If it is not new, says why that is a fault.
    pub(crate) fn claim(&mut self, name: &str) -> Result<Option<String>> {
        Ok((!self.names.claim(name)?).then(|| crate::io::clustered::grouping::comes_back(name)))
    }
}

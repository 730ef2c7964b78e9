//! From the paths that a user names to the files of a raw run, with mates together.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::folder::{may_be_unfinished, read_files};
use super::mate_files::paired;
use super::samples::sample_of;
use crate::error::{Result, require};
use crate::io::escape::one_line;
use crate::io::open::Opener;
use crate::io::paths::{expanded, is_folder, is_stdin};
use crate::io::reader::Reader;
use crate::io::text::Text;

pub(crate) struct RunFiles {
    pub opener: Opener,
    /// Each is one file, or the two of a pair.
    pub groups: Vec<Vec<PathBuf>>,
    /// Whether the user has said which files are mates.
    pub are_mates_stated: bool,
    /// The files that a sequencer may still be writing.
    unfinished: HashSet<PathBuf>,
    /// The sample of each file of a folder that has one.
    samples: HashMap<PathBuf, String>,
}

/// The sample of files that the sequencer's software has put in none: beside other samples, and by themselves.
const OTHER_FILES: &str = "other";
const ALL_FILES: &str = "all";

impl RunFiles {
    /// A folder is searched in depth. A file that is named is read, whatever it is. `mates` has a file for each of `paths`.
    pub fn find(paths: &[PathBuf], mates: Option<&[PathBuf]>, opener: Opener) -> Result<Self> {
        let mut run = Self {
            opener,
            groups: Vec::new(),
            are_mates_stated: mates.is_some(),
            unfinished: HashSet::new(),
            samples: HashMap::new(),
        };
        match mates {
            Some(mates) => run.add_pairs(paths, mates)?,
            None => run.add(paths)?,
        }
        require!(
            run.paths().filter(|path| is_stdin(path)).count() <= 1,
            "standard input can be read only once"
        );
        Ok(run)
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.groups.iter().flatten()
    }

    /// The name and the groups of each sample, in the order of their files. If they are `merged`, there is one.
    pub fn samples(&self, merged: bool) -> Vec<(String, Vec<Vec<PathBuf>>)> {
        if merged || self.samples.is_empty() {
            return vec![(ALL_FILES.to_owned(), self.groups.clone())];
        }
        let (mut samples, mut places) = (Vec::<(String, Vec<_>)>::new(), HashMap::new());
        for group in &self.groups {
            let name = self.samples.get(&group[0]).map_or(OTHER_FILES, String::as_str);
            let place = *places.entry(name).or_insert_with(|| {
                samples.push((name.to_owned(), Vec::new()));
                samples.len() - 1
            });
            samples[place].1.push(group.clone());
        }
        samples
    }

    fn add_pairs(&mut self, paths: &[PathBuf], mates: &[PathBuf]) -> Result<()> {
        let (files, mates) =
            (expanded(paths, &self.opener.log)?, expanded(mates, &self.opener.log)?);
        require!(
            files.len() == mates.len(),
            "each file of reads needs one of mates, but there are {} and {}",
            files.len(),
            mates.len()
        );
        self.groups = files.into_iter().zip(mates).map(|(file, mate)| vec![file, mate]).collect();
        Ok(())
    }

    fn add(&mut self, paths: &[PathBuf]) -> Result<()> {
        let (log, mut files) = (&self.opener.log, Vec::new());
        for path in paths {
            let found = if is_folder(path)? { read_files(path, log)? } else { vec![path.clone()] };
            let inside = found.iter().filter(|&file| file != path);
            self.samples
                .extend(inside.filter_map(|file| Some((file.clone(), sample_of(file, path)?))));
            files.extend(found);
        }
        let mut seen = HashSet::new();
        files.retain(|file| {
            let is_new =
                !file.is_file() || seen.insert(file.canonicalize().unwrap_or(file.clone()));
            if !is_new {
                log.note(
                    one_line(&format!("{}: given twice, and read once", file.display()))
                        .into_owned(),
                );
            }
            is_new
        });
        self.groups = paired(files);

        let (named, mut by_folder) =
            (HashSet::<_>::from_iter(paths), BTreeMap::<_, Vec<&Path>>::new());
        for group in &self.groups {
            if let [file] = &group[..]
                && !named.contains(file)
            {
                by_folder.entry(file.parent()).or_default().push(file);
            }
        }
        let open_folders = by_folder.into_values().filter(|files| may_be_unfinished(files));
        self.unfinished =
            open_folders.filter_map(|mut files| files.pop()).map(Path::to_owned).collect();
        Ok(())
    }

    /// A reader for each file of `group`.
    pub fn readers(&self, group: &[PathBuf]) -> Result<Vec<Reader>> {
        let reader = |path: &PathBuf| {
            let (format, text) = match self.unfinished.contains(path) {
                true => {
                    self.opener.detected(Text::open_unfinished(path, self.opener.log.clone())?)?
                }
                false => self.opener.open(path)?,
            };
            Reader::of(format, text)
        };
        group.iter().map(reader).collect()
    }
}

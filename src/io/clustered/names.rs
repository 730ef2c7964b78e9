//! The names of the clusters so far, in flat memory.

use std::io::{self, Read, Seek, SeekFrom, Write};

use tempfile::SpooledTempFile;
use xxhash_rust::xxh3::xxh3_128;

use crate::error::{Error, Result};
use crate::io::escape::quoted;

const MOST_IN_MEMORY: usize = 8 << 20;
const PAGE: usize = 1024;

/// A name's hash. At 128 bits, no two names of any real run share one. All zeros is a free place.
type Key = [u8; 16];

/// A hash table of pages, which moves to a temporary file once it is large.
pub(super) struct Names {
    pages: SpooledTempFile,
    /// A key's page is this many of its lowest bits.
    bits: u32,
    most_in_memory: usize,
}

impl Default for Names {
    fn default() -> Self {
        Self::new(MOST_IN_MEMORY)
    }
}

impl Names {
    fn new(most_in_memory: usize) -> Self {
        Self { pages: SpooledTempFile::new(most_in_memory), bits: 0, most_in_memory }
    }

    pub fn contains(&mut self, name: &str) -> Result<bool> {
        let key = key(name);
        Ok(self.page(self.page_of(key)).map_err(failure)?.as_chunks().0.contains(&key))
    }

    /// Records `name`. If it is not new, that is a fault, which `placed` puts in its file.
    pub fn claim(&mut self, name: &str, placed: impl FnOnce(&str) -> Error) -> Result<()> {
        if self.insert(key(name)).map_err(failure)? {
            return Ok(());
        }
        Err(placed(&format!(
            "cluster {} comes back after other clusters; sort the reads so that each cluster's are \
             together, or if they are not clustered, use `tracerecon recover`",
            quoted(name)
        )))
    }

    fn insert(&mut self, key: Key) -> io::Result<bool> {
        loop {
            let index = self.page_of(key);
            let page = self.page(index)?;
            let keys: &[Key] = page.as_chunks().0;
            match keys.iter().position(|other| *other == key || *other == Key::default()) {
                Some(place) if keys[place] == key => return Ok(false),
                Some(place) => {
                    self.pages.seek(SeekFrom::Start(
                        index * PAGE as u64 + size_of_val(&keys[..place]) as u64,
                    ))?;
                    return self.pages.write_all(&key).map(|()| true);
                }
                None => self.double()?,
            }
        }
    }

    fn page_of(&self, key: Key) -> u64 {
        u128::from_le_bytes(key) as u64 & ((1 << self.bits) - 1)
    }

    /// What was never written reads as free places.
    fn page(&mut self, index: u64) -> io::Result<[u8; PAGE]> {
        let (mut page, mut filled) = ([0; PAGE], 0);
        self.pages.seek(SeekFrom::Start(index * PAGE as u64))?;
        while filled < PAGE
            && let size @ 1.. = self.pages.read(&mut page[filled..])?
        {
            filled += size;
        }
        Ok(page)
    }

    fn double(&mut self) -> io::Result<()> {
        let mut larger = Self { bits: self.bits + 1, ..Self::new(self.most_in_memory) };
        for index in 0..1 << larger.bits {
            let old = self.page(index % (1 << self.bits))?;
            let keys = old.as_chunks().0.iter().filter(|&&key| key != Key::default());
            let mut page: Vec<u8> =
                keys.filter(|&&key| larger.page_of(key) == index).flatten().copied().collect();
            page.resize(PAGE, 0);
            larger.pages.write_all(&page)?;
        }
        *self = larger;
        Ok(())
    }
}

fn key(name: &str) -> Key {
    xxh3_128(name.as_bytes()).max(1).to_le_bytes()
}

fn failure(error: io::Error) -> Error {
    Error::io(std::env::temp_dir().display(), &error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_remembered_in_memory_and_on_disk() {
        let mut names = Names::new(4 * PAGE);
        assert!((0..5000).all(|number| names.insert(key(&format!("c{number}"))).unwrap()));
        assert!(names.pages.is_rolled() && !names.contains("c5000").unwrap());
        assert!((0..5000).all(|number| !names.insert(key(&format!("c{number}"))).unwrap()));
    }
}

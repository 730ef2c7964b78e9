//! A strand as a list of designs or of results has it.

/// A sequence, with whatever its file says of it.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ListedStrand {
    /// Its name, if the file gives one.
    pub id: Option<String>,
    /// It is empty for a blank line of a plain list.
    pub sequence: String,
    /// Its confidence, from a table with that column.
    pub confidence: Option<f64>,
    /// Its number of reads, from a table with that column.
    pub reads: Option<u64>,
}

impl ListedStrand {
    /// A `sequence` with its name, if it has one.
    pub fn new(id: Option<String>, sequence: String) -> Self {
        Self { id, sequence, ..Self::default() }
    }
}

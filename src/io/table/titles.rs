//! The titles that people give to columns. Each list has the likeliest first.

pub(super) const CLUSTER: &[&str] = &[
    "cluster",
    "clusterid",
    "clustername",
    "clusterindex",
    "tag",
    "label",
    "group",
    "groupid",
    "umi",
    "barcode",
    "strandid",
    "oligo",
    "design",
    "id",
    "name",
    "index",
];
pub(super) const SEQUENCE: &[&str] =
    &["sequence", "seq", "readsequence", "read", "reads", "trace", "strand", "reference", "dna"];
pub(super) const QUALITY: &[&str] = &["quality", "qualities", "qual", "phred"];
/// What a spreadsheet's last row starts with, if it sums up the others.
pub(super) const TOTAL: &[&str] = &["total", "totals", "grandtotal", "sum"];

/// What a title is compared by: its letters and digits, in lower case.
pub(super) fn key(title: &str) -> String {
    title.chars().filter(|symbol| symbol.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The column of `keys` that has the likeliest of `titles`.
pub(super) fn find(titles: &[&str], keys: &[String]) -> Option<usize> {
    titles.iter().find_map(|title| keys.iter().position(|key| key == title))
}

/// Whether `title` may head a column of sequences. Some such words are spelled in IUPAC letters.
pub(super) fn may_head_sequences(title: &str) -> bool {
    let key = key(title);
    let words = ["dna", "rna", "read", "strand", "oligo", "base", "insert", "data"];
    key.contains("seq") || words.contains(&key.strip_suffix('s').unwrap_or(&key))
}

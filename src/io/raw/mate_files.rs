//! Which of a run's files hold the two reads of the same pairs, and which hold index reads.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::glance::first_records;
use super::pairing::are_mates;
use crate::io::paths::file_name;
use crate::io::record::Record;

/// No index read or UMI read has over 24 bases.
const LONGEST_INDEX: usize = 24;

/// The path without the digit that numbers the reads of a cluster, as in `_R1_001`, `_1.` or
/// `.read1.`, and that digit.
pub(super) fn read_number(file: &Path) -> Option<((PathBuf, String), u8)> {
    let name = file_name(file)
        .replace("forward", "r1")
        .replace("reverse", "r2")
        .replace("fwd", "r1")
        .replace("rev", "r2");
    let bytes = name.as_bytes();
    let after = |leads: &[&str]| {
        (0..bytes.len()).rfind(|&at| {
            bytes[at].is_ascii_digit()
                && !bytes.get(at + 1).is_some_and(u8::is_ascii_alphanumeric)
                && leads.iter().any(|lead| format!("_{}", &name[..at]).ends_with(lead))
        })
    };
    let at = after(&["_r", ".r", "-r", "read", "mate"]).or_else(|| after(&["_", ".", "-"]))?;
    let key = format!("{}*{}", &name[..at], &name[at + 1..]);
    Some(((file.parent().unwrap_or(file).to_owned(), key), bytes[at]))
}

/// The `files` that hold index reads: by the name that Illumina gives them, or else by a name like a mate's and short
/// reads.
pub(super) fn index_files(files: &[PathBuf]) -> Vec<&PathBuf> {
    let mut siblings = BTreeMap::<_, usize>::new();
    files
        .iter()
        .filter_map(|file| read_number(file))
        .for_each(|(key, _)| *siblings.entry(key).or_default() += 1);
    let is_index = |file: &&PathBuf| {
        let name = file_name(file);
        let has = |marks: &[&str]| marks.iter().any(|mark| name.contains(mark));
        let is_short = |record: &Record| record.sequence.len() <= LONGEST_INDEX;
        let may_be =
            has(&["_i1", "_i2"]) || read_number(file).is_some_and(|(key, _)| siblings[&key] > 1);
        has(&["_i1_001.", "_i2_001."])
            || may_be && first_records(file).is_some_and(|records| records.iter().all(is_short))
    };
    files.iter().filter(is_index).collect()
}

/// `files`, with those together that are named as mates and start with the two reads of the same pairs.
pub(super) fn paired(files: Vec<PathBuf>) -> Vec<Vec<PathBuf>> {
    let mut siblings = BTreeMap::<_, Vec<(u8, usize)>>::new();
    for (index, file) in files.iter().enumerate() {
        read_number(file)
            .into_iter()
            .for_each(|(key, digit)| siblings.entry(key).or_default().push((digit, index)));
    }
    let mut groups: Vec<Vec<PathBuf>> = files.into_iter().map(|file| vec![file]).collect();
    for mut siblings in siblings.into_values() {
        siblings.sort_unstable();
        // A third is the read of an archive's run that holds only indices, or just another part.
        if siblings.len() > 2 && siblings.len() <= 4 {
            let is_long = |record: &Record| record.sequence.len() > LONGEST_INDEX;
            siblings.retain(|&(_, index)| {
                first_records(&groups[index][0]).is_some_and(|head| head.iter().any(is_long))
            });
        }
        let [(_, first), (_, second)] = siblings[..] else { continue };
        if let (Some(ours), Some(theirs)) =
            (first_records(&groups[first][0]), first_records(&groups[second][0]))
            && are_mates(&Vec::from_iter(ours.iter().zip(&theirs)))
        {
            let mate = std::mem::take(&mut groups[second]);
            groups[first].extend(mate);
        }
    }
    groups.retain(|group| !group.is_empty());
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    fn are_siblings(first: &str, second: &str) -> bool {
        let [first, second] = [first, second].map(|name| read_number(Path::new(name)));
        first.zip(second).is_some_and(|(first, second)| first.0 == second.0 && first.1 < second.1)
    }

    #[test]
    fn mates_differ_in_the_digit_of_the_read() {
        assert!(are_siblings("pool_S1_L001_R1_001.fastq.gz", "pool_S1_L001_R2_001.fastq.gz"));
        assert!(are_siblings("SRR1_1.fastq", "SRR1_2.fastq"));
        assert!(are_siblings("r1.fq", "r2.fq"));
        assert!(are_siblings("a_fwd.fq", "a_rev.fq"));
        assert!(!are_siblings("pool_L001_R1_001.fq", "pool_L002_R1_001.fq"));
        assert!(!are_siblings("pool_1_R1.fq", "pool_2_R1.fq"));
        assert!(!are_siblings("a/r1.fq", "b/r2.fq"));
    }
}

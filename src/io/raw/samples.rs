//! Which sample a sequencer's software has put a file in. Lanes, chunks and several runs of one name are one sample.

use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

use crate::io::escape::escaped;

/// The first group that matches is the sample's name.
static IN_NAME: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?x)
          ^ (.+) _S\d+ (?: _L\d{3} )? _R\d _\d{3} \.                        # Illumina
        | ^ [A-Z]{1,2} \d{6,} [A-Z0-9]* _L0\d _ (.+?) (?: _[12] )? \.fq     # MGI
        | (?: ^ | [_.-] ) ( barcode\d+ | unclassified ) [_.-]               # Dorado
        | \. ( bc\d+ (?: --bc\d+ )? ) \.                                    # PacBio";
    Regex::new(pattern).expect("the pattern is valid")
});
/// Element's names, which only the folder `Samples` tells from any others.
static IN_SAMPLES: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"^(.+?)(?:_L\d+)?_R\d\.f").expect("the pattern is valid"));
static BARCODE_FOLDER: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"^(?:barcode\d+|unclassified)$").expect("the pattern is valid"));

/// The sample of a `file` in or below the `folder` that the user has named, if it has one.
pub(super) fn sample_of(file: &Path, folder: &Path) -> Option<String> {
    let below = file.strip_prefix(folder).ok()?.iter();
    let parts = Vec::from_iter(
        folder.file_name().into_iter().chain(below).map(|part| escaped(part.as_encoded_bytes())),
    );
    let (name, folders) = parts.split_last()?;
    // With a sample sheet, MinKNOW names a barcode's folder by its alias.
    let alias = folders
        .windows(2)
        .find(|pair| ["fastq_pass", "bam_pass"].contains(&&*pair[0]))
        .map(|pair| &pair[1]);
    let captured = |pattern: &Regex| {
        Some(pattern.captures(name)?.iter().skip(1).flatten().next()?.as_str().to_owned())
    };
    let by_folder =
        folders.iter().rfind(|folder| BARCODE_FOLDER.is_match(folder)).or(alias).cloned();
    by_folder.or_else(|| captured(&IN_NAME)).or_else(|| {
        captured(&IN_SAMPLES).filter(|_| folders.iter().any(|folder| folder == "Samples"))
    })
}

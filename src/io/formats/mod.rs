//! A parser for each format.

pub(super) mod bam;
pub(super) mod fasta;
pub(super) mod fastq;
pub(super) mod lines;
pub(super) mod padding;
pub(super) mod sam;
pub(super) mod separators;
pub(super) mod technion;
pub(super) mod toolkit;

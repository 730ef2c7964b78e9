//! Tables: CSV, TSV, a workbook's sheet, or columns between spaces.
//!
//! One `engine` splits the `rows` and finds the `columns`. On it stand the three things that a table may hold:
//! `tagged` reads in clusters, the `counted` reads of a raw run, and a `sheet` of designs or results.

mod columns;
mod counted;
mod engine;
mod rows;
mod sheet;
mod tagged;
mod titles;

pub(super) use counted::CountedReads;
pub(super) use rows::{Delimiter, has_dna};
pub(super) use sheet::read_sheet;
pub(super) use tagged::TaggedReads;

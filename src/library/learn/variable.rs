//! What a stretch is that differs between reads: part of the strand, or a UMI, spacer or barcode.

use super::super::adapters::Adapter;
use super::super::dna::spelled;
use super::walk::{Text, Walk, next_constant};
use crate::edits::Aligner;

/// So many bases of the stretch are compared: as long as a short UMI.
const WIDTH: usize = 8;
/// The strands with two reads or more that it takes to tell, and the pairs of reads.
const LEAST_STRANDS: usize = 2;
const LEAST_PAIRS: usize = 4;
/// Reads of a strand that differ by this share of what strands differ by do not share the stretch.
/// With two molecules of a strand, each with its UMI, they differ by a half.
const UNTIED: f32 = 0.4;
/// The longest UMI, spacer or barcode that is looked past, and the longest handle.
pub(super) const LONGEST: usize = 40;
/// A barcode has few values: two reads in so many share one.
const MOST_BARCODES: usize = 24;

/// Whether the start of `texts` is the same in the reads of one strand, as a payload is. `None` if
/// too few strands have two reads to tell. `noise` is the errors a base.
pub(super) fn is_tied(texts: &[Text], noise: f32) -> Option<bool> {
    let mut aligner = Aligner::default();
    let mut distance = |texts: [&Text; 2]| {
        let [first, second] = texts.map(|text| &text.codes[..text.codes.len().min(WIDTH)]);
        aligner.distance(first, second, WIDTH).unwrap_or(WIDTH) as f32
    };
    let strands: Vec<&[Text]> = texts.chunk_by(|a, b| a.strand == b.strand).collect();
    let deep = Vec::from_iter(strands.iter().filter(|reads| reads.len() > 1));
    let pairs: usize = deep.iter().map(|reads| reads.len() - 1).sum();
    if deep.len() < LEAST_STRANDS || pairs < LEAST_PAIRS {
        return None;
    }
    let within = mean(
        deep.iter().map(|reads| mean(reads.windows(2).map(|pair| distance([&pair[0], &pair[1]])))),
    );
    let across = mean(
        strands
            .windows(2)
            .map(|pair| mean(pair[0].iter().zip(pair[1]).map(|(a, b)| distance([a, b])))),
    );
    // Either read may have an error, and an indel costs a second edit at the end of the stretch.
    let by_errors = 3.0 * noise * WIDTH as f32;
    let by_chance = 3.0 * ((by_errors + 0.1) / pairs as f32).sqrt();
    match within - by_errors > UNTIED * (across - by_errors) {
        true => (within - by_errors > by_chance).then_some(false),
        false => (across - within > by_chance).then_some(true),
    }
}

fn mean(values: impl Iterator<Item = f32>) -> f32 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / f32::max(count, 1.0)
}

/// A variable stretch outside a primer, and what lies outside that.
pub(super) struct Outside {
    /// Whether its width varies, as no field of a strand's does.
    pub is_ragged: bool,
    /// From the primer outward.
    pub parts: Vec<String>,
}

impl Outside {
    /// Of `texts`, which run outward from a primer.
    pub fn of(texts: &[Text], noise: f32) -> Self {
        let next = next_constant(texts, 0.25, LONGEST);
        let mut widths: Vec<usize> = next.iter().map(|&(width, _)| width).collect();
        if next.is_empty() {
            widths = texts.iter().map(|text| text.codes.len()).collect();
        }
        widths.sort_unstable();
        let [least, low, usual, high, most] = [1, 5, 10, 15, 19]
            .map(|rank| widths.get(widths.len() * rank / 20).copied().unwrap_or(0));
        let is_ragged = usual <= LONGEST && high - low >= (usual / 3).max(2);
        let mut values: Vec<_> =
            texts.iter().map(|text| &text.codes[..text.codes.len().min(usual)]).collect();
        values.sort_unstable();
        let alike: usize =
            values.chunk_by(PartialEq::eq).map(|same| same.len() * (same.len() - 1)).sum();
        let mut parts = vec![match is_ragged {
            true => format!("spacer of {least} to {most}"),
            false if MOST_BARCODES * alike >= texts.len().pow(2) => format!("barcode of {usual}"),
            false => format!("UMI of {usual}"),
        }];
        let walk = Walk::new(&Vec::from_iter(next.into_iter().map(|(_, text)| text)), 2 * LONGEST);
        let constant = &walk.bases[..walk.rough_extent(noise)];
        let adapter = Adapter::all_in(constant, true).into_iter().next();
        // The walk may start a base or two into the adapter, or end with the few reads that are longer.
        let running =
            walk.columns().iter().take_while(|column| 2 * column.running > walk.len()).count();
        let handle = &constant[..adapter.map_or(running.min(constant.len()), |(offset, _)| offset)];
        if handle.len() >= WIDTH {
            parts.push(format!(
                "handle {}",
                spelled(&super::super::dna::reverse_complement(handle))
            ));
        }
        parts.extend(adapter.map(|(_, adapter)| adapter.name.to_owned()));
        Self { is_ragged, parts }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    /// Four reads of each of ten strands, which start with what `seed` gives for a strand and a read.
    fn tie(seed: fn(u64, u64) -> u64) -> Option<bool> {
        let random = |index: u64| {
            let mut rng = Rng::with_seed(seed(index / 4, index));
            Vec::from_iter((0..WIDTH).map(|_| rng.u8(..4)))
        };
        let reads: Vec<_> = (0..40).map(random).collect();
        is_tied(
            &Vec::from_iter(
                reads.iter().zip(0..).map(|(codes, index)| Text { codes, strand: index / 4 }),
            ),
            0.01,
        )
    }

    #[test]
    fn an_index_is_tied_to_the_strand_and_a_umi_or_barcode_is_not() {
        assert_eq!(tie(|strand, _| strand), Some(true));
        assert_eq!(tie(|_, read| read), Some(false));
        assert_eq!(tie(|_, read| read % 3), Some(false));
    }
}

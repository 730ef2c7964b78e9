//! A tag: a few bases that tell apart the subpools behind one pair of primers, such as those of several codecs.
//!
//! Each stretch that takes few values is tried as one. It is a tag if the parts that it makes show checks or patterns,
//! away from the stretch, that the whole does not. The high digits of an index take few values too, and show neither.
//! Text takes few values everywhere, so no stretch of it stands out.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::code::diverse;
use super::parameters::TAG;
use super::{Code, CodeObservation, Frame, LEAST_STRANDS, Source, commonest_length};
use crate::marginals::Marginals;
use crate::median::median;
use crate::seq::kmers::kmers;

/// The tag of one file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tag {
    /// The file's index among the wanted ones, if the strands have their primers.
    pub file: Option<usize>,
    /// Where it stands in a strand of `length`.
    pub stretch: Range<usize>,
    length: usize,
    /// Strands with any other value have the source and the code of the whole file.
    pub parts: Vec<Part>,
}

/// The strands with one value of a tag.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Part {
    pub value: Vec<u8>,
    /// Its share of the file's strands.
    pub share: f64,
    /// How many strands it was learned from.
    strands: usize,
    /// Its patterns. Its code is with those of the files.
    pub source: Source,
}

impl Tag {
    /// The tag that the `observations` of one file show, if any, and the code of each of its parts. The whole file
    /// has this `source` and `code`.
    pub fn found(
        observations: &[&CodeObservation],
        source: &Source,
        code: Option<&Code>,
        frame: Frame,
    ) -> Option<(Self, Vec<Option<Code>>)> {
        let length = commonest_length(observations.iter().map(|seen| &seen.strand[..]))?;
        let likely = observations.iter().filter(|seen| seen.is_witness(length));
        let mut strands = Vec::from_iter(likely.map(|seen| &seen.strand[..]));
        strands.sort_unstable();
        strands.dedup();
        // Padding shares its bases at every stretch, and would pass for a part.
        let unlike = diverse(&strands, length, |strand, position| strand[position])?;

        let tried = few_valued(&unlike, source).into_iter().map(|stretch| {
            let parts = parts(&unlike, &stretch);
            let near = stretch.start.saturating_sub(TAG.reach)..stretch.end + TAG.reach;
            let (codes, gains): (Vec<_>, Vec<_>) = parts
                .iter()
                .map(|part| {
                    let is_of_part = |seen: &&CodeObservation| {
                        value_of(&seen.strand, &stretch, length) == Some(&part[0][stretch.clone()])
                    };
                    let observed = Vec::from_iter(observations.iter().copied().filter(is_of_part));
                    own_code(&observed, code, frame, &near)
                })
                .unzip();
            let by_checks = gains.into_iter().max().unwrap_or(0) as f64 / TAG.least_checks;
            let by_patterns = pattern_gain(&parts, &near, source) / TAG.least_pattern_gain;
            (
                by_checks + by_patterns,
                stretch,
                parts.into_iter().map(|part| part[0]).zip(codes).collect(),
            )
        });
        let (_, stretch, found): (_, _, Vec<_>) =
            tried.filter(|(gain, ..)| *gain >= 1.0).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let part = |(example, code): (&[u8], Option<Code>)| {
            let value = example[stretch.clone()].to_vec();
            let mut tagged = strands.clone();
            tagged.retain(|strand| strand[stretch.clone()] == value);
            let source =
                Source { stated: source.stated.clone(), ..source.fitted(&tagged, Some(length)) };
            // One strand more leaves a share for the values that no strand has shown.
            let share = tagged.len() as f64 / (strands.len() + 1) as f64;
            (Part { value, share, strands: tagged.len(), source: source.with_factors() }, code)
        };
        let (parts, codes) = found.into_iter().map(part).unzip();
        Some((Self { file: observations[0].file, stretch, length, parts }, codes))
    }

    /// The index of the part whose value `strand` has, if any.
    pub fn part_of(&self, strand: &[u8]) -> Option<usize> {
        let value = value_of(strand, &self.stretch, self.length)?;
        self.parts.iter().position(|part| part.value == value)
    }

    /// Whether more strands might show more of some part's code.
    #[cfg(feature = "pool")]
    pub fn has_thin_part(&self) -> bool {
        self.parts.iter().any(|part| part.strands < TAG.ample_strands * self.length)
    }

    /// The probability of each part, and of none, for a cluster with these `posteriors` under the whole file's `source`. A
    /// search offers only the bases that some read shows, and any other has the probability `unoffered`.
    pub fn weights(
        &self,
        posteriors: &Marginals,
        source: &Source,
        unoffered: f64,
    ) -> Vec<(Option<usize>, f64)> {
        let Some(start) = start_in(posteriors.length(), &self.stretch, self.length) else {
            return vec![(None, 1.0)];
        };
        // The source has weighed the tag's bases one by one. The parts' shares replace that.
        let has_positions = source.has_positions(Some(posteriors.length()));
        let likelihoods = Vec::from_iter((start..start + self.stretch.len()).map(|position| {
            let weight = |symbol: usize| match has_positions {
                true => source.factors[position * source.symbols + symbol],
                false => 1.0,
            };
            let row = posteriors.row(position).iter().enumerate();
            Vec::from_iter(row.map(|(symbol, chance)| chance.max(unoffered) / weight(symbol)))
        }));
        let of_value = |part: &Part| -> f64 {
            likelihoods.iter().zip(&part.value).map(|(row, &base)| row[usize::from(base)]).product()
        };
        let of_any: f64 = likelihoods.iter().map(|row| row.iter().sum::<f64>()).product();
        let of_unlisted = (of_any - self.parts.iter().map(of_value).sum::<f64>()).max(0.0);
        let unlisted_values = source.symbols.pow(self.stretch.len() as u32) - self.parts.len();
        let unlisted_share = 1.0 - self.parts.iter().map(|part| part.share).sum::<f64>();

        let listed = self.parts.iter().map(|part| part.share * of_value(part));
        let mut weights = Vec::from_iter((0..).map(Some).zip(listed));
        weights.push((None, unlisted_share * of_unlisted / unlisted_values.max(1) as f64));
        let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
        weights.iter_mut().for_each(|(_, weight)| *weight /= total);
        weights
    }
}

/// Where a `stretch` of strands of `length` starts in one of another `size`: as far from the nearer end.
fn start_in(size: usize, stretch: &Range<usize>, length: usize) -> Option<usize> {
    match stretch.start + stretch.end < length {
        true => (stretch.end <= size).then_some(stretch.start),
        false => size.checked_sub(length - stretch.start),
    }
}

fn value_of<'a>(strand: &'a [u8], stretch: &Range<usize>, length: usize) -> Option<&'a [u8]> {
    start_in(strand.len(), stretch, length).map(|start| &strand[start..start + stretch.len()])
}

/// The fewest of `total` strands that make a part.
fn least_part(total: usize) -> usize {
    LEAST_STRANDS.max((TAG.least_share * total as f64) as usize)
}

/// The stretches in which nearly all `strands`, which have one length, take one of a few values. None overlap.
fn few_valued(strands: &[&[u8]], source: &Source) -> Vec<Range<usize>> {
    let sample = Vec::from_iter(strands.iter().step_by(strands.len() / TAG.sample + 1));
    let (length, total) = (sample.first().map_or(0, |strand| strand.len()), sample.len() as f64);
    let least = least_part(strands.len()) * sample.len() / strands.len().max(1);
    // How many of its values are common, the share of the strands that have those, and the entropy of all in bits.
    let census = |stretch: Range<usize>| {
        let value = |strand: &&&[u8]| {
            kmers(strand[stretch.clone()].iter().copied(), stretch.len(), source.bits).next()
        };
        let mut values = Vec::from_iter(sample.iter().flat_map(value));
        values.sort_unstable();
        let counts = values.chunk_by(PartialEq::eq).map(<[u64]>::len);
        let shares = counts.clone().map(|count| count as f64 / total);
        let common = counts.filter(|&count| count >= least);
        let entropy: f64 = shares.map(|share| -share * share.log2()).sum();
        (common.clone().count(), common.sum::<usize>() as f64 / total, entropy)
    };
    let varies = Vec::from_iter((0..length).map(|position| census(position..position + 1).0 > 1));

    let typical = Vec::from_iter((1..=TAG.widest.min(length)).map(|width| {
        let starts = (0..=length - width).step_by(length / TAG.compared + 1);
        median(starts.map(|start| census(start..start + width).2)).unwrap_or(0.0)
    }));

    let mut stretches = Vec::new();
    for start in (0..length).filter(|&start| varies[start]) {
        for end in start + 1..=length.min(start + TAG.widest) {
            let (_, covered, entropy) = census(start..end);
            if covered < TAG.least_covered {
                break;
            }
            let varying = varies[start..end].iter().filter(|&&varies| varies).count();
            let saving = TAG.fewness * typical[varying - 1] - entropy;
            stretches.extend((varies[end - 1] && saving > 0.0).then_some((saving, start..end)));
        }
    }
    stretches.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut apart = Vec::<Range<usize>>::new();
    for (_, stretch) in stretches {
        if apart.iter().all(|other| other.end <= stretch.start || stretch.end <= other.start) {
            apart.push(stretch);
        }
    }
    apart.truncate(TAG.most_tried);
    apart
}

/// The `strands` with each common value of a `stretch`, most first.
fn parts<'a>(strands: &[&'a [u8]], stretch: &Range<usize>) -> Vec<Vec<&'a [u8]>> {
    let mut by_value = BTreeMap::<_, Vec<_>>::new();
    for &strand in strands {
        by_value.entry(&strand[stretch.clone()]).or_default().push(strand);
    }
    let mut parts = Vec::from_iter(by_value.into_values());
    parts.retain(|part| part.len() >= least_part(strands.len()));
    parts.sort_by_key(|part| usize::MAX - part.len());
    parts
}

/// The code of one part's `observations`, and how many more checks it has than the `whole` file's, beyond those `near` the tag.
fn own_code(
    observations: &[&CodeObservation],
    whole: Option<&Code>,
    frame: Frame,
    near: &Range<usize>,
) -> (Option<Code>, usize) {
    let inherited = whole.and_then(|code| code.borne_out(observations));
    let found = Code::found(observations, frame);
    let [before, after] =
        [&inherited, &found].map(|code| code.as_ref().map_or(0, |code| code.checks_beyond(near)));
    // A marker is a pattern too, and is counted with those.
    let is_habit = found.as_ref().is_none_or(|code| code.may_be_habit);
    let gain = if is_habit { 0 } else { after.saturating_sub(before) };
    (if after >= before { found.or(inherited) } else { inherited }, gain)
}

/// The nats a strand that knowing its part says of its symbols beyond those `near` the tag: by their positions, and by the
/// three before each. Akaike's penalty, a nat for each further parameter, stands in for strands that are held out.
fn pattern_gain(parts: &[Vec<&[u8]>], near: &Range<usize>, source: &Source) -> f64 {
    let (width, length) = (1 << source.bits, parts.first().map_or(0, |part| part[0].len()));
    let words = 1 << (TAG.word * source.bits as usize);
    // The rows are the contexts and then the positions, and the columns are the symbols.
    let tables = Vec::from_iter(parts.iter().map(|part| {
        let mut counts = vec![0.0; words + length * width];
        for strand in part {
            let ends = kmers(strand.iter().copied(), TAG.word, source.bits).zip(TAG.word - 1..);
            for (word, position) in ends.filter(|(_, position)| !near.contains(position)) {
                counts[word as usize] += 1.0;
                counts[words + position * width + usize::from(strand[position])] += 1.0;
            }
        }
        counts
    }));
    let whole = Vec::from_iter(
        (0..words + length * width).map(|cell| tables.iter().map(|counts| counts[cell]).sum()),
    );
    let fit = |counts: &Vec<f64>| -> f64 {
        let of_row = |row: &[f64]| {
            let (total, seen) = (row.iter().sum::<f64>(), row.iter().filter(|&&count| count > 0.0));
            let parameters = if total > 0.0 { source.symbols - 1 } else { 0 };
            seen.map(|count| count * (count / total).ln()).sum::<f64>() - parameters as f64
        };
        counts.chunks(width).map(of_row).sum()
    };
    let strands: usize = parts.iter().map(Vec::len).sum();
    (tables.iter().map(fit).sum::<f64>() - fit(&whole)).max(0.0) / strands.max(1) as f64
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::Alphabet;

    /// The tag of 900 strands of 60 bases, each of which `make` finishes from its number and random bases.
    fn tag_of(make: impl Fn(usize, &mut [u8])) -> Option<(Tag, Vec<Option<Code>>)> {
        let mut rng = Rng::with_seed(0);
        let observations = Vec::from_iter((0..900).map(|number| {
            let mut strand = Vec::from_iter((0..60).map(|_| rng.u8(..4)));
            make(number, &mut strand);
            CodeObservation { strand, confidence: 1.0, ..CodeObservation::default() }
        }));
        let (observed, frame) =
            (Vec::from_iter(&observations), Frame::new(&Alphabet::dna(), false, [0; 2])?);
        Tag::found(&observed, &Source::uniform(4), Code::found(&observed, frame).as_ref(), frame)
    }

    fn put_tag(number: usize, strand: &mut [u8]) {
        strand[30..33].copy_from_slice(&[[0, 0, 0], [0, 3, 3], [1, 2, 3]][number % 3]);
    }

    #[test]
    fn one_part_with_checks_shows_the_tag() {
        let (tag, codes) = tag_of(|number, strand| {
            put_tag(number, strand);
            for check in (0..4).filter(|_| number % 3 == 2) {
                let summed = (4..60).filter(|position| position >> check & 1 == 1);
                strand[check] = summed.fold(0, |sum, position| sum ^ strand[position]);
            }
        })
        .unwrap();
        assert_eq!(tag.stretch, 30..33);
        let checks = codes.iter().map(|code| code.as_ref().unwrap().checks());
        assert!(checks.eq([6, 6, 14]));
    }

    #[test]
    fn one_part_with_a_pattern_shows_the_tag() {
        let (tag, _) = tag_of(|number, strand| {
            for position in (1..60).filter(|_| number % 3 == 0) {
                strand[position] = (strand[position - 1] + 1 + strand[position] % 3) % 4;
            }
            put_tag(number, strand);
        })
        .unwrap();
        let has_context = tag.parts.iter().map(|part| part.source.has_context());
        assert!(has_context.eq([true, false, false]));
    }

    #[test]
    fn parts_that_are_alike_or_those_of_an_index_show_none() {
        assert!(tag_of(put_tag).is_none());
        let numbered = |number: usize, strand: &mut [u8]| {
            (0..7).for_each(|digit| strand[6 - digit] = ((number + 200) >> (2 * digit) & 3) as u8);
        };
        assert!(tag_of(numbered).is_none());
    }
}

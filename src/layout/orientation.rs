//! Which way a cluster's reads and its strand run, where primers do not say or a template says otherwise.

use super::description::Kind;
use super::kmers::{KmerCounts, Kmers};
use super::{Insert, Library};
use crate::marginals::Marginals;
use crate::reconstruction::Reconstruction;
use crate::seq::alphabet::Alphabet;
use crate::seq::complement::{reverse_complement_text, reverse_complemented};
use crate::seq::trace::Read;

/// Whether the reverse complement of `codes` comes first in the alphabet.
#[cfg(feature = "pool")]
pub(crate) fn is_after_its_complement(codes: &[u8]) -> bool {
    let complement =
        |&code: &u8| if code == crate::seq::alphabet::UNCALLED { code & 3 } else { 3 - code };
    codes.iter().map(|code| code & 3).gt(codes.iter().rev().map(complement))
}

/// Whether `reads`, which all run one way, clearly fit `template` better the other way.
fn runs_against<'a>(
    template: &Marginals,
    reads: impl Iterator<Item = &'a [u8]>,
    complements: [u8; 4],
) -> bool {
    // Indels shift a read, so each half is held against the template from its own end.
    let (rows, half) = (|| template.as_slice().chunks(4), template.length() / 2);
    let is_breach = |&(row, &code): &(&[f64], &u8)| {
        row.get(usize::from(code)).is_some_and(|&chance| chance < 0.1)
    };
    let breaches = |codes: &[u8]| {
        let ends = rows().rev().zip(codes.iter().rev()).take(half);
        rows().zip(codes).take(half).chain(ends).filter(is_breach).count() as isize
    };
    reads
        .map(|codes| {
            2 * (breaches(codes) - breaches(&reverse_complemented(codes, complements))) - 1
        })
        .sum::<isize>()
        > 0
}

/// What the reads of a cluster are to run the way of.
#[derive(Clone, Copy)]
pub(crate) enum Guide<'a> {
    Majority,
    /// They already run one way.
    Given,
    Template(&'a Marginals),
    Strand(&'a [u8]),
}

impl Library {
    /// Makes the `reads` of a strand of about `length` run as the `guide` does. Unless it `compares`
    /// them, they already run one way. Returns their pooled k-mers, if it needed those.
    pub fn orient(
        &self,
        reads: &mut [Read],
        length: usize,
        guide: Guide,
        compares: bool,
    ) -> Option<KmerCounts> {
        let kmers = Kmers::new(self.alphabet.size(), length);
        let complements =
            self.alphabet.complements().filter(|_| self.orients && !matches!(guide, Guide::Given));
        let differ = compares && reads.iter().any(|read| read.codes != reads[0].codes);
        let counts = differ.then(|| KmerCounts::gather(kmers, reads, complements));
        let Some(complements) = complements else { return counts };
        match guide {
            Guide::Template(template)
                if self.leaves_orientation_open()
                    && runs_against(
                        template,
                        reads.iter().map(|read| &read.codes[..]),
                        complements,
                    ) =>
            {
                reads.iter_mut().for_each(|read| read.reverse_complement(complements));
            }
            Guide::Strand(strand) if compares => {
                let strand_kmers =
                    KmerCounts::gather(kmers, &mut [Read::new(strand.to_vec())], None);
                reads.iter_mut().for_each(|read| _ = strand_kmers.orient(read, complements, 1));
            }
            _ => return counts,
        }
        differ.then(|| KmerCounts::gather(kmers, reads, None))
    }

    /// Swaps the primers of each file whose `reads` fit `template` better the other way.
    pub(super) fn face(&mut self, template: &Marginals, reads: &[&Read]) {
        let complements = self.order.complements;
        let whole = |read: &&Read| {
            let piece = self.pieces(read).into_iter().find(|piece| piece.is_whole)?;
            Some(Insert::of(&piece, (*read).clone(), complements))
        };
        let inserts: Vec<Insert> = reads.iter().filter_map(whole).collect();
        let mut files = self.layout.files.clone();
        for (index, file) in
            files.iter_mut().enumerate().filter(|(_, file)| file.kind == Kind::Wanted)
        {
            let has_primers = template.length() > file.payload + file.primers.size() / 2;
            let in_subpool = inserts.iter().filter(|insert| insert.file == Some(index));
            let texts = in_subpool.map(|Insert { read, payload, .. }| {
                if has_primers { &read.codes[..] } else { &read.codes[payload.clone()] }
            });
            if runs_against(template, texts, complements) {
                file.primers = file.primers.swapped();
                file.outside.reverse();
            }
        }
        self.layout.set_files(files);
    }
}

impl Reconstruction {
    /// Makes it the result of the other strand, if `alphabet` is DNA.
    pub(crate) fn reverse_complement(&mut self, alphabet: &Alphabet) {
        let Some(complements) = alphabet.complements() else { return };
        let candidates = self.candidates.iter_mut().map(|(sequence, _)| sequence);
        for sequence in candidates.chain([&mut self.sequence]) {
            *sequence = match alphabet.encode_read(sequence.as_bytes()) {
                Ok(codes) if alphabet.symbols() != "ACGT" => {
                    alphabet.decode(&reverse_complemented(&codes, complements))
                }
                // Only ACGT has composite letters.
                _ => reverse_complement_text(sequence.as_bytes())
                    .into_iter()
                    .map(char::from)
                    .collect(),
            };
        }
        self.posteriors = self.posteriors.take().map(|rows| {
            let rows = rows.as_slice().chunks(4).rev();
            let values = rows.flat_map(|row| complements.map(|partner| row[usize::from(partner)]));
            Marginals::of_distributions(values.collect(), 4)
        });
    }
}

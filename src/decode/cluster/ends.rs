//! Taking a pool's shared ends off a cluster's reads, and putting them back on its answer.

use serde::{Deserialize, Serialize};

use super::{Pileup, Verdict};
use crate::alphabet::Alphabet;
use crate::channel::Channel;
use crate::edits::Aligner;
use crate::marginals::Marginals;
use crate::source::{Finder, Layout, Primers, Side};
use crate::trace::Read;

/// A strand is taken to break the pool's ends only where reads would not agree so by this chance.
const CHANCE: f64 = 1e-3;
/// The likeliest error in a primer is this many times the usual rate, up to this much.
const WORST_SITE: (f64, f64) = (8.0, 0.4);

/// What becomes of the ends.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Treatment {
    /// Only the payload is decoded and written.
    Cut,
    /// Only the payload is decoded, and the ends are written as the pool has them. This share of
    /// the strands is thought to break them.
    Restore { exceptions: f64 },
    /// They are decoded like the rest.
    Decode,
}

/// The ends that a pool's strands share.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Ends {
    pub primers: Primers,
    pub treatment: Treatment,
    finder: Finder,
    complements: [u8; 4],
    /// As they stand in the strand; empty if they are not plain bases.
    codes: [Vec<u8>; 2],
}

/// A cluster's reads, running forward and with their ends found.
pub(in crate::decode) struct Located<'a> {
    ends: &'a Ends,
    reads: Vec<(Read, Option<Layout>)>,
}

/// What is to be put back on an answer.
pub(in crate::decode) struct Removed {
    /// Whether most reads ran the other way.
    is_reversed: bool,
    /// The probability that the strand has the pool's ends, if they were cut to be restored.
    restored: Option<f64>,
    /// The symbols and the edits of the ends that were cut.
    size: (usize, usize),
}

impl Ends {
    /// `None` unless `alphabet` is DNA.
    pub fn new(
        primers: Primers,
        treatment: Treatment,
        alphabet: &Alphabet,
        orient: bool,
    ) -> Option<Self> {
        Some(Self {
            complements: alphabet.complements()?,
            finder: primers.finder(alphabet, orient),
            codes: primers
                .in_strand()
                .map(|end| alphabet.encode_word(end.as_bytes()).unwrap_or_default()),
            primers,
            treatment,
        })
    }

    pub fn treated(self, treatment: Treatment) -> Self {
        Self { treatment, ..self }
    }

    /// How many symbols of a strand as it is written are not decoded.
    pub fn restored_size(&self) -> usize {
        if matches!(self.treatment, Treatment::Restore { .. }) { self.primers.size() } else { 0 }
    }

    /// Turns `read` forward, and says where its primers are, if it has any.
    pub fn orient(&self, read: &mut Read) -> Option<Layout> {
        let layout = self.finder.locate(read)?;
        if layout.is_reversed {
            read.reverse_complement(self.complements);
        }
        Some(layout)
    }

    /// `reads` with their ends found, or as they were if most have none.
    pub(in crate::decode) fn locate(&self, reads: Vec<Read>) -> Result<Located<'_>, Vec<Read>> {
        let layouts: Vec<_> = reads.iter().map(|read| self.finder.locate(read)).collect();
        if 2 * layouts.iter().flatten().count() < reads.len().max(1) {
            return Err(reads);
        }
        let mut reads: Vec<_> = reads.into_iter().zip(layouts).collect();
        for (read, _) in reads
            .iter_mut()
            .filter(|(_, layout)| layout.as_ref().is_some_and(|layout| layout.is_reversed))
        {
            read.reverse_complement(self.complements);
        }
        Ok(Located { ends: self, reads })
    }

    /// Makes `verdict` that of the strand as it is written.
    pub(in crate::decode) fn put_back(
        &self,
        verdict: &mut Verdict,
        removed: &Removed,
        channel: &Channel,
    ) {
        let is_turned = removed.is_reversed && self.treatment != Treatment::Cut;
        if removed.restored.is_none() && !is_turned {
            return;
        }
        let [before, after] = if removed.restored.is_some() {
            self.codes.each_ref().map(|codes| &codes[..])
        } else {
            [&[][..]; 2]
        };
        let candidates = verdict.candidates.iter_mut().map(|(strand, _)| strand);
        for strand in candidates.chain([&mut verdict.strand]) {
            let mut whole = Read::new([before, strand, after].concat());
            if is_turned {
                whole.reverse_complement(self.complements);
            }
            *strand = whole.codes;
        }
        let certain = |&code: &u8| [0, 1, 2, 3].map(|symbol| f64::from(symbol == code));
        let payload = verdict.posteriors.as_slice().as_chunks::<4>().0.iter().copied();
        let mut rows: Vec<[f64; 4]> =
            before.iter().map(certain).chain(payload).chain(after.iter().map(certain)).collect();
        if is_turned {
            rows.reverse();
            rows.iter_mut()
                .for_each(|row| *row = self.complements.map(|partner| row[usize::from(partner)]));
        }
        verdict.posteriors = Marginals::of_distributions(rows.into_flattened(), 4);
        if let Some(probability) = removed.restored {
            let (rate, (symbols, edits)) = (channel.rates().total().clamp(1e-6, 0.5), removed.size);
            verdict.log_likelihood += edits as f64 * (rate / 8.0).ln()
                + symbols.saturating_sub(edits) as f64 * (1.0 - rate).ln();
            verdict.discount(probability);
        }
    }
}

impl Located<'_> {
    /// How many reads it takes to show that a strand breaks the ends, at this error rate.
    pub fn witnesses(rate: f64) -> u64 {
        (CHANCE.ln() / (WORST_SITE.0 * rate).clamp(1e-3, WORST_SITE.1).ln()).ceil().max(2.0) as u64
    }

    /// The errors in the ends, and their symbols.
    pub fn errors(&self) -> (usize, usize) {
        let sides = self
            .reads
            .iter()
            .flat_map(|(_, layout)| layout)
            .flat_map(|layout| layout.sides.iter().flatten());
        sides
            .fold((0, 0), |(edits, symbols), side| (edits + side.edits, symbols + side.range.len()))
    }

    pub fn depth(&self) -> u64 {
        self.reads.iter().map(|(read, _)| u64::from(read.copies)).sum()
    }

    /// The lengths of the payloads that have both their ends.
    pub fn payload_lengths(&self) -> impl Iterator<Item = usize> {
        let is_whole = |layout: &&Layout| {
            layout
                .sides
                .iter()
                .zip(&self.ends.primers.sizes())
                .all(|(side, &size)| side.is_some() || size == 0)
        };
        self.reads
            .iter()
            .flat_map(|(_, layout)| layout)
            .filter(is_whole)
            .map(|layout| layout.payload.len())
    }

    /// The most reads that share one edit of the ends, if they are three quarters of all, or all
    /// if none has an end.
    pub fn dissent(&self) -> u64 {
        let dissent = |index: usize| {
            let sides = || {
                self.reads.iter().filter_map(|(read, layout)| {
                    Some((read, layout.as_ref()?.sides[index].as_ref()?))
                })
            };
            if sides().next().is_none() && !self.ends.codes[index].is_empty() {
                return self.depth();
            }
            let faulty: u64 = sides()
                .filter(|(_, side)| side.edits > 0)
                .map(|(read, _)| u64::from(read.copies))
                .sum();
            if 4 * faulty < 3 * self.depth() {
                return 0;
            }
            let flank = |(read, side): (&Read, &Side)| Read {
                copies: read.copies,
                ..Read::new(read.codes[side.range.clone()].to_vec())
            };
            let flanks: Vec<Read> = sides().map(flank).collect();
            let pileup = Pileup::new(
                self.ends.codes[index].clone(),
                flanks.iter().collect(),
                &mut Aligner::default(),
            );
            pileup
                .votes
                .iter()
                .map(|&(_, votes)| votes)
                .max()
                .filter(|&votes| 4 * votes >= 3 * self.depth())
                .unwrap_or(0)
        };
        dissent(0).max(dissent(1))
    }

    /// The parts of the reads to decode, and what is then to be put back.
    pub fn trimmed(self, channel: &Channel) -> (Vec<Read>, Removed) {
        let restored = match self.ends.treatment {
            Treatment::Restore { exceptions } => match self.dissent() {
                0 => Some(1.0),
                reads if reads >= Self::witnesses(channel.rates().total()) => None,
                reads => {
                    let rate = channel.rates().total().max(1e-4);
                    let first = (self.ends.primers.size() as f64 * rate).min(1.0);
                    let by_error =
                        first * (WORST_SITE.0 * rate).min(WORST_SITE.1).powi(reads as i32 - 1);
                    Some(by_error / (by_error + exceptions))
                }
            },
            _ => None,
        };
        let is_cut = restored.is_some() || self.ends.treatment == Treatment::Cut;
        let reversed = self
            .reads
            .iter()
            .filter(|(_, layout)| layout.as_ref().is_some_and(|layout| layout.is_reversed));
        let is_reversed =
            2 * reversed.map(|(read, _)| u64::from(read.copies)).sum::<u64>() > self.depth();
        let (edits, symbols) = self.errors();
        let crop = |(mut read, layout): (Read, Option<Layout>)| {
            if let Some(layout) = layout {
                read.crop(if is_cut { layout.payload } else { layout.span() });
            }
            read
        };
        (
            self.reads.into_iter().map(crop).collect(),
            Removed { is_reversed, restored, size: (symbols, edits) },
        )
    }
}

impl Removed {
    pub fn is_restored(&self) -> bool {
        self.restored.is_some()
    }
}

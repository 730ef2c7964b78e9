//! The ends that a pool's strands share, and what is to become of them.

use crate::batch;
use crate::decode::cluster::{Ends, Located, Treatment};
use crate::decode::decoder::Decoder;
use crate::error::{Result, require};
use crate::source::shared_ends;
use crate::trace::Read;

/// Fewer strands than this may share their ends by chance, or by being variants of one.
const LEAST_STRANDS: usize = 10;
/// Longer ends than this are no primers, and may well hold variants.
const LONGEST_RESTORED: usize = 64;
/// If more strands than this share break the ends, each strand's own are decoded.
const MOST_EXCEPTIONS: f64 = 0.02;

impl Decoder {
    /// Looks for the ends in `reads`, which are of about so many `strands`.
    pub(crate) fn find_ends(&mut self, reads: &[&Read], strands: usize) -> Result<()> {
        let alphabet = self.channel.alphabet();
        let primers = match self.ends.take().filter(|_| self.cuts_ends) {
            Some(given) => Some(given.primers.respelled(alphabet, reads)),
            None if self.channel.only_deletes() && !self.cuts_ends => None,
            None => shared_ends(alphabet, reads).filter(|_| strands >= LEAST_STRANDS),
        };
        let treatment = if self.cuts_ends { Treatment::Cut } else { Treatment::Decode };
        self.ends =
            primers.and_then(|primers| Ends::new(primers, treatment, alphabet, self.orient));
        if !self.cuts_ends || reads.is_empty() {
            return Ok(());
        }
        let found = |ends: &Ends| {
            reads.iter().filter(|&&read| ends.orient(&mut read.clone()).is_some()).count()
        };
        require!(
            self.ends.is_some(),
            "the reads share no ends that could be cut; name the primers, or ask for none"
        );
        require!(
            reads.len() >= 1000 || self.ends.as_ref().is_some_and(|ends| found(ends) > 0),
            "no read has these primers; check them, or let `auto` find the pool's own"
        );
        Ok(())
    }

    /// Settles what becomes of ends that were found and not asked to be cut.
    pub(super) fn choose_treatment(&mut self, sample: &[Vec<Read>]) -> Result<()> {
        let Some(ends) = self.ends.take_if(|_| !self.cuts_ends) else { return Ok(()) };
        let located = batch::map(sample, |_, reads| Ok(ends.locate(reads.clone()).ok()))?;
        let located: Vec<Located> = located.into_iter().flatten().collect();
        let mut payloads: Vec<usize> = located.iter().flat_map(Located::payload_lengths).collect();
        payloads.sort_unstable();
        let quartile = |rank: usize| payloads.get(rank * payloads.len() / 4).copied().unwrap_or(0);
        // Noisy reads are not of their strand's length, but no further off than they are spread.
        let is_payload =
            |length: usize| quartile(2).abs_diff(length) <= 2 * (quartile(3) - quartile(1));
        let is_whole = |length: usize| {
            length > ends.primers.size() && is_payload(length - ends.primers.size())
        };
        let is_nearer_payload = |length: usize| length < quartile(2) + ends.primers.size() / 2;
        let treatment = match self.length {
            Some(length) if is_payload(length) && is_nearer_payload(length) => Treatment::Cut,
            // The length says that the strand ends elsewhere.
            Some(length) if !is_whole(length) => return Ok(()),
            _ => self
                .exceptions(&ends, &located)
                .map_or(Treatment::Decode, |exceptions| Treatment::Restore { exceptions }),
        };
        self.ends = Some(ends.treated(treatment));
        Ok(())
    }

    /// The share of strands that break the `ends`, if it is safe to write those as the pool has them.
    fn exceptions(&self, ends: &Ends, located: &[Located]) -> Option<f64> {
        let (edits, symbols) = located
            .iter()
            .map(Located::errors)
            .fold((0, 1), |sum, more| (sum.0 + more.0, sum.1 + more.1));
        let witnesses = Located::witnesses(edits as f64 / symbols as f64);
        let deep = located.iter().filter(|cluster| cluster.depth() >= witnesses).count();
        let exceptions = located.iter().filter(|cluster| cluster.dissent() >= witnesses).count();
        let share = (exceptions as f64 + 0.1) / (deep as f64 + 100.0);
        let are_primers = ends.primers.sizes().iter().all(|&size| size <= LONGEST_RESTORED);
        (self.learns_source && self.prior.is_none() && are_primers && share <= MOST_EXCEPTIONS)
            .then_some(share)
    }

    /// The parts of the reads of `sample` that are decoded. Clusters that are treated otherwise than
    /// the pool, for lacking its ends or breaking them, are left out.
    pub(super) fn without_ends(&self, sample: Vec<Vec<Read>>) -> Result<Vec<Vec<Read>>> {
        let Some(ends) = &self.ends else { return Ok(sample) };
        let trimmed = |_, reads: &Vec<Read>| {
            let trimmed =
                ends.locate(reads.clone()).ok().map(|located| located.trimmed(&self.channel));
            Ok(trimmed.filter(|(_, removed)| removed.is_restored() == (ends.restored_size() > 0)))
        };
        Ok(batch::map(&sample, trimmed)?.into_iter().flatten().map(|(reads, _)| reads).collect())
    }
}

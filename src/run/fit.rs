//! The channel of a raw run whose designs are known.

use super::driver::{Flow, Run};
use crate::designs::{Sheet, Side, as_designed};
use crate::error::{Result, require};
use crate::exec::job::Job;
use crate::model::channel::Channel;
use crate::seq::alphabet::Alphabet;
use crate::seq::trace::Scored;

/// A cluster teaches with at most 64 reads, so that a jackpot does not outweigh the pool.
const MOST_READS: usize = 64;

impl Run {
    /// The channel of a raw run that has not started, from the reads of its deepest strands and their nearest `designs`.
    /// Those may be as they were ordered, as for [`Self::qc`].
    pub fn fit(&mut self, designs: &[impl AsRef<str>]) -> Result<Channel> {
        let sheet = Sheet::new(Side::of(designs).letters);
        self.unread_raw("fit")?.decodes = false;
        self.start()?;
        let Flow::Raw(samples) = &mut self.flow else { unreachable!("it was an unread raw run") };
        let mut clusters = Vec::new();
        while clusters.len() < self.options.effort.sample_size()
            && let Some(counted) = samples.next_cluster()?
        {
            let reads = counted.into_iter().flat_map(|(sequence, quality, copies)| {
                std::iter::repeat_n(Scored(sequence, quality), (copies as usize).min(MOST_READS))
            });
            let reads = Vec::from_iter(reads);
            let step = reads.len().div_ceil(MOST_READS).max(1);
            clusters.push(Vec::from_iter(reads.into_iter().step_by(step)));
        }
        self.close();

        // The clusters are decoded only to tell which design each is of, and which ends it has.
        let decoder = self.options.decoder(Channel::generic(Alphabet::dna()))?;
        let fit = move |_| {
            let results =
                decoder.with_code_learning(false).learn(&clusters)?.decode_batch(&clusters)?;
            let strands = Vec::from_iter(results.iter().map(|result| result.sequence.as_str()));
            let known = clusters.iter().zip(as_designed(&sheet, &strands));
            let (known, designs): (Vec<_>, Vec<_>) =
                known.filter_map(|(reads, design)| Some((reads, design?))).unzip();
            require!(
                !known.is_empty(),
                "no strand of the run resembles a design; are they of this pool?"
            );
            Channel::fit(Alphabet::dna(), &known, &designs)
        };
        Job::start(self.options.threads, fit)?.wait()
    }
}

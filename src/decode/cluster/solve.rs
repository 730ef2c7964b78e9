//! From ready reads to a strand: search, adapt the rates, and let the full channel rescore.

use fastrand::Rng;

use super::effort::Budget;
use super::rescore::{Rescored, Rescorer};
use crate::channel::{
    Alignment, Channel, QualityOdds, RateFactors, Rates, Table, Tally, Variation,
    likelihood_exponent,
};
use crate::decode::kernel::{Config, Kernel, LengthModel};
use crate::decode::search::{Paths, Searcher, Synchrony};
use crate::error::Result;
use crate::marginals::Marginals;
use crate::molecule::{Molecules, Synthesis};
use crate::source::Source;
use crate::trace::Read;

/// The weight of a read leaving the strand at any one position: a truncation or a chimera.
const STRAYING: f32 = 1e-6;
/// The weight of a read having nothing to do with the strand.
const UNRELATED: f32 = 1e-5;

/// Clusters whose rates vary less than this are not worth a draft search to adapt them.
const LEAST_ADAPTED_VARIANCE: f32 = 0.05;
/// Strands within this many nats of the best must not be missed.
const RIVAL_MARGIN: f32 = 4.0;

/// The best strand for some reads.
pub(in crate::decode) struct Solution {
    pub strand: Vec<u8>,
    pub confidence: f64,
    /// How far ahead of its closest rival it is, in nats.
    lead: f64,
    pub posteriors: Marginals,
    /// Each read's log likelihood, less that of a uniformly random read.
    pub evidence: Vec<f64>,
    /// The n best strands with their probabilities, best first.
    pub candidates: Vec<(Vec<u8>, f64)>,
}

impl Solution {
    /// Whether more reads are unlikely to change it.
    pub fn is_settled(&self, budget: &Budget) -> bool {
        1.0 - self.confidence <= budget.tolerable_doubt && self.lead >= budget.safe_lead
    }
}

/// The strand that is looked for.
#[derive(Debug, Clone, Copy)]
pub(in crate::decode) struct Target {
    /// Its length, or a guess at it.
    pub length: usize,
    pub knows_length: bool,
    /// Whether to take the channel at its word: no read strays, and no rate is adapted.
    pub is_strict: bool,
}

impl Target {
    pub fn known_length(self) -> Option<usize> {
        self.knows_length.then_some(self.length)
    }
}

/// What a [`Solver`] assumes beyond its reads.
#[derive(Clone, Copy)]
pub(in crate::decode) struct Setting<'a> {
    pub channel: &'a Channel,
    pub prior: Option<&'a Marginals>,
    pub source: &'a Source,
    /// If they were learned from the pool.
    pub molecules: Option<&'a Molecules>,
    pub budget: Budget,
    /// If the length was only inferred: the share of the pool's strands that have another.
    pub other_lengths: Option<f64>,
    pub target: Target,
}

impl Setting<'_> {
    pub fn synthesis(&self) -> Option<&Synthesis> {
        self.molecules?.synthesis.as_ref()
    }

    /// Every length is as likely as any other.
    pub(super) fn log_prior(&self, strand: &[u8]) -> f64 {
        self.prior.map_or(-self.symbol_cost() * strand.len() as f64, |prior| {
            prior.log_probability(strand)
        }) + self.source.log_weight(strand)
    }

    pub(super) fn kernel(&self, config: Config, reads: &[Read]) -> Kernel {
        let model = self.channel.model();
        let phred_odds = if model.quality_odds.is_none() { phred_odds(reads.iter()) } else { None };
        Kernel::new(
            config,
            reads,
            model.alphabet.size(),
            model.quality_odds.as_ref().or(phred_odds.as_ref()),
        )
    }

    /// The surprise of one uniformly random symbol, in nats.
    pub fn symbol_cost(&self) -> f64 {
        (self.channel.alphabet().size() as f64).ln()
    }
}

/// Some reads of one cluster, ready to be searched and scored.
pub(in crate::decode) struct Solver<'a> {
    setting: Setting<'a>,
    reads: &'a [Read],
    kernel: Kernel,
    variation: Variation,
    rng: Rng,
    gain_per_symbol: f32,
}

impl<'a> Solver<'a> {
    pub fn new(setting: Setting<'a>, reads: &'a [Read]) -> Self {
        let Setting { channel, target, .. } = setting;
        let model = channel.model();
        let length_model = length_model(channel, reads, target.length);
        let (unrelated, straying) =
            if target.is_strict { (0.0, 0.0) } else { (UNRELATED, STRAYING) };
        let config =
            Config { unrelated, straying, ..Config::new(setting.budget.band, length_model) };
        let (mut kernel, mut rates) = (setting.kernel(config, reads), model.rates);
        if channel.only_deletes()
            && target.knows_length
            && 0.0 < rates.deletion
            && rates.deletion < 1.0
        {
            // With the length known, the stated rate only scales the likelihood.
            rates.deletion = 1.0 - f64::from(length_model.mean);
            kernel = kernel.with_only_deletions(reads, target.length, model.alphabet.size());
        }
        Self {
            setting: Setting { budget: setting.budget.for_reads(reads.len()), ..setting },
            reads,
            kernel,
            variation: if target.is_strict { Variation::NONE } else { model.variation },
            rng: Rng::with_seed(reads.first().map_or(0, Read::fingerprint)),
            gain_per_symbol: gain_per_symbol(rates, setting.symbol_cost(), reads.len()),
        }
    }

    fn searcher(&self) -> Searcher<'_> {
        let Setting { channel, prior, source, target, .. } = self.setting;
        Searcher {
            kernel: &self.kernel,
            table: &channel.model().causal,
            length: target.length,
            prior,
            source,
            gain_per_symbol: self.gain_per_symbol,
        }
    }

    fn table(&self) -> &'a Table {
        &self.setting.channel.model().table
    }

    /// Each read's alignment to `strand`, drawn from the posterior, if it follows the whole strand.
    pub fn align(&mut self, strand: &[u8]) -> Result<Vec<Option<Alignment>>> {
        let mut rng = self.rng.fork();
        self.kernel.align(self.table(), strand, &mut rng)
    }

    /// A strand drawn from the posterior.
    pub fn draw(&mut self, paths: &Paths) -> Vec<u8> {
        paths.sample(&mut self.rng)
    }

    /// The best strand, unless none was found that can have produced the reads.
    pub fn solve(&mut self) -> Result<Option<Solution>> {
        let Some(paths) = self.explore()? else { return Ok(None) };
        let Setting { channel, budget, target, .. } = self.setting;
        let mut posterior = paths.posterior(channel.alphabet().size(), self.exponent());
        let chance = |deficit: f32| posterior.best * (-self.exponent() * f64::from(deficit)).exp();
        let n_best = paths.best(budget.n_best, budget.n_best_margin).into_iter();
        let rescored = self.rescore(
            n_best.map(|path| (path.strand, chance(path.deficit))).collect(),
            Vec::new(),
        )?;
        rescored.amend(&mut posterior.by_symbol, 1.0);
        let Rescored { mut candidates, lead, evidence, .. } = rescored;
        if !target.knows_length {
            candidates.iter_mut().for_each(|(_, chance)| *chance *= posterior.length);
        }
        let (strand, confidence) = candidates[0].clone();
        let posteriors = Marginals::normalised(posterior.by_symbol, channel.alphabet().size());
        Ok(Some(Solution { strand, candidates, confidence, lead, posteriors, evidence }))
    }

    /// The best few strands of `length`, as the search sees them.
    pub(super) fn best_strands(&self, length: usize) -> Result<Vec<Vec<u8>>> {
        let budget = &self.setting.budget;
        let best = self
            .search(budget, Some(length))?
            .map(|paths| paths.best(budget.n_best, budget.n_best_margin));
        Ok(best.into_iter().flatten().map(|path| path.strand).collect())
    }

    fn exponent(&self) -> f64 {
        likelihood_exponent(self.variation.dependence, self.reads.len())
    }

    pub(super) fn rescore(
        &self,
        candidates: Vec<(Vec<u8>, f64)>,
        others: Vec<Vec<u8>>,
    ) -> Result<Rescored> {
        let Self { setting, reads, ref kernel, .. } = *self;
        Rescorer { setting, reads, kernel, exponent: self.exponent() }.rescore(candidates, others)
    }

    /// At the cluster's own rates, if clusters differ enough for that to matter.
    pub(super) fn at_rates(mut self, rate_factors: RateFactors) -> Self {
        self.kernel.config.rate_factors = self.adapts().then_some(rate_factors);
        self
    }

    fn adapts(&self) -> bool {
        self.reads.len() > 1
            && self.variation.clusters.iter().any(|&variance| variance > LEAST_ADAPTED_VARIANCE)
    }

    /// The likeliest length of the strand, and its probability.
    pub fn guess_length(&mut self) -> Result<Option<(usize, f64)>> {
        let (symbols, exponent) = (self.setting.channel.alphabet().size(), self.exponent());
        Ok(self.explore()?.map(|paths| (paths.length(), paths.posterior(symbols, exponent).length)))
    }

    /// Searches under rates that suit the cluster.
    pub fn explore(&mut self) -> Result<Option<Paths>> {
        let Setting { budget, target, .. } = self.setting;
        let length = target.known_length();
        if self.adapts()
            && let Some(paths) = self.search(&budget.for_drafts(), length)?
        {
            let draft = self.draw(&paths);
            self.adapt(&draft)?;
        }
        self.search(&budget, length)
    }

    /// The paths of `length`, or of the best length, from a search as wide as they need.
    fn search(&self, budget: &Budget, length: Option<usize>) -> Result<Option<Paths>> {
        let by_reads =
            Synchrony::Reads((2 * self.setting.target.length + 16).min(crate::MAX_LENGTH));
        // Priors and the deletion channel's hard limits need to know each prefix's length.
        let needs_positions = self.setting.prior.is_some() || self.kernel.config.straying == 0.0;
        if !(needs_positions && length.is_some()) {
            let found = self.search_by(by_reads, budget, length)?;
            if found.is_some() || length.is_none() {
                return Ok(found);
            }
        }
        self.search_by(Synchrony::Length(self.setting.target.length), budget, length)
    }

    fn search_by(
        &self,
        synchrony: Synchrony,
        budget: &Budget,
        length: Option<usize>,
    ) -> Result<Option<Paths>> {
        let (mut pruning, mut found) = (budget.first, None);
        loop {
            let search = self.searcher().search(synchrony, pruning)?;
            let wanted = length.or(search.lattice.best_length());
            let paths = wanted.and_then(|wanted| {
                Paths::new(&search.lattice, wanted, matches!(synchrony, Synchrony::Length(_)))
            });
            // The right length may be a detour from the best path, whose rivals cost as much.
            let needed = paths.as_ref().map_or(1.7 * pruning.margin, |paths| {
                paths.cost() / (paths.forced() as f32 / 2.0).max(1.0) + RIVAL_MARGIN
            });
            found = paths.or(found);
            match budget.widen(pruning, search.closest_dropped, needed) {
                Some(wider) => pruning = wider,
                None => return Ok(found),
            }
        }
    }

    /// Moves the error rates toward those that the reads show against `draft`.
    fn adapt(&mut self, draft: &[u8]) -> Result<()> {
        let table = self.table();
        let rows = table.shape.rows(draft);
        let tallies: Vec<Tally> = self
            .align(draft)?
            .iter()
            .flatten()
            .map(|alignment| Tally::of(table, &rows, alignment))
            .collect();
        self.kernel.config.rate_factors = Some(self.variation.rate_factors(&tallies));
        Ok(())
    }
}

/// The length model of this cluster's own reads: the pool's would push a cluster of short reads toward
/// the wrong length at every step.
fn length_model(channel: &Channel, reads: &[Read], length: usize) -> LengthModel {
    let rates = channel.rates();
    let consumed: usize =
        reads.iter().map(|read| (read.len() + read.joins_at.unwrap_or(0)).min(2 * length)).sum();
    let mean = (consumed as f32 + 0.5) / ((reads.len() * length) as f32 + 1.0);
    let variance = if channel.only_deletes() {
        mean * (1.0 - mean)
    } else {
        2.0 * (rates.insertion + rates.deletion) as f32
    };
    LengthModel { mean, variance, inserts: rates.insertion > 0.0 }
}

/// What `reads` reads say of one strand symbol, less the `symbol` cost of naming it, in nats.
fn gain_per_symbol(rates: Rates, symbol: f64, reads: usize) -> f32 {
    let surprise = |rate: f64| if rate > 0.0 { rate * (symbol - rate.ln()) } else { 0.0 };
    let per_read = (symbol
        - surprise(rates.insertion)
        - surprise(rates.deletion)
        - surprise(rates.substitution))
    .max(0.0);
    (reads as f64 * per_read - symbol).max(0.0) as f32
}

/// What qualities say where the channel has not learned it: errors are likelier where the score
/// is low for this cluster. The square root allows for scores that overstate their case.
pub(super) fn phred_odds<'a>(reads: impl Iterator<Item = &'a Read> + Clone) -> Option<QualityOdds> {
    let qualities = || reads.clone().flat_map(|read| &read.qualities);
    qualities().next()?;
    let quality_factors: QualityOdds =
        std::array::from_fn(|quality| [10_f32.powf(quality as f32 / -20.0); 2]);
    let mean = qualities()
        .map(|&quality| f64::from(quality_factors[usize::from(quality)][0]))
        .sum::<f64>()
        / qualities().count() as f64;
    Some(quality_factors.map(|quality_factors| quality_factors.map(|doubt| doubt / mean as f32)))
}

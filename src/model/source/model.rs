//! The prior over strands: a Markov chain, weights by position, a longest homopolymer, and a code.

use serde::{Deserialize, Serialize};

use super::template::BREACH;
use super::{Code, Tag};
use crate::marginals::Marginals;
use crate::seq::edits::{Change, Edit};

/// A search remembers this many bits of a prefix's last symbols.
const MEMORY_BITS: u32 = 32;

/// How likely each strand is before any read. Weights are logs, relative to a uniform strand's.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Source {
    pub(super) symbols: usize,
    /// The bits that a symbol takes in a context.
    pub(super) bits: u32,
    /// By order: the weight of each word of that many symbols and one, packed with the last lowest.
    /// The lower orders serve the first positions.
    pub(super) chain: Vec<Vec<f32>>,
    /// By position, then symbol in `bits` bits; empty if position tells nothing.
    pub(super) positional: Vec<f32>,
    /// The part of `positional` that the user has stated.
    pub(super) stated: Vec<f32>,
    /// By position, then symbol: both of those as one factor.
    pub factors: Vec<f64>,
    pub(super) max_run: Option<usize>,
    /// Whether some weight of the chain or of a position is far below 1.
    pub(super) has_rarities: bool,
    /// No weight of a prefix can say these, so they have a search of their own.
    pub codes: Vec<PartCode>,
    /// Of the files that have one. Their parts have sources of their own.
    pub tags: Vec<Tag>,
}

/// The strands that share a code.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct PartId {
    /// The index among the wanted files, if the strands have their primers.
    pub file: Option<usize>,
    /// The index among the parts of the file's tag, if it has one and they have a value that it lists.
    pub part: Option<usize>,
}

impl PartId {
    pub fn whole(file: Option<usize>) -> Self {
        Self { file, part: None }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct PartCode {
    pub id: PartId,
    pub code: Code,
}

impl Source {
    pub fn uniform(symbols: usize) -> Self {
        Self { symbols, bits: (symbols - 1).ilog2() + 1, ..Self::default() }
    }

    pub fn symbols(&self) -> usize {
        self.symbols
    }

    /// The surprise of one uniformly random symbol, in nats.
    pub fn symbol_cost(&self) -> f64 {
        (self.symbols as f64).ln()
    }

    /// This source with each position's symbols drawn from `prior`, or with nothing stated of them.
    pub fn with_prior(self, prior: Option<&Marginals>) -> Self {
        let mut stated = Vec::new();
        for row in prior.iter().flat_map(|prior| prior.as_slice().chunks(prior.symbols())) {
            let end = stated.len() + (1 << self.bits);
            stated.extend(row.iter().map(|chance| (chance * self.symbols as f64).ln() as f32));
            stated.resize(end, 0.0);
        }
        Self { stated, ..self }.with_factors()
    }

    /// This source, of payloads of this `length`, for strands with their primers: these `ends`, which have the
    /// probability of each base. Its codes are kept only if it `keeps_codes`, since moving them is slow, and its tags never.
    pub fn between(
        &self,
        ends: [Vec<[f64; 4]>; 2],
        length: Option<usize>,
        keeps_codes: bool,
    ) -> Self {
        let outside = ends.each_ref().map(Vec::len);
        let [before, after] = ends.map(|rows| {
            Vec::from_iter(rows.as_flattened().iter().map(|chance| (4.0 * chance).ln() as f32))
        });
        let widened = |weights: &[f32], [before, after]: [&[f32]; 2]| {
            let Some(length) = length else { return Vec::new() };
            let flat = vec![0.0; 4 * length];
            [before, if weights.len() == flat.len() { weights } else { &flat }, after].concat()
        };
        let moved =
            |PartCode { id, code }: &PartCode| PartCode { id: *id, code: code.between(outside) };
        let flat = outside.map(|size| vec![0.0; 4 * size]);
        Self {
            positional: widened(&self.positional, [&before, &after]),
            stated: if self.stated.is_empty() {
                Vec::new()
            } else {
                widened(&self.stated, [&flat[0], &flat[1]])
            },
            codes: self.codes.iter().filter(|_| keeps_codes).map(moved).collect(),
            tags: Vec::new(),
            chain: self.chain.clone(),
            factors: Vec::new(),
            has_rarities: true,
            ..*self
        }
        .with_factors()
    }

    pub(super) fn with_factors(self) -> Self {
        let positions = 0..self.positional.len().max(self.stated.len()) >> self.bits;
        let cells = positions
            .flat_map(|position| (0..self.symbols as u8).map(move |symbol| (position, symbol)));
        let factors = cells
            .map(|(position, symbol)| f64::from(self.log_weight_from(position, &[symbol])).exp());
        Self { factors: factors.collect(), ..self }
    }

    /// Whether the user has stated something of each position of a strand of `length`.
    pub fn is_stated(&self, length: Option<usize>) -> bool {
        length.is_some_and(|length| length > 0 && length << self.bits == self.stated.len())
    }

    /// Whether `strand` has a symbol that was stated to be all but impossible where it stands.
    pub fn is_broken_by(&self, strand: &[u8]) -> bool {
        let rows = self.stated.chunks(1 << self.bits).zip(strand);
        rows.map(|(row, &symbol)| row[usize::from(symbol)])
            .any(|weight| f64::from(weight) < BREACH / 2.0)
    }

    pub fn with_max_run(self, max_run: usize) -> Self {
        Self { max_run: Some(max_run), ..self }
    }

    /// Whether a symbol's weight depends on those before it.
    pub fn has_context(&self) -> bool {
        !self.chain.is_empty() || self.max_run.is_some()
    }

    /// Whether it all but rules something out, and so may outweigh a read.
    pub fn is_strong(&self) -> bool {
        self.searched_homopolymer().is_some() || self.has_rarities
    }

    /// How many of a prefix's last symbols [`Self::gain`] looks at.
    pub fn memory(&self) -> usize {
        self.chain.len().saturating_sub(1).max(self.searched_homopolymer().unwrap_or(0))
    }

    /// The limit on homopolymers, if a search can see it.
    fn searched_homopolymer(&self) -> Option<usize> {
        self.max_run.filter(|&longest| {
            (longest as u64 + 1) * u64::from(self.bits) <= u64::from(MEMORY_BITS)
        })
    }

    /// The weight of `symbol` after a prefix of `depth` symbols that ends with those packed in
    /// `recent`. It leaves out what depends on position, which a search does not know for sure.
    #[inline]
    pub fn gain(&self, recent: u32, depth: usize, symbol: u8) -> f32 {
        let word = u64::from(recent) << self.bits | u64::from(symbol);
        let chain = self.chain.get(depth).or(self.chain.last());
        let mut gain = chain.map_or(0.0, |weights| weights[word as usize & (weights.len() - 1)]);
        if let Some(longest) = self.searched_homopolymer().filter(|&longest| depth >= longest) {
            let changes = (word ^ word >> self.bits) & ((1 << (longest as u32 * self.bits)) - 1);
            gain += if changes == 0 { BREACH as f32 } else { 0.0 };
        }
        gain
    }

    /// The summed gains of `symbols` after a prefix of `depth` that ends with those packed in `recent`.
    #[inline]
    fn gains<'a>(
        &self,
        mut recent: u32,
        mut depth: usize,
        symbols: impl IntoIterator<Item = &'a u8>,
    ) -> f64 {
        symbols.into_iter().fold(0.0, |total, &symbol| {
            let gain = self.gain(recent, depth, symbol);
            (recent, depth) = (recent << self.bits | u32::from(symbol), depth + 1);
            total + f64::from(gain)
        })
    }

    /// Whether it has weights by position for strands that are known to be of `length`.
    pub fn has_positions(&self, length: Option<usize>) -> bool {
        self.is_stated(length)
            || length
                .is_some_and(|length| length > 0 && length << self.bits == self.positional.len())
    }

    /// The weights by position of `symbols` that stand at `start` and on.
    pub fn log_weight_from(&self, start: usize, symbols: &[u8]) -> f32 {
        let sum = |weights: &[f32]| -> f32 {
            let rows = weights.get(start << self.bits..).unwrap_or_default().chunks(1 << self.bits);
            rows.zip(symbols).map(|(row, &symbol)| row[usize::from(symbol)]).sum()
        };
        sum(&self.positional) + sum(&self.stated)
    }

    pub fn code(&self, id: PartId) -> Option<&Code> {
        self.codes.iter().find(|listed| listed.id == id).map(|listed| &listed.code)
    }

    pub fn tag(&self, file: Option<usize>) -> Option<&Tag> {
        self.tags.iter().find(|tag| tag.file == file)
    }

    /// The part of a `file` that `strand` is of.
    pub fn part_of(&self, file: Option<usize>, strand: &[u8]) -> PartId {
        PartId { file, part: self.tag(file).and_then(|tag| tag.part_of(strand)) }
    }

    /// The probability of a strand that has at each position one of the symbols whose bits are `allowed`.
    pub fn probability_of(&self, allowed: &[u8]) -> f64 {
        let has_positions = self.has_positions(Some(allowed.len()));
        let share = |(position, &allowed): (usize, &u8)| {
            let weight = |symbol: u8| {
                if has_positions {
                    self.factors[position * self.symbols + usize::from(symbol)]
                } else {
                    1.0
                }
            };
            let symbols = 0..self.symbols as u8;
            symbols.clone().filter(|symbol| allowed >> symbol & 1 == 1).map(weight).sum::<f64>()
                / symbols.map(weight).sum::<f64>()
        };
        let is_limited =
            |(_, allowed): &(usize, &u8)| (allowed.count_ones() as usize) < self.symbols;
        // Beyond this, the weights that it is a divisor of would leave a double.
        allowed.iter().enumerate().filter(is_limited).map(share).product::<f64>().max(1e-100)
    }

    /// The log probability of `strand`, which may be known to be of a `length`. Otherwise every
    /// length is as likely as any other.
    pub fn log_probability(&self, strand: &[u8], length: Option<usize>) -> f64 {
        let positional =
            if self.has_positions(length) { self.log_weight_from(0, strand) } else { 0.0 };
        self.log_weight_anywhere(strand) + f64::from(positional)
            - self.symbol_cost() * strand.len() as f64
    }

    /// The weight of `strand`, but for what depends on position.
    pub fn log_weight_anywhere(&self, strand: &[u8]) -> f64 {
        if !self.has_context() {
            return 0.0;
        }
        let unsearched =
            self.max_run.filter(|_| self.searched_homopolymer().is_none()).map_or(0, |most| {
                strand.chunk_by(PartialEq::eq).map(|run| run.len().saturating_sub(most)).sum()
            });
        self.gains(0, 0, strand) + BREACH * unsearched as f64
    }

    /// What `edit` adds to the weight of `strand`, but for what depends on position.
    pub fn log_ratio(&self, strand: &[u8], edit: Edit) -> f64 {
        if !self.has_context() {
            return 0.0;
        }
        let (position, memory) = (edit.position as usize, self.memory());
        let (new, replaced) = match edit.change {
            Change::Insert(symbol) => (Some(symbol), 0),
            Change::Substitute(symbol) => (Some(symbol), 1),
            Change::Delete => (None, 1),
        };
        let (start, end) =
            (position.saturating_sub(memory), (position + replaced + memory).min(strand.len()));
        let recent = strand[start..position]
            .iter()
            .fold(0_u32, |recent, &symbol| recent << self.bits | u32::from(symbol));
        let edited = new.iter().chain(&strand[position + replaced..end]);
        self.gains(recent, position, edited) - self.gains(recent, position, &strand[position..end])
    }
}

//! The pair HMM's states and events, and its probabilities by strand context.

/// What the channel does at a strand symbol. All but an insertion move on to the next symbol.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Event {
    Copy,
    Substitute,
    Delete,
    Insert,
}

/// What the channel remembers of its last events, so that errors can come in bursts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum State {
    Calm,
    /// Copying again, soon after an error.
    Shaky,
    Substituted,
    Deleted,
    Inserted,
}

pub(crate) const EVENTS: [Event; 4] =
    [Event::Copy, Event::Substitute, Event::Delete, Event::Insert];
pub(crate) const STATES: [State; 5] =
    [State::Calm, State::Shaky, State::Substituted, State::Deleted, State::Inserted];

/// The probability that a copy takes a shaky channel back to calm.
pub(crate) const SETTLE: f32 = 0.25;

/// Positions at each end of a strand that have rates of their own instead of a context.
pub(crate) const EDGE: usize = 3;

impl State {
    /// The state that `event` leaves a calm channel in.
    pub fn after(event: Event) -> Self {
        match event {
            Event::Copy => Self::Calm,
            Event::Substitute => Self::Substituted,
            Event::Delete => Self::Deleted,
            Event::Insert => Self::Inserted,
        }
    }

    /// The event that ends in this state.
    pub fn cause(self) -> Event {
        match self {
            Self::Calm | Self::Shaky => Event::Copy,
            Self::Substituted => Event::Substitute,
            Self::Deleted => Event::Delete,
            Self::Inserted => Event::Insert,
        }
    }

    /// The probability of being in `next` once `event` has happened in this state.
    pub fn leads_to(self, event: Event, next: Self) -> f32 {
        match (event, self, next) {
            (Event::Copy, Self::Shaky, Self::Calm) => SETTLE,
            (Event::Copy, Self::Shaky, Self::Shaky) => 1.0 - SETTLE,
            (Event::Copy, Self::Calm, _) => f32::from(next == Self::Calm),
            (Event::Copy, _, Self::Shaky)
            | (Event::Substitute, _, Self::Substituted)
            | (Event::Delete, _, Self::Deleted)
            | (Event::Insert, _, Self::Inserted) => 1.0,
            _ => 0.0,
        }
    }
}

/// Event probabilities as `[event][state]`, the states padded to fill a SIMD vector.
pub(crate) type Odds = [[f32; 8]; 4];

/// Factors on the odds of each event, by which one cluster differs from the pool.
pub(crate) type RateFactors = [f32; 4];
pub(crate) const UNIT_FACTORS: RateFactors = [1.0; 4];

/// Which strand symbols select a row of a [`Table`].
///
/// Rows are numbered: every context, read as a number with its last symbol lowest; then each of
/// the `2 * EDGE` end positions by its own symbol; then the tail, which follows the last symbol
/// and where "delete" means that the read ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shape {
    pub symbols: usize,
    pub behind: usize,
    pub ahead: usize,
}

impl Shape {
    pub fn context_free(symbols: usize) -> Self {
        Self { symbols, behind: 0, ahead: 0 }
    }

    /// The widest shape with at most `contexts` contexts.
    pub fn within(symbols: usize, contexts: usize) -> Self {
        [(3, 2), (2, 2), (2, 1), (1, 1), (1, 0)]
            .map(|(behind, ahead)| Self { symbols, behind, ahead })
            .into_iter()
            .find(|shape| (symbols as f64).powi(shape.span() as i32) <= contexts as f64)
            .unwrap_or(Self::context_free(symbols))
    }

    pub fn span(self) -> usize {
        self.behind + 1 + self.ahead
    }

    pub fn contexts(self) -> usize {
        self.symbols.pow(self.span() as u32)
    }

    pub fn tail(self) -> usize {
        self.contexts() + 2 * EDGE * self.symbols
    }

    /// The first of the rows, one per symbol, of a position near an end of the strand, which has
    /// `following` symbols after it.
    #[inline]
    pub fn edge_rows(self, position: usize, following: usize) -> Option<usize> {
        let zone = if position < EDGE {
            position
        } else {
            (following < EDGE).then(|| 2 * EDGE - 1 - following)?
        };
        Some(self.contexts() + zone * self.symbols)
    }

    /// The row of `position` in `strand`; the tail for the position past its end.
    pub fn row(self, strand: &[u8], position: usize) -> usize {
        let Some(&symbol) = strand.get(position) else { return self.tail() };
        match self.edge_rows(position, strand.len() - position - 1) {
            Some(first) => first + usize::from(symbol),
            None => strand[position - self.behind..=position + self.ahead]
                .iter()
                .fold(0, |context, &symbol| context * self.symbols + usize::from(symbol)),
        }
    }

    /// The row of every position of `strand`, then the tail.
    pub fn rows(self, strand: &[u8]) -> Vec<usize> {
        let mut rows = Vec::with_capacity(strand.len() + 1);
        self.fill_rows(strand, &mut rows);
        rows
    }

    /// Like [`Self::rows`], in place of what `rows` held.
    pub fn fill_rows(self, strand: &[u8], rows: &mut Vec<usize>) {
        let (contexts, symbols) = (self.contexts(), self.symbols);
        let start = EDGE.min(strand.len());
        let end = strand.len().saturating_sub(EDGE).max(start);
        rows.clear();
        let edge_row = |zone: usize, symbol: &u8| contexts + zone * symbols + usize::from(*symbol);
        rows.extend((0..).zip(&strand[..start]).map(|(zone, symbol)| edge_row(zone, symbol)));
        if start < end && symbols.is_power_of_two() {
            // Contexts overlap, so each follows from the last.
            let (bits, mut context) = (symbols.ilog2(), self.row(strand, start) / symbols);
            rows.extend(strand[start + self.ahead..end + self.ahead].iter().map(|&symbol| {
                context = context << bits | usize::from(symbol);
                context & (contexts - 1)
            }));
        } else {
            rows.extend((start..end).map(|position| self.row(strand, position)));
        }
        let zones = 2 * EDGE - (strand.len() - end)..;
        rows.extend(zones.zip(&strand[end..]).map(|(zone, symbol)| edge_row(zone, symbol)));
        rows.push(contexts + 2 * EDGE * symbols);
    }

    /// The strand symbol that a row other than the tail acts on.
    pub fn symbol(self, row: usize) -> usize {
        let lower_places =
            if row < self.contexts() { self.symbols.pow(self.ahead as u32) } else { 1 };
        row / lower_places % self.symbols
    }

    /// How many symbols just behind that one are the same, as far as the row shows.
    pub fn run_behind(self, row: usize) -> usize {
        let behind =
            |back: usize| row / self.symbols.pow((self.ahead + back) as u32) % self.symbols;
        let shown = if row < self.contexts() { self.behind } else { 0 };
        (1..=shown).take_while(|&back| behind(back) == self.symbol(row)).count()
    }
}

/// The channel's probabilities at one strand position.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub odds: &'a Odds,
    /// Which symbol a substitution gives.
    pub substitutes: &'a [f32],
    /// Which symbol starts a run of insertions. The rest of the run is uniform.
    pub inserts: &'a [f32],
    pub is_tail: bool,
}

impl Row<'_> {
    /// By state: the probability of going on with no error. At the tail, that is the read's end.
    #[inline]
    pub fn onward(&self) -> &[f32; 8] {
        &self.odds[if self.is_tail { Event::Delete } else { Event::Copy } as usize]
    }

    /// The event probabilities under `rate_factors`.
    #[inline(always)]
    pub fn rescaled(self, mut rate_factors: RateFactors) -> Odds {
        if self.is_tail {
            rate_factors[Event::Delete as usize] = 1.0;
        }
        let mut odds = *self.odds;
        for state in 0..8 {
            let scale = (odds[0][state] * rate_factors[0]
                + odds[1][state] * rate_factors[1]
                + (odds[2][state] * rate_factors[2] + odds[3][state] * rate_factors[3]))
                .recip();
            for (odds, factor) in odds.iter_mut().zip(rate_factors) {
                odds[state] *= factor * scale;
            }
        }
        odds
    }

    /// The probability of each event in `state`, summing to 1 in double precision.
    pub fn chances(self, state: State) -> [f64; 4] {
        let odds = self.odds.map(|odds| f64::from(odds[state as usize]));
        odds.map(|value| value / odds.iter().sum::<f64>())
    }
}

/// A [`Row`] for every context of a [`Shape`].
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Table {
    pub shape: Shape,
    pub odds: Vec<Odds>,
    pub substitutes: Vec<f32>,
    pub inserts: Vec<f32>,
}

impl Table {
    /// The same event probabilities, given as `[state][event]`, in every context. Only with
    /// `overhangs` does a read run on past the strand's last symbol.
    pub fn flat(shape: Shape, chances: [[f32; 4]; 5], overhangs: bool) -> Self {
        let symbols = shape.symbols;
        let mut odds = vec![pack(chances); shape.tail()];
        odds.push(pack(chances.map(|[.., insert]| {
            let insert = if overhangs { insert } else { 0.0 };
            [0.0, 0.0, 1.0 - insert, insert]
        })));
        let mut substitutes = vec![1.0 / (symbols - 1) as f32; odds.len() * symbols];
        for row in 0..odds.len() {
            substitutes[row * symbols + shape.symbol(row)] = 0.0;
        }
        let inserts = vec![1.0 / symbols as f32; substitutes.len()];
        Self { shape, odds, substitutes, inserts }
    }

    #[inline]
    pub fn row(&self, index: usize) -> Row<'_> {
        let cells = index * self.shape.symbols..(index + 1) * self.shape.symbols;
        Row {
            odds: &self.odds[index],
            substitutes: &self.substitutes[cells.clone()],
            inserts: &self.inserts[cells],
            is_tail: index + 1 == self.odds.len(),
        }
    }

    /// Brings `rows` into the cache. Their misses overlap here, where each would stall a step.
    pub fn warm(&self, rows: &[usize]) {
        let touch = |&index: &usize| {
            let Row { odds, substitutes, inserts, .. } = self.row(index);
            [odds[0][0], odds[2][0], odds[3][4], substitutes[0], inserts[0]].map(f32::to_bits)
        };
        std::hint::black_box(rows.iter().flat_map(touch).fold(0, u32::wrapping_add));
    }

    pub fn at(&self, strand: &[u8], position: usize) -> Row<'_> {
        self.row(self.shape.row(strand, position))
    }

    /// The probability of `event` in `state`, averaged over the contexts.
    pub fn mean_chance(&self, event: Event, state: State) -> f32 {
        let contexts = &self.odds[..self.shape.contexts()];
        let chances = contexts.iter().map(|odds| odds[event as usize][state as usize]);
        chances.sum::<f32>() / contexts.len() as f32
    }

    /// This table averaged over the symbols ahead, which a left-to-right search has not chosen yet.
    pub fn without_look_ahead(&self) -> Self {
        let shape = Shape { ahead: 0, ..self.shape };
        let futures = self.shape.contexts() / shape.contexts();
        let groups =
            (0..shape.contexts()).map(|context| context * futures..(context + 1) * futures);
        let singles = (self.shape.contexts()..self.odds.len()).map(|row| row..row + 1);
        let mut causal =
            Self { shape, odds: Vec::new(), substitutes: Vec::new(), inserts: Vec::new() };
        for rows in groups.chain(singles) {
            let share = 1.0 / rows.len() as f32;
            let mean = |value: &dyn Fn(Row) -> f32| {
                rows.clone().map(|row| value(self.row(row))).sum::<f32>() * share
            };
            causal.odds.push(std::array::from_fn(|event| {
                std::array::from_fn(|state| mean(&|row| row.odds[event][state]))
            }));
            for symbol in 0..shape.symbols {
                causal.substitutes.push(mean(&|row| row.substitutes[symbol]));
                causal.inserts.push(mean(&|row| row.inserts[symbol]));
            }
        }
        causal
    }
}

/// `[state][event]` probabilities in the kernel's layout. Padding lanes copy, to stay finite.
pub(crate) fn pack(chances: [[f32; 4]; 5]) -> Odds {
    std::array::from_fn(|event| {
        std::array::from_fn(|state| {
            chances.get(state).map_or(f32::from(event == 0), |row| row[event])
        })
    })
}

/// The inverse of [`pack`].
pub(crate) fn unpack(odds: &Odds) -> [[f32; 4]; 5] {
    std::array::from_fn(|state| std::array::from_fn(|event| odds[event][state]))
}

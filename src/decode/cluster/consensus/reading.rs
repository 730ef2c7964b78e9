//! Whole reads of a strand, weighed and aligned only where their edit scripts say that they differ.

use fastrand::Rng;

use super::Noise;
use super::ballot::around;
use super::window::LEAST_ODDS;
use crate::channel::{Aligned, Alignment, Directed, Event, RelativeTable};
use crate::decode::cluster::solve::Setting;
use crate::decode::kernel::{Local, Pair};
use crate::edits::Edit;
use crate::pileup::{CONTRADICTION, Pileup};
use crate::trace::{Read, turned};
use crate::words::Scaled;

/// Learning draws a read's direction with its odds raised to this power. Drawn fairly, the two
/// directions take several times as many rounds to come apart.
const SHARPENING: f32 = 3.0;

/// A strand under one table.
struct Reading<'a> {
    table: &'a RelativeTable,
    strand: Vec<u8>,
    rows: Vec<usize>,
    log_flawless: f32,
    /// If the strand is taken as its reverse complement, and so is each read.
    complements: Option<[u8; 4]>,
}

impl<'a> Reading<'a> {
    /// `strand` forward and backward.
    fn both_ways(directed: &'a Directed, strand: &[u8]) -> [Self; 2] {
        [None, Some(directed.complements)].map(|turn| Self::new(&directed.relative, strand, turn))
    }

    fn new(table: &'a RelativeTable, strand: &[u8], complements: Option<[u8; 4]>) -> Self {
        let strand =
            complements.map_or_else(|| strand.to_vec(), |complements| turned(strand, complements));
        let rows = table.shape.rows(&strand);
        Self { table, log_flawless: table.log_flawless(&rows), strand, rows, complements }
    }

    /// The log likelihood of `read`, which is parted from its strand at these `cuts`.
    fn log_likelihood(&self, local: &mut Local, read: &Read, cuts: &[[usize; 2]]) -> f32 {
        self.sum(read, cuts, |pair| local.odds(self.table, pair).max(LEAST_ODDS))
    }

    /// The same, and the events of an alignment drawn from the posterior, if it has one.
    fn draw(
        &self,
        local: &mut Local,
        read: &Read,
        cuts: &[[usize; 2]],
        rng: &mut Rng,
    ) -> Option<(f32, Vec<Event>)> {
        let mut events = Vec::with_capacity(read.len() + 8);
        let odds = |pair: Pair| {
            Some(local.draw(self.table, pair, &mut events, rng))
                .filter(|&odds| odds > LEAST_ODDS)
                .unwrap_or(0.0)
        };
        let log_likelihood = self.sum(read, cuts, odds);
        log_likelihood.is_finite().then_some((log_likelihood, events))
    }

    fn sum(&self, read: &Read, cuts: &[[usize; 2]], mut odds: impl FnMut(Pair) -> f32) -> f32 {
        let turned = self.complements.map(|complements| read.turned(complements));
        let read = turned.as_ref().unwrap_or(read);
        let cut = |index: usize| match turned {
            None => cuts[index],
            Some(_) => {
                let [position, consumed] = cuts[cuts.len() - 1 - index];
                [self.strand.len() - position, read.len() - consumed]
            }
        };
        let stretch = |index: usize| {
            let ([start, first], [end, last]) = (cut(index - 1), cut(index));
            let qualities = read.qualities.get(first..last).unwrap_or_default();
            odds(Pair {
                strand: &self.strand[start..end],
                rows: &self.rows[start..=end],
                read: &read.codes[first..last],
                qualities,
            })
        };
        let product = (1..cuts.len())
            .map(stretch)
            .fold(Scaled::ONE, |product, odds| product * f64::from(odds));
        self.log_flawless + product.ln() as f32
    }
}

/// The strand and read positions that part the bursts of `script`, with both ends.
fn cuts(strand: &[u8], script: &[Edit]) -> Vec<[usize; 2]> {
    let (mut cuts, mut shift, mut settled) = (Vec::with_capacity(script.len() + 2), 0, None);
    cuts.push([0, 0]);
    for &edit in script {
        let around = around(edit, strand);
        if let Some(settled) = settled.filter(|&settled| settled < around.start) {
            let middle = usize::midpoint(settled, around.start);
            cuts.push([middle, middle.wrapping_add_signed(shift)]);
        }
        (shift, settled) = (shift + edit.change.growth(), Some(around.end));
    }
    cuts.push([strand.len(), strand.len().wrapping_add_signed(shift)]);
    cuts
}

/// The log likelihood of the reads that follow the draft of `pileup`.
pub(in crate::decode::cluster) fn log_likelihood(pileup: &Pileup, setting: Setting) -> f64 {
    let (noise, draft) = (Noise::of(pileup, setting), &pileup.draft);
    let (reading, mut local) =
        (Reading::new(&setting.channel.model().relative, draft, None), noise.local(setting));
    let of_read = |(read, script)| reading.log_likelihood(&mut local, read, &cuts(draft, script));
    pileup.aligned().map(of_read).map(f64::from).sum()
}

/// The reads of `pileup`, each with an alignment to its draft drawn from the posterior. If it
/// `is_tried`, also what direction gains.
pub(in crate::decode::cluster) fn align(
    pileup: &Pileup,
    setting: Setting,
    is_tried: bool,
    rng: &mut Rng,
) -> Aligned {
    let (model, noise, strand) =
        (setting.channel.model(), Noise::of(pileup, setting), &pileup.draft);
    let (blended, mut local) = (Reading::new(&model.relative, strand, None), noise.local(setting));
    let directed =
        model.directed.as_ref().map(|directed| (directed, Reading::both_ways(directed, strand)));
    let (mut aligned, test) = (
        Aligned { strand: strand.clone(), ..Aligned::default() },
        pileup.stretch_test(pileup.noise(model.rates.total()), CONTRADICTION),
    );
    for (index, &read) in pileup.reads.iter().enumerate() {
        // A foreign stretch would teach the channel bursts that it does not make.
        let Some(script) = pileup.script(index).filter(|_| !pileup.is_foreign(index, test)) else {
            continue;
        };
        let cuts = cuts(strand, script);
        let Some((directed, readings)) = &directed else {
            let drawn = blended.draw(&mut local, read, &cuts, rng);
            aligned.reads.extend(drawn.map(|(_, events)| {
                (read.clone(), Alignment::of(&events, model.relative.bursts, rng))
            }));
            continue;
        };
        let [Some(forward), Some(backward)] =
            [0, 1].map(|way| readings[way].draw(&mut local, read, &cuts, rng))
        else {
            continue;
        };
        let (prior, evidence) = (directed.odds_forward(read), forward.0 - backward.0);
        if is_tried {
            let mixed = directed.mixed(read, [forward.0, backward.0].map(f64::from)) as f32;
            *aligned.direction_gain.get_or_insert(0.0) +=
                mixed - blended.log_likelihood(&mut local, read, &cuts);
        }
        let is_backward = rng.f32() * (1.0 + prior * (SHARPENING * evidence).exp()) < 1.0;
        let mut events = if is_backward { backward.1 } else { forward.1 };
        aligned
            .directions
            .push((is_backward, Alignment::of(&events, directed.relative.bursts, rng)));
        if is_backward {
            events.reverse();
        }
        aligned.reads.push((read.clone(), Alignment::of(&events, model.relative.bursts, rng)));
    }
    aligned
}

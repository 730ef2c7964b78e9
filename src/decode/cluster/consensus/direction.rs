//! Which way each read went through the sequencer, and what that changes in the windows.
//!
//! A read's direction is hidden, but the same all along it. So each window tells the others what it
//! shows of that, by belief propagation, and its candidates are weighed again by what they tell it.

use super::ballot::Poll;
use super::reading::{Reading, cuts};
use super::window::{Variant, Window};
use crate::channel::Directed;
use crate::decode::kernel::Local;
use crate::trace::turned;

const SWEEPS: usize = 2;

/// One window's likelihoods in both directions.
struct Views {
    /// By candidate and variant.
    likelihoods: Vec<[f64; 2]>,
    /// By read: the odds that the window puts on its being forward.
    told: Vec<f64>,
}

/// Puts the evidence of the `directed` channel in place of that of the blended one.
pub(super) fn reweigh(poll: &Poll, directed: &Directed, local: &mut Local, windows: &mut [Window]) {
    let (pileup, readings) = (poll.pileup, Reading::both_ways(directed, &poll.pileup.draft));
    let leaning = |read: usize| {
        let Some(script) = pileup.script(read) else { return 1.0 };
        let (read, cuts) = (pileup.reads[read], cuts(&pileup.draft, script));
        let [forward, backward] =
            [0, 1].map(|way| readings[way].log_likelihood(local, read, &cuts));
        f64::from(directed.odds_forward(read) * (forward - backward).clamp(-50.0, 50.0).exp())
    };
    let mut leanings: Vec<f64> =
        (0..pileup.reads.len().min(u64::BITS as usize)).map(leaning).collect();
    let mut views: Vec<_> =
        windows.iter().map(|window| Views::of(window, directed, local, leanings.len())).collect();
    let (mut mixed, mut weights) = (Vec::new(), Vec::new());
    for _ in 0..SWEEPS {
        for (window, views) in windows.iter_mut().zip(&mut views) {
            let variants = window.variants.len();
            let shown =
                || {
                    window.variants.iter().enumerate().flat_map(|(index, variant)| {
                        readers(variant).map(move |read| (index, read))
                    })
                };
            mixed.clear();
            weights.clear();
            for (candidate, likelihoods) in
                window.candidates.iter_mut().zip(views.likelihoods.chunks(variants.max(1)))
            {
                let first = mixed.len();
                mixed.extend(shown().map(|(variant, read)| {
                    let (odds, [forward, backward]) =
                        (leanings[read] / views.told[read], likelihoods[variant]);
                    (odds * forward + backward) / (odds + 1.0)
                }));
                let logs = mixed[first..].chunks(8).map(|some| some.iter().product::<f64>().ln());
                candidate.evidence = logs.sum::<f64>() as f32;
                weights.push(poll.exponent * candidate.evidence + candidate.prior);
            }
            let best = weights.iter().copied().fold(f32::MIN, f32::max);
            weights.iter_mut().for_each(|weight| *weight = (*weight - best).max(-80.0).exp());
            let voters = shown().count();
            for (voter, (variant, read)) in shown().enumerate() {
                let mut sums = [0.0; 2];
                for (candidate, &weight) in weights.iter().enumerate() {
                    let others = f64::from(weight) / mixed[candidate * voters + voter];
                    let [forward, backward] = views.likelihoods[candidate * variants + variant];
                    sums = [sums[0] + others * forward, sums[1] + others * backward];
                }
                let told = sums[0] / sums[1];
                leanings[read] *= told / std::mem::replace(&mut views.told[read], told);
            }
        }
    }
}

fn readers(variant: &Variant) -> impl Iterator<Item = usize> {
    let rest =
        std::iter::successors(Some(variant.reads), |&rest| Some(rest & rest.wrapping_sub(1)));
    rest.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}

impl Views {
    fn of(window: &Window, directed: &Directed, local: &mut Local, reads: usize) -> Self {
        let table = &directed.relative;
        let turn = |piece: &[u8]| turned(piece, directed.complements);
        let turned = |variant: &Variant| Variant {
            piece: turn(&variant.piece),
            qualities: variant.qualities.iter().rev().copied().collect(),
            reads: variant.reads,
        };
        let turned: Vec<Variant> = window.variants.iter().map(turned).collect();
        let mut likelihoods = vec![[0.0; 2]; window.candidates.len() * turned.len()];
        let mut rows = Vec::with_capacity(48);
        for (candidate, likelihoods) in
            window.candidates.iter().zip(likelihoods.chunks_mut(turned.len().max(1)))
        {
            for (way, (piece, variants)) in
                [(&candidate.piece, &window.variants), (&turn(&candidate.piece), &turned)]
                    .into_iter()
                    .enumerate()
            {
                table.shape.fill_rows(piece, &mut rows);
                let flawless = f64::from(table.log_flawless(&rows).exp());
                for (likelihoods, variant) in likelihoods.iter_mut().zip(variants) {
                    likelihoods[way] =
                        flawless * f64::from(variant.odds(local, table, piece, &rows));
                }
            }
        }
        // The leanings start from the whole draft, so they hold what it tells here.
        let mut told = vec![1.0; reads];
        for (variant, [forward, backward]) in window.variants.iter().zip(&likelihoods) {
            readers(variant).for_each(|read| told[read] = forward / backward);
        }
        Self { likelihoods, told }
    }
}

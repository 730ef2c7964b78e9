//! A whole run: its layout is learned, its reads are cut, and each file goes through the stages.

use super::Settings;
use super::executor::{Executor, Stage};
use super::finish::Product;
use super::intake::Intake;
use super::parameters::POOL;
use super::prepare::{Prepared, Preparer, Shelving};
use super::ranking::{Ledger, Ranked};
use super::stages::{Stages, drain};
use super::store::spool::{Budget, Spool};
use super::summary::FileSummary;
use crate::decode::Decoder;
use crate::edits::Aligner;
use crate::error::Result;
use crate::library::{Library, Shelf};
use crate::limits::MAX_LENGTH;

pub(super) fn run<T: Product>(
    mut settings: Settings,
    intake: Intake,
    budget: &Budget,
    executor: &mut dyn Executor,
) -> Result<Ranked<T>> {
    let mut ledger = Ledger::new(budget, if settings.tracks_reads { intake.count } else { 0 });
    let intake = intake.reunited(budget, |number| ledger.absorb(number))?;
    let template = settings.decoder.template().cloned();
    let library = &mut settings.decoder.library;
    ledger.summary.warnings = library.learn_run(|size| intake.sample(size), template.as_ref())?;
    ledger.summary.notes = std::mem::take(&mut settings.notes);
    let shelves = library.shelves();
    let shelvings = shelvings(library, &shelves, &intake)?;

    let preparer = Preparer {
        library: library.clone(),
        shelves: shelvings.clone(),
        tracks_reads: settings.tracks_reads,
    };
    let mut uniques: Vec<(u64, Spool)> = shelves.iter().map(|_| (0, Spool::new(budget))).collect();
    drain(
        executor,
        "Orienting",
        &Stage::Prepare(Box::new(preparer)),
        intake.blocks,
        |prepared: Prepared| {
            ledger.discard(prepared.discards);
            prepared.uniques.into_iter().zip(&mut uniques).try_for_each(
                |((count, parcels), (reads, spool))| {
                    *reads += count;
                    parcels.deliver(spool)
                },
            )
        },
    )?;

    let mut files: Vec<_> = shelves.into_iter().zip(shelvings).zip(uniques).collect();
    files.sort_by_key(|((shelf, _), (reads, _))| (shelf.is_rest, u64::MAX - reads));
    let given = settings.decoder.clone();
    let any_has_length =
        files.iter().any(|((shelf, shelving), _)| has_length(&given, shelf, shelving));
    let has_other_files = settings.decoder.library.files().count() > 1;
    let mut first: Option<Decoder> = None;
    for ((shelf, shelving), (reads, uniques)) in files {
        if reads == 0 && (first.is_some() || shelf.is_rest) {
            continue;
        }
        let trust = match shelf.is_doubtful {
            true => Some(0.0),
            false => (any_has_length && !has_length(&given, &shelf, &shelving))
                .then_some(POOL.odd_length),
        };
        // The file with most reads teaches the channel, which the others share.
        settings.decoder = first
            .iter()
            .fold(given.clone(), |decoder, first| decoder.with_channel(first.channel().clone()));
        settings.keeps_channel |= first.is_some();
        if trust.is_some() {
            settings.decoder = settings.decoder.without_length();
        }
        let (primers, layout) = (shelf.library.primers().cloned(), shelf.library.description());
        settings.decoder.library = shelf.library;
        let file = (!shelf.is_rest).then_some(ledger.summary.files.len() + 1);
        let stages = Stages {
            settings: &settings,
            budget,
            executor,
            reads,
            shelving,
            file,
            trust,
            has_other_files,
        };
        let decoder = stages.run(uniques, &mut ledger, T::IS_DECODED)?;
        ledger.summary.warnings.extend(decoder.warnings());
        let (checks, checked) = decoder.checked(0);
        if file.is_some() {
            ledger.summary.files.push(FileSummary {
                primers,
                length: decoder.length(),
                reads,
                strands: 0,
                layout,
                checks,
                checked,
            });
        }
        first.get_or_insert(decoder);
    }
    ledger.rank(&settings, first.unwrap_or(given))
}

/// How to deal the unique reads of each of the `shelves` of `library`.
fn shelvings(library: &Library, shelves: &[Shelf], intake: &Intake) -> Result<Vec<Shelving>> {
    let (mut sizes, mut aligner) = (vec![Vec::new(); shelves.len()], Aligner::default());
    for (read, mate) in intake.sample(POOL.measured)? {
        for insert in library.cut(read, mate, &mut aligner).into_iter().flatten() {
            sizes[insert.file.unwrap_or(shelves.len() - 1)]
                .push((insert.payload.len(), entropy(&insert.read.codes[insert.payload])));
        }
    }
    let all = sizes.concat();
    let shelving = |(shelf, own): (&Shelf, Vec<(usize, f64)>)| {
        let (mut sizes, mut entropies): (Vec<_>, Vec<_>) =
            if own.is_empty() { all.clone() } else { own }.into_iter().unzip();
        sizes.sort_unstable();
        entropies.sort_by(f64::total_cmp);
        let quantile = |hundredths: usize| {
            sizes.get(sizes.len() * hundredths / 100).copied().unwrap_or(MAX_LENGTH)
        };
        let reads = (intake.count as f64 * f64::from(shelf.share.min(1.0))) as u64;
        Shelving {
            flips: shelf.library.leaves_orientation_open(),
            length: quantile(50),
            is_even: 5 * sizes.iter().filter(|size| size.abs_diff(quantile(50)) <= 2).count()
                > 3 * sizes.len(),
            longest: (4 * quantile(90) + 100).min(MAX_LENGTH),
            entropy: entropies.get(entropies.len() / 2).map_or(2.0, |bits| bits.clamp(1.0, 2.0)),
            buckets: ((reads / POOL.bucket) as usize).clamp(POOL.buckets[0], POOL.buckets[1]),
        }
    };
    Ok(shelves.iter().zip(sizes).map(shelving).collect())
}

/// Of the letters of one `payload`, in bits, less the bias that so few have.
fn entropy(payload: &[u8]) -> f64 {
    let size = payload.len().max(1) as f64;
    let shares =
        [0, 1, 2, 3].map(|base| payload.iter().filter(|&&code| code == base).count() as f64 / size);
    let bits: f64 =
        shares.iter().filter(|&&share| share > 0.0).map(|share| -share * share.log2()).sum();
    bits + 1.5 / size / std::f64::consts::LN_2
}

/// Whether the length that was given to `decoder` is about that of a file, with its primers or without.
fn has_length(decoder: &Decoder, shelf: &Shelf, shelving: &Shelving) -> bool {
    let sizes = [0, shelf.library.primers().map_or(0, crate::Primers::size)];
    let fits = |length: usize| {
        sizes.iter().any(|size| 2 * length.abs_diff(shelving.length + size) <= length.isqrt())
    };
    !shelf.is_rest && decoder.length().is_some_and(fits)
}

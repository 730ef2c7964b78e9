//! A whole run: its layout is learned, its reads are cut, and each file goes through the passes.

use super::file::FileRun;
use super::flow::{Executor, Input};
use super::intake::Manifest;
use super::intake::mates::reunited;
use super::intake::repeats::without_repeats;
use super::intake::survey::{Survey, survey};
use super::parameters::POOL;
use super::pieces::BrokenRun;
use super::placing::placed;
use super::prepare::CutReads;
use super::ranked::{Destinations, Ranked};
use super::ranking::Ledger;
use super::store::spool::Budget;
use super::subpool_stats::SubpoolStats;
use super::summary::FileSummary;
use super::{Product, Settings};
use crate::decode::{Decoder, Structure};
use crate::error::Result;
use crate::layout::Subpool;

/// The strands of the `blocks` of a `manifest`. The `budget` is the driver's own.
pub(super) fn run<T: Product, E: Executor>(
    mut settings: Settings,
    (blocks, manifest): (E::Spool, &Manifest),
    budget: &Budget,
    executor: &mut E,
) -> Result<Ranked<T>> {
    let tracks = settings.tracks_reads;
    let mut destinations = Destinations::new(if tracks { manifest.count } else { 0 });
    let spots = reunited(executor, blocks, manifest, tracks, |read| destinations.absorb(read))?;
    let (spots, repeats) =
        without_repeats(executor, spots, manifest, tracks, |read| destinations.absorb(read))?;
    if repeats > 0 {
        settings.notes.push(format!(
            "{repeats} of the records repeat a read that came before, which is counted once"
        ));
    }
    let Survey { library, warnings, breakage, all_stats } =
        survey(executor, &spots, &settings.decoder.model.library, settings.decoder.template())?;
    let buckets = all_stats.iter().map(|stats| stats.buckets).max().unwrap_or(1);
    let mut ledger = Ledger::new(destinations, buckets);
    if let Some(sheet) = settings.sheet.take() {
        ledger.summary.placed = placed(executor, &spots, sheet)?;
    }
    ledger.summary.notes = std::mem::take(&mut settings.notes);
    ledger.summary.warnings = [std::mem::take(&mut settings.warnings), warnings].concat();

    let subpools = library.subpools();
    let cut_reads = CutReads {
        library: library.clone(),
        subpools: all_stats.clone(),
        firsts: tracks.then_some(spots.firsts),
    };
    let (mut counts, mut uniques) =
        (vec![0; subpools.len()], Vec::from_iter(subpools.iter().map(|_| executor.spool())));
    let blocks = [Input::Taken(spots.blocks)];
    executor.each(cut_reads, 0..spots.buckets, blocks, &mut uniques, |(added, discards)| {
        counts.iter_mut().zip(added).for_each(|(count, added)| *count += added);
        ledger.discard(discards);
    })?;

    let decoder = match breakage {
        Some(breakage) => {
            let run = BrokenRun {
                settings: &settings,
                executor,
                breakage,
                adapters: library,
                buckets,
                decodes: T::IS_DECODED,
            };
            run.run(uniques.swap_remove(0), &mut ledger)?
        }
        None => {
            settings.decoder.model.library = library;
            let files = subpools.into_iter().zip(all_stats).zip(counts.into_iter().zip(uniques));
            run_files(settings.clone(), files.collect(), executor, &mut ledger, T::IS_DECODED)?
        }
    };
    let pages = ledger.rank(executor, &settings)?;
    ledger.summary.spilled = budget.spilled();
    Ranked::new(ledger.summary, decoder, ledger.destinations, pages)
}

/// A file with its statistics, and the number of its reads with their spool.
type File<S> = ((Subpool, SubpoolStats), (u64, S));

/// Records the strands of each of the `files` in `ledger`, and returns the decoder of the one with most reads.
fn run_files<E: Executor>(
    mut settings: Settings,
    mut files: Vec<File<E::Spool>>,
    executor: &mut E,
    ledger: &mut Ledger<E::Spool>,
    decodes: bool,
) -> Result<Decoder> {
    files.sort_by_key(|((subpool, _), (reads, _))| (subpool.is_rest, u64::MAX - reads));
    let given = settings.decoder.clone();
    let any_has_length =
        files.iter().any(|((subpool, stats), _)| has_length(&given, subpool, stats));
    let has_other_files = settings.decoder.model.library.files().count() > 1;
    let mut first: Option<Decoder> = None;
    for ((subpool, stats), (reads, uniques)) in files {
        if reads == 0 && (first.is_some() || subpool.is_rest) {
            continue;
        }
        let trust = match subpool.is_doubtful {
            true => Some(0.0),
            false => {
                (any_has_length && !has_length(&given, &subpool, &stats)).then_some(POOL.odd_length)
            }
        };
        // The file with most reads teaches the channel, which the others share.
        settings.decoder = first
            .iter()
            .fold(given.clone(), |decoder, first| decoder.with_channel(first.channel().clone()));
        settings.decoder.model.letters =
            first.as_ref().and_then(|first| first.model.letters.clone());
        settings.keeps_channel |= first.is_some();
        if trust.is_some() {
            settings.decoder = settings.decoder.without_length();
        }
        let (primers, layout) = (subpool.library.primers().cloned(), subpool.library.description());
        settings.decoder.model.library = subpool.library;
        let file = (!subpool.is_rest).then_some(ledger.summary.files.len() + 1);
        let run =
            FileRun { settings: &settings, executor, reads, stats, file, trust, has_other_files };
        let (decoder, oriented_by) = run.run(uniques, ledger, decodes)?;
        ledger.summary.warnings.extend(decoder.warnings());
        ledger.summary.warnings.dedup();
        let Structure { checks, checked, subpools, letters } = decoder.structure(0);
        if file.is_some() {
            ledger.summary.files.push(FileSummary {
                primers,
                length: decoder.length(),
                reads,
                strands: 0,
                layout,
                checks,
                checked,
                subpools,
                letters,
                oriented_by,
            });
        }
        first.get_or_insert(decoder);
    }
    Ok(first.unwrap_or(given))
}

/// Whether the length that was given to `decoder` is about that of a file, with its primers or without.
fn has_length(decoder: &Decoder, subpool: &Subpool, stats: &SubpoolStats) -> bool {
    let sizes = [0, subpool.library.primers().map_or(0, crate::Primers::size)];
    let fits = |length: usize| {
        sizes.iter().any(|size| 2 * length.abs_diff(stats.length + size) <= length.isqrt())
    };
    !subpool.is_rest && decoder.length().is_some_and(fits)
}

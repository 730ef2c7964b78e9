//! Whole runs, as a Rust caller does them.

use std::fs;

use tracerecon::run::{ChannelChoice, Method, Options, Output, Run};
use tracerecon::{Alphabet, Channel, Rates, Result, Status};

/// 40 strands, and 8 reads of each.
fn pool() -> (Vec<String>, Vec<Vec<String>>) {
    let mut rng = fastrand::Rng::with_seed(1);
    let strands = Vec::from_iter(
        (0..40).map(|_| String::from_iter((0..70).map(|_| ['A', 'C', 'G', 'T'][rng.usize(..4)]))),
    );
    let rates = Rates { insertion: 0.005, deletion: 0.005, substitution: 0.005 };
    let channel = Channel::iid(Alphabet::dna(), rates).unwrap();
    let clusters = strands
        .iter()
        .zip(0..)
        .map(|(strand, seed)| channel.transmit(strand, 8, seed).unwrap())
        .collect();
    (strands, clusters)
}

fn sequences(run: &mut Run) -> Vec<String> {
    run.map(|strand| strand.unwrap().result.sequence).collect()
}

#[test]
fn clusters_give_the_same_strands_from_memory_and_from_a_table() -> Result<()> {
    let ((strands, clusters), folder) = (pool(), tempfile::tempdir().unwrap());
    let rows = clusters
        .iter()
        .enumerate()
        .flat_map(|(tag, reads)| reads.iter().map(move |read| format!("{tag};{read}\n")));
    fs::write(
        folder.path().join("reads.csv"),
        format!("Run 7\ncluster;sequence\n{}", String::from_iter(rows)),
    )
    .unwrap();
    let mut read = Run::reconstruct([folder.path()], Options::default())?;
    assert_eq!(sequences(&mut read), strands);
    assert_eq!(sequences(&mut Run::reconstruct_clusters(clusters, Options::default())?), strands);

    let summary = read.summary()?;
    assert_eq!((summary.reads, summary.statuses[&Status::Ok], read.length()?), (320, 40, Some(70)));
    assert!(summary.notes[0].contains("passed over the title 'Run 7'"));
    Ok(())
}

#[test]
fn a_raw_run_is_written_with_its_assignments_and_only_once() -> Result<()> {
    let ((mut strands, clusters), folder) = (pool(), tempfile::tempdir().unwrap());
    let [written, fates] = ["strands.txt.gz", "fates.tsv"].map(|name| folder.path().join(name));
    let mut run = Run::recover_reads(clusters.concat(), Options::default())?;
    let mut output = Output::new(&written);
    output.assignments = Some((&fates).into());
    run.write(output)?;

    let mut found = Vec::from_iter(
        tracerecon::io::read_strands([&written])?.into_iter().map(|strand| strand.sequence),
    );
    found.sort();
    strands.sort();
    assert_eq!(found, strands);
    assert_eq!(fs::read_to_string(fates).unwrap().matches("assigned").count(), 320);
    assert!(run.write(Output::new(&written)).unwrap_err().to_string().contains("already taken"));
    Ok(())
}

#[test]
fn a_check_rejects_and_a_least_confidence_then_withholds() -> Result<()> {
    let (strands, clusters) = pool();
    let (kept, mut options) = (strands[..30].to_vec(), Options::default());
    options.min_confidence = Some(0.5);
    let mut run = Run::recover_reads(clusters.concat(), options)?
        .with_accept(move |strand| kept.iter().any(|kept| kept == strand))?;
    assert_eq!(sequences(&mut run).len(), 30);
    let summary = run.summary()?;
    assert_eq!(
        (summary.doubtful_left_out, summary.fates[&tracerecon::pool::Fate::Doubtful]),
        (10, 80)
    );
    Ok(())
}

#[test]
fn the_papers_methods_take_the_same_options() -> Result<()> {
    let mut options = Options::default();
    (options.method, options.length, options.channel) =
        (Method::SmapExact, Some(6), ChannelChoice::FittedDeletion);
    assert_eq!(sequences(&mut Run::reconstruct_clusters([["1010"]], options.clone())?), ["100110"]);
    options.candidates = Some(2);
    let refusal = Run::reconstruct_clusters([["1010"]], options).err().unwrap();
    assert_eq!(refusal.to_string(), "candidates goes only with the method beam, not smap-exact");
    Ok(())
}

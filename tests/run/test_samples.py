"""The samples of a sequencer's folder, each recovered by itself."""

import csv
import json
import random

import pytest
import tracerecon as tr

RNG = random.Random(0)
ENDS = ("GTCAGTTCACGGATCAAGCT", "CATTGGACCTGAAGTCCGTA")
DESIGNS = ["".join(RNG.choices("ACGT", k=80)).join(ENDS) for _ in range(90)]
# Two samples that share 30 designs, and differ in their errors.
SAMPLES = [(DESIGNS[:60], 0.002), (DESIGNS[30:], 0.02)]
LAYOUTS = {
    "illumina": (["ox-1", "yak_2"], "{name}_S{number}_L00{part}_R1_001.fastq"),
    "minknow": (["barcode01", "barcode02"], "run{part}/fastq_pass/{name}/FAX_pass_{part}.fastq"),
    "alias": (["ox", "yak"], "fastq_pass/{name}/FAX_pass_{part}.fastq"),
    "dorado": (["barcode01", "barcode02"], "demux{part}/SQK-NBD114-24_{name}.fastq"),
    "mgi": (["17", "18"], "L0{part}/V300012345_L0{part}_{name}.fq"),
    "aviti": (["ox", "yak"], "Samples/DefaultProject/{name}/{name}_L{part}_R1.fastq"),
}


def save(folder, layout, names=None):
    """The files of each sample, in two lanes, chunks or runs."""
    names, pattern, files = names or LAYOUTS[layout][0], LAYOUTS[layout][1], {}
    for number, (name, (designs, rate)) in enumerate(zip(names, SAMPLES, strict=True), 1):
        channel = tr.channels.IDSChannel(rate, rate, rate)
        for part in (1, 2):
            path = folder / pattern.format(name=name, number=number, part=part)
            path.parent.mkdir(parents=True, exist_ok=True)
            reads = (
                read
                for seed, design in enumerate(designs)
                for read in channel.transmit(design, 6, seed=100 * part + seed)
            )
            records = (
                f"@s{number}p{part}r{k}\n{r}\n+\n{'5' * len(r)}\n" for k, r in enumerate(reads)
            )
            path.write_text("".join(records))
            files.setdefault(name, []).append(path)
    return files


def table(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_sample_comes_out_as_it_does_alone(tmp_path, layout):
    files = save(tmp_path, layout)
    run = tr.recover(tmp_path, needed=50)
    results = list(run)
    assert [result.id for result in results] == [str(k + 1) for k in range(len(results))]
    assert [sample["name"] for sample in run.summary["samples"]] == list(files)
    for sample, paths in zip(run.summary["samples"], files.values(), strict=True):
        alone = tr.recover(paths, needed=50)
        expected = [(one.sequence, one.confidence, one.reads) for one in alone]
        ours = [one for one in results if one.sample == sample["name"]]
        assert [(one.sequence, one.confidence, one.reads) for one in ours] == expected
        assert sample["summary"] == alone.summary and len(expected) >= 60
    assert run.summary["reads"] == 1440 == sum(run.summary["fates"].values())
    assert run.summary["strands"] == len(results)


def test_samples_are_pooled_if_that_is_asked_or_their_files_are_named(tmp_path):
    paths = [path for paths in save(tmp_path, "illumina").values() for path in paths]
    merged = list(tr.recover(tmp_path, merge_samples=True))
    assert merged == list(tr.recover(paths)) and len(merged) == 90
    assert {result.sample for result in merged} == {None}
    assert [len(tr.cluster_reads(tmp_path, merge_samples=merge)) for merge in (0, 1)] == [120, 90]


def test_every_output_names_the_sample_and_keeps_the_name_text(cli, tmp_path):
    names = ["=ox<b>", "yak"]
    save(tmp_path / "run", "illumina", names)
    pages = ["--report", "r.html", "--summary", "s.json", "--multiqc", "t_mqc.json"]
    done = cli("recover", "run", "-o", "all.tsv", "--assignments", "a.tsv", "--needed", 50, *pages)
    assert "2 samples were recovered apart" in done.stderr and "  yak: 720 reads" in done.stderr
    rows = {row["cluster"]: row for row in table(tmp_path / "all.tsv")}
    assert {row["sample"] for row in rows.values()} == {"'=ox<b>", "yak"}
    assigned = [row for row in table(tmp_path / "a.tsv") if row["cluster"]]
    assert all(rows[row["cluster"]]["sample"] == row["sample"] for row in assigned)
    assert len(assigned) == sum(int(row["reads"]) for row in rows.values())
    for page in ("r.html", "t_mqc.json"):
        text = (tmp_path / page).read_text()
        assert "=ox&lt;b&gt;" in text and "ox<b>" not in text
    assert json.loads((tmp_path / "t_mqc.json").read_text())["data"]["yak"]["reads"] == 720

    cli("recover", "run", "-o", "{sample}.{file}.fasta")
    for name in names:
        headers = (tmp_path / f"{name}.1.fasta").read_text().splitlines()[::2]
        assert len(headers) == 60 and all(line.endswith(f" sample={name}") for line in headers)


def test_an_empty_sample_and_a_file_of_none_are_kept_apart(cli, tmp_path):
    files = save(tmp_path / "run", "alias")
    (tmp_path / "run/fastq_pass/barcode96").mkdir()
    (tmp_path / "run/fastq_pass/barcode96/FAX_0.fastq").write_text("")
    files["yak"][0].rename(tmp_path / "run/extra.fastq")
    cli("recover", "run", "-o", "{sample}.tsv", "--report", "r.html")
    sizes = {path.stem: len(table(path)) for path in tmp_path.glob("*.tsv")}
    assert sizes == {"other": 60, "barcode96": 0, "ox": 60, "yak": 60}


def test_workers_give_the_same_samples(tmp_path):
    distributed = pytest.importorskip("distributed")
    from processes import LOCAL

    save(tmp_path, "minknow")
    with distributed.LocalCluster(n_workers=1, **LOCAL) as cluster, cluster.get_client() as client:
        assert list(tr.recover(tmp_path, client=client)) == list(tr.recover(tmp_path))

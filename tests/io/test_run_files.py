"""The files of a raw run: which are read, which are mates, and which reads count."""

import gzip
import random
import uuid
from pathlib import Path

import pytest
import tracerecon as tr
from oracles import fasta, random_words, sequenced, with_primers
from tracerecon._core.alphabets import reverse_complement

STRANDS = list(map(with_primers, random_words(30, 60)))
READS = sequenced(STRANDS, 5, tr.channels.IDSChannel(0.002, 0.002, 0.004))
UUIDS = [str(uuid.UUID(int=random.Random(k).getrandbits(128))) for k in range(len(READS))]
NAMINGS = {
    "nanopore": UUIDS,
    "illumina": [f"M01:7:FC1:1:1101:{k}:{9 * k} 1:N:0:1" for k in range(len(READS))],
    "plain": [f"r{k}" for k in range(len(READS))],
}
FIXTURES = Path(__file__).parents[1] / "files"


def fastq(reads=READS, names=None):
    names = names or [f"r{k}" for k in range(len(reads))]
    pairs = zip(names, reads, strict=False)
    return "".join(f"@{name}\n{read}\n+\n{'I' * len(read)}\n" for name, read in pairs)


def sam(reads, names):
    pairs = zip(names, reads, strict=True)
    fields = "4\t*\t0\t0\t*\t*\t0\t0"
    return "".join(f"{n.split()[0]}\t{fields}\t{read}\t{'I' * len(read)}\n" for n, read in pairs)


@pytest.fixture
def folder(tmp_path):
    """Makes a folder of files, by their paths."""

    def make(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path

    return make


def outcome(path, **options):
    run = tr.recover(path, **options)
    return [(result.sequence, result.reads, result.confidence) for result in run], run.summary


def test_bam_pass_gives_way_only_to_its_own_runs_fastq_pass(folder):
    files = {
        "a/fastq_pass/x.fastq": fastq(READS[:100], UUIDS),
        "a/bam_pass/x.sam": sam(READS[:100], UUIDS[:100]),
        "b/bam_pass/y.sam": sam(READS[100:], UUIDS[100:]),
    }
    summary = outcome(folder(files))[1]
    assert summary["reads"] == len(READS) and "a/bam_pass/x.sam" in summary["notes"][0]


def test_a_sample_that_is_named_like_an_index_read_is_read(folder):
    files = {
        "plate_I1_S1_L001_R1_001.fastq": fastq(READS[:100], NAMINGS["illumina"]),
        "plate_I1_S1_L001_I1_001.fastq": fastq(["ACGTACGT"] * 100, NAMINGS["illumina"]),
        "plate_I2.fastq": fastq(READS[100:], NAMINGS["illumina"][100:]),
    }
    assert outcome(folder(files))[1]["reads"] == len(READS)


@pytest.mark.parametrize(
    "name",
    [
        "V350_L01_undecoded_1.fq",
        "Samples/Unassigned/Unassigned_R1.fastq",
        "fail_reads/m84_s1.fail_reads.fastq",
        "Undetermined_S0_L001_R1_001.fastq",
    ],
)
def test_the_reads_of_no_sample_and_failed_ones_are_passed_over(folder, name):
    summary = outcome(folder({"ours.fastq": fastq(), name: fastq(random_words(9, 90))}))[1]
    assert summary["reads"] == len(READS) and name in summary["notes"][0]


@pytest.mark.parametrize("numbers", [(1, 2), (1, 3), (2, 4)])
@pytest.mark.parametrize("is_interleaved", [False, True])
def test_an_archives_mates_are_paired_whatever_their_numbers(folder, numbers, is_interleaved):
    mates = [[read[:70] for read in READS], [reverse_complement(read)[:70] for read in READS]]
    records = [
        [fastq([read], [f"SRR1.{k}.{number} {k} length=70"]) for k, read in enumerate(reads, 1)]
        for number, reads in zip(numbers, mates, strict=True)
    ]
    files = {f"SRR1_{n}.fastq": "".join(own) for n, own in zip(numbers, records, strict=True)}
    interleaved = {"SRR1.fastq": "".join(map("".join, zip(*records, strict=True)))}
    strands, summary = outcome(folder(interleaved if is_interleaved else files))
    assert summary["reads"] == len(READS) and len(strands[0][0]) == len(STRANDS[0])


REPEATS = {
    "in a file": lambda names: {"a.fastq": fastq(READS + READS[:40], names + names[:40])},
    "in two formats": lambda names: {"a.fastq": fastq(READS, names), "a.sam": sam(READS, names)},
    "in two analyses": lambda names: dict.fromkeys(["1/a.fq", "2/a.fq"], fastq(READS, names)),
    "as its own mate": lambda names: dict.fromkeys(["a_R1.fq", "a_R2.fq"], fastq(READS, names)),
}


@pytest.mark.parametrize("files", REPEATS.values(), ids=REPEATS)
@pytest.mark.parametrize("names", NAMINGS.values(), ids=NAMINGS)
def test_a_read_that_comes_twice_counts_once(folder, files, names):
    root = folder({f"twice/{name}": text for name, text in files(names).items()})
    strands, summary = outcome(root / "twice")
    assert strands == outcome(folder({"once.fq": fastq(READS, names)}) / "once.fq")[0]
    assert summary["reads"] == len(READS) and "counted once" in summary["notes"][-1]


def test_two_basecalls_of_one_signal_count_once(folder, cli):
    again = [read[1:] for read in READS]
    root = folder({"run/hac/a.fq": fastq(READS, UUIDS), "run/sup/a.fq": fastq(again, UUIDS)})
    cli("recover", root / "run", "--assignments", "a.tsv")
    rows = (root / "a.tsv").read_text().splitlines()[1:]
    assert sorted(row.split("\t")[0] for row in rows) == sorted(UUIDS)


def test_a_read_that_comes_twice_in_a_cluster_counts_once(folder):
    names = [f"{name} MI:Z:7" for name in UUIDS[:3]]
    (cluster,) = tr.read_clusters(folder({"a.fq": fastq(READS[:3] * 2, names * 2)}) / "a.fq")
    assert cluster.reads == READS[:3]


@pytest.mark.parametrize("name", ["{k}", "strand{strand}", "read"])
def test_reads_that_only_share_a_name_are_distinct(folder, name):
    # Both files have their strands in the same order, and most reads have no error.
    clean, files = tr.channels.IDSChannel(0, 0, 0.002), {}
    for lane in (0, 1):
        reads = [r for k, s in enumerate(STRANDS) for r in clean.transmit(s, 5, seed=2 * k + lane)]
        names = [name.format(k=k + 1, strand=k // 5) for k in range(len(reads))]
        files[f"{'ab'[lane]}.fq"] = fastq(reads, names)
    summary = outcome(folder(files))[1]
    assert summary["reads"] == 300 and summary["notes"] == []


@pytest.mark.parametrize("name", ["read{k}_{n}", "{k}-{n}-{n}21.50", "{k}-{n}", "u{k};size={n};"])
def test_counts_in_headers_weigh_as_their_copies(folder, name):
    counts = [40 - k for k in range(len(STRANDS))]
    text = "".join(
        f">{name.format(k=k, n=n)}\n{strand}\n"
        for k, (n, strand) in enumerate(zip(counts, STRANDS, strict=True), 1)
    )
    assert [reads for _, reads, _ in outcome(folder({"a.fa": text}) / "a.fa")[0]] == counts


def test_numbers_in_headers_that_do_not_fall_are_no_counts(folder):
    clustered = "".join(f">c{k // 5}_{k % 5 + 1}\n{read}\n" for k, read in enumerate(READS))
    unsorted = "".join(f">r{k}_{k % 7 + 1}\n{read}\n" for k, read in enumerate(READS))
    root = folder({"clustered.fa": clustered, "unsorted.fa": unsorted})
    ours, doubtful = (outcome(root / name)[1] for name in ("clustered.fa", "unsorted.fa"))
    assert ours["reads"] == doubtful["reads"] == len(READS)
    assert ours["notes"] == [] and ";size=" in doubtful["notes"][0]


@pytest.mark.parametrize(
    ("name", "content", "cure"),
    [
        ("a.pod5", b"\x8bPOD\r\n\x1a\n" + bytes(50), "basecall it"),
        ("a.fast5", b"\x89HDF\r\n\x1a\n" + bytes(50), "basecall it"),
        ("a_R1_001.fastq.ora", bytes(range(50)), "orad"),
        ("a.fastq.gz", gzip.compress(gzip.compress(fastq().encode())), "compressed twice"),
        ("a.fastq.gz.gz", gzip.compress(gzip.compress(fastq().encode())), "compressed twice"),
        ("a.cram", (FIXTURES / "aligned.cram").read_bytes(), "samtools fastq --reference"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_we_cannot_read_names_its_cure(folder, name, content, cure):
    root = folder({name: content, "report_1.html": "<p>", "sequencing_summary.txt": "read_id"})
    for read in (tr.recover, tr.read_clusters):
        with pytest.raises(tr.FormatError, match=cure):
            list(read(root / name))
    with pytest.raises(tr.FormatError, match=cure):
        outcome(root)


def test_signal_beside_its_reads_is_passed_over_by_that_name(folder):
    summary = outcome(folder({"pod5/a.pod5": b"\x8bPOD", "fastq_pass/a.fq": fastq()}))[1]
    assert summary["reads"] == len(READS) and "raw signal" in summary["notes"][0]


def test_unaligned_cram_gives_the_reads_of_its_sam():
    cram, text = (list(tr.read_clusters(FIXTURES / f"unaligned.{end}")) for end in ("cram", "sam"))
    assert cram == text and [(own.id, len(own)) for own in cram] == [("7", 2), ("8", 1)]


def chunks(spoil, spoiled=2, pack=gzip.compress, prefix="fastq_pass/FAX_pass_", suffix=".fastq.gz"):
    parts = [pack(fastq(READS[50 * k : 50 * k + 50], UUIDS[50 * k :]).encode()) for k in range(3)]
    parts[spoiled] = spoil(parts[spoiled])
    return {f"{prefix}{9 + k}{suffix}": part for k, part in enumerate(parts)}


@pytest.mark.parametrize("lost", [4, 37, 150, 300])
@pytest.mark.parametrize("prefix", ["fastq_pass/FAX_pass_", "calls_"])
@pytest.mark.parametrize(("pack", "suffix"), [(gzip.compress, ".fastq.gz"), (bytes, ".fastq")])
def test_a_sequencers_last_file_is_read_as_far_as_it_is_whole(folder, lost, prefix, pack, suffix):
    summary = outcome(folder(chunks(lambda part: part[:-lost], 2, pack, prefix, suffix)))[1]
    (warning,) = summary["warnings"]
    assert 100 < summary["reads"] <= 150 and f"_11{suffix} is cut short" in warning


def test_any_other_damage_stays_an_error(folder):
    cut, flipped = (lambda part: part[:-99]), (lambda part: part[:-6] + b"\0\0" + part[-4:])
    runs = {
        "early": chunks(cut, 1),
        "damaged": chunks(flipped),
        "over": chunks(cut) | {"final_summary_FAX.txt": "instrument=MN1"},
        "alone": {"reads.fastq.gz": cut(gzip.compress(fastq().encode()))},
        "named": chunks(cut),
    }
    root = folder({f"{run}/{name}": own[name] for run, own in runs.items() for name in own})
    for path in [*list(runs)[:-1], "named/fastq_pass/FAX_pass_11.fastq.gz"]:
        with pytest.raises(tr.FormatError, match="cut short or damaged"):
            outcome(root / path)


def test_every_format_of_clusters_is_also_a_raw_run(folder):
    clusters = [READS[k : k + 5] for k in range(0, len(READS), 5)]
    files = {
        "technion": "".join("\n".join([own[0], "****", *own, "", "", ""]) for own in clusters),
        "toolkit": "30\n" + "".join("\n".join(["5", *own, ""]) for own in clusters),
        "fasta": fasta(READS),
    }
    first, *others = (outcome(folder(files) / name)[0] for name in files)
    assert others == [first, first]


def test_reads_past_a_limit_of_length_are_refused_by_that_name():
    with pytest.raises(tr.InputError, match="limit of 100,000 bases"):
        outcome(random_words(1, 100_001) * 3)
    (strand,) = random_words(1, 3000)
    with pytest.raises(tr.InputError, match="limit of 2,000 bases"):
        outcome([strand[:2100]] * 9, mates=[reverse_complement(strand)[:2100]] * 9)

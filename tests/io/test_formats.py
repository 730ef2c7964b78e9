import bz2
import gzip
import lzma
import random
import textwrap

import pytest
import tracerecon as tr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from oracles import pool, random_word, separated
from xopen import xopen

STRANDS, CLUSTERS = pool(5, (2, 4), 30)
WITH_EMPTY = [*CLUSTERS[:2], [], [], *CLUSTERS[2:]]


def each(template, clusters=CLUSTERS, header=""):
    return header + "".join(
        template.format(
            c=c,
            k=k,
            read=read,
            quality="@+" + "I" * (len(read) - 2),
            wrapped="\n".join(textwrap.wrap(read, 11)),
            wrapped_quality="\n".join(textwrap.wrap("@" * len(read), 11)),
        )
        for c, reads in enumerate(clusters)
        for k, read in enumerate(reads, 1)
    )


def technion(clusters, references):
    return "".join(
        "\n".join([reference, "*****", *reads, "", "", ""])
        for reference, reads in zip(references, clusters, strict=True)
    )


def toolkit(clusters):
    return f"{len(clusters)}\n" + "".join(
        f"{len(reads)}\n" + each("{read},{quality}\n", [reads]) for reads in clusters
    )


FILES = {
    "before": (separated(WITH_EMPTY), WITH_EMPTY),
    "after": ("".join("\n".join([*reads, "=\n"]) for reads in WITH_EMPTY), WITH_EMPTY),
    "between": (separated(WITH_EMPTY).removeprefix("====\n"), WITH_EMPTY),
    "labelled": (
        "".join("\n".join([f"CLUSTER {c}", *reads, ""]) for c, reads in enumerate(WITH_EMPTY)),
        WITH_EMPTY,
    ),
    "plain": ("\n".join(CLUSTERS[0]) + "\n", CLUSTERS[:1]),
    "technion": (technion(WITH_EMPTY, [STRANDS[0]] * 7), WITH_EMPTY),
    "technion, no references": (technion(WITH_EMPTY, [""] * 7), WITH_EMPTY),
    "toolkit": (toolkit(WITH_EMPTY), WITH_EMPTY),
    "tagged": (each("{c} {read}\n"), CLUSTERS),
    "tagged cluster_k": (each("cluster_{c}\t{read}\n"), CLUSTERS),
    "csv": (each("{c},{read}\n", header="cluster,sequence\n"), CLUSTERS),
    "csv, semicolons": (each('"{read}";x;"c {c}";\n', header="Read;Run;Cluster ID;\n"), CLUSTERS),
    "tsv": (each("{k}\t{read}\t{quality}\t{c}\n", header="id\tseq\tquality\tcluster\n"), CLUSTERS),
    "fasta": (each(">c_{c}_{k} a read\n{wrapped}\n"), CLUSTERS),
    "fastq": (each("@c{c}_{k}\n{read}\n+\n{quality}\n"), CLUSTERS),
    "fastq, wrapped": (each("@x_{k}\tMI:Z:{c}\n{wrapped}\n+x\n{wrapped_quality}\n"), CLUSTERS),
    "one cluster": (each(">r{k}\n{read}\n", CLUSTERS[:1]), CLUSTERS[:1]),
}

SAVED_AS = {
    "clean": str.encode,
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16, big end first": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "stray spaces": lambda text: text.replace("\n", " \n  ").encode(),
    "blank lines around": lambda text: f"\n \n{text}\n\n".encode(),
    "title": lambda text: f"Café run 7, exported on Monday\n\n{text}".encode("cp1252"),
    "comment": lambda text: f"# reads\n{text}".encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode("utf-16")),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "reads").write_bytes(content.encode() if isinstance(content, str) else content)
        return list(tr.read_clusters(tmp_path / "reads", **options))

    return read


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("name", FILES)
def test_every_format_as_people_save_it(read, name, saved_as):
    text, expected = FILES[name]
    assert [cluster.reads for cluster in read(SAVED_AS[saved_as](text))] == expected


@pytest.mark.parametrize("name", [name for name in FILES if name != "plain"])
def test_blank_lines_everywhere(read, name):
    text, expected = FILES[name]
    assert [cluster.reads for cluster in read(text.replace("\n", "\n\n"))] == expected


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_block_boundaries_change_nothing(read, name, encoding):
    text, expected = FILES[name]
    content = text.replace("\n", "\r\n").encode(encoding)
    # Each gzip member arrives as a block of its own.
    members = (gzip.compress(content[start : start + 7]) for start in range(0, len(content), 7))
    assert [cluster.reads for cluster in read(b"".join(members))] == expected


@pytest.mark.parametrize("alphabet", ["01", "acgu", "xyz"])
@pytest.mark.parametrize(
    "write",
    [
        separated,
        lambda clusters: separated(clusters)[5:],
        toolkit,
        lambda clusters: each("{c},{read}\n", clusters),
        lambda clusters: technion(clusters, [reads[0] for reads in clusters]),
    ],
)
def test_other_alphabets(read, alphabet, write):
    rng = random.Random(0)
    clusters = [[random_word(rng, 9, alphabet) for _ in range(3)] for _ in range(4)]
    assert [cluster.reads for cluster in read(write(clusters))] == clusters


def test_names_and_qualities_are_kept(read):
    assert [cluster.id for cluster in read(FILES["between"][0])] == list("1234567")
    assert [cluster.id for cluster in read(FILES["fasta"][0])] == [f"c_{c}" for c in range(5)]
    assert [
        cluster.id for cluster in read(each(">{c}|{k}\n{read}\n"), group_by=r"(\d+)\|")
    ] == list("01234")
    for name in ("fastq", "toolkit", "tsv"):
        assert read(FILES[name][0])[0].qualities == [
            "@+" + "I" * (len(text) - 2) for text in CLUSTERS[0]
        ]


def test_the_fence_of_a_pasted_table_is_no_cluster(read):
    clusters = read("```csv\ncluster,sequence\na,ACGT\nb,GGCC\n```\n")
    assert [(cluster.id, cluster.reads) for cluster in clusters] == [
        ("a", ["ACGT"]),
        ("b", ["GGCC"]),
    ]


def test_a_row_with_no_read_is_an_empty_cluster_and_is_pointed_out(read, caplog):
    clusters = read("cluster,sequence\na,ACGT\nb,\nTotal,\n")
    assert [(cluster.id, cluster.reads) for cluster in clusters] == [("a", ["ACGT"]), ("b", [])]
    assert "line 3: 'b' has no read" in caplog.text and "line 4: passed over" in caplog.text


def test_a_folder_has_a_cluster_per_file_in_natural_order(tmp_path):
    for number, reads in zip((1, 2, 9, 10, 11, 12, 100), WITH_EMPTY, strict=True):
        with xopen(tmp_path / f"well{number}.fa.zst", "w") as file:
            file.write(each(">read_{k}\n{read}\n", [reads]))
    (tmp_path / "notes.md").write_text("Not reads")
    clusters = list(tr.read_clusters(tmp_path))
    assert [cluster.reads for cluster in clusters] == WITH_EMPTY
    assert [cluster.id for cluster in clusters][2:4] == ["well9", "well10"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("==\nACGTACGT\n==\nACGTACGT\n\nACGTACGX\n", "line 6: symbol 'X' at position 8"),
        ("ACGTACXT\nACGTACGT\n==\nACGTACGT\n", "line 1: symbol 'X'"),
        ("==\nACGTACGT\nACGT ACGT\n", "line 3: expected one read"),
        ("==\nACGTACGT\n#NAME?\nACGTACGT\n", "line 3: symbol '#'"),
        ("ACGTACGT\n\nGGTTGGTT\n", "line 2: a blank line"),
        ("a ACGT\nb ACGT\na ACGT\n", "line 3: cluster 'a' comes back"),
        (">a_1\nACGT\n>b_1\nACGT\n>a_2\nACGT\n", "line 5: cluster 'a' comes back"),
        (">a_1\nACGT\n>a_2\nACGT\n>b\nACGT\n", "line 5: the name 'b' lacks"),
        ("@a_1\nACGT\n+\nIIII\n@a_2\nACGT\n+\nII", "line 5: the file ends"),
        ("@a_1\nACGT\n+\nIII\n@a_2\nACGT\n+\nIIII\n", "line 2: the read has 4 symbols"),
        ("@a_1\nACGT\n+\nI\x07II\n", "line 2: the quality at position 2"),
        ("2\n1\nACGT,IIII\n", "line 3: the file ends where the number of reads of cluster 2"),
        ("1\n1\nACGT,IIII\nACGT,IIII\n", "line 4: the file goes on"),
        ("cluster,sequence\n1,ACGT\n,ACGT\n", "line 3: the read has no cluster"),
        ("cluster,sequence\n1,ACGT\n1,ACGT,ACGT\n", "line 3: expected 2 values"),
        ("well,run,sequence\n1,1,ACGT\n", "line 1: no column is named cluster"),
        (b"CRAM\x03\x00\x00\x00", "CRAM archive is cut short"),
        ("==\nACGT\n".encode("utf-16-be"), "neither UTF-8 nor marked as UTF-16"),
        ("==\nACGT\n".encode("utf-32"), "neither UTF-8 nor marked as UTF-16"),
        (b"BAM\x01\x00\x00\x00\x00", "header: the BAM file is cut short"),
        (("==\n" + "ACGT" * 9 + "\n").encode("utf-16")[:-1], "line 2: symbol"),
        pytest.param(
            "==\n" + "A" * 10_000_001, "line 2: the line is over the limit", id="long line"
        ),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(read, content, message):
    with pytest.raises(tr.FormatError, match=f"reads.*{message}"):
        list(tr.reconstruct_many(read(content)))


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zst"])
@pytest.mark.parametrize("lost", [1, 9, 4000])
def test_a_truncated_archive_is_an_error(read, tmp_path, suffix, lost):
    with xopen(tmp_path / f"whole.{suffix}", "w") as file:
        file.write(separated(pool(300, 3)[1]))
    whole = (tmp_path / f"whole.{suffix}").read_bytes()
    assert len(read(whole)) == 300
    with pytest.raises(tr.FormatError, match="cut short"):
        read(whole[:-lost])


def test_a_cluster_that_comes_back_is_caught_across_files(tmp_path):
    (tmp_path / "lane1.fa").write_text(FILES["fasta"][0])
    for later in (">c_9_1\nACGT\n>c_0_7\nACGT\n", ">c_0_7\nACGT\n"):
        (tmp_path / "lane2.fa").write_text(later)
        with pytest.raises(tr.FormatError, match=r"lane2.*'c_0' comes back"):
            list(tr.read_clusters(tmp_path))


@pytest.mark.parametrize("name", ["SRR1.{k} x", "read_{k}", "run{k}_{k}00", "M0:1:{k} 1:N"])
def test_unclustered_reads_are_told_from_one_large_cluster(read, name):
    template = f"@{name}\n{{read}}\n+\n{{quality}}\n"
    with pytest.raises(tr.FormatError, match="clustered first"):
        read(each(template, [[reads[0] for reads in pool(500, 1)[1]]]))
    assert [len(cluster) for cluster in read(each(template, pool(1, 500)[1]))] == [500]


def test_references_come_in_the_same_formats(tmp_path):
    singletons = [[strand] for strand in STRANDS]
    for text in (
        "\n".join(STRANDS),
        separated(singletons),
        technion(CLUSTERS, STRANDS),
        toolkit(singletons),
        each(">s{c}\n{wrapped}\n", singletons),
        each("s{c};{read}\n", singletons, "name;sequence\n"),
    ):
        (tmp_path / "strands").write_text(text)
        assert [strand.sequence for strand in tr.read_strands(tmp_path / "strands")] == STRANDS


@settings(max_examples=600, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.binary(max_size=40)
    | st.lists(
        st.sampled_from(
            [*'\n\n\n\r>@+*=,;\t "#0123_', "ACGT", "IIII", "cluster", "sequence", "MI:Z:"]
        ),
        max_size=30,
    ).map("".join),
    st.sampled_from(
        [None, None, None, "separators", "technion", "toolkit", "table", "fasta", "fastq"]
    ),
)
def test_any_bytes_give_results_or_our_error(read, tmp_path, content, format):
    try:
        clusters = read(content, format=format)
        assert len(list(tr.reconstruct_many(clusters, effort="fast"))) == len(clusters)
        tr.read_strands(tmp_path / "reads")
    except tr.InputError as error:
        assert "reads" in str(error)

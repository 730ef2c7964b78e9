"""Archives of several streams, alignments, and records that say more than a read."""

import bz2
import gzip
import lzma
import struct

import pytest
import tracerecon as tr
from oracles import bgzf, fasta, pool, random_words, reverse_complement
from xopen import xopen

STRANDS, CLUSTERS = pool(40, 3, 40)
HALVES = [
    "".join(fasta(CLUSTERS[index], f"c{index}_{{}}") for index in half).encode()
    for half in (range(20), range(20, 40))
]


@pytest.fixture
def compress(tmp_path):
    def zstd(data):
        with xopen(tmp_path / "part.zst", "wb") as file:
            file.write(data)
        return (tmp_path / "part.zst").read_bytes()

    return {"gz": gzip.compress, "bgz": bgzf, "bz2": bz2.compress, "xz": lzma.compress, "zst": zstd}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "reads").write_bytes(content.encode() if isinstance(content, str) else content)
        return list(tr.read_clusters(tmp_path / "reads", **options))

    return read


@pytest.mark.parametrize(
    ("kind", "between", "after"),
    [
        ("gz", bytes(3), bytes(512)),
        ("bgz", bgzf(b""), bgzf(b"")),
        ("bz2", b"", b""),
        ("xz", bytes(8), bytes(4)),
        ("zst", b"\x5a\x2a\x4d\x18\x02\0\0\0ab", b""),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_stream_is_read_or_else_it_is_an_error(read, compress, kind, between, after):
    first, second = map(compress[kind], HALVES)
    start = between if kind == "zst" else b""
    assert [cluster.reads for cluster in read(start + first + between + second + after)] == CLUSTERS
    middle = len(second) // 2
    for damaged in (
        b"?" + second[1:],
        second[:middle] + bytes([second[middle] ^ 4]) + second[middle + 1 :],
        second[:-3],
        second[:3],
    ):
        with pytest.raises(tr.FormatError, match="reads"):
            list(tr.reconstruct_many(read(first + between + damaged)))


def test_bgzf_that_is_cut_between_blocks_is_an_error(read):
    with pytest.raises(tr.FormatError, match="lacks the end marker"):
        read(bgzf(HALVES[0]))
    with pytest.raises(tr.FormatError, match="cut short or damaged"):
        read(lzma.compress(HALVES[0]) + bytes(3) + lzma.compress(HALVES[1]))


def test_a_folders_bgz_files_are_read(tmp_path):
    for number, half in enumerate(HALVES):
        (tmp_path / f"{number}.fasta.bgz").write_bytes(bgzf(half) + bgzf(b""))
    assert [cluster.reads for cluster in tr.read_clusters(tmp_path)] == CLUSTERS


def bam_record(name, flag, read, quality, tag):
    codes = ["=ACMGRSVTWYHKDBN".index(base) for base in read] + [0]
    packed = bytes(codes[index] << 4 | codes[index + 1] for index in range(0, len(read), 2))
    body = struct.pack(
        "<iiBBHHHiiii", -1, -1, len(name) + 1, 0, 4680, 0, flag, len(read), -1, -1, 0
    )
    body += name.encode() + b"\0" + packed + bytes(ord(score) - 33 for score in quality)
    body += b"qsf\0\0\0\0MIZ" + tag.encode() + b"\0"
    return struct.pack("<i", len(body)) + body


def test_sam_and_bam_give_the_reads_as_they_were_sequenced(read):
    records = []
    for index, reads in enumerate(CLUSTERS):
        for k, (sequence, flag) in enumerate(zip(reads, (4, 16, 0), strict=True)):
            quality = "#" + "I" * (len(sequence) - 1)
            stored = (
                (reverse_complement(sequence), quality[::-1]) if flag == 16 else (sequence, quality)
            )
            records += [
                (f"r{index}.{k}", extra | flag, *stored, f"m{index}") for extra in (0, 256, 2048)
            ]
    sam = "".join(
        f"{name}\t{flag}\t*\t0\t0\t*\t*\t0\t0\t{bases}\t{scores}\tMI:Z:{tag}\n"
        for name, flag, bases, scores, tag in records
    )
    header = (
        b"BAM\1"
        + struct.pack("<i", 11)
        + b"@HD\tVN:1.6\n"
        + struct.pack("<ii", 1, 2)
        + b"c\0"
        + struct.pack("<i", 9)
    )
    bam = header + b"".join(bam_record(*record) for record in records)
    for content in (
        sam,
        "@HD\tVN:1.6\n@CO\ta run\n" + sam,
        bgzf(bam[:999]) + bgzf(bam[999:]) + bgzf(b""),
    ):
        clusters = read(content)
        assert [(cluster.id, cluster.reads) for cluster in clusters] == [
            (f"m{index}", reads) for index, reads in enumerate(CLUSTERS)
        ]
        assert {quality[:2] for cluster in clusters for quality in cluster.qualities} == {"#I"}
    with pytest.raises(tr.FormatError, match="record 360: the BAM file is cut short"):
        read(bgzf(bam[:-5]) + bgzf(b""))
    with pytest.raises(tr.FormatError, match="line 361: a SAM record has 11 fields"):
        read(sam + "r\t4\t*\n")


def test_the_two_strands_of_a_molecule_may_be_interleaved(read):
    text = "".join(
        f">r MI:Z:{index}/{'AB'[k % 2]}\n{sequence}\n"
        for index in (0, 1)
        for k, sequence in enumerate(CLUSTERS[index])
    )
    assert [(cluster.id, len(cluster)) for cluster in read(text)] == [
        ("0/A", 2),
        ("0/B", 1),
        ("1/A", 2),
        ("1/B", 1),
    ]
    assert [(cluster.id, cluster.reads) for cluster in read(text, duplex=True)] == [
        ("0", CLUSTERS[0]),
        ("1", CLUSTERS[1]),
    ]


@pytest.mark.parametrize("name", ["a_{k}/{mate}", "p{k}/{mate} MI:Z:a", "M:{k} {mate}:N:0 MI:Z:a"])
def test_mates_in_one_cluster_are_merged_or_explained(read, caplog, name):
    (strand,) = random_words(1, 120)

    def pairs(size):
        mates = {1: strand[:size], 2: reverse_complement(strand)[:size]}
        return read(
            "".join(
                f">{name.format(k=k, mate=mate)}\n{mates[mate]}\n"
                for mate in mates
                for k in range(4)
            )
        )

    assert [(cluster.id, cluster.reads) for cluster in pairs(75)] == [("a", [strand] * 4)]
    assert len(pairs(50)[0]) == 8 and "mates do not overlap" in caplog.text


def test_gaps_are_dropped_and_a_dot_is_an_uncalled_base(read, caplog):
    strand = STRANDS[0]
    text = fasta(
        [f"--{strand}", f"{strand[:9]}--{strand[9:]}", f"{strand[:5]}.{strand[6:]}--"], "a_{}"
    )
    assert [result.sequence for result in tr.reconstruct_many(read(text))] == [strand]
    assert "line 2: dropping the gaps" in caplog.text
    assert next(tr.reconstruct_many(read(">a_1\n-..-\n"), alphabet="-.")).sequence == "-..-"

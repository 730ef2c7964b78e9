"""A seeded simulator of runs as labs make them, whose features compose freely.

It shares no code with the product. ``python lab.py FOLDER`` writes the run of ``make demo``.
"""

import gzip
import itertools
import math
import random
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path

import payloads

# What each mate runs into, and what follows that.
READ_THROUGH = {
    "truseq": ("AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT"),
    "nextera": ("CTGTCTCTTATACACATCTCCGAGCCCACGAGAC", "CTGTCTCTTATACACATCTGACGCTGCCGACGA"),
    "element": ("ATGTCGGAAGGTGTGCAGGCTACCGCTTGTCAACT", "ATGTCGGAAGGTGTCTGGTGAGCCAATCCAGCACG"),
    "ion": ("ATCACCGACTGCCCATAGAGAGGCTGAGAC", "CTGAGTCGGAGACACGCAGGGATGAGATGG"),
}
FLOW_CELL = ("ATTACTCGATCTCGTATGCCGTCTTCTGCTTG", "AGGCTATAGTGTAGATCTCGGTGGTCGCCGTATCATT")
LIGATION = "TTTTTTTTCCTGTACTTCGTTCAGTTACGTATTGCT"
RAPID = "GTTTTCGCATTTATCGTGAAACGCTTTCGCGTTTTTCGTGCGCCGCTTCA"
# What the nanopore kits that amplify put between their barcodes and the two ends of a molecule.
PCR_TAILS = {
    "pcr": ("TTAACCTTTTCTGTTGGTGCTGATATTGC", "TTAACCTACTTGCCTGTCGCTCTATCTTC"),
    "cdna": ("TTTCTGTTGGTGCTGATATTGCTGGG", "ACTTGCCTGTCGCTCTATCTTCTTT"),
    "amplicon": ("CCATATCCGTGTCGCCCTT", "CCATATCCGTGTCGCCCTT"),
}
# Substitutions, insertions and deletions a base.
ILLUMINA, NANOPORE = (0.003, 0.0003, 0.0015), (0.02, 0.02, 0.02)
SYNTHESIS = (0.002, 0.0005, 0.006)


def reverse_complement(word):
    return word[::-1].translate(str.maketrans("ACGT", "TGCA"))


@dataclass(frozen=True)
class Lab:
    seed: int = 0
    platform: str = "illumina"  # or "paired", or "nanopore"
    kit: str = "truseq"  # a key of READ_THROUGH or PCR_TAILS, "native", "rapid" or "custom"
    storage: str = "plain"  # a key of STORAGES
    both_ways: bool = True
    cycles: int | None = None  # by default, a little more than the molecules need
    dark_base: str = "G"
    masks_adapters: bool = False
    dead_cycle: int | None = None
    turns_mate: bool = False
    # The pool.
    strands: int = 150
    depth: int = 10
    payload: int = 100
    primer: int = 20
    files: tuple[float, ...] = (1,)  # each one's share of the strands
    length_step: int = 0
    shares_primer: bool = False
    content: str | None = None  # of the last file: a key of payloads.FILES, or random bases
    counter: int = 0
    jackpot: float = 0
    molecules: int = 0  # of each strand, with errors of synthesis; or with 0, flawless ones
    # Around the primers.
    spacers: int = 0
    umi: int = 0
    handle: int = 0
    barcodes: int = 0
    tail: int = 0  # the most bases, mostly C and T, that a single-strand kit adds
    # Shares of the reads.
    phix: float = 0
    dimers: float = 0
    dark: float = 0
    fragments: float = 0
    concatemers: float = 0
    circles: float = 0
    chimeras: float = 0
    trimmed: float = 0


@dataclass
class Run:
    lab: Lab
    primers: list = field(default_factory=list)
    files: list = field(default_factory=list)
    """Each one's designs, with their primers."""
    reads: list = field(default_factory=list)
    """Each a tuple of one read or of two mates."""

    @property
    def designs(self):
        return list(itertools.chain(*self.files))

    def save(self, folder):
        """Writes the reads below ``folder``, and returns what to give ``recover``."""
        folder.mkdir(parents=True, exist_ok=True)
        return STORAGES[self.lab.storage](self.reads, folder)


class Bench:
    def __init__(self, lab):
        self.lab, self.rng = lab, random.Random(f"lab {lab.seed}")
        self.handles = [self.word(lab.handle) for _ in range(2)]
        self.barcodes = self.distinct(lab.barcodes, 8)
        self.native = [self.word(24) for _ in range(1 + lab.seed % 3)]
        self.custom, self.circle = self.word(30), self.word(5386) * 2

    def word(self, length):
        return "".join(self.rng.choices("ACGT", k=length))

    def distinct(self, count, length):
        """Words that differ at both ends, or the primer would seem a base longer."""
        return ["ACGT"[k % 4] + self.word(length - 2) + "ACGT"[k % 4] for k in range(count)]

    def pool(self):
        lab, run = self.lab, Run(self.lab)
        for index, share in enumerate(lab.files):
            forward, reverse = self.word(lab.primer), self.word(lab.primer)
            forward = run.primers[0][0] if index and lab.shares_primer else forward
            run.primers.append((forward, reverse))
            count = max(round(lab.strands * share / sum(lab.files)), 1)
            size = lab.payload + index * lab.length_step - lab.counter
            words = (self.numbered(number) + self.word(size) for number in itertools.count())
            if lab.content and index == len(lab.files) - 1:
                words = payloads.payloads(lab.content, self.rng, size // 4 - 1)
            ends = f"{forward}{{}}{reverse_complement(reverse)}"
            run.files.append([ends.format(word) for word in itertools.islice(words, count)])
        return run

    def numbered(self, number):
        return "".join("ACGT"[number >> 2 * place & 3] for place in range(self.lab.counter))[::-1]

    def outside(self, end):
        lab, rng = self.lab, self.rng
        barcode = rng.choice(self.barcodes or [""])
        return self.handles[end] + barcode + self.word(lab.umi + rng.randint(0, lab.spacers))

    def tagged(self, strand):
        molecule = self.outside(0) + strand + reverse_complement(self.outside(1))
        if self.lab.tail:
            size = self.rng.randint(self.lab.tail // 3, self.lab.tail)
            molecule += "".join(self.rng.choices("ACGT", (1, 8, 1, 8), k=size))
        is_reversed = self.lab.both_ways and self.rng.random() < 0.5
        return reverse_complement(molecule) if is_reversed else molecule

    def molecules(self, run):
        lab, rng, designs = self.lab, self.rng, run.designs
        strands = [strand for strand in designs for _ in range(lab.depth)]
        strands += [designs[0]] * round(len(strands) * lab.jackpot / (1 - lab.jackpot))
        if lab.molecules:
            made = {
                own: [self.noisy(own, SYNTHESIS) for _ in range(lab.molecules)] for own in designs
            }
            strands = [rng.choice(made[strand]) for strand in strands]
        rng.shuffle(strands)
        for at in range(round(len(strands) * lab.chimeras)):
            switch = rng.randrange(lab.primer, lab.primer + lab.payload)
            strands[at] = strands[at][:switch] + rng.choice(designs)[switch:]
        whole, found = [self.tagged(strand) for strand in strands], []
        for at in range(round(len(whole) * lab.circles)):
            start = rng.randrange(len(whole[at]))
            whole[at] = (whole[at] * 9)[start:][: round(len(whole[at]) * rng.uniform(3, 8))]
        while whole:
            count = rng.randint(2, 3) if rng.random() < lab.concatemers else 1
            junction = reverse_complement(LIGATION)[:12] + LIGATION[12:] if lab.seed % 2 else ""
            found.append(junction.join(whole.pop() for _ in range(min(count, len(whole)))))

        def fragment():
            strand, lost = rng.choice(strands), rng.randint(25, lab.payload)
            return self.tagged(strand[lost:] if lab.seed % 2 else strand[:-lost])

        def phix():
            piece = self.circle[rng.randrange(5386) :][: rng.randint(150, 400)]
            return rng.choice([piece, reverse_complement(piece)])

        forward, reverse = run.primers[0]
        dimers = [forward + self.word(size) + reverse_complement(reverse) for size in (0, 3)]
        dimers.append(forward[:-5] + reverse_complement(reverse))
        junk = {
            fragment: lab.fragments,
            phix: lab.phix,
            lambda: rng.choice(["", self.tagged(rng.choice(dimers))]): lab.dimers,
            lambda: None: lab.dark,
        }
        total = len(found) / (1 - sum(junk.values()))
        found += [make() for make, share in junk.items() for _ in range(round(total * share))]
        rng.shuffle(found)
        return found

    def noisy(self, word, rates):
        rng, parts, start = self.rng, [], 0
        while (at := start + int(math.log(1 - rng.random()) / math.log(1 - sum(rates)))) < len(
            word
        ):
            other = rng.choice("ACGT".replace(word[at], ""))
            parts += word[start:at], rng.choices([other, self.word(1) + word[at], ""], rates)[0]
            start = at + 1
        return "".join([*parts, word[start:]])

    def short_read(self, molecule, mate, cycles):
        if molecule is None:
            return self.noisy("G" * 2 * cycles, ILLUMINA)[:cycles]
        lab, molecule = self.lab, reverse_complement(molecule) if mate else molecule
        tail = READ_THROUGH[lab.kit][mate] + FLOW_CELL[mate] + lab.dark_base * 2 * cycles
        if lab.masks_adapters:
            read = self.noisy(molecule, ILLUMINA).ljust(cycles, "N")[:cycles]
        else:
            read = self.noisy((molecule + tail)[: cycles + 20], ILLUMINA)[:cycles]
        if lab.dead_cycle is not None:
            read = read[: lab.dead_cycle] + "N" + read[lab.dead_cycle + 1 :]
        if lab.trimmed and self.rng.random() < lab.trimmed:
            read = read[: self.rng.randint(2 * cycles // 3, cycles)]
        return reverse_complement(read) if mate and lab.turns_mate else read

    def long_read(self, molecule):
        rng, kit = self.rng, self.lab.kit
        if molecule and kit in PCR_TAILS:
            head, tail = rng.sample(PCR_TAILS[kit], 2)
            barcode = ("GCTTGGGTGTTTAACC" if kit == "amplicon" else "GGTGCTG") + self.native[0]
            molecule = barcode + head + molecule + reverse_complement(barcode + tail)
        adapter = {
            "native": f"{LIGATION}AAGGTTAA{rng.choice(self.native)}CAGCACCT",
            "rapid": LIGATION + RAPID,
            "custom": self.custom,
        }.get(kit, LIGATION)
        tail = reverse_complement(adapter)[: rng.randint(6, 16) + 40 * (kit == "native")]
        read = adapter[rng.randrange(14) :] + (molecule or "") + tail * (kit != "rapid")
        return self.noisy(read, NANOPORE)


def sequence(lab):
    bench = Bench(lab)
    run = bench.pool()
    longest = max(map(len, run.designs)) + 2 * (lab.handle + lab.umi + lab.spacers)
    longest += 16 * bool(lab.barcodes) + 3 * lab.tail
    for molecule in bench.molecules(run):
        if lab.platform == "nanopore":
            run.reads.append((bench.long_read(molecule),))
        elif lab.platform == "paired":
            cycles = lab.cycles or 3 * longest // 4
            run.reads.append(tuple(bench.short_read(molecule, mate, cycles) for mate in (0, 1)))
        else:
            run.reads.append((bench.short_read(molecule, 0, lab.cycles or longest + 3),))
    return run


def write(path, records):
    path.parent.mkdir(parents=True, exist_ok=True)
    text = "".join(f"@{name}\n{read}\n+\n{'F' * len(read)}\n" for name, read in records)
    path.write_bytes(gzip.compress(text.encode(), 1) if path.suffix == ".gz" else text.encode())
    return path


def interleaved(name):
    def save(reads, folder):
        records = (
            (name.format(number, mate), read)
            for number, spot in enumerate(reads, 1)
            for mate, read in enumerate(spot, 1)
        )
        return [write(folder / "reads.fastq", records)]

    return save


def illumina_folder(reads, folder):
    def lane(sample, number, spots):
        kinds = {f"R{mate + 1}": [spot[mate] for spot in spots] for mate in range(len(reads[0]))}
        for kind, bases in {**kinds, "I1": ["ATTACTCG"] * len(spots)}.items():
            names = (f"M1:7:FC:{number}:1101:{x}:9 {kind[1]}:N:0:1" for x in itertools.count())
            path = folder / "Fastq" / f"{sample}_L00{number}_{kind}_001.fastq.gz"
            write(path, zip(names, bases, strict=False))

    for number in (1, 2):
        lane("pool_S1", number, reads[number - 1 :: 2])
    lane("Undetermined_S0", 3, [(("ACGT" * 40),) * len(reads[0])] * 20)
    (folder / "SampleSheet.csv").write_text(f"[Settings]\nAdapter,{READ_THROUGH['truseq'][0]}\n")
    return [folder]


def archive_files(reads, folder):
    def records(mate):
        return ((f"SRR1.{number} {number}", spot[mate]) for number, spot in enumerate(reads, 1))

    return [write(folder / f"SRR1_{mate + 1}.fastq", records(mate)) for mate in (1, 0)]


def sorted_sam(reads, folder):
    rows = [
        (
            reverse_complement(read) if number % 2 else read,
            number,
            (77, 141)[mate] + number % 2 * 16,
        )
        for number, spot in enumerate(reads)
        for mate, read in enumerate(spot)
    ]
    lines = (
        f"p{name}\t{flag}\t*\t0\t0\t*\t*\t0\t0\t{read}\t*\n" for read, name, flag in sorted(rows)
    )
    (folder / "pairs.sam").write_text("".join(["@HD\tVN:1.6\n", *lines]))
    return [folder / "pairs.sam"]


def minknow(reads, folder):
    for part in range(3):
        records = ((f"r{number}", read) for number, (read,) in enumerate(reads[part::3]))
        write(folder / "run" / "fastq_pass" / "barcode01" / f"FAX1_pass_{part}.fastq.gz", records)
    write(folder / "run" / "fastq_fail" / "FAX1_fail_0.fastq.gz", [("r", "ACGT" * 40)] * 20)
    (folder / "run" / "sequencing_summary_FAX1.txt").write_text("filename\tread_id\na\tb\n")
    return [folder]


STORAGES = {
    "plain": interleaved("r{}"),
    "minknow": minknow,
    "folder": illumina_folder,
    "two files": archive_files,
    "sorted sam": sorted_sam,
    "sra": interleaved("SRR1.{}.{}"),
    "ena": interleaved("ERR1.{0} {0}/{1}"),
    "mgi": interleaved("V3L1C001R001{:07}/{}"),
    "illumina": interleaved("M1:7:FC:1:1101:{}:9 {}:N:0:1"),
}

# Each kind of run, as a change to a plain one. Those in one group exclude each other.
POOLS = {
    "three files": {"files": (1, 1, 1), "length_step": 7},
    "ten files": {"files": (1,) * 10, "strands": 250},
    "small file": {"files": (97, 3), "strands": 250},
    "shared primer": {"files": (3, 2, 1), "shares_primer": True},
    "one strand": {"strands": 1, "depth": 600},
    "two strands": {"strands": 2, "depth": 300},
    "three strands": {"strands": 3, "depth": 200},
    "jackpot": {"jackpot": 0.8, "strands": 100},
}
TAGS = {
    "spacers": {"spacers": 7},
    "umi": {"umi": 12, "handle": 20},
    "umi alone": {"umi": 8},
    "barcodes": {"barcodes": 4},
}
OTHERS = {
    "counter": {"counter": 5},
    "phix": {"phix": 0.25},
    "dimers": {"dimers": 0.15},
    "fragments": {"fragments": 0.3},
}
SHORT_READS = {
    "read-through": {"payload": 60, "cycles": 250},
    "nextera": {"kit": "nextera", "dark_base": "A"},
    "dark": {"dark": 0.1},
}
LONG_READS = {
    "concatemers": {"concatemers": 0.4},
    "native": {"kit": "native"},
    "rapid": {"kit": "rapid"},
}
CONTENTS = {name: {"content": name} for name in payloads.FILES}
ENDS = {
    "no primers": {"primer": 0},
    "tailed": {"primer": 0, "tail": 12},
    "random ends": {"primer": 0, "umi": 4},
}
SHORT_KITS = {
    "element": {"kit": "element"},
    "ion": {"kit": "ion"},
    "masked": {"masks_adapters": True},
    "dead cycle": {"dead_cycle": 2},
    "trimmed": {"trimmed": 0.5},
    "turned mate": {"turns_mate": True},
}
LONG_KITS = {kit: {"kit": kit} for kit in PCR_TAILS} | {
    "all concatemers": {"concatemers": 1},
    "rolling circles": {"circles": 1, "depth": 3},
}
KINDS = POOLS | TAGS | OTHERS | SHORT_READS | LONG_READS
WIDER_KINDS = CONTENTS | ENDS | SHORT_KITS | LONG_KITS


def lab_of(*kinds, **settings):
    for kind in kinds:
        settings = (KINDS | WIDER_KINDS)[kind] | settings
    return Lab(**settings)


def crossing(seed):
    """The names of three or four kinds, and a lab that has them all."""
    rng = random.Random(f"crossing {seed}")
    platform = rng.choice(["illumina", "paired", "nanopore"])
    storages = {"illumina": ["plain", "folder"], "nanopore": ["plain", "minknow"]}
    storage = rng.choice(storages.get(platform, sorted(set(STORAGES) - {"minknow"})))
    own = LONG_READS if platform == "nanopore" else SHORT_READS
    groups = [POOLS, POOLS, TAGS, *({name: 0} for name in [*OTHERS, *own])]
    kinds = []
    while len(kinds) < 3 + seed % 2:
        group = rng.choice(groups)
        groups = [other for other in groups if other is not group]
        kinds.append(rng.choice(sorted(group)))
    lab = lab_of(*kinds, seed=seed, platform=platform, storage=storage)
    if lab.strands == 1:
        # Nothing tells a single strand's UMI from an index, of which each value is a strand.
        lab = replace(lab, umi=0, handle=0, barcodes=0)
    return kinds, replace(lab, both_ways=platform == "nanopore" or rng.random() < 0.5)


def wide_crossing(seed):
    """A crossing that stores a file, is read with a rarer kit, or both."""
    rng, (kinds, lab) = random.Random(f"wide crossing {seed}"), crossing(seed)
    kits = LONG_KITS if lab.platform == "nanopore" else SHORT_KITS
    more = [rng.choice(sorted(group)) for group in ([CONTENTS], [kits], [CONTENTS, kits])[seed % 3]]
    for kind in more:
        lab = replace(lab, **WIDER_KINDS[kind])
    return kinds + more, replace(lab, both_ways=lab.both_ways or lab.dead_cycle is not None)


if __name__ == "__main__":
    demo = Lab(platform="paired", storage="folder", cycles=150, strands=2000, payload=80)
    made = sequence(replace(demo, files=(3, 1), length_step=15, content="prose", phix=0.2))
    made.save(Path(sys.argv[1]) / "run")
    designs = (f">{number}\n{strand}\n" for number, strand in enumerate(made.designs, 1))
    (Path(sys.argv[1]) / "designs.fasta").write_text("".join(designs))

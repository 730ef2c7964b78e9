"""The docs against the product: examples run, links lead somewhere, and lists are complete."""

import ast
import graphlib
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import tracerecon as tr

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RUNNERS = {"python": [sys.executable, "-c"], "sh": ["sh", "-ec"]}


def examples(page):
    return re.findall(r"(?ms)^```(python|sh)\n(.*?)^```", page.read_text())


def mentioned(*pages):
    text = "".join((ROOT / "docs" / page).read_text() for page in pages)
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", text))))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for language, code in examples(page):
        done = subprocess.run(
            [*RUNNERS[language], code],
            cwd=tmp_path,
            env={**os.environ, "PATH": path},
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, code + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [heading.replace(" ", "-") for heading in headings]


def test_every_public_name_is_in_the_reference():
    names = set(tr.__all__) - {"__version__"}
    names.update(*(getattr(getattr(tr, name), "__all__", []) for name in tr.__all__))
    assert names - mentioned("reference.md", "paper.md") == set()
    assert set(tr.METHODS) - mentioned("methods.md") == set()


@pytest.mark.parametrize(
    "command", ["recover", "qc", "cluster", "reconstruct", "simulate", "fit", "evaluate", "compare"]
)
def test_every_flag_is_in_the_reference(cli, command):
    flags = set(re.findall(r"--[a-z][a-z-]+", cli(command, "--help").stdout))
    assert flags and flags <= mentioned("reference.md")


def rust_imports(path, folder):
    """The modules of ``folder`` that ``path`` names, by the crate's root or by ``super``."""
    *rooms, name = path.relative_to(folder).parts
    root = "::".join(["crate", *folder.relative_to(ROOT / "src").parts])
    up = "::".join(["super"] * (len(rooms) + (name != "mod.rs")))
    code = re.sub(r"//.*", "", path.read_text())
    return re.findall(rf"(?<!super::)\b(?:{root}|{up})::(\w+)", code)


def python_imports(path, folder):
    depth = len(path.relative_to(folder).parts)
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level == depth:
            names = [node.module] if node.module else [alias.name for alias in node.names]
            yield from (name.partition(".")[0] for name in names)


@pytest.mark.parametrize(
    ("folder", "pattern", "imports"),
    [
        ("src", "*.rs", rust_imports),
        ("src/decode", "*.rs", rust_imports),
        ("python/tracerecon", "*.py", python_imports),
    ],
)
def test_imports_run_one_way(folder, pattern, imports):
    page = (ROOT / "docs" / "architecture.md").read_text()
    table = page.split(f"`{folder}/`\n")[1].split("\n## ")[0]
    rows = re.findall(r"(?m)^\| (`.*?) \|", table)
    layer = {name: rank for rank, row in enumerate(rows) for name in re.findall(r"\w+", row)}
    for path in (ROOT / folder).rglob(pattern):
        module = Path(path.relative_to(ROOT / folder).parts[0]).stem
        if module not in ("lib", "mod", "__init__", "__main__"):
            upward = {
                name for name in imports(path, ROOT / folder) if layer.get(name, 0) > layer[module]
            }
            assert not upward, path


def test_only_the_kernel_knows_of_simd():
    users = [path for path in (ROOT / "src").rglob("*.rs") if "fearless_simd" in path.read_text()]
    assert {path.parent.name for path in users} == {"kernel"}


def test_no_files_of_io_import_each_other_in_a_circle():
    folder = ROOT / "src" / "io"

    def module(path):
        return path.relative_to(folder).with_suffix("").parts[: -1 if path.stem == "mod" else None]

    code = {
        module(path): path.read_text().split("#[cfg(test)]")[0] for path in folder.rglob("*.rs")
    }
    imports = {name: set() for name in code if name}
    for name, used in imports.items():
        starts = {"super": name[:-1], "crate::io": ()}
        for start, rest in re.findall(r"(?m)^use (super|crate::io)::([^;]*);", code[name]):
            stem, _, listed = rest.partition("{")
            for item in re.findall(r"[\w:]+", listed) or [""]:
                path = starts[start] + tuple((stem + item).split("::"))
                used.add(next(path[:end] for end in range(len(path), -1, -1) if path[:end] in code))
        used.update(other for other in imports if other[:-1] == name)
    assert len(imports) > 30 and all(imports[name] for name in [("reader",), ("table", "engine")])
    graphlib.TopologicalSorter(imports).prepare()

"""What was released keeps working. ``released/`` holds each release's surface and pickles.

Its channel files are opened in ``test_channels.py``, and its example is built by ``released.rs``.
"""

import json
import pickle
from pathlib import Path

import pytest
import surface
import tracerecon as tr

RELEASES = sorted((Path(__file__).parent / "released").iterdir())


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_names_signatures_and_flags(release):
    released, names = json.loads((release / "surface.json").read_text()), surface.names()
    for command, flags in released["flags"].items():
        assert set(flags) <= set(surface.flags()[command])
    assert set(released["names"]) <= set(names)
    for name, old in released["names"].items():
        new = names[name] or []
        positional = [each for each in old or [] if each[1] != "KEYWORD_ONLY"]
        assert new[: len(positional)] == positional, name
        assert all(each in new for each in old or []), name
        assert old is None or all(each in old or each[2] is not None for each in new), name


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_pickles(release):
    cluster, result, channel, strand = pickle.loads((release / "objects.pickle").read_bytes())
    again = tr.reconstruct(cluster, 10, channel=channel)
    assert (again.id, again.sequence) == (result.id, result.sequence) == ("a", strand.sequence)
    assert again.posteriors == pytest.approx(result.posteriors, abs=1e-6)
    assert (result.candidates, result.rank, cluster.copies) == ((), 1, None)


def test_imports():
    from tracerecon.stream import Run, reconstruct, reconstruct_many

    assert (Run, reconstruct, reconstruct_many) == (tr.Run, tr.reconstruct, tr.reconstruct_many)

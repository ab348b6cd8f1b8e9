"""Work that cannot fit is refused before it starts, under whichever limit applies."""

import subprocess
import sys
import tracemalloc

import psutil
import pytest

from skfda_robust import _memory, read_spectra

UNDER_A_CAP = """
import resource, numpy as np, psutil, skfda_robust as r
from sklearn.model_selection import LeaveOneOut
rng = np.random.default_rng(0)
cap = psutil.Process().memory_info().vms + 2**30
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
try:
    {}
except r.exceptions.ResourceError as error:
    print(error)
"""
MANY = "rng.normal(size=(20_000, 8)), rng.normal(size=20_000)"
EIGHT = "{str(i): rng.normal(size=(30, 200)) for i in range(8)}, rng.normal(size=30)"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
@pytest.mark.parametrize(
    ("job", "words"),
    [
        (f"r.MultiFunctionalModel(cv=LeaveOneOut()).fit({MANY})", "20,000 folds of 20,000"),
        (f"r.MultiFunctionalModel(cv=LeaveOneOut().split(range(20_000))).fit({MANY})", "folds of"),
        (
            f"r.MultiFunctionalModel(sum(r.Functional(str(i), r.Cosine(9 + i)) for i in range(8)),"
            f"r.SIMPLS()).fit({EIGHT})",
            "390,625 combinations",
        ),
        (
            "r.MultiFunctionalModel(sum(r.Functional(str(i), r.BSpline(order=i + 1)) "
            f"for i in range(8)), r.SIMPLS()).fit({EIGHT})",
            "390,625 combinations",
        ),
    ],
    ids=["LeaveOneOut", "a generator", "penalties", "sizes"],
)
def test_under_ulimit(job, words):
    assert words in subprocess.check_output(
        [sys.executable, "-c", UNDER_A_CAP.format(job)], text=True
    )


@pytest.mark.parametrize(
    ("membership", "file"),
    [
        ("0::/", "memory.max"),
        ("0::/jobs/ours", "jobs/memory.max"),
        ("4:memory:/docker/abc", "memory/memory.limit_in_bytes"),
        ("5:cpu:/\n4:memory:/jobs", "memory/jobs/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_control_group(tmp_path, monkeypatch, membership, file):
    monkeypatch.setattr(_memory, "_ROOT", tmp_path)
    limit = psutil.Process().memory_info().rss + 10**8
    for path, text in ("proc/self/cgroup", membership), (f"sys/fs/cgroup/{file}", limit):
        (tmp_path / path).parent.mkdir(parents=True)
        (tmp_path / path).write_text(f"{text}\n")
    assert _memory.available_bytes() == pytest.approx(1e8, rel=0.2)


def test_a_small_file_takes_little_memory(tmp_path):
    (tmp_path / "a.csv").write_text("id,900,902\na,1,2\nb,3,4\n")
    tracemalloc.start()
    read_spectra(tmp_path / "a.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7

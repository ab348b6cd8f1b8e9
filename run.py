"""Set up an environment in .venv, and run the demonstration, the tests or the docs build.

Usage: python run.py [demo | test [PYTEST OPTIONS] | oldest [PYTEST OPTIONS] | docs]

`oldest` runs the tests in .venv-oldest, on the lowest versions that pyproject.toml allows.
"""

import hashlib
import os
import re
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PROJECT = ROOT / "pyproject.toml"
PYTEST = ["-m", "pytest", "-n", "auto", "--maxprocesses", "4"]
JOBS = {
    "demo": ("", ["examples/plot_calibration.py", "output"]),
    "test": ("[test,docs,lint]", PYTEST),
    "oldest": ("[check]", PYTEST),
    "docs": ("[test,docs,lint]", ["-m", "sphinx", "-q", "-W", "docs", "docs/_build"]),
}


def lowest_versions() -> list[str]:
    """Pin each dependency to its lower bound."""
    import tomllib

    project = tomllib.loads(PROJECT.read_text(encoding="utf-8"))["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["dask"]
    return [re.sub(r">=", "==", line, count=1) for line in declared]


def install(environment: Path, extras: str, pins: list[str]) -> Path:
    """Install the project, unless that is done already: later runs need no network."""
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    digest = hashlib.sha256(PROJECT.read_bytes()).hexdigest()[:12]
    stamp = environment / f"installed-{digest}{'-with-extras' if extras else ''}"
    if any(environment.glob(f"{stamp.name}*")):
        return python
    print(f"Installing into {environment}; this takes a few minutes once.", flush=True)
    if not python.exists():
        venv.create(environment, with_pip=True)
    pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f".{extras}", *pins], cwd=ROOT):
        sys.exit("The installation failed; see pip's message above.")
    stamp.touch()
    return python


def main() -> int:
    """Run the job that the command line names."""
    job, *options = sys.argv[1:] or ["demo"]
    if job not in JOBS:
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("skfda_robust needs Python 3.11 or later.")
    extras, command = JOBS[job]
    if job == "oldest":
        python = install(ROOT / ".venv-oldest", extras, lowest_versions())
    else:
        python = install(ROOT / ".venv", extras, [])
    settings = {"MPLBACKEND": "Agg", "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.call([python, *command, *options], cwd=ROOT, env=os.environ | settings)


if __name__ == "__main__":
    sys.exit(main())

"""What all benchmarks share: options, parallel runs and the printing of tables."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from skfda_robust import MultiFunctionalModel, presets

MODELS = {"default": MultiFunctionalModel, "rfpls": presets.rfpls}
ROOT = Path(__file__).resolve().parents[1]


def options(description: str, *parts: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared", help="data folder")
    parser.add_argument("--jobs", type=int, default=-1, help="parallel workers")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--quick", action="store_true", help="a few runs, to see that it works")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="parts to run")
    return parser


def run_all(function, cases, jobs: int, title: str) -> pd.DataFrame:
    """Call `function` on each case, and gather the rows that it gives."""
    calls = (delayed(_quietly)(function, case) for case in cases)
    results = Parallel(jobs, return_as="generator")(calls)
    bar = tqdm(results, title, total=len(cases), leave=False, disable=None)
    return pd.DataFrame([row for rows in bar for row in rows])


def geometric_mean(values) -> float:
    return float(np.exp(np.log(values).mean()))


def show(title: str, table: pd.DataFrame | pd.Series, digits: int = 3) -> None:
    print(f"\n{title}\n\n{table.round(digits).to_string()}", flush=True)


def _quietly(function, case):
    # Peers warn by the thousand.
    with warnings.catch_warnings(action="ignore"):
        return list(function(*case))

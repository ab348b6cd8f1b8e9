"""Calibrate a model from spectra and lab values, and predict new spectra with it."""

import argparse
import contextlib
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import attrs
import numpy as np
import xarray as xr
from sklearn.base import is_classifier

from skfda_robust._atomic import check_replaceable, replacing
from skfda_robust._cli import sheets
from skfda_robust._cli.specs import CLASS_MODELS, MODELS, named_model, read_spec
from skfda_robust._estimators.classifier import MultiFunctionalClassifier
from skfda_robust._estimators.loading import load
from skfda_robust._files.numerals import is_missing, is_number
from skfda_robust._files.paths import is_same_file, list_files
from skfda_robust._files.reader import read_spectra
from skfda_robust._files.sources import Source
from skfda_robust._files.table import TableFormat
from skfda_robust._files.variables import as_classes, as_typed, holds_numbers
from skfda_robust._inputs.table import listed
from skfda_robust._typing import Array
from skfda_robust._version import __version__
from skfda_robust.exceptions import DataError, SkfdaRobustError, SpecError
from skfda_robust.presets import auto

_NAME = "skfda-robust"
# The keywords of `read_spectra`.
_READING: dict[str, dict[str, Any]] = {
    "lab_id": {"help": "the header of the ids in the lab sheet"},
    "lab_sheet": {"help": "the name of the one sheet that holds the lab values"},
    "lab_decimal": {"help": "the decimal mark of the lab sheet: a point or a comma"},
    "labels": {
        "help": "a column to read as text; may be repeated",
        "action": "append",
        "default": [],
    },
    "id_pattern": {"help": "a regular expression that picks the id out of each file's name"},
    "units": {"help": "the unit of an axis that the files do not name: nm, um or cm-1"},
    "signal": {"help": "the signal to read, where a file holds several"},
    "orient": {"help": "which way the spectra run in a table", "choices": ("rows", "columns")},
    "axis_pattern": {"help": "a regular expression that matches the spectral headers"},
    "sample_id": {"help": "the header of the ids"},
    "skiprows": {"help": "the number of lines to ignore at the top", "type": int, "default": 0},
    "sep": {"help": "the character between cells"},
    "decimal": {"help": "the decimal mark: a point or a comma"},
    "encoding": {"help": "the encoding of text files"},
    "sheet": {"help": "the name of the sheet that holds the spectra"},
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{_NAME}: error: {message} (see {self.prog} --help)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status."""
    args = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            args.run(args)
    except (SkfdaRobustError, OSError, MemoryError) as error:
        named = (
            isinstance(error, OSError) and error.filename and f"{error.filename}: {error.strerror}"
        )
        _say(f"error: {named or str(error) or 'There is not enough memory.'}")
        return 1
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    except Exception as error:  # A bad setting can also raise an error in another library.
        _say(f"error: {error} ({type(error).__name__})")
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog=_NAME, description=__doc__)
    parser.add_argument("--version", action="version", version=f"{_NAME} {__version__}")
    commands = parser.add_subparsers(required=True, metavar="{calibrate,predict}")
    fit, use = (
        commands.add_parser(run.__name__[1:], help=run.__doc__, description=run.__doc__)
        for run in (_calibrate, _predict)
    )
    use.add_argument("model", type=Path, help="a file that calibrate wrote")
    for command, run in (fit, _calibrate), (use, _predict):
        command.set_defaults(run=run)
        command.add_argument("spectra", nargs="+", help="a folder, a table, a pattern or files")
        command.add_argument("--lab", type=Path, help="a CSV file or a workbook, with a row per id")
        group = command.add_argument_group("reading")
        for keyword, settings in _READING.items():
            group.add_argument(f"--{keyword.replace('_', '-')}", **settings)
    fit.add_argument(
        "--target",
        required=True,
        action="append",
        help="the column to predict; repeat it for several",
    )
    fit.add_argument(
        "--classify", action="store_true", help="treat each distinct value of the target as a class"
    )
    fit.add_argument(
        "--model",
        type=str.lower,
        choices=list(MODELS),
        help="the kind of response: poisson for counts, gamma for positive amounts, or a quantile; "
        "discriminant and logistic imply --classify (default: least-squares, or discriminant)",
    )
    fit.add_argument(
        "--quantile",
        type=_share,
        metavar="TAU",
        help="the level for --model quantile, which it implies (default: 0.5)",
    )
    grouping = fit.add_mutually_exclusive_group()
    grouping.add_argument(
        "--groups",
        metavar="COLUMN",
        help="keep the spectra that share a value of this column in one fold of cross-validation; "
        'give "sample" to group by id',
    )
    grouping.add_argument(
        "--no-groups",
        action="store_true",
        help="treat every spectrum as an independent sample, and do not look for replicates",
    )
    fit.add_argument("--output", required=True, type=Path, help="the model to write (.nc)")
    fit.add_argument("--report", type=Path, help="the report to write (.html)")
    fit.add_argument("--spec", type=Path, help="a model in JSON, in place of the automatic one")
    fit.add_argument("--jobs", type=_workers, help="the number of workers, or -1 for all cores")
    use.add_argument(
        "--output", type=Path, help="the .csv or .xlsx file to write (default: print CSV)"
    )
    use.add_argument(
        "--level",
        type=float,
        default=0.9,
        help="the coverage of the prediction intervals (default: 0.9)",
    )
    return parser


def _workers(text: str) -> int:
    if not re.fullmatch(r"-?0*[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"give a number of workers, or -1; not {text!r}")
    return int(text)


def _share(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < 1:
            return float(text)
    raise argparse.ArgumentTypeError(f"give a number between 0 and 1, such as 0.9; not {text!r}")


def _calibrate(args: argparse.Namespace) -> None:
    """Fit a model, and write it with its report."""
    _check_outputs(args, [args.output, args.report], [args.lab, args.spec])
    model: Any = read_spec(args.spec) if args.spec else auto()
    model.set_params(n_jobs=args.jobs, verbose=sys.stderr.isatty())
    named = named_model(args.model, args.quantile)
    model.set_params(model=named or model.model)
    for_classes = model.model in CLASS_MODELS.values()
    classify, for_numbers = args.classify or for_classes, named is not None and not for_classes
    if classify and for_numbers:
        raise SpecError(
            f"{named!r} predicts numbers. Leave out --classify, or use --model logistic."
        )
    targets = list(dict.fromkeys(args.target))
    # The column of groups is read as text, or the batches 3.1 and 3.10 would be merged. If it is
    # also a target or a predictor, it keeps its type.
    modelled = (*targets, *(model.terms.predictors if model.terms else ()))
    labels = [args.groups] if args.groups not in (None, "sample", *modelled) else []
    data = _with_targets(_read(args, *labels, *targets * classify), targets, classify)
    y, groups = data[targets], _groups(data, args)
    texts = [target for target in targets if data[target].dtype == object]
    if texts and for_numbers:
        raise DataError(
            f"{texts[0]!r} holds labels, and {named!r} predicts numbers. Correct --target, or use "
            "--model logistic."
        )
    if classify or texts:
        if len(targets) > 1:
            raise DataError("A classifier predicts one column. Give one --target.")
        model = MultiFunctionalClassifier(**model.get_params(deep=False))
    # The model and the report are written only if both succeed.
    with contextlib.ExitStack() as drafts:
        saved = drafts.enter_context(replacing(args.output))
        report = args.report and drafts.enter_context(replacing(args.report))
        _progress(f"Fitting {data.sizes['sample']} spectra")
        model.fit(data, y, groups=groups)
        if report:
            _progress("Writing the report")
            model.report(report, data, y)
        model.set_params(n_jobs=None, verbose=False).save(saved)
    _print(f"{model.summary()}\n")


def _predict(args: argparse.Namespace) -> None:
    """Predict from spectra, with intervals and outlier flags."""
    _check_outputs(args, [args.output], [args.lab, args.model])
    if args.output and args.output.suffix.lower() in (".xls", ".ods", ".nc"):
        raise DataError(f"Predictions are written as .csv or .xlsx, not as {args.output.suffix}.")
    model = load(args.model)
    level = () if is_classifier(model) else (args.level,)
    table = sheets.flat(model.predict_table(_read(args), *level))
    if args.output is None:
        return _print(sheets.as_csv(table))
    sheets.write_sheet(table, args.output)
    return _print(f"{len(table)} predictions, {table['outlier'].sum()} flagged: {args.output}\n")


def _read(args: argparse.Namespace, *labels: str) -> xr.Dataset:
    _progress("Reading")
    keywords: dict[str, Any] = {k: getattr(args, k) for k in _READING} | {
        "labels": [*args.labels, *labels]
    }
    return read_spectra(args.spectra, lab=args.lab, **keywords)


def _groups(data: xr.Dataset, args: argparse.Namespace) -> Array | None:
    """Give the group of each spectrum, or None to have the fit find the replicates."""
    if args.no_groups:
        return np.arange(data.sizes["sample"])
    if args.groups is None:
        return None
    if args.groups not in data.variables or data[args.groups].dims != ("sample",):
        raise DataError(f"There is no column {args.groups!r}. Correct --groups.")
    if np.unique(data[args.groups].values.astype(str)).size < 2:
        raise DataError(
            f"All spectra have the same {args.groups!r}, so none could be held out. Give --groups "
            "a column with several values."
        )
    return data[args.groups].values


def _with_targets(data: xr.Dataset, targets: list[str], classify: bool) -> xr.Dataset:
    """Check the targets, and leave out the samples that lack one."""
    columns = [name for name in data if name != "spectra"]
    for target in targets:
        if target not in columns:
            cure = f"The columns are {listed(columns, 20)}." if columns else "Pass --lab."
            raise DataError(f"There is no column {target!r}. {cure}")
        if data[target].dtype == object:
            cells = [str(value) for value in data[target].values]
            words = [cell for cell in cells if not (is_number(cell) or is_missing(cell))]
            if holds_numbers(cells) and not classify:
                raise DataError(
                    f"{target!r} holds text, such as {listed(words or cells, 3)}. Enter numbers, "
                    "or delete it; for classes, pass --classify."
                )
            data[target] = "sample", as_typed(cells)
    lacking = np.any([data[target].isnull() for target in targets], axis=0)
    if lacking.all():
        raise DataError(f"No spectrum has a value of {listed(targets)}. Enter the lab values.")
    if lacking.any():
        ids = np.unique(data["sample"].values[lacking])
        _say(f"warning: Left out {lacking.sum()} spectra with no lab value: {listed(ids, 20)}.")
    data = data.isel(sample=~lacking)
    if classify:
        data[targets[0]] = "sample", as_classes(data[targets[0]].values.tolist())
    return data


def _check_outputs(
    args: argparse.Namespace, outputs: list[Path | None], inputs: list[Path | None]
) -> None:
    """Refuse to overwrite an input. An earlier output in the folder of spectra is not read."""
    named = [Path(path).expanduser() for path in (*args.spectra, *inputs) if path]
    scans = list_files(args.spectra)
    table = TableFormat(
        **{field.name: getattr(args, field.name) for field in attrs.fields(TableFormat)}
    )
    for output in (path.expanduser() for path in outputs if path):
        check_replaceable(output)
        others = [path for path in scans if not is_same_file(path, output)]
        is_scan = len(others) < len(scans) and Source(table, args.signal).holds_spectra(output)
        if is_scan or any(is_same_file(output, path) for path in named):
            raise DataError(f"{output} is an input or another output. Choose another name.")
        named.append(output)
        if len(others) < len(scans):
            args.spectra = scans = others


def _progress(step: str) -> None:
    if sys.stderr.isatty():
        _say(f"{step}...")


def _say(message: str) -> None:
    print(f"{_NAME}: {' '.join(message.split())}", file=sys.stderr)


def _print(text: str) -> None:
    # The output's encoding may lack characters such as β, as that of a Windows pipe does.
    encoding = sys.stdout.encoding or "utf-8"
    sys.stdout.write(text.encode(encoding, "replace").decode(encoding))

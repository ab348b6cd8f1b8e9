"""Give each spectrum its sample id: from its file's name, or from within the file."""

import itertools
import re
from collections import Counter, defaultdict
from pathlib import Path

from skfda_robust._files.paths import name_of
from skfda_robust._files.scans import Scans
from skfda_robust._files.signals import is_signal_header
from skfda_robust._inputs.table import listed
from skfda_robust.exceptions import TableError

_COUNTER = re.compile(r"(rep(licate|eat)?|scan|run|meas\w*|spectrum|col(umn)?|value|y|v)?", re.I)


def prefers_inner_ids(files: dict[Path, Scans], pattern: re.Pattern[str] | None) -> bool:
    """Tell whether to name single scans by the ids inside their files, not by file name."""
    tables = [scans for scans in files.values() if scans.by_row and scans.ids is not None]
    if len(files) == 1:
        return bool(tables)
    ids = {str(scans.ids) for scans in tables if scans.titled_ids}
    return pattern is None and len(ids) == len(files)


def sample_ids(
    files: dict[Path, Scans], pattern: re.Pattern[str] | None, inner: bool, notes: list[str]
) -> list[str]:
    """Name the spectra of all files.

    A file of several samples keeps its ids. A single scan is named after its file or, with
    `inner`, by the id that it holds.
    """
    labels = {path: () if s.ids is None else tuple(map(str, s.ids)) for path, s in files.items()}
    frequency = Counter(labels.values())
    tables = any(len(names) > 1 for names in labels.values())
    levels = zip(*(path.absolute().parts[:-2] for path in files), strict=False)
    depth = len(list(itertools.takewhile(lambda names: len(set(names)) == 1, levels)))
    # Match the folder's name only if there are several folders or the pattern has a slash.
    # Otherwise a wrong pattern could match it, and give all files one id without an error.
    nested = len({path.parent for path in files}) > 1 or (pattern and "/" in pattern.pattern)
    ids, folders = [], defaultdict(set)
    for path, scans in files.items():
        own, n = labels[path], len(scans.spectra)
        repeated = n > 1 and frequency[own] > 1 and not scans.by_row
        if repeated and all(map(_counts_scans, own)):
            own = ()
        elif repeated:
            notes.append(f"Several files have columns {listed(own, 3)}, taken for replicates.")
        if own and (n > 1 or inner or (scans.by_row and tables)):
            ids += [_extract(pattern, name) for name in own]
            continue
        ending = path.name.removeprefix(name_of(path))
        folder = "/".join(path.absolute().parts[depth:-1])
        for name in (name_of(path) + f"_{i + 1}" * (n > 1) for i in range(n)):
            in_folder = [f"{folder}/{name}{ending}"] if nested else []
            ids.append(_extract(pattern, name, name + ending, *in_folder))
            folders[name, ids[-1]].add(folder)
    if shared := [name for (name, _), places in folders.items() if len(places) > 1]:
        notes.append(
            f"Files named {listed(shared)} lie in several folders, and were taken for replicates. "
            'If each folder is a sample, pass id_pattern="([^/]+)/[^/]+$".'
        )
    return ids


def _counts_scans(label: str) -> bool:
    """Tell whether a header is one such as "Rep 2" or "Absorbance.1"."""
    words = re.sub(r"[\W\d_]+$", "", label)
    return bool(_COUNTER.fullmatch(words)) or is_signal_header(words)


def _extract(pattern: re.Pattern[str] | None, *names: str) -> str:
    """Apply `pattern` to the first of `names` that it matches.

    The result is the group named "id", or else the first group, or else the whole match.
    """
    if pattern is None:
        return names[0]
    for match in filter(None, map(pattern.search, names)):
        if found := match[pattern.groupindex.get("id", min(pattern.groups, 1))]:
            return found
    raise TableError(
        f"id_pattern={pattern.pattern!r} finds no id in {names[:2][-1]!r}. Change the pattern or "
        "the name."
    )

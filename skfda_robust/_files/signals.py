"""Name what was measured, such as absorbance, and choose one signal of the several in a file."""

import enum
import re

import attrs
import numpy as np

from skfda_robust._files.scans import Scans
from skfda_robust._files.variables import as_labels
from skfda_robust._inputs.table import listed
from skfda_robust.exceptions import TableError

# Two patterns for each signal. The first may occur anywhere in a label. The second has
# abbreviations, which count only in a header with no unrelated words: "trans fat" is a sample.
_KINDS = {
    "absorbance": (r"absorban|absorpti|extin[ck]tion|log ?\(?1/[rt]|\d abs$", r"abs|od"),
    "transmittance": (r"transmi[ts]|% ?t\b|\bt ?[(\[]?%", r"trans"),
    "reflectance": (r"reflectan|refle[ckx]t?ion|% ?r\b|\br ?[(\[]?%", r"refl|reflect"),
    "kubelka-munk": (r"kubelka", r"km"),
    "intensity": (r"intensit|\bcounts\b", r"cps"),
}
_LETTERS = {"A": "absorbance", "T": "transmittance", "R": "reflectance"}
# Words for the measurement itself, for the signals that a result was computed from, and for other
# columns that are exported beside it.
_MEASUREMENT = r"sample|target|value|mean|average|signal"
_REFERENCE = r"dark|ref|reference|white|background"
_AUXILIARY = (
    rf"{_REFERENCE}|baseline|raw|pixel|flag|temp(erature)?|std?(dev)?|s[de]|sem|snr|standard"
    r"|dev(iation)?|err(or)?|uncertainty|sigma|noise|variance|min|max|lower|upper"
)
_FILLER = (
    r"spectrum|processed|corrected|norm|raman|(ir)?rad(iance)?|dn|units?|percent|munk|log|[artu]|au"
)


class _Role(enum.IntEnum):
    """What a column holds, from the most to the least processed."""

    RESULT = 0
    RAW = 1
    AUXILIARY = 2
    UNKNOWN = 3


def signal_name(label: str) -> str:
    """Give the usual name of the signal that a label states, such as "transmittance (%)"."""
    text = _spelt_out(label)
    for kind, (anywhere, alone) in _KINDS.items():
        if re.search(anywhere, text) or (_is_bare(text) and _has_word(text, alone)):
            percent = kind.endswith("ance") and re.search("%|percent", text)
            return f"{kind} (%)" if percent else kind
    return ""


def is_signal_header(label: str) -> bool:
    """Tell whether a label names a signal, such as "Abs", rather than a sample."""
    return _is_bare(label) and bool(signal_name(label))


def is_measured(label: str) -> bool:
    """Tell whether a header names measured values, such as "Abs" or "Value"."""
    return _role(label) in (_Role.RESULT, _Role.RAW)


def choose_column(headers: list[str], wanted: str | None, notes: list[str]) -> tuple[int, str]:
    """Choose among columns of values, and give the column's index and its signal.

    It is the one that `wanted` names, or else the most processed.
    """
    if not headers:
        raise TableError("There are no values beside the axis. Export the spectra again.")
    text = str(wanted).lower()
    for fits in (text.__eq__, lambda name: text in name) if wanted is not None else ():
        for place, header in enumerate(headers):
            for name in filter(fits, (signal_name(header), header.lower())):
                return place, name
    # Rank auxiliary columns, such as the dark signal, after columns of unknown meaning.
    roles = [_role(header) for header in headers]
    ranks = [len(_Role) if role == _Role.AUXILIARY else role for role in roles]
    place = ranks.index(min(ranks))
    if ranks.count(min(ranks)) > 1 and len({*map(signal_name, headers)} - {""}) < 2:
        raise TableError(
            f"The values may be under any of {listed(headers)}. Pass `signal` to name one column."
        )
    if unknown := [h for i, h in enumerate(headers) if i != place and roles[i] == _Role.UNKNOWN]:
        notes.append(
            f"The values were taken from {headers[place]!r}. Left out {listed(unknown)}, which "
            "vary within a spectrum. To read one of those, pass `signal`."
        )
    return place, signal_name(headers[place])


def has_references(scans: Scans) -> bool:
    """Tell whether a column is headed as a dark or a reference signal."""
    return scans.ids is not None and any(_has_word(str(name), _REFERENCE) for name in scans.ids)


def has_result(scans: Scans) -> bool:
    """Tell whether a column is headed as a computed signal, such as the reflectance."""
    return scans.ids is not None and any(_role(str(name)) == _Role.RESULT for name in scans.ids)


def _spelt_out(label: str) -> str:
    return re.sub(r"tgt\.?/ref\b", "reflectance", label.lower().replace("_", " "))


def _has_word(label: str, words: str) -> bool:
    return bool(re.search(rf"\b({words})\b", _spelt_out(label)))


def _is_bare(label: str) -> bool:
    """Tell whether a label has only words that describe signals, ignoring text in brackets."""
    kinds = (rf"({anywhere})\w*|{alone}" for anywhere, alone in _KINDS.values())
    known = "|".join([*kinds, _MEASUREMENT, _AUXILIARY, _FILLER])
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=.)[(\[].*[)\]]", "", _spelt_out(label)))
    return len(label) > 1 and bool(words) and all(re.fullmatch(known, word) for word in words)


def _role(label: str) -> _Role:
    if _is_bare(label) and _has_word(label, _AUXILIARY):
        return _Role.AUXILIARY
    if name := signal_name(label):
        return _Role.RAW if name == "intensity" else _Role.RESULT
    return _Role.RAW if _is_bare(label) and _has_word(label, _MEASUREMENT) else _Role.UNKNOWN


def _are_signals(labels: list[str]) -> bool:
    """Tell whether labels name signals rather than samples. A sample may be "ABS", a plastic."""
    if any(label.lower() in _KINDS for label in labels) or all(map(signal_name, labels)):
        return True
    roles = {_role(label) for label in labels}
    mostly_bare = 2 * sum(map(_is_bare, labels)) > len(labels)
    return mostly_bare and (_Role.RESULT in roles or {_Role.RAW, _Role.AUXILIARY} <= roles)


def split_signals(scans: Scans, stem: str) -> list[Scans]:
    """Split a table by the signals that its headers state, the most processed first.

    A header that equals `stem`, the name of the file, names the sample.
    """
    ids = [] if scans.ids is None else [str(name) for name in scans.ids]
    if (
        len(ids) == 1
        and ids[0] in _LETTERS
        and ids[0] != stem
        and not (scans.by_row or scans.titled_ids)
    ):
        return [attrs.evolve(scans, signal=_LETTERS[ids[0]])]
    if scans.by_row:
        # The labels of rows are seldom signals: "Transmission oil" is a sample.
        headers = [ids] if all(map(_is_bare, ids)) else []
    else:
        headers = [ids, *(v.tolist() for v in scans.variables.values() if v.dtype == object)]
    if not (labels := next((row for row in headers if row and _are_signals(row)), None)):
        return [scans]
    groups: dict[str, list[int]] = {}
    for index, label in sorted(enumerate(labels), key=lambda item: _role(item[1])):
        name = "" if _role(label) == _Role.AUXILIARY else signal_name(label)
        groups.setdefault(name or label.lower(), []).append(index)
    parts = []
    for name, members in groups.items():
        part = attrs.evolve(scans.take(members), signal=name)
        if labels is ids and all(_is_bare(ids[i]) for i in members):
            # Keep the header as the signal's name, because saved models have it as their unit.
            name = ids[members[0]].lower() if has_references(scans) else name
            part = attrs.evolve(part, ids=None, signal=name)
        parts.append(part)
    return parts


def choose_signal(parts: list[Scans], wanted: str | None, notes: list[str]) -> Scans:
    """Give all spectra of the first signal, or of the one that `wanted` names."""
    first = parts[0] if wanted is None else _find(parts, str(wanted).lower())
    if first not in parts:
        return first
    same = [
        part
        for part in parts
        if part.signal == first.signal and np.array_equal(part.axis.values, first.axis.values)
    ]
    ids = [str(name) for part in same if part.ids is not None for name in part.ids]
    others = [str(name) for p in parts if p not in same and p.ids is not None for name in p.ids]
    if wanted is None and (lost := [name for name in others if name not in ids]):
        notes.append(
            f"Left out {listed(lost)}, whose signal or axis differs from the first, "
            f"{first.signal!r}. Pass `signal` to read them."
        )
    if len(same) == 1:
        return first
    spectra = np.vstack([part.spectra for part in same])
    return attrs.evolve(first, spectra=spectra, ids=as_labels(ids) if ids else None)


def _find(parts: list[Scans], wanted: str) -> Scans:
    """Find a signal by its name or a part of it, or else one spectrum by its label."""
    labelled = [
        (str(name).lower(), part, index)
        for part in parts
        for index, name in enumerate(() if part.ids is None else part.ids)
    ]
    for fits in wanted.__eq__, lambda name: wanted in name:
        for part in parts:
            if fits(part.signal):
                return part
        for name, part, index in labelled:
            if fits(name):
                return attrs.evolve(part.take([index]), ids=None, signal=name)
    for part in parts:
        if (name := signal_name(wanted)) and signal_name(part.signal).startswith(name):
            return part
    names = [part.signal for part in parts if part.signal] or [name for name, *_ in labelled]
    raise TableError(f"It has no signal={wanted!r}. Its signals are {listed(names, 12)}.")

"""Name what was measured, such as absorbance, and choose one signal of the several in a file."""

import re

import attrs
import numpy as np

from skfda_robust._files.scans import Scans
from skfda_robust._files.variables import as_labels
from skfda_robust._inputs.table import listed
from skfda_robust.exceptions import TableError

# For each signal, the words that name it anywhere in a label, and the short forms that name it
# only in a header that says nothing else: "trans fat" is a sample.
_KINDS = {
    "absorbance": (r"absorban|absorpti|extin[ck]tion|log ?\(?1/[rt]|\d abs$", r"abs|od"),
    "transmittance": (r"transmi[ts]|% ?t\b|\bt ?[(\[]?%", r"trans"),
    "reflectance": (r"reflectan|refle[ckx]t?ion|% ?r\b|\br ?[(\[]?%", r"refl|reflect"),
    "kubelka-munk": (r"kubelka", r"km"),
    "intensity": (r"intensit|\bcounts\b", r"cps"),
}
_LETTERS = {"A": "absorbance", "T": "transmittance", "R": "reflectance"}
# The signals from which a result was computed, and other columns that are exported beside it.
_REFERENCE = r"dark|ref|reference|white|background"
_AUXILIARY = (
    rf"{_REFERENCE}|baseline|sample|target|tgt|raw|(ir)?rad(iance)?|pixel|flag|temp(erature)?"
    r"|std?(dev)?|s[de]|sem|standard|dev(iation)?|err(or)?|uncertainty|sigma|noise|variance|min|max"
)
_FILLER = r"signal|spectrum|processed|corrected|mean|average|units?|value|percent|munk|[aru]|au|log"


def signal_name(label: str) -> str:
    """Give the usual name of the signal that a label states, such as "transmittance (%)"."""
    text = label.lower().replace("_", " ")
    for kind, (anywhere, alone) in _KINDS.items():
        short = _only(text, f"{alone}|{_AUXILIARY}") and re.search(rf"\b({alone})\b", text)
        if short or re.search(anywhere, text):
            percent = kind.endswith("ance") and re.search("%|percent", text)
            return f"{kind} (%)" if percent else kind
    return ""


def is_signal_header(label: str) -> bool:
    """Tell whether a label names a signal, such as "Abs" or "Dark", and no sample."""
    words = (rf"({anywhere})\w*|{alone}" for anywhere, alone in _KINDS.values())
    return _only(label, "|".join([*words, _AUXILIARY, "[tr]"])) and len(label) > 1


def has_references(scans: Scans) -> bool:
    """Tell whether a column is headed as a dark or a reference signal."""
    labels = () if scans.ids is None else map(str, scans.ids)
    return any(re.search(rf"\b({_REFERENCE})\b", label, re.I) for label in labels)


def _only(label: str, vocabulary: str) -> bool:
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=.)[(\[].*[)\]]", "", label.lower()))
    return bool(words) and all(re.fullmatch(f"{vocabulary}|{_FILLER}", word) for word in words)


def split_signals(scans: Scans, stem: str) -> list[Scans]:
    """Split a table by the signals that its headers state, the most processed first.

    A header that equals `stem`, the name of the file, names the sample.
    """
    ids = [] if scans.ids is None else [str(name) for name in scans.ids]
    if len(ids) == 1 and ids[0] in _LETTERS and ids[0] != stem and not scans.by_row:
        return [attrs.evolve(scans, signal=_LETTERS[ids[0]])]
    rows = [] if scans.by_row else [v.tolist() for v in scans.variables.values() if v.dtype == "O"]
    for labels in ids, *rows:
        names, bare = [*map(signal_name, labels)], [*map(is_signal_header, labels)]
        # "ABS" among "PET" and "PVC" is a plastic.
        mostly_bare = 2 * sum(bare) > len(bare) or "absorbance" in map(str.lower, labels)
        if not any(names) or not (all(names) or mostly_bare):
            continue
        groups: dict[str, list[int]] = {}
        for index in sorted(range(len(labels)), key=lambda i: _rank(labels[i], names[i], bare[i])):
            own = _rank(labels[index], names[index], bare[index]) < 2
            groups.setdefault(names[index] if own else labels[index].lower(), []).append(index)
        parts = []
        for name, members in groups.items():
            part = attrs.evolve(scans.take(members), signal=name)
            if labels is ids and all(bare[i] for i in members):
                # Saved models hold the header of such a column as their unit.
                name = ids[members[0]].lower() if has_references(scans) else name
                part = attrs.evolve(part, ids=None, signal=name)
            parts.append(part)
        return parts
    return [scans]


def _rank(label: str, name: str, bare: bool) -> int:
    """Give 0 for a result, 1 for raw intensities and 2 for any other column."""
    auxiliary = bare and re.search(rf"\b(?!sample|target)({_AUXILIARY})\b", label, re.I)
    return 2 if auxiliary or not name else int(name == "intensity")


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

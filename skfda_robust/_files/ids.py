"""Match the ids in a lab sheet to those of the scans, however people spell them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable

_FILE_NAME = re.compile(
    r"(?:.*[/\\])?(.+)\.(?:csv|tsv|txt|dat|dpt|prn|asc|xlsx?|sp[acg]?|j?dx|jcm|asd|wdf|sig|sed)"
    r"(?:\.(?:gz|bz2|xz|zip))?"
)
_SEPARATORS = r"[\s_\-‐‑–—/:#.,]+"


class SampleIds:
    """The ids of the scans, indexed by several spellings, from the exact to the loosest."""

    def __init__(self, ids: Iterable[object]) -> None:
        names = {str(name) for name in ids}
        spellings = str, _plain, _loose, _ungrouped
        self._by_spelling = {spell: _grouped(names, spell) for spell in spellings}
        self._shapes = {_shape(name) for name in names if re.search(r"\d", name)}

    def match(self, labels: Iterable[str]) -> dict[str, str]:
        """Give the matching scan id for each label that has one.

        A looser spelling is used only if the match is unique, so distinct ids are never merged.
        """
        matched: dict[str, str] = {}
        labels = set(labels) - {""}
        for spell, scans in self._by_spelling.items():
            taken = set(matched.values())
            for key, alike in _grouped(labels - matched.keys(), spell).items():
                if len(found := scans.get(key, [])) != 1:
                    continue
                contested = found[0] in taken or len({*map(_plain, alike)}) > 1
                if spell in (str, _plain) or not contested:
                    matched |= dict.fromkeys(alike, found[0])
        return matched

    def resembles(self, label: str) -> bool:
        """Tell whether a label differs from one of the ids only in its numbers."""
        return _shape(label) in self._shapes


def _grouped(labels: Iterable[str], spell: Callable[[str], str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for label in labels:
        groups[spell(label)].append(label)
    return groups


def _plain(label: str) -> str:
    """Remove differences of case, of Unicode forms and of the kind of space."""
    return " ".join(unicodedata.normalize("NFKC", label.replace("\u200b", "")).casefold().split())


def _loose(label: str) -> str:
    """Also remove a file's ending, leading zeros, and separators other than between numbers."""
    text = _plain(label)
    text = name[1] if (name := _FILE_NAME.fullmatch(text)) else text
    text = re.sub(r"^(?:'|# ?(?=\d))|^=\"|\"$|(?<=\d)[.,]0$", "", text)
    text = re.sub(r"^(\d+)[.,]00$", r"\1", text)
    # The zeros of 1.05 are not leading ones.
    text = re.sub(r"(?<!\d)(?<!\d[.,])0+(?=\d)", "", text)
    text = re.sub(
        rf"(?<=[^\W_]){_SEPARATORS}(?=[^\W\d_])|(?<=[^\W\d_]){_SEPARATORS}(?=\d)", "", text
    )
    return re.sub(r"(?<=\d)[\s_\-‐‑–—/:]+(?=\d)", " ", text).replace(",", ".")


def _ungrouped(label: str) -> str:
    """Remove thousands separators, which a spreadsheet may also put into numeric ids."""
    grouped = re.fullmatch(r"[1-9]\d{0,2}([.,'\s]\d{3})+", label)
    return re.sub(r"\D", "", label) if grouped else label


def _shape(label: str) -> str:
    return re.sub(r"\d+", "0", _loose(label))

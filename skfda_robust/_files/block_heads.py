"""Find the name and the settings of each block in the lines above its numbers."""

import re

from skfda_robust._files import clues
from skfda_robust._files.cells import Row
from skfda_robust._files.numerals import is_number
from skfda_robust._files.signals import is_signal_header

_PAIR = re.compile(r"([^\W\d][^:=]*?)\s*(?:=|:(?!\d\d))\s*(.*)")
_TIME = re.compile(r"\d\d?:\d\d|\b\d{1,4}([./-])\d\d?\1\d{2,4}\b|\d[\w,]* .*\b(19|20)\d\d\b")
_TIME_WORDS = re.compile(
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    r"|(nov|dec)(ember)?|mon|tue|wed|thu|fri|sat|sun|(mon|tues|wednes|thurs|fri|satur|sun)day"
    r"|[ap]m|utc|gmt|t|z"
)


def describe_blocks(
    heads: list[list[Row]], titles: list[str]
) -> tuple[list[tuple[str, list[str]]], int | None]:
    """Give the fields of the blocks, and the index of the field that holds the ids.

    `heads` are the lines above each block, and `titles` the headers of their values. A setting
    becomes a field if every block has it. Any other line may be the sample's name.
    """
    pairs = [[_pair(row) for row in head] for head in heads]
    settings = [dict(own) for own in pairs]
    keys = [key for key in settings[0] if key and all(key in own for own in settings)]
    fields = [(key, [own[key] for own in settings]) for key in keys]
    named = [i for i, field in enumerate(fields) if clues.holds_ids(*field)]
    named = [i for i in named if keys[i].lower() != "scans"]  # That is a number of scans.
    if varying := [i for i in named if len(set(fields[i][1])) > 1]:
        return fields, varying[0]
    lines = [
        [_text(row) for row, (key, _) in zip(head, own, strict=True) if key not in keys]
        for head, own in zip(heads, pairs, strict=True)
    ]
    names = [] if all(map(is_signal_header, titles)) else [titles]
    for cells in [*_aligned(lines), *names]:
        if len(set(cells)) > 1 and all(cells):
            return [*fields, ("", cells)], len(fields)
    distinct = [
        i
        for i, (_, cells) in enumerate(fields)
        if len(set(cells)) == len(cells) and not is_number(cells[0]) and not _is_time(cells[0])
    ]
    return fields, next(iter(named + distinct), None)


def _text(row: Row) -> str:
    text = (", " if row.sep == "," else " ").join(filter(None, row.cells()))
    # "#1" is a name, not a comment.
    return re.sub(r"^(#+|%|//)( +|(?=\D))", "", text)


def _pair(row: Row) -> tuple[str, str]:
    """Split a line such as "Scans,32" or "Name: S1" in two. Another line has the key ""."""
    cells = list(filter(None, row.cells()))
    paired = len(cells) == 2 or (len(cells) > 2 and clues.names_ids(cells[0]))
    if paired and row.sep != " " and not is_number(cells[0]):
        return cells[0].lstrip("#%/ ").rstrip(":= "), cells[1]
    found = _PAIR.fullmatch(_text(row))
    return (found[1], found[2]) if found else ("", "")


def _is_time(text: str) -> bool:
    """Tell whether a line is a date or a time, and not a name that includes one."""
    words = re.findall(r"[^\W\d_]+", text.lower())
    return bool(_TIME.search(text)) and all(map(_TIME_WORDS.fullmatch, words))


def _aligned(lines: list[list[str]]) -> list[list[str]]:
    """Give the candidates for the blocks' names, best first, each with one line per block.

    Dates are left out. The lines above the first block also include the titles of the file. So its
    line is one that differs from another block's only in its numbers, or else the one at the same
    distance above the data.
    """
    first, *others = ([text for text in own if not _is_time(text)] for own in lines)
    found = []
    for index, cells in enumerate(zip(*others, strict=False)):
        shapes = {re.sub(r"\d+", "0", text) for text in cells}
        alike = [text for text in first if re.sub(r"\d+", "0", text) in shapes]
        place = len(first) - len(others[0]) + index
        level = first[place : place + 1] if place >= 0 else []
        for text in ([own for own in level if own in alike] or alike or level)[:1]:
            found.append((len({text, *cells}), bool(alike), -index, [text, *cells]))
    return [cells for *_, cells in sorted(found, reverse=True)]

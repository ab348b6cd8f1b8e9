"""Choose the column of a lab table that holds the sample ids."""

import enum
import itertools
import re

import attrs

from skfda_robust._files import clues
from skfda_robust._files.numerals import is_number
from skfda_robust.exceptions import TableError

_ROW_NUMBERS = re.compile(
    r"\W*(((s|sl|sr|lfd|row|line)\W*)?(no|nr|n[°º]|number)|index|row|line|x|unnamed: \d+|1)?\W*",
    re.I,
)


class Heading(enum.IntEnum):
    """What a column's header suggests, from the least to the most likely to be ids."""

    ROW_NUMBERS = 0
    OTHER = 1
    IDS = 2


@attrs.frozen(eq=False)
class IdColumn:
    """A column, with the id of the scans that each of its cells matches, or ""."""

    position: int
    title: str
    cells: list[str]
    matches: list[str]

    @property
    def count(self) -> int:
        """The number of distinct sample ids that the column matches."""
        return len(set(self.matches) - {""})

    @property
    def numeric(self) -> bool:
        """Whether all matching cells are numbers, which may equal the ids by chance."""
        return all(is_number(c) for c, match in zip(self.cells, self.matches, strict=True) if match)

    @property
    def heading(self) -> Heading:
        """What its header suggests."""
        if clues.may_head_ids(self.title):
            return Heading.IDS
        numbers = self.numeric and _ROW_NUMBERS.fullmatch(self.title)
        return Heading.ROW_NUMBERS if numbers else Heading.OTHER

    @property
    def counts_rows(self) -> bool:
        """Whether its cells are 1, 2, 3, … or 0, 1, 2, …."""
        cells = list(filter(None, self.cells))
        return any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))

    @property
    def measured(self) -> bool:
        """Whether the column holds measurements, some of which happen to equal an id."""
        others = [c for c, match in zip(self.cells, self.matches, strict=True) if not match]
        fractions = any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*(e0)?", cell) for cell in others)
        whole = all(match.isdigit() for match in self.matches if match)
        return self.heading != Heading.IDS and whole and fractions


def choose_id_columns(
    columns: list[IdColumn], title: str | None, notes: list[str]
) -> list[IdColumn]:
    """Give the column of ids, or one for each of several tables that stand side by side.

    Another column may match the ids too, but assign the rows to different samples. If it is equally
    plausible, `TableError` is raised. Otherwise a warning names it.
    """
    if title is not None:
        return [column for column in columns if column.title == title and column.count]
    if not (found := [column for column in columns if column.count and not column.measured]):
        return []
    most = max(column.count for column in found)
    likely = [column for column in found if 2 * column.count >= most]
    best = max(likely, key=lambda column: (column.heading, column.count))
    twins = [c for c in found if c.title == best.title and c.heading == best.heading]
    # Adjacent id columns are not separate tables, since a table also has a column of values.
    if any(b.position - a.position < 2 for a, b in itertools.pairwise(twins)):
        twins = [best]
    rivals = [c for c in found if c not in twins and _disagrees(c, best)]
    rivals = [c for c in rivals if c in likely or not c.numeric]
    for rival in rivals:
        if rival.heading == best.heading:
            tied = rival.count == best.count or (best.counts_rows and _is_distinct(rival))
        else:
            tied = best.heading == Heading.OTHER and rival.count > best.count
        if tied:
            raise TableError(
                f"The ids may be under {best.title!r} or under {rival.title!r}. Name the column "
                "with `lab_id`."
            )
    # Numbers that repeat, such as replicate numbers, are unlikely to be ids.
    rivals = [column for column in rivals if _is_distinct(column) or not column.numeric]
    if best.numeric and best.heading != Heading.IDS:
        rivals += [c for c in columns if c.heading == Heading.IDS and c.matches != best.matches]
    if rivals:
        first, second = (repr(c.title or f"column {c.position + 1}") for c in (best, rivals[0]))
        notes.append(f"The ids were taken from {first}, not {second}. To choose, pass `lab_id`.")
    return twins


def _disagrees(rival: IdColumn, best: IdColumn) -> bool:
    """Tell whether `rival` assigns some row to a different sample than `best` does."""
    return any(own and own != other for own, other in zip(rival.matches, best.matches, strict=True))


def _is_distinct(column: IdColumn) -> bool:
    return column.count == sum(map(bool, column.matches))

"""A table as rows of text cells, whatever file it came from."""

import csv
from collections.abc import Sequence

import attrs
import numpy as np

COMMENT_MARKS = ("#", "%", "//")


@attrs.frozen
class Row:
    """A row that is not empty. It is split only on demand, since cells take much more memory.

    Attributes
    ----------
    line : int
        The line of the file where the row starts, counted from 1.
    text : str
    sep : str
    width : int
        The number of cells, empty ones included. It is checked, because a missing cell would shift
        a spectrum along its axis.
    """

    line: int
    text: str
    sep: str
    width: int

    @property
    def commented(self) -> bool:
        """Whether the row starts like a comment, as a sample named "#1" also does."""
        return self.text.lstrip(' "').startswith(COMMENT_MARKS)

    def cells(self) -> list[str]:
        """Give the stripped cells, without the empty ones at the end."""
        cells = [cell.strip() for cell in split(self.text, self.sep)]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def pick(self, columns: Sequence[int]) -> list[str]:
        """Give the cells in some columns, empty where the row is too short."""
        cells = split(self.text, self.sep, max(columns, default=0) + 1)
        return [cells[column].strip() if column < len(cells) else "" for column in columns]

    def uncommented(self) -> "Row":
        """Remove the comment mark, which `numpy.savetxt` puts before a header."""
        text = self.text.lstrip("#%/ ")
        return Row(self.line, text, self.sep, len(split(text, self.sep)))

    def shifted(self) -> "Row":
        """Prepend the empty cell that R leaves out above its row names."""
        return Row(self.line, f'""{self.sep}{self.text}', self.sep, self.width + 1)


def split(text: str, sep: str, limit: int = -1) -> list[str]:
    """Split a row into cells. With a `limit`, the text after that many cells may stay unsplit."""
    if '"' not in text and sep != " ":
        return text.split(sep, limit)
    return next(csv.reader([text], delimiter=sep, skipinitialspace=True), [])


def spread(n_items: int, n_picks: int = 50) -> list[int]:
    """Give evenly spaced indices, to inspect a long table by a sample of its rows."""
    return np.linspace(0, n_items - 1, min(n_items, n_picks)).round().astype(int).tolist()

"""The spectra of a file, whatever its format."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from skfda_robust._inputs.headers import HeaderAxis, split_axis_words
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class Scans:
    """`spectra` (n, n_points) in the order of `axis`, and variables with a value per sample.

    `ids` is None if the file gives none. `signal` is what was measured, if the file states it.
    `by_row` is true for a table with a spectrum in each row, and `titled_ids` if the ids have a
    header such as "ID". `quantity` is the physical quantity, for files whose `signal` is only a
    title such as "processed".
    """

    axis: HeaderAxis
    spectra: Array
    ids: Array | None = None
    variables: dict[str, Array] = attrs.Factory(dict)
    signal: str = ""
    by_row: bool = False
    titled_ids: bool = False
    quantity: str = ""

    @classmethod
    def of(cls, x: Any, y: Any, axis_words: str, signal: Any) -> "Scans":
        """Check and wrap decoded arrays. `axis_words` is such as "Wavenumber (1/cm)"."""
        x, y = np.asarray(x, dtype=float), np.atleast_2d(np.asarray(y, dtype=float))
        if not (len(x) == y.shape[-1] > 1 and np.isfinite(x).all() and np.ptp(x)):
            raise ValueError("the values do not fill the axis")
        axis = HeaderAxis(np.arange(len(x)), x, *split_axis_words(axis_words)[:2])
        return cls(axis, y.reshape(-1, len(x)), signal=str(signal or "").lower())

    def take(self, samples: list[int]) -> "Scans":
        """Keep the samples with the given indices."""
        return attrs.evolve(
            self,
            spectra=self.spectra[samples],
            ids=None if self.ids is None else self.ids[samples],
            variables={name: values[samples] for name, values in self.variables.items()},
        )

    def without_repeats(self, notes: list[str]) -> "Scans":
        """Average the values at positions that occur twice, as where detectors overlap."""
        codes, positions = pd.factorize(self.axis.values)
        if not (repeats := len(codes) - len(positions)):
            return self
        notes.append(f"{repeats} position(s) on the axis occur twice, and were averaged.")
        axis = attrs.evolve(self.axis, columns=np.arange(len(positions)), values=positions)
        spectra = pd.DataFrame(self.spectra.T).groupby(codes).mean().to_numpy().T
        return attrs.evolve(self, axis=axis, spectra=spectra)

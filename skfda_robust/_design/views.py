"""Ways to look at the same columns."""

import attrs


@attrs.frozen
class View:
    """A weighting of the columns, by one roughness penalty per channel."""

    penalties: tuple[float, ...]

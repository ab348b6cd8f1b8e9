"""Move a fitted model to another instrument, from a few samples measured there."""

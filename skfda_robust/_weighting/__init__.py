"""Case weights: `loop` iterates them, from the held-out predictions of the `pilot` regressions."""

"""Case weights: `loop` iterates them, from the held-out residuals of the `pilot` regressions."""

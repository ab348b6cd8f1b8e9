"""The plots that `skfda_robust.plot` offers."""

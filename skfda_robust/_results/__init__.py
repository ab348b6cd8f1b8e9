"""Convert the arrays of a fit to results in the user's own units."""

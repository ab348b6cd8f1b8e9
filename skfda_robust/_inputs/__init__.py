"""Convert the user's data to named curves and scalars, with one reader for each form of input."""

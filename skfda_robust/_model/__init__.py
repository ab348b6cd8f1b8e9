"""The fitted state: a sum of parts, with its errors and its model of the curves."""

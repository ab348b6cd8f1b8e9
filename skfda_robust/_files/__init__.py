"""Read tables of spectra from files.

A file becomes bytes (`files`), then rows of text cells (`text`, `workbook`). `rows` and `columns`
each propose where the spectra lie, `orientation` weighs the two, and `reader` converts the cells
(`numerals`, `variables`).
"""

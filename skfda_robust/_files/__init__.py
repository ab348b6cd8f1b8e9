"""Read spectra and lab values from files into a Dataset.

| Step | Modules |
|---|---|
| Files become bytes | `paths`, `unpacking` |
| Bytes become rows of cells | `text`, `preamble`, `workbook`, `cells` |
| Cells become numbers and labels | `numerals`, `variables` |
| A table's spectra are found | `table`, `orientation`, `rows`, `columns`, `layout`, `clues` |
| Other formats are decoded | `instruments`, `jcamp` |
| The scans of all files are joined | `scans`, `signals`, `sources`, `naming`, `stacking` |
| Lab values are added | `ids`, `lab_tables`, `id_column`, `lab` |
"""

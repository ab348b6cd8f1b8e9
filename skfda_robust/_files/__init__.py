"""Read spectra and lab values from files into a Dataset.

| Step | Modules |
|---|---|
| Files become bytes | `paths`, `unpacking` |
| Bytes become rows of cells | `text`, `preamble`, `settings`, `workbook`, `cells` |
| Cells become numbers and labels | `numerals`, `variables` |
| A table's spectra are found | `table`, `orientation`, `rows`, `columns`, `layout`, `clues` |
| Long tables are read | `long_table`, `long_layout`, `sweeps`, `traces` |
| Blocks are read | `blocks`, `block_heads` |
| Other formats are decoded | `instruments`, `jcamp` |
| The scans of all files are joined | `scans`, `signals`, `sources`, `naming`, `stacking`, `grids` |
| Lab values are added | `ids`, `lab_tables`, `id_column`, `lab` |
"""

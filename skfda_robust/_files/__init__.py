"""Read spectra and lab values from files into a Dataset.

Terms used throughout:

- A *position* is one value of the axis, such as a wavelength. A *point* is a row that holds one.
- A *field* is the text of a column (or row) beside the spectra. It becomes the ids or a variable.
- A *signal* is the quantity that was measured, such as absorbance or the dark current.
- A *setting* is a line above the numbers with a key and a value, such as "Scans: 32".
- A *block* is one of several spectra that are written one below another.
- The *corner* is the first cell of a header. R omits it when it writes row names.
- `notes` collects the messages that `read_spectra` issues as warnings at the end.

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

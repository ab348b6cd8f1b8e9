"""From files to a Dataset.

`paths` lists the files. Each is a table (`_tables`) or in an instrument's format (`instruments`).
`stacking` names the scans and puts them on one axis, and `lab` adds the lab's values.
"""

"""Read what the lines above a table say about its columns."""

import re

from skfda_robust._files.cells import Row

# The number of lines at the top that are searched for a header or a setting.
MAX_PREAMBLE = 1000
_UNITS = re.compile(r"\W*([xy])[ _-]?(?:axis)?[ _-]?(?:units?|label)\b[\s\":=,;|]*(.*)", re.I)
_SETTING = re.compile(r"\W*[^\W\d][^\t,;|:=]{0,60}(?:=|:\s|:$)")
_SVC_COLUMNS = ["Wavelength (nm)", "Reference", "Target", "Reflectance (%)"]


def is_setting(text: str) -> bool:
    """Tell whether a line is one such as "Scans: 32" or "XUNITS,nm"."""
    return bool(_SETTING.match(text) or _UNITS.match(text))


def stated_units(rows: list[Row], axis: str) -> str:
    """Give what a line such as "Y Units: Reflectance" says of the `axis` "x" or "y"."""
    for row in rows[:MAX_PREAMBLE]:
        if (found := _UNITS.match(row.text)) and found[1].lower() == axis:
            return found[2].replace('"', "").strip(f"{row.sep} ")
    return ""


def with_header(lines: list[str]) -> list[str]:
    """Replace the preamble of an ENVI or Spectra Vista text file with a header row."""
    top = lines[:MAX_PREAMBLE] if "Spectra Vista" in lines[0] else []
    names, end = _SVC_COLUMNS, next((i for i, t in enumerate(top) if t.strip() == "data="), 0)
    if lines[0].startswith("ENVI ASCII Plot File"):
        # ENVI puts the line's colour after two tildes.
        found = (re.fullmatch(r"Column \d+: *(.*?)(~~.*)?", line) for line in lines)
        names = [match[1] for match in found if match]
        end = len(names)
    if not 0 < end < len(lines) - 1:
        return lines
    header = " ".join('"{}"'.format(name.replace('"', "")) for name in names)
    return [""] * end + [header] + [line.replace("\t", " ") for line in lines[end + 1 :]]

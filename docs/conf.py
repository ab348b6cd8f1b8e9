"""Sphinx settings. The build needs no network."""

import warnings

import skfda_robust

project = "skfda_robust"
author = "The skfda_robust developers"
copyright = author
release = skfda_robust.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
templates_path = ["_templates"]
default_role = "py:obj"
myst_heading_anchors = 3

autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_rtype = False

# A warning in the gallery does not show the path of the machine that built it.
warnings.formatwarning = lambda message, category, *_, **__: f"{category.__name__}: {message}\n"
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
    "within_subsection_order": "FileNameSortKey",
}

html_theme = "pydata_sphinx_theme"
html_title = project
html_show_sourcelink = False
html_theme_options = {"header_links_before_dropdown": 6}
html_sidebars = {"index": [], "contributing": []}
toc_object_entries_show_parents = "hide"

# Models make these, so their constructors are not public.
RESULTS = {
    "Bootstrap",
    "ClassFigures",
    "CoefficientFunction",
    "CoefficientSurface",
    "Coefficients",
    "Design",
    "Figures",
    "Simulation",
}


def _hide_constructor(app, what, name, obj, options, signature, returns):
    return ("", None) if what == "class" and obj.__name__ in RESULTS else None


def setup(app):
    """Register the hook."""
    app.connect("autodoc-process-signature", _hide_constructor)

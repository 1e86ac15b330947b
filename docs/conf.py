"""Sphinx's settings. The source is the whole project, so that links work as they do in Markdown."""

from importlib.metadata import version as version_of
from pathlib import Path

project = "lengthwise"
copyright = "The lengthwise developers"
release = version_of(project)

extensions = [
    "myst_nb",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx_external_toc",
]
include_patterns = [
    "README.md",
    "docs/**",
    "notebooks/*",
    "data/posteriors/README.md",
    "tests/fixtures/README.md",
]
exclude_patterns = ["docs/_templates"]
external_toc_path = "docs/_toc.yml"
templates_path = [str(Path(__file__).parent / "_templates")]
# The API's tables add their own pages to the contents, which sphinx-external-toc would warn of.
suppress_warnings = ["etoc.toctree"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"  # The tests run the notebooks, and the site shows their saved outputs.
nb_output_stderr = "remove"  # It holds only progress bars, and the results show their own warnings.

default_role = "literal"
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"
napoleon_use_param = False  # Otherwise arguments that share a description would each repeat it.
napoleon_use_rtype = False
smartquotes = False  # Docstrings quote the values of arguments.

html_theme = "pydata_sphinx_theme"
html_title = f"{project} {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_theme_options = {"header_links_before_dropdown": 6, "navbar_align": "left"}
html_sidebars = {name: [] for name in ("README", "docs/tutorial", "docs/model")}

"""The manual as a site. Its source is the whole checkout, so that the same links work in both."""

from pathlib import Path

import ebayesthresh_py

project = "ebayesthresh_py"
release = ebayesthresh_py.__version__

root_doc = "docs/index"
include_patterns = ["*.md", "docs", "docs/**", "compat_reports", "compat_reports/*.md"]
include_patterns += ["benchmarks", "benchmarks/results", "benchmarks/results/*.md"]
# In full, since autosummary would look for it from the top of the checkout.
templates_path = [str(Path(__file__).parent / "_templates")]
exclude_patterns = ["docs/_templates"]

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autosummary",
    "sphinx_click",
    "sphinx_copybutton",
]
myst_heading_anchors = 3
default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autosummary_ignore_module_all = False
numpydoc_show_class_members = False
copybutton_exclude = ".linenos, .gp, .go"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_extra_path = ["_templates/index.html"]

"""How Sphinx builds the manual. Run it through scripts/docs."""

import sys
from pathlib import Path

import thiefkit

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "thiefkit"
author = "The thiefkit contributors"
copyright = author
release = thiefkit.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "mathml"]
nitpicky = True

# The Markdown is GitHub's, so that the pages read the same in the repository.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_dmath_allow_digits = False
myst_heading_anchors = 4

# Annotations name internal types, and whatever the reference shows is promised.
autodoc_typehints = "none"
napoleon_attr_annotations = False
napoleon_use_ivar = True
autodoc_member_order = "bysource"
default_role = "code"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"thiefkit {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_domain_indices = False

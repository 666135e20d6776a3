"""Turns equations into MathML while the site is built, so that it needs no script and no font."""

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.typing import ExtensionMetadata
from sphinx.writers.html5 import HTML5Translator


def write_equation(translator: HTML5Translator, node: nodes.math | nodes.math_block) -> None:
    displayed = isinstance(node, nodes.math_block)
    try:
        markup = tex2mathml(" ".join(node.astext().split()), as_block=displayed)
    except MathError as error:
        logging.getLogger(__name__).warning("bad equation: %s", error, location=node)
    else:
        translator.body.append(f'<div class="equation">{markup}</div>' if displayed else markup)
    raise nodes.SkipNode


def setup(app: Sphinx) -> ExtensionMetadata:
    app.add_html_math_renderer("mathml", (write_equation, None), (write_equation, None))
    return {"parallel_read_safe": True}

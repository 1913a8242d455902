"""The manual's site, which `nox -s docs` builds. It loads nothing from the network."""

import re

from docutils import nodes
from sphinx.util.nodes import make_refnode

from fastswarm import __version__

project = "fastswarm"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 3
default_role = "literal"  # Docstrings mark code with single backticks, as the pages do.

autodoc_default_options = {
    "members": True,
    "special-members": "__call__",
    "inherited-members": "object,tuple,BaseException,OSError,Env,VectorEnv",
}
autodoc_member_order = "groupwise"
autodoc_typehints = "none"  # The docstrings give shapes, which say more than `ArrayLike`.
maximum_signature_line_length = 120
toc_object_entries_show_parents = "hide"
# These keep an entry that describes several names in one piece.
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]

html_theme = "furo"
html_title = f"fastswarm {release}"
html_theme_options = {"light_css_variables": {"code-font-size": "73%"}}  # Long lines then fit.
html_show_copyright = html_copy_source = False
html_show_search_summary = False  # Excerpts would need a server.

# A bare lower-case word, such as `grid`, is as likely to be an option or a scenario's key.
_CLEARLY_A_NAME = re.compile(r"^(fs|fastswarm)\.|^[A-Z]|_")


def link_public_names(app, page, name):
    """Link code that names a public function or class, so that pages need only plain Markdown."""
    entries = {}
    for full, entry in sorted(app.env.domains["py"].objects.items(), key=lambda item: len(item[0])):
        if entry.objtype in ("function", "class", "exception", "data") and not entry.aliased:
            entries.setdefault(full.rpartition(".")[2], entry)
            entries[full] = entry
    for code in list(page.findall(nodes.literal)):
        text = code.astext().partition("(")[0]
        entry = entries.get(text.removeprefix("fs."))
        wanted = name == "api" or _CLEARLY_A_NAME.search(text)
        if f"shapely {text}" in code.parent.astext():  # It has a `Polygon` too.
            continue
        if entry and wanted and not isinstance(code.parent, nodes.reference | nodes.title):
            link = make_refnode(app.builder, name, entry.docname, entry.node_id, code.deepcopy())
            code.replace_self(link)


def offer_downloads(app, name, source):
    """A link to a file of the clone outside `docs/` becomes a download of that file."""
    source[0] = re.sub(r"(?<!!)(\[[^]]*\])\((\.\./[^)]+)\)", r"\1(path:\2)", source[0])


def setup(app):
    app.connect("source-read", offer_downloads)
    app.connect("doctree-resolved", link_public_names)

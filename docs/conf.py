"""Builds the manual's Markdown into a site: `make docs`.

The pages stay plain Markdown that reads well in the repository. What only the site needs, its
navigation and the docstrings, is added here.
"""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

import gbirr

project = html_title = "gbirr"
release = gbirr.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx_copybutton"]
root_doc, include_patterns = "README", ["README.md", "CHANGELOG.md", "docs/*.md"]
exclude_patterns = [".*", "results", "site"]  # so that their many files are not walked
myst_enable_extensions, myst_heading_anchors = ["html_image"], 3
nitpicky, nitpick_ignore_regex = True, [("py:.*", ".*")]  # types are not linked
default_role, autodoc_typehints = "code", "none"
smartquotes = False  # Miller indices and options must keep their hyphens and quotes
copybutton_prompt_text, copybutton_prompt_is_regexp = r"\$ |>>> |\.\.\. ", True
html_theme, html_show_copyright, html_copy_source = "furo", False, False
html_static_path, html_css_files = ["site.css"], ["site.css"]


def _navigation(readme: str) -> str:
    """From the README's table of pages."""
    blocks = []
    for part, cell in re.findall(r"^\| (.+?) \| (.+) \|$", readme.split("## The manual")[1], re.M):
        if pages := "\n".join(re.findall(r"\(([\w/-]+)\.md\)", cell)):
            blocks.append(f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n{pages}\n```\n")
    return "".join(blocks)


def _docstrings() -> str:
    entries = (
        f".. auto{'exception' if name.endswith('Error') else 'function'}:: gbirr.{name}"
        for name in sorted(gbirr.__all__, key=lambda name: name.endswith("Error"))
    )
    return "\n## Reference\n\n```{eval-rst}\n" + "\n".join(entries) + "\n```\n"


def _complete_page(_: Sphinx, name: str, source: list[str]) -> None:
    if name == root_doc:
        source[0] += _navigation(source[0])
    elif name == "docs/python":
        source[0] += _docstrings()


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copyfile(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete_page)
    app.connect("build-finished", _add_index)

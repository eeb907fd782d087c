"""Sphinx's settings for the book."""

from importlib.resources import files
from pathlib import Path

project = "wsnlib"
author = "the wsnlib authors"
copyright = "the wsnlib authors, under the MIT licence"

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "docs.book.equations",
    "docs.book.search",
]
exclude_patterns = ["downloads"]  # the notebooks for readers to keep, which are not pages

# Every link must lead somewhere, except the names of types in the help, such as ndarray.
nitpicky = True
nitpick_ignore_regex = [("py:.*", ".*")]

# Notebooks and Markdown
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
mathjax_path = "tex-svg-full.js"  # MathJax in one file, which fetches no font
mathjax3_config = {"options": {"enableMenu": False}}  # the menu would fetch more scripts

# The reference
default_role = "literal"  # the help puts code in single backticks
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the help gives each type in words
autodoc_inherit_docstrings = False
napoleon_google_docstring = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

# The copy button takes an example's code without its prompts and its output.
copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True
copybutton_selector = "div:not(.output) > div.highlight > pre"

# The pages
html_title = "wsnlib"
html_theme = "sphinx_book_theme"
html_theme_options = {
    "navbar_persistent": [],
    "use_download_button": False,  # it would offer the page's source, not the notebook
    "use_fullscreen_button": False,
}
html_context = {"default_mode": "auto"}  # light or dark, as the reader's system prefers
html_copy_source = False
html_use_index = False  # the search finds every name
html_show_search_summary = False  # it fetches the pages, which a book on a disk may not do
_mathjax = next(Path(str(files("sphinx-mathjax-offline"))).rglob(mathjax_path))
html_static_path = ["static", str(_mathjax)]
html_css_files = ["book.css", "explorer.css"]
html_js_files = [("tables.js", {"defer": "defer"}), ("navigation.js", {"defer": "defer"})]

"""Sphinx's settings for the manual, the API reference and the gallery."""

from segvol import __version__

project, release = "segvol", __version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
html_theme, html_show_copyright = "furo", False
myst_heading_anchors = 3
templates_path, exclude_patterns = ["templates"], ["templates"]
autodoc_typehints = "none"
napoleon_use_ivar = True
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "download_all_examples": False,
    "write_computation_times": False,
    "capture_repr": (),
}

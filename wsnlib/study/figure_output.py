"""A finished figure as a PNG, as a PDF, and as a few numbers for nbval to compare."""

import io
from collections.abc import Iterator
from functools import cache
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.patches import Rectangle
from matplotlib.text import Text

from ..model import Array

_USUAL_FONT = "DejaVu Sans"


def as_png(figure: Figure, dpi: int) -> bytes:
    """Lay the figure out, once and for all formats, and draw it."""
    figure.set_dpi(dpi)
    if engine := figure.get_layout_engine():
        engine.execute(figure)  # `savefig` would draw the whole figure to do this
    png = io.BytesIO()
    with plt.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)  # with that setting, None means no further layout
        figure.savefig(png, format="png", dpi=dpi)
    return png.getvalue()


def as_pdf(figure: Figure, dpi: int) -> bytes:
    """The figure as a PDF without a date, so that every run writes the same bytes."""
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None}, dpi=dpi)
    return pdf.getvalue()


# Fonts for a user's names, which may be in any alphabet


def fit_fonts(figure: Figure) -> None:
    """Give each text the installed fonts that have its letters. Matplotlib warns of any other."""
    usual_letters = _letters(font_manager.findfont(_USUAL_FONT))
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda font: font.name)
    for text in figure.findobj(Text):
        missing = {char for char in text.get_text() if not char.isspace()} - usual_letters
        for font in fonts:
            if missing and not _is_stand_in(font.name) and missing & _letters(font.fname):
                missing -= _letters(font.fname)
                text.set_fontfamily([*text.get_fontfamily(), font.name])


def _is_stand_in(font_name: str) -> bool:
    """These fonts claim letters for which they have only a box, or a bitmap in colour."""
    return "last resort" in font_name.lower() or "emoji" in font_name.lower()


@cache
def _letters(font_file: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, FT2Font(font_file).get_charmap()))
    except (OSError, RuntimeError, ValueError):  # a damaged font
        return frozenset()


# The summary


def summarise(figure: Figure) -> str:
    """Numbers that change when a curve, a point, a bar or an image moves in any direction.

    nbval compares text and never pictures. The numbers have three digits, which is enough to show
    that a result has moved, and too few to be affected by the rounding of another processor.
    """
    numbers: list[float] = []
    for ax in figure.axes:
        for points in _point_sets(ax):
            numbers += _of_points(points)
        for image in ax.images:
            numbers += _of_image(image.get_array())
            numbers += image.get_extent()
    # Rounding turns noise such as 1e-17 into 0, and adding 0 turns -0 into 0.
    return " ".join(f"{round(number, 9) + 0:.3g}" for number in numbers)


def _point_sets(ax: Axes) -> Iterator[Array]:
    """Rows (x, y): each curve's, then all the single points together, then the bars' corners."""
    single_points = []
    for line in ax.lines:
        points = np.asarray(line.get_xydata())
        if len(points) == 1:
            single_points.append(points)
        else:
            yield points
    for dots in ax.collections:
        if isinstance(dots, PathCollection):
            single_points.append(np.ma.filled(dots.get_offsets(), np.nan))
    if single_points:
        yield np.vstack(single_points)

    bars = [patch for patch in ax.patches if isinstance(patch, Rectangle)]
    if bars:
        yield np.vstack([bar.get_bbox().get_points() for bar in bars])


def _of_points(points: Array) -> list[float]:
    """The mean x and y, and those two again with more weight on the later points.

    The second pair notices a peak that has moved sideways, which changes neither plain mean.
    """
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) == 0:
        return []
    weighted = np.average(points, axis=0, weights=_ramp(len(points)))
    return [*points.mean(axis=0), *weighted]


def _of_image(values: Any) -> list[float]:
    """The mean, a mean that favours the later rows, and one that favours the later columns."""
    pixels = np.ma.masked_invalid(np.ma.atleast_2d(values).astype(float))
    if pixels.ndim == 3:  # colours
        pixels = pixels.mean(axis=2)
    if pixels.count() == 0:
        return []
    by_row, by_column = np.meshgrid(*map(_ramp, pixels.shape), indexing="ij")
    return [np.ma.average(pixels, weights=weights) for weights in (None, by_row, by_column)]


def _ramp(length: int) -> Array:
    return np.arange(1, length + 1)

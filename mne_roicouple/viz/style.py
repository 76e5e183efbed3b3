"""What all pictures share: axes, colours, text and showing."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from math import ceil
from typing import Any, Literal, TypedDict, cast

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.optimize import isotonic_regression

from .._utils.checks import check_number

POINTS_PER_INCH = 72
MS_PER_SECOND = 1000
# Font sizes in points
TITLE = 11.0
LABEL = 10.0
SMALL = 8.0
TINY = 4.8  # nothing is labelled in smaller letters
INK = "#222222"
MUTED = "#6b6b6b"
MISSING = "#c4c4c4"
# Okabe and Ito's colours, which readers with colour blindness can tell apart
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")

Handle = Artist | tuple[Artist, ...]  # what stands beside one label of a legend
Panels = Axes | Sequence[Axes] | np.ndarray
FigureLayout = Literal["constrained", "none"]

_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")
_LETTER_WIDTH = 0.55  # on average, as a share of the font size
_DIVERGING_LIGHTNESS = (27, 96.8)  # at the ends and in the middle
_offscreen: ContextVar[bool] = ContextVar("offscreen", default=False)


class ColorOptions(TypedDict):
    """The keywords that give an image or a mesh its colours."""

    cmap: Colormap
    norm: Normalize


def lightness(colors: np.ndarray) -> np.ndarray:
    """Return CIE L*, from 0 to 100, of colours of the shape (..., 3 or 4)."""
    rgb = np.asarray(colors)[..., :3]
    # The constants are those that define sRGB and CIELAB.
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    luminance = linear @ [0.2126, 0.7152, 0.0722]
    return 116 * np.cbrt(luminance) - 16


def _even_diverging() -> Colormap:
    """Resample blue to red so that lightness falls evenly and alike on both sides."""
    blue, red = np.split(mpl.colormaps["RdBu_r"](np.arange(256)), 2)
    levels = np.linspace(*_DIVERGING_LIGHTNESS, len(blue))

    def resampled(dark_to_light: np.ndarray) -> np.ndarray:
        own = lightness(dark_to_light)
        return np.array([np.interp(levels, own, rgba) for rgba in dark_to_light.T]).T

    light_to_red = resampled(red[::-1])[::-1]
    return ListedColormap(np.vstack([resampled(blue), light_to_red[1:]]), "blue_red")


SEQUENTIAL = mpl.colormaps["viridis"]
DIVERGING = _even_diverging()
# For lines on white, where the strongest must be the darkest
LINES = ListedColormap(mpl.colormaps["magma"](np.linspace(0.8, 0.1, 256)), "lines")


def shorten(text: object, most: int | None = None) -> str:
    """Return text on one line, cut in the middle if it is longer than ``most``."""
    plain = "".join(c if c.isprintable() else " " for c in str(text))
    if most is None or len(plain) <= most:
        return plain
    tail = (most - 1) // 2
    return f"{plain[: most - 1 - tail]}…{plain[len(plain) - tail :]}"


def literal(text: object, most: int | None = None) -> str:
    """Return text that Matplotlib draws as it is, cut as by `shorten`."""
    return shorten(text, most).replace("$", r"\$")


def text_width(texts: Iterable[str], size: float) -> float:
    """Return the width in points of the widest of some texts."""
    font = FontProperties(size=size)
    longest = sorted(map(shorten, texts), key=len)[-4:]  # measuring is slow
    measure = text_to_path.get_text_width_height_descent
    return max((measure(text, font, False)[0] for text in longest), default=0.0)


def cell_edges(centres: np.ndarray) -> np.ndarray:
    """Return the edges of cells around ascending centres, even around a single one."""
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


def spread(places: np.ndarray, gap: float) -> np.ndarray:
    """Move ascending places of labels as little as possible to be a gap apart."""
    steps = gap * np.arange(len(places))
    return isotonic_regression(places - steps).x + steps


@contextmanager
def offscreen() -> Iterator[None]:
    """Make figures that pyplot does not know: safe in threads, and nothing to close."""
    token = _offscreen.set(True)
    try:
        yield
    finally:
        _offscreen.reset(token)


def new_figure(
    size: tuple[float, float], layout: FigureLayout = "constrained"
) -> Figure:
    """Return an empty figure of a size in inches."""
    if _offscreen.get():
        figure = Figure(figsize=size)
        figure.set_layout_engine(layout)
        return figure
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout=layout)


def make_axes(
    ax: Axes | None, size: tuple[float, float], layout: FigureLayout = "constrained"
) -> tuple[Figure, Axes]:
    """Return the caller's axes, or those of a new figure, with their figure."""
    if ax is None:
        figure = new_figure(size, layout)
        return figure, figure.add_subplot()
    if not isinstance(ax, Axes) or ax.name != "rectilinear":
        raise TypeError(
            f"ax must be one ordinary Matplotlib Axes, got {type(ax).__name__}. Pass "
            "one of those from plt.subplots(), without a projection."
        )
    return ax.figure.figure, ax


def make_panels(
    ax: Panels | None, shape: tuple[int, int], size: tuple[float, float], **options: Any
) -> tuple[Figure, list[Axes]]:
    """Return the caller's axes, or a new grid of (rows, columns), as a flat list."""
    if ax is None:
        figure = new_figure(size)
        return figure, list(figure.subplots(*shape, squeeze=False, **options).flat)
    panels = list(np.ravel(np.array(ax, dtype=object)))
    figures = [make_axes(panel, size)[0] for panel in panels]
    count = shape[0] * shape[1]
    if len(panels) != count:
        raise ValueError(
            f"This picture has {count} panels, and ax holds {len(panels)}. Pass a list "
            f"of {count} axes."
        )
    return figures[0], panels


def finish(figure: Figure, show: bool) -> Figure:
    """Show the figure where there is a screen, and return it."""
    if show and figure.canvas.manager is not None:
        import matplotlib.pyplot as plt

        if mpl.get_backend().lower() not in _FILE_BACKENDS:
            plt.show()
    return figure


def inches(ax: Axes) -> tuple[float, float]:
    """Return the width and the height of the room that axes have."""
    share = ax.get_position(original=True)
    pixels = ax.figure.bbox
    return (
        share.width * pixels.width / ax.figure.dpi,
        share.height * pixels.height / ax.figure.dpi,
    )


def color_scale(
    values: np.ndarray,
    signed: bool,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: str | Colormap | None = None,
    sequential: Colormap = SEQUENTIAL,
) -> ScalarMappable:
    """Return colours for values; signed ones diverge from zero, and NaN is grey."""
    vmin = None if vmin is None else check_number("vmin", vmin)
    vmax = None if vmax is None else check_number("vmax", vmax)
    limits = _color_limits(values, signed, vmin, vmax)
    if cmap is not None:
        colors = mpl.colormaps.get_cmap(cmap)
    else:
        colors = DIVERGING if signed else sequential
    return ScalarMappable(Normalize(*limits), colors.with_extremes(bad=MISSING))


def _color_limits(
    values: np.ndarray, signed: bool, vmin: float | None, vmax: float | None
) -> tuple[float, float]:
    """Return the ends of a colour scale, which are never the same."""
    finite = np.asarray(values, dtype=float)[np.isfinite(values)]
    low = finite.min() if finite.size else 0.0
    high = finite.max() if finite.size else 0.0
    if signed:
        given = [abs(limit) for limit in (vmin, vmax) if limit]
        high = max(given or [-low, high]) or 1.0
        low = -high
    elif low == high == 0:
        high = 1.0
    elif low == high:
        low = min(low, 0.0)
        high = max(high, 0.0)
    low = low if vmin is None else vmin
    high = high if vmax is None else vmax
    if low < high:
        return low, high
    if vmin is not None and vmax is not None:
        raise ValueError(f"vmin={low:g} must lie below vmax={high:g}. Change one.")
    # The one given end lies past all values, so the other moves.
    if vmax is None:
        return low, low + (abs(low) or 1.0)
    return high - (abs(high) or 1.0), high


def color_options(scale: ScalarMappable) -> ColorOptions:
    """Return the keywords that give an image or a mesh these colours."""
    return {"cmap": scale.cmap, "norm": cast(Normalize, scale.norm)}


def tick_text(value: float, scale: ScalarMappable) -> str:
    """Write a colour bar's number in full, so that the bar needs no common factor."""
    if abs(value) < 1e-9 * np.ptp(scale.get_clim()):  # zero, but for rounding
        return "0"
    return f"{value:.6g}".replace("-", "−")


def add_colorbar(
    ax: Axes | Sequence[Axes], scale: ScalarMappable, label: str, **options: Any
) -> Colorbar:
    """Add a colour bar that names its measure; the label is drawn literally."""
    first = ax if isinstance(ax, Axes) else ax[0]
    options = {"shrink": 0.7, "aspect": 25, "pad": 0.03, "fraction": 0.05} | options
    bar = first.figure.colorbar(scale, ax=ax, panchor=False, **options)
    bar.set_label(_wrapped(label, 44), fontsize=LABEL - 1)
    bar.ax.tick_params(labelsize=SMALL, length=2)
    bar.outline.set_linewidth(0.5)  # type: ignore[operator]
    if type(scale.norm) is Normalize:
        bar.locator = MaxNLocator(5, steps=[1, 2, 5, 10])
        bar.formatter = FuncFormatter(lambda value, _: tick_text(value, scale))
    return bar


def _wrapped(text: str, width: int) -> str:
    """Return literal lines, broken after commas where that is enough."""
    lines: list[str] = []
    for line in text.split("\n"):
        lines.append("")
        for clause in re.split(r"(?<=,) ", line):
            joined = f"{lines[-1]} {clause}".lstrip()
            if len(joined) <= width:
                lines[-1] = joined
            else:
                lines += textwrap.wrap(clause, width)
    return "\n".join(literal(line) for line in lines if line)


def set_title(ax: Axes, text: str, **options: Any) -> None:
    """Give axes a literal title that is wrapped to their width."""
    width = inches(ax)[0]
    size = TITLE if width > 4 else TITLE - 2
    n_letters = max(20, int(width * POINTS_PER_INCH / (_LETTER_WIDTH * size)))
    ax.set_anchor("N")  # or a layout may leave no room for the title of a square
    ax.set_title(_wrapped(text, n_letters), fontsize=size, **options)


def style_axes(ax: Axes, xlabel: str = "", ylabel: str = "") -> None:
    """Label ordinary x-y axes with literal text, and drop their top and right frame."""
    ax.set_xlabel(literal(xlabel), fontsize=LABEL)
    ax.set_ylabel(_wrapped(ylabel, 40), fontsize=LABEL)
    ax.tick_params(labelsize=SMALL + 1)
    ax.spines[["top", "right"]].set_visible(False)


def add_legend(
    ax: Axes,
    handles: Iterable[Handle],
    labels: Iterable[object],
    longest: int = 64,
    **options: Any,
) -> Legend:
    """Add a legend of literal labels, also those that begin with an underscore."""
    shown = list(handles)
    options = {"fontsize": SMALL, "frameon": False} | options
    legend = ax.legend(shown, ["-"] * len(shown), **options)
    for text, label in zip(legend.get_texts(), labels):
        text.set_text(literal(label, longest))
    return legend


def legend_above(ax: Axes, handles: Sequence[Handle], labels: Sequence[str]) -> None:
    """Add a legend in room that is made for it above the data."""
    width, height = POINTS_PER_INCH * np.array(inches(ax))
    n_fitting = width / (text_width(labels, SMALL) + 2 * SMALL)
    n_columns = 1 if len(labels) <= 4 else int(np.clip(n_fitting, 1, 3))
    n_rows = ceil(len(labels) / n_columns)
    share = min(0.4, 1.4 * SMALL * n_rows / height)
    scale = ax.yaxis.get_transform()  # the axis may be logarithmic
    low, high = scale.transform(np.array(ax.get_ylim()))
    limits = np.array([low, low + (high - low) / (1 - share)])
    ax.set_ylim(*scale.inverted().transform(limits))
    add_legend(
        ax,
        handles,
        labels,
        loc="upper right",
        ncols=n_columns,
        borderaxespad=0,
        columnspacing=1.2,
        handlelength=1.6,
    )

"""What all pictures share: axes, colours, text and showing."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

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

TITLE, LABEL, SMALL = 11.0, 10.0, 8.0  # font sizes in points
TINY = 4.8  # nothing is labelled in smaller letters
INK, MUTED, MISSING = "#222222", "#6b6b6b", "#c4c4c4"
# Okabe and Ito's colours, which readers with colour blindness can tell apart
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")

_offscreen: ContextVar[bool] = ContextVar("offscreen", default=False)


def lightness(colors: np.ndarray) -> np.ndarray:
    """Return CIE L*, from 0 to 100, of colours of the shape (..., 3 or 4)."""
    rgb = np.asarray(colors)[..., :3]
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    return 116 * np.cbrt(linear @ [0.2126, 0.7152, 0.0722]) - 16


def _even_diverging() -> Colormap:
    """Resample blue to red so that lightness falls evenly and alike on both sides."""
    colors = mpl.colormaps["RdBu_r"](np.arange(256))
    halves = []
    for half in (colors[:128], colors[:127:-1]):
        own = lightness(half)
        levels = np.linspace(27, 96.8, 128)
        halves.append(np.array([np.interp(levels, own, c) for c in half.T]).T)
    return ListedColormap(np.vstack([halves[0], halves[1][-2::-1]]), "blue_red")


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
    font, longest = FontProperties(size=size), sorted(map(shorten, texts), key=len)[-4:]
    measure = text_to_path.get_text_width_height_descent
    return max((measure(text, font, False)[0] for text in longest), default=0.0)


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


def new_figure(size: tuple[float, float], layout: Any = "constrained") -> Figure:
    """Return an empty figure of a size in inches."""
    if _offscreen.get():
        return Figure(figsize=size, layout=layout)
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout=layout)


def make_axes(
    ax: Axes | None, size: tuple[float, float], layout: Any = "constrained"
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
    ax: Any, shape: tuple[int, int], size: tuple[float, float], **options: Any
) -> tuple[Figure, list[Axes]]:
    """Return the caller's axes, or a new grid of (rows, columns), as a flat list."""
    if ax is None:
        figure = new_figure(size)
        return figure, list(figure.subplots(*shape, squeeze=False, **options).flat)
    panels = [make_axes(one, size) for one in np.ravel(np.array(ax, dtype=object))]
    if len(panels) != (count := shape[0] * shape[1]):
        raise ValueError(
            f"This picture has {count} panels, and ax holds {len(panels)}. Pass a list "
            f"of {count} axes."
        )
    return panels[0][0], [one for _, one in panels]


def finish(figure: Figure, show: bool) -> Figure:
    """Show the figure where there is a screen, and return it."""
    if show and figure.canvas.manager is not None:
        import matplotlib.pyplot as plt

        files = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")
        if mpl.get_backend().lower() not in files:
            plt.show()
    return figure


def inches(ax: Axes) -> tuple[float, float]:
    """Return the width and the height of the room that axes have."""
    box, whole = ax.get_position(original=True), ax.figure.bbox
    return (
        box.width * whole.width / ax.figure.dpi,
        box.height * whole.height / ax.figure.dpi,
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
    finite = np.asarray(values, dtype=float)[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    vmin = None if vmin is None else check_number("vmin", vmin)
    vmax = None if vmax is None else check_number("vmax", vmax)
    if signed:
        given = [abs(limit) for limit in (vmin, vmax) if limit]
        high = max(given or [-low, high]) or 1.0
        low = -high
    elif low == high:
        low, high = (min(low, 0.0), max(high, 0.0)) if low else (0.0, 1.0)
    low, high = (low if vmin is None else vmin), (high if vmax is None else vmax)
    if low >= high:
        if vmin is not None and vmax is not None:
            raise ValueError(f"vmin={low:g} must lie below vmax={high:g}. Change one.")
        span = abs(low if vmax is None else high) or 1.0
        low, high = (low, low + span) if vmax is None else (high - span, high)
    default = DIVERGING if signed else sequential
    colors = default if cmap is None else mpl.colormaps.get_cmap(cmap)
    return ScalarMappable(Normalize(low, high), colors.with_extremes(bad=MISSING))


def color_options(scale: ScalarMappable) -> dict[str, Any]:
    """Return the keywords that give an image or a mesh these colours."""
    return {"cmap": scale.cmap, "norm": scale.norm}


def tick_text(value: float, scale: ScalarMappable) -> str:
    """Write a colour bar's number in full, so that the bar needs no common factor."""
    is_zero = abs(value) < 1e-9 * np.ptp(scale.get_clim())
    return f"{0 if is_zero else value:.6g}".replace("-", "−")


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
            if len(joined := f"{lines[-1]} {clause}".lstrip()) <= width:
                lines[-1] = joined
            else:
                lines += textwrap.wrap(clause, width)
    return "\n".join(literal(line) for line in lines if line)


def set_title(ax: Axes, text: str, **options: Any) -> None:
    """Give axes a literal title that is wrapped to their width."""
    width = inches(ax)[0]
    size = TITLE if width > 4 else TITLE - 2
    letters = max(20, int(width * 72 / (0.55 * size)))
    ax.set_anchor("N")  # or a layout may leave no room for the title of a square
    ax.set_title(_wrapped(text, letters), fontsize=size, **options)


def style_axes(ax: Axes, xlabel: str = "", ylabel: str = "") -> None:
    """Label ordinary x-y axes with literal text, and drop their top and right frame."""
    ax.set_xlabel(literal(xlabel), fontsize=LABEL)
    ax.set_ylabel(_wrapped(ylabel, 40), fontsize=LABEL)
    ax.tick_params(labelsize=SMALL + 1)
    ax.spines[["top", "right"]].set_visible(False)


def add_legend(
    ax: Axes, handles: Iterable[Artist], labels: Iterable[object], **options: Any
) -> Legend:
    """Add a legend of literal labels, also those that begin with an underscore."""
    shown = list(handles)
    options = {"fontsize": SMALL, "frameon": False} | options
    legend = ax.legend(shown, ["-"] * len(shown), **options)
    for text, label in zip(legend.get_texts(), labels):
        text.set_text(literal(label, 64))
    return legend


def legend_above(ax: Axes, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """Add a legend in room that is made for it above the data."""
    fit = 72 * inches(ax)[0] / (text_width(labels, SMALL) + 2 * SMALL)
    ncols = 1 if len(labels) <= 4 else int(np.clip(fit, 1, 3))
    rows = -(-len(labels) // ncols)
    share = min(0.4, 1.4 * SMALL * rows / (72 * inches(ax)[1]))
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    limits = np.array([low, low + (high - low) / (1 - share)])
    ax.set_ylim(*scale.inverted().transform(limits))
    add_legend(
        ax, handles, labels, loc="upper right", ncols=ncols, borderaxespad=0,
        columnspacing=1.2, handlelength=1.6,
    )  # fmt: skip

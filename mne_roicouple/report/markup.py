"""The pieces of a report's HTML. Whatever is passed in as text stays text."""

from collections.abc import Callable, Iterable, Mapping
from html import escape

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..viz.svg import data_address

_DPI = 120  # of a picture's pixels
_CSS_DPI = 100  # of its size on the page
_LEAST_WHOLE_NUMBER = 999  # from here on, three digits would need an exponent


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, such as "1 epoch" or "2 epochs"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def paragraph(text: str, style: str = "") -> str:
    """Return a paragraph, with Bootstrap's classes as its style."""
    return f'<p class="{style}" style="max-width: 60em">{escape(text)}</p>'


def remark(text: str) -> str:
    """Return a paragraph in small print."""
    return paragraph(text, "text-muted small")


def bullets(texts: Iterable[str], style: str = "") -> str:
    """Return a list, or nothing if it is empty."""
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    if not items:
        return ""
    return f'<ul class="{style}" style="max-width: 60em">{items}</ul>'


def alert(heading: str, texts: Iterable[str] = (), kind: str = "warning") -> str:
    """Return a coloured box with a heading and a list."""
    body = f"<strong>{escape(heading)}</strong>{bullets(texts, 'mb-0')}"
    return f'<div class="alert alert-{kind}">{body}</div>'


def folded(summary: str, html: str) -> str:
    """Return HTML that a click on its summary unfolds."""
    return f'<details class="mb-2"><summary>{escape(summary)}</summary>{html}</details>'


def _cell(value: object) -> str:
    if value is None or value is pd.NA:
        return ""
    if not isinstance(value, float | np.floating):
        return escape(str(value))
    if np.isnan(value):
        return ""
    return f"{value:.3g}" if abs(float(value)) < _LEAST_WHOLE_NUMBER else f"{value:.0f}"


def facts(rows: Mapping[str, object]) -> str:
    """Return a table of names and their values."""
    body = "".join(
        f'<tr><th class="text-nowrap pe-4">{escape(name)}</th>'
        f'<td class="text-break">{_cell(value)}</td></tr>'
        for name, value in rows.items()
    )
    return f'<table class="table table-sm w-auto">{body}</table>'


def table(
    frame: pd.DataFrame, links: Mapping[str, Mapping[str, str]] | None = None
) -> str:
    """Return a table; ``links`` holds addresses by column and value."""

    def cell(column: str, value: object) -> str:
        text = _cell(value)
        if links and (address := links.get(column, {}).get(str(value))):
            text = f'<a href="{escape(address)}">{text}</a>'
        return f'<td class="pe-4">{text}</td>'

    head = "".join(f'<th class="pe-4">{escape(str(c))}</th>' for c in frame.columns)
    body = "".join(
        f"<tr>{''.join(map(cell, frame.columns, row))}</tr>"
        for row in frame.itertuples(index=False)
    )
    return (
        '<div class="table-responsive"><table class="table table-sm small w-auto">'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def picture(figure: Figure, description: str) -> str:
    """Return a figure as an image that lies within the page."""
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    address = data_address(np.asarray(canvas.buffer_rgba())[..., :3], exact=False)
    return (
        f'<img class="img-fluid mb-2" width="{_CSS_DPI * figure.get_figwidth():.0f}" '
        f'alt="{escape(description)}" src="{address}">'
    )


def chart(plot: Callable[..., Figure], result: object, description: str) -> str:
    """Return a picture with x and y axes, whose fixed place saves the layout."""
    ax = Figure((6.8, 3.7)).add_axes((0.125, 0.14, 0.855, 0.77))
    return picture(plot(result, ax=ax, show=False), description)

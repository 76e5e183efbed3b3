"""The pieces of a report's HTML. Whatever is passed in as text stays text."""

import base64
from collections.abc import Callable, Iterable, Mapping
from html import escape
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, features

_DPI, _CSS_DPI = 120, 100  # of the picture, and of its size on the page


def paragraph(text: str, style: str = "") -> str:
    """Return a paragraph, with Bootstrap's classes as its style."""
    return f'<p class="{style}" style="max-width: 60em">{escape(text)}</p>'


def bullets(texts: Iterable[str], style: str = "") -> str:
    """Return a list, or nothing if it is empty."""
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return items and f'<ul class="{style}" style="max-width: 60em">{items}</ul>'


def alert(heading: str, texts: Iterable[str] = (), kind: str = "warning") -> str:
    """Return a coloured box with a heading and a list."""
    body = f"<strong>{escape(heading)}</strong>{bullets(texts, 'mb-0')}"
    return f'<div class="alert alert-{kind}">{body}</div>'


def folded(summary: str, html: str) -> str:
    """Return HTML that a click on its summary unfolds."""
    return f'<details class="mb-2"><summary>{escape(summary)}</summary>{html}</details>'


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return (
            ""
            if np.isnan(value)
            else f"{value:.3g}"
            if abs(float(value)) < 999
            else f"{value:.0f}"
        )
    return "" if value is None or value is pd.NA else escape(str(value))


def facts(rows: Mapping[str, Any]) -> str:
    """Return a table of names and their values."""
    body = "".join(
        f'<tr><th class="text-nowrap pe-4">{escape(name)}</th>'
        f'<td class="text-break">{_cell(value)}</td></tr>'
        for name, value in rows.items()
    )
    return f'<table class="table table-sm w-auto">{body}</table>'


def table(
    frame: pd.DataFrame, link: Callable[[str, Any], str | None] | None = None
) -> str:
    """Return a table; ``link`` gives the address of a column's value, or None."""

    def cell(column: str, value: Any) -> str:
        address = link and link(column, value)
        text = (
            f'<a href="{escape(address)}">{_cell(value)}</a>'
            if address
            else _cell(value)
        )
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


def data_address(pixels: np.ndarray, exact: bool) -> str:
    """Return an address that holds an image of RGB or RGBA bytes."""
    kind, file = "png" if exact or not features.check("webp") else "webp", BytesIO()
    Image.fromarray(np.ascontiguousarray(pixels)).save(file, kind, quality=88, method=0)
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"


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


def chart(plot: Callable[..., Figure], result: Any, description: str) -> str:
    """Return a picture with x and y axes, whose fixed place saves the layout."""
    ax = Figure((6.8, 3.7)).add_axes((0.125, 0.14, 0.855, 0.77))
    return picture(plot(result, ax=ax, show=False), description)

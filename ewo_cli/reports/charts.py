"""Plotly figures as plain data. The look that all share is in assets/page.js."""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ewo_cli.reports.wording import MOST_DECIMALS, day_of

Trace = dict[str, Any]

# Okabe and Ito's colours, then Paul Tol's: both made theirs for colour-blind readers.
BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#f0e442",
)
PALETTE: tuple[str, ...] = (
    BLUE,
    ORANGE,
    GREEN,
    PINK,
    SKY,
    RED,
    YELLOW,
    "#332288",
    "#999933",
    "#882255",
    "#44aa99",
    "#ddcc77",
)
PALETTE += ("#99ddff", "#aa4499", "#225522", "#ffaabb", "#bbcc33", "#663333", "#77aadd", "#ee8866")
INK, GREY, PALE = "#1c2733", "#8794a1", "#dfe4e9"

_LONGEST_LABEL = 36


def colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def label(name: str) -> str:
    """A user's name for a chart, which would otherwise read tags in it."""
    name = " ".join(name.split())
    name = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
    return html.escape(name, quote=False).replace("%{", "&#37;{")


def _for_json(array: NDArray[np.float64], decimals: NDArray[np.float64]) -> list[Any]:
    """Rounded, with whole numbers as integers, and None for what is not a number."""
    known = np.isfinite(array)
    values = np.round(np.where(known, array, 0.0) * 10.0**decimals) / 10.0**decimals
    short = np.where(values % 1 == 0, values.astype(np.int64).astype(object), values)
    return np.where(known, short, np.array(None)).tolist()


def _decimals(sizes: NDArray[np.float64], digits: int) -> NDArray[np.float64]:
    return np.maximum(0, digits - 1 - np.floor(np.log10(np.maximum(np.nan_to_num(sizes, posinf=0), 1e-9))))


def series(values: ArrayLike, digits: int = 6) -> list[Any]:
    """With so many digits of each row's largest value."""
    array = np.asarray(values, dtype=float)
    largest = np.abs(np.where(np.isfinite(array), array, 0.0)).max(axis=-1, keepdims=True, initial=0)
    return _for_json(array, _decimals(largest, digits))


def rounded(values: NDArray[np.float64]) -> list[Any]:
    """Each to the digits that `wording.amount` shows."""
    return _for_json(values, np.minimum(_decimals(np.abs(values), 3), MOST_DECIMALS))


def bars(name: str, values: ArrayLike, shade: str, **more: Any) -> Trace:
    return {"type": "bar", "name": label(name), "y": series(values), "marker": {"color": shade}, **more}


def line(name: str, values: ArrayLike, shade: str, dash: str = "solid", **more: Any) -> Trace:
    style = {"color": shade, "width": 2, "dash": dash}
    return {"type": "scatter", "mode": "lines", "name": label(name), "y": series(values), "line": style, **more}


def _tick(name: str) -> tuple[str, str]:
    """Gives a period's year or month, if it has one, and its own short name."""
    if day := day_of(name):
        return f"{day:%b}", f"{day:%a} {day.day}"
    year, _, week = name.rpartition("-")
    return year, week


def week_axis(names: Sequence[str]) -> dict[str, Any]:
    steps = (1, 7, 14, 28, 56) if day_of(names[0]) else (1, 2, 4, 8, 13, 26, 52)
    step = next((step for step in steps if len(names) <= 14 * step), steps[-1])
    ticks = list(map(_tick, names[::step]))
    # Only the first tick of a year, or of a month, names it.
    texts = [
        f"{own}<br>{above}" if above and (at == 0 or above != ticks[at - 1][0]) else own
        for at, (above, own) in enumerate(ticks)
    ]
    return {
        "type": "category",
        "categoryarray": list(names),
        "range": [-0.5, len(names) - 0.5],
        "tickvals": list(names[::step]),
        "ticktext": texts,
        "tickangle": 0,
        "title": {"text": "" if ticks[0][0] else "week"},
        "showgrid": False,
    }


def by_week(names: Sequence[str], traces: Sequence[Trace], unit: str, **layout: Any) -> dict[str, Any]:
    """Bars are stacked. `names` are the weeks' own."""
    return {
        "data": [{"x": list(names), **trace} for trace in traces],
        "layout": {
            "barmode": "stack",
            "hovermode": "x unified",
            "xaxis": week_axis(names),
            "yaxis": {"title": {"text": unit}, "rangemode": "tozero", "hoverformat": ",.5~r"},
            **layout,
        },
    }


def row_axis(names: Sequence[str]) -> dict[str, Any]:
    """Rows go by number, from the top, so that a name such as 007 is never taken for one."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [label(name) for name in names],
        "range": [len(names) - 0.5, -0.5],
        "fixedrange": True,
        "showgrid": False,
        "zeroline": False,
    }


def by_row(names: Sequence[str], parts: Sequence[tuple[str, ArrayLike, str]], unit: str) -> dict[str, Any]:
    """A lying bar for each name, stacked from parts: their names, values and colours."""
    shared = {"type": "bar", "orientation": "h", "y": list(range(len(names))), "textposition": "none"}
    shared |= {"text": [label(name) for name in names], "hovertemplate": "%{text}: %{x:,.5~r}"}
    return {
        "data": [
            {**shared, "name": label(part), "x": series(values), "marker": {"color": shade}}
            for part, values, shade in parts
            if np.any(values)
        ],
        "layout": {"barmode": "relative", "xaxis": {"title": {"text": unit}}, "yaxis": row_axis(names)},
    }

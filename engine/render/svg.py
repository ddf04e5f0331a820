"""Diagrams as SVG: one picture, or a sheet of them."""

import json
from collections.abc import Iterable
from html import escape
from math import ceil, sqrt
from tempfile import TemporaryFile
from textwrap import wrap
from typing import TextIO

from ..algebra.term import Term
from . import text
from .captions import check_size, describe, printable
from .notation import GREEK
from .pictures.drawing import FONT_SIZE, INK, STYLES, Disc, Label, Stroke, number
from .pictures.layout import Picture, layout
from .selection import Terms

MAX_TERMS = 5_000
ZOOM = 1.5
"""Pixels to a point."""

_SERIF = "'Latin Modern Roman','STIX Two Text','Times New Roman','Liberation Serif',serif"
_MONO = "'DejaVu Sans Mono',Menlo,Consolas,monospace"
_KEY_SIZE, _KEY_LETTERS = 7, 36
_LETTER, _LEADING, _PADDING = 0.61 * _KEY_SIZE, 9, 10
_MOST_COLUMNS = 8


def picture(term: Term) -> str:
    """One diagram as an SVG document. A product that is no diagram shows its formula and says so."""
    return element(term, layout(term))


def element(term: Term, drawn: Picture) -> str:
    """The ``svg`` element of a picture that is laid out already."""
    body, width, height = _body(term, drawn)
    return (
        f'{_opening(width + 6, height + 6, text.formula(term))}<g transform="translate(3 3)">{body}</g></svg>'
    )


def write_svg(terms: Terms, out: TextIO) -> None:
    """One sheet: a grid of pictures, each above its key."""
    check_size(terms, MAX_TERMS, "an SVG sheet")
    write_sheet(terms, describe(terms), out)


def write_sheet(terms: Iterable[Term], title: str, out: TextIO) -> None:
    """The cells wait in a temporary file until the largest, which sets the grid, is known."""
    with TemporaryFile("w+", encoding="utf-8") as cells:
        count, across, down, key_lines = 0, 0.0, 0.0, 1
        for term in terms:
            body, width, height = _body(term, layout(term))
            key = [term.key[at : at + _KEY_LETTERS] for at in range(0, len(term.key), _KEY_LETTERS)]
            print(json.dumps([body, width, height, key, text.formula(term)]), file=cells)
            count, across, down = count + 1, max(across, width, _LETTER * len(key[0])), max(down, height)
            key_lines = max(key_lines, len(key))
        columns = min(_MOST_COLUMNS, count if count <= 6 else ceil(sqrt(2 * count))) or 1
        step, rise = across + 2 * _PADDING, down + _LEADING * key_lines + 2 * _PADDING + 4
        out.write(_opening(max(columns * step, 60), max(ceil(count / columns), 1) * rise, title) + "\n")
        cells.seek(0)
        for position, cell in enumerate(cells):
            body, width, height, key, formula = json.loads(cell)
            row, column = divmod(position, columns)
            left, top = (column + 0.5) * step - width / 2, row * rise + _PADDING + (down - height) / 2
            out.write(f'<g transform="translate({number(left)} {number(top)})">')
            out.write(f"<title>{escape(formula)}</title>")
            out.write(f"{body}{_caption(key, width / 2, (down + height) / 2 + 4)}</g>\n")
        out.write(("" if count else _caption(["no terms"], 30, _PADDING)) + "</svg>\n")


def _opening(width: float, height: float, title: str) -> str:
    """The white ground keeps the picture legible on a dark page."""
    pixels = f'width="{ceil(ZOOM * width - 1e-6)}" height="{ceil(ZOOM * height - 1e-6)}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {pixels} viewBox="0 0 {number(width)} {number(height)}" '
        f'role="img"><title>{escape(printable(title))}</title>'
        f'<rect width="{number(width)}" height="{number(height)}" rx="4" fill="#fff"/>'
    )


def _body(term: Term, drawn: Picture) -> tuple[str, float, float]:
    """The elements of a picture on one line, with its width and height."""
    if drawn.note:
        lines = wrap(text.formula(term), _KEY_LETTERS) + wrap(f"({drawn.note})", _KEY_LETTERS)
        width = _LETTER * max(map(len, lines))
        return _caption(lines, width / 2, 0), width, _LEADING * len(lines) + 3
    shapes = "".join(_shape(shape, drawn.height) for shape in drawn.drawing.shapes)
    labels = "".join(_label(label, drawn.height) for label in drawn.drawing.labels)
    font = f'font-family="{_SERIF}" font-size="{FONT_SIZE + 0.5}" font-style="italic" text-anchor="middle"'
    return f'<g fill="none">{shapes}</g><g {font}>{labels}</g>', drawn.width, drawn.height


def _caption(lines: Iterable[str], middle: float, top: float) -> str:
    texts = (
        f'<text x="{number(middle)}" y="{number(top + _LEADING * row)}">{escape(line)}</text>'
        for row, line in enumerate(lines, 1)
    )
    font = f'font-family="{_MONO}" font-size="{_KEY_SIZE}" text-anchor="middle" fill="#444"'
    return f'<g class="caption" {font}>{"".join(texts)}</g>'


def _shape(shape: Stroke | Disc, height: float) -> str:
    style = STYLES[shape.style]
    paint = f' fill="#{style.fill}"' if style.fill else ""
    paint += f' stroke="#{style.colour}" stroke-width="{style.width}"' if style.width else ""
    paint += f' stroke-dasharray="{style.dash[0]} {style.dash[1]}"' if style.dash else ""
    if isinstance(shape, Disc):
        centre = f'cx="{number(shape.centre.real)}" cy="{number(height - shape.centre.imag)}"'
        return f'<circle {centre} r="{shape.radius}"{paint}/>'
    first, *rest = (f"{number(point.real)},{number(height - point.imag)}" for point in shape.points)
    path = f"M{first}{'C' if shape.form == 'curve' else 'L'}{' '.join(rest)}{'Z' * (shape.form == 'closed')}"
    return f'<path d="{path}"{paint}/>'


def _label(label: Label, height: float) -> str:
    symbol, at = label.symbol, label.baseline
    content = escape(GREEK.get(symbol.name, symbol.name))
    if symbol.above:
        content += f'<tspan dy="-3" font-size="6.5" font-style="normal">{escape(symbol.above)}</tspan>'
    if indices := "".join(symbol.indices):
        upright = ' font-style="normal"' * indices.isdigit()
        content += f'<tspan dy="{4.6 if symbol.above else 1.6}" font-size="6.5"{upright}>{indices}</tspan>'
    colour = f' fill="#{label.colour}"' * (label.colour != INK)
    return f'<text x="{number(at.real)}" y="{number(height - at.imag)}"{colour}>{content}</text>'

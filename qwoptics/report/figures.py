"""Creates and saves matplotlib figures, in one style and with the same bytes on every run.

matplotlib is optional, so it is imported only here and inside functions, with a clear error if it is missing.
"""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from qwoptics.core.diagnostics import missing_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_UNDATED: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None, "Creator": None},
}
"""The metadata to leave out of each format, so that a file does not depend on the date or on versions."""
_STYLE: dict[str, Any] = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e2e2e2",
    "legend.frameon": False,
    "hatch.linewidth": 0.5,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "qwoptics",
}
_DPI = 300
_MOST_PIXELS = 30e6


@contextmanager
def new_figure(width: float, height: float, purpose: str) -> Iterator[Figure]:
    """A figure of this size in inches, to be drawn and saved inside the `with` block.

    The user's matplotlibrc is ignored there. `purpose` names the feature in the error if matplotlib is
    missing.
    """
    try:
        from matplotlib import style
        from matplotlib.figure import Figure
    except ImportError:
        raise missing_extra("plot", purpose) from None
    with style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Figure((width, height))


def saved(figure: Figure, format: str) -> bytes:
    """The figure as "png", "pdf" or "svg". A very large PNG gets fewer dots to the inch."""
    width, height = figure.get_size_inches()
    dpi = min(_DPI, (_MOST_PIXELS / (width * height)) ** 0.5, 60_000 / max(width, height))
    file = io.BytesIO()
    figure.savefig(file, format=format, dpi=dpi, metadata=_UNDATED[format])
    return file.getvalue()

"""What the figures share: a journal's sizes, one look for each estimator, and saving."""

import io
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gaitstream.report.trial import COMBINED, Series

WIDTH_IN = 180 / 25.4  # two columns of most journals
MOST_VECTOR_POINTS = 3000  # more are drawn as an image, which keeps an hour's figure small
GREY = "#777777"

# Okabe and Ito's colours, which stay apart for the colour-blind. The shapes do so in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = ("o", "s", "^", "v", "D", "P", "X")
_STYLE: dict[str, Any] = {
    "font.size": 8,
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "text.parse_math": False,  # a mark may hold dollar signs
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 0.9,
    "lines.markersize": 3.2,
    "lines.markeredgewidth": 0,
    "legend.frameon": False,
    "savefig.dpi": 300,
    "svg.fonttype": "none",  # text stays text, for editing
    "svg.hashsalt": "gaitstream",  # the same input gives the same file
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


class Look(NamedTuple):
    colour: str
    marker: str

    def handle(self) -> Line2D:
        return Line2D([], [], color=self.colour, marker=self.marker, markersize=4.5, linestyle="")


@dataclass(frozen=True)
class Picture:
    name: str  # of its file, when downloaded
    caption: str
    svg: bytes
    pdf: bytes


def looks_for(all_series: Iterable[Series]) -> dict[str, Look]:
    """By label."""
    methods = {series.label: series.method for series in all_series}
    own = map(Look, cycle(_COLOURS), cycle(_MARKERS))
    return {label: Look("#222222", "d") if method == COMBINED else next(own) for label, method in methods.items()}


@contextmanager
def journal_style() -> Iterator[None]:
    with matplotlib.style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in the page, the browser finds a font that has it
        yield


def new_figure(height_in: float, width_in: float = WIDTH_IN) -> Figure:
    return Figure(figsize=(width_in, height_in), layout="constrained")


def add_legend(figure: Figure, handles: Mapping[str, Artist]) -> None:
    labels = [plain(label, 34) for label in list(handles)[:16]]
    columns = int(figure.get_figwidth() / (0.4 + 0.06 * max(map(len, labels))))
    legend = figure.legend(
        list(handles.values())[: len(labels)],
        ["placeholder"] * len(labels),  # matplotlib would hide a name that begins with an underscore
        loc="outside upper center",
        ncols=max(1, min(columns, len(labels))),
        handletextpad=0.3,
        columnspacing=1.2,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def plain(text: str, longest: int) -> str:
    """Short enough for an axis, and without the characters that XML forbids."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    head = longest // 2
    return printable if len(printable) <= longest else f"{printable[:head]}…{printable[head + 1 - longest :]}"


def save(figure: Figure, name: str, caption: str) -> Picture:
    svg, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    figure.set_layout_engine("none")  # the layout is half of the work, and is done
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(name, caption, svg.getvalue(), pdf.getvalue())

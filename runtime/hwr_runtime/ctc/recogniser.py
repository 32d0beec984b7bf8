"""Runs any ONNX recogniser that was trained with CTC, from a description of its input and symbols.

Its output is restated in the line network's symbols and order, so the same decoders serve it.
"""

from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime._internal.limits import MAX_LINE_WIDTH
from hwr_runtime._internal.schema import require
from hwr_runtime.bundle.engine import Graph, GraphError
from hwr_runtime.cleaning.ink import ranked
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.emissions import BLANK, LOWEST, Emissions, Spellings
from hwr_runtime.ctc.normalising import LineTooLong
from hwr_runtime.ctc.views import View
from hwr_runtime.text.lines import LINE_SYMBOLS, VARIANTS, as_symbols

_MOST_SYMBOLS = 100_000
_TRIAL_WIDTHS = (48, 51, 54)  # at a height of 16; a graph may take only some multiples
_FEWEST_COLUMNS = 3


@dataclass(frozen=True, kw_only=True)
class Description:
    """What a recogniser's graph takes and gives. docs/members.md lists the keys."""

    height: int
    symbols: tuple[str, ...]
    """In the order of the output, without the blank."""
    blank: int = 0
    """The blank's index in the output. -1 is the last."""
    direction: Literal["left-to-right", "right-to-left"] = "left-to-right"
    input: str | None = None
    """The name of the image's tensor. By default it is the graph's only input."""
    output: str | None = None
    """The name of the symbols' tensor. By default it is the graph's first output."""
    axes: Literal["NCHW", "NHWC"] = "NCHW"
    channels: int = 1
    black: float = 0.0
    white: float = 1.0
    image: Literal["scan", "ink"] = "scan"
    """The grey crop as it was scanned, or the cleaned ink in black on white."""
    margin: float = 0.1
    """The paper around the writing, as a share of the writing's height."""
    stride: int = 4
    """The width is made a multiple of this."""
    width: int | None = None
    """The graph's fixed width, if it has one. Writing is padded or narrowed to it."""

    def __post_init__(self) -> None:
        require(8 <= self.height <= 256, "height", self.height, "from 8 to 256")
        count = len(self.symbols)
        require(0 < count <= _MOST_SYMBOLS, "the number of symbols", count, f"1 to {_MOST_SYMBOLS}")
        require(-1 <= self.blank <= count, "blank", self.blank, f"an index up to {count}, or -1")
        require(self.channels in (1, 3), "channels", self.channels, "1 or 3")
        is_valid = self.white != self.black and max(abs(self.white), abs(self.black)) <= 1e6
        require(is_valid, "white", self.white, "another value than black")
        require(0 <= self.margin <= 1, "margin", self.margin, "from 0 to 1")
        require(1 <= self.stride <= 64, "stride", self.stride, "from 1 to 64")
        is_valid = self.width is None or 8 <= self.width <= MAX_LINE_WIDTH
        require(is_valid, "width", self.width, f"from 8 to {MAX_LINE_WIDTH}")


class CtcRecogniser:
    """A described graph, loaded and tried once. Raises GraphError, which says what was expected."""

    def __init__(self, data: bytes, description: Description) -> None:
        self._graph, self._described = (graph := Graph(data)), description
        self.notes = graph.notes
        self._input = description.input or next(iter(graph.inputs), "")
        self._output = description.output or graph.outputs[0]
        if graph.inputs != [self._input]:
            raise GraphError(
                f"expected one input, {description.input or 'an image'}; it takes {graph.inputs}"
            )
        if self._output not in graph.outputs:
            raise GraphError(f"expected the output {self._output}; it gives {graph.outputs}")
        self._pooling = _pooling(description)
        symbols = list(description.symbols)
        symbols.insert(description.blank % (len(symbols) + 1), "")
        self._spellings = tuple(x if x in VARIANTS or x.isalpha() else "" for x in symbols)
        self._plain = np.where(self._pooling.any(axis=1), self._pooling.argmax(axis=1), -1)
        self.known = frozenset(np.compress(self._pooling.any(axis=0), LINE_SYMBOLS).tolist())
        if not any(map(str.isalnum, self.known)):
            raise GraphError("expected Arabic or Latin letters or digits among its symbols")
        for width in _TRIAL_WIDTHS:
            if (
                columns := len(self.read(Writing(np.eye(16, width, dtype=np.float32)), View()).logs)
            ) < _FEWEST_COLUMNS:
                raise GraphError(
                    f"expected a column for every few pixels of a line; it gave {columns}"
                )

    def read(self, writing: Writing, view: View) -> Emissions:
        """Raises LineTooLong or GraphError."""
        own = self._described
        grey = (writing if own.image == "scan" else Writing(writing.ink)).grey
        image = self._scaled(grey, view) * np.float32((own.white - own.black) / 255)
        batch = np.stack([image + np.float32(own.black)] * own.channels, own.axes.index("C") - 1)
        try:
            table = self._graph({self._input: batch[None]})[self._output]
        except GraphError as error:
            shape = f"float32 {own.axes}, of the shape {[1, *batch.shape]}"
            hint = "see height, channels, axes and stride"
            raise GraphError(f"expected it to take {shape} ({hint}), but: {error}") from error
        order = -1 if own.direction == "left-to-right" else 1
        probabilities = self._probabilities(np.asarray(table))
        logs = np.log((probabilities @ self._pooling).clip(np.exp(np.float32(LOWEST)), 1))
        spellings = Spellings(self._spellings, self._plain, probabilities[::order])
        return Emissions(LINE_SYMBOLS, logs[::order], spellings=spellings)

    def _scaled(self, grey: Grey, view: View) -> Grey:
        """Return the view of a crop with its margin, at the graph's size."""
        own, paper = self._described, int(ranked(grey[::2, ::2], 0.5))
        grey = np.pad(view(grey, paper), round(own.margin * len(grey)), constant_values=paper)
        width = max(grey.shape[1] * own.height / len(grey), own.height)
        if width > MAX_LINE_WIDTH:
            raise LineTooLong("the line is too long for this recogniser")
        width = own.width or own.stride * -(-round(width) // own.stride)
        used = min(width, max(1, round(grey.shape[1] * own.height / len(grey))))
        how = cv2.INTER_AREA if len(grey) > own.height else cv2.INTER_LINEAR
        grey = cv2.resize(grey, (used, own.height), interpolation=how)
        return np.pad(grey, ((0, 0), (0, width - used)), constant_values=paper)

    def _probabilities(self, output: Array) -> Array:
        """Return (columns, symbols), from probabilities, their logarithms or logits."""
        count = len(self._pooling)
        is_table = output.shape[-1:] == (count,) and 0 < output.size == count * max(
            output.shape[:-1], default=0
        )
        if not is_table or output.dtype.kind != "f":
            raise GraphError(
                f"expected {self._output} to have the shape [1, columns, {count}], for the blank "
                f"and {count - 1} symbols; it has {list(output.shape)}"
            )
        table = np.nan_to_num(output.reshape(-1, count).astype(np.float32)).clip(-1e30, 1e30)
        if table.min() < 0 or not np.allclose(table.sum(axis=1), 1, atol=0.01):
            table = np.exp(table - table.max(axis=1, keepdims=True))
        return table / table.sum(axis=1, keepdims=True)


def _pooling(description: Description) -> Array:
    """Return the matrix (its outputs, LINE_SYMBOLS) that restates a recogniser's probabilities.

    Case and accents go, and an unknown mark counts as a guard mark. Other scripts are lost.
    """
    places = {symbol: index for index, symbol in enumerate(LINE_SYMBOLS) if symbol}
    rows = np.zeros((len(description.symbols), len(places) + 1), np.float32)
    for row, symbol in zip(rows, description.symbols, strict=True):
        is_mark = len(symbol) == 1 and not symbol.isalnum()
        plain = " " if symbol.isspace() or symbol == "'" else as_symbols(symbol) or "#" * is_mark
        if plain in places:
            row[places[plain]] = 1
    return np.insert(rows, description.blank % (len(rows) + 1), np.eye(len(places) + 1)[BLANK], 0)

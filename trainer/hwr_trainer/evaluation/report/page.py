"""Writes a report as one HTML page that needs no other file, no script and no network."""

import base64
import io
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.figure import Figure

from hwr_runtime._internal.files import write_atomically
from hwr_runtime.version import __version__
from hwr_trainer.evaluation.report.content import Plot, Report
from hwr_trainer.synthesis.fonts import page_font

_MARKERS = "os^Dv<>PX*"
_MOST_MARKED = 25  # a line with more points than this is drawn without markers


def write_report(path: Path, report: Report) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hwr_trainer.evaluation.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "base64": lambda data: base64.b64encode(data).decode(),
        "svg": _svg,
        "kind": lambda section: type(section).__name__,
    }
    page = environment.get_template("page.html").render(
        report=report, version=__version__, font=page_font()
    )
    write_atomically(path, page.encode(errors="backslashreplace"))


def _svg(plot: Plot) -> bytes:
    figure, file = Figure(figsize=(7, 3.8), layout="constrained"), io.BytesIO()
    axes = figure.subplots()
    if plot.diagonal:
        axes.plot([0, 100], [0, 100], ":", color="grey")
    for index, (name, (x, y)) in enumerate(plot.lines.items()):
        marker = _MARKERS[index % len(_MARKERS)] if len(x) <= _MOST_MARKED else None
        axes.plot(x, y, marker=marker, markersize=4, label=name)
    for name, point in plot.marks.items():
        axes.plot(*point, "ko", label=name)
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    axes.grid(alpha=0.3)
    if len(plot.lines) + len(plot.marks) > 1:
        figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    with matplotlib.rc_context({"svg.hashsalt": "hwr"}):  # fixed ids, for reproducible pages
        figure.savefig(file, format="svg", metadata={"Date": None})
    return file.getvalue()

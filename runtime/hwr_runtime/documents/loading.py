"""Loads a stored form into the readers of its fields and of its document."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext

from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.documents.reading import DocumentReader
from hwr_runtime.fields.form import Form
from hwr_runtime.fields.kinds import Guide
from hwr_runtime.fields.network import LineGraph
from hwr_runtime.fields.reading import FieldReader
from hwr_runtime.page.blank import Blank


def readers_of(
    form: Form,
    classes: Sequence[ClassEntry],
    read: Callable[[str], bytes],
    model: str | None = None,
    blaming: Callable[[str | None], AbstractContextManager] = nullcontext,
) -> tuple[dict[str, FieldReader], DocumentReader | None]:
    """Raises GraphError or SchemaError.

    `read` gives each of the form's files by its SHA-256, and each is loaded within `blaming` of it.
    """
    graphs = {}
    guides: dict[tuple[type, str | None], Guide] = {}
    for key in form.networks():
        with blaming(key):
            graphs[key] = LineGraph(read(key))
    for shared, field in {(type(x), x.guide_key): x for x in form.fields.values()}.items():
        with blaming(field.guide_key):
            guides[shared] = field.guide(read, classes)
    with blaming(form.blank):
        blank = Blank(read(form.blank)) if form.blank else None
    fields = {
        name: FieldReader(x, graphs[x.network], form.cleaning, guides[type(x), x.guide_key], model)
        for name, x in form.fields.items()
    }
    return fields, DocumentReader(form.document, fields, blank) if form.document else None

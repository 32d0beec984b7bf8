"""Exports a model folder as a bundle, after checking that a device would compute the same."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import onnx

from hwr_export.archive import Draft
from hwr_export.errors import ExportError
from hwr_export.graphs import graph_for
from hwr_export.lexicon import lexicon_of
from hwr_export.parity import check_graph, check_parity
from hwr_export.probes import probe_parts
from hwr_export.standalone import write_standalone
from hwr_runtime._internal.files import replacing
from hwr_runtime._internal.schema import plain, to_json
from hwr_runtime.bundle.manifest import (
    FORM,
    FUSION,
    TABLES,
    line_network_part,
    member_part,
    network_part,
    projection_part,
)
from hwr_runtime.bundle.reader import Bundle
from hwr_runtime.errors import BundleError
from hwr_runtime.pipeline.loading import LoadedModel, model_of
from hwr_runtime.version import FIRST_RELEASE
from hwr_trainer.datasets import PathLike
from hwr_trainer.store.model import Model, ModelFolder


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What a bundle holds."""

    model: str
    """The model's id, which each of its results carries."""
    classes: int
    members: tuple[str, ...]
    operator: str
    calibrations: dict[str, int]
    """The number of classes by the basis of their calibration: generic, out-of-fold or scans."""
    parts: dict[str, int]
    """The size in bytes of each part but the manifest."""
    size: int
    """The size in bytes of the whole file."""
    min_runtime: str = FIRST_RELEASE
    """The earliest release of hwr that can read it."""
    fields: tuple[str, ...] = ()
    """The names of its form's fields."""
    document: str | None = None
    """The kind of whole page that it reads, if any."""


def export(model: PathLike, bundle: PathLike, *, standalone: PathLike | None = None) -> Contents:
    """Write a bundle, once all its graphs have passed their checks.

    `standalone` is a folder that also gets each member as a self-contained ONNX file.
    """
    folder, path = ModelFolder(Path(model)), Path(bundle)
    trained = folder.load()
    if path.resolve().is_relative_to(folder.path.resolve()) and path.suffix != ".hwr":
        raise ExportError(f"{path}: would overwrite a part of the model; name it *.hwr")
    classes, lexicon = trained.classes, lexicon_of(folder, trained)
    parts = (_shared_parts(folder, trained) if classes else {}) | _form_parts(folder, trained)

    runtime = trained.min_runtime
    loaded = _load_as_a_device_would(folder, Draft(runtime, lexicon, parts))
    reference = check_parity(folder, trained, loaded.scorer) if loaded.scorer else None
    draft = Draft(runtime, lexicon, parts | probe_parts(loaded))
    if standalone is not None:
        write_standalone(Path(standalone), trained.recipe, draft, reference)
    with replacing(path) as file:
        model_id = draft.write(file)
        size = file.tell()
    return Contents(
        model=model_id,
        classes=len(classes),
        members=tuple(member.name for member in trained.recipe.members if classes),
        operator=trained.recipe.fusion.operator,
        calibrations=Counter(
            trained.recipe.confidence.of(entry.enrolled).basis for entry in classes
        ),
        parts={name: len(data) for name, data in draft.parts.items()},
        size=size,
        min_runtime=runtime,
        fields=tuple(loaded.fields),
        document=plain(loaded.document.document)["kind"] if loaded.document else None,
    )


def _shared_parts(folder: ModelFolder, model: Model) -> dict[str, bytes]:
    """Return the parts that belong to no one class: the spec, graphs, projections and tables."""
    parts = {FUSION: to_json(model.recipe.spec())}
    for source, key in model.recipe.networks().items():
        parts[network_part(source)] = folder.read(key)
        check_graph(
            onnx.load_from_string(parts[network_part(source)]), f"{folder.path}: network {source!r}"
        )
    for name, described in model.recipe.sources.items():
        if described.projection:
            parts[projection_part(name)] = folder.read(described.projection)
    for member in model.recipe.members:
        graph = graph_for(member).build(folder, model)
        check_graph(graph, f"{folder.path}: member {member.name!r}")
        parts[member_part(member.name)] = graph.SerializeToString()
    return parts | ({TABLES: folder.read(model.tables)} if model.tables else {})


def _form_parts(folder: ModelFolder, model: Model) -> dict[str, bytes]:
    if model.form is None:
        return {}
    parts = {part: folder.read(key) for key, part in model.form.parts().items()}
    for part in (line_network_part(key) for key, _ in model.form.networks()):
        check_graph(onnx.load_from_string(parts[part]), f"{folder.path}: {part}")
    return parts | {FORM: to_json(model.form)}


def _load_as_a_device_would(folder: ModelFolder, draft: Draft) -> LoadedModel:
    files = draft.files()
    sizes = {name: len(data) for name, data in files.items()}
    try:
        return model_of(Bundle(str(folder.path), sizes, files.__getitem__))
    except BundleError as error:
        raise ExportError(f"{error}; nothing was written") from error

"""Writes members as self-contained ONNX files, for devices that do not run Python."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from hwr_export.archive import Draft
from hwr_export.graphs import graph_for
from hwr_export.parity import Reference, check_graph, compare
from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.files import write_atomically
from hwr_runtime._internal.releases import unused_additions
from hwr_runtime._internal.schema import to_json
from hwr_runtime.bundle.engine import Graph
from hwr_runtime.bundle.manifest import FORM, FUSION, TABLES, ClassEntry, format_for, member_part
from hwr_trainer.recipes import Recipe

_COPIED = ("networks/", "projections/", "fields/")


def write_standalone(
    folder: Path, recipe: Recipe, draft: Draft, reference: Reference | None
) -> None:
    """Write the folder's files, once each graph has matched the trainer's distances.

    There is no `reference` for a model with a form and no classes.
    """
    files = {
        name: data
        for name, data in draft.shared.items()
        if name in (FORM, FUSION, TABLES) or name.startswith(_COPIED)
    }
    classes = []
    if reference:
        files |= _members(recipe, draft.shared, reference)
        tolerances = reference.scorer.model.tensors.tolerances.tolist()
        classes = [
            _described(entry) | {"tolerance": tolerance}
            for entry, tolerance in zip(draft.lexicon.classes, tolerances, strict=True)
        ]
    # classes.json is deleted first and written last, so a folder that has one is complete.
    for name in ("classes.json", FORM, FUSION, TABLES, *map(member_part, recipe.member_names)):
        with suppress(OSError):  # the writes below name a folder that cannot be changed
            (folder / name).unlink()
    files["classes.json"] = to_json({"format": format_for(draft.min_runtime), "classes": classes})
    for name, data in files.items():
        write_atomically(folder / name, data)


def _described(entry: ClassEntry) -> dict[str, object]:
    unwanted = ("part", "row", *unused_additions(entry))
    return {key: value for key, value in asdict(entry).items() if key not in unwanted}


def _members(recipe: Recipe, parts: Mapping[str, bytes], reference: Reference) -> dict[str, bytes]:
    """Return each member's self-contained graph, by its file's name."""
    tensors, files = reference.scorer.model.tensors, {}
    for index, member in enumerate(recipe.members):
        name = f"standalone member {member.name!r}"
        graph = onnx.load_from_string(parts[member_part(member.name)])
        stack, gains = tensors.stacks[index], tensors.gains[index]
        if not graph_for(member).make_standalone(graph.graph, stack, gains):
            continue
        _add_dm_output(graph.graph, tensors.dm[index])
        check_graph(graph, name)
        files[member_part(member.name)] = graph.SerializeToString()
        run = Graph(files[member_part(member.name)])
        actual = [run({"features": each[member.source]})["distance"] for each in reference.features]
        compare(np.stack(actual)[:, reference.classes], reference.distances[index], name, member)
    return files


def _add_dm_output(graph: onnx.GraphProto, dm: Array) -> None:
    """Make the graph output `dm` (classes,) beside `distance`, since dynamic fusion needs both."""
    graph.initializer.append(numpy_helper.from_array(dm, "class_dm"))
    graph.node.append(helper.make_node("Identity", ["class_dm"], ["dm"]))
    del graph.output[:]
    for name in ("distance", "dm"):
        graph.output.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, [len(dm)]))

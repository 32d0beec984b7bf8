"""Members as self-contained ONNX files, for devices that do not run Python."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from hwr_export.parity import Reference, check_graph, compare
from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.files import write_atomically
from hwr_runtime._internal.schema import to_json
from hwr_runtime.bundle.engine import Graph
from hwr_runtime.bundle.manifest import FUSION, TABLES, member_part
from hwr_runtime.words.scoring import Scorer
from hwr_runtime.words.stack import Stack

_FORMAT = 1


def write_standalone(
    folder: Path, scorer: Scorer, parts: dict[str, bytes], reference: Reference
) -> None:
    """Write the folder's files, once each graph has matched the trainer's distances."""
    classes = [
        {key: value for key, value in asdict(entry).items() if key != "part"}
        | {"tolerance": float(tolerance)}
        for entry, tolerance in zip(scorer.classes, scorer.tensors.tolerances, strict=True)
    ]
    files = {
        name: parts[name]
        for name in parts
        if name in (FUSION, TABLES) or name.startswith(("networks/", "projections/"))
    }
    for index, member in enumerate(scorer.spec.members):
        if not scorer.tensors.stacks[index].tensors and not member.closed:
            continue  # it abstains for every class
        name = f"standalone member {member.name!r}"
        graph = onnx.load_from_string(parts[member_part(member.name)])
        if not member.closed:
            _take_in_classes(graph.graph, scorer.tensors.stacks[index], scorer.tensors.gains[index])
        _give_dm(graph.graph, scorer.tensors.dm[index])
        check_graph(graph, name)
        files[member_part(member.name)] = graph.SerializeToString()
        run = Graph(files[member_part(member.name)])
        actual = [run({"features": each[member.source]})["distance"] for each in reference.features]
        compare(
            np.stack(actual)[:, reference.classes], reference.distances[index], name, member.closed
        )
    # The list of classes goes first and comes back last, so a folder that has one is whole.
    for name in ("classes.json", TABLES, *map(member_part, scorer.spec.member_names)):
        with suppress(OSError):  # the writes below name a folder that cannot be changed
            (folder / name).unlink()
    files["classes.json"] = to_json({"format": _FORMAT, "classes": classes})
    for name, data in files.items():
        write_atomically(folder / name, data)


def _take_in_classes(graph: onnx.GraphProto, stack: Stack, gains: Array) -> None:
    """Make the class tensors constants, and give `distance` for each class."""
    del graph.input[1:]
    graph.node[-1].output[0] = "row_distance"
    constants: Tensors = stack.tensors | {
        "owner": np.arange(len(gains), dtype=np.int64).repeat(stack.counts),
        "far": np.where(stack.counts > 0, np.inf, np.nan).astype(np.float32),
        "gain": gains,
    }
    graph.initializer.extend(numpy_helper.from_array(v, name) for name, v in constants.items())
    nearest = helper.make_node(
        "ScatterElements", ["far", "owner", "row_distance"], ["nearest"], reduction="min"
    )
    graph.node.extend([nearest, helper.make_node("Mul", ["nearest", "gain"], ["distance"])])


def _give_dm(graph: onnx.GraphProto, dm: Array) -> None:
    graph.initializer.append(numpy_helper.from_array(dm, "class_dm"))
    graph.node.append(helper.make_node("Identity", ["class_dm"], ["dm"]))
    del graph.output[:]
    for name in ("distance", "dm"):
        graph.output.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, [len(dm)]))

"""Builds a scorer from a bundle, and runs each of its parts once.

The trial runs make a bundle whose parts do not fit together fail at loading, and not on real mail.
"""

from functools import cache

import numpy as np

from hwr_runtime._internal.arrays import Tensors
from hwr_runtime._internal.limits import MAX_VALUE
from hwr_runtime._internal.schema import SchemaError, parse_json, require
from hwr_runtime.bundle.engine import Graph
from hwr_runtime.bundle.manifest import FUSION, TABLES, member_part, network_part, projection_part
from hwr_runtime.bundle.reader import Bundle
from hwr_runtime.bundle.tensors import unpack_tensors
from hwr_runtime.features.sources import Extractor, read_projection
from hwr_runtime.words.class_files import ClassTensors, read_class_files
from hwr_runtime.words.lookalikes import joining_for
from hwr_runtime.words.members import GraphModel
from hwr_runtime.words.scoring import Scorer, WordModel
from hwr_runtime.words.spec import FusionSpec


def scorer_of(bundle: Bundle) -> Scorer:
    """Load every part that reading needs. Raises BundleError, which names the part at fault."""
    with bundle.error_context(FUSION):
        spec = parse_json(FusionSpec, bundle.read(FUSION))
    tensors, extractor = read_class_files(bundle, spec.member_names), _extractor(bundle, spec)
    with bundle.error_context(FUSION):
        features = extractor(np.eye(16, dtype=np.float32))
        spec.require_features(features)
    model = WordModel(
        spec=spec,
        classes=bundle.manifest.classes,
        tensors=tensors,
        extractor=extractor,
        members=[GraphModel(_graph(bundle, member_part(name))) for name in spec.member_names],
        tables=_tables(bundle, spec, tensors) if spec.fusion.rule.is_trained else {},
        joining=joining_for(bundle.manifest.min_runtime),
    )
    with bundle.error_context(FUSION):
        scorer = Scorer(model)
    scorer.judge.alike(0)  # finds the look-alikes now, or the first image would wait for that
    for row, name in enumerate(spec.member_names):
        with bundle.error_context(member_part(name)):
            _try_member(scorer, row, features)
    return scorer


def _graph(bundle: Bundle, part: str) -> Graph:
    with bundle.error_context(part):
        return Graph(bundle.read(part))


def _extractor(bundle: Bundle, spec: FusionSpec) -> Extractor:
    networks, projections, read_once = {}, {}, cache(read_projection)  # sources may share one
    for name, source in spec.sources.items():
        if source.network:
            networks[name] = _graph(bundle, network_part(name))
        if source.projection:
            with bundle.error_context(projection_part(name)):
                projections[name] = read_once(bundle.read(projection_part(name)))
    return Extractor(spec.sources, networks, projections)


def _try_member(scorer: Scorer, row: int, features: Tensors) -> None:
    """Run a member on its first class, and on those that stretch any indices furthest.

    All rows have one shape, so only an index out of range can make a graph fail on some of them.
    """
    stack, inputs = scorer.model.tensors.stacks[row], [features[scorer.spec.members[row].source]]
    owners, rows = scorer.all_classes.repeat(stack.counts), [0]
    for array in stack.tensors.values():
        if array.dtype in (np.int32, np.uint8) and array.size:
            flat = array.reshape(len(array), -1)
            rows += [flat.min(1).argmin(), flat.max(1).argmax(), (flat != 0).sum(1).argmax()]
    scorer.members[row](inputs, np.unique(owners[rows]) if len(owners) else scorer.all_classes[:1])


def _tables(bundle: Bundle, spec: FusionSpec, tensors: ClassTensors) -> Tensors:
    """Read a trained combiner's tables, and fuse some made-up distances with them."""
    count = len(bundle.manifest.classes)
    falling = np.broadcast_to(np.linspace(1, 0, count), tensors.dm.shape)
    with bundle.error_context(TABLES):
        tables = unpack_tensors(bundle.read(TABLES))
        for name, table in tables.items():
            low, high = table.min(initial=0).item(), table.max(initial=0).item()
            require(low >= -1 and high <= MAX_VALUE, name, (low, high), f"from -1 to {MAX_VALUE:g}")
        try:
            with np.errstate(invalid="raise", over="raise", divide="raise"):
                spec.fuse(falling, tensors.dm, tables).reshape(count)
        except (FloatingPointError, KeyError, IndexError, TypeError, ValueError) as error:
            raise SchemaError("the tables do not fit the members and the classes") from error
    return tables

"""Builds a network by a recipe, from named starting weights and named data, stage by stage.

`recipe` is the schema, `sources` reads the data, and `stages` trains one stage of either network.
"""

import logging
import shutil
from pathlib import Path
from typing import Literal

import onnx

from hwr_runtime._internal.files import write_atomically
from hwr_runtime.bundle.manifest import digest
from hwr_trainer.datasets import PathLike
from hwr_trainer.datasets.faults import gathering
from hwr_trainer.errors import RecipeError
from hwr_trainer.network import CREDITS, SHIPPED, adaptation_notes, adapted_on
from hwr_trainer.network.files import is_named, notes_of, read_network
from hwr_trainer.network.lines import SHIPPED_LINES
from hwr_trainer.network.rebuilding.recipe import SHIPPED_RECIPE, Network, read_recipe
from hwr_trainer.network.rebuilding.sources import Sources
from hwr_trainer.network.rebuilding.stages import LineStages, Run, WordStages

_log = logging.getLogger("hwr")


def rebuild_network(
    output: PathLike,
    reads: Literal["lines", "words"],
    sources: PathLike,
    *,
    recipe: PathLike | None = None,
    fonts: PathLike | None = None,
    jobs: int = -1,
    skip_bad: bool = False,
) -> None:
    """Train the network that `reads` lines or words as a recipe says, and write it as ONNX.

    The recipe's paths start at the folder `sources`. Finished stages, their images and a checkpoint
    are kept in OUTPUT.stages, so the same call resumes, and only a changed stage and those after it
    run again.
    """
    path, file = Path(output), Path(recipe or SHIPPED_RECIPE)
    table, shipped = read_recipe(file), SHIPPED_LINES if reads == "lines" else SHIPPED
    if (wanted := table.lines if reads == "lines" else table.words) is None:
        raise RecipeError(f"{file}: has no table [{reads}]")

    def named(name: str, built_in: Path) -> onnx.ModelProto:
        return read_network(name if is_named(name) else str(file.parent / name), built_in)

    network = named(wanted.start, shipped) if wanted.start else None
    work = path.with_name(f"{path.name}.stages")
    with Sources(table, Path(sources)) as data:
        with gathering(skip=skip_bad) as faults:
            run = Run.of(wanted, data, named(wanted.cut_by, SHIPPED_LINES), fonts, jobs, faults)
            stages = (LineStages if reads == "lines" else WordStages)(run, network, faults)
        notes = _provenance(network, wanted, data)
    key = stages.key
    for number, stage in enumerate(wanted.stages, 1):
        key = digest(repr((key, stage)).encode())
        kept = work / f"{number}-{key[:12]}.onnx"
        _log.info("stage %d of %d%s", number, len(wanted.stages), ": done" * kept.exists())
        if not kept.exists():
            network = stages.trained(network, stage, number, kept)
            write_atomically(kept, network.SerializeToString())
            kept.with_name(f"{kept.name}.checkpoint").unlink(missing_ok=True)
        network = read_network(str(kept))
    assert network is not None
    onnx.helper.set_model_props(network, notes_of(network) | notes)
    write_atomically(path, network.SerializeToString())
    shutil.rmtree(work / "images", ignore_errors=True)


def _provenance(start: onnx.ModelProto | None, wanted: Network, data: Sources) -> dict[str, str]:
    """Return the metadata that says what real handwriting a network has learnt from."""
    notes = notes_of(start) if start else {}
    credits = [
        *notes.get(CREDITS, "").split("\n"),
        *(data.sets[x].credit for x in wanted.trained_on),
    ]
    seen = adapted_on(notes) | data.uncredited_scans(wanted.trained_on)
    return {CREDITS: "\n".join(dict.fromkeys(filter(None, credits)))} | adaptation_notes(seen)

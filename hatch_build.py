"""Builds the one compiled module, the beam search, where there is a C compiler.

Without one, or with HWR_PURE=1, the wheel is pure Python and suits any machine.
"""

import os
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_SOURCE = Path("runtime/hwr_runtime/ctc/grammars/beam.c")


class OptionalModule(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        library = _SOURCE.with_name("beam.dll" if os.name == "nt" else "libbeam.so")
        if os.environ.get("HWR_PURE") or not _built(self.root / _SOURCE, self.root / library):
            return
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["artifacts"].append("/" + library.as_posix())
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")


def _built(source: Path, library: Path) -> bool:
    with TemporaryDirectory(dir=library.parent, prefix=".") as folder:
        made = Path(folder, library.name)
        if os.name == "nt":
            command = ["cl", "/O2", "/LD", str(source), f"/Fe{made}"]
        else:  # a fused multiply-add would round differently from numpy
            compiler = shlex.split(os.environ.get("CC", "cc"))
            flags = ["-O2", "-std=c99", "-ffp-contract=off", "-shared", "-fPIC"]
            command = [*compiler, *flags, str(source), "-o", str(made), "-lm"]
        try:
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            made.replace(library)
        except (OSError, subprocess.CalledProcessError) as error:
            print(f"hwr: searches will run in numpy, more slowly: {error}", file=sys.stderr)
            return False
    return True

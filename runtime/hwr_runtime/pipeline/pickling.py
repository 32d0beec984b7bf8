"""Lets a recogniser be sent to another process, as the path of its bundle and not its contents."""

import threading
import weakref
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from hwr_runtime.errors import BundleError
from hwr_runtime.pipeline.following import Follower
from hwr_runtime.pipeline.loading import LoadedModel, load_model

_KEPT = 4  # models that a worker holds between its tasks

_lock = threading.Lock()
_in_memory = weakref.WeakValueDictionary[str, LoadedModel]()  # a forked worker inherits them


@dataclass(frozen=True)
class Reference:
    """Where a model is. It is loaded at its first use, since an error while a task is unpickled
    would hang a pool, and once in a process, however many tasks refer to it."""

    path: Path
    model: str | None
    """The id that the file must still have, or None to follow the file."""

    def __reduce__(self) -> tuple[type, tuple[Path, str | None]]:
        return Reference, (self.path, self.model)

    @property
    def loaded(self) -> LoadedModel:
        """Raises BundleError."""
        return self.source.loaded if isinstance(self.source, Follower) else self.source

    def close(self) -> None:
        """Stop following the file, if it has been opened. Any later reference opens it anew."""
        if isinstance(source := vars(self).get("source"), Follower):
            _opened.cache_clear()
            source.close()

    @cached_property
    def source(self) -> LoadedModel | Follower:
        with _lock:
            return _opened(self.path, self.model)


def remembered(loaded: LoadedModel) -> LoadedModel:
    """Let references use a model for as long as something else holds it."""
    _in_memory[loaded.id] = loaded
    return loaded


@lru_cache(_KEPT)
def _opened(path: Path, model: str | None) -> LoadedModel | Follower:
    if model is None:
        return Follower(path)
    loaded = _in_memory.get(model) or load_model(path)
    if loaded.id != model:
        raise BundleError(
            f"{path}: was replaced after this recogniser loaded it, so another process cannot load "
            "the same model; load it again, or with follow=True"
        )
    return loaded

"""The model folder. docs/formats.md describes it.

Objects are named by their content and never change. `model.json` lists the ones in use, and
replacing it is the only step that changes the model, so an interruption leaves the old one whole.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from filelock import FileLock, Timeout

from hwr_runtime._internal.arrays import Tensors
from hwr_runtime._internal.files import PARTIAL_SUFFIX, write_atomically
from hwr_runtime._internal.releases import added_in, release_needed
from hwr_runtime._internal.schema import (
    SchemaError,
    TableError,
    TooNew,
    load_json,
    parse,
    parse_json,
    require,
    require_format,
    to_json,
)
from hwr_runtime.bundle.manifest import (
    FORMAT,
    RELEASES,
    ClassEntry,
    Enrolled,
    Region,
    digest,
    format_for,
    is_digest,
)
from hwr_runtime.bundle.tensors import pack_tensors, unpack_tensors
from hwr_runtime.decision.calibration import Calibration
from hwr_runtime.errors import reason
from hwr_runtime.forms.form import Form
from hwr_runtime.words.confidence import Confidence
from hwr_trainer.errors import ModelError
from hwr_trainer.recipes import Recipe

_INDEX, _OBJECTS, _LOCK, _JOURNAL = "model.json", "objects", ".lock", ".journal"


@dataclass(frozen=True, kw_only=True)
class StoredClass:
    """One class, as `model.json` lists it."""

    label: str
    tensors: str
    """The object with its fitted members and `dm`: its class file in a bundle, or a pack."""
    scans: str | None = None
    """The object with its samples, and each member's held-out distance to them. A class in a pack
    has none."""
    samples: int
    enrolled: Enrolled
    code: str | None = None
    spellings: tuple[str, ...] = ()
    codes: tuple[str, ...] = added_in("0.2.0", ())
    """In place of `code`, if there are several."""
    row: int | None = added_in("0.2.0", None)
    """Its place in a pack, which holds classes that were enrolled from their text alone."""
    regions: tuple[Region, ...] = added_in("0.3.0", ())

    def __post_init__(self) -> None:
        if (self.row is None) == (self.scans is None) or (self.row is not None and self.samples):
            raise TableError("a class has either scans, or a row and no samples")

    def entry(self, part: str = "", row: int | None = None) -> ClassEntry:
        """Describe the class as a bundle's manifest does. `part` and `row` are its place there."""
        names = self.code, self.spellings, self.codes
        return ClassEntry(self.label, part, self.enrolled, self.samples, *names, row, self.regions)

    def objects(self) -> list[str]:
        return [self.tensors, *filter(None, [self.scans])]


@dataclass(frozen=True, kw_only=True)
class Model:
    """The contents of `model.json`. It names each object by its digest."""

    format: int = FORMAT
    """The format that was read. `ModelFolder.commit` writes the lowest that can hold the model."""
    seed: int
    recipe: Recipe
    """The recipe, with its tuned values filled in and frozen."""
    fonts: tuple[str, ...] = ()
    """The objects with the user's own fonts."""
    classes: tuple[StoredClass, ...]
    members: dict[str, str] = field(default_factory=dict)
    """The object of each closed-set member, by name."""
    tables: str | None = None
    """The object of a trained combiner."""
    form: Form | None = None
    """Its fields name the objects with their networks."""
    defaults: str = added_in("0.3.0", "0.2.0")
    """The release whose members and cleaning its form has where the form's file names none."""

    def __post_init__(self) -> None:
        require(self.defaults in RELEASES, "defaults", self.defaults, "a release of hwr")
        if not (self.classes or self.form):
            raise TableError("a model needs a form or at least one class")
        if self.form and self.form.reads_names and not self.classes:
            raise TableError("a field of the kind name needs a lexicon")

    @property
    def newer_class(self) -> StoredClass | None:
        """The first class that format 1 cannot hold: one with several codes, or in a pack."""
        return next((x for x in self.classes if x.codes or x.row is not None), None)

    @property
    def telling_classes(self) -> tuple[StoredClass, ...]:
        """A few classes that need as new a format as all of them do."""
        newer = next((x for x in self.classes if x.regions), self.newer_class)
        return (newer,) if newer else self.classes[:1]

    @property
    def sorts_mail(self) -> bool:
        """Whether its form finds an addressee, and so has a use for provinces and Latin names."""
        return bool(self.form and self.form.sorts_mail)

    def without_regions(self) -> "Model":
        """Return the model as releases before 0.3.0 can hold it."""
        return replace(
            self, classes=tuple(replace(x, regions=()) if x.regions else x for x in self.classes)
        )

    @property
    def min_runtime(self) -> str:
        """The earliest release that can read this model's bundle."""
        return release_needed([self.recipe.spec(), self.form, self.newer_class])

    def require_ensemble(self) -> None:
        """Raise SchemaError unless it has the members, tables and encoders of its recipe."""
        if None in self.recipe.encoders:
            raise TableError("a text member needs its encoder")
        expected = self.recipe.closed_set_members
        require([*self.members] == expected, "members", [*self.members], str(expected))
        if (self.tables is not None) != self.recipe.fusion.rule.is_trained:
            raise TableError("a trained fusion operator needs tables, and no other may have them")

    def with_recipe(self, recipe: Recipe) -> "Model":
        return replace(self, recipe=recipe)

    def with_confidence(self, confidence: Confidence) -> "Model":
        return self.with_recipe(replace(self.recipe, confidence=confidence))

    def with_form_confidence(self, name: str | None, confidence: Calibration) -> "Model":
        """Replace the calibration of the named field, or for None that of the document."""
        form = self.form
        assert form is not None
        if name is not None:
            form = replace(
                form, fields=form.fields | {name: replace(form.fields[name], confidence=confidence)}
            )
        elif form.document:
            form = replace(form, document=replace(form.document, confidence=confidence))
        return replace(self, form=form)

    def objects(self) -> set[str]:
        """Return the names of all the objects that the model uses."""
        own = {name for entry in self.classes for name in entry.objects()}
        shared = (*self.fonts, *self.recipe.files(), *self.members.values())
        shared += tuple(self.form.files()) if self.form else ()
        return {*own, *shared, *([self.tables] if self.tables else [])}


@dataclass(frozen=True)
class ModelFolder:
    """Reads and writes a model folder. Its methods raise ModelError."""

    path: Path

    @property
    def journal(self) -> Path:
        """The file that lists the classes fitted since the last commit, for resuming."""
        return self.path / _JOURNAL

    @property
    def learnt(self) -> Path:
        """The file that lists the reviewers' decisions that the model has learnt."""
        return self.path / "learnt.json"

    def load(self) -> Model:
        index = self.path / _INDEX
        try:
            table = load_json(index.read_bytes())
            require_format(table, FORMAT)
            model = parse(Model, table)
            model.require_ensemble()
            return model
        except (FileNotFoundError, NotADirectoryError) as error:
            cause = f"not a model folder: it has no {_INDEX}" if self.path.exists() else None
            raise ModelError(f"{self.path}: {cause or 'no such model folder'}") from error
        except OSError as error:
            raise ModelError(f"{index}: {reason(error)}") from error
        except TooNew as error:
            raise ModelError(f"{self.path}: model {error}") from error
        except SchemaError as error:
            raise ModelError(f"{index}: model is damaged: {error}") from error

    def read(self, name: str) -> bytes:
        """Return an object's contents, after checking them against its name."""
        if not is_digest(name):
            raise ModelError(f"{self.path / _INDEX}: model is damaged: {name!r} is not a SHA-256")
        path = self.path / _OBJECTS / name
        try:
            data = path.read_bytes()
        except OSError as error:
            raise ModelError(f"{path}: model is damaged: {reason(error)}") from error
        if digest(data) != name:
            raise ModelError(f"{path}: model is damaged: the file has changed")
        return data

    def read_tensors(self, name: str) -> Tensors:
        return unpack_tensors(self.read(name))

    def read_scans(self, entry: StoredClass) -> Tensors:
        """Return a class's samples and held-out distances, as they are stored."""
        return self.read_tensors(entry.scans) if entry.scans else {}

    def class_tensors(self, classes: Iterable[StoredClass]) -> Iterator[Tensors]:
        """Yield each class's own tensors. A pack is read only once."""
        pack = cache(self.read_tensors)
        for entry in classes:
            if (row := entry.row) is None:
                yield self.read_tensors(entry.tensors)
            elif 0 <= row < len((tensors := pack(entry.tensors)).get("dm", ())):
                yield {name: array[row] for name, array in tensors.items()}
            else:
                index = self.path / _INDEX
                raise ModelError(f"{index}: model is damaged: {entry.label!r} is not in its pack")

    def write(self, data: bytes) -> str:
        """Store an object and return its name. It is kept only if a commit lists it."""
        name = digest(data)
        write_atomically(self.path / _OBJECTS / name, data)
        return name

    def write_tensors(self, tensors: Tensors) -> str:
        return self.write(pack_tensors(tensors))

    def commit(self, model: Model) -> None:
        """Replace `model.json` atomically, then delete the journal and the unused objects."""
        try:
            lowest = format_for(release_needed(replace(model, classes=model.telling_classes)))
            index = to_json(replace(model, format=lowest), compact=True)
            parse_json(Model, index)  # never replace a model with one that would not open
        except ValueError as error:
            raise ModelError(f"{self.path}: cannot be stored: {reason(error)}") from error
        write_atomically(self.path / _INDEX, index)
        self.discard_unused(model)

    def discard_unused(self, model: Model) -> None:
        """Delete the journal, and the objects that the stored model does not use."""
        used = model.objects()
        with suppress(OSError):
            self.journal.unlink()
        unused = (self.path / _OBJECTS / n for n in set(os.listdir(self.path / _OBJECTS)) - used)  # noqa: PTH208
        for path in [*self.path.glob(f".*{PARTIAL_SUFFIX}"), *unused]:
            if is_digest(path.name) or path.suffix == PARTIAL_SUFFIX:
                with suppress(OSError):  # the next commit tries again
                    path.unlink()

    def refuse_if_foreign(self) -> None:
        """Raise ModelError unless the path is absent, an empty folder or a model folder.

        `fit` may replace a model, but nothing else of the user's.
        """
        if not self.path.exists():
            return
        if not self.path.is_dir():
            raise ModelError(f"{self.path}: is a file, and a model needs a folder")
        names = {path.name for path in self.path.iterdir() if not path.name.startswith(".")}
        if names and _OBJECTS not in names:
            raise ModelError(f"{self.path}: is neither a model folder nor empty; choose another")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the folder against other commands, creating it if needed.

        Hold the lock from loading a model to committing its successor.
        """
        lock = FileLock(self.path / _LOCK, timeout=0)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout as error:
            raise ModelError(f"{self.path}: another command is changing this model") from error
        except OSError as error:
            raise ModelError(f"{self.path}: cannot write: {reason(error)}") from error
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def changing(self) -> Iterator[Model]:
        """Lock an existing model and give its current state."""
        if not (self.path / _INDEX).is_file():
            self.load()  # its error comes before the lock, which would leave a file in the folder
        with self.locked():
            yield self.load()

"""Measures how well lines and numbers are read, with exported bundles on the test splits.

HWR_DATA=/path/to/data python benchmarks/fields.py [NAME...]
"""

import argparse
import os
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import composed
from cases import Corpus
from hwr_runtime import Recognizer
from hwr_trainer import evaluate
from hwr_trainer.network.lines.scans import Content
from hwr_trainer.network.lines.training import train_line_network
from hwr_trainer.network.self_training import self_train

FORM = Path(__file__).with_name("fields.toml")


@dataclass(frozen=True)
class FieldCase:
    """A data set, and the field of FORM that reads it."""

    data: str
    field: str
    adapt_as: Content | None = None
    """If given, the network is first adapted to the set's training split."""
    has_labels: bool = True
    """If not, it is adapted by self-training on that split's images."""
    has_one_member: bool = False
    """Whether the line network reads alone, as an adapted one always does here."""
    runtime: str | None = None


CASES = {
    "lines": FieldCase("lines", "line"),
    "paragraph": FieldCase("paragraph", "line"),
    "french": FieldCase("french", "line"),
    "figures": FieldCase("figures", "figures"),
    "postcodes": FieldCase("postcodes", "postcode"),
}
CASES |= {f"{name}-one-member": replace(x, has_one_member=True) for name, x in CASES.items()}
CASES |= {
    "paragraph-0.2.0": FieldCase("paragraph", "line", runtime="0.2.0"),
    "lines-adapted": FieldCase("lines", "line", "text"),
    "figures-adapted": FieldCase("figures", "figures", "number"),
    "figures-self-trained": FieldCase("figures", "figures", "number", has_labels=False),
    "lines-self-trained": FieldCase("lines", "line", "text", has_labels=False),
}


def form_bundle(
    folder: Path,
    network: Path | None = None,
    has_one_member: bool = False,
    runtime: str | None = None,
) -> Path:
    """Fit and export FORM in a folder, and return the bundle."""
    form = FORM.read_text(encoding="utf-8")
    form = composed.with_one_member(form) if has_one_member else form
    return composed.bundle_of(folder, form, runtime=runtime, network=network)


def measure(case: FieldCase, corpus: Corpus) -> dict[str, float | None]:
    """Return the case's figures by name, as shares."""
    network = None
    if case.adapt_as:
        network, train = corpus.scratch / "adapted.onnx", corpus.split(case.data, "train")
        if case.has_labels:
            train_line_network(network, train, content=case.adapt_as, jobs=corpus.jobs)
        else:
            images = [str(sample.image) for sample in train]
            self_train(network, images, content=case.adapt_as, jobs=corpus.jobs)
    bundle = form_bundle(
        corpus.scratch, network, case.has_one_member or bool(network), case.runtime
    )
    found = evaluate(bundle, corpus.split(case.data, "test"), field=case.field)
    shares = {
        "letter error": found.letter_error,
        "word error": found.word_error,
        "wholly right": found.top[1],
        "accepted": found.accepted,
        "of which wrong": found.accepted_wrong,
    }
    if case.field == "figures":
        words = [sample.image for sample in corpus.split("words", "test")]
        results = Recognizer.load(bundle).recognize_batch(words, field=case.field)
        shares["words accepted as numbers"] = sum(x.accepted for x in results) / len(words)
    return shares


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(CASES)}"
    )
    parser.add_argument("--jobs", type=int, default=-1, help="default: one for each core")
    a = parser.parse_args()
    for name in a.names or CASES:
        with tempfile.TemporaryDirectory() as scratch:
            shares = measure(
                CASES[name], Corpus(Path(os.environ["HWR_DATA"]), Path(scratch), a.jobs)
            )
        figures = (f"{key} {100 * share:.2f}" for key, share in shares.items() if share is not None)
        print(name, *figures, sep=" | ", flush=True)


if __name__ == "__main__":
    main()

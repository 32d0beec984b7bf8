"""A cheque reader: reads the words of an amount, and refers doubtful ones to a person.

python examples/cheque_reader.py BUNDLE.hwr QUEUE WORD.tif...

The person finds each doubtful scan in the folder QUEUE, beside a note with the best guesses.
"""

import shutil
import sys
import uuid
from pathlib import Path

from hwr_runtime import Recognizer, Result


def refer(scan: Path, result: Result, queue: Path) -> None:
    """Copy a rejected scan to the queue for manual review, with a note of the best candidates."""
    queue.mkdir(parents=True, exist_ok=True)
    name = f"{scan.stem}-{uuid.uuid4().hex[:8]}"  # another cheque's scans may have the same names
    if scan.is_file():
        shutil.copyfile(scan, queue / f"{name}{scan.suffix}")
    note = result.error or "\n".join(each.label for each in result.candidates) or "blank"
    (queue / f"{name}.txt").write_text(f"{note}\n", encoding="utf-8")


def main() -> int:
    bundle, queue, *scans = map(Path, sys.argv[1:])
    results = Recognizer.load(bundle).recognize_batch(scans, top=3)
    for scan, result in zip(scans, results, strict=True):
        if not result.accepted:
            refer(scan, result, queue)
    # A doubtful word is never guessed: one wrong word is a wrong amount.
    words = [str(result.label) if result.accepted else "?" for result in results]
    sys.stdout.buffer.write(f"{' '.join(words)}\n".encode())
    return int("?" in words)


if __name__ == "__main__":
    sys.exit(main())

"""A cheque reader: prints each cheque's amount, and refers doubtful ones to a person.

python examples/cheque_reader.py BUNDLE.hwr QUEUE CHEQUE.tif...

The person finds each doubtful scan in the folder QUEUE, beside a note of what its fields say.
"""

import shutil
import sys
import uuid
from pathlib import Path

from hwr_runtime import Recognizer, Result


def refer(scan: Path, result: Result, queue: Path) -> None:
    """Copy a rejected scan to the queue, with the reason and each field's best guesses."""
    queue.mkdir(parents=True, exist_ok=True)
    name = f"{scan.stem}-{uuid.uuid4().hex[:8]}"  # another batch's scans may have the same names
    if scan.is_file():
        shutil.copyfile(scan, queue / f"{name}{scan.suffix}")
    note = [str(result.error or result.reason)]
    for field, own in result.fields.items():
        note.append(f"{field}: {', '.join(x.label for x in own.candidates) or own.reason}")
    (queue / f"{name}.txt").write_text("\n".join(note) + "\n", encoding="utf-8")


def main() -> int:
    bundle, queue, *scans = map(Path, sys.argv[1:])
    results = Recognizer.load(bundle).recognize_batch(scans, top=3, document=True)
    for scan, result in zip(scans, results, strict=True):
        if not result.accepted:
            refer(scan, result, queue)
        print(scan.name, result.label if result.accepted else "person", sep="\t")
    return int(not all(result.accepted for result in results))


if __name__ == "__main__":
    sys.exit(main())

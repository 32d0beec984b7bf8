"""A cheque reader: prints each cheque's amount, and refers doubtful ones to a person.

python examples/cheque_reader.py BUNDLE.hwr QUEUE CHEQUE.tif...

The person reviews them with `hwr-serve BUNDLE.hwr --queue QUEUE`.
"""

import sys
from pathlib import Path

from hwr_runtime import Recognizer


def main() -> int:
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    bundle, queue, *scans = map(Path, sys.argv[1:])
    with Recognizer.load(bundle, queue=queue) as recognizer:
        results = recognizer.recognize_batch(scans, document=True)
    for scan, result in zip(scans, results, strict=True):
        if result.error:  # there is no image to queue, so this cheque must be scanned again
            print(result.error, file=sys.stderr)
        print(scan.name, result.label if result.accepted else "person", sep="\t")
    return int(not all(result.accepted for result in results))


if __name__ == "__main__":
    sys.exit(main())

"""A mail sorter: reads whole envelopes, and follows updates without stopping.

python examples/sorter.py HOME/current.hwr

Each line of its input names the scan of an envelope. It prints the postcode, or "person" and the
reason if the item needs manual sorting, and the model's id.
"""

import sys

from hwr_runtime import Recognizer


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with Recognizer.load(sys.argv[1], follow=True) as recognizer:
        for line in sys.stdin:
            # Unlike recognize_document, this does not raise for a bad scan, which must not stop
            # the belt.
            (result,) = recognizer.recognize_batch([line.rstrip("\n")], top=1, document=True)
            if result.error:
                print(result.error, file=sys.stderr)
            destination = result.code if result.accepted else f"person: {result.reason or 'error'}"
            print(destination, result.model, sep="\t", flush=True)


if __name__ == "__main__":
    main()

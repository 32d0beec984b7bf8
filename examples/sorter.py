"""A mail sorter: narrows the towns by postcode, and follows updates without stopping.

python examples/sorter.py HOME/current.hwr

Each line of its input is a scan of the town's name, a tab, and as much of the postcode as is known.
It prints the town's postcode, or "person" if the item needs manual sorting, and the model's id.
"""

import sys

from hwr_runtime import Recognizer, Result


def read_town(recognizer: Recognizer, scan: str, postcode: str) -> Result:
    """Read a town's name, choosing among the towns whose postcode begins with `postcode`."""
    towns = [town for town, code in recognizer.codes.items() if code.startswith(postcode)]
    if not towns:
        return Result(error=f"{scan}: no town's postcode begins with {postcode!r}")
    # Unlike recognize, this does not raise for a bad scan, which must not stop the belt.
    return recognizer.recognize_batch([scan], top=1, allowed=towns)[0]


def main() -> None:
    with Recognizer.load(sys.argv[1], follow=True) as recognizer:
        for line in sys.stdin:
            scan, _, postcode = line.rstrip("\n").partition("\t")
            result = read_town(recognizer, scan, postcode)
            if result.error:
                print(result.error, file=sys.stderr)
            # A name that several places share has no one code.
            code = result.code if result.accepted else None
            print(code or "person", result.model, sep="\t", flush=True)


if __name__ == "__main__":
    main()

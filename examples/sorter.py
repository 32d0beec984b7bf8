"""A mail sorter: narrows the towns by postcode, and follows updates without stopping.

python examples/sorter.py HOME/current.hwr

Each line of its input is a scan of the town's name, a tab, and as much of the postcode as is known.
It prints the town's postcode, or "person" if the item needs manual sorting, and the model's id.
"""

import sys

from hwr_runtime import Recognizer, Result


def starting(codes: tuple[str, ...], postcode: str) -> list[str]:
    return [code for code in codes if code.startswith(postcode)]


def destination(result: Result, postcode: str) -> str:
    """Return the town's code. The postcode may settle a name that several places share."""
    if not result.accepted:
        return "person"
    fitting = starting(result.codes, postcode) if postcode else []
    return result.code or (fitting[0] if len(fitting) == 1 else "person")


def read_town(recognizer: Recognizer, scan: str, postcode: str) -> Result:
    """Read a town's name, choosing among the towns whose postcode begins with `postcode`."""
    towns = [town for town, codes in recognizer.all_codes.items() if starting(codes, postcode)]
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
            print(destination(result, postcode), result.model, sep="\t", flush=True)


if __name__ == "__main__":
    main()

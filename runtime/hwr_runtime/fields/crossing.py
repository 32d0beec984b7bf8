"""Makes one line out of two members' readings, since each of them gets other words right."""

from collections.abc import Callable
from difflib import SequenceMatcher

from hwr_runtime.text.lines import as_symbols

_MOST_DIFFERENCES = 16  # readings that differ in more places have nothing to mend each other with


def crossed(one: str, other: str, merit: Callable[[str], float]) -> str:
    """Return the line that takes each stretch in which two readings differ from the better one.

    It starts from the reading with the greater `merit`, and keeps each change that raises that.
    """
    (best, one), (_, other) = sorted(((merit(x), x) for x in (one, other)), reverse=True)
    # Case and accents are no difference.
    ours, theirs = ([as_symbols(char) for char in text] for text in (one, other))
    changes = [
        x
        for x in SequenceMatcher(None, ours, theirs, autojunk=False).get_opcodes()
        if x[0] != "equal"
    ]
    for _, start, end, first, last in reversed(changes[:_MOST_DIFFERENCES]):
        line = one[:start] + other[first:last] + one[end:]
        if line.strip() and (found := merit(line)) > best:
            best, one = found, line
    return " ".join(one.split())

"""The kind `code-line`: the digits that are printed along the foot of a cheque."""

from dataclasses import dataclass, replace
from itertools import accumulate

from hwr_runtime._internal.schema import TableError, require
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.fields.kinds.base import Ranking, require_name
from hwr_runtime.fields.kinds.numbers import MAX_DIGITS, NumberField

_MODULUS = 97


@dataclass(frozen=True, kw_only=True)
class CodeLineField(NumberField):
    """Its label is all its digits. Separators are skipped."""

    parts: dict[str, int]
    """The number of digits in each, by its name, from the left."""
    key: tuple[str, ...] | None = None
    """The parts that a key covers, and last the key itself. Together they divide by 97."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.digits is not None:
            raise TableError("a code line has parts, and no digits")
        fits = min(self.parts.values(), default=0) > 0 and sum(self.parts.values()) <= MAX_DIGITS
        require(fits, "parts", self.parts, f"names with lengths, up to {MAX_DIGITS} digits in all")
        for name in self.parts:
            require_name(name, "a part's name")
        if self.key is not None:
            fits = len(self.key) > 1 and self.parts.keys() >= set(self.key)
            expected = f"the parts that it covers and then its own, from {', '.join(self.parts)}"
            require(
                fits and self.parts[self.key[-1]] == 2,
                "key",
                list(self.key),
                f"{expected}, of 2 digits",
            )

    @property
    def since(self) -> str:
        return "0.3.0"

    def verdict(self, ranking: Ranking, emissions: Emissions, top: int) -> Verdict:
        """The key only checks the likeliest reading. To choose a reading by it would weaken it."""
        verdict = super().verdict(ranking, emissions, top)
        if verdict.label is None:
            return verdict
        ends = [*accumulate(self.parts.values())]
        parts = {
            x: verdict.label[end - self.parts[x] : end]
            for x, end in zip(self.parts, ends, strict=True)
        }
        is_wrong = self.key and int("".join(parts[name] for name in self.key)) % _MODULUS
        objection = verdict.objection or ("wrong-key" if is_wrong else None)
        return replace(verdict, parts=parts, objection=objection)

    def value_of(self, label: str) -> str | None:
        digits = super().value_of(label)
        return digits if digits and len(digits) == sum(self.parts.values()) else None

"""What a bank demands of a cheque beyond two amounts that agree."""

import math
from collections.abc import Callable, Mapping

from hwr_runtime.decision.verdict import Verdict, decide
from hwr_runtime.documents.spec import Cheque
from hwr_runtime.fields.kinds import AmountField, CodeLineField, DateField, Field, Ranking
from hwr_runtime.results import Reason

_PLAUSIBLE = 0.9  # the probability that a date is in its window, whichever day it is
_ALLOWED = math.log(0.05)  # a meaning that is this likely, beside the chosen one


def broken_rule(
    cheque: Cheque, amount: str, fields: Mapping[str, Field], verdicts: Mapping[str, Verdict]
) -> Reason | None:
    """Return the first rule that an amount, a date with a window or a code line fails."""
    if cheque.ceiling is not None and float(amount) > cheque.ceiling:
        return "over-ceiling"
    for name, field in fields.items():
        own = verdicts.get(name, Verdict(objection="blank"))
        if isinstance(field, DateField) and field.window:
            within = sum(x.score for x in own.candidates if field.is_in_window(x.label))
            if own.objection == "implausible-date":
                return own.objection
            if (
                within < _PLAUSIBLE
                or own.legibility < 0.5
                or own.objection not in (None, "ambiguous")
            ):
                return "no-date"
        elif isinstance(field, CodeLineField) and not decide(own).accepted:
            return "wrong-key" if own.objection == "wrong-key" else "no-code-line"
    return None


def may_count_coins(
    cheque: Cheque,
    field: AmountField,
    amount: str,
    figures: Ranking,
    names_the_unit: Callable[[], bool],
) -> bool:
    """Whether both fields could mean the same number of the small coin, as 25,000 can in Tunisia.

    Words that name the unit settle it, unless they then say more than a cheque may be for.
    """
    if cheque.small_coin is None or not field.places:
        return False
    whole, _, part = amount.partition(".")
    coins = None if int(part) else field.label_for(int(whole))
    if coins is None or figures.logs.get(coins, -math.inf) < figures.logs[amount] + _ALLOWED:
        return False
    return not names_the_unit() or float(amount) > (cheque.small_coin.legal_ceiling or math.inf)

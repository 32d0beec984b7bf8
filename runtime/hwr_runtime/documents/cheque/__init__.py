"""Reads a cheque: checks its amount in figures against its amount in words.

`reader` has the stages, and `joining` the cross-check. Where the form has no zones, `page` says
what is printed, and `figures`, `words` and `details` choose each field's lines. `rules` has what
the bank demands beyond the amount, and `signature` what one of those needs.
"""

from hwr_runtime.documents.cheque.reader import Amounts, ChequeReader

__all__ = ["Amounts", "ChequeReader"]

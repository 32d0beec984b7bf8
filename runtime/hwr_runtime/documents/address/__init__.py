"""Reads an envelope: finds its addressee, and says how far that is sure.

`reader` has the stages. `addressee` chooses a block, `keywords` finds such words as "rue" in its
lines, and `parsing` says which names and numbers are the town, the province and the postcode.
`joining` checks the town against the postcode, `partial` sorts by one of them, and `regions` gives
the province.
"""

from hwr_runtime.documents.address.joining import address_verdict
from hwr_runtime.documents.address.reader import AddressReader

__all__ = ["AddressReader", "address_verdict"]

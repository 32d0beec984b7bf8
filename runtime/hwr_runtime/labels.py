"""The one form in which labels are stored and compared."""

import re
import unicodedata

_PRESENTATION_FORMS = re.compile("[\ufb50-\ufdff\ufe70-\ufefc]")
_INVISIBLE = re.compile("[\u061c\u0640\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]")


def normalise_label(text: str) -> str:
    """NFC, without presentation forms, direction marks, tatweel or stray spaces."""
    text = _PRESENTATION_FORMS.sub(lambda form: unicodedata.normalize("NFKC", form[0]), text)
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())

"""The one form in which labels are stored and compared."""

import re
import unicodedata

_PRESENTATION_FORMS = re.compile("[\ufb50-\ufdff\ufe70-\ufefc]")
_INVISIBLE = re.compile("[\u061c\u0640\u00ad\u200b\u200d-\u200f\u202a-\u202e\u2060-\u2069\ufeff]")
_IDLE_NON_JOINER = re.compile("(?<!\\S)\u200c+|\u200c+(?!\\S)")


def normalise_label(text: str) -> str:
    """NFC, without presentation forms, direction marks, tatweel or stray spaces."""
    text = _PRESENTATION_FORMS.sub(_plain, repaired(text))
    text = _IDLE_NON_JOINER.sub("", _INVISIBLE.sub("", text))
    return " ".join(unicodedata.normalize("NFC", text).split())


def repaired(text: str) -> str:
    """Under an ASCII locale, the UTF-8 of file names and arguments arrives as escaped bytes."""
    try:
        return text.encode(errors="surrogateescape").decode(errors="surrogateescape")
    except UnicodeError:
        return text


def _plain(form: re.Match[str]) -> str:
    """A vowel mark's isolated form stands on a space, which is no part of the name."""
    return unicodedata.normalize("NFKC", form[0]).lstrip(" ")

"""Normalises labels to the one form in which they are stored and compared."""

import re
import unicodedata

PRESENTATION_FORMS = re.compile("[\ufb50-\ufdff\ufe70-\ufefc]")
_INVISIBLE = re.compile("[\u061c\u0640\u00ad\u200b\u200d-\u200f\u202a-\u202e\u2060-\u2069\ufeff]")
_NON_JOINER_AT_WORD_EDGE = re.compile("(?<!\\S)\u200c+|\u200c+(?!\\S)")


def normalise_label(text: str) -> str:
    """Return NFC text without presentation forms, direction marks, tatweel or stray spaces."""
    text = PRESENTATION_FORMS.sub(_plain, repaired(text))
    text = _NON_JOINER_AT_WORD_EDGE.sub("", _INVISIBLE.sub("", text))
    return " ".join(unicodedata.normalize("NFC", text).split())


def repaired(text: str) -> str:
    """Decode the UTF-8 that arrives as escaped bytes under an ASCII locale.

    This happens to file names and command-line arguments. Other text is returned unchanged.
    """
    try:
        return text.encode(errors="surrogateescape").decode(errors="surrogateescape")
    except UnicodeError:
        return text


def _plain(form: re.Match[str]) -> str:
    """Return the ordinary characters for a presentation form.

    A vowel mark's isolated form decomposes to a space and the mark, and that space is dropped.
    """
    return unicodedata.normalize("NFKC", form[0]).lstrip(" ")

"""Floors on whole cheques and envelopes, composed of real figures, words and digits.

The amounts in words are traced from the built-in fonts, so these cheques are easier than those of
benchmarks/documents.py. Half of the pages are grey JPEG, and half are one-bit TIFF.
"""

import pytest

import composed
from cases import Corpus
from hwr_trainer import evaluate
from parts import Parts

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def parts(real_data, tmp_path_factory):
    return Parts(Corpus(real_data, tmp_path_factory.mktemp("composed"), 1), "test", None)


def test_most_cheques_are_accepted_none_wrongly_and_altered_ones_are_not(parts, tmp_path):
    pages = [*composed.cheques(parts, 50), *composed.cheques(parts, 40, altered=True)]
    found = evaluate(composed.bundle_of(tmp_path, composed.cheque_form()), pages, document=True)
    assert found.accepted >= 0.75
    assert (found.accepted_wrong, found.unknown_rejected) == (0, 1)


def test_most_envelopes_are_accepted_none_wrongly_and_none_with_another_towns_code(parts, tmp_path):
    bundle = composed.bundle_of(tmp_path, composed.address_form(), composed.gazetteer(parts))
    pages = [
        *composed.envelopes(parts, 40, real=True),
        *composed.envelopes(parts, 8, real=True, altered="any"),
        *composed.envelopes(parts, 12, real=False, altered="nearest"),
    ]
    found = evaluate(bundle, pages, document=True)
    assert found.accepted >= 0.88
    assert (found.accepted_wrong, found.unknown_rejected) == (0, 1)

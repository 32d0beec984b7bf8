"""A model that has no lexicon, and is asked for a word."""

from dataclasses import replace
from pathlib import Path

import pytest

from hwr_runtime.errors import FieldError
from hwr_runtime.pipeline.loading import load_model

CHEQUES = Path(__file__).parents[1] / "stored/documents-2/cheque.hwr"


def test_a_model_of_cheques_points_to_its_document():
    with pytest.raises(FieldError, match="for a whole page, give --document"):
        replace(load_model(CHEQUES), scorer=None).reader(None, False)

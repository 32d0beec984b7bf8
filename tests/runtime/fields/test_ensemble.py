"""How a field's members are consulted and fused, with scripted networks."""

import string

import numpy as np
import pytest
from pytest import approx

from columns import ScriptedNetwork, seen, written
from hwr_runtime.decision.reader import Query
from hwr_runtime.fields.ensemble import Ensemble
from hwr_runtime.fields.fusing import Fuser
from hwr_runtime.fields.kinds import NumberField, TextField
from hwr_runtime.fields.members import CtcMember, is_foreign
from hwr_runtime.fields.reader import ValueReader
from hwr_runtime.fields.spec import FIELD_OPERATORS, FieldFusion, FieldMember

LATIN = frozenset(string.digits + string.ascii_lowercase)
PRODUCT = FieldFusion("weighted-product", sharpness=2)


def read(ours, theirs, fusion=PRODUCT, interactions=None, kind=NumberField, **query):
    """Read with our network and a Latin one. Returns the verdict, and how often the second ran."""
    members = (
        FieldMember(name="shipped", density=0.5),
        FieldMember(name="latin", density=0.5, interactions=interactions),
    )
    field, latin = kind(members=members), ScriptedNetwork(theirs, LATIN)
    first = CtcMember(field, None, ScriptedNetwork(ours))
    second = CtcMember(field, None, latin, script_readers=[first])
    reader = ValueReader(Ensemble(first, [second], Fuser.of(fusion, members)), 2)
    asked = Query(5, **query)
    (verdict,) = reader.judge(reader.consult(reader.score([written()], asked), asked), asked)
    return verdict, latin.runs


def scores(verdict):
    return {each.label: each.score for each in verdict.candidates if each.score > 0.01}


def test_the_product_multiplies_the_members_probabilities():
    verdict, _ = read([{"1": 0.6, "7": 0.4}], [{"1": 0.2, "7": 0.8}])
    assert scores(verdict) == approx({"7": 0.32 / 0.44, "1": 0.12 / 0.44}, abs=1e-4)
    assert verdict.features["dissent"] == approx(-np.log(0.4), abs=1e-4)


@pytest.mark.parametrize(
    ("interaction", "one", "seven"), [(0, 0.4, 0.6), (1, 0.2, 0.4), (-1, 0.6, 0.8)]
)
def test_the_integral_runs_from_the_minimum_to_the_maximum(interaction, one, seven):
    ours, theirs = [{"1": 0.6, "7": 0.4}], [{"1": 0.2, "7": 0.8}]
    verdict, _ = read(ours, theirs, FieldFusion("learnt-choquet"), {"shipped": interaction})
    assert scores(verdict) == approx(
        {"7": seven / (one + seven), "1": one / (one + seven)}, abs=1e-4
    )


def test_a_value_that_only_one_member_proposes_is_scored_by_all_and_can_win():
    verdict, _ = read([{"1": 0.5, "4": 0.499, "7": 0.001}], [{"7": 1}])
    assert verdict.label == "7"
    (table,) = verdict.scores
    assert table.distances[0, table.values == "7"] == approx(-np.log(0.001), abs=0.01)


@pytest.mark.parametrize(
    ("doubt", "thorough", "runs"), [(1e-4, False, 0), (0.05, False, 1), (1e-4, True, 1)]
)
def test_the_costly_member_runs_only_if_the_first_is_unsure(doubt, thorough, runs):
    assert read([{"1": 1 - doubt, "7": doubt}], "1", thorough=thorough)[1] == runs


@pytest.mark.parametrize("operator", FIELD_OPERATORS)
def test_under_any_rule_a_latin_member_leaves_an_eastern_number_alone(operator):
    eastern = [{"٥": 0.6, "٠": 0.4}, "١"]  # ١٥ looks like 10
    verdict, runs = read(eastern, "01", FieldFusion(operator))
    assert (verdict.label, runs) == ("15", 0)
    assert np.isnan(verdict.scores[0].distances[1]).all()


@pytest.mark.parametrize(
    ("text", "abstains"),
    [
        ("1250", False),
        ("rue 12", False),
        ([*"125", {"٦": 0.7, "7": 0.3}], False),
        ("٧", True),
        ([{"٩": 0.5, "9": 0.5}, {"١": 0.5, "1": 0.5}], True),
        ("تونس", True),
        ("دج 12500000", True),
        ("1٥٦٦٦", True),
    ],
)
def test_a_member_abstains_on_writing_in_a_script_that_it_lacks(text, abstains):
    assert is_foreign([seen(*text)], LATIN) == abstains


def test_a_member_that_abstains_takes_its_share_of_the_certainty_with_it():
    verdict, _ = read([{"٣": 0.7, "٢": 0.3}], "3")
    assert scores(verdict) == approx({"3": 0.7, "2": 0.3}, abs=1e-4)


def test_a_dynamic_density_falls_where_a_member_fits_the_image_badly():
    ours, theirs = [{"1": 0.9, "7": 0.1}], [{"7": 0.0099, "1": 0.0001, "x": 0.99}, "2"]
    static, dynamic = (FieldFusion("choquet", how, delta=1) for how in ("static", "dynamic"))
    labels = [read([*ours, "2"], theirs, fusion)[0].label for fusion in (static, dynamic)]
    assert labels == ["27", "21"]


def test_a_line_is_the_one_that_the_members_favour_together():
    ours, theirs = [{"a": 0.6, "e": 0.4}, *"ur"], [{"a": 0.1, "e": 0.9}, *"ur"]
    assert read(ours, theirs, kind=TextField)[0].label == "rue"


@pytest.mark.parametrize("interactions", [{"shipped": 1.1}, {"latin": 0.1}, {"other": 0.1}])
def test_a_measure_that_is_not_one_is_refused(interactions):
    with pytest.raises(ValueError, match="interactions"):
        read("1", "1", interactions=interactions)

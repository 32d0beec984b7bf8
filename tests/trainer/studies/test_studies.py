import json
from itertools import permutations

import numpy as np
import pytest

from bundles import parts_of, rewrite
from drawing import FIGURES, draw, samples, write_manifest
from hwr_export import export
from hwr_runtime.fusion import OPERATORS
from hwr_trainer import DataError, RecipeError, Sample, evaluate, fit, study
from hwr_trainer.cli import main, measurements
from hwr_trainer.studies import STUDIES
from hwr_trainer.studies.splits import Split

pytestmark = pytest.mark.slow

RECIPE = """
[sources.hu]
feature = "hu"
[sources.haar]
feature = "haar"
[[members]]
name = "hu"
source = "hu"
classifier = "mqdf"
transforms = ["min-max"]
style = "svm"
[[members]]
name = "haar"
source = "haar"
classifier = { kind = "knn", k = 1 }
transforms = ["min-max"]
[[members]]
name = "hard"
source = "haar"
classifier = "mqdf"
layer = 1
[fusion]
operator = "average"
cascade = 0.7
[augmentation]
copies = 0
[design]
tune = ["densities"]
"""
DATA = [Sample(draw(x, hand), x, f"w{hand}") for x in FIGURES for hand in range(10)]


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    path = tmp_path_factory.mktemp("recipe") / "small.toml"
    path.write_text(RECIPE)
    return path


def overlaid():
    """One figure drawn over another, so that the members disagree and the fusion rule matters."""
    pairs = enumerate(list(permutations(FIGURES, 2)) * 2, 20)
    return [Sample(np.minimum(draw(a, hand), draw(b, hand + 1)), a) for hand, (a, b) in pairs]


def column(table, name):
    return {row[0]: row[table.columns.index(name)] for row in table.rows}


def test_the_command_offers_every_study():
    assert [*measurements.STUDIES] == [*STUDIES]


def test_a_split_keeps_writers_apart():
    split = Split.read(DATA, [], 0, 1, False)
    train, test = ({each.sample.writer for each in part} for part in (split.train, split.test))
    assert (len(train | test), train & test, len(test)) == (10, set(), 2)


def test_a_test_image_that_was_trained_on_is_left_out(caplog):
    assert len(Split.read(DATA[:20], DATA[18:25], 0, 1, False).test) == 5
    assert "2 test images are training images too" in caplog.text


@pytest.mark.parametrize("closed", [True, False])
def test_a_study_gives_the_exported_bundles_accuracy(closed, recipe, tmp_path):
    recipe = recipe if closed else "gradients"
    test = samples(FIGURES, range(20, 26))
    test += [Sample(draw("ring", 40), "zed"), Sample(np.zeros((9, 9), np.uint8), "zed")]
    (table,) = study("fusion", DATA, test=test, recipe=recipe, jobs=1).tables
    fit(tmp_path / "model", DATA, recipe=recipe, jobs=1)
    export(tmp_path / "model", tmp_path / "a.hwr")
    top = evaluate(tmp_path / "a.hwr", test).top
    own = next(row[0] for row in table.rows if row[0].startswith("recipe"))
    assert [column(table, f"Top-{n}")[own] for n in top] == [f"{100 * x:.2f}" for x in top.values()]


def test_the_test_labels_change_nothing_that_is_chosen(recipe):
    honest = samples(FIGURES, range(20, 23))
    wrong = [Sample(a.image, b.label) for a, b in zip(honest, np.roll(honest, 3), strict=True)]

    def chosen(test):
        pool, selection, pairs = study("diversity", DATA, test=test, recipe=recipe, jobs=1).tables
        (rules,) = study("fusion", DATA, test=test, recipe=recipe, jobs=1).tables
        choices = column(pool, "Validation"), [row[:3] for row in selection.rows], pairs.rows
        return column(pool, "Test"), (choices, column(rules, "Tuned"))

    (first_scores, first), (second_scores, second) = chosen(honest), chosen(wrong)
    assert first == second
    assert first_scores != second_scores


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("stability", ["2", "3", "4", "5"]),
        ("share", ["10", "20", "40", "60"]),
        ("combinations", ["hu", "haar", "hu + haar"]),
        ("cascade", ["First layer alone", "Cascade at 0.7"]),
    ],
)
def test_a_study_has_its_rows_and_reads_above_chance(name, expected, recipe, tmp_path):
    table = study(name, DATA, recipe=recipe, report=tmp_path / "a.html", jobs=1).tables[0]
    if name == "cascade":
        rates = [float(share) for share in column(table, "R, %").values()]
        assert rates == sorted(rates) and rates[0] < rates[-1]
        table = study(name, DATA, recipe=recipe, jobs=1).tables[1]
    assert [row[0] for row in table.rows] == expected
    assert float(table.rows[-1][1]) >= 50
    assert "Read rate against error rate" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_an_open_recipe_loses_nothing_on_figures_as_classes_are_added():
    settings = {"augmentation.copies": 0}
    (table,) = study("stability", DATA, recipe="gradients", settings=settings, jobs=1).tables
    assert set(column(table, "choquet").values()) == {"100.00"}


def test_a_sweep_varies_the_setting(tmp_path, capsys):
    manifest = write_manifest(tmp_path, FIGURES, range(10))
    options = ["--recipe=dct-hog", "--sweep=dct.coefficients=1,40", "--set=augmentation.copies=0"]
    assert main(["study", "sweep", str(manifest), *options, "--json", "--jobs=1"]) == 0
    (table,) = json.loads(capsys.readouterr().out)["tables"]
    assert [row[0] for row in table["rows"]] == ["1", "40"]
    one, forty = (float(row[table["columns"].index("dct-fknn")]) for row in table["rows"])
    assert one < forty == 100


def test_delta_is_swept_for_each_fuzzy_operator_and_gives_the_bundles_accuracies(tmp_path):
    test = overlaid()
    options = {"recipe": "gradients", "settings": {"augmentation.copies": 0}, "jobs": 1}
    (table,) = study("sweep", DATA, test=test, **options).tables
    operators = ["choquet", "sugeno", "c-and", "s-and", "or"]
    assert table.columns == ["fusion.delta", "validation", *operators]

    fit(tmp_path / "model", DATA, **options)
    export(tmp_path / "model", tmp_path / "a.hwr")
    spec = json.loads(parts_of(tmp_path / "a.hwr")["fusion.json"])
    for operator in operators:
        swept = column(table, operator)
        for delta in ("0.05", "1", "10"):
            spec["fusion"] |= {"operator": operator, "delta": float(delta)}
            changes = {"fusion.json": json.dumps(spec).encode()}
            bundle = rewrite(tmp_path / "a.hwr", tmp_path / "b.hwr", changes, rehash=True)
            assert swept[delta] == f"{100 * evaluate(bundle, test).top[1]:.2f}", (operator, delta)
    choquet, sugeno = column(table, "choquet"), column(table, "sugeno")
    assert choquet["0.05"] != choquet["10"] and choquet["0.05"] != sugeno["0.05"]


def test_every_rule_is_compared_for_a_recipe_that_draws_spellings():
    settings = {"augmentation.copies": 0, "augmentation.min_images": 0}
    (table,) = study("fusion", DATA, settings=settings, jobs=1).tables
    assert all(float(column(table, "Top-1")[rule]) >= 90 for rule in OPERATORS)


def test_two_classifiers_vote_as_one_of_them_does_and_their_mean_decides_otherwise(recipe):
    data = [*DATA, *overlaid()[:10]]  # so that the two do not tie out of fold
    options = {"recipe": recipe, "settings": {"knn.k": 9}, "jobs": 1}  # for graded scores
    means, votes = study("combinations", data, test=overlaid()[10:], **options).tables
    assert any(first != second for _, first, second, _ in votes.rows)
    assert all(pair in (first, second) for _, first, second, pair in votes.rows)
    assert [row[:3] for row in means.rows] == [row[:3] for row in votes.rows]
    assert [row[3] for row in means.rows] != [row[3] for row in votes.rows]


def test_styles_are_recognised_first(recipe):
    data = [
        Sample(draw(x, hand) if style == "wide" else draw(x, hand)[:, ::4], x, style=style)
        for x in ("ring", "cross")
        for hand in range(8)
        for style in ("wide", "narrow")
    ]
    (table,) = study("styles", data, recipe=recipe, jobs=1).tables
    assert float(column(table, "Style recognised")["all"]) >= 85


@pytest.mark.parametrize(
    ("name", "options", "error", "message"),
    [
        ("styles", {}, DataError, "needs a style column"),
        ("sweep", {}, RecipeError, "use --sweep"),
        ("sweep", {"sweep": {"knn.k": [1, 0]}}, RecipeError, "knn.k=0"),
        ("fusoin", {}, RecipeError, "the studies are: fusion"),
    ],
)
def test_a_study_that_cannot_be_run_says_why(name, options, error, message, recipe):
    with pytest.raises(error, match=message):
        study(name, DATA, recipe=recipe, jobs=1, **options)

import numpy as np
import pytest

from drawing import FIGURES, draw, samples
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime._internal.schema import parse_json, to_json
from hwr_runtime.fusion import OPERATORS
from hwr_trainer import RecipeError, fit
from hwr_trainer.fitting.design import ranking_loss, tune
from hwr_trainer.recipes import Recipe, built_in_recipes, load_recipe
from hwr_trainer.validation.trials import Trials

RECIPE = """
[sources.box]
steps = ["box"]
feature = { kind = "gradients", rows = 3, columns = 4 }
[[members]]
name = "a"
source = "box"
classifier = { kind = "kmeans", clusters = 2 }
[[members]]
name = "b"
source = "box"
classifier = "nearest"
[augmentation]
copies = 1
"""


def written(tmp_path, text):
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    return tmp_path / "mine.toml"


@pytest.mark.parametrize("name", built_in_recipes())
def test_a_recipe_survives_being_stored(name):
    assert parse_json(Recipe, to_json(load_recipe(name))) == load_recipe(name)


@pytest.mark.parametrize("operator", OPERATORS)
def test_a_users_recipe_runs_end_to_end_with_any_operator(operator, manifest, tmp_path):
    recipe = written(tmp_path, f'{RECIPE}[fusion]\noperator = "{operator}"')
    fit(tmp_path / "model", manifest, recipe=recipe, jobs=1)
    export(tmp_path / "model", tmp_path / "a.hwr", standalone=tmp_path / "alone")
    assert Recognizer.load(tmp_path / "a.hwr").recognize(draw("wave", 77)).label == "wave"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("copies", "copys", "unknown key 'augmentation.copys'.*copies"),
        ("clusters = 2", "k = 2", r"unknown key 'members\[0\].classifier.k'"),
        ("clusters = 2", "clusters = 0", "clusters must be at least 1, not 0"),
        ("rows = 3", 'rows = "3"', "rows must be a whole number"),
        ('"nearest"', '"svn"', "must be one of pca, .*not 'svn'"),
        ('name = "b"', 'name = "../b"', "name must be"),
        ('name = "b"', 'name = "a"', "distinct names"),
        ('name = "b"', "", "is missing"),
        ("sources.box", "sources.other", "source must be one of other"),
        ("copies = 1", "copies = ", "invalid value"),
    ],
)
def test_a_bad_recipe_is_named_with_its_key(tmp_path, old, new, message):
    with pytest.raises(RecipeError, match=f"mine.toml: .*{message}"):
        load_recipe(written(tmp_path, RECIPE.replace(old, new)))


def test_an_unknown_recipe_lists_the_known_ones():
    with pytest.raises(RecipeError, match=r"defualt: .*default"):
        load_recipe("defualt")


@pytest.fixture
def trials():
    """Member a is right and measures in tens. Member b is noise."""
    rng, truth = np.random.default_rng(0), np.arange(200) % 4
    informed = 10 * (2 - np.eye(4)[truth] + rng.normal(0, 0.2, (200, 4)))
    distances = np.stack([informed, rng.uniform(0.5, 1.5, (200, 4))])
    dm = np.ones((2, 4)) * [[10], [1]]
    return Trials.of_all_classes(distances, dm, truth)


def test_design_evens_out_the_members_units_and_improves_the_ranking(tmp_path, trials):
    recipe = load_recipe(written(tmp_path, RECIPE))
    tuned = tune(recipe, trials)
    assert tuned.members[0].scale / tuned.members[1].scale == pytest.approx(10, rel=0.05)
    before, after = (ranking_loss(trials.scores(r), trials.truth) for r in (recipe, tuned))
    assert after < before / 2


def test_design_changes_only_what_it_is_asked_to(tmp_path, trials):
    recipe = load_recipe(written(tmp_path, f'{RECIPE}[design]\ntune = ["densities"]'))
    tuned = tune(recipe, trials)
    assert [member.density for member in tuned.members] == pytest.approx([0.8, 0.2], abs=0.05)
    assert (tuned.fusion, tuned.members[0].scale) == (recipe.fusion, 1)


@pytest.mark.parametrize(
    ("source", "classifier", "message"),
    [
        ("network.leters", "spelling", "one of box, network.embedding, network.letters"),
        ("network.letters", "pca", "a vector of one length"),
        ("box", "spelling", "a network's letters"),
    ],
)
def test_a_member_must_suit_its_source(tmp_path, manifest, source, classifier, message):
    more = f"""
        [sources.network]
        steps = ["line"]
        network = "shipped"
        [[members]]
        name = "c"
        source = "{source}"
        classifier = "{classifier}"
    """
    with pytest.raises(RecipeError, match=f"mine.toml: .*{message}"):
        fit(tmp_path / "model", manifest, recipe=written(tmp_path, RECIPE + more))


def test_a_shortlist_keeps_the_scores_and_still_serves_top_and_allowed(tmp_path):
    data, readers = samples(FIGURES, range(3)), []
    for more in ("", '[shortlist]\nmember = "a"\nsize = 2'):
        fit(tmp_path / "model", data, recipe=written(tmp_path, RECIPE + more), jobs=1)
        export(tmp_path / "model", tmp_path / "a.hwr")
        readers.append(Recognizer.load(tmp_path / "a.hwr"))
    whole = readers[0].recognize(draw("ring", 9)).candidates
    for options, expected in [
        ({"top": 1}, whole[:1]),
        ({}, whole),
        ({"allowed": whole[-1].label, "top": 1}, whole[-1:]),
    ]:
        short = readers[1].recognize(draw("ring", 9), **options).candidates
        assert {c.label: c.score for c in short} == pytest.approx(
            {c.label: c.score for c in expected}
        )

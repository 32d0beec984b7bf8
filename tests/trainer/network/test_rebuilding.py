"""Building a network by a recipe, with a user's own data and symbols, at a tiny size."""

import shutil

import numpy as np
import pytest

from hwr_trainer import DataError, RecipeError
from hwr_trainer.cli import main
from hwr_trainer.network import CREDITS, SHIPPED, adapted_on
from hwr_trainer.network.files import notes_of, read_network
from hwr_trainer.network.lines import SHIPPED_LINES
from hwr_trainer.network.lines.export import description_of
from hwr_trainer.network.rebuilding import rebuild_network, stages
from hwr_trainer.network.rebuilding.recipe import SHIPPED_RECIPE, read_recipe
from writing import figures, line, write_scans

pytestmark = pytest.mark.slow

RECIPE = """
data.mine = { path = "mine/data.csv", held_out = '^0' }
data.public = { path = "public.zip", credit = "Somebody's lines. CC0" }
data.digits = { path = "digits.npz", holds = "number" }

[lines]
shape = { width = 16, memory = 8, channels = 0.25 }
symbols = "д"
pieces = ["public"]
digits = ["digits"]
stages = [
    { steps = 1, columns = 200, mix = { images = 8, spliced = 0.4 }, real = { mine = 0.5 } },
    { steps = 1, columns = 200, mix.images = 2, kept = 0.5 },
]

[words]
start = "shipped"
pieces = ["public"]
exclude = "banned.txt"
stages = [{ steps = 1, mix.images = 4, real = { public = 0.5 } }]
"""
TEXTS = ["مدينة تونس", "سيدي سالم", "باب الواد"]


@pytest.fixture
def folder(tmp_path):
    write_scans(tmp_path / "mine", [*map(figures, ["12", "3D4", "D5"])], ["12", "3д4", "д5"])
    write_scans(tmp_path / "public", [*map(line, TEXTS)], TEXTS).rename(
        tmp_path / "public/train.csv"
    )
    shutil.make_archive(tmp_path / "public", "zip", tmp_path, "public")
    np.savez(tmp_path / "digits.npz", images=[figures(str(x)) for x in range(10)], labels=range(10))
    (tmp_path / "banned.txt").write_text("تونس\n", encoding="utf-8")
    (tmp_path / "recipe.toml").write_text(RECIPE, encoding="utf-8")
    return tmp_path


def rebuilt(folder, reads="lines"):
    options = "--sources", folder, "--recipe", folder / "recipe.toml", "--jobs=1"
    assert main(["rebuild", reads, "-o", *map(str, (folder / "n.onnx", *options))]) == 0
    return read_network(str(folder / "n.onnx"))


def test_it_builds_with_new_symbols_and_runs_again_only_what_changed(folder, capsys):
    network = rebuilt(folder)
    assert "mine, held out: numbers wrong" in capsys.readouterr().err
    assert description_of(network, "n")[1][-1] == "д"
    assert notes_of(network)[CREDITS] == "Somebody's lines. CC0"
    assert len(adapted_on(notes_of(network))) == 2  # the user's own, but for the one held out

    (folder / "recipe.toml").write_text(RECIPE.replace("kept = 0.5", "kept = 0.25"), "utf-8")
    assert rebuilt(folder) != network
    assert [x for x in capsys.readouterr().err.splitlines() if x.startswith("stage")] == [
        "stage 1 of 2: done",
        "stage 2 of 2",
    ]


def test_the_word_network_is_shown_no_excluded_word(folder, monkeypatch):
    shown, real = [], stages.Batches
    monkeypatch.setattr(
        stages, "Batches", lambda examples, *rest: real(shown.extend(examples) or examples, *rest)
    )
    rebuilt(folder, "words")
    assert {each.text for each in shown} & set(TEXTS) == set(TEXTS[1:])


@pytest.mark.parametrize(
    ("old", "new", "error", "cause"),
    [
        ("{ mine = 0.5 }", "{ theirs = 0.5 }", RecipeError, r"needs a table \[data.theirs\]"),
        ("{ mine = 0.5 }", "{ mine = 1.5 }", RecipeError, r"stages\[0\].real must be shares"),
        ("'^0'", "'('", RecipeError, "held_out must be a regular expression"),
        ("mine/data.csv", "lost.csv", DataError, "lost.csv: no such file; .* data.mine"),
        ('symbols = "д"', "", DataError, "no symbol for д"),
        ('digits = ["digits"]', 'digits = ["mine"]', DataError, "is not one Western digit"),
    ],
)
def test_a_fault_is_named_before_any_training(folder, old, new, error, cause):
    recipe = RECIPE.replace(old, new).replace('pieces = ["public"]', "")
    (folder / "recipe.toml").write_text(recipe, encoding="utf-8")
    with pytest.raises(error, match=cause):
        rebuild_network(folder / "n.onnx", "lines", folder, recipe=folder / "recipe.toml", jobs=1)
    assert not list(folder.glob("n.onnx*"))


@pytest.mark.parametrize(("reads", "file"), [("lines", SHIPPED_LINES), ("words", SHIPPED)])
def test_a_shipped_network_learnt_from_open_data_alone_and_credits_it(reads, file):
    recipe = read_recipe(SHIPPED_RECIPE)
    sets = [recipe.data[name] for name in getattr(recipe, reads).trained_on]
    assert all(each.path.startswith("hands/") for each in sets)
    assert set(notes_of(read_network(str(file)))[CREDITS].split("\n")) == {x.credit for x in sets}

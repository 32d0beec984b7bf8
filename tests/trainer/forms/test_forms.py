import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from hwr_runtime.bundle.manifest import digest
from hwr_trainer import RecipeError, add
from hwr_trainer.forms import load_form
from hwr_trainer.forms.files import language_file
from hwr_trainer.forms.pp_ocr import pp_ocr
from hwr_trainer.network import SHIPPED
from hwr_trainer.network.lines import SHIPPED_LINES
from hwr_trainer.store.model import ModelFolder


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("", "fields"),
        ("fields = {}", "fields"),
        ("fields.a = {}", "fields.a"),
        ("fields.a.kind = 'numbr'", "fields.a"),
        ("fields.a = { kind = 'number', digit = [4] }", "digit"),
        ("fields.a = { kind = 'number', digits = 4 }", "digits"),
        ("fields.a = { kind = 'number', digits = [0] }", "digits"),
        ("fields.a = { kind = 'number', digits = [] }", "digits"),
        ("fields.a = { kind = 'text', digits = [4] }", "digits"),
        ("fields.a = { kind = 'text', language = 'klingon' }", "fields.a.language"),
        ("fields.a = { kind = 'number', language = 'none' }", "language"),
        ("fields.a = { kind = 'text', zone = [0.5, 0, 0.2, 1] }", "zone"),
        ("fields.a = { kind = 'text', zone = [0, 0, nan, 1] }", "zone"),
        ("fields.a = { kind = 'text', confidence.weights.luck = 1 }", "luck"),
        ("fields.a = { kind = 'text', members = [] }", "the number of members"),
        ("fields.a = { kind = 'text', members = 'shipped' }", "members must be a list"),
        ("fields.a = { kind = 'text', members = ['pp-ocr'] }", "a list with shipped"),
        ("fields.a = { kind = 'text', members = ['shipped', 'ppocr'] }", "views, pp-ocr, words"),
        ("fields.a = { kind = 'text', members = ['shipped', 'shipped'] }", "distinct"),
        ("fields.a = { kind = 'text', members = ['shipped', 'words'] }", "of the kind name"),
        ("fields.a = { kind = 'text', members = [{ name = 'shipped', slant = 1 }] }", "members"),
        ("fields.a = { kind = 'text', fusion.operator = 'majority' }", "fusion.operator"),
        ("fields.a = { kind = 'text', fusion.sharpness = 0 }", "fusion.sharpness"),
        ("fields.'../a'.kind = 'text'", "../a"),
        ("cleaning = 1\nfields.a.kind = 'text'", "cleaning"),
        ("field.a.kind = 'text'", "field"),
        ("fields.a.kind = ", "line 1"),
    ],
)
def test_a_bad_form_is_refused_with_its_file_and_key(text, named, tmp_path):
    (tmp_path / "form.toml").write_text(text + "\n")
    with pytest.raises(RecipeError) as raised:
        load_form(tmp_path / "form.toml")
    file, _, cause = str(raised.value).partition(": ")
    assert file == str(tmp_path / "form.toml")
    assert named in cause


def test_an_unknown_name_lists_the_built_in_forms():
    with pytest.raises(RecipeError, match="plain"):
        load_form("plane")


def test_a_fields_network_is_found_beside_its_form_and_kept_once(tmp_path):
    shutil.copy(SHIPPED_LINES, tmp_path / "own.onnx")
    form = "fields.a = { kind = 'number', network = 'own.onnx' }\nfields.b.kind = 'number'"
    (tmp_path / "form.toml").write_text(form)
    graphs = [SHIPPED_LINES.read_bytes(), pp_ocr().graph, pp_ocr().notice]
    assert sorted(load_form(tmp_path / "form.toml").files) == sorted(map(digest, graphs))


def test_a_text_field_has_the_language_model_unless_it_declines(tmp_path):
    (tmp_path / "a.toml").write_text("fields.a = { kind = 'text', language = 'none' }")
    assert language_file(None) not in load_form(tmp_path / "a.toml").files.values()
    plain = load_form("plain")
    assert plain.files[plain.form.fields["line"].language] == language_file(None)


def test_a_threshold_alone_goes_with_the_generic_weights(tmp_path):
    (tmp_path / "a.toml").write_text("fields.a = { kind = 'number', confidence.threshold = 0.3 }")
    found = load_form(tmp_path / "a.toml").form.fields["a"].confidence
    assert found == replace(load_form("plain").form.fields["number"].confidence, threshold=0.3)


def test_a_new_form_keeps_each_fields_network_and_its_calibration_if_that_still_holds(tmp_path):
    model = shutil.copytree(Path(__file__).parents[2] / "stored/form-model-2", tmp_path / "model")
    old = ModelFolder(model).load().form.fields
    fields = ["line.kind = 'text'", "code = { kind = 'number', digits = [9] }", "new.kind = 'text'"]
    (tmp_path / "a.toml").write_text("\n".join(["[fields]", *fields]))
    add(model, form=tmp_path / "a.toml")
    new = ModelFolder(model).load().form.fields
    plain = load_form("plain", runtime="0.2.0").form.fields  # the model stays with its devices
    assert new["line"] == old["line"] != plain["line"] == new["new"]
    assert new["code"].network == old["code"].network
    assert new["code"].confidence == plain["number"].confidence != old["code"].confidence

    add(model, form=tmp_path / "a.toml", network="shipped")
    assert ModelFolder(model).load().form.fields["line"] == plain["line"]


def test_a_word_network_cannot_read_a_field():
    with pytest.raises(RecipeError, match="not a line network"):
        load_form("plain", SHIPPED)


def test_a_forms_numerals_hold_for_its_figures_and_a_new_date_gets_a_window(tmp_path):
    (path := tmp_path / "form.toml").write_text("""
numerals = "western"
fields.a.kind = "number"
fields.b = { kind = "date", numerals = "eastern" }
fields.c = { kind = "date", window = [-30, 0] }
fields.d.kind = "text"
""")
    a, b, c, _ = load_form(path).form.fields.values()
    assert (a.numerals, b.numerals, c.numerals) == ("western", "eastern", "western")
    assert (b.short_window, c.short_window) == ((-1095, 730), (-30, 0))
    path.write_text('fields.a = { kind = "date", window = [30, -30] }')
    with pytest.raises(RecipeError, match=r"fields.a.window must be \[first, last\]"):
        load_form(path)

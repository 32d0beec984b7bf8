"""What users stored with an earlier release must open, whole, in this one."""

import json
import shutil
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import pytest

from bundles import parts_of
from columns import seen
from drawing import FIGURES, draw, samples
from fleets import days_later, device, fleet, write_known_keys
from hwr_devices.agent.counts import collect
from hwr_devices.agent.home import Home
from hwr_devices.probing import run_probes
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime.bundle.reader import open_bundle
from hwr_runtime.decision.reader import Query
from hwr_runtime.images import load_image
from hwr_runtime.pipeline.loading import load_model
from hwr_runtime.pipeline.pipeline import read
from hwr_runtime.review.items import Decision
from hwr_runtime.review.queue import Queue
from hwr_trainer import add, learn

STORED = Path(__file__).with_name("stored")
DOCUMENTS = STORED / "documents-2"
MODELS = sorted(path.name for path in STORED.glob("*model-*"))


def stored_answers():
    """What the release that wrote each bundle made of the scans, as SCAN or SCAN#FIELD."""
    files = sorted(STORED.glob("answers-*.json"))
    return {name: own for file in files for name, own in json.loads(file.read_bytes()).items()}


def assert_reads_as_stored(bundle, name):
    recognizer = Recognizer.load(bundle)
    for scan, expected in stored_answers()[name].items():
        file, _, field = scan.partition("#")
        result = recognizer.recognize(
            STORED / "scans" / file, 2 if field else 5, field=field or None
        )
        scores = {each.label: each.score for each in result.candidates}
        assert scores == pytest.approx(expected["scores"], rel=0.01, abs=0), scan
        assert result.confidence == pytest.approx(expected["confidence"], abs=1e-3), scan
        assert result.accepted == expected["accepted"], scan


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.glob("*.hwr")))
def test_a_bundle_gives_the_answers_that_it_was_stored_with(name):
    assert_reads_as_stored(STORED / name, name)
    result = Recognizer.load(STORED / name).recognize(draw("ring", 9))
    assert (result.label, result.code) == ("ring", "007")


# The probes' scores in bundle-1.hwr were rounded to zero, so only its stored answers check it.
@pytest.mark.parametrize("name", sorted({p.name for p in STORED.glob("*.hwr")} - {"bundle-1.hwr"}))
def test_a_bundle_gives_the_scores_of_its_own_probes(name):
    recognizer, parts = Recognizer.load(STORED / name), parts_of(STORED / name)
    for probe in json.loads(parts["probes.json"])["probes"]:
        found = recognizer.recognize(parts[probe["image"]], top=3)
        expected = {each["label"]: each["score"] for each in probe["candidates"]}
        scores = {each.label: each.score for each in found.candidates}
        assert scores == pytest.approx(expected, rel=0.01, abs=0)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_exports_to_the_answers_of_its_stored_bundle(name, tmp_path):
    export(STORED / name, tmp_path / "a.hwr")
    assert_reads_as_stored(tmp_path / "a.hwr", name.replace("model", "bundle") + ".hwr")


def test_a_stored_name_keeps_its_several_codes(tmp_path):
    export(STORED / "gazetteer-model-2", tmp_path / "a.hwr")
    for bundle in (STORED / "gazetteer-bundle-2.hwr", tmp_path / "a.hwr"):
        assert Recognizer.load(bundle).recognize(draw("wave", 9)).codes == ("1", "2")


def stored_and_exported(kind, folder):
    export(DOCUMENTS / kind, folder / "a.hwr")
    return [load_model(each).document for each in (DOCUMENTS / f"{kind}.hwr", folder / "a.hwr")]


def test_a_stored_cheque_keeps_its_grammars_its_blank_and_its_rules(tmp_path):
    blank = load_image(DOCUMENTS / "blank.png")
    for reader in stored_and_exported("cheque", tmp_path):
        for name, text in (("figures", "520.1#"), ("words", "ألف وخمسة وعشرون دينار")):
            own = reader.fields[name]
            assert own.field.decode(seen(*text), 1, own.decoder).label == "1025"
        reasons = [x.objection for x in read(reader, [blank, draw("ring", 9)], Query())]
        assert reasons == ["blank", "other-paper"]
        assert (reader.document.alone, reader.document.caution[0].above) == (("words",), 1000)


def test_a_stored_address_keeps_its_names_and_its_zone(tmp_path):
    for reader in stored_and_exported("address", tmp_path):
        town = reader.fields["town"]
        assert town.field.decode(seen(*"gnir"), 1, town.decoder).candidates[0].code == "007"
        assert reader.document.zone == (0, 0.3, 1, 1)


def test_a_stored_form_keeps_its_members_their_files_and_its_share_of_altered_pages(tmp_path):
    export(STORED / "members-model-3", tmp_path / "a.hwr")
    for bundle in (STORED / "members-bundle-3.hwr", tmp_path / "a.hwr"):
        pages = load_model(bundle).document
        _, view, own = pages.fields["code"].field.members
        assert (view.slant, view.interactions, own.description.height) == (
            0.3,
            {"shipped": -0.2},
            16,
        )
        assert (pages.document.altered_share, pages.features[-1]) == (0.05, "doubt")
        assert b"Made for these tests.\n" in parts_of(bundle).values()
        with open_bundle(bundle) as opened:
            run_probes(opened)


def test_stored_forms_of_streams_keep_their_rules_their_words_and_their_provinces(tmp_path):
    folder = STORED / "streams-3"
    for kind in ("cheque", "address"):
        export(folder / kind, tmp_path / f"{kind}.hwr")
    for place in (folder, tmp_path):
        cheques, mail = (load_model(place / f"{x}.hwr").document for x in ("cheque", "address"))
        rules, code = cheques.document, cheques.fields["code"].field
        assert (rules.ceiling, rules.signature, rules.small_coin.legal_ceiling) == (900, True, 500)
        assert (code.parts, code.key) == ({"account": 4, "key": 2}, ("account", "key"))
        assert cheques.fields["words"].field.languages == ("ar",)
        assert b"pour le compte de" in parts_of(place / "cheque.hwr")["form.json"]
        assert mail.document.country == "DZ"
        assert mail.fields["town"].decoder.regions_of("وهران") == ["الغرب"]


def test_a_format_1_closed_model_exports_to_the_same_answers(tmp_path):
    export(STORED / "closed-model-1", tmp_path / "a.hwr")
    old, new = map(Recognizer.load, (STORED / "closed-bundle-1.hwr", tmp_path / "a.hwr"))
    for figure in FIGURES:
        before, after = (
            {c.label: c.score for c in each.recognize(draw(figure, 9)).candidates}
            for each in (old, new)
        )
        assert after == pytest.approx(before, rel=0.01, abs=0)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_can_be_extended_and_exported(name, tmp_path):
    model = shutil.copytree(STORED / name, tmp_path / "model")
    add(model, samples(["zed", "ring"], [5, 6, 7]), jobs=1)
    export(model, tmp_path / "a.hwr")
    recognizer = Recognizer.load(tmp_path / "a.hwr")
    for figure in ("ring", "wave", "zed"):
        assert recognizer.recognize(draw(figure, 9)).label == figure


def test_a_format_2_repository_and_device_go_on_where_they_were(tmp_path):
    repo = shutil.copytree(STORED / "fleet-2", tmp_path / "repo")
    home = shutil.copytree(STORED / "device-2", tmp_path / "home")
    write_known_keys(repo)
    releases = json.loads(fleet("status", repo, "--json").out)["releases"]
    assert [(each["number"], each["read"]) for each in releases] == [(1, 2), (2, 0)]
    found = json.loads(device("status", home, "--json").out)
    assert (found["release"], found["group"], found["proxy"]) == (1, "north", "environment")
    assert [each.counts.read for each in collect(Home(home))] == [1]

    fleet("rollback", repo)
    device("init", home, "--unset", "url")
    assert "release 601" in device("update", home, "--from", repo / "public").out


def test_a_format_1_repository_and_device_go_on_where_they_were(tmp_path):
    repo = shutil.copytree(STORED / "fleet-1", tmp_path / "repo")
    home = shutil.copytree(STORED / "device-1", tmp_path / "home")
    write_known_keys(repo)
    status = json.loads(fleet("status", repo, "--json").out)
    assert [each["state"] for each in status["releases"]] == ["stable", "staged"]
    assert [(d["name"], d["group"], d["release"]) for d in status["devices"]] == [
        ("sorter", "canary", 1)
    ]
    assert json.loads(device("status", home, "--json").out)["release"] == 1

    stored = datetime.fromisoformat(status["releases"][-1]["published"])
    then = partial(days_later, (stored - datetime.now(UTC)).days + 1)
    shutil.copy(STORED / "halts-1.json", home / "halts.json")
    assert "2 is halted" in device("update", home, "--from", repo / "public", fault=then).out
    (home / "halts.json").unlink()
    assert "release 2," in device("update", home, "--from", repo / "public", fault=then).out
    fleet("renew", repo, "--root")
    fleet("rollback", repo)
    assert "release 3" in device("update", home, "--from", repo / "public").out
    assert Recognizer.load(home / "current.hwr").labels == ("ring", "wave")


def test_a_format_2_queue_keeps_its_reference_and_its_mismatch(tmp_path):
    (item,) = Queue(shutil.copytree(STORED / "queue-2", tmp_path / "queue")).items()
    assert (item.references, item.decision) == (("slip 7",), Decision(mismatch=True))


def test_a_stored_queue_is_learnt_from_and_a_stored_record_prevents_that(tmp_path):
    queue = Queue(shutil.copytree(STORED / "queue-1", tmp_path / "queue"))
    found = [(each.why, each.chance, each.decision) for each in queue.items()]
    assert found == [("sampled", 1, None), ("rejected", 1, Decision("zed", "26"))]
    assert queue.policy().megabytes == 1
    for has_record in (False, True):
        model = shutil.copytree(STORED / "model-1", tmp_path / str(has_record))
        if has_record:
            shutil.copy(STORED / "learnt-1.json", model / "learnt.json")
        assert learn(model, queue.folder, jobs=1).names == (() if has_record else ("zed",))

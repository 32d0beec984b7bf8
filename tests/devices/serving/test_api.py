"""The routes of hwr-serve, as a scanner's software or another site's page would meet them."""

import io
import json
import shutil
import socket
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from openapi_schema_validator import OAS30Validator
from openapi_spec_validator import validate
from PIL import Image

import fleets
from drawing import draw
from fleets import Running, until
from hwr_devices.serving import application, cli
from hwr_runtime import Recognizer
from hwr_runtime.cli import main as recognize
from hwr_runtime.cli.output import as_json
from hwr_runtime.images import encode_png
from hwr_runtime.review.queue import Queue
from queues import entry, served, waiting
from writing import figures

STORED = Path(__file__).parents[2] / "stored"
FORM, RING = STORED / "form-bundle-2.hwr", encode_png(draw("ring", 9))
TOKEN = "a-token-of-some-length"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    queue = waiting(tmp_path_factory.mktemp("queue"), 2, references=("a",))
    with served(FORM, "--queue", queue.folder) as running:
        yield running


def test_a_posted_image_gets_the_answer_of_the_command(server):
    recognizer = Recognizer.load(FORM)
    field = recognizer.fields[0]
    for query, options in (
        ("top=2", {"top": 2}),
        (f"field={field}&rotate=true", {"field": field, "rotate": True}),
    ):
        expected = json.loads(as_json("", recognizer.recognize(RING, **options)))
        assert server.post(f"read?{query}", body=RING).json() | {"image": ""} == expected
    assert server.post("read?allow=wave", body=RING).json()["label"] == "wave"


def test_the_description_is_valid_and_true_of_every_route(server):
    validate(described := server.get("openapi.json").json())
    routes = application._api(application.Reading(None, None, 1), None, application.Tokens())
    assert {(x.path, min(x.methods).lower()) for x in routes} == {
        (path, method) for path, own in described["paths"].items() for method in own
    }
    for schema in described["components"]["schemas"].values():
        schema["additionalProperties"] = False
    field = Recognizer.load(FORM).fields[0]
    for path, answer in (
        ("read", server.post("read?rotate=1", body=RING)),
        ("read", server.post(f"read?field={field}", body=encode_png(figures("12")))),
        ("read", server.post("read", body=b"text")),
        ("review/take", taken := server.post("review/take", json={"reviewer": "a"})),
        (
            "review/{item}/check",
            server.post(
                f"review/{taken.json()['held'][0]}/check", json={"reviewer": "a", "label": "7"}
            ),
        ),
        ("decisions", server.get("api/v1/decisions")),
        *((x, server.get(f"api/v1/{x}?q=r")) for x in ("model", "review/rates", "review/lexicon")),
    ):
        (operation,) = described["paths"][f"/api/v1/{path}"].values()
        schema = operation["responses"][str(answer.status)]["content"]["application/json"]["schema"]
        OAS30Validator(schema | {"components": described["components"]}).validate(answer.json())


@pytest.mark.parametrize(
    ("query", "how", "status", "said"),
    [
        ("", {"body": b""}, 422, "image bytes"),
        ("?field=nothing", {}, 400, "nothing"),
        ("?document=true", {}, 400, "document"),
        ("?allow=%3Cb%3E", {}, 400, "not in the lexicon: '<b>'"),
        ("?top=0", {}, 400, "top must be"),
        ("?feild=x", {}, 400, "unknown parameter 'feild'"),
        ("", {"body": None, "fields": {"image": "a.png"}}, 400, "curl -F image=@"),
        ("", {"body": None, "fields": dict.fromkeys("ab", ("a.png", RING))}, 400, "has 2 files"),
        ("", {"headers": {"Content-Type": "multipart/form-data; boundary=x"}}, 400, "damaged"),
        ("", {"headers": {"Content-Type": "multipart/form-data"}}, 400, "damaged"),
        ("", {"headers": {"Content-Type": "multipart/mixed"}}, 415, "own bytes"),
        ("?reference=a%0Ab", {}, 400, "reference must be one line"),
        ("", {"headers": {"Content-Length": "32000001"}}, 413, "over the limit"),
        ("", {"headers": {"Origin": "http://other.example"}}, 403, "another site"),
        ("", {"headers": {"Origin": "null"}}, 403, "another site"),
        (
            "",
            {"headers": {"Host": "other.example", "Origin": "http://other.example"}},
            403,
            "localhost",
        ),
    ],
)
def test_a_bad_request_is_told_why(server, query, how, status, said):
    how = {"body": RING} | how | {"headers": how.get("headers", {}) | {"Connection": "close"}}
    answer = server.post(f"read{query}", **{k: v for k, v in how.items() if v is not None})
    assert (answer.status, said in answer.json()["error"]) == (status, True)


def test_a_page_of_a_tiff_is_chosen_and_can_be_shown(server):
    first, second = (Image.fromarray(draw(figure, 9)) for figure in ("ring", "wave"))
    first.save(file := io.BytesIO(), "TIFF", save_all=True, append_images=[second])
    assert "has 2 pages" in server.post("read", body=file.getvalue()).json()["error"]
    assert server.post("read?page=3", body=file.getvalue()).status == 400
    assert server.post("read?page=2", body=file.getvalue()).json()["label"] == "wave"
    assert server.post("preview?page=1", body=file.getvalue()).data == RING


def test_under_overload_it_refuses_and_then_recovers(server):
    def is_refused_after_one_more_unfinished_upload():
        address = "127.0.0.1", int(server.url.rpartition(":")[2])
        link = stack.enter_context(socket.create_connection(address))
        link.sendall(b"POST /api/v1/read HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n")
        return server.post("read", body=RING).headers.get("Retry-After") == "1"

    with ExitStack() as stack:
        assert any(is_refused_after_one_more_unfinished_upload() for _ in range(40))
        assert server.get("api/v1/model").status == 200
    until(lambda: server.post("read", body=RING).status == 200)


def test_beyond_loopback_it_needs_a_token_and_with_one_so_does_every_route(tmp_path):
    refused = Running(cli.main, (FORM, "--host", "scanner.invalid")).done()
    assert (refused.code, "HWR_SERVE_TOKEN" in refused.err) == (2, True)
    with served(
        FORM, "--queue", tmp_path, fault=partial(fleets.environment, HWR_SERVE_TOKEN=TOKEN)
    ) as own:
        for path, methods in own.get("openapi.json").json()["paths"].items():
            path = path.removeprefix("/api/v1/")
            assert (
                own.post(path) if "post" in methods else own.get(f"api/v1/{path}")
            ).status == 401
        assert (
            own.post("read", body=RING, headers={"Authorization": f"Bearer {TOKEN}"}).status == 200
        )


def test_scanners_cannot_review_and_reviewers_cannot_read(tmp_path):
    tokens = {"HWR_SERVE_TOKEN": TOKEN, "HWR_REVIEW_TOKEN": TOKEN.upper()}
    with served(FORM, "--queue", tmp_path, fault=partial(fleets.environment, **tokens)) as own:
        for path, methods in own.get("openapi.json").json()["paths"].items():
            ask = own.post if "post" in methods else lambda x, **how: own.get(f"api/v1/{x}", **how)
            logins = ({"Authorization": f"Bearer {each}"} for each in tokens.values())
            admitted = [ask(path[8:], headers=each).status != 401 for each in logins]
            assert admitted == ["/review" not in path, "/review" in path or "model" in path], path


def test_it_follows_updates_and_queues_all_but_trials(bundles, tmp_path):
    current, comb = Path(shutil.copy(bundles[1], tmp_path)), encode_png(draw("comb"))
    with served(current, "--queue", tmp_path / "queue") as own:
        assert not own.post("read?keep=false", body=encode_png(draw("comb", 1))).json()["accepted"]
        assert not own.post("read", body=comb).json()["accepted"]
        Path(shutil.copy(bundles[2], tmp_path)).replace(current)
        until(lambda: own.get("api/v1/review/lexicon?q=ze").json()["names"])
    assert [Queue(tmp_path / "queue").image(x.id) for x in Queue(tmp_path / "queue").items()] == [
        comb
    ]


def test_a_form_is_read_as_its_file_with_its_other_parts_as_parameters(server):
    large = RING + b"\r\n--" + bytes(2_000_000)  # which a form's parser would rather put on disk
    expected = server.post("read?top=1", body=RING).json()
    for name, file in (("image", RING), ("file", large)):
        assert server.post("read", fields={name: ("a.png", file), "top": "1"}).json() == expected


def test_a_caller_gets_the_decision_on_its_reference(office):
    office.queue.add([entry(draw("zed"), "zed")])  # which has none, and is nobody's business
    blank = encode_png(np.full((40, 90), 255, np.uint8))
    office.post("read?field=figures&reference=slip%207", body=blank)
    until(lambda: office.get("api/v1/decisions").json()["decisions"])
    (key,) = office.post("review/take", json={"reviewer": "a"}).json()["held"]
    office.post(f"review/{key}/decide", json={"reviewer": "a", "label": "1258,75"})
    (found,) = office.get("api/v1/decisions").json()["decisions"]
    assert [found[x] for x in ("reference", "state", "label")] == ["slip 7", "decided", "1258.75"]
    assert office.get("api/v1/decisions?reference=slip").json() == {"decisions": []}


def test_a_whole_page_that_is_read_as_a_crop_gets_a_warning(office, office_model, capsys):
    page, word = (STORED / f"recorded-2/scans/{x}" for x in ("envelope-plain.jpg", "word-0.png"))
    for query, file, is_warned in (
        ("", page, True),
        ("document=1", page, False),
        ("", word, False),
    ):
        answer = office.post(f"read?keep=false&{query}", body=file.read_bytes()).json()
        assert ("document=true" in answer.get("warning", "")) == is_warned
    recognize([*map(str, (office_model.with_suffix(".hwr"), word, page, page))])
    said = capsys.readouterr().err
    assert said.count("give --document") == 1 and f"{page}: looks like a whole page" in said

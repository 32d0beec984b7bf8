"""The routes of hwr-serve, as a scanner's software or another site's page would meet them."""

import io
import json
import shutil
import socket
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest
from openapi_schema_validator import OAS30Validator
from openapi_spec_validator import validate
from PIL import Image

import fleets
from drawing import draw
from fleets import Running, until
from hwr_devices.serving import application, cli
from hwr_runtime import Recognizer
from hwr_runtime.cli.output import as_json
from hwr_runtime.images import encode_png
from hwr_runtime.review.items import Decision, Subject
from hwr_runtime.review.queue import Queue
from queues import entry, filled, served, waiting
from writing import figures

STORED = Path(__file__).parents[2] / "stored"
FORM, RING = STORED / "form-bundle-2.hwr", encode_png(draw("ring", 9))
TOKEN = "a-token-of-some-length"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with served(FORM, "--queue", waiting(tmp_path_factory.mktemp("queue"), 2).folder) as running:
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
    routes = application._api(application.Reading(None, None, 1), None, None)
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
        ("review/take", server.post("review/take", json={"reviewer": "a"})),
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
        ("", {"body": None, "fields": {"image": ("a.png", RING)}}, 415, "not a form"),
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


def test_a_typed_value_is_put_in_its_fields_form_or_refused(tmp_path):
    item, png = entry(figures("12"), subject=Subject("amount-in-figures", "figures"))
    queue = filled(tmp_path, [(item, png)])
    with served(STORED / "documents-2/cheque.hwr", "--queue", tmp_path) as own:
        decide = partial(own.post, f"review/{item.id}/decide")
        assert decide(json={"reviewer": "a", "label": "12"}).status == 409
        own.post("review/take", json={"reviewer": "a"})
        for label in ("twelve", "", "1\x002", "\ud800"):
            assert decide(body=json.dumps({"reviewer": "a", "label": label})).status == 400
        assert decide(json={"reviewer": "a", "label": " ٠١٢ "}).status == 204
    assert queue.items()[0].decision == Decision("12")

"""Takes an image from a request: the body's own bytes, or the one file of a form, as of curl -F."""

import io
from dataclasses import dataclass
from typing import Any

from python_multipart import FormParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header
from starlette.datastructures import QueryParams
from starlette.exceptions import HTTPException
from starlette.requests import Request

from hwr_devices.hosting.requests import body_of

LARGEST_UPLOAD = 32_000_000  # bytes
_UPLOAD_SECONDS = 30
_FORM = "multipart/form-data"
_MOST_PARTS = 1000


@dataclass(frozen=True)
class Upload:
    """A request's body, as it came."""

    body: bytes
    content_type: str
    query: QueryParams

    @classmethod
    async def of(cls, request: Request) -> "Upload":
        body = await body_of(request, LARGEST_UPLOAD, _UPLOAD_SECONDS)
        return cls(body, request.headers.get("Content-Type", ""), request.query_params)

    def unpacked(self) -> tuple[bytes, QueryParams]:
        """Return the image's file, and the query with any other parts of a form added to it."""
        kind, options = parse_options_header(self.content_type)
        if not kind.lower().startswith(b"multipart/"):
            return self.body, self.query
        if kind.lower() != _FORM.encode():
            raise HTTPException(415, f"send the image's own bytes, or a form as {_FORM}")
        fields, files = _parts_of(self.body, options.get(b"boundary"))
        if len(files) != 1:
            raise HTTPException(
                400, f"the form has {len(files)} files; send one, as with curl -F image=@scan.tif"
            )
        return files[0], QueryParams([*self.query.multi_items(), *fields])


def _parts_of(body: bytes, boundary: bytes | None) -> tuple[list[tuple[str, str]], list[bytes]]:
    """Return a form's texts with their names, and its files. None of it is written to disk."""
    fields: list[tuple[str, str]] = []
    files: list[bytes] = []

    def on_field(field: Any) -> None:
        fields.append((field.field_name.decode(), (field.value or b"").decode()))

    def on_file(file: Any) -> None:
        assert isinstance(file.file_object, io.BytesIO)
        files.append(file.file_object.getvalue())

    if boundary and body.count(b"--" + boundary) > _MOST_PARTS:
        raise HTTPException(400, f"the form has over {_MOST_PARTS} parts")
    try:
        config = {"MAX_MEMORY_FILE_SIZE": LARGEST_UPLOAD}
        parser = FormParser(_FORM, on_field, on_file, boundary=boundary, config=config)
        parser.write(body)
        parser.finalize()
    except (FormParserError, UnicodeError) as error:
        raise HTTPException(400, "the form is damaged, or has text that is not UTF-8") from error
    return fields, files

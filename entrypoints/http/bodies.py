"""Takes a request's body in, within its limit: JSON into memory, and uploads straight to disk."""

import re
from collections.abc import AsyncIterator, Sequence
from hashlib import sha256
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import IO, Any

from anyio import fail_after, to_thread
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header
from starlette.requests import Request

from meterbook.domain.errors import InputError
from meterbook.domain.values.exact_json import loads
from meterbook.entrypoints.http.problems import HttpError

FORM = "multipart/form-data"
FILES_MAX = 1000
SILENCE_SECONDS_MAX = 60
_NAME_BYTES_MAX = 200
_HEADER_BYTES_MAX = 4096
_TEXT_BYTES_MAX = 2**20


class Body:
    def __init__(self) -> None:
        self.data, self.media_type, self.digest = b"", "", sha256()
        self.files: dict[str, list[Path]] = {}
        self.texts: list[tuple[str, bytearray]] | None = None
        """The parts of a form that are no files, where such are taken."""
        self.is_handed_over = False
        """A run that outlasts the request removes the files itself."""
        self._folder: TemporaryDirectory[str] | None = None
        self._file: IO[bytes] | None = None

    def json(self) -> Any:
        if not self.data.strip():
            raise InputError("the request has no body, and needs one of JSON")
        return loads(self.data, "the body")

    def without_folder(self, text: str) -> str:
        """Messages name a file as its sender did."""
        return text.replace(f"{self._folder.name}/", "") if self._folder else text

    def remove(self) -> None:
        self._end_file()
        if self._folder:
            self._folder.cleanup()

    async def take(self, request: Request, bytes_max: int) -> None:
        self.media_type = _media_type(request)
        self.data = b"".join([each async for each in _chunks(request, bytes_max)])
        self.digest.update(self.data)

    async def take_files(self, request: Request, parts: Sequence[str], bytes_max: int) -> None:
        self._folder = TemporaryDirectory(prefix="meterbook-")
        form = _Form(self, request, parts) if _media_type(request) == FORM else None
        if not form:
            self._begin_file(parts[0], request.query_params.get("filename"))
        try:
            async for chunk in _chunks(request, bytes_max):
                await to_thread.run_sync(form.parser.write if form else self._write, chunk)
        except FormParserError:
            raise InputError("the body is not the multipart form that it is said to be") from None
        if form and not form.has_ended:
            raise InputError("the form is cut short")
        self._end_file()

    def _begin_file(self, part: str, given: str | None) -> None:
        name = PureWindowsPath(given or "").name.lstrip(".")
        if not (name.strip() and name.isprintable() and len(name.encode()) <= _NAME_BYTES_MAX):
            raise InputError(
                f"{part}: a file needs a name of up to {_NAME_BYTES_MAX} bytes, which is recorded. "
                "Send it in a form, or give ?filename=NAME."
            )
        path = Path(self._folder.name if self._folder else "", name)
        if path.exists() or sum(map(len, self.files.values())) >= FILES_MAX:
            raise InputError(f"{name}: up to {FILES_MAX:,} files may come, each with its own name")
        self._end_file()
        self._file = path.open("xb")
        self.files.setdefault(part, []).append(path)
        self.digest.update(f"\0{part}\0{name}\0".encode())

    def _write(self, data: bytes) -> None:
        self.digest.update(data)
        if self._file:
            self._file.write(data)
        elif self.texts:
            self.texts[-1][1].extend(data)
            if sum(len(text) for _, text in self.texts) > _TEXT_BYTES_MAX:
                raise HttpError(413, f"a form's texts may have {_TEXT_BYTES_MAX:,} bytes")

    def _end_file(self) -> None:
        if self._file:
            self._file.close()
        self._file = None


class _Form:
    def __init__(self, body: Body, request: Request, parts: Sequence[str]) -> None:
        self._body, self._parts, self._header, self.has_ended = body, parts, b"", False
        boundary = parse_options_header(request.headers["content-type"])[1].get(b"boundary")
        if not boundary or len(boundary) > 200:
            raise InputError("the form's Content-Type names no boundary")
        self.parser = MultipartParser(
            boundary,
            {
                "on_header_field": lambda data, start, end: self._note(data[start:end]),
                "on_header_value": lambda data, start, end: self._note(data[start:end]),
                "on_header_end": lambda: self._note(b"\n"),
                "on_headers_finished": self._begin,
                "on_part_data": lambda data, start, end: body._write(data[start:end]),
                "on_end": lambda: setattr(self, "has_ended", True),
            },
        )

    def _note(self, text: bytes) -> None:
        self._header += text
        if len(self._header) > _HEADER_BYTES_MAX:
            raise InputError("a part of the form has too long a header")

    def _begin(self) -> None:
        found, self._header = re.search(rb"(?im)^content-disposition(.*)$", self._header), b""
        options = parse_options_header(found[1] if found else b"")[1]
        part, name = (
            options.get(each, b"").decode(errors="replace") for each in (b"name", b"filename")
        )
        if (texts := self._body.texts) is not None and not name and len(texts) < FILES_MAX:
            self._body._end_file()
            texts.append((part, bytearray()))
            return
        if part not in self._parts:
            wanted = ", ".join(self._parts)
            raise InputError(
                f"the form has a part {part[:40]!r}. It takes {wanted}; options go in the query."
            )
        self._body._begin_file(part, name)


def _media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


async def _chunks(request: Request, bytes_max: int) -> AsyncIterator[bytes]:
    too_large = HttpError(413, f"the body is over this route's limit of {bytes_max:,} bytes")
    if int(request.headers.get("content-length") or 0) > bytes_max:
        raise too_large
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise HttpError(415, "send the body without a Content-Encoding")
    stream, size = request.stream(), 0
    while True:
        try:
            with fail_after(SILENCE_SECONDS_MAX):
                chunk = await anext(stream, None)
        except TimeoutError:
            raise HttpError(408, f"nothing came for {SILENCE_SECONDS_MAX} seconds") from None
        if chunk is None:
            return
        if (size := size + len(chunk)) > bytes_max:
            raise too_large
        yield chunk

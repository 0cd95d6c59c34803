"""Takes a request's body in, within its limit: JSON into memory, and uploads straight to disk."""

from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import suppress
from functools import partial
from hashlib import sha256
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import IO, Any

from anyio import fail_after, to_thread
from starlette.requests import Request

from meterbook.adapters.files.resources import check_values, read_resources
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.values.exact_json import loads
from meterbook.entrypoints.http.forms import Form
from meterbook.entrypoints.http.problems import HttpError

FORM = "multipart/form-data"
FILES_MAX = 1000
SILENCE_SECONDS_MAX = 60
_NAME_BYTES_MAX = 200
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
        check_values(self.data, "the body")
        return loads(self.data, "the body")

    def resources(self) -> Iterator[tuple[Any, Fault]]:
        """Those of a list, or of JSON Lines, each with its place."""
        try:
            return read_resources(self.data.decode("utf-8-sig"), "the body")
        except UnicodeDecodeError:
            raise InputError("the body must be UTF-8 text") from None

    def without_folder(self, text: str) -> str:
        """Messages name a file as its sender did."""
        return text.replace(f"{self._folder.name}/", "") if self._folder else text

    def remove(self) -> None:
        with suppress(OSError):  # What could not be written need not be.
            self._end_file()
        if self._folder:
            self._folder.cleanup()

    async def take(self, request: Request, bytes_max: int) -> None:
        self.media_type = _media_type(request)
        self.data = b"".join([each async for each in _chunks(request, bytes_max)])
        self.digest.update(self.data)

    async def take_files(self, request: Request, parts: Sequence[str], bytes_max: int) -> None:
        try:
            self._folder, form = TemporaryDirectory(prefix="meterbook-"), None
            if _media_type(request) == FORM:
                begin = partial(self._begin_part, parts)
                form = Form(request.headers["content-type"], begin, self._write)
            else:
                self._begin_file(parts[0], request.query_params.get("filename"))
            async for chunk in _chunks(request, bytes_max):
                await to_thread.run_sync(form.write if form else self._write, chunk)
            if form:
                form.end()
            self._end_file()
        except OSError as error:
            raise HttpError(503, f"the server cannot keep the upload: {error.strerror}") from None

    def _begin_part(self, wanted: Sequence[str], part: str, name: str) -> None:
        if self.texts is not None and not name and len(self.texts) < FILES_MAX:
            self._end_file()
            self.texts.append((part, bytearray()))
        elif part in wanted:
            self._begin_file(part, name)
        else:
            takes = f"It takes {', '.join(wanted)}; options go in the query."
            raise InputError(f"the form has a part {part[:40]!r}. {takes}")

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

"""The one folder in which rate forms may read and write files."""

import os
from base64 import b64decode
from os import PathLike
from pathlib import Path
from typing import Any

from meterbook.adapters.files.text import read_bytes
from meterbook.adapters.files.whole_file import whole_file
from meterbook.domain.errors import RefusedError
from meterbook.domain.rating.limits import FILE_BYTES_MAX


class RateFolder:
    def __init__(self, folder: str | PathLike[str]) -> None:
        self._folder = Path(folder).resolve()

    def read(self, name: str) -> bytes | None:
        path = self._path(name)
        if not path.is_file():
            return None
        return read_bytes(path, FILE_BYTES_MAX) if path.stat().st_size else b""

    def write(self, message: dict[str, Any]) -> None:
        file = message["data"]
        data = file["text"].encode() if "text" in file else b64decode(file["base64"])
        path = self._path(file["name"])
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") if file["append"] else whole_file(path, binary=True) as opened:
            opened.write(data)
            opened.flush()
            os.fsync(opened.fileno())

    def _path(self, name: str) -> Path:
        """Links are followed first, so that none leads out."""
        path = (self._folder / name).resolve()
        if not path.is_relative_to(self._folder) or (path.exists() and not path.is_file()):
            raise RefusedError(f"{name} is not a plain file within the folder for files")
        return path

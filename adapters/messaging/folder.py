"""Notices as files in a folder: one for each online notice, and one for each batch run."""

import json
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any
from urllib.parse import quote

from meterbook.adapters.files.whole_file import whole_file
from meterbook.domain.errors import RefusedError


class OutboxFolder:
    def __init__(self, folder: str | PathLike[str]) -> None:
        self._folder = Path(folder)

    def deliver(self, message: dict[str, Any]) -> None:
        # Whatever a recipient is called, its folder lies directly in ours.
        folder = quote(message["recipient"], safe="").replace(".", "%2E")
        _write(self._folder / folder / f"{message['id']}.json", [message])

    def write_batch(self, code: str, run: int, messages: Iterable[dict[str, Any]]) -> str:
        path = self._folder / f"{code}-{run:06}.jsonl"
        _write(path, messages)
        return str(path)


def _write(path: Path, messages: Iterable[dict[str, Any]]) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(path) as file:
            file.writelines(f"{json.dumps(message)}\n" for message in messages)
    except OSError as error:
        raise RefusedError(f"{path} cannot be written: {error.strerror}") from None

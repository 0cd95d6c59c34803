"""Where a command that makes a document writes it."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, TextIO

import typer

Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", help="The file to write. Default: standard output.", dir_okay=False
    ),
]


@contextmanager
def writing(path: Path | None) -> Iterator[TextIO]:
    """A file takes the place of an older one only once it is whole."""
    if path is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        yield sys.stdout
        return
    is_device = path.exists() and not path.is_file()
    draft = path if is_device else path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        if not is_device:
            draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if not is_device:
            draft.unlink(missing_ok=True)

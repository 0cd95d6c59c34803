"""Files that are written under a hidden name, and later take their own without replacing any."""

import os
from contextlib import suppress
from hashlib import file_digest, sha256
from pathlib import Path
from uuid import uuid4

from meterbook.adapters.files.whole_file import sync_folder, write_whole
from meterbook.application.ports.outlets import Draft, InDoubtError, NotSentError


def write(file: Path, content: bytes) -> Draft:
    draft = file.with_name(f".unsent-{uuid4().hex}")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        write_whole(draft, content)
    except OSError as error:
        raise NotSentError(f"{file} cannot be written: {error.strerror}") from None
    return Draft(str(draft), str(file), sha256(content).hexdigest())


def place(draft: Draft) -> None:
    source, file = Path(draft.draft), Path(draft.file)
    try:
        _name(source, file)
    except OSError as error:
        if not _has_digest(file, draft.digest):
            if isinstance(error, FileExistsError):
                discard(draft)
                raise NotSentError(f"{file} exists, and is not replaced", is_lasting=True) from None
            # Whatever watches the folder may have taken it.
            raise InDoubtError(f"{file} is not in its place: {error.strerror}") from None
    discard(draft)
    sync_folder(file.parent)


def discard(draft: Draft) -> None:
    with suppress(OSError):
        Path(draft.draft).unlink()


def _name(source: Path, file: Path) -> None:
    """A link fails where the name is taken, which a rename does not. Not every disk has links."""
    try:
        os.link(source, file)
    except (FileExistsError, FileNotFoundError):
        raise
    except OSError:
        source.stat()
        if os.path.lexists(file):
            raise FileExistsError from None
        source.rename(file)


def _has_digest(file: Path, digest: str) -> bool:
    with suppress(OSError):
        if file.is_file():
            with file.open("rb") as content:
                return file_digest(content, "sha256").hexdigest() == digest
    return False

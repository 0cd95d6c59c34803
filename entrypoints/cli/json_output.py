"""Prints a result as JSON. A long list in it goes out in pieces, and is never held as one text."""

import sys
from typing import Any

_ITEMS_AT_ONCE = 500


def print_json(result: Any) -> None:
    long = (name for name, it in result if isinstance(it, tuple) and len(it) > _ITEMS_AT_ONCE)
    if not (name := next(long, None)):
        print(_text(result))
        return
    items, key = getattr(result, name), f'\n  "{name}": ['
    head, _, tail = _text(result.model_copy(update={name: ()})).partition(key)
    sys.stdout.write(head + key)
    for first in range(0, len(items), _ITEMS_AT_ONCE):
        piece = result.model_copy(update={name: items[first : first + _ITEMS_AT_ONCE]})
        text = _text(piece, include={name}).partition(key)[2].removesuffix("\n  ]\n}")
        sys.stdout.write(f",{text}" if first else text)
    print(f"\n  {tail}")


def _text(result: Any, **options: Any) -> str:
    text: str = result.model_dump_json(indent=2, ensure_ascii=True, **options)
    return text

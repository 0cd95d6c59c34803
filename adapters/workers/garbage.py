"""For processes that are our own. A host's garbage collector is left alone."""

import atexit
import gc


def collect_rarely(objects: int = 100_000) -> None:
    """Work makes many objects and few cycles, so collecting often would only cost time."""
    gc.set_threshold(objects, 50, 100)
    atexit.register(gc.freeze)  # Which spares the last collection.

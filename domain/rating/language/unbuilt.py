"""Statements that the language has and this engine does not run yet. They are refused by name."""

STATEMENTS = frozenset(
    [
        "CALL",
        "CANCEL_TRAN",
        "DELETE",
        "IDENTIFIER",
        "INCLUDE",
        "OPTIONS",
        "POST",
        "PROCESS",
        "SAVE_ADD",
        "SAVE_UPDATE",
        "SECTION",
        "XML_ELEMENT",
        "XML_OP",
    ]
)
LOOPS = frozenset(
    [
        "CHANNEL",
        "CSV",
        "CSV_FILE",
        "DISTRIBUTIONNODE",
        "FACTOR",
        "IENUM",
        "LIST",
        "OVERRIDE",
        "RECORDLIST",
        "XML_ELEMENT_OF",
    ]
)
SAVES = frozenset(("COMMIT", "ROLLBACK"))


def not_yet(what: str) -> str:
    return f"{what} is not supported yet"

"""Random rate forms, whose arguments are mostly of the kind that each function takes."""

from meterbook.domain.rating.functions.definition import Takes
from meterbook.domain.rating.functions.registry import BUILT_IN
from meterbook.domain.rating.language.phrases import POSTS, PROCESS_ACTIONS

CONFIGURATION = {
    "factors": [{"id": "S", "values": "0.5"}],
    "holiday_calendars": [{"id": "S", "dates": ["2025-03-31"]}],
    "tables": [{"id": "S", "key": "X", "writable": True, "rows": [{"X": "1", "VAL": "2"}]}],
    "lists": [{"id": "S", "table": "S", "column": "VAL"}],
    "contract_terms": [{"id": "S", "writable": True, "rows": [{"TERMTYPE": "S", "VALNUM": "1"}]}],
    "rates": [{"id": "S", "source": "$B = 1;"}],
}
PRELUDE = """SEASON "S" DATES "Jun"; TIME_OF_USE "S" PERIOD "P";
H = INTDCREATEHANDLE(BILL_START, BILL_STOP, 3600, "N", 2); T = INTDTOU(H, "S");
D = DOMDOCGETROOT(DOMDOCLOADXML("<a b='1'><c/></a>")); XML_ELEMENT E; XML_ELEMENT F PARENT E;
S.X = 1; S.AMOUNT = 2; S.TYPE = "S"; S.PROCESSNAME = "S"; S.CONTRACTID = "S"; S.TERMTYPE = "S";
"""
NUMBERS = ("0", "1", "2", "-3", "2.5", "3600", "9" * 18, "9" * 38, "." + "0" * 36 + "1", "KWH")
DATES = ("BILL_START", "BILL_STOP", "'2025-03-30 02:30'", "'0001-01-01'", "'9999-12-31'")
WORDS = "S P HOUR DAY MONTH MAXIMUM2 TOTAL ADD MULTIPLY POW MASK VALUE = 9 A END -vS a.csv M1,1 01"
TEXTS = ('""', *(f'"{word}"' for word in WORDS.split()))
HANDLES = ("H", "H", "T", "D", "INTDLOAD(KWH)", "'M1,1'", "(H * 999999999)")
OTHERS = ("UNSET", "$A", "$B", "S", "S.X", "#A[1]", "H.MAXIMUM", 'S["1"].VAL', 'FACTOR["S"].VAL')
OPERANDS = (*NUMBERS, *DATES, *TEXTS, *HANDLES, *OTHERS)
FITTING = {
    **dict.fromkeys((Takes.NUMBER, Takes.INTEGER), NUMBERS),
    **dict.fromkeys((Takes.TEXT, Takes.NAME), TEXTS),
    **dict.fromkeys((Takes.VARIABLE, Takes.ORIGIN), ("H", "S", "KWH")),
    Takes.DATE: DATES,
    Takes.HANDLE: HANDLES,
    Takes.STEM: ("S",),
    Takes.ARRAY: ("#A[]",),
    Takes.HISTORY: ("KWH", "BILL_STOP"),
}
TEMPLATES = (
    *["X = {0}; REPORT X;"] * 6,
    "H = {0}; X = H.TOTAL; SAVE H TO CHANNEL 'N,1';",
    "$A = {0}; $B =+ $A + {1};",
    "S.X = {0}; #A[{1}] = S; REPORT S LABEL {1};",
    "ALL {0} CHARGE {1} INTO $A; $EFFECTIVE_REVENUE = MAX($A, {1});",
    "BLOCK {0} FIRST {1} CHARGE 1 ADDITIONAL CHARGE 2 TOTAL $B; IGNORE $B;",
    "FOR EACH X IN SET {0}, {1} $A = $A + X; CLEAR $B, S; END FOR;",
    "FOR EACH X IN {loop} {0} REPORT X; END FOR;",
    "SELECT {0} WHEN {1} WARN {0}; END SELECT;",
    "KWH = {0}; X = MAXRANGE(KWH * {1}, 0, 3); SAVE X;",
    "S.{tail} = {0}; {act} S;",
    'S.{tail} = {0}; SAVE S TO TABLE "S"; SAVE COMMIT; DELETE S FROM TABLE "S"; SAVE S TO XML;',
    "XML_OP CREATE_ALL E; F.{tail} = {0}; XML_OP COPY F; E = {1};",
    "CALL ({0});",
)
LOOPS = ("NUMBER", "WEEK", "FACTOR", "OVERRIDE", "LIST", "CHANNEL", "CSV FILE", "COM IENUM")
TAILS = ("AMOUNT", "ACCOUNTID", "UID", "NOTE", "X", "CHARGETYPEID", "EVENTCODE", "STARTTIME")
ACTS = (*(f"POST {e}" for e in POSTS), *(f"PROCESS {e}" for e in PROCESS_ACTIONS), "CANCEL_TRAN")
FUNCTIONS = [each for each in BUILT_IN if each.supported]


def expression(random, depth=2, fitting=OPERANDS):
    chance = random.random()
    if not depth or chance < 0.25:
        return random.choice(fitting)
    if chance < 0.4:
        left, right = (expression(random, depth - 1) for _ in range(2))
        return f"({left} {random.choice([*'+-*/=<', 'OR'])} {right})"
    function = random.choice(FUNCTIONS)
    count = random.choice([count for count in range(8) if function.accepts(count)])
    arguments = (
        expression(
            random, depth - 1 if random.random() < 0.15 else 0, FITTING.get(e.takes, OPERANDS)
        )
        for e in function.parameters_for(count)
    )
    return f"{function.name}({', '.join(arguments)})"


def program(random):
    words = {"loop": LOOPS, "tail": TAILS, "act": ACTS}
    return "\n".join(
        random.choice(TEMPLATES).format(
            expression(random),
            expression(random),
            **{k: random.choice(v) for k, v in words.items()},
        )
        for _ in range(random.randint(1, 2))
    )


def damaged(random, source):
    at = random.randrange(len(source))
    insert = "".join(random.choices("\"';()[].#$-> \n/*\0\u201c\u0660Z9", k=random.randint(0, 3)))
    return source[:at] + insert + source[at + random.randint(0, 9) :]

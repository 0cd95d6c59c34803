"""Forms that ask for more than their steps pay for."""

import pytest

from meterbook import MeterbookError

LONG = 'S = "aaaaaaaa"; FOR EACH I IN NUMBER 12 S = S + S; END FOR;'


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ("T.AMOUNT = 1; FOR EACH I IN NUMBER 501 POST TAX T; END FOR;", "over 500 posting"),
        ('P.EVENTCODE = "E"; FOR EACH I IN NUMBER 51 PROCESS EVENT P; END FOR;', "over 50 process"),
        (
            LONG
            + """FOR EACH I IN NUMBER 50 X = S + ""; END FOR;
            FOR EACH I IN NUMBER 9 PAD = PAD + " "; CALL "R" + PAD; END FOR;""",
            "starts again",
        ),
        (LONG + "".join(f'X{n} = S; LABEL X{n} "x";' for n in range(300)), "500,000 steps"),
    ],
    ids=["postings", "process steps", "calls", "labels"],
)
def test_work_that_comes_after_a_run_or_repeats_it_is_bounded(run, form, cause):
    with pytest.raises(MeterbookError, match=cause):
        run(form, rates=[{"id": "R", "source": "Y = 1;"}])


def test_a_trial_does_not_print_a_long_text_without_end(book, files):
    form = files.form(LONG + "FOR EACH I IN NUMBER 1000 #A[I] = S; END FOR;")
    trial = book.rates.run(form, trace=True)
    assert len(trial.values["#A[1]"]) == 32_768
    assert len(trial.model_dump_json()) < 9_000_000

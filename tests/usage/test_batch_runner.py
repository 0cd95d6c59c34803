from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from meterbook import InputError, Meterbook, NotFoundError, RefusedError
from support.utility import CYCLE, Utility

METERS = [f"M{number}" for number in range(1, 6)]
FEBRUARY = date(2025, 2, 1)


def town(book, files):
    """Five customers whose cycle routes are pending."""
    utility = Utility(book, files).set_up(
        measurement_cycles=[{"id": "C", "start": "2025-01-30", "schedule": "2025-02-01"}],
        devices=[{"id": each} for each in METERS],
        service_points=[
            {"id": f"P{each[1]}", "timezone": "UTC", "installs": each, "cycles": "C"}
            for each in METERS
        ],
        usage_subscriptions=[
            {
                "id": f"S{each[1]}",
                "service_points": f"P{each[1]}",
                "usage_groups": "G1",
                "recipient": "CIS",
            }
            for each in METERS
        ],
    )
    book.readings.import_(
        [files.usage("2025-01-30", "2025-02-01", each[1], meter=each) for each in METERS]
    )
    utility.run(*CYCLE[:2], on="2025-02-01")
    return utility


def test_a_run_that_was_stopped_is_taken_up_where_it_was(stored_book, files):
    def stop_at_the_fourth(asked):
        if asked.subscription == "S4":
            raise KeyboardInterrupt

    utility = town(stored_book, files)
    stored_book.hooks.validate_request(stop_at_the_fourth)
    with pytest.raises(KeyboardInterrupt):
        stored_book.batch.run("D1-PSPSR", business_date=FEBRUARY, chunk_size=2)
    assert (len(utility.periods()), stored_book.batch.history("D1-PSPSR").runs[0].status) == (
        2,
        "running",
    )

    stored_book.hooks.validate_request(lambda asked: None)
    run = utility.run("process-routes", on="2025-02-01")
    assert (run.number, run.restarts, run.status, run.outcomes["usage_transaction sent"]) == (
        1,
        1,
        "complete",
        5,
    )
    assert len(utility.notices) == len(utility.periods()) == 5


def test_an_item_that_breaks_its_chunk_is_set_aside_and_the_rest_go_on(stored_book, files, sql):
    utility = town(stored_book, files)
    blob = stored_book.audit.history("M3").events[-1].data["upload"]["blob"]
    sql("DELETE FROM meterbook_blobs WHERE hash = :blob", blob=blob)
    run = utility.run("D1-PSPSR", on="2025-02-01")
    assert [each.subscription for each in stored_book.usage.list().usage] == [
        "S1",
        "S2",
        "S4",
        "S5",
    ]
    assert [blob in each.reason for each in run.set_aside] == [True]
    assert stored_book.batch.history("D1-PSPSR").runs[0].set_aside == run.set_aside


def test_chunks_on_several_threads_give_the_same_transactions(store_url, book, files):
    alone = town(book, files)
    alone.run("D1-PSPSR", on="2025-02-01")
    with (
        ThreadPoolExecutor(3) as pool,
        Meterbook.open(store_url, ports={"executor": pool}) as shared,
    ):
        town(shared, files)
        shared.batch.run("D1-PSPSR", business_date=FEBRUARY, chunk_size=1)
        assert shared.usage.list() == book.usage.list()
        assert shared.audit.verify().ok


def test_a_batch_file_that_could_not_be_written_is_written_by_the_next_run(book, files):
    utility = town(book, files)
    utility.request("2025-01-30", mode="batch")
    blocker = files.write("outbox", "")
    with pytest.raises(RefusedError, match="cannot be written"):
        utility.run("CIS-OUT", on="2025-02-01")
    blocker.unlink()
    assert [name[-20:] for name in utility.run("CIS-OUT", on="2025-02-02").files] == [
        "CIS-OUT-000001.jsonl"
    ]


def test_parameters_narrow_a_run_and_unknown_ones_are_refused(book, files):
    town(book, files)
    book.batch.run("D1-PSPSR", business_date=FEBRUARY, parameters={"service_point": "P2"})
    assert [each.subscription for each in book.usage.list().usage] == ["S2"]
    with pytest.raises(InputError, match="no parameter 'colour'"):
        book.batch.run("D1-PSPSR", parameters={"colour": "red"})
    with pytest.raises(NotFoundError, match="no batch 'D9'"):
        book.batch.run("D9")

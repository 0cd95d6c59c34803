"""POSTs of one usage record beside bare FastAPI, and an import of many beside those POSTs.

    python benchmarks/posts.py [--posts 3000] [--imported 20000] [--clients 8] [--rounds 3]

Both servers are one process on PostgreSQL, and answer after the commit.
"""

import argparse
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from statistics import median
from time import perf_counter

import psycopg
from harness import HERE, METERBOOK, POSTGRES, quietly, schema

from meterbook import Meterbook

PATH = "/tmf-api/usageManagement/v2/usage"
PARTNER = HERE.parent / "examples/partner"


def record(key: str) -> dict:
    return {
        "id": key,
        "date": "2025-03-03T08:15:00+01:00",
        "type": "charging",
        "relatedParty": [{"role": "customer", "id": "ALDER"}],
        "usageCharacteristic": [
            {"name": "energy", "value": "20.5"},
            {"name": "plug", "value": "AC"},
        ],
    }


@contextmanager
def serving(*command: str):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split("//")[-1].strip()
        finally:
            process.terminate()


def seconds_for(address: str, path: str, bodies: list, clients: int, secret: str) -> float:
    headers = {"Content-Type": "application/json", "Authorization": f"Bearer {secret}"}
    texts = [json.dumps(each).encode() for each in bodies]

    def send(first: int) -> None:
        with closing(HTTPConnection(address)) as connection:
            for text in texts[first::clients]:
                connection.request("POST", path, text, headers)
                answer = connection.getresponse()
                body = answer.read()
                assert answer.status in (200, 201), body

    began = perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        list(pool.map(send, range(clients)))
    return perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--posts", type=int, default=3000)
    parser.add_argument("--imported", type=int, default=20_000)
    parser.add_argument("--clients", type=int, default=8)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--postgres", default=POSTGRES, help="a server on which to make schemas")
    options = parser.parse_args()
    rates = {"meterbook POST": [], "FastAPI POST": [], "meterbook import": []}
    with schema(options.postgres) as own, schema(options.postgres) as peer:
        quietly("specifications", "import", PARTNER / "specification.json", "--db", own)
        quietly("config", "apply", PARTNER / "config.yaml", "--db", own)
        with (
            Meterbook.open(own) as book,
            serving(*METERBOOK, "serve", "--port=0", "--log-level=warning", "--db", own) as ours,
            serving(sys.executable, str(HERE / "peer_fastapi.py"), peer) as theirs,
        ):
            secret = book.keys.create("partner", role="operator").secret
            for round_ in range(options.rounds):
                singles = [record(f"P{round_}-{n}") for n in range(options.posts)]
                for name, address in (("meterbook POST", ours), ("FastAPI POST", theirs)):
                    seconds = seconds_for(address, PATH, singles, options.clients, secret)
                    rates[name].append(options.posts / seconds)
                many = [record(f"I{round_}-{n}") for n in range(options.imported)]
                seconds = seconds_for(ours, f"{PATH}/import", [many], 1, secret)
                rates["meterbook import"].append(options.imported / seconds)
            kept = len(book.records.list().records)
        with psycopg.connect(peer) as connection:
            (inserted,) = connection.execute("SELECT count(*) FROM usage").fetchone()
    assert kept - options.rounds * options.imported == inserted == options.rounds * options.posts

    print(f"Usage records over HTTP, {options.clients} clients; both sides kept them all")
    post, bare, imported = map(median, rates.values())
    print(f"meterbook POST   {post:7.0f} a second{post / bare:6.2f} of FastAPI's rate")
    print(f"FastAPI POST     {bare:7.0f} a second")
    print(f"meterbook import {imported:7.0f} a second{imported / post:6.1f} times the POST's rate")


if __name__ == "__main__":
    main()

"""The limit for a POST: FastAPI parses the body, and commits one insert. Nothing is checked.

python benchmarks/peer_fastapi.py URL
"""

import socket
import sys
from threading import local

import psycopg
import uvicorn
from fastapi import FastAPI
from psycopg.types.json import Jsonb

app, own = FastAPI(), local()


@app.post("/tmf-api/usageManagement/v2/usage", status_code=201)
def create(usage: dict) -> dict:
    if not hasattr(own, "connection"):
        own.connection = psycopg.connect(sys.argv[1], autocommit=True)
    own.connection.execute("INSERT INTO usage VALUES (%s, %s)", (usage["id"], Jsonb(usage)))
    return usage


if __name__ == "__main__":
    with psycopg.connect(sys.argv[1]) as connection:
        connection.execute("CREATE TABLE usage (id text PRIMARY KEY, body jsonb)")
    listening = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    listening.bind(("127.0.0.1", 0))
    listening.listen()
    print(f"http://127.0.0.1:{listening.getsockname()[1]}", flush=True)
    uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listening])

"""Aggregates a feed as set-based SQL, with a staging table and status updates.

    python benchmarks/peer_sql.py URL FEED.csv

It is given every advantage that keeps its results durable: an unlogged staging table, memory for
its joins, fresh statistics, no index beyond its keys, and no update that changes nothing.
"""

import json
import sys
from pathlib import Path

import psycopg

STEPS = {
    "header validation": "SELECT count(*), sum(amount) FROM staged",
    "product determination": """
        INSERT INTO txn
        SELECT s.*, CASE WHEN a.id IS NULL OR r.type IS NULL THEN 'EROR' ELSE 'INPD' END
        FROM staged s
        LEFT JOIN account a ON a.id = s.account
        LEFT JOIN rule r ON r.type = s.type AND r.number = 1
        ON CONFLICT DO NOTHING;
        INSERT INTO leg (txn, number, account, product, day, amount, status)
        SELECT t.id, r.number, t.account, r.product, t.day, t.amount, 'INPD'
        FROM txn t JOIN rule r USING (type) WHERE t.status = 'INPD';
        TRUNCATE staged;
        ANALYZE txn, leg""",
    "pricing verification, with the legs' statuses and their own ratings": """
        UPDATE leg l
        SET contract = c.id, ignore = p.ignore, aggregate = p.aggregate, rating = p.rating,
            status = CASE WHEN p.ignore THEN 'IGNR' ELSE 'INPD' END,
            cost = CASE WHEN p.rating IN ('RITA', 'RITX') THEN
                round(greatest(coalesce(p.each, l.amount * p.percent / 100), p.minimum), 2) END
        FROM account a JOIN price p USING (price_list) JOIN contract c ON c.account = a.id
        WHERE l.status = 'INPD' AND a.id = l.account AND p.product = l.product
            AND l.day >= p.starts AND (p.ends IS NULL OR l.day < p.ends)
            AND (c.starts IS NULL OR l.day >= c.starts) AND (c.ends IS NULL OR l.day < c.ends);
        ANALYZE leg""",
    "status update": """
        UPDATE leg SET status = 'EROR' WHERE status = 'INPD' AND rating IS NULL;
        UPDATE txn SET status = 'EROR' WHERE id IN (SELECT txn FROM leg WHERE status = 'EROR');
        UPDATE txn t SET status = 'IGNR'
        WHERE t.status = 'INPD'
            AND NOT EXISTS (SELECT FROM leg l WHERE l.txn = t.id AND l.status = 'INPD')""",
    "service quantities": """
        INSERT INTO charge (account, contract, product, starts, count, quantity, amount)
        SELECT l.account, l.contract, l.product, l.month, l.count, l.quantity,
            CASE p.rating WHEN 'RITA' THEN l.cost WHEN 'AGTR' THEN
                least(l.count, p.tier) * p.each + greatest(l.count - p.tier, 0) * p.beyond END
        FROM (
            SELECT account, contract, product, date_trunc('month', day::timestamp)::date AS month,
                count(*), sum(amount) AS quantity, sum(cost) AS cost
            FROM leg WHERE status = 'INPD' AND aggregate GROUP BY 1, 2, 3, 4
        ) l
        JOIN account a ON a.id = l.account
        JOIN price p ON p.price_list = a.price_list AND p.product = l.product;
        INSERT INTO charge (account, contract, product, starts, txn, count, quantity, amount)
        SELECT account, contract, product, day, txn, 1, amount, cost
        FROM leg WHERE status = 'INPD' AND NOT aggregate""",
    "completion": """
        UPDATE leg SET status = 'COMP' WHERE status = 'INPD';
        UPDATE txn SET status = 'COMP' WHERE status = 'INPD'""",
    "clean-up": "DELETE FROM charge WHERE txn IN (SELECT id FROM txn WHERE status = 'EROR')",
}


def main(url: str, feed: str) -> None:
    with psycopg.connect(url, autocommit=True) as connection, connection.cursor() as cursor:
        cursor.execute("SET work_mem = '256MB'")
        with (
            Path(feed).open("rb") as file,
            cursor.copy("COPY staged FROM STDIN CSV HEADER") as copy,
        ):
            while block := file.read(2**20):
                copy.write(block)
        cursor.execute("ANALYZE staged")
        for statements in STEPS.values():
            cursor.execute(statements)
        print(json.dumps(dict(cursor.execute("SELECT status, count(*) FROM txn GROUP BY 1"))))


if __name__ == "__main__":
    main(*sys.argv[1:])

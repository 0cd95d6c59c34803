"""The limit: DuckDB groups a feed by account, type and month, and checks and stores nothing.

python benchmarks/peer_duckdb.py FEED.csv
"""

import json
import sys

import duckdb

GROUPS = """
    SELECT account, type, date_trunc('month', date), count(*), sum(amount::decimal(18, 2))
    FROM read_csv(?) GROUP BY ALL"""

if __name__ == "__main__":
    groups = duckdb.execute(GROUPS, [sys.argv[1]]).fetchall()
    print(json.dumps({"transactions": sum(each[3] for each in groups)}))

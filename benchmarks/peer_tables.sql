-- The tables of the staged SQL peer, with the bank example's accounts and prices.
CREATE TABLE account (id text PRIMARY KEY, price_list text NOT NULL, currency text NOT NULL);
CREATE TABLE contract (id text PRIMARY KEY, account text NOT NULL, starts date, ends date);
CREATE TABLE rule (type text, number int, product text, PRIMARY KEY (type, number));
CREATE TABLE price (
    price_list text, product text, starts date, ends date, ignore bool, aggregate bool, rating text,
    each numeric, percent numeric, minimum numeric, tier int, beyond numeric,
    PRIMARY KEY (price_list, product, starts)
);

CREATE UNLOGGED TABLE staged (
    id text, day date, account text, type text, amount numeric, currency text
);
CREATE TABLE txn (
    id text PRIMARY KEY, day date, account text, type text, amount numeric, currency text,
    status text
);
CREATE TABLE leg (
    txn text, number int, account text, product text, day date, amount numeric, status text,
    contract text, ignore bool, aggregate bool, rating text, cost numeric,
    PRIMARY KEY (txn, number)
);
CREATE TABLE charge (
    id bigserial PRIMARY KEY, account text, contract text, product text, starts date, txn text,
    count int, quantity numeric, amount numeric(18, 2)
);
CREATE INDEX ON charge (account);

INSERT INTO account SELECT 'A' || n, 'STANDARD', 'USD' FROM generate_series(0, :accounts - 1) n;
INSERT INTO contract SELECT id || '-FEES', id, NULL, NULL FROM account;
INSERT INTO rule VALUES
    ('ACH', 1, 'ACH'), ('WIRE', 1, 'WIRE'), ('WIRE', 2, 'WIRE_VALUE'), ('CHECK', 1, 'CHECK'),
    ('INTERNAL', 1, 'INTERNAL'), ('INQUIRY', 1, 'INQUIRY');
INSERT INTO price VALUES
    ('STANDARD', 'ACH', '2020-01-01', NULL, false, true, 'AGTR', 0.10, NULL, NULL, 100, 0.05),
    ('STANDARD', 'WIRE', '2020-01-01', NULL, false, false, 'RITX', 15, NULL, NULL, NULL, NULL),
    ('STANDARD', 'WIRE_VALUE', '2020-01-01', NULL, false, true, 'RITA', NULL, 0.1, 1, NULL, NULL),
    ('STANDARD', 'CHECK', '2020-01-01', NULL, false, true, 'none', 0.20, NULL, NULL, NULL, NULL),
    ('STANDARD', 'INTERNAL', '2020-01-01', NULL, true, false, 'RITX', 0.02, NULL, NULL, NULL, NULL),
    ('STANDARD', 'INQUIRY', '2020-01-01', NULL, true, false, 'none', NULL, NULL, NULL, NULL, NULL);
ANALYZE account, contract, rule, price;

-- The nodes of a cluster, and which of them holds each room. One machine leaves these empty.

-- +goose Up
CREATE TABLE nodes (
    id     TEXT PRIMARY KEY,
    state  TEXT NOT NULL,   -- up, lost or left
    joined BIGINT NOT NULL,
    seen   BIGINT NOT NULL, -- its last renewal, once it has no term
    info   TEXT NOT NULL    -- JSON: its name, version and addresses
);

-- A term is one unbroken membership of a node. Its token is the fence: deleting the row voids every
-- lease under it, and the node can neither renew nor take another.
CREATE TABLE terms (
    token  TEXT PRIMARY KEY,
    node   TEXT NOT NULL UNIQUE REFERENCES nodes (id),
    beat   BIGINT NOT NULL, -- counts renewals
    seen   BIGINT NOT NULL,
    report TEXT NOT NULL    -- JSON: its load
);

CREATE TABLE leases (
    room TEXT PRIMARY KEY,
    term TEXT NOT NULL REFERENCES terms (token) ON DELETE CASCADE
);
CREATE INDEX leases_by_term ON leases (term);

-- The node that writes the row; empty on one machine.
ALTER TABLE meetings ADD COLUMN node TEXT NOT NULL DEFAULT '';
ALTER TABLE recordings ADD COLUMN node TEXT NOT NULL DEFAULT '';

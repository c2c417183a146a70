-- What the nodes of a cluster must agree on, by name.

-- +goose Up
CREATE TABLE shared_values (
    name   TEXT PRIMARY KEY,
    value  TEXT NOT NULL DEFAULT '',
    secret TEXT NOT NULL DEFAULT ''
);

-- The keyring, and a signature on each recording.

-- +goose Up
CREATE TABLE keyring (
    id      BIGINT PRIMARY KEY, -- always 1
    wrapped TEXT NOT NULL,      -- base64
    sealed  BOOLEAN NOT NULL DEFAULT FALSE -- what was stored before encryption has been encrypted
);

ALTER TABLE recordings ADD COLUMN proof TEXT NOT NULL DEFAULT ''; -- base64; empty if it is older

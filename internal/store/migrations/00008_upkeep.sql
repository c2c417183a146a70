-- Retention, legal holds and deletions.

-- +goose Up
ALTER TABLE rooms ADD COLUMN retention_days BIGINT NOT NULL DEFAULT 0; -- 0 is the server's, -1 forever

-- A deleted room's period goes on applying to its archive.
CREATE TABLE former_rooms (
    room           TEXT NOT NULL,
    deleted        BIGINT NOT NULL,
    retention_days BIGINT NOT NULL,
    PRIMARY KEY (room, deleted)
);

-- The reference makes the database itself refuse to delete a held recording.
CREATE TABLE holds (
    recording_id TEXT PRIMARY KEY REFERENCES recordings (id),
    reason       TEXT NOT NULL,
    placed_by    TEXT NOT NULL,
    placed       BIGINT NOT NULL
);

-- These stay, so that a file which turns up later is not taken for a lost recording.
CREATE TABLE deletions (
    kind    INTEGER NOT NULL, -- 1 for a recording, 2 for a meeting
    id      TEXT NOT NULL,
    deleted BIGINT NOT NULL,
    erased  BIGINT, -- when the last trace was gone
    PRIMARY KEY (kind, id)
);
CREATE INDEX deletions_unfinished ON deletions (kind, id) WHERE erased IS NULL;

-- A statement that frees a room can arrive long after its node gave up on it, and took the room again.

-- +goose Up
ALTER TABLE leases ADD COLUMN serial BIGINT NOT NULL DEFAULT 0; -- rises with each lease that its term takes

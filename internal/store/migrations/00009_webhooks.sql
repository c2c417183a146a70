-- Where events are sent, and the queue of what is to be sent.

-- +goose Up
CREATE TABLE webhooks (
    name    TEXT PRIMARY KEY,
    url     TEXT NOT NULL,
    secret  TEXT NOT NULL,
    events  TEXT NOT NULL, -- types or their first words, separated by spaces; empty is all
    rooms   TEXT NOT NULL, -- likewise
    enabled BOOLEAN NOT NULL,
    created BIGINT NOT NULL
);

CREATE TABLE webhook_deliveries (
    id       TEXT PRIMARY KEY, -- in order of arrival
    webhook  TEXT NOT NULL REFERENCES webhooks (name) ON DELETE CASCADE,
    event_id TEXT NOT NULL,
    type     TEXT NOT NULL,
    subject  TEXT NOT NULL, -- the meeting or the recording
    room     TEXT NOT NULL,
    payload  TEXT NOT NULL, -- emptied once it is delivered, since it names people
    state    TEXT NOT NULL,
    attempts BIGINT NOT NULL,
    started  BIGINT NOT NULL,
    due      BIGINT NOT NULL, -- the next attempt, or the last if there will be none
    problem  TEXT NOT NULL
);
CREATE UNIQUE INDEX webhook_deliveries_once ON webhook_deliveries (webhook, event_id);
CREATE INDEX webhook_deliveries_due ON webhook_deliveries (webhook, state, due, id);
CREATE INDEX webhook_deliveries_by_time ON webhook_deliveries (webhook, started, id);

-- Meetings and recordings whose start was queued and whose end was not, as a crash leaves them.
CREATE TABLE webhook_subjects (
    subject TEXT PRIMARY KEY,
    started BIGINT NOT NULL
);

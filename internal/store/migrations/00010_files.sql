-- How a recording's file stands, and which node writes it, so that a start finds what a crash left open.

-- +goose Up
ALTER TABLE recordings ADD COLUMN file_state TEXT NOT NULL DEFAULT '';
ALTER TABLE recordings ADD COLUMN file_node TEXT NOT NULL DEFAULT '';
CREATE INDEX recordings_with_open_files ON recordings (file_node) WHERE file_state = 'open';

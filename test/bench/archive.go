package main

import (
	"context"
	"path/filepath"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/keys"
)

// openArchive opens a data folder's archive with the keys that its server uses.
func openArchive(ctx context.Context, data string) (*archive.Archive, error) {
	files, err := archive.Folder(filepath.Join(data, "archive"))
	if err != nil {
		return nil, err
	}
	ring, err := keys.Open(ctx, keys.Source{File: filepath.Join(data, keys.FileName)}, archive.Shelf(files))
	if err != nil {
		return nil, err
	}
	return archive.Open(archive.Options{Files: files, Keys: ring})
}

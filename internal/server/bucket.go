package server

import (
	"cmp"
	"context"
	"fmt"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/bucket"
	"github.com/focus/focus/internal/pairing"
)

// archiveFiles opens the folder or the bucket. The bucket is closed after the archive, whose last
// recordings it uploads.
func (s *Server) archiveFiles(ctx context.Context) (files archive.Files, err error) {
	cfg := s.Config
	if !cfg.ArchiveInBucket() {
		if files, err = archive.Folder(cfg.ArchiveDir()); err != nil {
			return nil, fmt.Errorf("%w; choose another with --archive", err)
		}
		return files, nil
	}
	if s.bucket, err = bucket.Open(ctx, bucket.Options{URL: cfg.Archive, Spool: cfg.ArchiveDir(), Log: s.Log}); err != nil {
		return nil, err
	}
	s.stops = append(s.stops, s.bucket.Close)
	return s.bucket, nil
}

// checkPairing comes after the master key's check, and before anything is recovered or deleted.
func (s *Server) checkPairing(ctx context.Context, files archive.Files) error {
	return pairing.Confirm(ctx, s.store, files, bucket.Redact(cmp.Or(s.Config.Archive, s.Config.ArchiveDir())))
}

// resumeUploads follows recovery, which reads what a crash left in the spool.
func (s *Server) resumeUploads(context.Context) error {
	if s.bucket != nil {
		s.bucket.Resume()
	}
	return nil
}

package bucket

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/focus/focus/internal/s3"
)

var (
	errMismatch = errors.New("what was read back differs from what was uploaded")
	errConflict = errors.New("the bucket holds other bytes under this name; both copies are kept")
)

// remote is the archive as it lies in the bucket.
type remote struct {
	*s3.Client
	cache *cache // nil: none
}

// connect proves that the bucket can be listed.
func connect(ctx context.Context, url string, getenv func(string) string) (*remote, error) {
	if getenv == nil {
		getenv = os.Getenv
	}
	location, err := s3.Parse(url, getenv)
	if err != nil {
		return nil, fmt.Errorf("--archive: %w", err)
	}
	r := &remote{Client: s3.New(location)}
	if err := r.Ping(ctx); err != nil {
		r.Close()
		return nil, r.unfit("listed", err)
	}
	return r, nil
}

func (r *remote) unfit(verb string, err error) error {
	return fmt.Errorf("the archive %s cannot be %s: %w", r.Location, verb, err)
}

// probe proves that the bucket can be written, read and deleted from.
func (r *remote) probe(ctx context.Context, log *slog.Logger) error {
	text := rand.Text()
	versioned, err := r.PutBytes(ctx, probeFolder+text, []byte(text))
	if err != nil {
		return r.unfit("written", err)
	}
	got, readErr := r.Get(ctx, probeFolder+text, 0, headSize)
	if readErr == nil && string(got.Data) != text {
		readErr = errMismatch
	}
	if err := r.Delete(ctx, probeFolder+text); readErr != nil {
		return r.unfit("read", readErr)
	} else if err != nil {
		return r.unfit("deleted from", err)
	}
	if versioned {
		log.Warn("the bucket keeps old versions, so deleted recordings and their keys stay in it until a lifecycle rule removes them", "archive", r.String())
	}
	return nil
}

// names lists the files, finished or not.
func (r *remote) names(ctx context.Context) (names []string, err error) {
	// Pieces first: a file that is finished meanwhile is then in one listing or the other.
	for _, folder := range []string{liveFolder, ""} {
		entries, err := r.List(ctx, folder)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if entry.Folder == (folder == liveFolder) && !scratch(entry.Name) {
				names = append(names, entry.Name)
			}
		}
	}
	return names, nil
}

// remove deletes a file. Without its seal or its media a recording counts as deleted, and is marked
// so first. An uploader looks for the mark after it has written, so however the two interleave, one
// of them removes the upload.
func (r *remote) remove(ctx context.Context, name string) (err error) {
	if id, p, ok := split(name); !ok || p == keyPart {
		err = r.Delete(ctx, name)
	} else if _, err = r.PutBytes(ctx, deletedFolder+id, nil); err == nil {
		err = r.purge(ctx, id, p == mediaPart)
	}
	if err != nil {
		return fmt.Errorf("delete from the archive %s: %w", r.Location, err)
	}
	return nil
}

func (r *remote) purge(ctx context.Context, id string, withMedia bool) error {
	if err := r.Delete(ctx, keyPart.of(id), sealPart.of(id)); err != nil || !withMedia {
		return err
	}
	name := mediaPart.of(id)
	r.cache.forget(name)
	if err := r.dropPieces(ctx, name); err != nil {
		return err
	}
	if err := r.AbortUploads(ctx, name); err != nil {
		return err
	}
	return r.Delete(ctx, name)
}

func (r *remote) dropPieces(ctx context.Context, name string) error {
	entries, err := r.List(ctx, liveFolder+name+"/")
	if err != nil {
		return err
	}
	var keys []string
	for _, entry := range entries {
		keys = append(keys, liveFolder+name+"/"+entry.Name)
	}
	return r.Delete(ctx, keys...)
}

package export

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/store"
)

// Selection picks recordings. Empty fields match all.
type Selection struct {
	Room, Meeting string
	Held          bool
	From, To      time.Time // of the start; To is not included
}

func (s Selection) matches(r store.Recording) bool {
	return (s.Room == "" || r.Room == s.Room) && (s.Meeting == "" || r.MeetingID == s.Meeting) && (!s.Held || r.Held) &&
		!r.Started.Before(s.From) && (s.To.IsZero() || r.Started.Before(s.To))
}

// Each visits the selected recordings. It leaves the search index alone, which takes writing.
func (e Exporter) Each(ctx context.Context, s Selection, visit func(store.Recording)) error {
	if e.Store == nil {
		return e.eachInArchive(ctx, s, visit)
	}
	filter := store.RecordingFilter{Search: store.Search{From: s.From, To: s.To}}
	switch { // one filter alone needs no index
	case s.Meeting != "":
		filter.MeetingID = s.Meeting
	case s.Held:
		filter.Held = true
	default:
		filter.Room = s.Room
	}
	for page := (store.Page{}); ; {
		list, err := e.Store.ListRecordings(ctx, filter, page)
		for _, r := range slices.DeleteFunc(list.Items, func(r store.Recording) bool { return !s.matches(r) }) {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			visit(r)
		}
		if page.Cursor = list.Next; err != nil || list.Next == "" {
			return err
		}
	}
}

func (e Exporter) eachInArchive(ctx context.Context, s Selection, visit func(store.Recording)) error {
	if s.Held {
		return errors.New("holds are kept in the database, and there is none here")
	}
	entries, unread := e.Archive.List()
	for _, entry := range entries {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if r, err := e.logged(ctx, entry.ID); err != nil {
			unread = errors.Join(unread, err)
		} else if s.matches(r) {
			visit(r)
		}
	}
	return unread
}

// Find gives a recording's row. Where the database or the row is lost, it is the one that the
// recorder logged in the file.
func (e Exporter) Find(ctx context.Context, id string) (store.Recording, error) {
	if e.Store != nil {
		if r, err := e.Store.Recording(ctx, id); !errors.Is(err, store.ErrNotFound) {
			return r, err
		}
		if deleted, err := e.Store.WasDeleted(ctx, id); err != nil {
			return store.Recording{}, err
		} else if deleted {
			return store.Recording{}, fmt.Errorf("recording %q was deleted; the audit log says by whom", id)
		}
	}
	return e.logged(ctx, id)
}

func (e Exporter) logged(ctx context.Context, id string) (row store.Recording, err error) {
	file, err := e.Archive.Read(id)
	if err != nil {
		return row, err
	}
	defer file.Close()
	var log ledger.Replay
	var tracks []store.Track // for a file of a release that logged no row
	var last time.Time
	err = file.Scan(0, file.Size(), func(r *archive.Record) error {
		if r.Arrival.After(last) {
			last = r.Arrival
		}
		if r.Type == archive.TypeDocument {
			log.Add(r.ContentType, r.Data)
		} else if t := r.Info; t != nil && !slices.ContainsFunc(tracks, func(known store.Track) bool { return known.Label == t.Label }) {
			tracks = append(tracks, store.Track{Label: t.Label, Kind: t.Kind, Content: t.Content, Mix: t.Mix})
		}
		return nil
	})
	if err != nil {
		return row, fmt.Errorf("read recording %q: %w", id, err)
	}
	row, found, err := log.Row()
	if row.ID, row.HasMedia = id, true; !found {
		row.Tracks = tracks
	}
	if err != nil || !row.Open() {
		return row, err
	}
	// Recovery signs a file without changing it, so its last row is still an open one.
	report, err := e.Archive.Verify(ctx, id)
	if err == nil && report.Manifest != nil {
		row.End(store.StateInterrupted, store.AbandonedReason, last)
		ledger.EndDocument(&row, row.Ended)
	}
	return row, err
}

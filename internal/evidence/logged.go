package evidence

import (
	"bytes"
	"context"
	"errors"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/store"
)

// crashLoss is more than a crash takes from the end of a file.
const crashLoss = 2 * time.Second

// compareLogged holds a finished row against the one that the recorder logged in the signed file.
// Recovery signs a row that it makes from a file, so the row's own signature does not show that the
// file was then the one that is here now.
func (v Vault) compareLogged(ctx context.Context, report *Report, row store.Recording) error {
	file, err := v.Archive.Read(row.ID)
	if errors.Is(err, archive.ErrNotArchive) && row.State != store.StateComplete {
		return nil // it was signed so: the power went before its first sync
	} else if err != nil {
		return err
	}
	defer file.Close()
	var replay ledger.Replay
	dropped := false // since the last change that was logged
	closed, last := false, row.Started
	err = file.Scan(0, file.Size(), func(r *archive.Record) error {
		if closed = closed || r.Type == archive.TypeEnd; r.Arrival.After(last) {
			last = r.Arrival
		}
		if r.Type == archive.TypeLoss {
			dropped = true
		} else if r.Type == archive.TypeDocument && r.ContentType == ledger.RowType {
			replay.Add(r.ContentType, r.Data)
			dropped = false
			return ctx.Err()
		}
		return nil
	})
	if err != nil {
		return err
	}
	// A backup that was taken meanwhile is signed too, as recovered, once it is restored.
	if row.State == store.StateComplete && !closed && row.Ended.Sub(last) > crashLoss {
		report.add(archive.Cut, "media", "the recording is complete, and the file is a copy from before its end")
		return nil
	}
	logged, found, err := replay.Row()
	if err != nil || !found || dropped {
		return err
	}
	if bytes.Equal(account(logged), account(row)) {
		return nil
	}
	// After a crash, recovery has closed what was open, also in the document.
	if logged.Gaps = nil; logged.Open() {
		logged.Metadata = row.Metadata
	}
	if logged.End(row.State, row.Reason, row.Ended); !bytes.Equal(account(logged), account(row)) {
		report.add(archive.Changed, "record", "the attendance or metadata in the database differ from those in the signed file")
	}
	return nil
}

// account is the part of a row that the recorder alone decides.
func account(r store.Recording) []byte {
	return store.Recording{Participants: r.Participants, Tracks: r.Tracks, Metadata: r.Metadata}.Record()
}

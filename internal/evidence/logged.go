package evidence

import (
	"bytes"
	"context"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/store"
)

// compareLogged holds a finished row against the one that the recorder logged in the signed file.
// Recovery signs a row that it makes from a file, so the row's own signature does not show that the
// file was then the one that is here now.
func (v Vault) compareLogged(ctx context.Context, report *Report, row store.Recording) error {
	file, err := v.Archive.Read(row.ID)
	if err != nil {
		return err
	}
	defer file.Close()
	var replay ledger.Replay
	dropped := false // since the last change that was logged
	err = file.Scan(0, file.Size(), func(r *archive.Record) error {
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

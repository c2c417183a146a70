package evidence

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/store"
)

// settling is how long a row and its file may disagree on whether the recording has ended.
const settling = time.Minute

// Report is the verdict on one recording.
type Report struct {
	Recording string `json:"recording"`
	Intact    bool   `json:"intact" doc:"Nothing is wrong"`
	Final     bool   `json:"final" doc:"It has ended and is signed. Until then its end could be cut unnoticed"`
	Recovered bool   `json:"recovered" doc:"It was signed after a crash, as it was found"`

	Problems []Problem `json:"problems" nullable:"false"`
	Checked  []string  `json:"checked" nullable:"false" doc:"What was looked at: media, and record for attendance and metadata"`

	Segments   uint32    `json:"segments"`
	Signed     time.Time `json:"signed,omitzero" required:"false"`
	Manifest   string    `json:"manifest,omitempty" doc:"The SHA-256 of the signed manifest, as the log has it"`
	SigningKey string    `json:"signing_key,omitempty" doc:"The fingerprint of the public key"`
}

// Problem is one thing that is wrong.
type Problem = archive.Problem

func newReport(id string) Report {
	return Report{Recording: id, Problems: []Problem{}, Checked: []string{}}
}

func (r *Report) add(kind, part, detail string) {
	r.Problems = append(r.Problems, Problem{Kind: kind, Part: part, Detail: detail})
}

func (r *Report) addMedia(files archive.Report) {
	r.Checked, r.Problems, r.Segments = append(r.Checked, "media"), append(r.Problems, files.Problems...), files.Segments
	if m := files.Manifest; m != nil {
		r.Final, r.Recovered, r.Signed, r.Manifest = true, m.Recovered, m.Signed, digest(files.Seal.Manifest)
	}
}

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// Verify checks a recording's row and its files. The error wraps store.ErrNotFound if it has neither.
func (v Vault) Verify(ctx context.Context, id string) (Report, error) {
	found, err := v.inspect(ctx, id)
	return found.Report, err
}

// inspection is a report with what it was made from.
type inspection struct {
	Report
	row  *store.Recording // nil if there is none
	seal archive.Seal
}

func (v Vault) inspect(ctx context.Context, id string) (found inspection, err error) {
	found.Report = newReport(id)
	if v.Keys != nil {
		found.SigningKey = v.Keys.Public().String()
	}
	// The row comes first: it is told that the file is finished only after the file is.
	if v.Store != nil {
		if row, err := v.Store.Recording(ctx, id); err == nil {
			found.row = &row
		} else if !errors.Is(err, store.ErrNotFound) {
			return found, err
		}
	}
	files, err := v.Archive.Verify(ctx, id)
	switch {
	case err == nil:
		found.addMedia(files)
		found.seal = files.Seal
	case !errors.Is(err, archive.ErrNotFound):
		return found, err
	case found.row == nil:
		return found, fmt.Errorf("recording %q: %w", id, store.ErrNotFound)
	case found.row.HasFile():
		found.add(archive.Missing, "media", "the archive has no file of this recording")
	default:
		found.Final = true
	}
	if found.row != nil {
		v.checkRow(&found.Report, *found.row, files)
	} else if v.Store != nil && !files.Open {
		found.add(archive.Missing, "record", "the database has no row for this recording")
	}
	if len(found.Problems) == 0 && found.Final && files.Manifest != nil && found.row != nil && found.row.FileState == store.FileClosed {
		if err := v.compareLogged(ctx, &found.Report, *found.row); err != nil {
			return found, err
		}
	}
	found.Intact = len(found.Problems) == 0
	return found, nil
}

func (v Vault) checkRow(report *Report, row store.Recording, files archive.Report) {
	report.Checked = append(report.Checked, "record")
	switch {
	case row.MetadataErr != nil:
		report.add(archive.Changed, "metadata", row.MetadataErr.Error())
	case len(row.Signature()) == 0 || v.Keys == nil:
		report.add(archive.Unsigned, "record", "the attendance and metadata are not signed: they are older than that feature, or the signature was removed")
	case !v.Keys.Public().Signed(row.Record(), row.Signature()):
		report.add(archive.Changed, "record", "the attendance, times or metadata in the database differ from what was signed")
	case files.Open && files.Partial && !row.Open() && row.FileState != store.FileOpen && time.Since(row.Ended) > settling:
		report.add(archive.Missing, "manifest", "the bucket has only the start of this recording: its node has yet to upload the end and the manifest, or they are lost")
	case slices.ContainsFunc(files.Problems, func(p Problem) bool { return p.Kind == archive.Unsigned }):
		report.add(archive.Replaced, "media", "the record is signed, so the file is not the one that the server wrote with it")
	case files.Open && !row.Open() && row.FileState != store.FileOpen && time.Since(row.Ended) > settling:
		report.add(archive.Missing, "manifest", "the recording has ended, and the archive has no signed manifest for it: it was removed, or has yet to be uploaded")
	case row.Open() && files.Manifest != nil && time.Since(files.Manifest.Signed) > settling:
		report.add(archive.Replaced, "record", "the recording has ended, and the database has an earlier state of it")
	}
	report.Final = report.Final && !row.Open()
}

// Each calls visit with the id of every recording that has a row or a file.
func (v Vault) Each(ctx context.Context, visit func(id string) error) error {
	entries, err := v.Archive.List()
	if err != nil {
		return err
	}
	seen := make(map[string]bool, len(entries))
	for _, e := range entries {
		if seen[e.ID] = true; ctx.Err() != nil {
			return ctx.Err()
		} else if err := visit(e.ID); err != nil {
			return err
		}
	}
	if v.Store == nil {
		return nil
	}
	ids, err := v.Store.RecordingIDs(ctx)
	for _, id := range ids {
		if err == nil && !seen[id] {
			err = visit(id)
		}
	}
	return err
}

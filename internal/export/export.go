// Package export writes recordings out as ordinary files, or as signed bundles, with no server.
package export

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/focus/focus/internal/evidence"
	"github.com/focus/focus/internal/store"
)

// Exporter writes recordings into a folder.
type Exporter struct {
	evidence.Vault
	Out    string
	Format string // of the sound: wav or ogg
	Tracks bool   // also a file for each stream
	Bundle bool   // one signed ZIP file in place of a folder
	By     store.Author
}

// Result is one exported recording.
type Result struct {
	Path    string
	Report  evidence.Report
	Notes   []error // what a reader of the files should know
	Lacking []error // files that could not be made; the others were
}

// Export writes one recording, whether or not it verifies. It replaces nothing, and the folder or
// the bundle appears only once it is whole.
func (e Exporter) Export(ctx context.Context, id string) (result Result, err error) {
	r := &rendering{Exporter: e, result: &result}
	defer r.close()
	if r.row, err = e.Find(ctx, id); err != nil {
		return result, err
	}
	result.Path = filepath.Join(e.Out, fileName(id))
	write, kind := e.writeFolder, "export"
	if e.Bundle {
		write, kind, result.Path = e.writeBundle, "bundle", result.Path+".zip"
	}
	if _, err := os.Lstat(result.Path); err == nil {
		return result, fmt.Errorf("%s is there already; move it away, or choose another --out", result.Path)
	}
	if result.Report, err = e.Verify(ctx, id); err != nil {
		return result, err
	}
	if e.Bundle && !result.Report.Final && result.Report.Intact {
		r.lacks("signed manifest", errors.New("the bundle will not verify; export it again once the recording has ended, or a start has recovered it"))
	}
	if err := r.prepare(ctx); err != nil {
		return result, err
	}
	if err := os.MkdirAll(e.Out, 0o700); err != nil {
		return result, err
	}
	scratch, err := os.MkdirTemp(e.Out, ".partial-")
	if err != nil {
		return result, err
	}
	defer os.RemoveAll(scratch)
	if e.Store != nil {
		entry := store.AuditEntry{Actor: e.By.Actor, Action: "recording.exported", Target: id, Room: r.row.Room, Detail: kind, Outcome: store.OutcomeOK}
		if err := e.Store.Audit(ctx, entry); err != nil { // such as on a read-only copy of the disk
			result.Notes = append(result.Notes, fmt.Errorf("the audit log cannot note this export: %w", err))
		}
	}
	draft := filepath.Join(scratch, "draft")
	if err := write(ctx, draft, r); err != nil {
		return result, err
	}
	return result, os.Rename(draft, result.Path)
}

func (e Exporter) writeFolder(ctx context.Context, dir string, r *rendering) error {
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	report, err := json.MarshalIndent(r.result.Report, "", "  ")
	if err != nil {
		return err
	}
	r.add("verification.json", bytes.NewReader(append(report, '\n')))
	if len(r.row.Metadata) > 0 {
		r.add("metadata.xml", bytes.NewReader(r.row.Metadata))
	}
	for _, file := range r.files {
		err := save(filepath.Join(dir, file.Name), func(w io.Writer) error {
			for ctx.Err() == nil {
				if _, err := io.CopyN(w, file.Content, 1<<20); errors.Is(err, io.EOF) {
					return nil
				} else if err != nil {
					return err
				}
			}
			return ctx.Err()
		})
		if err != nil {
			return fmt.Errorf("write %s: %w", file.Name, err)
		}
	}
	return nil
}

func (e Exporter) writeBundle(ctx context.Context, name string, r *rendering) error {
	return save(name, func(w io.Writer) error { return e.Vault.Bundle(ctx, w, r.row.ID, r.files...) })
}

func save(name string, write func(io.Writer) error) error {
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err = write(file); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// fileName keeps an id, or another client's label, from being taken for a path or for another name.
func fileName(text string) string {
	var name strings.Builder
	for i, b := range []byte(text) {
		if b >= 'a' && b <= 'z' || b >= '0' && b <= '9' || b == '_' || i > 0 && (b == '-' || b == '.') {
			name.WriteByte(b)
		} else {
			fmt.Fprintf(&name, "%%%02x", b)
		}
	}
	const longest = 160
	if name.Len() > longest {
		return fmt.Sprintf("%s~%08x", name.String()[:longest], crc32.ChecksumIEEE([]byte(text)))
	}
	return name.String()
}

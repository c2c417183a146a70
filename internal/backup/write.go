package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/store"
)

const action = "archive.backed_up"

// Options configures Write.
type Options struct {
	Places
	WithoutKey bool   // leave out the master key and the administrator's token
	Scratch    string // a folder with room for a copy of the database
	Release    string
	By         store.Author
	Warn       func(error)
}

// Write makes a backup of the instant when it starts. Restored, it is what a crash at that instant
// would have left, except that recordings under way reach a little further, and that those deleted
// in the meantime are deleted in it too.
func Write(ctx context.Context, w io.Writer, opts Options) (summary Summary, err error) {
	scratch, err := os.MkdirTemp(opts.Scratch, ".focus-backup-")
	if err != nil {
		return summary, err
	}
	defer os.RemoveAll(scratch)
	b := &writing{Options: opts, copyAt: filepath.Join(scratch, databaseName)}
	b.Created = time.Now().UTC().Truncate(time.Millisecond)
	b.withKey = b.keyBelongs() && b.keyFits(ctx)
	if b.secrets, err = b.readSecrets(); err != nil {
		return summary, err
	}
	// The database comes first: whatever its rows promise is in the files by then.
	if b.snapshot, err = store.TakeSnapshot(ctx, opts.database(), b.copyAt); err != nil {
		return summary, err
	}
	defer b.snapshot.Close()
	// It is audited before anything leaves, so that stopping it half-way hides nothing.
	b.Encrypted, b.HasKey = b.secrets[0].data != nil, b.secrets[1].data != nil
	detail := fmt.Sprintf("master_key=%t", b.HasKey)
	if err := b.snapshot.AuditOriginal(ctx, opts.By, action, detail); err != nil {
		opts.Warn(fmt.Errorf("the audit log cannot note this backup: %w", err)) // a failing disk is when one is needed
	}
	if err := b.snapshot.Audit(ctx, opts.By, action, detail); err != nil {
		return summary, err
	}
	if b.packer, err = newPacker(ctx, w, header{formatVersion, opts.Release, b.Created}); err == nil {
		err = b.write(ctx)
	}
	return b.Summary, err
}

type writing struct {
	Options
	Summary
	packer   *packer
	snapshot *store.Snapshot
	copyAt   string
	withKey  bool
	secrets  []smallFile // the keyring, the master key and the token
}

type smallFile struct {
	name string
	data []byte // nil if there is none
}

// keyBelongs is false for a key that was put outside the data folder, also by a link: that was done
// to keep the two apart.
func (b *writing) keyBelongs() bool {
	key, _ := filepath.EvalSymlinks(b.Keys.File)
	own, _ := os.Stat(b.Data)
	dir, _ := os.Stat(filepath.Dir(key))
	return !b.WithoutKey && b.Keys.Key.IsZero() && key != "" && os.SameFile(own, dir)
}

// keyFits is false for a key that was left behind when the server got another elsewhere. A backup
// with that one would pass for complete, and open nothing.
func (b *writing) keyFits(ctx context.Context) bool {
	files, err := archive.Existing(b.Archive)
	if err == nil {
		_, err = keys.Read(ctx, keys.Source{File: b.Keys.File}, archive.Shelf(files))
	}
	wrong := errors.Is(err, keys.ErrWrongKey)
	if wrong {
		b.Warn(fmt.Errorf("%s does not open this archive, and is left out; keep the key that the server uses", b.Keys.File))
	}
	return !wrong
}

func (b *writing) readSecrets() (files []smallFile, err error) {
	for _, file := range []struct {
		name, path string
		wanted     bool
	}{
		{path.Join(archiveName, archive.KeyringFile), filepath.Join(b.Archive, archive.KeyringFile), true},
		{keys.FileName, b.Keys.File, b.withKey},
		{store.TokenFile, filepath.Join(b.Data, store.TokenFile), !b.WithoutKey},
	} {
		var data []byte
		if file.wanted {
			if data, err = os.ReadFile(file.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return nil, err
			}
		}
		files = append(files, smallFile{file.name, data})
	}
	return files, nil
}

func (b *writing) write(ctx context.Context) error {
	// The keyring follows the master key and precedes the media, so a wrong key stops a restore early.
	for _, file := range slices.Backward(b.secrets) {
		if file.data != nil {
			if err := b.packer.addBytes(file.name, file.data); err != nil {
				return err
			}
		}
	}
	copied, err := b.addRecordings(ctx)
	if err != nil {
		return err
	}
	if err := b.addDatabase(ctx, copied); err != nil {
		return err
	}
	now, err := b.readSecrets()
	if err != nil {
		return err
	}
	if !bytes.Equal(now[0].data, b.secrets[0].data) || !bytes.Equal(now[1].data, b.secrets[1].data) {
		return errors.New("the master key was changed during the backup, so no one key would open it; make another")
	}
	b.Bytes = b.packer.bytes
	return b.packer.finish()
}

// addRecordings also takes files that have no row, which the server gives one when it starts.
func (b *writing) addRecordings(ctx context.Context) (copied map[string]bool, err error) {
	files, err := archive.Existing(b.Archive)
	if err != nil {
		return nil, fmt.Errorf("%w; name it with --archive", err)
	}
	recordings, err := archive.Open(archive.Options{Files: files})
	if err != nil {
		return nil, err
	}
	defer recordings.Close()
	entries, err := recordings.List()
	copied = make(map[string]bool, len(entries))
	for _, e := range entries {
		if deleted, err := b.snapshot.WasDeleted(ctx, e.ID); err != nil {
			return nil, err
		} else if deleted {
			continue
		}
		err := recordings.Parts(e.ID, func(name string, content *io.SectionReader) error {
			return b.packer.add(path.Join(archiveName, name), content, content.Size())
		})
		if err == nil {
			copied[e.ID] = true
		} else if !errors.Is(err, archive.ErrNotFound) {
			return nil, fmt.Errorf("recording %q: %w", e.ID, err)
		}
	}
	b.Recordings = len(copied)
	return copied, err
}

func (b *writing) addDatabase(ctx context.Context, copied map[string]bool) error {
	if err := b.snapshot.FollowDeletions(ctx); err != nil {
		return fmt.Errorf("look for deletions during the backup: %w", err)
	}
	promised, err := b.snapshot.WithMedia(ctx)
	if err != nil {
		return err
	}
	b.Missing = slices.DeleteFunc(promised, func(id string) bool { return copied[id] })
	if len(b.Missing) > 0 && len(copied) == 0 && !b.Encrypted {
		return fmt.Errorf("the archive %s holds none of the database's recordings; name the right one with --archive", b.Archive)
	}
	file, err := os.Open(b.copyAt)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return b.packer.add(databaseName, file, info.Size())
}

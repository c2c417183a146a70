// Package backup copies one machine's database, archive and keys into a tar file while the server
// runs, and puts them back. docs/upkeep.md describes the file.
package backup

import (
	"archive/tar"
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"
	"time"

	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/store"
)

const (
	formatVersion = 1

	headerName   = "focus-backup.json" // first
	databaseName = "focus.db"
	archiveName  = "archive"
	sumsName     = "SHA256SUMS" // last; as sha256sum writes it

	maxHeaderSize = 64 << 10
	bufferSize    = 256 << 10
)

// Places is where an installation's data is.
type Places struct {
	Data     string
	Database string // a SQLite file; empty: in Data
	Archive  string // a folder
	Keys     keys.Source
}

func (p Places) database() store.Options { return store.Options{Dir: p.Data, URL: p.Database} }

// Summary describes a backup.
type Summary struct {
	Created    time.Time
	Recordings int   // with media in it
	Bytes      int64 // of its files
	Encrypted  bool
	HasKey     bool     // it holds the master key
	Missing    []string // recordings whose media the archive had lost already
}

type header struct {
	Format  int       `json:"format"`
	Release string    `json:"release"`
	Created time.Time `json:"created"`
}

// packer writes the files of a backup and their checksums.
type packer struct {
	ctx     context.Context //nolint:containedctx // it lasts for one call of Write
	out     *bufio.Writer
	tar     *tar.Writer
	created time.Time
	sums    bytes.Buffer
	bytes   int64
}

func newPacker(ctx context.Context, w io.Writer, h header) (*packer, error) {
	p := &packer{ctx: ctx, out: bufio.NewWriterSize(w, bufferSize), created: h.Created}
	p.tar = tar.NewWriter(p.out)
	text, err := json.Marshal(h)
	if err != nil {
		return nil, err
	}
	return p, p.addBytes(headerName, append(text, '\n'))
}

func (p *packer) addBytes(name string, data []byte) error {
	return p.add(name, bytes.NewReader(data), int64(len(data)))
}

func (p *packer) add(name string, content io.Reader, size int64) error {
	if err := p.tar.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o600, ModTime: p.created.Truncate(time.Second)}); err != nil {
		return err
	}
	sum := sha256.New()
	if _, err := io.CopyN(io.MultiWriter(p.tar, sum), until{p.ctx, content}, size); err != nil {
		return fmt.Errorf("copy %s: %w", name, err)
	}
	p.bytes += size
	_, err := p.sums.WriteString(sumLine(sum.Sum(nil), name))
	return err
}

func sumLine(sum []byte, name string) string { return fmt.Sprintf("%x  %s\n", sum, name) }

func (p *packer) finish() error {
	if err := p.addBytes(sumsName, p.sums.Bytes()); err != nil {
		return err
	}
	return errors.Join(p.tar.Close(), p.out.Flush())
}

// until stops a copy once its context is done.
type until struct {
	ctx context.Context //nolint:containedctx // Read takes none
	io.Reader
}

func (u until) Read(b []byte) (int, error) {
	if err := u.ctx.Err(); err != nil {
		return 0, err
	}
	return u.Reader.Read(b)
}

var (
	errNotBackup = errors.New("this is not a backup made by `focus backup`; if it is compressed, pipe it in and name the file -")
	errCutShort  = errors.New("the backup is cut short")
	errDamaged   = errors.New("the backup is damaged")
)

// unpack hands each file to take, which need not read it. They are sound only if it returns nil.
func unpack(ctx context.Context, r io.Reader, take func(name string, content io.Reader) error) (h header, err error) {
	r = bufio.NewReaderSize(until{ctx, r}, bufferSize)
	files, sums := tar.NewReader(r), sha256.New()
	for first := true; ; first = false {
		file, err := files.Next()
		switch {
		case ctx.Err() != nil:
			return h, ctx.Err()
		case errors.As(err, new(*fs.PathError)): // the disk's fault, not the file's
			return h, err
		case first && (err != nil || file.Name != headerName):
			return h, errNotBackup
		case err != nil:
			return h, explain(err)
		case file.Typeflag != tar.TypeReg || !first && !belongs(file.Name):
			return h, fmt.Errorf("%w: it holds %.100q, which is no part of one", errDamaged, file.Name)
		}
		sum := sha256.New()
		content := io.TeeReader(files, sum)
		if first {
			h, err = readHeader(content)
		} else if file.Name != sumsName {
			err = take(file.Name, content)
		}
		if err == nil {
			_, err = io.Copy(io.Discard, content)
		}
		switch {
		case err != nil:
			return h, explain(err)
		case file.Name != sumsName:
			sums.Write([]byte(sumLine(sum.Sum(nil), file.Name)))
		case !bytes.Equal(sum.Sum(nil), sums.Sum(nil)):
			return h, fmt.Errorf("%w: a file differs from its checksum; to see which, unpack it with tar and run `sha256sum -c %s`", errDamaged, sumsName)
		default:
			_, _ = io.CopyN(io.Discard, r, bufferSize) // tar's padding; the writer of a pipe fails if it is left
			return h, nil
		}
	}
}

func explain(err error) error {
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errCutShort
	case errors.Is(err, tar.ErrHeader):
		return fmt.Errorf("%w: %w", errDamaged, err)
	}
	return err
}

func readHeader(r io.Reader) (h header, err error) {
	text, err := io.ReadAll(io.LimitReader(r, maxHeaderSize))
	if err != nil {
		return h, err
	}
	// The version is read alone, since the rest may mean something else in a later one.
	var version struct{ Format int }
	if json.Unmarshal(text, &version) == nil && version.Format > formatVersion {
		return h, fmt.Errorf("the backup needs a newer Focus (its format is version %d, and this one knows %d)", version.Format, formatVersion)
	}
	if json.Unmarshal(text, &h) != nil || h.Format < 1 {
		return h, errNotBackup
	}
	return h, nil
}

// belongs admits no name that could lead out of the folders being restored.
func belongs(name string) bool {
	switch name {
	case databaseName, sumsName, keys.FileName, store.TokenFile:
		return true
	}
	dir, file := path.Split(name)
	return dir == archiveName+"/" && file != "" && file[0] != '.' && strings.Trim(file, "abcdefghijklmnopqrstuvwxyz0123456789%._-") == ""
}

package evidence

import (
	"archive/zip"
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/keys"
)

// The files of a bundle. Each NAME.json has its signature in NAME.sig.
const (
	indexName    = "bundle"
	manifestName = "manifest"
	recordName   = "record"
	mediaFile    = "recording.rec"
	metadataFile = "metadata.xml"
	publicFile   = "public-key.pem"

	indexType    = "focus.bundle"
	indexVersion = 1
)

// index is what the server signs when it exports.
type index struct {
	Version   int               `json:"version"`
	Type      string            `json:"type"`
	Recording string            `json:"recording"`
	Exported  time.Time         `json:"exported"`
	Final     bool              `json:"final"`
	Problems  []Problem         `json:"problems"` // what verifying found then
	Files     map[string]listed `json:"files"`
}

type listed struct {
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

// Attachment is a file for a bundle that was derived from its recording, such as the sound.
type Attachment struct {
	Name    string
	Content io.Reader
}

// Bundle writes a ZIP file that the public key alone can verify: the encrypted media, the signed
// manifest and record, the metadata and the attachments, under a signed index. A recording that
// fails verification is exported too, and the index says so.
func (v Vault) Bundle(ctx context.Context, w io.Writer, id string, extra ...Attachment) error {
	if v.Keys == nil {
		return fmt.Errorf("cannot sign a bundle: %w", keys.ErrNoKeyring)
	}
	found, err := v.inspect(ctx, id)
	if err != nil {
		return err
	}
	parts := append(found.parts(), attach(publicFile, v.Keys.Public().PEM()))
	if media, size, err := v.Archive.Stored(id); err == nil {
		defer media.Close()
		parts = append(parts, Attachment{mediaFile, io.NewSectionReader(media, 0, size)})
	} else if !errors.Is(err, archive.ErrNotFound) {
		return err
	}
	b := bundler{zip.NewWriter(w), index{
		Version: indexVersion, Type: indexType, Recording: id, Exported: time.Now().UTC(),
		Final: found.Final, Problems: found.Problems, Files: map[string]listed{},
	}}
	if !found.Final && found.Intact {
		b.Problems = []Problem{{Kind: archive.Unsigned, Part: "media", Detail: "it was exported before it had ended and been signed"}}
	}
	for _, part := range slices.Concat(parts, extra) {
		if err := b.add(ctx, part); err != nil {
			return fmt.Errorf("write %s into the bundle: %w", part.Name, err)
		}
	}
	text, err := json.MarshalIndent(b.index, "", "  ")
	if err != nil {
		return err
	}
	for _, part := range statement(indexName, text, v.Keys.Sign(text)) {
		if err := b.add(ctx, part); err != nil {
			return err
		}
	}
	return b.zip.Close()
}

func (found inspection) parts() (parts []Attachment) {
	if len(found.seal.Signature) > 0 {
		parts = statement(manifestName, found.seal.Manifest, found.seal.Signature)
	}
	if row := found.row; row != nil {
		parts = append(parts, statement(recordName, row.Record(), row.Signature())...)
		if len(row.Metadata) > 0 {
			parts = append(parts, attach(metadataFile, row.Metadata))
		}
	}
	return parts
}

func attach(name string, data []byte) Attachment { return Attachment{name, bytes.NewReader(data)} }

func statement(name string, text, signature []byte) []Attachment {
	return []Attachment{attach(name+".json", text), attach(name+".sig", signature)}
}

type bundler struct {
	zip *zip.Writer
	index
}

func (b *bundler) add(ctx context.Context, part Attachment) error {
	if _, taken := b.Files[part.Name]; taken || !fs.ValidPath(part.Name) || strings.Contains(part.Name, `\`) {
		return errors.New("the name is taken, or is not a plain path")
	}
	// Nothing is compressed: encrypted media does not shrink, and can then be checked in place.
	w, err := b.zip.CreateHeader(&zip.FileHeader{Name: part.Name, Method: zip.Store, Modified: b.Exported})
	if err == nil {
		b.Files[part.Name], err = measure(ctx, io.TeeReader(part.Content, w))
	}
	return err
}

func measure(ctx context.Context, content io.Reader) (listed, error) {
	sum, total := sha256.New(), int64(0)
	for ctx.Err() == nil {
		n, err := io.CopyN(sum, content, 1<<20)
		if total += n; errors.Is(err, io.EOF) {
			return listed{total, hex.EncodeToString(sum.Sum(nil))}, nil
		} else if err != nil {
			return listed{}, err
		}
	}
	return listed{}, ctx.Err()
}

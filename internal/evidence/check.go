package evidence

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/store"
)

// VerifyBundle checks a bundle, or the folder that it was unpacked into, with the public key alone.
func VerifyBundle(ctx context.Context, path string, public keys.Public) (Report, error) {
	file, err := os.Open(path)
	if err != nil {
		return Report{}, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return Report{}, err
	}
	c := checker{Report: newReport(""), public: public}
	if info.IsDir() {
		c.unpacked, err = unpackFolder(path)
	} else {
		c.unpacked, err = unpackZIP(file, info.Size())
	}
	if err == nil {
		err = c.run(ctx)
	}
	if err != nil {
		return Report{}, err
	}
	c.Intact, c.SigningKey = len(c.Problems) == 0, public.String()
	return c.Report, nil
}

type checker struct {
	Report
	*unpacked
	public keys.Public
	index  index
}

func (c *checker) note(kind, part, detail string) { c.Report.add(kind, part, detail) }

func (c *checker) run(ctx context.Context) error {
	c.descend()
	text := c.read(indexName + ".json")
	if text == nil {
		return errors.New("not a bundle: it has no " + indexName + ".json")
	}
	if !c.public.Signed(text, c.read(indexName+".sig")) {
		detail := "the bundle's index was changed, or was not signed with this key"
		if own, err := keys.ParsePublic(c.read(publicFile)); err == nil && own != c.public {
			detail += "; the bundle names the key " + own.String()
		}
		c.note(archive.Changed, indexName+".json", detail)
		return nil
	}
	if err := json.Unmarshal(text, &c.index); c.index.Version > indexVersion {
		return fmt.Errorf("the bundle was made by a newer Focus (its format is %d); upgrade to verify it", c.index.Version)
	} else if err != nil || c.index.Type != indexType {
		c.note(archive.Replaced, indexName+".json", "what stands for the index is another kind of statement")
		return nil
	}
	c.Recording = c.index.Recording
	if err := c.checkFiles(ctx); err != nil {
		return err
	}
	if err := c.checkMedia(ctx); err != nil {
		return err
	}
	if err := c.checkRecord(); err != nil {
		return err
	}
	for _, p := range c.index.Problems {
		same := func(other Problem) bool { return other.Kind == p.Kind && other.Detail == p.Detail }
		if !slices.ContainsFunc(c.Problems, same) {
			p.Detail = "when it was exported: " + p.Detail
			c.Problems = append(c.Problems, p)
		}
	}
	c.Final = c.index.Final
	return nil
}

func (c *checker) checkFiles(ctx context.Context) error {
	for _, name := range slices.Sorted(maps.Keys(c.index.Files)) {
		if m, ok := c.members[name]; !ok {
			c.note(archive.Missing, name, name+" is missing")
		} else if same, err := m.matches(ctx, c.index.Files[name]); err != nil {
			return err
		} else if !same {
			c.note(archive.Changed, name, name+" differs from what was exported")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.members)) {
		if _, ok := c.index.Files[name]; !ok && name != indexName+".json" && name != indexName+".sig" && !litter(name) {
			c.odd = append(c.odd, name)
		}
	}
	for _, name := range c.odd {
		c.note(archive.Added, "bundle", fmt.Sprintf("%q was added", name))
	}
	return nil
}

// matches fails only if the file cannot be opened or the caller gives up.
func (m member) matches(ctx context.Context, want listed) (bool, error) {
	if m.size != want.Size {
		return false, nil
	}
	content, err := m.open()
	if err != nil {
		return false, err
	}
	defer content.Close()
	got, err := measure(ctx, io.LimitReader(content, want.Size+1))
	return err == nil && got == want, ctx.Err()
}

func (c *checker) checkMedia(ctx context.Context) error {
	m, present := c.members[mediaFile]
	// A file far larger than the one exported has been reported, and is not worth unpacking.
	if _, signed := c.index.Files[manifestName+".json"]; !present || !signed || m.size > 2*c.index.Files[mediaFile].Size+1<<20 {
		return nil
	}
	media, err := m.seek()
	if err != nil {
		return err
	}
	defer media.Close()
	seal := archive.Seal{Manifest: c.read(manifestName + ".json"), Signature: c.read(manifestName + ".sig")}
	files, err := archive.VerifyCopy(ctx, c.Recording, media, m.size, seal, c.public)
	c.addMedia(files)
	return err
}

func (c *checker) checkRecord() error {
	if c.index.Files[recordName+".sig"].Size == 0 {
		return nil // there was no row, or the index says that it was not signed
	}
	c.Checked = append(c.Checked, "record")
	var record struct {
		Version         int
		Type, Recording string
		Metadata        string `json:"metadata_sha256"`
	}
	text := c.read(recordName + ".json")
	signed, err := c.public.Signed(text, c.read(recordName+".sig")), json.Unmarshal(text, &record)
	switch {
	case signed && record.Version > store.RecordVersion:
		return fmt.Errorf("%w (record version %d)", archive.ErrNewerFormat, record.Version)
	case !signed || err != nil:
		c.note(archive.Changed, "record", "the attendance or times differ from what was signed")
	case record.Type != store.RecordType || record.Recording != c.Recording:
		c.note(archive.Replaced, "record", "the record is not this recording's")
	case record.Metadata != digest(c.read(metadataFile)):
		c.note(archive.Changed, "metadata", "the metadata differs from what was signed")
	}
	return nil
}

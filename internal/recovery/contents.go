package recovery

import (
	"maps"
	"slices"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/siprec"
)

// contents is what a file says of its recording.
type contents struct {
	row    store.Recording
	logged bool // the file logs the row; otherwise it is pieced together
	closed bool // in order
	last   time.Time
}

// unreadable is the contents of a file that has lost its start, as when the power goes before its first sync.
func unreadable(id string) contents {
	return contents{row: store.Recording{
		ID: id, Recorder: conf.BuiltinRecorder, Warnings: []string{"nothing of this recording can be read from its file"},
	}}
}

func (s *Service) read(id string) (c contents, err error) {
	file, err := s.Archive.Read(id)
	if err != nil {
		return c, err
	}
	defer func() { _ = file.Close() }()
	var log ledger.Replay
	var old unlogged
	err = file.Scan(0, file.Size(), func(r *archive.Record) error {
		c.closed, c.last = c.closed || r.Type == archive.TypeEnd, latest(c.last, r.Arrival)
		// Anyone can write a file that is not encrypted, and the row that it logs would get signed.
		if r.Type == archive.TypeDocument && file.Encrypted() {
			log.Add(r.ContentType, r.Data)
			old.needless = old.needless || r.ContentType == ledger.RowType
		}
		old.add(r)
		return nil
	})
	if err != nil {
		return c, err
	}
	if c.row, c.logged, err = log.Row(); !c.logged {
		c.row = old.row(c)
	}
	c.row.ID = id
	return c, err
}

// unlogged pieces a row together from the tracks and the client's documents, for a file that logs none.
type unlogged struct {
	needless bool
	first    time.Time
	history  siprec.Metadata
	tracks   map[int]*archive.TrackInfo
	codecs   map[int]string
}

func (u *unlogged) add(r *archive.Record) {
	if u.tracks == nil {
		u.first, u.tracks, u.codecs = r.Arrival, map[int]*archive.TrackInfo{}, map[int]string{}
	}
	switch {
	case u.needless:
	case r.Type == archive.TypeDocument:
		if update, _, err := siprec.Parse(r.Data, siprec.ParseOptions{ContentType: r.ContentType, Arrival: r.Arrival}); err == nil {
			u.history.Apply(update, r.Arrival)
		}
	case r.Info != nil:
		u.tracks[r.Track] = r.Info
		if r.Type == archive.TypeRTP && len(r.Data) > 1 && u.codecs[r.Track] == "" {
			format, _ := r.Info.Format(r.Data[1] & 0x7f)
			u.codecs[r.Track] = format.Name
		}
	}
}

func (u *unlogged) row(c contents) store.Recording {
	row := store.Recording{Recorder: conf.BuiltinRecorder, HasMedia: true, Started: u.first, State: store.StateRecording}
	streams := map[string]siprec.ID{}
	for _, stream := range u.history.Streams {
		streams[stream.Label] = stream.ID
	}
	var tracks []ledger.Track
	for _, number := range slices.Sorted(maps.Keys(u.tracks)) {
		t := u.tracks[number]
		tracks = append(tracks, ledger.Track{Label: t.Label, Kind: t.Kind, Content: t.Content, Codec: u.codecs[number], Stream: streams[t.Label]})
	}
	if len(u.history.Sessions) > 0 {
		row.SessionID = string(u.history.Sessions[0].ID)
	}
	ledger.Write(&u.history, siprec.ID(row.SessionID), tracks).Fill(&row)
	if c.closed {
		row.End(store.StateComplete, "", c.last)
	}
	return row
}

package bucket

import (
	"errors"
	"io/fs"
	"sync"
	"time"
)

// job is a recording in the spool, on its way to the bucket.
type job struct {
	id   string
	disk sync.Mutex // held to make or remove its local files, and never across the network

	// Guarded by the Store's mu.
	state
	busy, gone bool
	err        error
	failedAt   time.Time
	notBefore  time.Time

	// Only the one upload in progress uses these.
	keySent int             // the keyVersion that the bucket has
	merged  int64           // pieces before this offset are large
	loose   []string        // the small pieces after it
	wrote   [parts]bool     // the bucket's object, if any, is this job's own unchecked attempt
	known   map[string]bool // contents of a key or seal that this job may replace
}

// state is what an upload takes a copy of.
type state struct {
	has      [parts]bool // what the spool holds
	open     bool        // the media is being written
	leftover bool        // from before this process
	whole    bool        // the bucket has all the media, checked
	deleted  bool        // only cleaning up is left
	failed   int         // attempts in a row

	version, keyVersion int // rise with each change other than a write

	// Bytes of media written, synced, and uploaded as pieces.
	size, durable, sent int64
}

func (s state) empty() bool { return s.has == [parts]bool{} }

func (s state) finished() bool { return !s.open && (!s.empty() || s.deleted) }

// behind reports whether pieces are due. A large file also sends its end as one, since that lets
// other nodes play all of it while it waits for its turn.
func (s state) behind() bool {
	return s.durable > s.sent && !s.deleted && !s.whole && (s.open || s.size > mergeFrom)
}

func (s state) long() bool {
	return !s.open && !s.behind() && s.has[mediaPart] && !s.whole && s.size > mergeFrom
}

// change runs alone among the changes to a recording's local files. A job that is left with nothing
// to do is dropped.
func (s *Store) change(id string, do func(*job) error) error {
	for {
		s.mu.Lock()
		j := s.jobs[id]
		if j == nil {
			j = &job{id: id, known: map[string]bool{}}
			s.jobs[id] = j
		}
		s.mu.Unlock()
		j.disk.Lock()
		if j.gone {
			j.disk.Unlock()
			continue
		}
		err := do(j)
		s.update(func() {
			if j.gone = j.empty() && !j.deleted && !j.open; j.gone {
				delete(s.jobs, id)
				s.announce()
			}
		})
		j.disk.Unlock()
		return err
	}
}

func (s *Store) update(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

func (s *Store) stateOf(id string) (now state) {
	s.update(func() {
		if j := s.jobs[id]; j != nil {
			now = j.state
		}
	})
	return now
}

// discard removes local files. The caller is inside change.
func (s *Store) discard(j *job, which ...part) error {
	for _, p := range which {
		if !s.stateOf(j.id).has[p] {
			continue
		}
		if err := s.spool.Remove(p.of(j.id)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		s.update(func() { j.has[p] = false })
	}
	return nil
}

// Spooled lists the files in the spool, without the network.
func (s *Store) Spooled() (names []string) {
	s.update(func() {
		for id, j := range s.jobs {
			for p := range parts {
				if j.has[p] {
					names = append(names, p.of(id))
				}
			}
		}
	})
	return sortedSet(names)
}

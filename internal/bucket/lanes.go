package bucket

import (
	"errors"
	"slices"
	"time"
)

const (
	firstRetry = 250 * time.Millisecond
	lastRetry  = time.Minute
	pingEvery  = time.Second
)

// lane runs one kind of upload, a bounded number at once.
type lane struct {
	long  bool
	slots chan struct{}
	wake  chan struct{}
}

func newLane(width int, long bool) lane {
	return lane{long, make(chan struct{}, width), make(chan struct{}, 1)}
}

func (s *Store) wake() {
	for _, l := range s.lanes {
		select {
		case l.wake <- struct{}{}:
		default:
		}
	}
}

func (s *Store) drive(l lane) {
	ticker := time.NewTicker(min(s.interval/4, firstRetry))
	defer ticker.Stop()
	for {
		for _, j := range s.due(l) {
			select {
			case <-s.ctx.Done():
				return
			case l.slots <- struct{}{}:
			}
			s.loops.Go(func() {
				s.attempt(j)
				<-l.slots
			})
		}
		select {
		case <-s.ctx.Done():
			return
		case <-ticker.C:
		case <-l.wake:
		}
	}
}

// due claims a lane's next jobs, those that have waited longest first.
func (s *Store) due(l lane) (jobs []*job) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.away {
		return nil
	}
	now := time.Now()
	for _, j := range s.jobs {
		waits := j.busy || now.Before(j.notBefore) || j.leftover && !s.resumed
		if (j.finished() || j.behind()) && !waits && j.long() == l.long {
			j.busy, jobs = true, append(jobs, j)
		}
	}
	slices.SortFunc(jobs, func(a, b *job) int { return a.notBefore.Compare(b.notBefore) })
	return jobs
}

func (s *Store) attempt(j *job) {
	s.mu.Lock()
	if s.away || j.gone {
		j.busy = false
		s.mu.Unlock()
		return
	}
	now, began := j.state, time.Now()
	s.mu.Unlock()

	err := s.upload(s.ctx, j, now)

	s.mu.Lock()
	defer s.mu.Unlock()
	j.busy, j.err = false, err
	if err == nil {
		if j.failed, j.notBefore = 0, began; j.open {
			j.notBefore = began.Add(s.interval)
		}
	} else if s.ctx.Err() == nil {
		s.failed(j, err)
	}
	s.announce()
	if !now.open || !j.open {
		s.wake()
	}
}

// announce wakes those who wait for uploads. The caller holds mu.
func (s *Store) announce() {
	close(s.progress)
	s.progress = make(chan struct{})
}

// failed puts off the job's next attempt. The caller holds mu.
func (s *Store) failed(j *job, err error) {
	s.failures.Add(1)
	j.failedAt = time.Now()
	j.notBefore = j.failedAt.Add(min(firstRetry<<min(j.failed, 10), lastRetry))
	j.failed++
	switch {
	case errors.Is(err, ErrUnavailable):
		if !s.away {
			s.log.Warn("the archive's bucket is away; recordings wait in the spool", "error", err)
		}
		s.away = true
	case errors.Is(err, errConflict):
		j.notBefore = j.failedAt.Add(time.Hour) // each comparison downloads the file
		fallthrough
	case j.failed&(j.failed-1) == 0: // ever more rarely
		s.log.Error("upload failed; the recording stays in the spool", "recording", j.id, "attempts", j.failed, "error", err)
	}
}

// watch asks after a bucket that is away with one request at a time, however much is waiting.
func (s *Store) watch() {
	ticker := time.NewTicker(min(s.interval, pingEvery))
	defer ticker.Stop()
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-ticker.C:
		}
		s.remote.cache.expire(time.Now().Add(-cacheLife))
		var away bool
		s.update(func() { away = s.away })
		if away && !errors.Is(s.remote.Ping(s.ctx), ErrUnavailable) {
			s.update(func() { s.away = false })
			s.log.Info("the archive's bucket is back")
			s.wake()
		}
	}
}

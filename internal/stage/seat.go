package stage

import (
	"sync/atomic"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/media"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/video"
)

// Phone is a caller's end of a seat. Its functions must not block or call the seat.
type Phone struct {
	Stream         *media.Stream
	Camera, Slides *video.Stream  // nil without
	Secrecy        offer.Strength // what a recording's path must match to carry this caller
	// Confidential is set when the call's signalling is encrypted, and with it who is calling.
	Confidential bool
	// Show asks a recording-aware phone to display an indication, which Seat.Shown confirms.
	// It is nil for other phones, which are told by sound.
	Show    func(Indication)
	Showing Indication
	// OnBar, which may be nil, tells why the caller is kept silent for want of a recorder, or no longer is.
	OnBar   func(Bar)
	OnFault func(error)
	OnDigit func(byte)
	// OnDismissed tells that the meeting has put the caller out, and why. The seat must still Leave.
	OnDismissed func(reason string)
	// Move asks the caller to leave for another room, and to tell how that went.
	Move func(to conf.Room, done func(error))
	// Travels is set if that room may be on another node of a cluster.
	Travels bool
}

// Farewell says why a participant left, in the terms of RFC 3326 where the phone gave them.
type Farewell struct {
	Text     string
	Protocol string
	Cause    int
}

// Seat is one call's place in a meeting.
type Seat struct {
	house    *House
	room     string
	callID   string
	farewell atomic.Pointer[Farewell]

	// Set before Enter returns.
	stage   *Stage
	release func() // of the room

	// Guarded by the stage's lock.
	member      *media.Member // nil while waiting
	tile        *video.Member // nil also in an audio-only room
	hidden      bool
	booth       *Booth // while waiting
	phone       Phone
	participant conf.Participant
	admitted    bool
	muted       bool
	asked       Indication // what a recording-aware phone was last asked to show
	told        Indication
	uninformed  bool      // not to be heard until it knows that it is recorded
	missedStart bool      // it came during a pause, and has been told nothing
	notices     int       // playing or waiting to
	barredSince time.Time // since when it may not be heard for want of a recorder
	barTold     time.Time
	bar         Bar // as the phone was last told
	chatter     int // prompts that a notice may cut short
	music       bool
}

// CNAME is the RTCP name under which a participant appears in recordings. It reveals nothing of
// who they are (RFC 7022).
func CNAME(p conf.Participant) string { return p.ID }

// Update changes the participant's status.
func (s *Seat) Update(status conf.Status) { s.house.Update(s.room, s.callID, status) }

// Leave takes the participant out of the meeting.
func (s *Seat) Leave(why Farewell) {
	defer s.release()
	defer s.house.forget(s.callID)
	s.farewell.Store(&why)
	s.house.Leave(s.room, s.callID, why.Text)
}

// Farewell is what Leave was given, if it has been called.
func (s *Seat) Farewell() Farewell {
	if why := s.farewell.Load(); why != nil {
		return *why
	}
	return Farewell{}
}

// Participant is who sits here.
func (s *Seat) Participant() conf.Participant {
	s.stage.mu.Lock()
	defer s.stage.mu.Unlock()
	return s.participant
}

// Protection tells how the call's media and signalling are protected.
func (s *Seat) Protection() (secrecy offer.Strength, confidential bool) {
	s.stage.mu.Lock()
	defer s.stage.mu.Unlock()
	return s.phone.Secrecy, s.phone.Confidential
}

// SetSecrecy follows a change of cipher. Call it before the new keys are in use.
func (s *Seat) SetSecrecy(secrecy offer.Strength) {
	s.adjust(func() {
		s.phone.Secrecy = secrecy
		if s.member != nil {
			s.member.SetSecrecy(secrecy)
		}
		if s.tile != nil {
			s.tile.SetSecrecy(secrecy)
		}
	})
}

// Shown confirms that the phone has been given an indication by signalling.
func (s *Seat) Shown(indication Indication) {
	s.adjust(func() {
		if s.phone.Showing = indication; s.phone.Show != nil {
			s.told = indication
		}
	})
}

// TellBySound is for a recording-aware phone that would not take an indication by signalling.
func (s *Seat) TellBySound() { s.adjust(func() { s.phone.Show = nil }) }

// Repeat plays the room's notice to a recording-aware phone that has yet to confirm its indication,
// as a page in a hidden tab cannot. That does not count as confirmed.
func (s *Seat) Repeat() {
	s.stage.mu.Lock()
	defer s.stage.mu.Unlock()
	if clip := s.stage.notice(s.told, s.asked); clip != nil && s.admitted && s.phone.Show != nil {
		s.stage.play(clip, []*Seat{s})
	}
}

func (s *Seat) adjust(change func()) {
	s.stage.mu.Lock()
	defer s.stage.mu.Unlock()
	change()
	s.stage.settle(s)
}

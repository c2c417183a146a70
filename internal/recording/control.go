package recording

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/offer"
)

// stopWait is how long Stop waits for a recorder that is slow to take the rest.
const stopWait = 10 * time.Second

var errRecording = fmt.Errorf("%w: the meeting is already being recorded there", conf.ErrConflict)

// Start begins to record a room's meeting and gives the recording's id without waiting for the
// recorder. An empty recorder or mode means the room's. Of several recordings it gives the first.
func (c *Client) Start(ctx context.Context, number, recorder, mode string) (string, error) {
	var first *journal
	err := c.start(ctx, number, recorder, func(r *room, lists [][]string, clearance clearances) error {
		for _, names := range lists {
			if running := r.captureAt(names); running != nil && !running.dormant {
				continue
			}
			capture := r.record(names, mode, clearance[names[0]])
			if capture.link.advance(time.Now()); first == nil && capture.take != nil {
				first = capture.take.journal
			}
		}
		if first == nil {
			return errRecording
		}
		return nil
	})
	if err != nil {
		return "", err
	}
	return first.id, first.wait(ctx)
}

// Refer starts recording to one recorder, and tells the outcome as a SIP status. The outcome may
// come under a lock, so it must not block.
func (c *Client) Refer(ctx context.Context, number, recorder string, outcome func(status int)) {
	err := c.start(ctx, number, recorder, func(r *room, lists [][]string, clearance clearances) error {
		capture := r.captureAt(lists[0])
		if capture == nil || capture.dormant {
			capture = r.record(lists[0], "", clearance[recorder])
		}
		capture.waiters = append(capture.waiters, outcome)
		return nil
	})
	if err != nil {
		outcome(sip.StatusServiceUnavailable)
	}
}

// clearances holds what each recorder may be sent, so that a tap is right from its first sample.
type clearances map[string]offer.Strength

func (c *Client) start(ctx context.Context, number, recorder string, f func(*room, [][]string, clearances) error) error {
	recorders, err := c.recorders(ctx)
	if err != nil {
		return err
	}
	cleared := clearances{}
	for _, r := range recorders {
		cleared[r.Name] = clearanceOf(r, r.TLS())
	}
	c.inRoom(number, func(r *room) {
		switch {
		case c.closed():
			err = conf.ErrClosed
		case r.meeting == nil:
			err = conf.ErrNoMeeting
		case recorder != "":
			err = f(r, [][]string{{recorder}}, cleared)
		default:
			err = f(r, groups(r.meeting.room.Recording), cleared)
		}
	})
	return err
}

// Pause stops a recording's audio at once, buffered audio included.
func (c *Client) Pause(ctx context.Context, id string) error {
	return c.steer(ctx, id, func(capture *capture) { capture.pause(true, false) })
}

// Resume undoes Pause.
func (c *Client) Resume(ctx context.Context, id string) error {
	return c.steer(ctx, id, func(capture *capture) { capture.pause(false, false) })
}

// Stop ends a recording, and returns when the recorder has the last word.
func (c *Client) Stop(ctx context.Context, id string) error {
	t, err := c.withTake(ctx, id, func(capture *capture) error {
		capture.stop(time.Now())
		return nil
	})
	if errors.Is(err, conf.ErrConflict) {
		return nil // it ended by itself just now
	}
	if err != nil {
		return err
	}
	select {
	case <-t.ended:
	case <-time.After(stopWait):
	case <-ctx.Done():
	}
	return t.journal.wait(ctx)
}

func (c *Client) steer(ctx context.Context, id string, f func(*capture)) error {
	t, err := c.withTake(ctx, id, func(capture *capture) error {
		if capture.stopping() {
			return fmt.Errorf("%w: the recording has been stopped", conf.ErrConflict)
		}
		f(capture)
		return nil
	})
	if err != nil {
		return err
	}
	return t.journal.wait(ctx)
}

func (c *Client) withTake(ctx context.Context, id string, f func(*capture) error) (t *take, err error) {
	row, err := c.opts.Store.Recording(ctx, id)
	if err != nil {
		return nil, err
	}
	err = fmt.Errorf("%w: the recording has ended", conf.ErrConflict)
	c.inRoom(row.Room, func(r *room) {
		i := slices.IndexFunc(r.links, func(l *link) bool {
			capture := l.head()
			return capture != nil && capture.take != nil && capture.take.row.ID == id
		})
		if i >= 0 {
			capture := r.links[i].head()
			t, err = capture.take, f(capture)
		}
	})
	return t, err
}

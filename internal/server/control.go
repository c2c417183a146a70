package server

import (
	"context"
	"fmt"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/dialog"
)

// control is the server as the API steers it.
type control struct{ *Server }

func (c control) Participants(room string) []conf.Participant {
	if present := c.participantsHere(room); len(present) > 0 || c.cluster == nil {
		return present
	}
	return c.participantsElsewhere(room)
}

func (c control) participantsHere(room string) []conf.Participant {
	if c.RecorderOnly {
		return nil
	}
	m, _ := c.house.Inspect(room) // with no meeting there is nobody
	return m.Participants
}

func (c control) StartRecording(ctx context.Context, room, recorder, mode string) (string, error) {
	if c.RecorderOnly {
		return "", conf.ErrNoMeeting
	}
	return c.recording.Start(ctx, room, recorder, mode)
}

func (c control) Pause(ctx context.Context, id string) error {
	if err := c.mustBeOurs(ctx, id); err != nil {
		return err
	}
	return c.recording.Pause(ctx, id)
}

func (c control) Resume(ctx context.Context, id string) error {
	if err := c.mustBeOurs(ctx, id); err != nil {
		return err
	}
	return c.recording.Resume(ctx, id)
}

func (c control) Stop(ctx context.Context, id string) error {
	ours, err := c.ours(ctx, id)
	switch {
	case err != nil:
		return err
	case ours:
		return c.recording.Stop(ctx, id)
	default:
		return c.recorder.Stop(ctx, id)
	}
}

func (c control) InviteClient(ctx context.Context, uri, username, password string) (string, error) {
	if c.Draining() {
		return "", conf.ErrDraining
	}
	return c.recorder.Invite(ctx, c.agent, dialog.Call{Target: uri, Username: username, Password: password})
}

func (c control) RoomChanged(number string) {
	if !c.RecorderOnly {
		c.followRoom(number)
	}
	c.cluster.Changed(context.Background(), roomChange, number)
}

// ours reports whether this server is the recording's client.
func (c control) ours(ctx context.Context, id string) (bool, error) {
	row, err := c.store.Recording(ctx, id)
	return row.MeetingID != "" && !c.RecorderOnly, err
}

func (c control) mustBeOurs(ctx context.Context, id string) error {
	ours, err := c.ours(ctx, id)
	if err == nil && !ours {
		return fmt.Errorf("%w: only the client that sends a recording can pause or resume it", conf.ErrConflict)
	}
	return err
}

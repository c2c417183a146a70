package caller

import (
	"context"
	"crypto/rand"
	"strings"

	"github.com/focus/focus/conf"
)

const adHocPrefix = "adhoc-"

// AdHoc reports whether a number is of the kind that the factory makes.
func AdHoc(number string) bool {
	return strings.HasPrefix(number, adHocPrefix) && len(number) == len(adHocPrefix)+26
}

func adHocRoom(number string) conf.Room {
	room := conf.DefaultRoom(number)
	room.EndWithModerator = true
	return room
}

// found makes an ad-hoc room that lasts while its founder is in it (RFC 4579 section 5.4). Its
// number cannot be guessed, and is its only key.
func (c *call) found() {
	c.room = adHocRoom(adHocPrefix + strings.ToLower(rand.Text()))
	c.caller.Moderator, c.founded = true, c.room.Number
}

// adHocRoom finds one that was made on this node.
func (s *Service) adHocRoom(number string) (conf.Room, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	room, ok := s.adHoc[number]
	return room, ok
}

// runsElsewhere reports whether a number is that of an ad-hoc room on another node.
func (s *Service) runsElsewhere(ctx context.Context, number string) bool {
	if !AdHoc(number) {
		return false
	}
	_, local, err := s.opts.Cluster.Owner(ctx, number)
	return err == nil && !local
}

package store

import (
	"cmp"
	"strings"
)

// SenderNames names each track's senders, by label.
func (r Recording) SenderNames() map[string]string {
	people := map[string]string{}
	for _, p := range r.Participants {
		people[p.ID] = cmp.Or(p.Name, p.AOR)
		people[p.AOR] = people[p.ID]
	}
	names := map[string]string{}
	for _, t := range r.Tracks {
		var senders []string
		for _, who := range t.Senders {
			senders = append(senders, cmp.Or(people[who], who))
		}
		names[t.Label] = strings.Join(senders, ", ")
	}
	return names
}

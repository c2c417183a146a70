package caller

import (
	"context"
	"fmt"
	"time"

	"github.com/focus/focus/internal/store"
)

// auditPatience is how long a call waits for its entry. On a slow disk it is written later.
const auditPatience = time.Second

// audit notes that the caller controlled the meeting or its recording. The prefix keeps an address
// from passing for a user's name.
func (c *call) audit(action, detail string) {
	entry, log, written := store.AuditEntry{
		Actor: fmt.Sprintf("caller:%.200s", c.caller.AOR), Action: action, Target: c.room.Number, Room: c.room.Number,
		Detail: detail, Source: c.caller.Source, Outcome: store.OutcomeOK,
	}, c.log, make(chan struct{})
	write := func() {
		defer close(written)
		if err := c.service.opts.Store.Audit(context.Background(), entry); err != nil {
			log.Error("cannot write to the audit log", "action", action, "err", err)
		}
	}
	if !c.service.spawn(write) {
		write()
	}
	select {
	case <-written:
	case <-time.After(auditPatience):
	}
}

package api

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/access"
	"github.com/focus/focus/internal/store"
)

// auditing is the entry that a request will leave. Its rule fills it in, and a handler may add to it.
type auditing struct {
	store.AuditEntry
	log     *access.Service
	request *http.Request
	body    bytes.Buffer
	arrival string // the room that a participant was moved to
}

func auditOf(ctx context.Context) *auditing { return exchangeOf(ctx).audit }

func (s *service) beginAudit(x *exchange, r rule, request *http.Request, room string) {
	if r.action == unaudited || request.Method == http.MethodHead {
		return
	}
	a := &auditing{log: s.access, request: request}
	a.Action, a.Room, x.audit = r.action, room, a
	a.Target = cmp.Or(request.PathValue("id"), request.PathValue("name"), request.PathValue("username"), request.PathValue("number"))
	if x.source.IsValid() {
		a.Source = x.source.String()
	}
	if who := access.From(x.ctx); who != nil {
		a.Actor = who.Actor
	}
	switch subject, _, _ := strings.Cut(r.action, "."); {
	case request.Method == http.MethodGet:
		a.describeContent()
		return
	case subject == "session": // what is typed there, even as a name, may be a password
		return
	case subject == "user":
		a.Target = store.Login(a.Target)
	case subject == "participant":
		if p, err := s.find(room, func(p conf.Participant) bool { return p.ID == a.Target }); err == nil {
			a.Detail = p.AOR
		}
	}
	request.Body = struct {
		io.Reader
		io.Closer
	}{io.TeeReader(request.Body, a), request.Body}
}

// Write keeps as much of the body as a JSON one can have.
func (a *auditing) Write(data []byte) (int, error) {
	a.body.Write(data[:min(len(data), maxBodySize-a.body.Len())])
	return len(data), nil
}

// describeContent tells playing from downloading. A player always asks for a range.
func (a *auditing) describeContent() {
	_, a.Detail, _ = strings.Cut(a.request.URL.Path, "/"+a.Target+"/")
	if saving, _ := strconv.ParseBool(a.request.URL.Query().Get("download")); a.Action == played && (saving || !a.isPart()) {
		a.Action = downloaded
	}
}

func (a *auditing) isPart() bool {
	return a.request.Method == http.MethodGet && a.request.Header.Get("Range") != ""
}

// finish writes the entry, now that the status is known. It gives an error if content must be
// withheld. A change has been made by now, so its answer goes out in any case.
func (a *auditing) finish(x *exchange) error {
	switch status := x.status; {
	case status < http.StatusBadRequest:
		a.Outcome = store.OutcomeOK
	case x.denied, status == http.StatusForbidden, status == http.StatusTooManyRequests:
		a.Outcome = store.OutcomeDenied
	case a.Outcome == store.OutcomeFailed, status == http.StatusBadGateway, status >= http.StatusInternalServerError && a.Actor != "":
		a.Outcome = store.OutcomeFailed
	default: // the request was wrong, and nothing came of it
		return nil
	}
	if a.Outcome == store.OutcomeOK || x.status == http.StatusBadGateway { // only then is the body known to be valid
		a.Detail = strings.TrimSpace(a.Detail + " " + describeBody(a.body.Bytes()))
	}
	if x.status == http.StatusCreated {
		a.Target = path.Base(x.Header().Get("Location"))
	}
	write := a.log.Audit
	if a.isPart() || a.Outcome == store.OutcomeDenied || x.status == http.StatusInternalServerError {
		write = a.log.AuditOnce
	}
	err := write(x.ctx, a.AuditEntry)
	if a.arrival != "" { // one entry for each room, so that neither names the other
		a.Action, a.Room, a.Target = "participant.moved_in", a.arrival, path.Base(x.Header().Get("Location"))
		_ = write(x.ctx, a.AuditEntry) // it has logged its failure
	}
	if a.request.Method == http.MethodGet && a.Outcome == store.OutcomeOK {
		return err
	}
	return nil
}

// describeBody lists what a request set. It gives the values of switches and numbers, but of text
// only for members that are known to hold no secret.
func describeBody(body []byte) string {
	var members map[string]any
	if decodeJSON(body, &members) != nil {
		return ""
	}
	return strings.Join(describeMembers("", members), " ")
}

func describeMembers(within string, members map[string]any) (parts []string) {
	for _, name := range slices.Sorted(maps.Keys(members)) {
		value, shown := members[name], isPublicText(name)
		switch value := value.(type) {
		case map[string]any:
			if !shown {
				parts = append(parts, describeMembers(within+name+".", value)...)
				continue
			}
		case bool, float64, nil:
			shown = true
		case string:
			shown = shown || value == ""
		}
		part := within + name
		if shown {
			var text strings.Builder
			encoder := json.NewEncoder(&text)
			encoder.SetEscapeHTML(false)
			_ = encoder.Encode(value) // it came from JSON
			part += "=" + strings.TrimSpace(text.String())
		}
		parts = append(parts, part)
	}
	return parts
}

// The URIs cannot hold a password: the store refuses those that do.
func isPublicText(member string) bool {
	return slices.Contains([]string{
		"algorithm", "allow", "caller_id", "deny", "events", "expires", "indication", "layout", "mode", "name", "networks", "number",
		"numbers", "peers", "pinned", "proxy", "recorder", "recorders", "role", "rooms", "strategy", "to", "uri", "username",
		"who_may_record", "withhold",
	}, member)
}

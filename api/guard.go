package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/access"
	"github.com/focus/focus/internal/store"
)

// protect puts an operation's rule before it, and into its description.
func (s *service) protect(rules map[string]rule) func(*huma.Operation) {
	return func(op *huma.Operation) {
		r, declared := rules[op.Method+" "+strings.TrimPrefix(op.Path, prefix)]
		if !declared {
			r = rule{administrators, wholeServer, "route." + op.OperationID}
		}
		if r.who&strangers != 0 {
			op.Security = []map[string][]string{}
		} else {
			op.Description = strings.TrimSpace(op.Description + " For " + r.String() + ".")
		}
		route := op.Method + " " + strings.TrimPrefix(op.Path, prefix)
		locate, ofNode := locatorOf(route), aboutOneNode(route)
		if ofNode {
			op.Parameters = append(op.Parameters, nodeParameter())
		}
		op.Middlewares = append(huma.Middlewares{func(c huma.Context, next func(huma.Context)) {
			request, w := humago.Unwrap(c)
			if s.passedOn(locate, w, request) {
				return
			}
			if err := s.guard(c.Context(), r, request); err != nil {
				writeProblem(w, s.routes.problemFor(c.Context(), err))
				return
			}
			if audit := auditOf(c.Context()); ofNode && audit != nil {
				audit.Target = s.Store.Node()
			}
			next(c)
		}}, op.Middlewares...)
	}
}

// guard runs before a request's parameters and body are read.
func (s *service) guard(ctx context.Context, r rule, request *http.Request) error {
	who, x := access.From(ctx), exchangeOf(ctx)
	if r.who&strangers != 0 {
		s.beginAudit(x, r, request, "")
		return nil
	}
	if who == nil {
		return unauthorized(x, false)
	}
	room, missing := s.roomOf(ctx, r.where, request)
	if missing != nil && !errors.Is(missing, store.ErrNotFound) {
		return missing
	}
	s.beginAudit(x, r, request, room)
	switch {
	case r.who&audienceOf(who.Role) == 0, r.where == wholeServer && who.Limited():
		return problem(http.StatusForbidden, "this is only for "+r.String())
	case missing != nil:
		return missing
	case r.where == wholeServer, r.where == noRoom, r.where == filtered, who.Covers(room):
		return nil
	}
	// What is outside one's rooms looks just like what does not exist.
	x.denied = true
	switch id := request.PathValue("id"); r.where {
	case inRecording:
		return fmt.Errorf("recording %q: %w", id, store.ErrNotFound)
	case inMeeting:
		return fmt.Errorf("meeting %q: %w", id, store.ErrNotFound)
	}
	return fmt.Errorf("%w: %q", conf.ErrNoRoom, room)
}

func (s *service) roomOf(ctx context.Context, where scope, request *http.Request) (string, error) {
	switch where {
	case inRoom:
		return request.PathValue("number"), nil
	case inRecording:
		return s.Store.RoomOfRecording(ctx, request.PathValue("id"))
	case inMeeting:
		return s.Store.RoomOfMeeting(ctx, request.PathValue("id"))
	}
	return "", nil
}

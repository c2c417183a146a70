package api

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/bucket"
	"github.com/focus/focus/internal/store"
)

const (
	problemType   = "application/problem+json"
	internalFault = "the server failed; its log says why"
)

func problem(status int, detail string) *huma.ErrorModel {
	return &huma.ErrorModel{Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: detail}
}

// statusOf gives 0 for an error that is not the client's to know.
func statusOf(err error) int {
	switch {
	case errors.Is(err, conf.ErrNoRoom), errors.Is(err, conf.ErrNoParticipant), errors.Is(err, store.ErrNotFound):
		return http.StatusNotFound
	case errors.Is(err, conf.ErrNoMeeting), errors.Is(err, conf.ErrLocked), errors.Is(err, conf.ErrFull), errors.Is(err, conf.ErrConflict):
		return http.StatusConflict
	case errors.Is(err, conf.ErrInvalid):
		return http.StatusUnprocessableEntity
	case errors.Is(err, conf.ErrClosed), errors.Is(err, conf.ErrOverloaded), errors.Is(err, bucket.ErrUnavailable):
		return http.StatusServiceUnavailable
	}
	return 0
}

func (r *routes) problemFor(ctx context.Context, err error) *huma.ErrorModel {
	if ready, ok := errors.AsType[*huma.ErrorModel](err); ok {
		return ready
	}
	if errors.Is(err, store.ErrUnavailable) { // the cause names the database's address
		return problem(http.StatusServiceUnavailable, "the database is unavailable; try again")
	}
	if status := statusOf(err); status != 0 {
		return problem(status, strings.TrimPrefix(err.Error(), conf.ErrConflict.Error()+": "))
	}
	if revoked(ctx) {
		return unauthorized(exchangeOf(ctx), true)
	}
	if ctx.Err() == nil {
		r.log.Error("an API request failed", "error", err)
	}
	if r.diskFull() {
		return problem(http.StatusInsufficientStorage, "the database's disk is full; make room there and try again")
	}
	return problem(http.StatusInternalServerError, internalFault)
}

// tidyProblem puts the first fault in the detail of huma's own problems, and removes their copies
// of the request, which may hold a PIN or a password.
func tidyProblem(_ huma.Context, _ string, body any) (any, error) {
	p, ok := body.(*huma.ErrorModel)
	if !ok {
		return body, nil
	}
	p.Type = "about:blank"
	for i, fault := range p.Errors {
		fault.Value = nil
		if i == 0 {
			p.Detail = strings.TrimPrefix(fault.Location+": "+fault.Message, ": ")
		}
	}
	return p, nil
}

func writeProblem(w http.ResponseWriter, p *huma.ErrorModel) {
	w.Header().Del("Content-Length")
	w.Header().Del("Content-Disposition")
	w.Header().Set("Content-Type", problemType)
	w.WriteHeader(p.Status)
	_ = json.NewEncoder(w).Encode(p) // it fails only when the client has gone
}

// withProblems turns a panic, and the plain-text errors of net/http, into problems.
func withProblems(log *slog.Logger, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		response := &problemWriter{ResponseWriter: w}
		defer func() {
			fault := recover()
			if fault == nil {
				return
			}
			if fault == any(http.ErrAbortHandler) {
				panic(fault) // no bug: the handler cuts its answer short on purpose
			}
			log.Error("an API request panicked", "path", r.URL.Path, "panic", fault, "stack", string(debug.Stack()))
			if response.started {
				panic(http.ErrAbortHandler) // so that the client does not take half an answer for a whole one
			}
			writeProblem(w, problem(http.StatusInternalServerError, internalFault))
		}()
		next.ServeHTTP(response, r)
	})
}

type problemWriter struct {
	http.ResponseWriter
	started  bool
	replaced bool
}

func (w *problemWriter) WriteHeader(status int) {
	w.started = true
	if status < http.StatusBadRequest || w.Header().Get("Content-Type") == problemType {
		w.ResponseWriter.WriteHeader(status)
		return
	}
	w.replaced = true
	detail := http.StatusText(status)
	switch status {
	case http.StatusNotFound:
		detail = "there is no such route; " + descriptionPath + " lists them"
	case http.StatusMethodNotAllowed:
		detail = "this route takes " + w.Header().Get("Allow")
	case http.StatusRequestedRangeNotSatisfiable:
		detail = "the Range header names no part of the file"
	}
	writeProblem(w.ResponseWriter, problem(status, detail))
}

func (w *problemWriter) Write(data []byte) (int, error) {
	if w.started = true; w.replaced {
		return len(data), nil
	}
	return w.ResponseWriter.Write(data)
}

// Unwrap lets handlers flush and set deadlines.
func (w *problemWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

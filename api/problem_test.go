package api

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestAnAbortedAnswerIsNotLoggedAsAPanic(t *testing.T) {
	var log strings.Builder
	defer func() {
		if fault := recover(); fault != any(http.ErrAbortHandler) || log.Len() > 0 {
			t.Errorf("the server got %v, and the log %q", fault, &log)
		}
	}()
	abort := http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	withProblems(slog.New(slog.NewTextHandler(&log, nil)), abort).ServeHTTP(httptest.NewRecorder(), httptest.NewRequest("GET", "/", nil))
}

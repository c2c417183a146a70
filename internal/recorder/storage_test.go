package recorder

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/internal/testenv/faulty"
)

// Whichever operation fails, the client is refused or the row tells the truth, and the next session is recorded.
func TestEachOperationOfTheDiskFails(t *testing.T) {
	files := faulty.New(1)
	f := newFixtureOn(t, false, files)
	for n, reached := 1, true; reached; n++ {
		callID, before := fmt.Sprint("call", n), len(files.Operations())
		files.FailAt(n)
		c, err := f.dial(callID, meeting("call", 2))
		if refusal, refused := errors.AsType[*dialog.Refusal](err); refused && refusal.Response.StatusCode == 503 {
			if _, err := f.opts.Store.FindRecording(t.Context(), callID, "call"); !errors.Is(err, store.ErrNotFound) {
				t.Errorf("a refused session left a row: %v", err)
			}
			continue
		} else if err != nil {
			t.Fatal(err)
		}
		c.send(5)
		c.dialog.Hangup("done")
		testenv.Eventually(t, "it ends", func() bool { return !f.row(callID, "call").Open() })
		done := files.Operations()[before:]
		files.FailAt(0)
		failed, row := "nothing", f.row(callID, "call")
		if reached = n <= len(done); reached {
			failed = done[n-1]
		}
		harmless := !reached || strings.HasPrefix(failed, "remove")
		if harmless != (row.State == store.StateComplete) || harmless != (row.FileState == store.FileClosed) || len(row.Participants) != 2 {
			t.Errorf("%s failed, and the row is %+v", failed, row)
		}
		if harmless && f.contents(row.ID).Tracks[0].Packets != 5 {
			t.Errorf("%s failed, and the file holds %+v", failed, f.contents(row.ID))
		}
	}
}

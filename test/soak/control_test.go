package soak

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/focus/focus/test/internal/peer"
)

// wantChecksToNotice ends a run by doing real harm, to show that the checks see it.
func (w *world) wantChecksToNotice(baseline map[string]holdings) {
	within(w.t, "control", func(s *scope) {
		f := w.focus.For(s)
		peer.Dial(s, f.URI(junkRoom), peer.Options{}).Hum()
		const size = 3 * mebibyte
		unfinished := fmt.Sprintf("INVITE %s SIP/2.0\r\nContent-Length: %d\r\n\r\n%s", f.URI(junkRoom), size+1, strings.Repeat("x", size))
		for range 16 {
			if conn := connect(s, "tcp", trustedStranger, f.SIP); conn != nil {
				_, _ = conn.Write([]byte(unfinished))
			}
		}
		over := weigh(s, f).beyond(baseline[builtin])
		for _, g := range gauges {
			if !slices.Contains(over, g.name) && g.name != "database descriptors" {
				s.Errorf("a call and 48 MiB of unfinished messages do not show in %s", g.name)
			}
		}

		all := allRecordings(f)
		r := all[slices.IndexFunc(all, func(r recording) bool { return r.HasMedia && r.State == "complete" })]
		flipByte(s, f.Data, r.ID)
		if v := verify(f, r.ID); v.sound(r) {
			s.Errorf("a changed recording verifies as %+v", v)
		}
	})
}

func flipByte(s *scope, data, id string) {
	err := filepath.WalkDir(data, func(path string, _ os.DirEntry, err error) error {
		if err != nil || !strings.Contains(path, id) || filepath.Ext(path) != ".rec" {
			return err
		}
		file, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		file[len(file)/2] ^= 1
		return os.WriteFile(path, file, 0o600)
	})
	if err != nil {
		s.Fatal(err)
	}
}

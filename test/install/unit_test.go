package install

import (
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// analyze has systemd read the unit. The threshold is an exposure of 2 out of 10.
func analyze(t *testing.T, unit string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "focus.service")
	write(t, path, unit)
	run(t, "", "chmod", "644", path)
	if out := run(t, "", "systemd-analyze", "verify", "--man=no", path); strings.Contains(out, "focus.service") {
		t.Error(out)
	}
	run(t, "", "systemd-analyze", "security", "--offline=true", "--threshold=20", path)
}

// allowedCalls works out the unit's SystemCallFilter lines.
func allowedCalls(t *testing.T, unit string) []string {
	t.Helper()
	groups := map[string][]string{}
	for paragraph := range strings.SplitSeq(run(t, "", "systemd-analyze", "syscall-filter", "--no-pager"), "\n\n") {
		if words := strings.Fields(regexp.MustCompile(`#.*`).ReplaceAllString(paragraph, "")); len(words) > 0 && words[0][0] == '@' {
			groups[words[0]] = words[1:]
		}
	}
	allowed := map[string]bool{}
	var set func(names []string, allow bool)
	set = func(names []string, allow bool) {
		for _, name := range names {
			if name[0] == '@' {
				set(groups[name], allow)
			} else if allowed[name] = true; !allow {
				delete(allowed, name)
			}
		}
	}
	for _, line := range regexp.MustCompile(`(?m)^SystemCallFilter=(~?)(.*)`).FindAllStringSubmatch(unit, -1) {
		set(strings.Fields(line[2]), line[1] == "")
	}
	return slices.Sorted(maps.Keys(allowed))
}

// demoWithinTheFilter traces only the system calls that the unit would refuse, which costs little.
func demoWithinTheFilter(t *testing.T, unit, focus string) {
	t.Helper()
	log := filepath.Join(t.TempDir(), "refused")
	// The service is not root, for whom SQLite also changes the owners of its files.
	demo(t, "unshare", "--map-user=999", "--map-group=999", "strace", "--follow-forks", "--seccomp-bpf", "-qq", "--output", log, "--signal=none",
		"--trace=!?"+strings.Join(allowedCalls(t, unit), ",?"), focus)
	// A thread that ends inside a call is logged with no name.
	if refused := regexp.MustCompile(`(?m)^\d+ +\w+\(.*`).FindAllString(read(t, log), 10); len(refused) > 0 {
		t.Errorf("the unit would refuse %q", refused)
	}
}

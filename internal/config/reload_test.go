package config

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestTheManualNamesEveryReloadableKey(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join("..", "..", "docs", "operations.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range Reloadable() {
		if !slices.ContainsFunc(new(Config).settings(), func(s setting) bool { return s.key == key }) || !strings.Contains(string(manual), "`"+key+"`") {
			t.Errorf("%s is not a setting, or not in the manual", key)
		}
	}
}

func TestUpdateComparesValuesAndNotSpellings(t *testing.T) {
	read := func(args ...string) Written {
		w, err := Read(args, func(string) string { return "" })
		if err != nil {
			t.Fatal(err)
		}
		return w
	}
	merged, changed, waiting := read("--trust", "127.0.0.1", "--lobby", "9", "--proxy", "127.0.0.2").
		Update(read("--trust", "127.0.0.1/32", "--media-timeout", "60s", "--lobby", "8"))
	c, err := merged.Config()
	if err != nil || c.Lobby != "9" || c.Proxies != nil || !slices.Equal(changed, []string{"proxy"}) || !slices.Equal(waiting, []string{"lobby"}) {
		t.Errorf("changed %q, waiting %q: %+v, %v", changed, waiting, c, err)
	}
}

func TestMisspelt(t *testing.T) {
	got := Misspelt([]string{"FOCUS_SIP=x", "FOCUS_ADMIN_TOKN=secret", "focus_data=x", "FOCUS_SERVICE_HOST=x", "FOCUS_PORT=x", "PATH=x"})
	want := []string{"FOCUS_ADMIN_TOKN is not a setting; did you mean FOCUS_ADMIN_TOKEN?", "focus_data is not a setting; did you mean FOCUS_DATA?"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

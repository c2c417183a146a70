package export

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestEachLabelGetsAPlainNameOfItsOwn(t *testing.T) {
	long, seen := strings.Repeat("é", 200), map[string]bool{}
	for _, label := range []string{"1", "1.2", "a", "A", "%41", "..", "../x", `c:\x`, "-rf", "a\x00", long, long + "2"} {
		name := fileName(label)
		if seen[strings.ToLower(name)] || !filepath.IsLocal(name) || strings.ContainsAny(name, "/\\:\x00") || name[0] == '-' || len(name) > 200 {
			t.Errorf("%q becomes %q", label, name)
		}
		seen[strings.ToLower(name)] = true
	}
}

package bucket

import (
	"slices"
	"strings"
)

// A finished file is the object of its own name. These folders hold the rest.
const (
	liveFolder    = "live/"    // ID.rec/FROM-TO: pieces of media that is growing, or whose node died
	deletedFolder = "deleted/" // ID: an empty object that tells a spool elsewhere to drop its copy
	probeFolder   = "probe/"
)

// part is one of a recording's files. They reach the bucket in this order, so that no node finds
// media without a key, or a manifest without all the media that it describes.
type part int

const (
	keyPart part = iota
	mediaPart
	sealPart
	parts
)

func (p part) of(id string) string { return id + [parts]string{".key", ".rec", ".seal"}[p] }

// split gives the escaped id of the recording that a file belongs to, if it does.
func split(name string) (id string, p part, ok bool) {
	id, _, _ = strings.Cut(name, ".")
	for p := range parts {
		if id != "" && name == p.of(id) {
			return id, p, true
		}
	}
	return "", 0, false
}

// scratch tells a probe or a temporary, which stays on the local disk.
func scratch(name string) bool { return strings.HasPrefix(name, ".") }

func sortedSet(names []string) []string {
	slices.Sort(names)
	return slices.Compact(names)
}

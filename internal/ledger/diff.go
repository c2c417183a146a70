package ledger

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"
)

// maxText bounds what a few bytes of copies can ask for.
const maxText = 64 << 20

const diffVersion = 1

func diffHeader(text []byte) []byte {
	return fmt.Appendf(nil, "%d %08x\n", diffVersion, crc32.ChecksumIEEE(text))
}

// versionOf gives the number that changes start with, or 0.
func versionOf(changes []byte) int {
	digits := len(changes) - len(bytes.TrimLeft(changes, "0123456789"))
	version, _ := strconv.Atoi(string(changes[:digits]))
	return version
}

// diff tells how to make text, which ends in a line feed, from the lines of old.
func diff(old, text []byte) []byte {
	lines := slices.Collect(bytes.Lines(old))
	place := make(map[string]int, len(lines))
	for i, line := range slices.Backward(lines) {
		place[string(line)] = i
	}
	out := diffHeader(text)
	from, count := 0, 0
	flush := func() {
		if count > 0 {
			out = fmt.Appendf(out, "=%d %d\n", from, count)
		}
		count = 0
	}
	for line := range bytes.Lines(text) {
		if count > 0 && from+count < len(lines) && bytes.Equal(lines[from+count], line) {
			count++
			continue
		}
		flush()
		if i, known := place[string(line)]; known {
			from, count = i, 1
		} else {
			out = append(append(out, '+'), line...)
		}
	}
	flush()
	return out
}

// patch undoes diff. It fails if old is not what the changes were made from.
func patch(old, changes []byte) (text []byte, ok bool) {
	lines := slices.Collect(bytes.Lines(old))
	start := bytes.IndexByte(changes, '\n') + 1
	for change := range bytes.Lines(changes[start:]) {
		if change[0] == '+' {
			text = append(text, change[1:]...)
			continue
		}
		first, second, _ := bytes.Cut(bytes.TrimSpace(change[1:]), []byte(" "))
		from, errFrom := strconv.Atoi(string(first))
		count, errCount := strconv.Atoi(string(second))
		if change[0] != '=' || errFrom != nil || errCount != nil || from < 0 || count < 0 || count > len(lines)-from || len(text) > maxText {
			return nil, false
		}
		for _, line := range lines[from : from+count] {
			text = append(text, line...)
		}
	}
	return text, bytes.Equal(changes[:start], diffHeader(text))
}

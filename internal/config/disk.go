package config

import (
	"errors"
	"strconv"
	"strings"
)

// Reserve is the room on the archive's disk that new recordings may not take.
// The zero value is a twentieth of the disk, and 1 GiB at most.
type Reserve struct {
	Set     bool
	Bytes   uint64
	Percent float64
}

// Of gives the reserve in bytes on a disk of some size.
func (r Reserve) Of(total uint64) uint64 {
	if !r.Set {
		return min(total/20, 1<<30)
	}
	return r.Bytes + uint64(float64(total)*r.Percent/100)
}

var errReserve = errors.New("must be a size such as 500MB or 2GiB, a share below 100% such as 5%, auto, or 0")

func parseReserve(text string) (Reserve, error) {
	text = strings.ToLower(strings.TrimSpace(text))
	if text == "auto" {
		return Reserve{}, nil
	}
	unit := strings.TrimLeft(text, "0123456789.")
	n, err := strconv.ParseFloat(strings.TrimSuffix(text, unit), 64)
	unit = strings.TrimSpace(unit)
	scale := map[string]float64{
		"b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
		"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40, // as df -h prints them
	}[unit]
	switch {
	case err != nil:
	case unit == "%" && n < 100:
		return Reserve{Set: true, Percent: n}, nil
	case scale > 0 && n*scale < 1<<60, unit == "" && n == 0:
		return Reserve{Set: true, Bytes: uint64(n * scale)}, nil
	}
	return Reserve{}, errReserve
}

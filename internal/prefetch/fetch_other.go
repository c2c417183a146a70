//go:build !amd64 || portable

package prefetch

import "unsafe"

func fetch(unsafe.Pointer, uintptr) {}

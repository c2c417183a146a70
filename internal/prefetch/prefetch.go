// Package prefetch asks the processor for memory ahead of its use. A caller's state has left the
// cache since the last tick, and can come back while the kernel serves the caller before.
package prefetch

import "unsafe"

// Of starts to fetch all of *p, which may be nil. It reads nothing, so it needs no lock.
func Of[T any](p *T) { fetch(unsafe.Pointer(p), unsafe.Sizeof(*p)) }

// Head starts to fetch the first bytes of *p.
func Head[T any](p *T, size uintptr) { fetch(unsafe.Pointer(p), size) }

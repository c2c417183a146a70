package archive

import "io"

// Partial reports whether the file is the uploaded start of one whose rest is on another node.
func (r *Reader) Partial() bool { return partial(r.source) }

func partial(source io.ReaderAt) bool {
	s, ok := source.(interface{ Partial() bool })
	return ok && s.Partial()
}

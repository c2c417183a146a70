package ledger

import (
	"time"

	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/siprec"
)

// EndDocument closes the sessions and stays that a row's document leaves open.
// One that cannot be read stays as it is.
func EndDocument(row *store.Recording, at time.Time) {
	document, _, err := siprec.Parse(row.Metadata, siprec.ParseOptions{ContentType: siprec.ContentType, Arrival: at})
	if err == nil {
		document.Apply(&siprec.Metadata{}, at)
		row.Metadata = siprec.Marshal(document)
	}
}

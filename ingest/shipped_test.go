package ingest

import (
	"testing"
	"time"

	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/internal/fault"
)

func TestWhatRecordsUnfoldToFitsTheMemoryLimit(t *testing.T) {
	l := NewLoader(nil)
	l.FitMemory(64 << 20)
	_, err := l.Records(new(records.Set), func(set *records.Set) (err error) {
		defer fault.Catch(&err)
		set.Spend(16<<20 + 1)
		return fault.BadRequest.Errorf("it was let through")
	}, time.Now())
	if !fault.RequestTooLarge.Is(err) {
		t.Fatal(err)
	}
}

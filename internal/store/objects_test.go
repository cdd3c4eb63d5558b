package store

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/segments"
)

// scriptedLake ends each read with the next outcome that is sent.
type scriptedLake struct {
	Objects
	outcomes chan error
}

func (l scriptedLake) ReadAt(context.Context, string, []byte, int64) error { return <-l.outcomes }

func TestAReaderFailsOnlyByARequestMadeAfterItAsked(t *testing.T) {
	down := errors.New("down")
	for _, second := range []error{nil, down} {
		synctest.Test(t, func(t *testing.T) {
			lake := scriptedLake{outcomes: make(chan error)}
			r := newObjectReader(lake, 0)
			defer r.stop()
			var errs [3]error
			for i := range errs {
				go func() { _, errs[i] = r.extent(t.Context(), "key", segments.Extent{}) }()
				synctest.Wait()
			}
			lake.outcomes <- down
			synctest.Wait()
			select {
			case lake.outcomes <- second:
			default:
				t.Fatal("those who came later did not ask again")
			}
			synctest.Wait()
			for i, want := range []bool{true, second != nil, second != nil} {
				if fault.LakeUnavailable.Is(errs[i]) != want || (errs[i] != nil) != want {
					t.Errorf("the second request ends with %v, and reader %d with %v", second, i, errs[i])
				}
			}
		})
	}
}

package store

import (
	"testing"

	"github.com/ingestd/ingestd/internal/catalog"
)

func TestANarrowedTransactionKeepsOnlyTheHeadsThatItReads(t *testing.T) {
	s := open(t, Config{})
	must(t, s.Commit(t.Context(), numbers(s, 1, 2, 3)))
	schema := s.Schema(catalog.Public, "t")
	for want, tables := range map[int64]map[*catalog.Table]bool{0: nil, 3: {schema: true}} {
		x := s.Begin(nil)
		frozen := x.Frozen()
		x.Narrow(frozen, tables)
		if table := frozen.Table(catalog.Public, "t"); table.Schema != schema || table.Rows() != want {
			t.Errorf("the table shows %d rows, want %d", table.Rows(), want)
		}
		x.Release()
	}
	if got := read(t, s.Snapshot()).Len; got != 3 {
		t.Errorf("others see %d rows", got)
	}
}

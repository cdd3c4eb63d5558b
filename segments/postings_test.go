package segments

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/ingestd/ingestd/internal/vec"
)

// holders returns the groups of a stripe that have a value from lo to hi.
func holders(s *Stripe, v, lo, hi *vec.Vector) GroupSet {
	groups := make(GroupSet, s.Groups())
	for row := range s.Rows() {
		at := s.FirstRow() + row
		if vec.Compare(v, at, lo, 0) >= 0 && vec.Compare(v, at, hi, 0) <= 0 {
			groups[s.GroupOf(row)] = true
		}
	}
	return groups
}

func TestAnIndexNamesJustTheGroupsThatMatch(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for round := range 8 {
		tb := randomTable(r, 1+r.IntN(3*pagePostings))
		tb.StripeRows, tb.GroupRows = 0, 50+r.IntN(300)
		for _, c := range tb.Columns {
			if round%2 == 0 {
				tb.Ordered = append(tb.Ordered, c.ID)
			} else {
				tb.Hashed = append(tb.Hashed, c.ID)
			}
		}
		s := open(t, write(tb.Layout, randomBatches(r, tb)...)).Stripes()[0]
		check(s.Verify())
		for i, v := range tb.values {
			for range 6 {
				lo, hi, id := vec.New(v.Type), vec.New(v.Type), tb.Columns[i].ID
				lo.AppendRow(v, r.IntN(v.Len))
				hi.AppendRow(v, r.IntN(v.Len))
				if lo.IsNull(0) || hi.IsNull(0) || i < tb.SeriesColumns {
					continue
				}
				got, want := must(s.GroupsWithAny(nil, id, lo)), holders(s, v, lo, lo)
				if round%2 == 0 {
					got, want = append(got, must(s.GroupsBetween(nil, id, lo, hi))...), append(want, holders(s, v, lo, hi)...)
				}
				if fmt.Sprint(got) != fmt.Sprint(want) {
					t.Fatalf("%s from %v to %v:\n got %v\nwant %v", v.Type, show(lo, 0), show(hi, 0), got, want)
				}
			}
		}
	}
}

func TestFiltersAreLeftOutWhereTheyRuleNothingOut(t *testing.T) {
	const rows = 4000
	tb := &table{Layout: Layout{GroupRows: 200}}
	level := tb.addColumn(texts(rows, func(row int) string { return []string{"info", "warn"}[row%2] }))
	trace := tb.addColumn(texts(rows, func(row int) string { return fmt.Sprintf("%016x", uint64(row)*0x9e3779b97f4a7c15) }))
	s := open(t, write(tb.Layout, tb.batch())).Stripes()[0]
	if must(s.newSearch(nil, level)) != nil {
		t.Error("a column whose values are in every group has a filter")
	}
	named := 0
	for row := range 200 {
		for _, holds := range must(s.GroupsWithAny(nil, trace, texts(1, func(int) string { return fmt.Sprint("absent", row) }))) {
			if holds {
				named++
			}
		}
	}
	if q := must(s.newSearch(nil, trace)); q == nil || named > 200/(1<<spareHashBits)*2 {
		t.Errorf("200 absent values named %d groups", named)
	}
}

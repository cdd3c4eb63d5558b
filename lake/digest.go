package lake

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

// digest stands for a set of rows by the sum of their hashes. It is the same
// however they are ordered and divided, so no flush or merge changes it. A NULL
// adds nothing to a row's hash, so neither does a new column.
type digest struct {
	Rows int64  `json:"rows"`
	Sum  uint64 `json:"sum"`
}

func (d digest) plus(other digest) digest { return digest{d.Rows + other.Rows, d.Sum + other.Sum} }

// shape stands for the schema under which rows were read. A column that is
// added later, and is NULL in those rows, leaves it valid.
type shape struct {
	LastColumn catalog.ColumnID `json:"last_column"`
	Hash       uint64           `json:"hash"`
}

// valueShape covers what digests depend on.
func valueShape(schema *catalog.Table, last catalog.ColumnID) shape {
	h := xxh3.New()
	_, _ = fmt.Fprintln(h, schema.TimeColumn) // a hash takes any bytes
	for _, c := range schema.Columns {
		if c.ID <= last || c.Backfill != nil {
			_, _ = fmt.Fprintln(h, c.ID, c.Type)
		}
	}
	return shape{last, h.Sum64()}
}

// objectShape also covers the names and the order that an object shows.
func objectShape(schema *catalog.Table, last catalog.ColumnID) shape {
	isLater := func(id catalog.ColumnID) bool { return id > last }
	text := fmt.Appendln(nil, valueShape(schema, last).Hash, slices.DeleteFunc(slices.Clone(schema.SortKey), isLater))
	for _, c := range schema.Columns {
		if !isLater(c.ID) {
			text = fmt.Appendf(text, "%q", c.Name)
		}
	}
	return shape{last, xxh3.Hash(text)}
}

// extent identifies the live rows of a part: rows are only ever added to it or deleted.
type extent struct {
	Rows    int `json:"rows"`
	Deleted int `json:"deleted"`
}

func extentOf(part store.Part) extent {
	e := extent{Rows: part.Rows()}
	if store.DeletionsOf(part) != (store.Deletions{}) {
		for group := range part.Groups() {
			e.Deleted += part.Deleted(group)
		}
	}
	return e
}

// signature differs between two states of a table unless they are the same
// rows in the same parts. It needs no I/O. t may be nil.
func signature(t *store.Table) uint64 {
	if t == nil {
		return 1
	}
	sum := mix(mix(uint64(t.Schema.ID)) + t.Schema.Version)
	for _, part := range t.Parts {
		e := extentOf(part)
		sum = mix(mix(mix(sum+uint64(part.FirstID()))+uint64(e.Rows)) + uint64(e.Deleted))
	}
	return sum
}

// digestPart reads a part, and returns the digest of its live rows for each day.
func digestPart(ctx context.Context, r *groupReader, part store.Part) (map[day]digest, error) {
	days := map[day]digest{}
	var h rowHasher
	for group := range part.Groups() {
		if err := r.read(ctx, part, group, nil); err != nil {
			return nil, err
		}
		if len(r.rows) == 0 {
			continue
		}
		hashes := h.hash(r.schema, r.columns)
		for rows := r.rows; len(rows) > 0; {
			d, run := r.days.Ints[rows[0]], digest{}
			for ; len(rows) > 0 && r.days.Ints[rows[0]] == d; rows = rows[1:] {
				run = run.plus(digest{1, mix(hashes[rows[0]])})
			}
			days[day(d)] = days[day(d)].plus(run)
		}
	}
	return days, nil
}

// rowHasher tells apart all values that are stored differently. vec.Hash does
// not: it joins those that compare equal, such as 0 and -0. Ledgers store the results.
type rowHasher struct{ rows, entries []uint64 }

func (h *rowHasher) hash(schema *catalog.Table, columns []*vec.Vector) []uint64 {
	h.rows = append(h.rows[:0], make([]uint64, columns[0].Len)...)
	for i, column := range schema.Columns {
		h.add(columns[i], mix(uint64(column.ID)))
	}
	return h.rows
}

func (h *rowHasher) add(v *vec.Vector, salt uint64) {
	switch {
	case v.Form == vec.Flat:
		for row := range h.rows {
			h.rows[row] += hashValue(v, row, salt)
		}
	case v.Form == vec.Runs:
		row := 0
		for run, end := range v.Index {
			for value := hashValue(v.Entries, run, salt); row < int(end); row++ {
				h.rows[row] += value
			}
		}
	case v.Entries.Len > v.Len:
		for row, entry := range v.Index {
			h.rows[row] += hashValue(v.Entries, int(entry), salt)
		}
	default:
		h.entries = h.entries[:0]
		for entry := range v.Entries.Len {
			h.entries = append(h.entries, hashValue(v.Entries, entry, salt))
		}
		for row, entry := range v.Index {
			h.rows[row] += h.entries[entry]
		}
	}
}

func hashValue(v *vec.Vector, row int, salt uint64) uint64 {
	if v.IsNull(row) {
		return 0
	}
	var bits uint64
	switch v.Type.Layout() {
	case vec.LayoutBool:
		if v.Bools[row] {
			bits = 1
		}
	case vec.LayoutInt:
		bits = uint64(v.Ints[row])
	case vec.LayoutFloat:
		bits = math.Float64bits(v.Floats[row])
	case vec.LayoutWide:
		bits = mix(uint64(v.Wides[row].Hi)) + v.Wides[row].Lo
	case vec.LayoutBytes:
		bits = xxh3.Hash(v.BytesAt(row))
	}
	return mix(bits + salt)
}

// mix is a step of SplitMix64: one to one, with every bit of the result depending on all of x.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

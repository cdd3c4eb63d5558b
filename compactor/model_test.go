package compactor

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/segments"
)

// A row maps column names to values as JSON spells them, without its NULLs.
type row = map[string]string

// model is what the tables should hold: each row by its key, or by a serial number.
type model map[string]map[string]row

func (m model) String() string {
	var lines []string
	for name, rows := range m {
		lines = append(lines, name)
		for _, r := range rows {
			lines = append(lines, fmt.Sprint(name, " ", r))
		}
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

// after returns the model once the writes are committed.
func (m model) after(writes []store.Write) model {
	m = maps.Clone(m)
	for _, w := range writes {
		rows := map[string]row{}
		maps.Copy(rows, m[w.Schema.Name])
		m[w.Schema.Name] = rows
		for key, r := range rows {
			rows[key] = altered(r, w.Base, w.Schema)
		}
		for i := range w.Rows.Len {
			r, key := rowAt(w.Schema, w.Rows.Columns, w.Rows.Vectors, i), fmt.Sprint(serial.Add(1))
			if len(w.Schema.Indexes) > 0 && r["value"] != "" {
				key = "value " + r["value"]
				delete(rows, key)
			}
			if w.Schema.MergeSeries {
				key = fmt.Sprintf("%q %q %q", r["host"], r["zone"], r["time"])
			}
			merged := row{}
			maps.Copy(merged, rows[key])
			maps.Copy(merged, r)
			rows[key] = merged
		}
	}
	return m
}

var serial atomic.Int64

func altered(r row, base, schema *catalog.Table) row {
	r = maps.Clone(r)
	maps.DeleteFunc(r, func(name, _ string) bool { return schema.Find(name) < 0 })
	for _, c := range schema.Columns {
		if c.Backfill != nil && base.Position(c.ID) < 0 {
			r[c.Name] = *c.Backfill
		}
	}
	return r
}

func rowAt(schema *catalog.Table, ids []catalog.ColumnID, vectors []*vec.Vector, i int) row {
	r := row{}
	for c, id := range ids {
		if v, at := vectors[c].At(i); !v.IsNull(at) {
			r[schema.Column(id).Name] = string(literal.AppendJSON(nil, v, at))
		}
	}
	return r
}

func held(t testing.TB, s *store.Store) model {
	t.Helper()
	snapshot := s.Snapshot()
	defer snapshot.Release()
	return contents(t, snapshot)
}

// contents reads a snapshot, and checks that its stripes are in order.
func contents(t testing.TB, snapshot *store.Snapshot) model {
	t.Helper()
	m := model{}
	for _, table := range snapshot.Tables() {
		rows := map[string]row{}
		m[table.Schema.Name] = rows
		var ids []catalog.ColumnID
		for _, c := range table.Schema.Columns {
			ids = append(ids, c.ID)
		}
		for _, part := range table.Parts {
			all := newVectors(len(ids))
			for i, c := range table.Schema.Columns {
				all[i].Reset(c.Type)
			}
			for group := range part.Groups() {
				columns := newVectors(len(ids))
				must(t, readGroup(new(segments.Scanner), table.Schema, part, group, columns))
				live := part.AppendLive(nil, group)
				if len(live)+part.Deleted(group) != columns[0].Len {
					t.Fatalf("%d live and %d deleted rows of %d", len(live), part.Deleted(group), columns[0].Len)
				}
				for i, column := range columns {
					all[i].AppendRows(column, live)
				}
			}
			var key []*vec.Vector
			for _, id := range part.SortKey() {
				key = append(key, all[table.Schema.Position(id)])
			}
			for i := range all[0].Len {
				rows[fmt.Sprint(len(rows))] = rowAt(table.Schema, ids, all, i)
				if i > 0 && part.SortKey() != nil && compareKeys(key, i-1, key, i) > 0 {
					t.Fatalf("a stripe of %s is out of order at row %d", table.Schema.Name, i)
				}
			}
		}
	}
	return m
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// randomWrite returns a write with many repeated keys, which now and then
// changes the schema. Table "logs" has no unique key, "logins" is unique on value, and the others on series and time.
func randomWrite(random *rand.Rand, base *catalog.Table, name string, rows int) store.Write {
	w := store.Write{Base: base}
	if w.Schema = w.Base; w.Base == nil {
		w.Schema = newSchema(name)
	} else if random.IntN(4) == 0 {
		w.Schema = evolve(random, w.Base.Clone())
	}
	w.Rows.Len = random.IntN(rows)
	for _, c := range w.Schema.Columns {
		isKey := w.Schema.MergeSeries && c.ID == w.Schema.TimeColumn
		if !isKey && random.IntN(4) == 0 {
			continue
		}
		v, hasNulls := vec.New(c.Type), !isKey && random.IntN(2) == 0
		for range w.Rows.Len {
			switch {
			case hasNulls && random.IntN(3) == 0:
				v.AppendNulls(1)
			case c.Type.Kind == vec.Text:
				v.AppendString([]string{"", "a", "b"}[random.IntN(3)])
			case c.Type.Kind == vec.Float:
				v.AppendFloat(float64(random.IntN(200)) / 2)
			case c.Type.Kind == vec.Bool:
				v.AppendBool(random.IntN(2) == 0)
			default:
				v.AppendInt(int64(random.IntN(rows)))
			}
		}
		w.Rows.Columns, w.Rows.Vectors = append(w.Rows.Columns, c.ID), append(w.Rows.Vectors, v)
	}
	return w
}

func newSchema(name string) *catalog.Table {
	t := &catalog.Table{Namespace: catalog.Public, Name: name, Inferred: true, MergeSeries: !strings.HasPrefix(name, "log")}
	t.Options = catalog.Options{StripeRows: 16, ChunkGroupRows: 4}
	t.TimeColumn = t.AddColumn("time", vec.TimestampTZ.Type()).ID
	t.SortKey = []catalog.ColumnID{t.TimeColumn}
	value := t.AddColumn("value", vec.Int.Type())
	if t.AddTag("host"); !t.MergeSeries {
		t.SortKey = slices.Insert(t.SortKey, 1, value.ID)
	}
	if name == "logins" {
		t.Indexes = []catalog.Index{{Columns: []catalog.ColumnID{value.ID}, Unique: true}}
	}
	return t
}

func evolve(random *rand.Rand, t *catalog.Table) *catalog.Table {
	switch choice := random.IntN(8); {
	case choice == 0 && t.MergeSeries && t.Find("zone") < 0:
		t.AddTag("zone")
	case choice == 1:
		t.Columns[t.Find("value")].Type = vec.Float.Type()
	case choice == 2 && !t.MergeSeries:
		t.SortKey = [][]catalog.ColumnID{{1}, {2, 1}, {3, 2}, nil}[random.IntN(4)]
	case choice == 3:
		t.Options.PartitionBy = vec.Span{Nanos: int64(random.IntN(2) * 8)}
	case choice == 4 && strings.HasPrefix(t.Columns[len(t.Columns)-1].Name, "field"):
		t.Columns = t.Columns[:len(t.Columns)-1]
	case choice == 5 && len(t.Columns) < 7:
		t.AddColumn(fmt.Sprint("field", t.LastColumn), vec.Int.Type())
		t.Columns[len(t.Columns)-1].Backfill = new("42")
	case len(t.Columns) < 7:
		kinds := []vec.Kind{vec.Text, vec.Bool, vec.Int}
		t.AddColumn(fmt.Sprint("field", t.LastColumn), kinds[random.IntN(len(kinds))].Type())
	}
	return t
}

package logictest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// The columns of every random table. Each row has an id of its own.
const (
	colHost = iota
	colZone
	colTime
	colID
	colInt
	colFloat
	colText
	colBool
	columnCount
)

var columnNames = [columnCount]string{"host", "zone", "time", "id", "i", "f", "s", "b"}

const epoch = 1_700_000_000

// randomTable is a table t, as the writes that make it and as the rows that it ends up with.
type randomTable struct {
	create string // "" if the writes are line protocol
	writes []string
	rows   []row
	// uniqueTimes says that no series has a time twice.
	uniqueTimes bool
}

func (table *randomTable) load(db *database, p placement) {
	if table.create != "" {
		db.must("%s", table.create)
	}
	for i, write := range table.writes {
		if table.create != "" {
			db.must("%s", write)
		} else {
			db.writeLines(write)
		}
		if p == inStripes || p == split && i < len(table.writes)/2 {
			db.must("CHECKPOINT")
		}
	}
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

var longPrefix = strings.Repeat("long ", 14) // longer than the bounds in statistics

// rowMaker draws rows. Its rates are per thousand.
type rowMaker struct {
	rng             *rand.Rand
	hosts           int
	nulls, extremes int
	finite          bool
}

func newRowMaker(rng *rand.Rand) *rowMaker {
	return &rowMaker{rng: rng, hosts: pick(rng, 2, 5, 40), nulls: pick(rng, 0, 3, 200), extremes: pick(rng, 0, 5, 100)}
}

// row returns a row whose numbers drift with its id, so that statistics can
// prune. Its doubles add up without rounding.
func (m *rowMaker) row(id, second int) row {
	rng := m.rng
	r := row{
		fmt.Sprint("h", rng.IntN(m.hosts)), pick(rng, "east", "west"), instant(epoch + second), int64(id),
		int64(id/16 - 10 + rng.IntN(8)), float64(id/8+rng.IntN(40)-30) / 4,
		pick(rng, "", "a", "ab", "b\x01", "é", longPrefix, fmt.Sprint("word", id/50), fmt.Sprint(longPrefix, rng.IntN(99))), id/100%3 == 0 || rng.IntN(9) == 0,
	}
	if rng.IntN(1000) < m.extremes {
		r[colInt] = pick[int64](rng, math.MinInt64, math.MaxInt64, math.MaxInt64-1, 0)
		if !m.finite {
			r[colFloat] = pick(rng, math.NaN(), math.Inf(1), math.Inf(-1), math.Copysign(0, -1))
		}
	}
	for c := range r {
		if c != colID && rng.IntN(1000) < m.nulls {
			r[c] = nil
		}
	}
	return r
}

func declaredTable(rng *rand.Rand, sortKey string) *randomTable {
	groupRows := pick(rng, 8, 50, 300)
	table := &randomTable{uniqueTimes: rng.IntN(3) > 0, create: fmt.Sprintf(
		`CREATE TABLE t (host text, zone text, time timestamptz, id bigint, i bigint, f float8, s text, b boolean)
		WITH (sort_key = '%s', chunk_group_row_limit = %d, stripe_row_limit = %d)`, sortKey, groupRows, 6*groupRows)}
	maker, step := newRowMaker(rng), pick(rng, 1, 7, 100)
	for range 4 {
		var tuples []string
		for range 1 + rng.IntN(500) {
			id := len(table.rows)
			r := maker.row(id, id*step)
			if r[colTime] == nil {
				table.uniqueTimes = false
			} else if !table.uniqueTimes {
				r[colTime] = instant(epoch + (id-rng.IntN(20))/4*step)
			}
			cells := make([]string, len(r))
			for c, v := range r {
				cells[c] = sqlOf(v)
			}
			table.rows, tuples = append(table.rows, r), append(tuples, "("+strings.Join(cells, ", ")+")")
		}
		table.writes = append(table.writes, "INSERT INTO t VALUES "+strings.Join(tuples, ", "))
	}
	return table
}

// lineTable returns a table whose later lines overwrite fields of earlier ones.
func lineTable(rng *rand.Rand, linesPerWrite int) *randomTable {
	table, maker := &randomTable{uniqueTimes: true}, newRowMaker(rng)
	maker.finite, maker.nulls = true, max(maker.nulls, 50)
	positions, id := map[[3]value]int{}, 0
	for range 4 {
		var lines strings.Builder
		for range linesPerWrite {
			r := maker.row(id, id)
			r[colTime] = instant(epoch + id)
			if id++; id == 1 {
				r = row{"h0", "east", r[colTime], int64(0), int64(1), 0.5, "a", true} // makes every column
			} else if rng.IntN(20) == 0 {
				copy(r, table.rows[len(table.rows)-1-rng.IntN(min(len(table.rows), linesPerWrite))][:colID])
			}
			writeLine(&lines, r)
			at, seen := positions[[3]value(r)]
			if !seen {
				positions[[3]value(r)], table.rows = len(table.rows), append(table.rows, r)
				continue
			}
			for c, v := range r {
				if v != nil {
					table.rows[at][c] = v
				}
			}
		}
		table.writes = append(table.writes, lines.String())
	}
	return table
}

func writeLine(w *strings.Builder, r row) {
	tags, fields := []string{"t"}, []string{}
	for c, v := range r {
		switch {
		case v == nil, c == colTime:
		case c < colTime:
			tags = append(tags, fmt.Sprint(columnNames[c], "=", v))
		default:
			format := [...]string{colID: "%di", colInt: "%di", colFloat: "%f", colText: `"%s"`, colBool: "%t"}[c]
			fields = append(fields, columnNames[c]+"="+fmt.Sprintf(format, v))
		}
	}
	slices.Sort(fields)
	fmt.Fprintln(w, strings.Join(tags, ","), strings.Join(fields, ","), r[colTime])
}

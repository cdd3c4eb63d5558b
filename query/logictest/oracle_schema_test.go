//go:build interop

package logictest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// storedColumns are those of the tables t0, t1 and t2. Only id is unique.
var storedColumns = []field{
	{"id", "int"}, {"k", "int"}, {"i", "int"}, {"w", "wide"}, {"f", "float"}, {"x", "vast"}, {"n", "num"}, {"m", "big"},
	{"h", "text"}, {"s", "text"}, {"b", "bool"}, {"ts", "time"}, {"d", "date"}, {"v", "span"}, {"j", "json"},
}

// schema is the tables of one round.
type schema struct {
	tables []storedTable
	// references is how many tables a query may name, so that their product stays small.
	references int
}

type storedTable struct {
	create, options string
	writes          []string
}

func newSchema(rng *rand.Rand) *schema {
	s, sizes := &schema{references: 6}, []int{4 + rng.IntN(12), 2 + rng.IntN(8), pick(rng, 0, 0, 1, 2, 5)}
	switch rng.IntN(10) {
	case 0:
		s.references, sizes[0] = 1, pick(rng, 300, 1500)
	case 1, 2:
		s.references, sizes[0], sizes[1] = 3, 30+rng.IntN(20), 10+rng.IntN(20)
	}
	for i, rows := range sizes {
		s.tables = append(s.tables, newStoredTable(rng, fmt.Sprint("t", i), rows))
	}
	return s
}

func newStoredTable(rng *rand.Rand, name string, rows int) storedTable {
	var definitions, tuples []string
	nullRates := make([]int, len(storedColumns))
	for i, c := range storedColumns {
		definition := c.sql + " " + sqlTypes[c.kind]
		if nullRates[i] = pick(rng, 0, 10, 10, 20, 20, 20, 50, 95); i == 0 || nullRates[i] == 0 {
			definition, nullRates[i] = definition+pick(rng, "", " NOT NULL"), 0
		}
		definitions = append(definitions, definition)
	}
	table := storedTable{
		create: fmt.Sprintf("CREATE TABLE %s (%s)", name, strings.Join(definitions, ", ")),
		options: fmt.Sprintf(" WITH (sort_key = '%s', chunk_group_row_limit = %d)",
			pick(rng, "h, ts", "h, ts", "ts", "k, h, ts", "id", "i", "f", "s, w"), pick(rng, 2, 3, 8, 1000)+rows/20),
	}
	g := &queryMaker{rng: rng}
	for id := range rows {
		cells := []string{fmt.Sprint(id)}
		for i, c := range storedColumns[1:] {
			cell := g.literal(c.kind)
			if c.sql == "k" || c.sql == "h" {
				cell = g.literal(c.kind + "key")
			}
			if rng.IntN(100) < nullRates[i+1] {
				cell = "NULL"
			}
			cells = append(cells, cell)
		}
		tuples = append(tuples, "("+strings.Join(cells, ", ")+")")
	}
	for part := range slices.Chunk(tuples, rows/3+1) {
		table.writes = append(table.writes, "INSERT INTO "+name+" VALUES "+strings.Join(part, ", "))
	}
	if rng.IntN(4) == 0 {
		table.writes = append(table.writes, "DELETE FROM "+name+" WHERE id % 5 = 1", "UPDATE "+name+" SET i = i + 1 WHERE id % 4 = 2")
	}
	return table
}

// script makes the tables in PostgreSQL.
func (s *schema) script() string {
	var statements []string
	for _, table := range s.tables {
		statements = append(append(statements, table.create), table.writes...)
	}
	return strings.Join(statements, ";\n")
}

func (s *schema) load(db *database, p placement) *database {
	for _, table := range s.tables {
		db.must("%s%s", table.create, table.options)
	}
	for step := range 5 {
		for _, table := range s.tables {
			if step < len(table.writes) {
				db.must("%s", table.writes[step])
			}
		}
		if p == inStripes && step%2 == 0 || p == split && step == 0 {
			db.must("CHECKPOINT")
		}
	}
	return db
}

package catalog

import (
	"strconv"
	"strings"
)

// PrimaryKey returns the columns of the primary key, or nil.
func (t *Table) PrimaryKey() []ColumnID {
	for _, index := range t.Indexes {
		if index.Primary {
			return index.Columns
		}
	}
	return nil
}

// UniqueKeys returns the columns of each key that no two rows share.
func (t *Table) UniqueKeys() (keys [][]ColumnID) {
	if t.MergeSeries {
		keys = append(keys, t.SortKey)
	}
	for _, index := range t.Indexes {
		if index.Unique {
			keys = append(keys, index.Columns)
		}
	}
	return keys
}

// IndexName names an index as PostgreSQL does, with a number if need be.
func (t *Table) IndexName(index Index, taken func(string) bool) string {
	stem, suffix := t.Name+"_"+strings.Join(t.NamesOf(index.Columns), "_"), "_idx"
	if index.Primary {
		stem, suffix = t.Name, "_pkey"
	} else if index.Constraint {
		suffix = "_key"
	}
	stem = strings.ToValidUTF8(stem[:min(len(stem), MaxNameBytes/2)], "") + suffix
	name := stem
	for n := 1; taken(name); n++ {
		name = stem + strconv.Itoa(n)
	}
	return name
}

package backup

import (
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/wal"
)

// checkImage refuses an image that contradicts itself. A checksum vouches only
// that the bytes are those that some program wrote.
func checkImage(image *store.Image) error {
	schemas := map[catalog.TableID]*catalog.Table{}
	for _, e := range image.Tables {
		if schemas[e.ID] != nil || !isCoherent(e.Schema) {
			return damaged("the schema of table %.100q contradicts itself", e.Schema.Name)
		}
		schemas[e.ID] = e.Schema
	}
	for i, record := range image.Heads {
		changes, err := wal.ParseRecord(record)
		if err != nil {
			return damaged("%s: %v", headName(i), err)
		}
		for _, c := range changes {
			if schema := schemas[catalog.TableID(c.Table)]; schema == nil || len(c.Schema) > 0 || !fits(c.Rows, schema) {
				return damaged("%s does not fit its table", headName(i))
			}
		}
	}
	return nil
}

func isCoherent(t *catalog.Table) bool {
	kinds := map[catalog.ColumnID]vec.Kind{}
	for _, c := range t.Columns {
		if t.HoldsRows() && (c.Type.Kind == vec.Unknown || c.Type.Kind > vec.Array) {
			return false
		}
		kinds[c.ID] = c.Type.Kind
	}
	used := slices.Clone(t.SortKey)
	for _, index := range t.Indexes {
		used = append(used, index.Columns...)
	}
	return len(kinds) > 0 && len(kinds) == len(t.Columns) && (t.TimeColumn == 0 || kinds[t.TimeColumn].IsTimestamp()) &&
		!slices.ContainsFunc(used, func(id catalog.ColumnID) bool { return t.Position(id) < 0 })
}

// fits allows for columns that were dropped or widened after the rows came.
func fits(rows wal.Rows, schema *catalog.Table) bool {
	for i, id := range rows.Columns {
		if at := schema.Position(id); at >= 0 {
			has, wants := rows.Vectors[i].Type, schema.Columns[at].Type
			if has != wants && (has.Kind != vec.Int || wants.Kind != vec.Float) {
				return false
			}
		}
	}
	return true
}

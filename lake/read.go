package lake

import (
	"context"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// groupReader reads a table's chunk groups with the day of each row. It
// bypasses the column cache, which it would only empty.
type groupReader struct {
	schema  *catalog.Table
	scanner segments.Scanner

	// Of the last group. The vectors are valid only if it has rows.
	rows    []uint32      // that are live and wanted
	columns []*vec.Vector // the schema's, and then days
	days    vec.Vector

	flat vec.Vector
}

func newGroupReader(ctx context.Context, schema *catalog.Table) *groupReader {
	r := &groupReader{schema: schema, scanner: segments.Scanner{Context: ctx}}
	for range schema.Columns {
		r.columns = append(r.columns, new(vec.Vector))
	}
	r.columns = append(r.columns, &r.days)
	return r
}

// read keeps the rows of the wanted days, which ascend, or of all if that is
// nil. Of a group without any it reads only the times.
func (r *groupReader) read(ctx context.Context, part store.Part, group int, wanted []day) error {
	if r.rows = part.AppendLive(r.rows[:0], group); len(r.rows) == 0 || ctx.Err() != nil {
		return ctx.Err()
	}
	if err := r.readDays(part, group); err != nil {
		return err
	}
	if wanted != nil {
		r.rows = slices.DeleteFunc(r.rows, func(row uint32) bool {
			_, found := slices.BinarySearch(wanted, day(r.days.Ints[row]))
			return !found
		})
	}
	for i, column := range r.schema.Columns {
		if column.ID != r.schema.TimeColumn && len(r.rows) > 0 {
			if err := part.Read(&r.scanner, column, group, r.columns[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *groupReader) readDays(part store.Part, group int) error {
	lo, hi := part.GroupRows(group)
	r.days.Resize(vec.Int.Type(), hi-lo)
	at := r.schema.Position(r.schema.TimeColumn)
	if at < 0 {
		for row := range r.days.Ints {
			r.days.Ints[row] = int64(wholeTable)
		}
		return nil
	}
	if err := part.Read(&r.scanner, r.schema.Columns[at], group, r.columns[at]); err != nil {
		return err
	}
	times := r.columns[at].Flatten(&r.flat)
	for row := range r.days.Ints {
		if r.days.Ints[row] = int64(dayOf(times.Ints[row])); times.IsNull(row) {
			r.days.Ints[row] = int64(nullDay)
		}
	}
	return nil
}

package store

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/wal"
)

// A checksum vouches only that bytes are those that some program wrote. So
// recovery also checks what readers and writers take for granted.

// holds allows for a column that was dropped or widened after values were stored in it.
func holds(schema *catalog.Table, id catalog.ColumnID, stored vec.Type) bool {
	at := schema.Position(id)
	return at < 0 || schema.Columns[at].Type == stored || widens(stored, schema.Columns[at].Type)
}

func widens(from, to vec.Type) bool { return from.Kind == vec.Int && to.Kind == vec.Float }

func misfit(schema *catalog.Table, id catalog.ColumnID, stored vec.Type, place string) error {
	c := schema.Column(id)
	return fault.Damaged.Errorf("column %q of table %q has the type %s, but %s has values of type %s for it", c.Name, schema.Name, c.Type, place, stored)
}

func (s *Store) checkSegmentTypes(schema *catalog.Table, seg *segment) error {
	for _, c := range seg.layout.Columns {
		if !holds(schema, c.ID, c.Type) {
			return misfit(schema, c.ID, c.Type, s.segmentPath(seg.id))
		}
	}
	return nil
}

// checkTypes compares the tables' rows with the schemas that they have at the log's end.
func (r *recovery) checkTypes() (problems []error) {
	for _, v := range r.byID {
		for _, seg := range v.segments {
			if err := r.checkSegmentTypes(v.schema, seg); err != nil {
				problems = append(problems, err)
			}
		}
		for _, h := range v.heads {
			for id, column := range h.columns {
				if !holds(v.schema, id, column.Type) {
					problems = append(problems, misfit(v.schema, id, column.Type, "the log"))
				}
			}
			for id, tag := range h.tags {
				if at := v.schema.Position(id); at >= 0 && v.schema.Columns[at].Type.Layout() != vec.LayoutBytes {
					problems = append(problems, misfit(v.schema, id, tag.Type, "the log"))
				}
			}
		}
	}
	return problems
}

// checkLogged refuses rows that cannot be appended to a head.
func (h *headView) checkLogged(rows wal.Rows) error {
	for i, id := range rows.Columns {
		has, earlier := rows.Vectors[i].Type, h.columns[id]
		if earlier.Vector != nil && earlier.Type != has || id == h.timeColumn && !has.Kind.IsTimestamp() {
			return fmt.Errorf("column %d cannot take values of type %s", id, has)
		}
	}
	hasSeries := len(rows.Series) > 0
	if rows.Len > 0 && h.rows > 0 && hasSeries != (len(h.seriesOf) > 0) {
		return errors.New("only some of its rows belong to series")
	}
	if hasSeries && !slices.Contains(rows.Columns, h.timeColumn) {
		return errors.New("its series have no times")
	}
	return nil
}

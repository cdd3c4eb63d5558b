package engine

import (
	"context"
	"math"
	"slices"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/segments"
)

// vacuumColumns are those of VACUUM VERBOSE.
var vacuumColumns = []Column{
	textColumn("table"), intColumn("bytes_before"), intColumn("bytes"), {"compression_ratio", vec.Float.Type()},
	intColumn("rows"), intColumn("deleted_rows"), intColumn("stripes"), intColumn("chunk_groups"), intColumn("chunks"),
}

func intColumn(name string) Column { return Column{Name: name, Type: vec.Int.Type()} }

func (x *execution) vacuum(ctx context.Context, s *plan.Vacuum) error {
	for _, table := range s.Tables {
		if x.txn.Table(table.Namespace, table.Name) == nil {
			return fault.ReadOnly.Errorf("%s.%s is computed, and has nothing to vacuum", table.Namespace, table.Name)
		}
	}
	before := map[catalog.TableID]int64{}
	for _, t := range x.txn.Tables() {
		if s.Verbose && t.Schema.HoldsRows() && (slices.Contains(s.Tables, t.Schema) || s.Tables == nil && t.Schema.Namespace == catalog.Public) {
			before[t.Schema.ID] = measure(t).bytes
		}
	}
	x.unpin() // or it would pin the segments that are replaced
	e := x.session.engine
	tables := s.Tables
	if tables == nil {
		tables = []*catalog.Table{nil} // which stands for all
	}
	for _, table := range tables {
		if err := e.views.Expire(ctx, table); err != nil {
			return err
		}
		if err := e.compactor.Vacuum(ctx, table, compactor.VacuumOptions{Full: s.Full, Stripes: s.Stripes}); err != nil {
			return err
		}
	}
	if err := e.views.Settle(ctx); err != nil || !s.Verbose {
		return err
	}

	snapshot := e.store.Snapshot()
	defer snapshot.Release()
	var report rowBuilder
	for _, c := range vacuumColumns {
		report.Columns = append(report.Columns, vec.New(c.Type))
	}
	for _, t := range snapshot.Tables() {
		if bytes, ok := before[t.Schema.ID]; ok {
			plain, err := plainBytes(ctx, t)
			if err != nil {
				return err
			}
			m := measure(t)
			ratio := nullUnless(m.bytes > 0, math.Round(100*float64(plain)/float64(m.bytes))/100)
			report.add(t.Schema.Name, bytes, m.bytes, ratio, m.rows, m.deleted, m.stripes, m.groups, m.chunks)
		}
	}
	return x.returned.add(report.Batch, nil)
}

// plainBytes returns what the values in a table's stripes would take unencoded. It reads the strings.
func plainBytes(ctx context.Context, t *store.Table) (total int64, err error) {
	scanner := segments.Scanner{Context: ctx}
	var chunk, flat vec.Vector
	for _, part := range t.Parts {
		if _, isStripe := store.StripeOf(part); !isStripe {
			continue
		}
		for _, c := range t.Schema.Columns {
			total += int64(part.Rows() * c.Type.Layout().Width())
			for group := 0; c.Type.Layout() == vec.LayoutBytes && group < part.Groups(); group++ {
				if err := part.Read(&scanner, c, group, &chunk); err != nil {
					return 0, err
				}
				offsets := chunk.Flatten(&flat).Offsets
				total += int64(offsets[chunk.Len] - offsets[0])
			}
		}
		if err := ctx.Err(); err != nil {
			return 0, err
		}
	}
	return total, nil
}

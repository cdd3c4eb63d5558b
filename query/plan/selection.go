package plan

import (
	"cmp"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
)

// selectionsOf returns a selection for each table that a view's query reads under a condition.
func (b *binder) selectionsOf(view *catalog.Table) (selections []*Rollup) {
	q, err := planOfView(view, b.env.Catalog, Env{})
	if err != nil {
		panic(fault.From(err))
	}
	Visit(q.Root, func(n Node) {
		scan, ok := n.(*Scan)
		if !ok || !scan.Table.HoldsRows() || len(scan.Columns) == 0 {
			return
		}
		if filters := slices.DeleteFunc(slices.Clone(scan.Filters), holdsPlaceholder); len(filters) > 0 {
			columns := mapped(scan.Columns, func(c ScanColumn) ScanColumn { c.FilterOnly = false; return c })
			selections = append(selections, q.binder.newSelection(view, &Scan{Table: scan.Table, Columns: columns, Filters: filters}))
		}
	})
	return selections
}

func (b *binder) newSelection(view *catalog.Table, source *Scan) *Rollup {
	stored := *view.View
	stored.Kind = catalog.SnapshotView // since what is scanned is rows
	r := &Rollup{View: view, Zone: b.fnEnv.Zone, Source: source, Selects: true}
	r.Table = &catalog.Table{Namespace: view.Namespace, Name: view.Name, View: &stored, LastColumn: source.Table.LastColumn}
	slices.SortFunc(source.Columns, func(a, b ScanColumn) int { return cmp.Compare(a.Source.ID, b.Source.ID) })
	for _, c := range source.Columns {
		if r.Table.Columns = append(r.Table.Columns, c.Source); c.Source.ID == source.Table.TimeColumn {
			r.Table.TimeColumn = c.Source.ID
		}
	}
	r.Fingerprint = r.fingerprint()
	r.FromRows = sync.OnceValue(func() *Query { return &Query{Root: source, Columns: source.Output()} })
	return r
}

// fromSelection returns a scan with the same rows that reads a view's selection, or nil if none saves much.
func (b *binder) fromSelection(scan *Scan) Node {
	if len(scan.Filters) == 0 || isLookup(scan) {
		return nil
	}
	var best *Rollup
	least := b.estimate(&Scan{Table: scan.Table}).rows / 2
	for _, r := range b.rollupsOver(scan.Table) {
		lacks := func(c ScanColumn) bool { return r.Table.Position(c.Source.ID) < 0 }
		if !r.Selects || slices.ContainsFunc(scan.Columns, lacks) {
			continue
		}
		names := b.renaming(r, scan)
		if !implies(scan.Filters, &And{Args: mapped(r.Source.Filters, names.apply)}) || !b.load(r) {
			continue
		}
		if rows := b.estimate(&Scan{Table: r.Table}).rows; rows < least {
			best, least = r, rows
		}
	}
	if best == nil {
		return nil
	}
	narrow := *scan
	narrow.Table = best.Table
	return &narrow
}

// isLookup reports whether a scan may find its rows by a unique key.
func isLookup(scan *Scan) bool {
	keys := slices.Concat(scan.Table.UniqueKeys()...)
	return slices.ContainsFunc(scan.Filters, func(filter Expr) bool {
		c, ok := AsComparison(filter)
		return ok && c.Op == "=" && slices.ContainsFunc(scan.Columns, func(column ScanColumn) bool {
			return slices.Contains(keys, column.Source.ID) && Equal(c.Left, &ColumnRef{column.Column})
		})
	})
}

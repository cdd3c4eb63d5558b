package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/sql"
)

// cte is a bound query of a WITH clause.
type cte struct {
	*relation
	shared *Shared // nil if it reads columns of an enclosing query
}

// with binds a WITH clause, and adds its queries to those that are visible.
func (b *binder) with(q *sql.Query) {
	outer := len(b.ctes)
	for _, written := range q.With {
		name := written.Alias.Name
		if b.cteCount++; b.cteCount > sql.MaxDepth {
			panic(errorAt(name, fault.TooComplex, "the statement has more than %d WITH queries", sql.MaxDepth))
		}
		if slices.ContainsFunc(b.ctes[outer:], func(c *cte) bool { return c.name == name.Name }) {
			panic(errorAt(name, fault.DuplicateAlias, "WITH query %q is defined twice", name.Name))
		}
		if q.Recursive {
			panic(unsupported(q, "WITH RECURSIVE"))
		}
		c := &cte{relation: b.query(written.Query, nil).renamed(written.Alias)}
		if len(b.outer) == 0 || len(b.freeColumns(c.node)) == 0 {
			c.shared = &Shared{Name: c.name, Root: c.node}
		}
		b.ctes = append(slices.Clip(b.ctes), c)
	}
}

// readCTE returns the rows of a WITH query under column IDs that no other
// reader has. unnest decides later whether the readers share one run.
func (b *binder) readCTE(c *cte) *relation {
	r := &relation{name: c.name, columns: c.columns}
	if c.shared == nil || c.shared.readers > 0 {
		r.columns = b.newColumns(c.columns)
	}
	if c.shared == nil {
		r.node = b.newCloner(c.columns, r.columns).node(c.node)
		return r
	}
	c.shared.readers++
	r.node = &Reuse{Shared: c.shared, Columns: r.columns, Sources: c.columns}
	return r
}

// newColumns returns columns like these with new IDs.
func (b *binder) newColumns(like []Column) []Column {
	b.spend(len(like))
	return mapped(like, func(c Column) Column { return b.newColumn(c.Name, c.Type) })
}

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
	// A query of WITH RECURSIVE is pending until it is bound, and has a loop while its step is.
	pending bool
	loop    *Loop
}

// with binds a WITH clause, and adds its queries to those that are visible.
func (b *binder) with(q *sql.Query) {
	outer := len(b.ctes)
	b.ctes = slices.Clip(b.ctes)
	for i, written := range q.With {
		name := written.Alias.Name
		if b.cteCount++; b.cteCount > sql.MaxDepth {
			panic(errorAt(name, fault.TooComplex, "the statement has more than %d WITH queries", sql.MaxDepth))
		}
		if slices.ContainsFunc(q.With[:i], func(c sql.CTE) bool { return c.Alias.Name.Name == name.Name }) {
			panic(errorAt(name, fault.DuplicateAlias, "WITH query %q is defined twice", name.Name))
		}
		if q.Recursive {
			b.ctes = append(b.ctes, &cte{relation: &relation{name: name.Name}, pending: true})
		}
	}
	for i, written := range q.With {
		if q.Recursive {
			c := b.newCTE(b.recursive(written, b.ctes[outer+i]).renamed(written.Alias))
			b.ctes[outer+i] = c
		} else {
			c := b.newCTE(b.query(written.Query, nil).renamed(written.Alias))
			b.ctes = append(b.ctes, c)
		}
	}
}

func (b *binder) newCTE(r *relation) *cte {
	c := &cte{relation: r}
	if len(b.outer) == 0 || len(b.freeColumns(r.node)) == 0 {
		c.shared = &Shared{Name: r.name, Root: r.node}
	}
	return c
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

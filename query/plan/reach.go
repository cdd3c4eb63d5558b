package plan

import "github.com/ingestd/ingestd/internal/vec"

// SolveAtLeast returns a column and the least stored value from which on e is
// at least value, or beyond it if strictly. It finds none unless e is a
// function of that column which never decreases, such as time_bucket.
func SolveAtLeast(e Expr, value *vec.Vector, strictly bool) (_ *ColumnRef, from int64, ok bool) {
	f, order := asRising(e), 0
	if f == nil {
		return nil, 0, false
	}
	if strictly {
		order = 1
	}
	from, ok = f.firstWhere(value, order)
	return f.column, from, ok
}

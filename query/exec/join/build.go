package join

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/plan"
)

// keyReader evaluates the keys of one side.
type keyReader struct {
	evaluator *expr.Evaluator
	same      [1]*vec.Vector
}

func newKeyReader(keys []plan.Expr, side plan.Node, arena *expr.Arena) keyReader {
	return keyReader{evaluator: expr.NewEvaluator(keys, side.Output(), arena), same: [1]*vec.Vector{arena.Vector()}}
}

// orSame returns keys, or if there are none a column that all rows agree in.
func (r *keyReader) orSame(keys vec.Batch) vec.Batch {
	if len(keys.Columns) == 0 {
		r.same[0].SetNull(sameKey, keys.Len)
		keys.Columns = r.same[:]
	}
	return keys
}

// Builder does one goroutine's share of the building.
type Builder struct {
	join     *Join
	keys     keyReader
	inserter inserter
	flat     *vec.Vector
	nulls    []bool
	rows     *[]uint32
}

// NewBuilder returns a Builder that works in an arena's memory.
func (j *Join) NewBuilder(arena *expr.Arena) *Builder {
	return &Builder{join: j, keys: newKeyReader(j.buildKeys, j.Build, arena), flat: arena.Vector(), rows: arena.Rows()}
}

// Add takes rows of the build side.
func (bd *Builder) Add(b vec.Batch) error {
	j := bd.join
	keys, err := bd.keys.evaluator.Eval(b)
	if err != nil {
		return err
	}
	for i, d := range j.digests {
		if d == nil {
			continue
		}
		if err := d.add(keys.Columns[i], bd.flat); err != nil {
			return err
		}
	}
	if j.in != nil {
		if err := bd.addGroups(keys); err != nil {
			return err
		}
	}
	return j.table.add(&bd.inserter, b, bd.keys.orSame(keys), bd.matchable(keys))
}

// matchable returns the rows whose keys can equal others, or nil for all.
func (bd *Builder) matchable(keys vec.Batch) []uint32 {
	bd.nulls = bd.nulls[:0]
	for i, v := range keys.Columns {
		if bd.join.nullsEqual[i] || !mayBeNull(v) {
			continue
		}
		if len(bd.nulls) == 0 {
			bd.nulls = resize(bd.nulls, keys.Len)
			clear(bd.nulls)
		}
		for row, null := range v.Flatten(bd.flat).Nulls {
			bd.nulls[row] = bd.nulls[row] || null
		}
	}
	if !slices.Contains(bd.nulls, true) {
		return nil
	}
	*bd.rows = selectWhere(*bd.rows, bd.nulls, false)
	return *bd.rows
}

func mayBeNull(v *vec.Vector) bool {
	return len(v.Nulls) != 0 || v.Form != vec.Flat && len(v.Entries.Nulls) != 0
}

// selectWhere returns, in dst's memory, the positions at which xs hold want.
func selectWhere(dst []uint32, xs []bool, want bool) []uint32 {
	dst, n := resize(dst, len(xs)), 0
	for i, x := range xs {
		dst[n] = uint32(i)
		n += count(x == want)
	}
	return dst[:n]
}

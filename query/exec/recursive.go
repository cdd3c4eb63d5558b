package exec

import (
	"context"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/group"
	"github.com/ingestd/ingestd/query/plan"
)

// recursive passes on each round as it ends, so that a LIMIT can stop an endless query.
func (r *run) recursive(n *plan.Recursive) stream {
	return r.measured(n, r.inSequence(func(out sink) error {
		var seen *group.Keys
		if n.Distinct {
			types := make([]vec.Type, len(n.Columns))
			for i, c := range n.Columns {
				types[i] = c.Type
			}
			seen = group.NewKeys(types, r.env.Budget)
			defer seen.Release()
		}
		defer r.setPrevious(n.Loop, nil)
		for branch := n.Start; r.ctx.Err() == nil; branch = n.Step {
			rows, err := r.round(n, branch, seen)
			if r.setPrevious(n.Loop, rows); err != nil || rows.Len == 0 {
				return err
			}
			if err := r.rowsOf(n, rows.Batch)(out); err != nil {
				return err
			}
		}
		return context.Cause(r.ctx)
	}))
}

// round returns the rows of a branch: all, or those that are new to seen.
func (r *run) round(n *plan.Recursive, branch plan.Branch, seen *group.Keys) (*buffer, error) {
	rows := r.newBuffer(n.Columns, 0)
	var numbers, fresh []uint32
	add := func(b vec.Batch) (err error) {
		if seen == nil {
			return rows.add(b, nil)
		}
		next := uint32(seen.Len())
		if numbers, err = seen.Insert(numbers[:0], b.Columns, b.Len, nil); err != nil {
			return err
		}
		fresh = firstRows(fresh[:0], numbers, next, seen.Len())
		if len(fresh) == 0 {
			return nil
		}
		return rows.add(b, fresh)
	}
	input := r.through(n, r.stream(branch.Input), project(references(branch.Columns), branch.Input.Output()))
	return rows, input(func(w *worker) consumer { return w.inTurn(r.charged(n, w, add)) })
}

// firstRows appends the first row that has each of the numbers from lo up to hi.
func firstRows(dst, numbers []uint32, lo uint32, hi int) []uint32 {
	taken := make([]bool, hi-int(lo))
	for row, number := range numbers {
		if number >= lo && !taken[number-lo] {
			dst, taken[number-lo] = append(dst, uint32(row)), true
		}
	}
	return dst
}

// setPrevious replaces a loop's last round, and drops what was computed from it.
func (r *run) setPrevious(loop *plan.Loop, rows *buffer) {
	if old := r.previous[loop]; old != nil {
		old.release()
	}
	r.previous[loop] = rows
	for shared, kept := range r.shared {
		if loop.ReadBy(shared.Root) {
			kept.release()
			delete(r.shared, shared)
		}
	}
}

func (r *run) readPrevious(n *plan.Previous) stream {
	return r.measured(n, func(out sink) error { return r.rowsOf(n, r.previous[n.Loop].Batch)(out) })
}

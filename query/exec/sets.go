package exec

import (
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
)

// appended returns the stream of an Append. input gives those of its branches.
func (r *run) appended(n *plan.Append, input func(plan.Node) stream) stream {
	streams := make([]stream, len(n.Branches))
	for i, branch := range n.Branches {
		streams[i] = r.through(n, input(branch.Input), project(references(branch.Columns), branch.Input.Output()))
	}
	return r.measured(n, r.inSequence(streams...))
}

func (r *run) reuse(n *plan.Reuse) stream {
	return r.measured(n, func(out sink) error {
		rows, err := r.materialise(n)
		if err != nil {
			return err
		}
		b, held := vec.Batch{Len: rows.Len}, n.Shared.Root.Output()
		for _, c := range n.Sources {
			b.Columns = append(b.Columns, rows.Columns[plan.IndexOf(held, c.ID)])
		}
		return r.rowsOf(n, b)(out)
	})
}

// materialise returns the rows of a shared plan, which it runs the first time.
// Streams start on one goroutine, so that needs no lock.
func (r *run) materialise(n *plan.Reuse) (*buffer, error) {
	if rows := r.shared[n.Shared]; rows != nil {
		return rows, nil
	}
	rows := r.newBuffer(n.Shared.Root.Output(), 0)
	r.shared[n.Shared] = rows
	return rows, r.stream(n.Shared.Root)(func(w *worker) consumer {
		return w.inTurn(r.charged(n, w, func(b vec.Batch) error { return rows.add(b, nil) }))
	})
}

func (r *run) releaseShared() {
	for _, rows := range r.shared {
		rows.release()
	}
	clear(r.shared)
}

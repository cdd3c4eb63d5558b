package exec

import (
	"fmt"

	"github.com/ingestd/ingestd/query/exec/join"
	"github.com/ingestd/ingestd/query/plan"
)

// join returns the stream of a Join. input gives that of the side that is not held.
func (r *run) join(n *plan.Join, input func(plan.Node) stream) stream {
	return r.measured(n, func(out sink) error {
		j := join.New(n, r.env.Workers, r.env.Budget)
		defer j.Release()
		targets := r.keyTargets(j)
		err := r.unordered(j.Build)(func(w *worker) consumer { return r.charged(n, w, j.NewBuilder(w.arena).Add) })
		if err != nil {
			return err
		}
		if err := r.timed(n, j.Seal); err != nil {
			return err
		}
		rows, keys := j.Size()
		r.note(n, fmt.Sprintf("Held: %d rows with %d keys", rows, keys))
		var phases []stream
		if j.NeedsProbe() || r.env.NoPruning {
			r.restrict(j, targets)
			phases = append(phases, r.through(n, input(j.Probe), func(w *worker, next consumer) consumer {
				return j.NewProber(w.arena, r.checker(w), next).Add
			}))
		}
		return r.inSequence(append(phases, r.leftovers(n, j))...)(out)
	})
}

func (r *run) leftovers(n *plan.Join, j *join.Join) stream {
	return func(out sink) error {
		return r.work(job{node: n, morsels: j.Leftovers(), start: func(w *worker) func(int) error {
			next, reader := out(w), j.NewLeftoverReader(w.arena)
			return func(morsel int) error {
				if b := reader.Read(morsel); b.Len > 0 {
					return next(b)
				}
				return nil
			}
		}})
	}
}

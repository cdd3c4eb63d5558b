package exec

import (
	"context"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/window"
	"github.com/ingestd/ingestd/query/plan"
)

func (r *run) gapfill(n *plan.Gapfill) stream {
	return func(out sink) error {
		p := r.newPartitioning(n, n.Groups, []plan.SortKey{{Column: n.Bucket}}, nil)
		defer p.release()
		piles, err := p.split()
		if err != nil {
			return err
		}
		morsels := len(piles)
		if len(n.Groups) == 0 {
			morsels = 1 // the only group is there even without rows
		}
		return r.work(job{node: n, morsels: morsels, start: func(w *worker) func(int) error {
			f := &gapFiller{restorer: p.newRestorer(w), next: out(w), gaps: window.Gaps{Buckets: n.Buckets, Column: p.order[0].Column}}
			return func(i int) error {
				if len(piles) == 0 {
					return f.fill(r.newBuffer(p.columns, 0).Batch)
				}
				rows, err := p.merge(w, piles[i])
				if err != nil {
					return err
				}
				return f.fill(rows)
			}
		}})
	}
}

// gapFiller is one worker's part in a Gapfill.
type gapFiller struct {
	*restorer
	next consumer
	gaps window.Gaps
}

// fill passes on some sorted groups, with their missing buckets.
func (f *gapFiller) fill(rows vec.Batch) error {
	starts := f.starts(nil, rows)
	for i, end := range starts[1:] {
		err := f.gaps.Fill(rows, int(starts[i]), int(end), func(b vec.Batch) error {
			if f.ctx.Err() != nil {
				return context.Cause(f.ctx)
			}
			whole := []window.Segment{{Start: int(starts[i]), Hi: b.Len}}
			return f.next(f.restore(rows, whole, b, b.Columns[len(rows.Columns):]))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

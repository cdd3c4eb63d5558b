package group

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/ingestd/ingestd/internal/fault"
)

// inParallel runs the tasks 0 to n-1 on some workers. It stops at the first
// error or panic, and with the context's error when that ends.
func inParallel(ctx context.Context, workers, n int, do func(worker, task int) error) error {
	var (
		next  atomic.Int64
		first atomic.Pointer[error]
		group sync.WaitGroup
	)
	work := func(worker int) {
		var err error
		defer func() {
			if err != nil {
				first.CompareAndSwap(nil, &err)
			}
		}()
		defer fault.Survive(&err)
		for err == nil && first.Load() == nil {
			task := int(next.Add(1)) - 1
			if task >= n {
				return
			}
			if err = ctx.Err(); err == nil {
				err = do(worker, task)
			}
		}
	}
	for worker := 1; worker < min(workers, n); worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
	if err := first.Load(); err != nil {
		return *err
	}
	return nil
}

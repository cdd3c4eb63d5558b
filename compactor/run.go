package compactor

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/cores"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
)

const (
	// maxTogether bounds the tables that one commit locks.
	maxTogether  = 256
	recheckEvery = time.Hour
)

// run does a job and those along with it, and commits together all that succeed.
func (c *Compactor) run(ctx context.Context, first job) error {
	var begun, written []*store.Rewrite
	var failure error
	for _, j := range append([]job{first}, first.along...) {
		err := c.attempt(ctx, func() error {
			r, err := c.store.Rewrite(j.schema, j.sources)
			if err != nil {
				return err
			}
			if begun, r.Deferred = append(begun, r), true; !j.isFlush && !sameOrder(j.schema, r.Schema) {
				return store.ErrSchemaChanged
			}
			if cores.Yielding(func() { err = j.write(ctx, r) }); err == nil {
				written = append(written, r)
			}
			return err
		})
		if failure = cmp.Or(failure, err); fault.DiskFailure.Is(err) || ctx.Err() != nil {
			break
		}
	}
	failure = errors.Join(failure, c.attempt(ctx, func() error { return c.install(written, first.isFlush) }))
	for _, r := range begun {
		failure = errors.Join(failure, r.Close())
	}
	cores.Dropped(first.headBytes)
	return failure
}

// attempt turns a panic into an error. Work that a change to its table has overtaken is no error.
func (c *Compactor) attempt(ctx context.Context, work func() error) (err error) {
	defer func() {
		if errors.Is(err, store.ErrGone) || errors.Is(err, store.ErrSchemaChanged) {
			err = nil
		}
		if err != nil && ctx.Err() == nil {
			c.failures.Add(1)
		}
	}()
	defer fault.Survive(&err)
	return work()
}

func (c *Compactor) install(written []*store.Rewrite, areFlushes bool) error {
	if err := c.store.Install(written...); err != nil {
		return err
	}
	count := &c.merges
	if areFlushes {
		count = &c.flushes
	}
	for _, r := range written {
		count.Add(1)
		c.rows.Add(int64(r.Written))
	}
	select {
	case c.mergeDue <- struct{}{}:
	default:
	}
	return nil
}

// flushAll flushes the heads that a table, or all if it is nil, has now.
func (c *Compactor) flushAll(ctx context.Context, only *catalog.Table) error {
	if c.flushing.Acquire(ctx, 1) != nil {
		return canceled(ctx)
	}
	defer c.flushing.Release(1)
	status := c.store.Status()
	var waiting []*store.TableStatus
	for i, t := range status.Tables {
		if len(t.Heads) > 0 && (only == nil || only.ID == t.Schema.ID) {
			waiting = append(waiting, &status.Tables[i])
		}
	}
	for len(waiting) > 0 {
		j := flushJob(waiting, status.FullHeadBytes)
		if err := cmp.Or(canceled(ctx), c.run(ctx, j)); err != nil {
			return err
		}
		for range 1 + len(j.along) {
			t := waiting[0]
			if waiting, t.Heads = waiting[1:], t.Heads[1:]; len(t.Heads) > 0 {
				waiting = append(waiting, t)
			}
		}
	}
	return nil
}

// recheckLoop lets merges have the segments again whose reads have stopped failing.
func (c *Compactor) recheckLoop(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(recheckEvery):
		}
		if err := c.store.Recheck(nil); err != nil {
			c.logger.Error("damaged segments are left out of merges", "error", err)
		}
	}
}

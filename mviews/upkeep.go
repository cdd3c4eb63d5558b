package mviews

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/zeebo/xxh3"
	"golang.org/x/sync/semaphore"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/cores"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/query/exec"
	"github.com/ingestd/ingestd/query/plan"
)

const (
	// tick is how soon a new stripe gets its groups, which a read before then computes itself.
	tick = 100 * time.Millisecond
	// patience is how long a piece that no published table needs stays in memory, for
	// transactions and older snapshots. It is also the pause after a failure, and between expiries.
	patience = 10 * time.Second
)

// upkeep is what one round leaves for the next. Only the holder of the turn uses it.
type upkeep struct {
	tables []tableState
	ended  time.Time
	failed map[xxh3.Uint128]time.Time // by rollup
}

// tableState changes when a table's schema does, or its stripes do.
type tableState struct {
	schema  *catalog.Table
	stripes xxh3.Uint128
}

// Start begins to store the groups of new stripes, to follow new rows and to expire rows, in the background.
func (k *Keeper) Start() {
	ctx, stop := context.WithCancel(context.Background())
	k.stop = stop
	k.loop.Go(func() { k.keepFollowing(ctx) })
	k.loop.Go(func() {
		ticker, expired := time.NewTicker(tick), time.Now()
		defer ticker.Stop()
		for ctx.Err() == nil {
			err := k.inTurn(ctx, k.turn, func(s *store.Snapshot) (err error) {
				cores.Yielding(func() { err = k.store(ctx, s, false) })
				return err
			})
			if time.Since(expired) >= patience {
				err, expired = errors.Join(err, k.expireAll(ctx, nil, false)), time.Now()
			}
			if err != nil && ctx.Err() == nil {
				k.config.Logger.Error("the upkeep of views failed", "error", err)
			}
			select {
			case <-ctx.Done():
			case <-ticker.C:
			}
		}
	})
}

// Stop abandons the background work in progress, and waits for it to end.
func (k *Keeper) Stop() {
	k.stop()
	k.loop.Wait()
}

// Settle stores the groups of every stripe that can be read, and forgets those of rows that are gone.
func (k *Keeper) Settle(ctx context.Context) error {
	err := k.inTurn(ctx, k.turn, func(s *store.Snapshot) error { return k.store(ctx, s, true) })
	return cmp.Or(err, k.follow(ctx, 0))
}

func (k *Keeper) inTurn(ctx context.Context, turn *semaphore.Weighted, work func(*store.Snapshot) error) (err error) {
	if turn.Acquire(ctx, 1) != nil {
		return fault.Canceled.Errorf("the upkeep of views was canceled: %w", context.Cause(ctx))
	}
	defer turn.Release(1)
	defer fault.Survive(&err)
	s := k.config.Store.Snapshot()
	defer s.Release()
	return work(s)
}

// store gives each stripe its files, and sweeps away what no table needs.
func (k *Keeper) store(ctx context.Context, s *store.Snapshot, thorough bool) (all error) {
	u, now, tables := &k.upkeep, time.Now(), k.statesOf(s)
	if !thorough && slices.Equal(tables, u.tables) && now.Sub(u.ended) < patience {
		return nil
	}
	failed, live, sources := map[xxh3.Uint128]time.Time{}, map[key]bool{}, map[catalog.TableID]bool{}
	for _, r := range k.maintained(s) {
		f := k.forestOf(sourceOf(s, r))
		sources[r.Source.Table.ID] = true
		walk(f.roots, func(n *node) { live[key{r.Fingerprint, n.digest}] = true })
		if at := u.failed[r.Fingerprint]; !thorough && now.Sub(at) < patience {
			failed[r.Fingerprint] = at
			continue
		}
		err := k.keep(ctx, r, f)
		if err != nil {
			failed[r.Fingerprint] = now
		}
		// Either way reads compute the view from its rows, and name any damage, which the background also logs.
		if err != nil && !plan.IsAvoidable(err) && (!thorough || !fault.Damaged.Is(err)) {
			all = errors.Join(all, fmt.Errorf("view %q: %w", r.View.Name, err))
		}
	}
	u.tables, u.ended, u.failed = tables, now, failed
	k.mu.Lock()
	maps.DeleteFunc(k.forests, func(id catalog.TableID, _ *forest) bool { return !sources[id] })
	k.mu.Unlock()
	if !thorough {
		now = now.Add(-patience)
	}
	k.cache.sweep(live, now)
	return errors.Join(all, k.files.sweep(live))
}

// statesOf describes the views, and the tables that rollups have been read of.
func (k *Keeper) statesOf(s *store.Snapshot) (states []tableState) {
	for _, t := range s.Tables() {
		k.mu.Lock()
		isSource := k.forests[t.Schema.ID] != nil
		k.mu.Unlock()
		if !isSource && t.Schema.View == nil {
			continue
		}
		state := tableState{schema: t.Schema}
		if isSource {
			if f := k.forestOf(t); len(f.stripes) > 0 {
				state.stripes = f.roots[0].digest
			}
		}
		states = append(states, state)
	}
	return states
}

// maintained returns the rollups of all views that can be read. Whoever reads another learns why not.
func (k *Keeper) maintained(s *store.Snapshot) (all []*plan.Rollup) {
	for _, view := range s.Views() {
		if !view.IsMaintained() {
			continue
		}
		if rollups, err := k.plans.Rollups(view, schemas{s}.env()); err == nil {
			all = append(all, rollups...)
		}
	}
	return all
}

// keep stores the pieces of a forest's stripes. It goes on past those that are damaged.
func (k *Keeper) keep(ctx context.Context, r *plan.Rollup, f *forest) (damage error) {
	budget := k.config.Memory.NewBudget()
	defer budget.Release()
	c := k.newCollector(ctx, r, f, exec.Env{Budget: budget})
	for _, stripe := range f.stripes {
		if k.files.has(c.keyOf(stripe)) {
			continue
		}
		found, err := c.all([]*node{stripe})
		if err == nil {
			err = k.files.write(c.keyOf(stripe), r.Table, &found.piece)
		}
		if fault.Damaged.Is(err) {
			damage = cmp.Or(damage, err)
		} else if err != nil {
			return err
		}
		budget.Shrink(found.charged)
	}
	return damage
}

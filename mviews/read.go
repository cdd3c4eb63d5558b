package mviews

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec"
	"github.com/ingestd/ingestd/query/plan"
)

const (
	// mergeShare is the part of the cache, as a divisor, that the pieces of one merge may take.
	mergeShare = 8
	// runsInPlace nodes of a head take less time than a helper may need to get a busy core.
	runsInPlace = 4
)

// Groups returns the rows of a rollup's Table, for the table that env gives as
// its source. They are charged to env's budget unless they were in memory.
// The statistics are those of the source's rows that had to be read.
func (k *Keeper) Groups(ctx context.Context, r *plan.Rollup, env exec.Env) (*store.Table, exec.Stats, error) {
	c := k.newCollector(ctx, r, k.forestOf(env.Table(r.Source.Table)), env)
	if r.Selects {
		return &store.Table{Schema: r.Table, Parts: c.selected()}, c.stats, nil
	}
	found, err := c.all(c.forest.roots)
	if err == nil {
		k.noteCover(r, c.forest.table, found.parts, true)
	}
	if c.missed {
		select {
		case k.missed <- struct{}{}:
		default:
		}
	}
	return &store.Table{Schema: r.Table, Parts: found.parts}, c.stats, err
}

// collector gathers the pieces of one rollup.
type collector struct {
	*Keeper
	ctx     context.Context
	rollup  *plan.Rollup
	forest  *forest
	env     exec.Env
	helpers chan struct{} // a slot for each goroutine besides the caller's
	// tidying merges every node, so that later reads find few pieces.
	tidying bool

	mu     sync.Mutex
	stats  exec.Stats
	missed bool
}

func (k *Keeper) newCollector(ctx context.Context, r *plan.Rollup, f *forest, env exec.Env) *collector {
	c := &collector{Keeper: k, ctx: ctx, rollup: r, forest: f, env: env, helpers: make(chan struct{}, max(env.Workers, 1)-1)}
	c.env.Workers = 1
	return c
}

// cover is pieces that together hold the groups of some nodes.
type cover struct {
	piece
	charged int64 // of its bytes, to the budget
	made    int   // counts the nodes whose own pieces were not in memory, and are now
}

func (c *collector) keyOf(n *node) key { return key{c.rollup.Fingerprint, n.digest} }

// all covers some nodes, side by side where they need work.
func (c *collector) all(nodes []*node) (whole cover, _ error) {
	covers, errs := make([]cover, len(nodes)), make([]error, len(nodes))
	var running sync.WaitGroup
	inPlace := runsInPlace
	for i, n := range nodes {
		if p := c.cache.get(c.keyOf(n)); p != nil {
			covers[i].piece = *p
			continue
		}
		if inPlace--; i < len(nodes)-1 && (inPlace < 0 || n.firstLeaf().isStripe) {
			select {
			case c.helpers <- struct{}{}:
				running.Go(func() { covers[i], errs[i] = c.make(n); <-c.helpers })
				continue
			default:
			}
		}
		if covers[i], errs[i] = c.make(n); errs[i] != nil {
			break
		}
	}
	running.Wait()
	for _, part := range covers {
		whole.parts, whole.dense = append(whole.parts, part.parts...), whole.dense || part.dense
		whole.bytes, whole.charged, whole.made = whole.bytes+part.bytes, whole.charged+part.charged, whole.made+part.made
	}
	err := cmp.Or(errs...)
	if err != nil {
		c.env.Budget.Shrink(whole.charged)
		return cover{}, err
	}
	return whole, nil
}

// make covers a node that is not in memory. A read merges its children only if
// most of them were not either: after a small change it leaves that to upkeep.
func (c *collector) make(n *node) (_ cover, err error) {
	defer fault.Survive(&err)
	var p *piece
	if n.children == nil {
		p, err = c.leaf(n)
	} else {
		var below cover
		if below, err = c.all(n.children); err != nil {
			return below, err
		}
		fits := below.bytes <= c.cache.capacity/mergeShare
		if !fits || !c.tidying && (below.made < 2 || 2*below.made <= len(n.children)) {
			c.note(exec.Stats{}, fits)
			below.made = 0
			return below, nil
		}
		p, _, err = c.run(c.rollup.FromGroups(), c.rollup.Table, below.parts)
		c.env.Budget.Shrink(below.charged)
	}
	if err == nil {
		err = c.env.Budget.Grow(p.bytes)
	}
	if err != nil {
		return cover{}, err
	}
	c.cache.put(c.keyOf(n), p)
	return cover{piece: *p, charged: p.bytes, made: 1}, nil
}

func (c *collector) leaf(n *node) (*piece, error) {
	if p := c.stored(n); p != nil {
		return p, nil
	}
	if c.rollup.Selects {
		return c.selectFrom(c.forest.partOf(n))
	}
	p, stats, err := c.run(c.rollup.FromRows(), c.rollup.Source.Table, []store.Part{c.forest.partOf(n)})
	c.note(stats, false)
	return p, err
}

// stored returns the piece in a leaf's file, or nil.
func (c *collector) stored(n *node) *piece {
	if !n.isStripe {
		return nil
	}
	p, err := c.files.read(c.keyOf(n), c.rollup.Table)
	if err != nil {
		c.config.Logger.Warn("the groups of a stripe are computed again", "view", c.rollup.View.Name, "error", err)
	}
	return p
}

func (c *collector) note(stats exec.Stats, missed bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stats.Add(stats)
	c.missed = c.missed || missed
}

// run makes a piece of what a query gives for some parts.
func (c *collector) run(q *plan.Query, schema *catalog.Table, parts []store.Part) (*piece, exec.Stats, error) {
	rows := emptyRows(c.rollup.Table)
	stats, err := runOn(c.ctx, q, c.env, &store.Table{Schema: schema, Parts: parts}, func(b vec.Batch) error {
		appendRows(&rows, b)
		return nil
	})
	if err != nil {
		return nil, stats, err
	}
	return newPiece(c.rollup.Table, rows), stats, nil
}

// runOn runs a query that reads one table.
func runOn(ctx context.Context, q *plan.Query, env exec.Env, table *store.Table, emit func(vec.Batch) error) (exec.Stats, error) {
	env.Table = func(*catalog.Table) *store.Table { return table }
	return exec.Run(ctx, q, env, emit)
}

// AddHistory returns a rollup's groups with those of its view's history.
func AddHistory(groups, history *store.Table) (*store.Table, error) {
	if err := checkHistory(groups.Schema, history.Schema); err != nil {
		return nil, err
	}
	return &store.Table{Schema: groups.Schema, Parts: slices.Concat(history.Parts, groups.Parts)}, nil
}

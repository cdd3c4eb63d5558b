package lake

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
)

const (
	// tick is how often the tables are checked for changes.
	tick = time.Second
	// A table rests for this many times as long as it took to replace its largest
	// object, so that a day which keeps growing takes a tenth of the time at most.
	restFactor = 9
	// stepRows ends a step's days, which are sorted together. It is what the largest
	// segment holds, so that one which spans many days is not read for each.
	stepRows = 16 << 20
)

// Publish brings the lake up to date with every write that has been
// acknowledged to a table, or to all if table is nil. It also deletes the
// objects of tables that have been dropped or renamed.
func (l *Lake) Publish(ctx context.Context, table *catalog.Table) error {
	if err := l.claim.verify(ctx); err != nil {
		return err
	}
	if err := l.shares.recall(); err != nil {
		return err
	}
	l.shares.observe(l.store)
	for _, p := range l.shares.passes(func(sh *share) bool { return table == nil || sh.folder == escape(table.Name) || sh.gone }) {
		p.audit = true
		if err := l.run(ctx, p); err != nil {
			return err
		}
	}
	return nil
}

func (l *Lake) keepPublishing(ctx context.Context) {
	var retry backoff
	for delay := time.Duration(0); sleep(ctx, delay); {
		if err := l.publishDue(ctx); err == nil {
			delay, retry = min(tick, l.config.Interval), 0
		} else if ctx.Err() == nil {
			delay = retry.next()
			l.failures.Add(1)
			l.logger.Error("publishing is held up", "error", err, "retry_in", delay)
		}
	}
}

// publishDue returns the failures that befall all tables alike. One that fails by itself does not hold up the others.
func (l *Lake) publishDue(ctx context.Context) (err error) {
	defer fault.Survive(&err)
	if err := l.shares.recall(); err != nil {
		return err
	}
	l.shares.observe(l.store)
	for _, p := range l.shares.passes((*share).isDue) {
		if l.run(ctx, p) != nil {
			if err := l.claim.verify(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// pass brings one folder up to the state that its table had when the pass began, or a later one.
// It goes in steps, between which other passes get their turn.
type pass struct {
	folder string
	audit  bool

	// Set by the first step.
	began     time.Time
	signature uint64
	table     catalog.TableID // 0 if there is none
	pending   []day           // ascending

	renewed       bool // the claim, which precedes the first change
	done          bool
	worked        time.Duration
	rows, largest int64 // uploaded: in all, and in the largest object that replaced another
}

func (l *Lake) run(ctx context.Context, p *pass) error {
	for !p.done {
		if err := inTurn(ctx, l.turn, func() error { return l.step(ctx, p) }); ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			l.failures.Add(1)
			l.logger.Error("publishing failed", "table", p.folder, "error", err, "retry_in", l.shares.fail(p.folder))
			return err
		}
	}
	return nil
}

// ledgerOf needs the turn.
func (l *Lake) ledgerOf(folder string) (_ *ledger, err error) {
	sh := l.shares.get(folder)
	if sh.ledger == nil {
		sh.ledger, err = loadLedger(l.shares.ledgers, folder, l.Node())
	}
	return sh.ledger, err
}

// SurveyDisk takes the digests of a table's stripes that are on disk, so that
// none is fetched for that once it is tiered. What it fails to do is left to publishing.
func (l *Lake) SurveyDisk(ctx context.Context, schema *catalog.Table) {
	folder := escape(schema.Name)
	err := inTurn(ctx, l.turn, func() error {
		snapshot := l.store.Snapshot()
		defer snapshot.Release()
		t := published(snapshot)[folder]
		if t == nil {
			return nil
		}
		g, err := l.ledgerOf(folder)
		if err != nil {
			return err
		}
		onDisk := slices.DeleteFunc(slices.Clone(t.Parts), func(part store.Part) bool {
			stripe, isStripe := store.StripeOf(part)
			return !isStripe || stripe.Tiered
		})
		return errors.Join(g.record(ctx, t.Schema, onDisk), g.save())
	})
	if err != nil && ctx.Err() == nil {
		l.logger.Warn("segments are tiered before they are surveyed", "table", folder, "error", err)
	}
}

// step writes the newest pending days. The last step deletes.
func (l *Lake) step(ctx context.Context, p *pass) error {
	start := time.Now()
	g, err := l.ledgerOf(p.folder)
	if err != nil {
		return err
	}
	if p.audit && p.began.IsZero() {
		if err := g.audit(ctx, l.bucket); err != nil {
			return err
		}
	}
	tableIsGone, err := l.removeDifferences(ctx, p, g)
	if err := errors.Join(err, g.save()); err != nil {
		return err
	}
	p.worked += time.Since(start)
	if p.done = len(p.pending) == 0; !p.done {
		return nil
	}
	if tableIsGone && len(g.Objects) == 0 {
		l.shares.forget(p.folder)
		return g.state.remove(p.folder)
	}
	l.shares.succeed(p, p.rest(l.config.Interval))
	return nil
}

func (l *Lake) removeDifferences(ctx context.Context, p *pass, g *ledger) (tableIsGone bool, err error) {
	now, snapshot := time.Now(), l.store.Snapshot()
	defer snapshot.Release()
	tables := published(snapshot)
	t := tables[p.folder]
	if t == nil && l.awaitsSuccessor(g, tables) {
		p.began, p.pending = now, nil
		return true, nil
	}
	days, err := g.survey(ctx, t)
	if err != nil {
		return false, err
	}
	outdated, surplus := g.differences(t, days)
	if p.began.IsZero() {
		p.began, p.signature, p.pending = now, signature(t), outdated
		if t != nil {
			p.table = t.Schema.ID
		}
	}
	// Days that have changed since the pass began are left to the next, or a busy table's would never end.
	p.pending = slices.DeleteFunc(slices.Clone(p.pending), func(d day) bool {
		_, found := slices.BinarySearch(outdated, d)
		return !found
	})
	if len(p.pending)+len(surplus) > 0 && !p.renewed {
		// It is asked for first so that no rows are sorted for a lake that is away.
		if err := l.claim.renew(ctx); err != nil {
			return false, err
		}
		p.renewed = true
	}
	if chosen := p.takeNewest(days); len(chosen) > 0 {
		w := dayWriter{lake: l, pass: p, ledger: g, schema: t.Schema, days: days}
		if err := w.write(ctx, t, chosen, snapshot.Release); err != nil {
			return false, err
		}
	}
	if snapshot.Release(); len(p.pending) > 0 {
		return false, nil
	}
	return t == nil, l.deleteObjects(ctx, g, surplus)
}

// awaitsSuccessor reports whether a folder's table has been renamed, and is not yet in the lake under its new name.
func (l *Lake) awaitsSuccessor(g *ledger, tables map[string]*store.Table) bool {
	for folder, t := range tables {
		if t.Schema.ID == g.Table {
			return !l.shares.wasPublished(folder, g.Table)
		}
	}
	return false
}

// takeNewest removes from the pending days those of one step, and returns them.
func (p *pass) takeNewest(days map[day]digest) (chosen []day) {
	first := len(p.pending)
	for rows := int64(0); first > 0 && rows < stepRows; first-- {
		rows += days[p.pending[first-1]].Rows
	}
	p.pending, chosen = p.pending[:first], p.pending[first:]
	return chosen
}

// rest returns how long the table is left alone in the background.
func (p *pass) rest(interval time.Duration) time.Duration {
	if p.rows == 0 {
		return min(restFactor*p.worked, interval)
	}
	return max(time.Duration(restFactor*float64(p.worked)*float64(p.largest)/float64(p.rows)), interval)
}

func (l *Lake) deleteObjects(ctx context.Context, g *ledger, days []day) error {
	if err := g.doubt(days); err != nil {
		return err
	}
	for _, d := range days {
		if err := l.claim.verify(ctx); err != nil {
			return err
		}
		if err := l.bucket.Delete(ctx, g.key(d)); err != nil {
			return unavailable(err)
		}
		delete(g.Objects, d)
		g.changed = true
		l.deletes.Add(1)
	}
	return nil
}

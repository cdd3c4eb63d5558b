package promql

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/storage"

	"github.com/ingestd/ingestd/internal/store"
)

// scrape writes a sample of twenty series.
func (db *database) scrape(m model, at time.Time) {
	for i := range 20 {
		series := labels.FromStrings(nameLabel, someNames[i/3%2], "host", fmt.Sprint(i))
		_, err := appender{db}.Append(0, series, 0, at.UnixMilli(), float64(i), nil, nil, storage.AppendV2Options{})
		must(db.t, err)
		m.set(series, at.UnixMilli()*nanosPerMillis, float64(i))
	}
	must(db.t, appender{db}.Commit())
}

// indexed spells for each part of the metrics table whether a query would find it all indexed.
func (db *database) indexed() (spelled string) {
	runtime.GC()
	for _, part := range db.reader().snapshot.Table(metricsSchema.Namespace, metricsSchema.Name).Parts {
		var done bool
		if stripe, ok := store.StripeOf(part); ok {
			done = db.engine.names.slots.of(stripe.Stripe, "").value.Value() != nil && db.engine.indexes.slots.of(stripe.Stripe, "").value.Value() != nil
		} else {
			x := db.engine.heads.of(store.HeadOf(part), "")
			done = len(x.previous) == part.Rows()
			for _, metric := range x.names {
				done = done && metric.labels.index != nil && metric.labels.index.len() == len(metric.series)
			}
		}
		spelled += map[bool]string{true: "+", false: "-"}[done]
	}
	return spelled
}

func TestRecentPartsAreIndexedAhead(t *testing.T) {
	db, m, now := newDatabase(t), model{}, time.Unix(1e9, 0)
	for _, age := range []time.Duration{time.Hour, 10 * time.Minute, time.Minute} {
		db.scrape(m, now.Add(-age))
		db.flush()
	}
	db.scrape(m, now)
	x := indexer{engine: db.engine}
	round := func(when string, at time.Time, want string) {
		t.Helper()
		must(t, x.round(t.Context(), db.reader().snapshot, at))
		if got := db.indexed(); got != want {
			t.Errorf("%s, the parts are indexed as %s, want %s", when, got, want)
		}
		runtime.KeepAlive(&x)
	}
	round("at first", now, "-+++")
	round("long after the last sample", now.Add(24*time.Hour), "-+++")
	db.scrape(m, now.Add(24*time.Hour))
	round("with a sample from the future", now, "-+++")
	db.engine.aheadBytes = 1
	round("with room for one stripe", now, "--++")
	round("once the stripes are old", now.Add(time.Hour), "---+")
	checkSelection(t, db.reader(), m, Always, nil)
}

func TestTheIndexerRestsOnlyWhileRowsArrive(t *testing.T) {
	db := newDatabase(t)
	x := indexer{engine: db.engine, restUntil: time.Now().Add(time.Hour)}
	glance := func(when, want string) {
		t.Helper()
		must(t, x.glance(t.Context(), db.reader().snapshot))
		if got := db.indexed(); got != want {
			t.Errorf("%s, the parts are indexed as %s, want %s", when, got, want)
		}
		x.restUntil = time.Now().Add(time.Hour)
	}
	for i := range int64(2) {
		db.scrape(model{}, time.Unix(i, 0))
		glance("after a write", "-")
	}
	db.engine.WritersWait = func() bool { return true }
	glance("while writers wait for a flush", "-")
	db.engine.WritersWait = nil
	glance("once the writes have stopped", "+")
	db.flush()
	glance("after a flush", "-")
	glance("a glance later", "+")
}

func TestTheIndexerRunsUntilItIsStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db := newDatabase(t)
		stop := db.engine.IndexAhead(db.store)
		time.Sleep(2 * aheadPause) // without the table
		db.scrape(model{}, time.Now())
		time.Sleep(2 * aheadPause)
		stop()
		if got := db.indexed(); got != "+" {
			t.Errorf("the head is indexed as %s", got)
		}
	})
}

func TestQueriesAndTheIndexerShareAGrowingHead(t *testing.T) {
	db, m := newDatabase(t), model{}
	ctx, cancel := context.WithCancel(t.Context())
	var others sync.WaitGroup
	defer others.Wait()
	defer cancel()
	for range 2 {
		others.Go(func() {
			for x := (indexer{engine: db.engine}); ctx.Err() == nil; runtime.Gosched() {
				snapshot := db.store.Snapshot()
				if err := x.round(context.WithoutCancel(ctx), snapshot, time.Now()); err != nil {
					t.Error(err)
				}
				snapshot.Release()
			}
		})
	}
	for i := range int64(12) {
		db.scrape(m, time.Unix(i, 0))
		checkSelection(t, db.reader(), m, Always, []*labels.Matcher{labels.MustNewMatcher(labels.MatchRegexp, "host", "1.*")})
		if i%5 == 4 {
			db.flush()
		}
	}
}

package engine

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
)

// What system.queries keeps.
const (
	keptQueries    = 200
	keptQueryBytes = 2000
)

// activity lists the running statements and the latest that have ended.
type activity struct {
	mu      sync.Mutex
	lastID  int64
	running map[int64]queryRecord
	ended   []queryRecord // a ring
	next    int           // in ended, once that is full
}

type queryRecord struct {
	id      int64
	text    string
	start   time.Time
	ended   bool
	outcome Outcome
	failure string
	cancel  context.CancelCauseFunc
}

// excerpt returns the start of a text, in memory of its own.
func excerpt(text string) string {
	return strings.Clone(strings.ToValidUTF8(text[:min(len(text), keptQueryBytes)], ""))
}

// begin returns the statement's context, which Cancel can end.
func (a *activity) begin(ctx context.Context, text string, start time.Time) (_ context.Context, id int64) {
	ctx, cancel := context.WithCancelCause(ctx)
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.running == nil {
		a.running = map[int64]queryRecord{}
	}
	a.lastID++
	a.running[a.lastID] = queryRecord{id: a.lastID, text: text, start: start, cancel: cancel}
	return ctx, a.lastID
}

var errCanceledByID = fault.Canceled.Errorf("canceling statement due to user request")

// Cancel tells the statement with this id in system.queries to stop, and reports whether it was running.
func (e *Engine) Cancel(id int64) bool {
	a := &e.activity
	a.mu.Lock()
	defer a.mu.Unlock()
	r, running := a.running[id]
	if running {
		r.cancel(errCanceledByID)
	}
	return running
}

func (a *activity) end(id int64, outcome Outcome, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	r := a.running[id]
	delete(a.running, id)
	r.cancel(nil)
	r.cancel = nil // or the record would hold on to its request
	if r.ended, r.outcome = true, outcome; err != nil {
		r.failure = excerpt(fault.From(err).Message)
	}
	if len(a.ended) < keptQueries {
		a.ended = append(a.ended, r)
		return
	}
	a.ended[a.next], a.next = r, (a.next+1)%keptQueries
}

func describeQueries(b *rowBuilder, v *view) {
	a := &v.engine.activity
	a.mu.Lock()
	records := slices.AppendSeq(slices.Clone(a.ended), maps.Values(a.running))
	a.mu.Unlock()
	slices.SortFunc(records, func(a, b queryRecord) int { return cmp.Compare(a.id, b.id) })
	for _, r := range records {
		state, o := "done", r.outcome
		if !r.ended {
			state, o.Elapsed = "running", time.Since(r.start)
		} else if r.failure != "" {
			state = "failed"
		}
		b.add(r.id, r.start.UnixNano(), state, float64(o.Elapsed.Microseconds())/1000, nullUnless(r.text != "", r.text),
			nullUnless(state == "done", o.Rows), nullUnless(r.ended, o.Stats.RowsScanned), nullUnless(r.ended, o.Stats.BytesRead),
			nullUnless(r.failure != "", r.failure))
	}
}

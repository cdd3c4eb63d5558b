package exec

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/query/spill"
)

// Explain returns a query's plan as lines of text. With Analyze it runs the
// query, and adds what each node did. A node's time is summed over the workers.
func Explain(ctx context.Context, e *plan.Explain, env Env) ([]string, Stats, error) {
	if !e.Analyze {
		return e.Query.Lines(nil), Stats{}, nil
	}
	r := newRun(ctx, env)
	r.profiles = map[plan.Node]*profile{}
	start := time.Now()
	if err := r.execute(e.Query, func(vec.Batch) error { return nil }); err != nil {
		return nil, r.stats(), err
	}
	total := "Execution time: " + milliseconds(time.Since(start))
	return append(e.Query.Lines(r.annotate), total), r.stats(), nil
}

func (r *run) annotate(n plan.Node) []string {
	var lines []string
	if table, ok := n.(*plan.Scan); ok && r.scans[table] != nil {
		s := r.scans[table]
		lines = append(lines,
			fmt.Sprintf("Chunk groups: %d read, %d skipped, %d answered from statistics",
				s.GroupsRead, s.groups-s.GroupsRead-s.GroupsSummarised, s.GroupsSummarised),
			fmt.Sprintf("Cache: %d hits, %d misses; %d bytes read", s.CacheHits, s.CacheMisses, s.BytesRead))
	}
	p := r.profiles[n]
	if p == nil {
		return nil // of a subquery that nothing needed
	}
	lines = slices.Concat(p.notes, lines, describeSpill(&p.spilled))
	return append(lines, fmt.Sprintf("Rows: %d; time: %s", p.rows.Load(), milliseconds(time.Duration(p.nanos.Load()))))
}

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.3f ms", d.Seconds()*1000) }

// profile is what EXPLAIN ANALYZE measures of a node.
type profile struct {
	rows, nanos atomic.Int64
	notes       []string
	spilled     spill.Usage
}

// note adds a line to what EXPLAIN ANALYZE says of a node.
func (r *run) note(n plan.Node, line string) {
	if p := r.profiles[n]; p != nil {
		p.notes = append(p.notes, line)
	}
}

func (r *run) addProfiles(root plan.Node) {
	if r.profiles == nil {
		return
	}
	plan.Visit(root, func(n plan.Node) {
		if r.profiles[n] == nil {
			r.profiles[n] = new(profile)
		}
	})
}

// clock charges a goroutine's time to one node after another.
type clock struct {
	current *profile // or nil
	since   time.Time
}

// switchTo starts charging p, and returns what was charged until now.
func (c *clock) switchTo(p *profile) *profile {
	previous := c.current
	if previous == p {
		return previous
	}
	now := time.Now()
	if previous != nil {
		previous.nanos.Add(int64(now.Sub(c.since)))
	}
	c.current, c.since = p, now
	return previous
}

// charged charges a consumer's time to a node, which may be nil.
func (r *run) charged(n plan.Node, w *worker, next consumer) consumer {
	if r.profiles == nil {
		return next
	}
	p := r.profiles[n]
	return func(b vec.Batch) error {
		defer w.clock.switchTo(w.clock.switchTo(p))
		return next(b)
	}
}

// timed does a node's work outside a stream, as protect does.
func (r *run) timed(n plan.Node, f func() error) error {
	var c clock
	defer c.switchTo(c.switchTo(r.profiles[n]))
	return protect(f)
}

// measured counts the rows that a node's stream produces.
func (r *run) measured(n plan.Node, s stream) stream {
	p := r.profiles[n]
	if p == nil {
		return s
	}
	return func(out sink) error {
		return s(func(w *worker) consumer {
			next := out(w)
			return func(b vec.Batch) error {
				p.rows.Add(int64(b.Len))
				return next(b)
			}
		})
	}
}

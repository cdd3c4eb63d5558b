package scan

import (
	"context"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/segments"
)

// Reader does one goroutine's share of a scan.
type Reader struct {
	scan    *Scan
	buffers *buffers
	filter  *expr.Filter
	subset  *expr.Subset
	counts  Counts

	stats     []*vec.Stats // by position
	statsPart *part

	task               *Task
	into               []vec.Vector  // the buffers that suit its part
	columns            []*vec.Vector // by position; nil until read for this task
	output             []*vec.Vector
	rows, early, edges *[]uint32
	locators           *vec.Vector
}

// buffers outlive a query. Their vectors may alias the scanner's memory, so
// they are kept apart from an arena's.
type buffers struct {
	scanner segments.Scanner
	// decoded receive the chunks of stripes. A head lends its memory instead,
	// which would displace theirs.
	decoded, lent []vec.Vector
}

var bufferPool = sync.Pool{New: func() any { return new(buffers) }}

// NewReader returns a reader, which the caller must Close. cache may be nil.
func (s *Scan) NewReader(ctx context.Context, cache segments.Cache, arena *expr.Arena) *Reader {
	n := len(s.input)
	b := bufferPool.Get().(*buffers)
	b.scanner.Cache, b.scanner.BytesRead, b.scanner.CacheHits, b.scanner.CacheMisses = cache, 0, 0, 0
	b.scanner.Context = ctx
	if more := n - len(b.decoded); more > 0 {
		b.decoded, b.lent = append(b.decoded, make([]vec.Vector, more)...), make([]vec.Vector, n)
	}
	return &Reader{
		scan: s, buffers: b, filter: expr.NewFilter(s.terms, s.input, arena), subset: expr.NewSubset(s.spec.Output, arena),
		stats: make([]*vec.Stats, n), columns: make([]*vec.Vector, n),
		rows: arena.Rows(), early: arena.Rows(), edges: arena.Rows(), locators: arena.Vector(),
	}
}

// Close returns what the reader did.
func (r *Reader) Close() Counts {
	b := r.buffers
	r.counts.BytesRead, r.counts.CacheHits, r.counts.CacheMisses = b.scanner.BytesRead, b.scanner.CacheHits, b.scanner.CacheMisses
	b.scanner.Cache, b.scanner.Context = nil, nil
	clear(b.lent)
	bufferPool.Put(b)
	return r.counts
}

// Read returns a task's rows, which may be none. They last until the next call.
func (r *Reader) Read(t *Task) (vec.Batch, error) {
	s := r.scan
	lo, hi := t.part.GroupRows(t.group)
	if !s.revisit {
		r.counts.GroupsRead++
		r.counts.Rows += int64(hi - lo)
	}
	if r.task == nil || r.task.part != t.part {
		if r.into = r.buffers.decoded; t.part.SortKey() == nil {
			r.into = r.buffers.lent
		}
	}
	r.task = t
	clear(r.columns)
	whole := vec.Batch{Len: hi - lo, Columns: r.columns}
	rows, err := r.selectRows(whole, lo, hi)
	if err != nil || rows != nil && len(rows) == 0 {
		return vec.Batch{}, err
	}
	if err := r.load(s.spec.Output); err != nil {
		return vec.Batch{}, err
	}
	b := r.subset.Of(whole, rows)
	r.output = r.output[:0]
	for _, position := range s.spec.Output {
		r.output = append(r.output, b.Columns[position])
	}
	if s.spec.Locate {
		r.output = append(r.output, r.locate(t.part.locator(lo), rows, b.Len))
	}
	return vec.Batch{Len: b.Len, Columns: r.output}, nil
}

// selectRows returns the rows of the current task that are wanted, or nil for all.
func (r *Reader) selectRows(whole vec.Batch, lo, hi int) (rows []uint32, err error) {
	t := r.task
	if r.scan.revisit {
		return t.rows, nil
	}
	if rows, err = r.beforeCutoff(r.candidates(lo, hi)); err != nil {
		return nil, err
	}
	if t.unproven != 0 {
		if rows, err = r.filter.Select(whole, rows, t.unproven, r.load); err != nil {
			return nil, err
		}
	}
	if t.part.seriesEnds != nil {
		*r.edges = t.part.appendEdges((*r.edges)[:0], rows, r.scan.spec.Edge, lo, hi)
		rows = *r.edges
	}
	return rows, nil
}

// beforeCutoff drops the rows that lie behind the cutoff, where that is quick.
func (r *Reader) beforeCutoff(rows []uint32) ([]uint32, error) {
	l := r.scan.spec.Leading
	if l == nil || l.Cutoff.Rank() == order.Last || r.scan.input[l.Key.Column].Type.Layout() != vec.LayoutInt {
		return rows, nil
	}
	if err := r.load([]int{l.Key.Column}); err != nil {
		return nil, err
	}
	v := r.columns[l.Key.Column]
	if lo, hi, ok := l.Key.IntsUpTo(v, l.Cutoff.Rank()); ok {
		*r.early = expr.Range{Lo: lo, Hi: hi}.Select((*r.early)[:0], v, rows)
		return *r.early, nil
	}
	return rows, nil
}

// candidates returns the group's live rows in series that pass, or nil for all.
func (r *Reader) candidates(lo, hi int) []uint32 {
	p, rows := r.task.part, (*r.rows)[:0]
	deleted, allSeries := p.Deleted(r.task.group) > 0, p.passesAllSeries(lo, hi)
	switch {
	case allSeries && !deleted:
		return nil
	case allSeries:
		rows = p.AppendLive(rows, r.task.group)
	case deleted:
		live := p.AppendLive(rows, r.task.group)
		rows = live[:0]
		for _, s := range p.spansIn(lo, hi) {
			from, _ := slices.BinarySearch(live, uint32(max(s.lo-lo, 0)))
			to, _ := slices.BinarySearch(live, uint32(s.hi-lo))
			rows, live = append(rows, live[from:to]...), live[to:]
		}
	default:
		for _, s := range p.spansIn(lo, hi) {
			rows = expr.AppendSequence(rows, max(s.lo, lo)-lo, min(s.hi, hi)-lo)
		}
	}
	*r.rows = rows
	return rows
}

func (p *part) passesAllSeries(lo, hi int) bool {
	if p.spans == nil {
		return true
	}
	first := p.spansIn(lo, hi)[0]
	return first.lo <= lo && first.hi >= hi
}

// load reads those of the columns that the current task has not read yet.
func (r *Reader) load(positions []int) error {
	t, into := r.task, r.into
	for _, position := range positions {
		if r.columns[position] != nil {
			continue
		}
		if err := t.part.Read(&r.buffers.scanner, r.scan.spec.Columns[position].Source, t.group, &into[position]); err != nil {
			return err
		}
		r.columns[position] = &into[position]
	}
	return nil
}

func (r *Reader) locate(base int64, rows []uint32, n int) *vec.Vector {
	r.locators.Resize(Locator, n)
	if rows == nil {
		for i := range r.locators.Ints {
			r.locators.Ints[i] = base + int64(i)
		}
	}
	for i, row := range rows {
		r.locators.Ints[i] = base + int64(row)
	}
	return r.locators
}

// Whole is a chunk group whose rows all pass, so that its statistics describe them.
type Whole struct {
	Group, Rows int

	reader *Reader
	part   *part
}

// Stats returns the statistics of a column of the scan's output, or nil.
func (w Whole) Stats(column int) (*vec.Stats, error) {
	return w.reader.statsOf(w.part, w.reader.scan.spec.Output[column])
}

// statsOf keeps the statistics of one part in r.stats, since a head makes them anew each time.
func (r *Reader) statsOf(p *part, position int) (_ *vec.Stats, err error) {
	if r.statsPart != p {
		r.statsPart = p
		clear(r.stats)
	}
	if r.stats[position] == nil {
		r.stats[position], err = p.Stats(r.scan.spec.Columns[position].Source)
	}
	return r.stats[position], err
}

// Summarise offers a task to use if it is Whole, and reports whether use took
// its statistics in place of its rows.
func (r *Reader) Summarise(t *Task, use func(Whole) (bool, error)) (bool, error) {
	lo, hi := t.part.GroupRows(t.group)
	if r.scan.spec.NoPruning || t.unproven != 0 || t.part.Deleted(t.group) > 0 || !t.part.passesAllSeries(lo, hi) {
		return false, nil
	}
	used, err := use(Whole{Group: t.group, Rows: hi - lo, reader: r, part: t.part})
	if used {
		r.counts.GroupsSummarised++
		r.counts.Rows += int64(hi - lo)
	}
	return used, err
}

package exec

import (
	"errors"
	"slices"

	"github.com/ingestd/ingestd/query/exec/scan"
	"github.com/ingestd/ingestd/query/plan"
)

// partsPerSurveyor are surveyed in about the time that waking a worker takes.
const partsPerSurveyor = 32

// fewGroups of a view are merged in less time than waking a worker and merging its result take.
const fewGroups = 2048

// scanRecord sums up what was read for a Scan node.
type scanRecord struct {
	scan.Counts
	groups int64 // in the table
}

// summariser returns a worker's way to use a chunk group's statistics in place
// of its rows. It is called after the worker's sink.
type summariser func(*worker) func(scan.Whole) (bool, error)

// errExhausted stops a scan whose remaining tasks are all behind its cutoff.
var errExhausted = errors.New("no further chunk group can matter")

func (r *run) scanSpec(n *plan.Scan) scan.Spec {
	spec := scan.Spec{Table: r.env.Table(n.Table), Columns: n.Columns, Filters: n.Filters, NoPruning: r.env.NoPruning}
	spec.Table = lookUp(r.ctx, spec)
	for i, c := range n.Columns {
		if !c.FilterOnly {
			spec.Output = append(spec.Output, i)
		}
	}
	return spec
}

// scan returns the stream of a Scan node. summarise may be nil.
func (r *run) scan(n *plan.Scan, spec scan.Spec, summarise summariser) stream {
	return r.measured(n, func(out sink) error {
		record := r.scans[n]
		if record == nil {
			record = new(scanRecord)
			r.scans[n] = record
		}
		for _, p := range spec.Table.Parts {
			record.groups += int64(p.Groups())
		}
		learnt := r.restrictions[n]
		spec.Filters, spec.Hints = slices.Concat(spec.Filters, learnt.filters), learnt.hints
		s := scan.New(spec)
		survey := job{node: n, morsels: s.Parts(), workers: 1 + s.Parts()/partsPerSurveyor}
		if err := r.withReaders(n, s, survey, func(_ *worker, reader *scan.Reader) func(int) error { return reader.Survey }); err != nil {
			return err
		}
		return r.readTasks(n, s, summarise, out)
	})
}

func (r *run) readTasks(n *plan.Scan, s *scan.Scan, summarise summariser, out sink) error {
	read := job{node: n, morsels: s.Schedule(r.env.Workers)}
	if !n.Table.HoldsRows() && s.Rows(fewGroups) < fewGroups {
		read.workers = 1
	}
	err := r.withReaders(n, s, read, func(w *worker, reader *scan.Reader) func(int) error {
		next := out(w)
		var use func(scan.Whole) (bool, error)
		if summarise != nil {
			use = summarise(w)
		}
		return func(morsel int) error {
			task := s.Claim(w.id, morsel)
			if task == nil {
				return errExhausted
			}
			if use != nil {
				if used, err := reader.Summarise(task, use); used || err != nil {
					return err
				}
			}
			b, err := reader.Read(task)
			if err != nil || b.Len == 0 {
				return err
			}
			if err := w.arena.ChargeWith(b); err != nil {
				return err
			}
			return next(b)
		}
	})
	if errors.Is(err, errExhausted) {
		return nil
	}
	return err
}

// withReaders does a job in which each worker has a reader of s.
func (r *run) withReaders(n *plan.Scan, s *scan.Scan, j job, start func(*worker, *scan.Reader) func(int) error) error {
	readers := make([]*scan.Reader, r.env.Workers)
	j.start = func(w *worker) func(int) error {
		readers[w.id] = s.NewReader(r.ctx, r.env.Cache, w.arena)
		return start(w, readers[w.id])
	}
	err := r.work(j)
	for _, reader := range readers {
		if reader != nil {
			r.scans[n].Add(reader.Close())
		}
	}
	return err
}

// unproject looks through a Project: it returns the node below, and the
// expression over that node's output for each of the columns.
func unproject(n plan.Node, columns ...plan.Column) (plan.Node, []plan.Expr) {
	exprs := make([]plan.Expr, len(columns))
	p, projected := n.(*plan.Project)
	for i, c := range columns {
		if exprs[i] = (&plan.ColumnRef{Column: c}); projected {
			exprs[i] = p.Exprs[plan.IndexOf(p.Columns, c.ID)]
		}
	}
	if projected {
		return p.Input, exprs
	}
	return n, exprs
}

// unordered returns the stream of a node for a sink to which the order is nothing.
func (r *run) unordered(n plan.Node) stream {
	switch n := n.(type) {
	case *plan.Scan:
		spec := r.scanSpec(n)
		spec.AnyOrder = true
		return r.scan(n, spec, nil)
	case *plan.Project:
		return r.projected(n, r.unordered(n.Input))
	case *plan.Filter:
		return r.operator(n, r.unordered(n.Input), filter(n))
	case *plan.Join:
		return r.join(n, r.unordered)
	case *plan.Append:
		return r.appended(n, r.unordered)
	}
	return r.stream(n)
}

// projected applies n to input if it is a Project; see unproject.
func (r *run) projected(n plan.Node, input stream) stream {
	if p, ok := n.(*plan.Project); ok {
		return r.operator(p, input, project(p.Exprs, p.Input.Output()))
	}
	return input
}

// scanPosition returns where among a scan's columns e is, or -1 if it is no bare column.
func scanPosition(n *plan.Scan, e plan.Expr) int {
	ref, ok := e.(*plan.ColumnRef)
	if !ok {
		return -1
	}
	return slices.IndexFunc(n.Columns, func(c plan.ScanColumn) bool { return c.ID == ref.ID })
}

// isTime reports whether e is the time column of a scan's table.
func isTime(n *plan.Scan, e plan.Expr) bool {
	position := scanPosition(n, e)
	return position >= 0 && n.Columns[position].Source.ID == n.Table.TimeColumn
}

// fixedBySeries reports whether a scan's table is sorted by series and time,
// and the expressions have one value within each series.
func fixedBySeries(n *plan.Scan, exprs []plan.Expr) bool {
	if key := n.Table.SortKey; len(key) == 0 || key[len(key)-1] != n.Table.TimeColumn || slices.ContainsFunc(exprs, plan.IsVolatile) {
		return false
	}
	return !slices.ContainsFunc(plan.ColumnsOf(exprs...), func(c plan.Column) bool {
		source := n.Columns[scanPosition(n, &plan.ColumnRef{Column: c})].Source
		return !slices.Contains(n.Table.SeriesColumns(), source.ID)
	})
}

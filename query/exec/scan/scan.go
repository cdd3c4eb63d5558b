// Package scan reads the rows of a table that pass a filter, and as little else
// as it can.
//
// A scan first surveys each part, without reading a chunk: the time range, the
// list of series, the statistics and the postings rule chunk groups out, or prove terms of the
// filter for them. Each group that is left is a task. A Reader then reads the
// columns of the unproven terms one at a time, and the others if rows remain.
//
// Invariant: all of this only saves work. The rows are the same with NoPruning,
// except for those that a Spec's Hints, Edge or Leading declare unneeded.
package scan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/plan"
)

// Spec says what to read.
type Spec struct {
	Table   *store.Table
	Columns []plan.ScanColumn
	Filters []plan.Expr
	// Hints are false only for rows that are not needed. Unlike Filters, they are
	// given up if they fail or drop too few rows to pay.
	Hints []plan.Expr
	// Output lists the positions in Columns of a batch's columns.
	Output []int
	// Locate adds a bigint column that names each row to Revisit.
	Locate    bool
	NoPruning bool
	// AnyOrder says that the order of the batches does not matter.
	AnyOrder bool
	Edge     Edge
	Leading  *Leading
}

// Leading says that only the rows that come first by one column are needed.
// The scan visits the most promising chunk groups first, and may skip whatever
// lies behind the cutoff.
type Leading struct {
	Key    order.Key // Column is a position in Spec.Columns
	Cutoff *order.Cutoff
}

// Counts say what a scan did.
type Counts struct {
	Rows             int64 // in the groups read or summarised
	GroupsRead       int64
	GroupsSummarised int64 // answered from their statistics
	BytesRead        int64
	CacheHits        int64
	CacheMisses      int64
}

// Add adds other to c.
func (c *Counts) Add(other Counts) {
	c.Rows += other.Rows
	c.GroupsRead += other.GroupsRead
	c.GroupsSummarised += other.GroupsSummarised
	c.BytesRead += other.BytesRead
	c.CacheHits += other.CacheHits
	c.CacheMisses += other.CacheMisses
}

// Scan is the state that a scan's Readers share. Each of its Parts is
// surveyed once, then Schedule is called, and then each Task is claimed and read once.
type Scan struct {
	spec   Spec
	input  []plan.Column // spec.Columns, as expressions see them
	terms  []expr.Term
	judges []judge // by term
	sieve  sieve   // may be nil
	parts  []part  // those that the time range leaves
	tasks  []*Task
	shares shares
	// revisit says that the tasks' rows were found, and counted, by another scan.
	revisit bool
}

type part struct {
	store.Part
	number int // in the table
	tasks  []Task
	// spans hold the rows of the series that pass, or are nil for all rows.
	spans []span
	// seriesEnds are set if only an edge of each series is needed.
	seriesEnds []uint32
}

// span is the rows of a part, or the tasks of a scan, from lo up to hi.
type span struct{ lo, hi int }

// Task is a chunk group to read.
type Task struct {
	part     *part
	group    int
	unproven expr.TermSet
	rank     uint64   // no row of the group leads with a better one
	rows     []uint32 // of a revisit
}

// New prepares a scan. It does no I/O.
func New(spec Spec) *Scan {
	s := &Scan{spec: spec, input: make([]plan.Column, len(spec.Columns))}
	if spec.NoPruning {
		s.spec.Edge, s.spec.Leading = NoEdge, nil
	}
	for i, c := range spec.Columns {
		s.input[i] = c.Column
	}
	s.terms = expr.AppendHints(expr.Terms(spec.Filters, s.input), spec.Hints, s.input)
	if !spec.NoPruning {
		s.sieve = s.sieveOfAll(slices.Concat(spec.Filters, spec.Hints))
	}
	var times []expr.Term
	for _, t := range s.terms {
		s.judges = append(s.judges, newJudge(t.Expr, s.input))
		if len(t.Columns) == 1 && !spec.NoPruning && spec.Columns[t.Columns[0]].Source.ID == spec.Table.Schema.TimeColumn {
			times = append(times, t)
		}
	}
	for i, p := range spec.Table.Parts {
		lo, hi, known := p.TimeRange()
		if !known || !slices.ContainsFunc(times, func(t expr.Term) bool { return !t.Admits(expr.Range{Lo: lo, Hi: hi}) }) {
			s.parts = append(s.parts, part{Part: p, number: i})
		}
	}
	return s
}

// Parts returns the number of parts to survey.
func (s *Scan) Parts() int { return len(s.parts) }

// Locator is the type of the column that Spec.Locate adds. A value holds the
// number of a part in its upper half, and a row of that part in its lower.
var Locator = vec.Int.Type()

// Revisit returns a scan, with no parts left to survey, of the rows that a
// scan of the same table located. It sorts locators.
func Revisit(spec Spec, locators []int64) *Scan {
	s := New(Spec{Table: spec.Table, Columns: spec.Columns, Output: spec.Output, AnyOrder: true})
	s.revisit = true
	slices.Sort(locators)
	rows := make([]uint32, len(locators))
	for start, end := 0, 0; start < len(locators); start = end {
		p := &s.parts[locators[start]>>32]
		group := 0
		if len(p.tasks) > 0 {
			group = p.tasks[len(p.tasks)-1].group
		}
		lo, hi := p.GroupRows(group)
		for ; hi <= int(uint32(locators[start])); lo, hi = p.GroupRows(group) {
			group++
		}
		for base := p.locator(lo); end < len(locators) && locators[end] < p.locator(hi); end++ {
			rows[end] = uint32(locators[end] - base)
		}
		p.tasks = append(p.tasks, Task{part: p, group: group, rows: rows[start:end]})
	}
	return s
}

func (p *part) locator(row int) int64 { return int64(p.number)<<32 + int64(row) }

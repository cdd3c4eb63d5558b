package expr

import (
	"math"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
)

const (
	// blockRows are judged together by their least and greatest value.
	blockRows = 32
	// restBatches are evaluated row by row after one that had no long runs.
	restBatches = 15
)

// MonotonicIn returns the only column of e, if e never decreases as that
// column grows and is NULL where it is.
func MonotonicIn(e plan.Expr) (plan.Column, bool) {
	for {
		switch x := e.(type) {
		case *plan.ColumnRef:
			return x.Column, true
		case *plan.Call:
			if x.Func.Monotonic < 0 || x.Func.Volatile || !x.Func.Strict {
				return plan.Column{}, false
			}
			e = x.Args[x.Func.Monotonic]
		default:
			return plan.Column{}, false
		}
	}
}

func canFormRuns(from, to vec.Type) bool {
	layout := to.Layout()
	return from.Kind.IsTimestamp() && (layout == vec.LayoutInt || layout == vec.LayoutFloat || layout == vec.LayoutWide)
}

// monotonic turns a function such as time_bucket into runs. Where it gives one
// value for the least and the greatest time of a block, it does for all of
// them, so the times need only be close together, not in order.
type monotonic struct {
	position int
	body     node
	input    [1]*vec.Vector
	rest     int

	probes, bounds *vec.Vector // two rows a block, before and after body
	results        *vec.Vector // for the rows of the blocks that are mixed
	mixed          []bool      // by block
	starts         *[]uint32   // for each run, its row in results
	out            *vec.Vector
}

func (c compiler) monotonic(e plan.Expr, source plan.Column) node {
	inner := compiler{input: []plan.Column{source}, arena: c.arena, onEntries: true}
	var chain func(plan.Expr) node
	chain = func(e plan.Expr) node {
		if call, ok := e.(*plan.Call); ok {
			return inner.call(call, chain)
		}
		return inner.compile(e)
	}
	return &monotonic{
		position: plan.IndexOf(c.input, source.ID), body: chain(e), starts: c.arena.Rows(),
		probes: c.arena.Vector(), bounds: c.arena.Vector(), results: c.arena.Vector(), out: c.arena.Vector(),
	}
}

func (m *monotonic) eval(b vec.Batch) (*vec.Vector, error) {
	v := b.Columns[m.position]
	if m.rest--; m.rest >= 0 || v.Form != vec.Flat || len(v.Nulls) != 0 || v.Len < 4*blockRows {
		return m.evalBody(v)
	}
	if done, err := m.tryConstant(v); done || err != nil {
		return m.out, err
	}
	mixed, err := m.probe(v)
	if err != nil {
		return nil, err
	}
	if 2*mixed > len(m.mixed) {
		m.rest = restBatches
		return m.evalBody(v)
	}
	m.results.Reset(m.bounds.Type)
	m.results.AppendRange(m.bounds, 0, m.bounds.Len)
	if mixed > 0 {
		if err := m.evalMixed(v); err != nil {
			return nil, err
		}
	}
	if len(m.results.Nulls) != 0 {
		return m.evalBody(v)
	}
	m.formRuns(v.Len)
	return m.out, nil
}

func (m *monotonic) evalBody(v *vec.Vector) (*vec.Vector, error) {
	m.input[0] = v
	return m.body.eval(vec.Batch{Len: v.Len, Columns: m.input[:]})
}

// tryConstant makes m.out a single run, if that is what v gives.
func (m *monotonic) tryConstant(v *vec.Vector) (bool, error) {
	m.probes.Resize(v.Type, 2)
	m.probes.Ints[0], m.probes.Ints[1] = simd.MinMaxInts(v.Ints)
	if err := m.evalBounds(); err != nil || len(m.bounds.Nulls) != 0 || !identical(m.bounds, 0, 1) {
		return false, err
	}
	m.out.OwnEntries(m.bounds.Type, vec.Runs, v.Len).AppendRow(m.bounds, 0)
	m.out.Index = append(m.out.Index, uint32(v.Len))
	return true, nil
}

func (m *monotonic) evalBounds() error {
	bounds, err := m.evalBody(m.probes)
	if err == nil {
		m.bounds.Reset(bounds.Type)
		m.bounds.AppendRange(bounds, 0, bounds.Len)
	}
	return err
}

// probe evaluates the bounds of each block, and counts the mixed blocks.
func (m *monotonic) probe(v *vec.Vector) (int, error) {
	m.mixed = resize(m.mixed, (v.Len+blockRows-1)/blockRows)
	m.probes.Resize(v.Type, 2*len(m.mixed))
	for i := range m.mixed {
		m.probes.Ints[2*i], m.probes.Ints[2*i+1] = simd.MinMaxInts(v.Ints[i*blockRows : min((i+1)*blockRows, v.Len)])
	}
	if err := m.evalBounds(); err != nil {
		return 0, err
	}
	mixed := 0
	for i := range m.mixed {
		m.mixed[i] = !identical(m.bounds, 2*i, 2*i+1)
		mixed += count(m.mixed[i])
	}
	return mixed, nil
}

// evalMixed appends the values for the rows of the mixed blocks to m.results.
func (m *monotonic) evalMixed(v *vec.Vector) error {
	m.probes.Reset(v.Type)
	for i, mixed := range m.mixed {
		if mixed {
			m.probes.AppendRange(v, i*blockRows, min((i+1)*blockRows, v.Len))
		}
	}
	values, err := m.evalBody(m.probes)
	if err == nil {
		m.results.AppendRange(values, 0, values.Len)
	}
	return err
}

func (m *monotonic) formRuns(rows int) {
	entries := m.out.OwnEntries(m.results.Type, vec.Runs, rows)
	current, next := 0, m.bounds.Len // in m.results: this run's value, and the next mixed block's
	if m.mixed[0] {
		current = next
	}
	starts, ends := (*m.starts)[:0], m.out.Index
	starts = append(starts, uint32(current))
	for block, mixed := range m.mixed {
		at, n := 2*block, 1
		if mixed {
			at, n = next, min(blockRows, rows-block*blockRows)
			next += n
		}
		for i := range n {
			if !identical(m.results, current, at+i) {
				current = at + i
				starts, ends = append(starts, uint32(current)), append(ends, uint32(block*blockRows+i))
			}
		}
	}
	entries.AppendRows(m.results, starts)
	ends = append(ends, uint32(rows))
	*m.starts, m.out.Index = starts, ends
}

// identical compares the bits of two rows of a Flat vector of numbers.
func identical(v *vec.Vector, i, j int) bool {
	if len(v.Ints) != 0 {
		return v.Ints[i] == v.Ints[j]
	}
	if len(v.Wides) != 0 {
		return v.Wides[i] == v.Wides[j]
	}
	return math.Float64bits(v.Floats[i]) == math.Float64bits(v.Floats[j])
}

package join

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/plan"
)

const testWorkers = 3

// The columns of both sides. The first three may be keys.
const (
	residualColumn = 3
	testColumn     = 4
)

var columnKinds = []vec.Kind{vec.Int, vec.Text, vec.Float, vec.Int, vec.Int, vec.Text}

// trial is a random join.
type trial struct {
	*rand.Rand
	node        *plan.Join
	left, right *plan.Values
	keys        []int
	testOp      string // or empty
}

func newTrial(t *testing.T, seed uint64, kind plan.JoinKind) *trial {
	r := &trial{Rand: rand.New(rand.NewPCG(seed, uint64(kind)))}
	spread := []int{2, 6, 60}[r.IntN(3)]
	r.left, r.right = r.newSide(1, spread), r.newSide(100, spread)
	r.node = &plan.Join{Kind: kind, Left: r.left, Right: r.right, BuildLeft: r.IntN(2) == 0}
	r.keys = r.Perm(3)[:r.IntN(3)]
	for _, i := range r.keys {
		r.node.Keys = append(r.node.Keys, plan.JoinKey{Left: ref(r.left, i), Right: ref(r.right, i), NullsEqual: r.IntN(4) == 0})
	}
	if r.IntN(3) == 0 {
		r.node.Residual = r.comparison(t, "<", residualColumn)
	}
	if kind == plan.MarkJoin {
		r.node.Mark = plan.Column{ID: 200, Type: vec.Bool.Type()}
		if r.testOp = []string{"", "=", "=", "<"}[r.IntN(4)]; r.testOp != "" {
			r.node.Test = r.comparison(t, r.testOp, testColumn)
		}
	}
	return r
}

func ref(side *plan.Values, i int) plan.Expr { return &plan.ColumnRef{Column: side.Columns[i]} }

func (r *trial) comparison(t *testing.T, op string, column int) plan.Expr {
	f, err := fn.Resolve(op, []fn.Arg{{Type: vec.Int.Type()}, {Type: vec.Int.Type()}}, fn.Env{})
	if err != nil {
		t.Fatal(err)
	}
	return &plan.Call{Name: op, Func: f, Args: []plan.Expr{ref(r.left, column), ref(r.right, column)}}
}

// newSide makes rows whose values are random, unique or in runs.
func (r *trial) newSide(firstID plan.ColumnID, spread int) *plan.Values {
	side := &plan.Values{Rows: vec.Batch{Len: []int{0, 1, 5, 40, 40}[r.IntN(5)]}}
	shape := r.IntN(3)
	for i, kind := range columnKinds {
		side.Columns = append(side.Columns, plan.Column{ID: firstID + plan.ColumnID(i), Type: kind.Type()})
		v, nulls := vec.New(kind.Type()), r.IntN(2) == 0
		for row := range side.Rows.Len {
			x := []int{r.IntN(spread), row, row / 10}[shape]
			if i >= residualColumn {
				x = r.IntN(spread)
			}
			appendValue(v, x, nulls && x%5 == 1)
		}
		v.ID = vec.NewID()
		side.Rows.Columns = append(side.Rows.Columns, v)
	}
	return side
}

func appendValue(v *vec.Vector, x int, null bool) {
	switch {
	case null:
		v.AppendNulls(1)
	case v.Type.Kind == vec.Int:
		v.AppendInt(int64(x * x * x << 40))
	case v.Type.Kind == vec.Text:
		v.AppendString(strings.Repeat("x", x))
	case x == 2:
		v.AppendFloat(math.NaN())
	default:
		v.AppendFloat(float64(x) / 3)
	}
}

// batches cuts a side's rows into batches of random sizes and forms.
func (r *trial) batches(side plan.Node) (all []vec.Batch) {
	rows, forms := side.(*plan.Values).Rows, r.IntN(4)
	for lo := 0; lo < rows.Len; {
		b := vec.Batch{Len: 1 + r.IntN(rows.Len-lo)}
		for _, v := range rows.Columns {
			b.Columns = append(b.Columns, inForm(v, lo, lo+b.Len, vec.Form([]int{0, 1, 2, r.IntN(3)}[forms])))
		}
		all, lo = append(all, b), lo+b.Len
	}
	return all
}

func inForm(v *vec.Vector, lo, hi int, form vec.Form) *vec.Vector {
	out := &vec.Vector{Type: v.Type, Form: form, Len: hi - lo, Entries: v, Index: expr.AppendSequence(nil, lo, hi)}
	switch form {
	case vec.Flat:
		*out = v.Slice(lo, hi)
	case vec.Runs:
		out.Entries, out.Index = vec.New(v.Type), nil
		for row := lo; row < hi; row++ {
			if row+1 == hi || vec.Compare(v, row, v, row+1) != 0 {
				out.Entries.AppendRow(v, row)
				out.Index = append(out.Index, uint32(row+1-lo))
			}
		}
	}
	return out
}

func spellAll(b vec.Batch) []string {
	lines := make([]string, b.Len)
	for _, v := range b.Columns {
		v = v.Clone()
		for row := range lines {
			lines[row] += string(literal.AppendJSON(nil, v, row)) + " "
		}
	}
	return lines
}

// holds compares a column of both sides.
func (r *trial) holds(op string, column, l, rt int) (holds, null bool) {
	a, b := r.left.Rows.Columns[column], r.right.Rows.Columns[column]
	null = a.IsNull(l) || b.IsNull(rt)
	return !null && vec.Compare(a, l, b, rt) == map[string]int{"<": -1, "=": 0}[op], null
}

func (r *trial) matches(l, rt int) bool {
	for i, column := range r.keys {
		a, b := r.left.Rows.Columns[column], r.right.Rows.Columns[column]
		if vec.Compare(a, l, b, rt) != 0 || a.IsNull(l) && !r.node.Keys[i].NullsEqual {
			return false
		}
	}
	less, _ := r.holds("<", residualColumn, l, rt)
	return less || r.node.Residual == nil
}

func (r *trial) mark(l int, matches []int) string {
	mark := "false "
	for _, rt := range matches {
		if holds, null := r.holds(r.testOp, testColumn, l, rt); holds || r.testOp == "" {
			return "true "
		} else if null {
			mark = "null "
		}
	}
	return mark
}

// nestedLoops is the definition of the join.
func (r *trial) nestedLoops() (lines []string, fails bool) {
	kind, padding := r.node.Kind, strings.Repeat("null ", len(columnKinds))
	lefts, rights := spellAll(r.left.Rows), spellAll(r.right.Rows)
	matched := make([]bool, len(rights))
	for l, left := range lefts {
		var matches []int
		for rt := range rights {
			if r.matches(l, rt) {
				matches, matched[rt] = append(matches, rt), true
			}
		}
		switch {
		case kind == plan.SingleJoin && len(matches) > 1:
			return nil, true
		case kind == plan.MarkJoin:
			lines = append(lines, left+r.mark(l, matches))
		case kind == plan.SemiJoin || kind == plan.AntiJoin:
			if len(matches) > 0 == (kind == plan.SemiJoin) {
				lines = append(lines, left)
			}
		case len(matches) == 0 && kind != plan.InnerJoin:
			lines = append(lines, left+padding)
		default:
			for _, rt := range matches {
				lines = append(lines, left+rights[rt])
			}
		}
	}
	for rt, right := range rights {
		if kind == plan.FullJoin && !matched[rt] {
			lines = append(lines, padding+right)
		}
	}
	return lines, false
}

// feed shares batches out among goroutines.
func feed(batches []vec.Batch, start func(*expr.Arena) func(vec.Batch) error) error {
	var workers errgroup.Group
	for worker := range testWorkers {
		workers.Go(func() (err error) {
			arena := expr.NewArena()
			defer arena.Release()
			add := start(arena)
			for i := worker; i < len(batches) && err == nil; i += testWorkers {
				err = add(batches[i])
			}
			return err
		})
	}
	return workers.Wait()
}

// restricted drops the rows that fail the conditions which j sets on its keys.
func restricted(j *Join, next func(vec.Batch) error, arena *expr.Arena) func(vec.Batch) error {
	var conditions []plan.Expr
	for key, e := range j.ProbeKeys() {
		bounds, member := j.Conditions(key, e)
		if conditions = append(conditions, bounds...); member != nil {
			conditions = append(conditions, member)
		}
	}
	terms := expr.Terms(conditions, j.Probe.Output())
	filter, subset := expr.NewFilter(terms, j.Probe.Output(), arena), expr.NewSubset([]int{0, 1, 2, 3, 4, 5}, arena)
	return func(b vec.Batch) error {
		rows, err := filter.Select(b, nil, expr.AllTerms(len(terms)), nil)
		if err != nil || rows != nil && len(rows) == 0 {
			return err
		}
		return next(subset.Of(b, rows))
	}
}

// build fills the table, often with limits that only large joins would meet.
func (r *trial) build(j *Join) error {
	j.table.index.splitAt = []int{3, shardAt}[r.IntN(2)]
	for key := range j.ProbeKeys() {
		if j.Watch(key); r.IntN(2) == 0 {
			j.digests[key].values = nil
		}
	}
	err := cmp.Or(feed(r.batches(j.Build), func(arena *expr.Arena) func(vec.Batch) error { return j.NewBuilder(arena).Add }), j.Seal())
	j.table.limit = []int{7, j.table.limit}[r.IntN(2)]
	return err
}

func (r *trial) run(budget *memory.Budget) (lines []string, err error) {
	j := New(r.node, testWorkers, budget)
	defer j.Release()
	if err := r.build(j); err != nil {
		return nil, err
	}
	var mu sync.Mutex
	emit := func(b vec.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		if b.Len == 0 || slices.ContainsFunc(b.Columns, func(v *vec.Vector) bool { return v.Len != b.Len }) {
			return fmt.Errorf("a batch of %d rows is malformed", b.Len)
		}
		lines = append(lines, spellAll(b)...)
		return nil
	}
	if restrict := r.IntN(2) == 0; j.NeedsProbe() {
		err = feed(r.batches(j.Probe), func(arena *expr.Arena) func(vec.Batch) error {
			add := j.NewProber(arena, func() error { return nil }, emit).Add
			if restrict {
				return restricted(j, add, arena)
			}
			return add
		})
	}
	reader := j.NewLeftoverReader(expr.NewArena())
	for morsel := 0; morsel < j.Leftovers() && err == nil; morsel++ {
		if b := reader.Read(morsel); b.Len > 0 {
			err = emit(b)
		}
	}
	return lines, err
}

func TestJoinsAgreeWithNestedLoops(t *testing.T) {
	pool := memory.NewPool(1 << 30)
	for kind := plan.InnerJoin; kind <= plan.MarkJoin; kind++ {
		for seed := range uint64(350) {
			r := newTrial(t, seed, kind)
			want, fails := r.nestedLoops()
			got, err := r.run(pool.NewBudget())
			slices.Sort(got)
			slices.Sort(want)
			if fails != fault.TooManyRows.Is(err) || !fails && (err != nil || !slices.Equal(got, want)) || pool.Used() != 0 {
				t.Fatalf("kind %d, seed %d: error %v, %d bytes held, got\n%s\nwant\n%s",
					kind, seed, err, pool.Used(), strings.Join(got, "\n"), strings.Join(want, "\n"))
			}
		}
	}
}

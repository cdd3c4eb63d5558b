package group

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/memory"
)

// testCall is an aggregate over whole Flat columns.
type testCall struct {
	name                 string
	args                 []*vec.Vector
	distinct, descending bool
	fraction             float64
	filter               []bool
	f                    *agg.Func
}

func constantFloat(x float64) *vec.Vector {
	v := vec.New(vec.Float.Type())
	v.AppendFloat(x)
	return v
}

// resolved returns c with its function, and its constant and ORDER BY arguments.
func (c testCall) resolved(t testing.TB) testCall {
	t.Helper()
	var args []fn.Arg
	for _, v := range c.args {
		args = append(args, fn.Arg{Type: v.Type})
	}
	var constant *vec.Vector
	switch c.name {
	case "percentile_cont", "percentile_disc", "approx_percentile":
		constant = constantFloat(c.fraction)
	case "string_agg":
		constant = vec.New(vec.Text.Type())
		constant.AppendString(",")
	}
	if constant != nil {
		args = append(args, fn.Arg{Type: constant.Type, Const: constant})
		c.args = append(c.args, vec.Constant(constant, c.args[0].Len).Clone())
	}
	var err error
	if agg.IsWithinGroup(c.name) {
		c.f, err = agg.ResolveWithinGroup(c.name, args, c.descending)
	} else {
		c.f, err = agg.Resolve(c.name, args, c.distinct)
	}
	if err != nil {
		t.Fatal(err)
	}
	if c.f.OrderSensitive {
		c.f = c.f.OrderedBy([]agg.Order{{Type: c.args[0].Type, Descending: c.descending, NullsFirst: c.descending}})
		c.args = append(c.args, c.args[0])
	}
	return c
}

func (g generator) call(n int) testCall {
	of := func(types ...vec.Type) *vec.Vector {
		return g.column(pick(g, types...), n, pick(g, 3, 50, 200), pick(g, 1, 1, 40))
	}
	float, text := vec.Float.Type(), vec.Text.Type()
	c := testCall{fraction: pick(g, 0, 0.5, 1, g.Float64()), distinct: g.IntN(4) == 0, name: pick(g,
		"count", "count", "sum", "sum", "avg", "min", "max", "first", "last", "bool_and", "bool_or", "var_pop", "covar_pop",
		"percentile_cont", "percentile_disc", "mode", "array_agg", "string_agg", "approx_percentile", "approx_count_distinct")}
	c.args = []*vec.Vector{of(testTypes...)}
	switch c.name {
	case "count":
		if !c.distinct && g.IntN(2) == 0 {
			c.args = nil
		}
	case "sum", "avg":
		c.args[0] = of(vec.Int.Type(), float, vec.Interval.Type(), vec.NumericType(18, 2), vec.NumericType(38, 20))
	case "first", "last":
		c.args = append(c.args, of(vec.TimestampTZ.Type(), pick(g, testTypes...)))
	case "bool_and", "bool_or":
		c.args[0] = of(vec.Bool.Type())
	case "var_pop", "percentile_cont", "approx_percentile":
		c.args[0] = of(float)
	case "covar_pop":
		c.args = []*vec.Vector{of(float), of(float)}
	case "array_agg", "string_agg":
		c.args[0], c.descending = of(text), !c.distinct && g.IntN(2) == 0
	case "approx_count_distinct":
		c.distinct = true
	}
	if agg.IsWithinGroup(c.name) {
		c.distinct, c.descending = false, g.IntN(2) == 0
	}
	if g.IntN(4) == 0 {
		c.filter = g.mask(n)
	}
	return c
}

// query is a GROUP BY over whole Flat columns.
type query struct {
	rows  int
	keys  []*vec.Vector
	where []bool
	calls []testCall
}

func typesOf(columns []*vec.Vector) (types []vec.Type) {
	for _, v := range columns {
		types = append(types, v.Type)
	}
	return types
}

func (q query) tables(n int, budget *memory.Budget) []*Table {
	var funcs []*agg.Func
	for _, c := range q.calls {
		funcs = append(funcs, c.f)
	}
	tables := make([]*Table, n)
	for i := range tables {
		tables[i] = NewTable(typesOf(q.keys), funcs, budget)
	}
	return tables
}

// feed adds the rows to random tables, in random batches and forms.
func (q query) feed(g generator, tables []*Table) error {
	formers := map[*vec.Vector]former{}
	for lo, hi := 0, 0; lo < q.rows; lo = hi {
		hi = min(lo+1+g.IntN(pick(g, 10, q.rows/3+1)), q.rows)
		sliced := map[*vec.Vector]*vec.Vector{}
		slice := func(columns []*vec.Vector, preferRuns bool) (parts []*vec.Vector) {
			for _, v := range columns {
				if formers[v].column == nil {
					formers[v] = newFormer(v)
				}
				if sliced[v] == nil {
					sliced[v] = g.slice(formers[v], lo, hi, preferRuns)
				}
				parts = append(parts, sliced[v])
			}
			return parts
		}
		in := Input{Len: hi - lo, Keys: slice(q.keys, g.IntN(3) == 0)}
		if q.where != nil {
			in.Sel = selectionOf(q.where[lo:hi])
		}
		for _, c := range q.calls {
			call := Call{Args: slice(c.args, false), Filtered: c.filter != nil}
			if call.Filtered {
				call.Filter = selectionOf(c.filter[lo:hi])
			}
			in.Calls = append(in.Calls, call)
		}
		if err := pick(g, tables...).Add(in); err != nil {
			return err
		}
	}
	return nil
}

// collect finishes tables, and returns all their rows.
func collect(t testing.TB, tables []*Table) (columns []*vec.Vector, rows int) {
	t.Helper()
	var mu sync.Mutex
	err := Finish(context.Background(), tables, func(_ int, b vec.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		for i, v := range b.Columns {
			if i == len(columns) {
				columns = append(columns, vec.New(v.Type))
			}
			columns[i].AppendRange(v, 0, b.Len)
		}
		rows += b.Len
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return columns, rows
}

// check runs the query, and compares it with the naive model.
func (q query) check(t *testing.T, g generator) {
	pool := memory.NewPool(1 << 32)
	budget := pool.NewBudget()
	tables := q.tables(1+g.IntN(4), budget)
	if err := q.feed(g, tables); err != nil {
		t.Fatal(err)
	}
	got, rows := collect(t, tables)
	if pool.Used() != 0 {
		t.Errorf("%d bytes are still charged", pool.Used())
	}
	groups := map[string][]int{}
	if len(q.keys) == 0 {
		groups[""] = nil
	}
	for row := range q.rows {
		if q.where == nil || q.where[row] {
			id := identity(q.keys, row)
			groups[id] = append(groups[id], row)
		}
	}
	if rows != len(groups) {
		t.Fatalf("%d groups by %v, want %d", rows, typesOf(q.keys), len(groups))
	}
	for row := range rows {
		id := identity(got[:len(q.keys)], row)
		members, ok := groups[id]
		if delete(groups, id); !ok {
			t.Fatalf("the key %q is repeated or invented", id)
		}
		for i, c := range q.calls {
			want := vec.New(c.f.Result)
			naive(want, c, members)
			if result := got[len(q.keys)+i]; result.Type != want.Type || !c.agrees(result, row, want, members) {
				t.Fatalf("%s%v, distinct %t, of %d rows = %+v, want %+v", c.name, c.f.Args, c.distinct, len(members), result.Slice(row, row+1), *want)
			}
		}
	}
}

func (c testCall) agrees(got *vec.Vector, row int, want *vec.Vector, members []int) bool {
	if vec.Compare(got, row, want, 0) == 0 {
		return true
	}
	if want.Type.Kind != vec.Float || got.IsNull(row) || want.IsNull(0) {
		return false
	}
	x := math.Abs(want.Floats[0])
	tolerance := 1e-13 * max(x, 1)
	switch c.name {
	case "approx_percentile":
		tolerance = x / 128
	case "var_pop", "covar_pop": // rounding errors follow the size of the terms, which may cancel
		scale := 1.0
		for _, v := range []*vec.Vector{c.args[0], c.args[len(c.args)-1]} {
			largest := 1.0
			for _, member := range members {
				if !c.skips(member) {
					largest = max(largest, math.Abs(v.Floats[member]))
				}
			}
			scale *= largest
		}
		tolerance = 1e-12 * scale
	}
	return math.Abs(got.Floats[row]-want.Floats[0]) <= tolerance
}

func TestRandomQueriesEqualTheModel(t *testing.T) {
	for seed := range 500 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			g := newGenerator(seed)
			q := query{rows: pick(g, 0, 1, 100, 100, 1000, 1500)}
			for range g.IntN(4) {
				q.keys = append(q.keys, g.column(pick(g, testTypes...), q.rows, pick(g, 2, 2, 10, 1000), pick(g, 1, 100)))
			}
			for range g.IntN(5) {
				q.calls = append(q.calls, g.call(q.rows).resolved(t))
			}
			if len(q.calls) > 0 && g.IntN(3) == 0 { // calls that share their arguments
				q.calls = append(q.calls, q.calls[0])
			}
			if g.IntN(2) == 0 {
				q.where = g.mask(q.rows)
			}
			q.check(t, g)
		})
	}
}

func TestManyGroupsEqualTheModel(t *testing.T) {
	integer, text := vec.Int.Type(), vec.Text.Type()
	for seed, types := range [][]vec.Type{{}, {integer}, {text}, {integer, text}, {vec.Float.Type(), integer, integer}} {
		t.Run(fmt.Sprint(types), func(t *testing.T) {
			g := newGenerator(seed)
			q := query{rows: 40_000}
			dense := func(t vec.Type) *vec.Vector {
				v := vec.New(t)
				for range q.rows - 1 {
					k := g.Int64N(int64(q.rows) / int64(max(len(types), 1)*100-99))
					g.appendValue(v, k, k*k*k*k)
				}
				v.AppendNulls(1)
				return v
			}
			for _, typ := range types {
				q.keys = append(q.keys, dense(typ))
			}
			q.calls = []testCall{
				testCall{name: "max", args: []*vec.Vector{dense(text)}}.resolved(t),
				testCall{name: "count", args: []*vec.Vector{dense(text)}, distinct: true}.resolved(t),
			}
			q.check(t, g)
		})
	}
}

// uniqueKeys returns a count(*) over n different integers.
func uniqueKeys(t *testing.T, n int) query {
	key := vec.New(vec.Int.Type())
	for i := range n {
		key.AppendInt(int64(i * i))
	}
	return query{rows: n, keys: []*vec.Vector{key}, calls: []testCall{testCall{name: "count"}.resolved(t)}}
}

func TestBudgetStopsATable(t *testing.T) {
	pool := memory.NewPool(200 << 10)
	q := uniqueKeys(t, 30_000)
	tables := q.tables(2, pool.NewBudget())
	if err := q.feed(newGenerator(1), tables); !fault.OutOfMemory.Is(err) {
		t.Fatalf("got %v, want an out-of-memory error", err)
	}
	if release(tables); pool.Used() != 0 {
		t.Errorf("%d bytes are still charged", pool.Used())
	}
}

func TestFinishStops(t *testing.T) {
	refusal := errors.New("enough")
	for name, c := range map[string]struct {
		emit func(cancel func()) error
		is   func(error) bool
	}{
		"error":  {func(func()) error { return refusal }, func(err error) bool { return errors.Is(err, refusal) }},
		"cancel": {func(cancel func()) error { cancel(); return nil }, func(err error) bool { return errors.Is(err, context.Canceled) }},
		"panic":  {func(func()) error { panic("defect") }, fault.InternalError.Is},
	} {
		t.Run(name, func(t *testing.T) {
			pool := memory.NewPool(1 << 30)
			q := uniqueKeys(t, 30_000)
			tables := q.tables(2, pool.NewBudget())
			if err := q.feed(newGenerator(1), tables); err != nil {
				t.Fatal(err)
			}
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			var calls [2]int
			err := Finish(ctx, tables, func(worker int, _ vec.Batch) error {
				calls[worker]++
				return c.emit(cancel)
			})
			if !c.is(err) || slices.Max(calls[:]) > 1 || pool.Used() != 0 {
				t.Errorf("got %v after %v batches, with %d bytes charged", err, calls, pool.Used())
			}
		})
	}
}

func TestStatisticsStandForChunks(t *testing.T) {
	ints := func(xs ...int64) *vec.Vector {
		v := vec.New(vec.Int.Type())
		for _, x := range xs {
			v.AppendInt(x)
		}
		return v
	}
	// Chunks of 4 rows: 1, 5, 6 and a NULL; four NULLs; bounds unknown.
	stats := &vec.Stats{Nulls: []uint32{1, 4, 0}, Min: ints(1), Max: ints(6), IntSums: []vec.Int128{{Lo: 12}, {}, {Lo: 99}}}
	stats.Min.AppendNulls(2)
	stats.Max.AppendNulls(2)
	q := query{keys: []*vec.Vector{ints(7)}, calls: []testCall{testCall{name: "count"}.resolved(t)}}
	all := []*vec.Stats{nil}
	for _, name := range []string{"count", "sum", "avg", "min", "max"} {
		q.calls, all = append(q.calls, testCall{name: name, args: q.keys}.resolved(t)), append(all, stats)
	}
	q.calls = append(q.calls, testCall{name: "avg", args: []*vec.Vector{constantFloat(0)}}.resolved(t))
	all = append(all, &vec.Stats{Nulls: stats.Nulls, FloatSums: []float64{1.5, 0, 99}})
	tables := q.tables(1, nil)
	for chunk, want := range []bool{true, true, false} {
		if ok, err := tables[0].AddStats(q.keys, all, chunk, 4); ok != want || err != nil {
			t.Fatalf("chunk %d: got %t, %v", chunk, ok, err)
		}
	}
	got, _ := collect(t, tables)
	summary := fmt.Sprint(got[0].Ints, got[1].Ints, got[2].Ints, got[3].Wides, got[4].Floats, got[5].Ints, got[6].Ints, got[7].Floats)
	if want := "[7] [8] [3] [{12 0}] [4] [1] [6] [0.5]"; summary != want {
		t.Errorf("got %s, want %s", summary, want)
	}
}

// Layers start at a size that the naive model is too slow for, so the answer here follows from the construction.
func TestLayers(t *testing.T) {
	const groups, passes = 150_000, 4
	integer, text, float := vec.Int.Type(), vec.Text.Type(), vec.Float.Type()
	for _, types := range [][]vec.Type{{integer}, {text}, {float, text, text}} {
		g, keys, values := newGenerator(1), newVectors(len(types)), vec.New(integer)
		for i, typ := range types {
			keys[i].Reset(typ)
			for k := range int64(groups) {
				if i == 2 { // strings that recur, so that the layers share them
					k /= 50
				}
				g.appendValue(keys[i], k, k*k)
			}
		}
		for k := range int64(groups) {
			values.AppendInt(k)
		}
		q := query{keys: keys}
		for _, c := range []testCall{{name: "count"}, {name: "count", distinct: true}, {name: "max"}} {
			c.args = []*vec.Vector{values}
			q.calls = append(q.calls, c.resolved(t))
		}
		pool := memory.NewPool(1 << 30)
		tables := q.tables(2, pool.NewBudget())
		for pass := range passes {
			for rows := range slices.Chunk(appendSequence(nil, 0, groups), vec.BatchRows) {
				call := Call{Args: []*vec.Vector{values}}
				if err := tables[pass/3].Add(Input{Len: groups, Sel: rows, Keys: keys, Calls: []Call{call, call, call}}); err != nil {
					t.Fatal(err)
				}
			}
		}
		if layers := len(tables[0].groups.layers); layers < 2 || layers > 3 {
			t.Errorf("%v: %d layers, but they should start, and stop when keys recur", types, layers)
		}
		got, rows := collect(t, tables)
		if rows != groups || pool.Used() != 0 {
			t.Fatalf("%v: %d groups, and %d bytes still charged", types, rows, pool.Used())
		}
		results := got[len(keys):]
		for row, k := range results[2].Ints {
			sameKey := slices.EqualFunc(got[:len(keys)], keys, func(a, b *vec.Vector) bool { return vec.Compare(a, row, b, int(k)) == 0 })
			if !sameKey || results[0].Ints[row] != passes || results[1].Ints[row] != 1 {
				t.Fatalf("%v: group %d has the wrong key or counts", types, k)
			}
		}
	}
}

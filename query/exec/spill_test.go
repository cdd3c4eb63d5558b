package exec

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/query/spill"
)

var spillSeeds = flag.Int("spill-seeds", 1, "rounds of random queries whose spilled answers are compared")

const spillDir = "/data/spill"

// spillingEnv has limit bytes and a disk. The test fails if either is still in use at its end.
func spillingEnv(t *testing.T, c numbers, disk vfs.FS, limit int64) Env {
	t.Helper()
	pool := memory.NewPool(limit)
	folder, err := spill.Open(disk, spillDir, limit)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		files, _ := disk.List(spillDir) // there is no folder if nothing was spilled
		if held, _ := folder.Bytes(); held != 0 || len(files) != 0 || pool.Used() != 0 {
			t.Errorf("left behind: %d bytes in %v, and %d of memory", held, files, pool.Used())
		}
	})
	env := c.env(pool.NewBudget())
	env.Spill = folder
	return env
}

// crowded is spillingEnv with so much held by another query that whatever can spill does.
func crowded(t *testing.T, c numbers, disk vfs.FS) Env {
	t.Helper()
	const limit = 8 << 20
	env := spillingEnv(t, c, disk, limit)
	other := env.Budget.Spillable()
	if err := other.Grow(limit); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { other.Shrink(limit) })
	return env
}

// newMixture returns a table t with a unique n, and random columns with NULLs and repeats.
func newMixture(r *rand.Rand) numbers {
	const rows = 3 * vec.BatchRows
	schema := &catalog.Table{Namespace: catalog.Public, Name: "t"}
	column := func(name string, kind vec.Kind) *vec.Vector { return vec.New(schema.AddColumn(name, kind.Type()).Type) }
	n, i, f, s, b := column("n", vec.Int), column("i", vec.Int), column("f", vec.Float), column("s", vec.Text), column("b", vec.Bool)
	odd := []float64{0, math.NaN(), math.Inf(1), math.Inf(-1)}
	for row := range rows {
		n.AppendInt(int64(row))
		for _, v := range []*vec.Vector{i, f, s, b} {
			switch x := r.IntN(rows); {
			case r.IntN(50) == 0:
				v.AppendNulls(1)
			case v == i:
				v.AppendInt(int64(x-rows/2) * 1009)
			case v == f && x < 40:
				v.AppendFloat(odd[x%len(odd)])
			case v == f:
				v.AppendFloat(float64(x) / 4) // sums are exact in any order
			case v == s:
				v.AppendString(strings.Repeat("é", x%9) + fmt.Sprint(x)[min(x%5, 1):])
			default:
				v.AppendBool(x%2 == 0)
			}
		}
	}
	return numbers{store.MemoryTable(schema, vec.Batch{Len: rows, Columns: []*vec.Vector{n, i, f, s, b}})}
}

var (
	spilledKeys = []string{
		"i", "f", "s", "i::numeric(20,2)", "to_timestamp(i)", "DATE '2000-01-01' + i / 1009", "i * INTERVAL '1 second'",
		"s::bytea", "ARRAY[i, i / 7]", "jsonb_build_object('k', s)",
	}
	spilledCalls = []string{
		"count(*)", "count(s)", "sum(i)", "sum(f)", "sum(i::numeric(20,2))", "sum(i * INTERVAL '1 second')", "avg(i)", "min(s)", "max(f)",
		"bool_and(b)", "bool_or(b)", "first(s, n)", "last(f, n)", "round(var_pop(n % 7)::numeric(20,5), 5)", "approx_count_distinct(s)",
		"string_agg(s, ',' ORDER BY n)", "array_agg(f ORDER BY n DESC)", "percentile_disc(0.5) WITHIN GROUP (ORDER BY i)",
		"mode() WITHIN GROUP (ORDER BY s)", "count(DISTINCT s)", "sum(DISTINCT i) FILTER (WHERE b)", "array_agg(DISTINCT b)", "max(n) FILTER (WHERE b)",
	}
)

// randomSpillers returns queries that use every key and every aggregate.
func randomSpillers(r *rand.Rand) []string {
	queries := []string{
		"SELECT count(DISTINCT s), count(DISTINCT i), count(*), sum(i) FROM t",
		"SELECT b, count(DISTINCT s) FROM t GROUP BY b",
		"SELECT n % 3, md5(string_agg(s, '' ORDER BY n)) FROM t GROUP BY 1",
		"SELECT DISTINCT s, b FROM t",
		"SELECT s, count(*) FROM t GROUP BY s ORDER BY 2 DESC, 1",
		"SELECT n, s FROM t ORDER BY s, n LIMIT 20000 OFFSET 5",
	}
	calls := slices.Clone(spilledCalls)
	r.Shuffle(len(calls), func(i, j int) { calls[i], calls[j] = calls[j], calls[i] })
	for i, key := range spilledKeys {
		some := calls[i*len(calls)/len(spilledKeys) : (i+1)*len(calls)/len(spilledKeys)]
		direction := []string{"", "DESC", "NULLS FIRST", "DESC NULLS LAST"}[r.IntN(4)]
		queries = append(queries,
			fmt.Sprintf("SELECT %s FROM t GROUP BY %s%s", strings.Join(append([]string{key}, some...), ", "), key, []string{"", ", b"}[r.IntN(2)]),
			fmt.Sprintf("SELECT %s, b, n FROM t ORDER BY 1 %s, n", key, direction))
	}
	return queries
}

// answer returns a query's rows as text, sorted unless it ends by ordering them.
func (c numbers) answer(t *testing.T, text string, env Env) (rows []string) {
	t.Helper()
	var line []byte
	_, err := Run(t.Context(), c.bind(t, text), env, func(b vec.Batch) error {
		for row := range b.Len {
			line = line[:0]
			for _, v := range b.Columns {
				line = literal.AppendJSON(append(line, ' '), v, row)
			}
			rows = append(rows, string(line))
		}
		return nil
	})
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	if _, tail, _ := strings.Cut(text, "FROM t"); !strings.Contains(tail, "ORDER BY") {
		slices.Sort(rows)
	}
	return rows
}

func TestSpilledAnswersEqualThoseInMemory(t *testing.T) {
	for seed := range uint64(*spillSeeds) {
		r := rand.New(rand.NewPCG(seed, 9))
		c := newMixture(r)
		for _, text := range randomSpillers(r) {
			env := crowded(t, c, vfs.NewMem())
			env.Workers = 1 + r.IntN(2)
			got, want := c.answer(t, text, env), c.answer(t, text, c.env(nil))
			if _, total := env.Spill.Bytes(); total == 0 {
				t.Errorf("seed %d: %s did not spill", seed, text)
			}
			if len(want) == 0 || !slices.Equal(got, want) {
				t.Errorf("seed %d: %s: the %d spilled rows differ from the %d in memory", seed, text, len(got), len(want))
			}
		}
	}
}

func TestQueriesFarLargerThanMemory(t *testing.T) {
	const series = " FROM generate_series(1, 700000) g(n)"
	c := newNumbers()
	for text, want := range map[string]string{
		"SELECT count(*), sum(c) FROM (SELECT n * 7919 % 600011, count(*) c" + series + " GROUP BY 1) q": " 600011 700000",
		"SELECT count(DISTINCT n * 7919 % 600011)" + series:                                              " 600011",
		"SELECT -n" + series + " ORDER BY n * 7919 % 1000, n OFFSET 699999":                              " -699321",
	} {
		env := crowded(t, c, vfs.NewMem())
		if got := c.answer(t, text, env); !slices.Equal(got, []string{want}) {
			t.Errorf("%s = %v, want%s", text, got, want)
		}
	}
}

func TestOnlyWhatDoesNotFitSpills(t *testing.T) {
	c := newNumbers()
	for _, text := range spillers {
		for limit, spills := range map[int64]bool{3 << 20: true, 64 << 20: false} {
			env := spillingEnv(t, c, vfs.NewMem(), limit)
			env.Workers = 1
			lines, _, err := Explain(t.Context(), &plan.Explain{Query: c.bind(t, text), Analyze: true}, env)
			if plan := strings.Join(lines, "\n"); err != nil || strings.Contains(plan, "Spilled to disk: ") != spills {
				t.Errorf("%s in %d bytes: %v\n%s", text, limit, err, plan)
			}
		}
	}
}

func TestOneGroupThatDoesNotFitFails(t *testing.T) {
	c := newNumbers()
	_, err := Run(t.Context(), c.bind(t, "SELECT string_agg(s || s || s || s, s) FROM t"), spillingEnv(t, c, vfs.NewMem(), 3<<20), discard)
	if !fault.OutOfMemory.Is(err) {
		t.Errorf("got %v", err)
	}
}

var spillers = []string{"SELECT s, count(*), min(s) FROM t GROUP BY s", "SELECT n, s, s || s FROM t ORDER BY s"}

func TestSpillFilesGoWhenAQueryFails(t *testing.T) {
	c := newNumbers()
	for _, text := range spillers {
		for name, way := range map[string]struct {
			disturb func(context.CancelFunc) error
			fitting func(error) bool
		}{
			"cancel":    {func(cancel context.CancelFunc) error { cancel(); return nil }, fault.Canceled.Is},
			"full disk": {func(context.CancelFunc) error { return syscall.ENOSPC }, func(err error) bool { return fault.SpillFailed.Is(err) && errors.Is(err, syscall.ENOSPC) }},
		} {
			ctx, cancel := context.WithCancel(t.Context())
			disk := vfs.NewMem()
			var writes atomic.Int64
			disk.SetHook(func(op vfs.Op, _ string) error {
				if op == vfs.OpWrite && writes.Add(1) == 40 {
					return way.disturb(cancel)
				}
				return nil
			})
			if _, err := Run(ctx, c.bind(t, text), crowded(t, c, disk), discard); !way.fitting(err) {
				t.Errorf("%s, after %s: %v", text, name, err)
			}
			cancel()
		}
	}
}

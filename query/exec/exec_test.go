package exec

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/query/sql"
)

const tableRows = 10 * vec.BatchRows

// numbers is a catalog of one table, t, whose column n counts its rows from 0.
type numbers struct{ *store.Table }

func newNumbers() numbers {
	schema := &catalog.Table{Namespace: catalog.Public, Name: "t"}
	n, s := vec.New(schema.AddColumn("n", vec.Int.Type()).Type), vec.New(schema.AddColumn("s", vec.Text.Type()).Type)
	for i := range tableRows {
		n.AppendInt(int64(i))
		s.AppendString(fmt.Sprint("row ", i))
	}
	return numbers{store.MemoryTable(schema, vec.Batch{Len: tableRows, Columns: []*vec.Vector{n, s}})}
}

func (c numbers) Schema(string, string) *catalog.Table { return c.Table.Schema }
func (c numbers) Views() []*catalog.Table              { return nil }
func (c numbers) TableNames(string) []string           { return nil }

func (c numbers) bind(t *testing.T, text string) *plan.Query {
	t.Helper()
	statements, err := sql.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	bound, err := plan.Bind(statements[0], plan.Env{Catalog: c})
	if err != nil {
		t.Fatal(err)
	}
	return bound.(*plan.Query)
}

func (c numbers) env(budget *memory.Budget) Env {
	return Env{Table: func(*catalog.Table) *store.Table { return c.Table }, Budget: budget, Workers: 3}
}

// Each of these returns several batches, and all but the first hold their rows.
var largeQueries = []string{
	"SELECT n, s FROM t",
	"SELECT n, s FROM t ORDER BY s",
	"SELECT n, s FROM t ORDER BY s LIMIT 50000",
	"SELECT s, count(*) FROM t GROUP BY s",
	"SELECT DISTINCT ON (s) n FROM t",
	"SELECT a.n, b.n FROM t a JOIN t b USING (s)",
	"SELECT a.s, b.s FROM t a FULL JOIN t b ON a.n = b.n + 1000000",
	"SELECT s IN (SELECT s FROM t) FROM t",
	"WITH u AS (SELECT s FROM t WHERE random() < 2) SELECT s FROM u UNION ALL SELECT s FROM u",
}

func discard(vec.Batch) error { return nil }

func TestMemoryIsChargedAndGivenBack(t *testing.T) {
	c := newNumbers()
	for i, text := range largeQueries {
		for _, limit := range []int64{256 << 10, 256 << 20} {
			pool := memory.NewPool(limit)
			_, err := Run(t.Context(), c.bind(t, text), c.env(pool.NewBudget()), discard)
			if fits := i == 0 || limit > 1<<20; fits && err != nil || !fits && !fault.OutOfMemory.Is(err) {
				t.Errorf("%s in %d bytes: %v", text, limit, err)
			}
			if pool.Used() != 0 {
				t.Errorf("%s in %d bytes: %d are still held", text, limit, pool.Used())
			}
		}
	}
}

func TestAQueryStopsEarly(t *testing.T) {
	c, errGone := newNumbers(), errors.New("the client is gone")
	for _, text := range largeQueries {
		for name, way := range map[string]struct {
			stop    func(context.CancelFunc) error
			fitting func(error) bool
		}{
			"cancel": {func(cancel context.CancelFunc) error { cancel(); return nil }, fault.Canceled.Is},
			"error":  {func(context.CancelFunc) error { return errGone }, func(err error) bool { return errors.Is(err, errGone) }},
			"panic":  {func(context.CancelFunc) error { panic("a defect") }, fault.InternalError.Is},
		} {
			ctx, cancel := context.WithCancel(t.Context())
			pool, batches := memory.NewPool(1<<30), 0
			env := c.env(pool.NewBudget())
			_, err := Run(ctx, c.bind(t, text), env, func(vec.Batch) error {
				batches++
				return way.stop(cancel)
			})
			cancel()
			if !way.fitting(err) || batches > env.Workers || pool.Used() != 0 {
				t.Errorf("%s, after %s: %d batches, %d bytes held, error %v", text, name, batches, pool.Used(), err)
			}
		}
	}
}

func TestRepeatedLongStringsAreRefused(t *testing.T) {
	c := newNumbers()
	for _, e := range []string{"repeat('x', 1000000)", "CASE WHEN n > 0 THEN repeat('x', 1000000) END", "coalesce(nullif(s, s), repeat('x', 1000000))"} {
		if _, err := Run(t.Context(), c.bind(t, "SELECT "+e+" FROM t ORDER BY n"), c.env(nil), discard); !fault.LimitExceeded.Is(err) {
			t.Errorf("%s: %v", e, err)
		}
	}
}

// total runs a query and adds up its first column.
func (c numbers) total(t *testing.T, q *plan.Query) (sum int64) {
	t.Helper()
	_, err := Run(t.Context(), q, c.env(nil), func(b vec.Batch) error {
		for _, x := range b.Columns[0].Clone().Ints {
			sum += x
		}
		return nil
	})
	if err != nil {
		t.Error(err)
	}
	return sum
}

func TestMoreConjunctsThanATermSetHolds(t *testing.T) {
	c := newNumbers()
	for _, conjuncts := range []int{63, 64, 65, 100} {
		text := "SELECT count(*) FROM t WHERE n < 200"
		for i := range conjuncts - 1 {
			text += fmt.Sprint(" AND n <> ", i)
		}
		if got := c.total(t, c.bind(t, text)); got != int64(201-conjuncts) {
			t.Errorf("%d conjuncts let %d rows through", conjuncts, got)
		}
	}
}

func TestOperatorsKeepTheOrderOfASortBelow(t *testing.T) {
	c := newNumbers()
	q := c.bind(t, "SELECT n, n / 10 FROM t ORDER BY n DESC")
	firsts := &plan.DistinctOn{Input: q.Root, Keys: q.Columns[1:]}
	q.Root = &plan.Limit{Input: &plan.Limit{Input: firsts, Count: 5000, Offset: 1}, Count: 2, Offset: 1}
	if got, want := c.total(t, q), int64(tableRows-21+tableRows-31); got != want {
		t.Errorf("got %d, want %d", got, want)
	}
}

func TestOrderSurvivesManyBatches(t *testing.T) {
	c := newNumbers()
	var want []int64
	for n := int64(tableRows - 2); n >= 0; n -= 2 {
		want = append(want, n)
	}
	for text, want := range map[string][]int64{
		"SELECT n FROM t WHERE n % 2 = 0 ORDER BY n DESC":                                want,
		"SELECT n FROM t ORDER BY n % 2, -n LIMIT 30000 OFFSET 9000":                     want[9000:39000],
		"SELECT min(n) AS m FROM t GROUP BY n / 2 ORDER BY m DESC":                       want,
		"SELECT DISTINCT ON (n / 2) n - 1 FROM t ORDER BY n / 2 DESC, length(s), n DESC": want,
		"SELECT DISTINCT ON (n % 2) n FROM t ORDER BY n % 2, n DESC LIMIT 1":             want[:1],
		"SELECT DISTINCT ON (n % 8000) n FROM t ORDER BY n % 8000, n DESC LIMIT 1":       {80000},
		"SELECT 81918 - n FROM t WHERE n % 2 = 0 LIMIT 20000 OFFSET 5000":                want[5000:25000],
	} {
		got := vec.New(vec.Int.Type())
		_, err := Run(t.Context(), c.bind(t, text), c.env(nil), func(b vec.Batch) error {
			got.AppendRange(b.Columns[0], 0, b.Len)
			return nil
		})
		if err != nil || !slices.Equal(got.Ints, want) {
			t.Errorf("%s: got %d rows, want %d; error %v", text, got.Len, len(want), err)
		}
	}
}

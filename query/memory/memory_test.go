package memory

import (
	"cmp"
	"context"
	"math"
	"sync"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
)

func TestBudgetsShareThePool(t *testing.T) {
	pool := NewPool(100)
	a, b := pool.NewBudget(), pool.NewBudget()
	if err := a.Grow(60); err != nil {
		t.Fatal(err)
	}
	for _, n := range []int64{41, math.MaxInt64} {
		if err := b.Grow(n); !fault.OutOfMemory.Is(err) || pool.Used() != 60 {
			t.Fatalf("Grow(%d) = %v, with %d used", n, err, pool.Used())
		}
	}
	if err := b.Grow(40); err != nil {
		t.Fatal(err)
	}
	if b.Shrink(70); pool.Used() != 60 {
		t.Errorf("a budget gave back another's memory: %d used", pool.Used())
	}
	if a.Release(); pool.Used() != 0 || a.Peak() != 60 {
		t.Errorf("%d used and a peak of %d, want 0 and 60", pool.Used(), a.Peak())
	}
}

func TestAccountFollowsASize(t *testing.T) {
	pool := NewPool(100)
	account := Account{Budget: pool.NewBudget()}
	for _, step := range []struct{ size, used int64 }{{30, 30}, {100, 100}, {10, 10}, {101, 10}, {20, 20}} {
		if err := account.Set(step.size); (err == nil) != (step.size == step.used) || pool.Used() != step.used {
			t.Fatalf("Set(%d) = %v, with %d used", step.size, err, pool.Used())
		}
	}
	if account.Release(); pool.Used() != 0 {
		t.Errorf("%d used after the release", pool.Used())
	}
}

func TestNilBudgetAllowsEverything(t *testing.T) {
	var account Account
	if err := account.Set(math.MaxInt64); err != nil {
		t.Fatal(err)
	}
	account.Release()
	account.Budget.Release()
}

func TestConcurrentGrowthStopsAtTheLimit(t *testing.T) {
	pool := NewPool(1000)
	budget := pool.NewBudget()
	var workers sync.WaitGroup
	for range 4 {
		workers.Go(func() {
			for err := error(nil); err == nil; {
				err = budget.Grow(3)
			}
		})
	}
	if workers.Wait(); pool.Used() != 999 {
		t.Errorf("%d used, want 999", pool.Used())
	}
}

func TestSmallQueriesPassAFullPool(t *testing.T) {
	pool := NewPool(3200)
	huge := pool.NewBudget()
	ctx, stop := huge.Watch(t.Context())
	defer stop()
	if err := huge.Grow(3200); err != nil {
		t.Fatal(err)
	}
	for range 4 {
		if err := pool.NewBudget().Grow(100); err != nil || ctx.Err() != nil {
			t.Fatalf("a small query got %v, and the huge one %v", err, ctx.Err())
		}
	}
}

func TestTheLargestQueryMakesWay(t *testing.T) {
	for name, demand := range map[string]func(*Pool) error{
		"a smaller query": func(p *Pool) error { return p.NewBudget().Grow(400) },
		"a large write":   func(p *Pool) error { p.Seize(400); return nil },
	} {
		pool := NewPool(1000)
		huge := pool.NewBudget()
		ctx, stop := huge.Watch(t.Context())
		context.AfterFunc(ctx, huge.Release)
		if err := cmp.Or(huge.Grow(900), demand(pool)); err != nil || pool.Used() != 400 || !fault.OutOfMemory.Is(context.Cause(ctx)) {
			t.Errorf("%s: %v, with %d used; the huge query ended with %v", name, err, pool.Used(), context.Cause(ctx))
		}
		stop()
	}
}

func TestAPoolFullOfEqualsIsOverloaded(t *testing.T) {
	pool := NewPool(1000)
	for i := range 6 {
		if err := pool.NewBudget().Grow(200); i < 5 && err != nil || i == 5 && !fault.Overloaded.Is(err) {
			t.Errorf("query %d: %v", i, err)
		}
	}
}

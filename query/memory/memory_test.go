package memory

import (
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

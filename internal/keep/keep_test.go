package keep

import (
	"slices"
	"testing"
)

func TestUnusedSlotsGoFirst(t *testing.T) {
	budget, slots := NewBudget(100), make([]Slot, 5)
	var dropped []int
	for i := range slots {
		slots[i].Budget, slots[i].Drop = budget, func() { dropped = append(dropped, i) }
	}
	check := func(bytes int64, want ...int) {
		t.Helper()
		if budget.Bytes() != bytes || !slices.Equal(dropped, want) {
			t.Fatalf("%d bytes are kept and %v dropped, want %d and %v", budget.Bytes(), dropped, bytes, want)
		}
	}
	for i := range 3 {
		slots[i].Add(30)
	}
	check(90)
	slots[0].Touch()
	slots[3].Add(30)
	check(90, 1)
	slots[4].Add(500)
	check(500, 1, 2, 3, 0)
	slots[4].Empty()
	check(0, 1, 2, 3, 0, 4)
}

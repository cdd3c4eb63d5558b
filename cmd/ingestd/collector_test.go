package main

import "testing"

func TestALargeHeapGrowsByASmallerShare(t *testing.T) {
	for live, want := range map[uint64]int{0: 40, 300 << 20: 40, 640 << 20: 40, 1 << 30: 25, 1600 << 20: 16, 1 << 40: 12} {
		if got := gcPercent(live); got != want {
			t.Errorf("with %d MiB live the heap grows by %d%%, want %d%%", live>>20, got, want)
		}
	}
}

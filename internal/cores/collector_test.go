package cores

import (
	"slices"
	"testing"
	"time"
)

func TestGarbageFollowsTheRateOfAllocation(t *testing.T) {
	const mib = 1 << 20
	var p pacer
	// collect returns by how many MiB the heap may grow after each of some collections.
	collect := func(liveMiB, mibPerSecond uint64, cycles int) (growth []uint64) {
		for range cycles {
			percent := p.next(p.at.Add(time.Second), p.allocated+mibPerSecond*mib, liveMiB*mib)
			growth = append(growth, liveMiB*uint64(percent)/100)
		}
		return growth
	}
	for _, step := range []struct {
		name       string
		live, rate uint64
		want       []uint64
	}{
		{"idle", 100, 1, []uint64{16, 16}},
		{"steady", 100, 200, []uint64{32, 50, 50}},
		{"heavy", 100, 4000, []uint64{100, 200, 256, 256}},
		{"idle again", 100, 1, []uint64{128, 64, 32, 16, 16}},
		{"a large heap", 4000, 1, []uint64{480}},
	} {
		if got := collect(step.live, step.rate, len(step.want)); !slices.Equal(got, step.want) {
			t.Errorf("%s: the heap grows by %v MiB, want %v", step.name, got, step.want)
		}
	}
}

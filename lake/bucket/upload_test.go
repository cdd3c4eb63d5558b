package bucket

import "testing"

func TestPartsStayWithinTheLimits(t *testing.T) {
	for _, c := range []struct{ size, preferred, want int64 }{
		{100 << 20, 1, 5 << 20},
		{100 << 20, 32 << 20, 32 << 20},
		{10_000 * 32 << 20, 32 << 20, 32 << 20},
		{10_000*32<<20 + 1, 32 << 20, 32<<20 + 1},
		{1 << 40, 6 << 30, 5 << 30},
		{10_000*5<<30 + 1, 32 << 20, 0},
	} {
		if got, err := partSizeFor(c.size, c.preferred); got != c.want || (err != nil) != (c.want == 0) {
			t.Errorf("%d bytes go in parts of %d (%v), want %d", c.size, got, err, c.want)
		}
	}
}

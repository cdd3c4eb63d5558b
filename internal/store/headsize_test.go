package store

import "testing"

const mebibyte = 1 << 20

func TestHeadLimitsFollowTheMemoryLimit(t *testing.T) {
	for _, c := range []struct {
		config         Config
		usual, crowded int
		tight          bool
	}{
		{Config{}, 64, 64, false},
		{Config{MemoryLimit: 8 * mebibyte}, 4, 4, true},
		{Config{MemoryLimit: 512 * mebibyte}, 8, 16, true},
		{Config{MemoryLimit: 2048 * mebibyte}, 64, 128, false},
		{Config{MemoryLimit: 1 << 40}, 64, 512, false},
		{Config{MemoryLimit: 1 << 40, HeadBytes: mebibyte}, 1, 1, false},
		{Config{HeadBytes: 1 << 30}, 64, 64, false},
	} {
		if got, want := headLimitsOf(c.config), (headLimits{c.usual * mebibyte, c.crowded * mebibyte, c.tight}); got != want {
			t.Errorf("%+v: got %v, want %v", c.config, got, want)
		}
	}
}

func TestACrowdedHeadGrowsWithItsSeries(t *testing.T) {
	limits := headLimits{usual: 60, crowded: 480}
	for _, c := range []struct{ seriesBytes, bytes, limit, weight int }{
		{0, 30, 60, 30},
		{45, 60, 60, 60},
		{90, 90, 120, 45}, // never full while it has little but series
		{300, 400, 400, 60},
		{480, 480, 480, 60},
	} {
		h := &headView{seriesBytes: c.seriesBytes, bytes: c.bytes}
		if limit, weight := limits.limit(h), limits.weight(h); limit != c.limit || weight != c.weight {
			t.Errorf("%+v: the limit is %d and the weight %d", c, limit, weight)
		}
	}
}

func TestWritersWaitForFourUsualHeadsOrTwoCrowdedOnes(t *testing.T) {
	usual, crowded := headView{bytes: 60}, headView{seriesBytes: 360, bytes: 480}
	for _, c := range []struct {
		heads []headView
		full  bool
	}{
		{[]headView{usual, usual, usual, usual}, false},
		{[]headView{usual, usual, usual, usual, {bytes: 1}}, true},
		{[]headView{crowded, crowded}, false},
		{[]headView{crowded, crowded, {bytes: 1}}, true},
	} {
		s, v := &Store{heads: headLimits{usual: 60, crowded: 480}}, &version{heads: c.heads}
		s.metrics.HeadBytes, s.headWeight = v.headBytes(), s.heads.totalWeight(v)
		if got := s.isFull(); got != c.full {
			t.Errorf("with %d heads of %d bytes in all, full is %v", len(c.heads), v.headBytes(), got)
		}
	}
}

func TestWritersWaitBeforeAFourthLargeHead(t *testing.T) {
	large := headView{bytes: maxHeadBytes}
	for newest, full := range map[int]bool{maxHeadBytes / 2: false, maxHeadBytes - mebibyte: true} {
		s, v := &Store{heads: headLimitsOf(Config{MemoryLimit: 1 << 40})}, &version{heads: []headView{large, large, {bytes: newest}}}
		s.metrics.HeadBytes, s.headWeight = v.headBytes(), s.heads.totalWeight(v)
		if got := s.isFull(); got != full {
			t.Errorf("with %d bytes in the third head, full is %v", newest, got)
		}
	}
}

package fn

import (
	"math"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
)

// Steps are the spans of one argument within which a call keeps its value,
// such as the hours of date_trunc('hour', t). They serve one goroutine.
type Steps struct {
	Arg int
	// IsBucket says that the call gives the start of each span.
	IsBucket bool
	buckets
}

// Steps returns the steps of f for these arguments, or nil if it has none that are known.
func (f *Func) Steps(args []Arg) *Steps {
	s := &Steps{Arg: min(1, len(args)-1)}
	r := newRow(&call{Func: *f, env: Env{Zone: f.Zone}})
	if s.Arg < 0 || len(args) != len(f.Args) {
		return nil
	}
	for i, arg := range args {
		if r.flats[i] = arg.Const; i != s.Arg && (arg.Const == nil || arg.Const.IsNull(0)) {
			return nil
		}
	}
	subject := f.Args[s.Arg].Kind
	if subject == vec.Int && f.Name == "time_bucket" && r.int(0) > 0 {
		return &Steps{Arg: 1, IsBucket: true, buckets: buckets{width: r.int(0), origin: r.intOr(2, 0)}}
	}
	if !subject.IsTimestamp() {
		return nil
	}
	days := buckets{clock: r.clockOf(subject), width: calendar.Day}
	var err error
	switch f.Name {
	case "time_bucket", "date_bin":
		s.buckets, err = bucketsOf(r)
		s.IsBucket = true
	case "date_trunc":
		s.buckets, err = truncationOf(r)
		s.IsBucket = true
	case "extract", "date_part":
		name := fieldName(r.text(0))
		if s.buckets = days; name == "hour" || name == "minute" {
			s.width, s.keepOffset = clockFields[name].unit, true
		} else if dateFields[name] == nil {
			return nil
		}
	default:
		if s.buckets = days; f.Result.Kind != vec.Date || len(args) != 1 {
			return nil
		}
	}
	if err != nil {
		return nil
	}
	return s
}

// Width returns about how long a step is.
func (s *Steps) Width() int64 {
	const month, mostMonths = 30 * calendar.Day, 3000
	return s.width + min(s.months, mostMonths)*month
}

// Within reports whether each of the buckets s lies within one of the steps
// coarse. That may hold only from some time on, since most zones once had odd offsets.
func (s *Steps) Within(coarse *Steps) (since int64, ok bool) {
	if s.months != 0 {
		return math.MinInt64, s.sameClock(coarse) && s.origin == coarse.origin && (s.clock.Fixed() || s.origin == 0) &&
			coarse.months != 0 && coarse.months%s.months == 0 && (coarse.firstMonth-s.firstMonth)%s.months == 0
	}
	if !s.clock.Fixed() && !s.keepOffset {
		midnights := newGrid(calendar.Day, 0)
		return math.MinInt64, s.sameClock(coarse) && s.width == calendar.Day && s.wallsOn(midnights) && coarse.wallsOn(midnights)
	}
	origin := s.origin%s.width - s.clock.Offset(math.MaxInt64)
	own, _ := s.onGridSince(s.width, origin)
	since, ok = coarse.onGridSince(s.width, origin)
	return max(own, since), ok
}

func (s *Steps) sameClock(other *Steps) bool {
	if s.clock.Fixed() && other.clock.Fixed() {
		return s.clock.Offset(0) == other.clock.Offset(0)
	}
	return s.clock.Zone().String() == other.clock.Zone().String()
}

// wallsOn reports whether all buckets start at wall times that are points of g.
func (b *buckets) wallsOn(g grid) bool {
	step := b.width
	if b.months != 0 {
		step = calendar.Day
	}
	return uint64(step)%g.d == 0 && g.past(b.origin) == 0
}

// onGridSince returns from when on the buckets start, and their clock jumps, only at points of a grid.
func (b *buckets) onGridSince(width, origin int64) (since int64, ok bool) {
	origin %= width
	fits := func(offset int64) bool { return b.wallsOn(newGrid(width, origin+offset)) }
	offset := b.clock.Offset(math.MaxInt64)
	if !fits(offset) {
		return 0, false
	}
	instants := newGrid(width, origin)
	for jump := range b.clock.JumpsBackward() {
		if offset = b.clock.Offset(jump - 1); !fits(offset) || instants.past(jump) != 0 {
			const settled = 2 * calendar.Day // no wall time from before the jump recurs
			return jump + settled, jump < math.MaxInt64-settled
		}
	}
	return math.MinInt64, true
}

// Boundary returns the start of a bucket, at or after x if up and else at or
// before it, such that just the values below it are in buckets that start below it.
func (s *Steps) Boundary(x int64, up bool) (_ int64, ok bool) {
	const attempts = 16
	for range attempts {
		start, err := s.start(x)
		if err != nil {
			return 0, false
		}
		var move int64
		switch {
		case up && start < x:
			return s.boundaryAfter(x)
		case s.isClean(start):
			return start, true
		case up:
			move = calendar.Day
		default:
			x, move = start, -calendar.Day
		}
		if x, err = calendar.Shift(x, move); err != nil {
			break
		}
	}
	return 0, false
}

// boundaryAfter takes half steps, so as to pass over no bucket that is short.
func (s *Steps) boundaryAfter(x int64) (int64, bool) {
	for probe := x; ; {
		var start int64
		var err error
		if probe, err = calendar.Shift(probe, s.Width()/2+s.Width()%2); err == nil {
			start, err = s.start(probe)
		}
		switch {
		case err != nil:
			return 0, false
		case start >= x && s.isClean(start):
			return start, true
		case start >= x && s.Width() < calendar.Hour:
			probe += min(calendar.Hour, math.MaxInt64-max(probe, 0))
		}
	}
}

// isClean reports whether a bucket starts at x, with no jump of the clock so
// soon after it that later values could fall into earlier buckets.
func (s *Steps) isClean(x int64) bool {
	start, err := s.start(x)
	return err == nil && start == x && s.clock.Offset(x) == s.clock.Offset(min(x, math.MaxInt64-calendar.Day)+calendar.Day)
}

func (s *Steps) start(x int64) (int64, error) {
	var out [1]int64
	err := s.loop()(out[:], []int64{x})
	return out[0], err
}

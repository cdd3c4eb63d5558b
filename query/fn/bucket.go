package fn

import (
	"math"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
)

// mondayOrigin is 2000-01-03, from which TimescaleDB counts buckets of fixed
// width. It counts months from January 2000.
const (
	mondayOrigin = 10959 * calendar.Day
	monthOrigin  = 2000 * 12
)

func init() {
	const interval, text, timestamptz = vec.Interval, vec.Text, vec.TimestampTZ
	truncate, bucket := configured(1, dateTrunc), configured(1, timeBucket)
	for _, timestamp := range timestampKinds {
		define("date_trunc", timestamp, truncate, text, timestamp).monotonic(bucketRises)
		define("date_bin", timestamp, configured(1, dateBin), interval, timestamp, timestamp).monotonic(inSecond)
		define("time_bucket", timestamp, bucket, interval, timestamp).optional(timestamp).monotonic(inSecond)
		define("time_bucket", timestamp, bucket, interval, timestamp, interval).monotonic(inSecond)
	}
	define("date_trunc", timestamptz, truncate, text, timestamptz, text).monotonic(bucketRises)
	define("date_trunc", interval, configured(1, truncateSpans), text, interval)
	define("time_bucket", timestamptz, bucket, interval, timestamptz, text).optional(timestamptz, interval).monotonic(bucketRises)
	for _, third := range [][]vec.Kind{{vec.Date}, {interval}} {
		define("time_bucket", vec.Date, viaTimestamp(bucket, datesOf), interval, vec.Date).optional(third...).typed(dateAsTimestamp).monotonic(inSecond)
	}
	define("time_bucket", vec.Int, configured(1, integerBucket), vec.Int, vec.Int).optional(vec.Int).monotonic(inSecond)
}

func inSecond(_ *call, arg int) bool { return arg == 1 }

// bucketRises holds on a clock that never jumps back into an earlier bucket.
func bucketRises(c *call, arg int) bool {
	clock := c.clockOf(c.Result.Kind)
	if arg == 1 && len(c.Args) > 2 {
		var err error
		if clock, err = clockNamed(c.constant(2).BytesAt(0)); err != nil {
			return false
		}
	}
	return arg == 1 && clock.Fixed()
}

func clockNamed(name []byte) (calendar.Clock, error) {
	zone, err := calendar.LoadZone(string(name))
	return calendar.NewClock(zone), err
}

// buckets divides the time on a clock into equal steps or into months.
type buckets struct {
	clock      calendar.Clock
	width      int64 // in nanoseconds, unless months is set
	origin     int64 // the wall time at which some bucket starts; with months, its distance from the month's start
	months     int64
	firstMonth int64 // a month, counted from year 0, in which a bucket starts
	keepOffset bool  // a bucket's start has the UTC offset of its row, so an hour that repeats is two buckets
}

func (b buckets) kernel() Kernel { return unaryKernel(b.loop()) }

func (b buckets) loop() func(out, in []int64) error {
	if !b.clock.Fixed() {
		return b.zonedLoop()
	}
	if b.months != 0 {
		b.origin -= b.clock.Offset(0)
	} else {
		b.origin = b.origin%b.width - b.clock.Offset(0)
	}
	return b.wallLoop()
}

func (b buckets) wallLoop() func(out, in []int64) error {
	if b.months != 0 {
		return b.monthLoop()
	}
	g := newGrid(b.width, b.origin)
	return func(out, in []int64) error { return failIf(!g.floor(out, in), calendar.ErrTimestampRange) }
}

// monthLoop consults the calendar only when a row leaves the last one's bucket.
func (b buckets) monthLoop() func(out, in []int64) error {
	var start, end int64
	return func(out, in []int64) (err error) {
		for i, t := range in {
			if t < start || t >= end {
				if start, end, err = b.monthsAround(t); err != nil {
					return err
				}
			}
			out[i] = start
		}
		return nil
	}
}

func (b buckets) monthsAround(t int64) (start, end int64, err error) {
	if t, err = calendar.Shift(t, -b.origin); err != nil {
		return 0, 0, err
	}
	day, _ := calendar.Split(t)
	date := calendar.DateOf(day)
	_, past := calendar.FloorDiv(date.Year*12+date.Month-1-b.firstMonth, b.months)
	date.Month, date.Day = date.Month-past, 1
	if start, err = calendar.Join(date.Days(), b.origin); err != nil {
		return 0, 0, err
	}
	date.Month += b.months
	end, beyond := calendar.Join(date.Days(), b.origin)
	if beyond != nil {
		end = math.MaxInt64
	}
	return start, end, nil
}

func (b buckets) zonedLoop() func(out, in []int64) error {
	toWalls, floor := wallLoop(b.clock), b.wallLoop()
	var walls []int64
	return func(out, in []int64) (err error) {
		walls = resize(walls, len(in))
		if err = toWalls(walls, in); err != nil {
			return err
		}
		if err = floor(out, walls); err != nil {
			return err
		}
		var lastWall, start int64
		for i, wall := range out {
			if !b.keepOffset && (i == 0 || wall != lastWall) {
				lastWall = wall
				if start, err = b.clock.Reached(wall); err != nil {
					return err
				}
			}
			// A bucket cannot start after its row, as the later of two equal wall times may.
			if out[i] = start; b.keepOffset || start > in[i] {
				out[i] = in[i] - (walls[i] - wall)
			}
		}
		return nil
	}
}

func unitNamed(name []byte) (calendar.Unit, error) {
	unit, ok := calendar.UnitNamed(strings.ToLower(string(name)))
	if !ok {
		return unit, fault.InvalidParameter.Errorf("unit %.64q is not known", name).WithHint("use second, minute, hour, day, week, month, quarter or year")
	}
	return unit, nil
}

func kernelOf(b buckets, err error) (Kernel, error) {
	if err != nil {
		return nil, err
	}
	return b.kernel(), nil
}

func dateTrunc(r *row) (Kernel, error) { return kernelOf(truncationOf(r)) }

func truncationOf(r *row) (buckets, error) {
	unit, err := unitNamed(r.text(0))
	b := buckets{clock: r.clockOf(r.Result.Kind), width: unit.Days*calendar.Day + unit.Nanos, months: unit.Months, keepOffset: unit.Nanos != 0}
	if err == nil && r.has(2) {
		b.clock, err = clockNamed(r.text(2))
	}
	switch {
	case err != nil:
		return b, err
	case b.months == 0:
		b.origin = mondayOrigin
	case b.months >= 100*12: // centuries start in the year 1
		b.firstMonth = 12
	}
	return b, nil
}

// fixedLength returns the nanoseconds of a span's days and clock time.
func fixedLength(s vec.Span) (int64, error) {
	nanos, err := calendar.Join(int64(s.Days), s.Nanos)
	return nanos, failIf(err != nil, calendar.ErrIntervalRange)
}

var errBucketWidth = fault.InvalidParameter.Errorf("a bucket's width must be greater than zero")

func newBuckets(width vec.Span) (buckets, error) {
	nanos, err := fixedLength(width)
	switch {
	case err != nil:
		return buckets{}, err
	case width.Months != 0 && (width.Days != 0 || width.Nanos != 0):
		return buckets{}, fault.Unsupported.Errorf("a bucket's width cannot mix months with days or hours")
	case width.Months > 0:
		return buckets{months: int64(width.Months), firstMonth: monthOrigin}, nil
	default:
		return buckets{width: nanos, origin: mondayOrigin}, failIf(nanos <= 0, errBucketWidth)
	}
}

func dateBin(r *row) (Kernel, error) {
	if r.span(0).Months != 0 {
		return nil, fault.Unsupported.Errorf("date_bin cannot count in months or years").WithHint("use time_bucket")
	}
	return timeBucket(r)
}

func timeBucket(r *row) (Kernel, error) { return kernelOf(bucketsOf(r)) }

// bucketsOf tells a zone, an origin and an offset apart by their types.
func bucketsOf(r *row) (buckets, error) {
	b, err := newBuckets(r.span(0))
	if err == nil && r.Result.Kind == vec.Date && b.width%calendar.Day != 0 {
		err = fault.InvalidParameter.Errorf("a bucket of dates must be a whole number of days wide")
	}
	for i := 2; r.has(i) && err == nil; i++ {
		switch r.Args[i].Kind {
		case vec.Text:
			b.clock, err = clockNamed(r.text(i))
		case vec.Interval:
			err = b.shift(r.span(i))
		default:
			err = b.startAt(r.int(i))
		}
	}
	return b, err
}

func (b *buckets) startAt(origin int64) error {
	wall, err := b.clock.Wall(origin)
	if b.months == 0 || err != nil {
		b.origin = wall
		return err
	}
	day, timeOfDay := calendar.Split(wall)
	date := calendar.DateOf(day)
	b.firstMonth = date.Year*12 + date.Month - 1
	if date.Day != 1 || timeOfDay != 0 {
		return fault.Unsupported.Errorf("the origin of buckets of months must be the start of a month").WithHint("give an offset instead")
	}
	return nil
}

func (b *buckets) shift(offset vec.Span) error {
	if offset.Months != 0 && b.months == 0 {
		return fault.Unsupported.Errorf("only buckets of months can be offset by months")
	}
	nanos, err := fixedLength(offset)
	if err == nil {
		b.firstMonth += int64(offset.Months)
		b.origin, err = calendar.Shift(b.origin, nanos)
	}
	return err
}

func integerBucket(r *row) (Kernel, error) {
	if r.int(0) <= 0 {
		return nil, errBucketWidth
	}
	g := newGrid(r.int(0), r.intOr(2, 0))
	return unaryKernel(func(out, in []int64) error { return failIf(!g.floor(out, in), errIntRange) }), nil
}

func truncateSpans(r *row) (Kernel, error) {
	unit, err := unitNamed(r.text(0))
	if err == nil && unit.Days > 1 {
		err = fault.Unsupported.Errorf("an interval cannot be truncated to weeks")
	}
	return unaryKernel(each(func(packed vec.Int128) (vec.Int128, error) {
		s := packed.Span()
		switch {
		case unit.Months != 0:
			s = vec.Span{Months: s.Months - s.Months%int32(unit.Months)}
		case unit.Days != 0:
			s.Nanos = 0
		default:
			s.Nanos -= s.Nanos % unit.Nanos
		}
		return s.Pack(), nil
	})), err
}

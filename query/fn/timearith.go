package fn

import (
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
)

// timestampKinds puts the kind that a quoted literal should get first.
var timestampKinds = []vec.Kind{vec.TimestampTZ, vec.Timestamp}

func init() {
	const date, interval = vec.Date, vec.Interval
	for _, timestamp := range timestampKinds {
		define("+", timestamp, moveTimestamps(1), timestamp, interval).monotonic(byFixedLength)
		define("+", timestamp, swapped(moveTimestamps(1)), interval, timestamp).monotonic(byFixedLength)
		define("-", timestamp, moveTimestamps(-1), timestamp, interval).monotonic(byFixedLength)
		define("-", interval, binary(elapsed), timestamp, timestamp).monotonic(inFirst)
	}
	define("+", date, moveDates(addInts), date, vec.Int).monotonic(always)
	define("+", date, moveDates(addInts), vec.Int, date).monotonic(always)
	define("-", date, moveDates(subtractInts), date, vec.Int).monotonic(inFirst)
	define("-", vec.Int, binary(subtractInts), date, date).monotonic(inFirst)
	define("+", vec.Timestamp, moveTimestamps(1), date, interval).typed(dateAsTimestamp)
	define("+", vec.Timestamp, swapped(moveTimestamps(1)), interval, date).typed(dateAsTimestamp)
	define("-", vec.Timestamp, moveTimestamps(-1), date, interval).typed(dateAsTimestamp)

	define("+", interval, binary(eachPair(addSpans)), interval, interval)
	define("-", interval, binary(eachPair(subtractSpans)), interval, interval)
	define("-", interval, unary(each(negateSpan)), interval)
	define("*", interval, binary(eachPair(multiplySpan)), interval, vec.Float)
	define("*", interval, swapped(binary(eachPair(multiplySpan))), vec.Float, interval)
	define("/", interval, binary(eachPair(divideSpan)), interval, vec.Float)
}

func dateAsTimestamp(c *call) error {
	for i, t := range c.Args {
		if t.Kind == vec.Date {
			c.Args[i] = vec.Timestamp.Type()
		}
	}
	return nil
}

// lengthOn returns a span's nanoseconds, if it is equally long wherever it is added.
func lengthOn(clock *calendar.Clock, s vec.Span) (int64, bool) {
	nanos, err := fixedLength(s)
	return nanos, err == nil && s.Months == 0 && (s.Days == 0 || clock.Fixed())
}

// byFixedLength rules out months, which can change the order: January 30 and 31 both lead to February's last day.
func byFixedLength(c *call, arg int) bool {
	if !c.Args[arg].Kind.IsTimestamp() {
		return false
	}
	clock := c.clockOf(c.Result.Kind)
	_, ok := lengthOn(&clock, c.constant(1 - arg).Wides[0].Span())
	return ok
}

func moveTimestamps(sign int64) body {
	return func(c *call) Kernel {
		clock := c.clockOf(c.Result.Kind)
		general := binaryKernel(func(out, times []int64, spans []vec.Int128) (err error) {
			for i := 0; i < len(times) && err == nil; i++ {
				s := spans[i].Span()
				out[i], err = moveTimestamp(&clock, times[i], sign*int64(s.Months), sign*int64(s.Days), sign*s.Nanos)
			}
			return err
		})
		return func(out *vec.Vector, args []*vec.Vector, n int) error {
			if !args[0].IsConstant() && args[1].IsConstant() {
				if nanos, ok := lengthOn(&clock, args[1].Entries.Wides[0].Span()); ok {
					return shiftLoop(sign*nanos)(fill[int64](out, n), args[0].Ints[:n])
				}
			}
			return general(out, args, n)
		}
	}
}

// moveTimestamp adds months and then days on the wall clock, and last the elapsed time.
func moveTimestamp(clock *calendar.Clock, t, months, days, nanos int64) (int64, error) {
	if months == 0 && days != 0 && clock.Fixed() {
		day, timeOfDay := calendar.Split(t)
		moreDays, moreTime := calendar.Split(nanos)
		return calendar.Join(day+days+moreDays, timeOfDay+moreTime)
	}
	for _, step := range [...]struct{ months, days int64 }{{months, 0}, {0, days}} {
		if step.months == 0 && step.days == 0 {
			continue
		}
		wall, err := clock.Wall(t)
		if err != nil {
			return 0, err
		}
		day, timeOfDay := calendar.Split(wall)
		if step.months != 0 {
			day = calendar.AddMonths(day, step.months)
		}
		if wall, err = calendar.Join(day+step.days, timeOfDay); err != nil {
			return 0, err
		}
		if t, err = clock.Instant(wall); err != nil {
			return 0, err
		}
	}
	return calendar.Shift(t, nanos)
}

// elapsed subtracts timestamps, and counts each 24 hours as a day.
func elapsed(out []vec.Int128, a, b []int64) error {
	for i, x := range a {
		distance, sign := uint64(x-b[i]), int64(1)
		if x < b[i] {
			distance, sign = -distance, -1
		}
		out[i] = vec.Span{Days: int32(sign * int64(distance/calendar.Day)), Nanos: sign * int64(distance%calendar.Day)}.Pack()
	}
	return nil
}

func moveDates(loop func(out, a, b []int64) error) body {
	return binary(func(out, a, b []int64) error {
		err := loop(out, a, b)
		return failIf(err != nil || slices.Min(out) < calendar.MinDate || slices.Max(out) > calendar.MaxDate, calendar.ErrDateRange)
	})
}

func packSpan(months, days int64, nanos vec.Int128) (vec.Int128, error) {
	span, err := calendar.NewSpan(months, days, nanos)
	return span.Pack(), err
}

func addSpans(a, b vec.Int128) (vec.Int128, error) {
	x, y := a.Span(), b.Span()
	return packSpan(int64(x.Months)+int64(y.Months), int64(x.Days)+int64(y.Days), vec.Widen(x.Nanos).Add(vec.Widen(y.Nanos)))
}

func negateSpan(a vec.Int128) (vec.Int128, error) {
	x := a.Span()
	return packSpan(-int64(x.Months), -int64(x.Days), vec.Widen(x.Nanos).Neg())
}

func subtractSpans(a, b vec.Int128) (vec.Int128, error) {
	negative, err := negateSpan(b)
	if err != nil {
		return a, err
	}
	return addSpans(a, negative)
}

func multiplySpan(a vec.Int128, factor float64) (vec.Int128, error) {
	s := a.Span()
	if whole := int64(factor); math.Abs(factor) < 1<<31 && float64(whole) == factor {
		return packSpan(int64(s.Months)*whole, int64(s.Days)*whole, vec.Product(s.Nanos, whole))
	}
	return fractionalSpan(float64(s.Months)*factor, float64(s.Days)*factor, float64(s.Nanos)*factor)
}

func divideSpan(a vec.Int128, d float64) (vec.Int128, error) {
	if d == 0 {
		return a, errDivisionByZero
	}
	s := a.Span()
	return fractionalSpan(float64(s.Months)/d, float64(s.Days)/d, float64(s.Nanos)/d)
}

// fractionalSpan passes fractions down, at 30 days and 24 hours. Like
// PostgreSQL it rounds them to millionths, which hides the error of doubles.
func fractionalSpan(months, days, nanos float64) (vec.Int128, error) {
	if size := max(math.Abs(months), math.Abs(days), math.Abs(nanos)/(1<<32)); math.IsNaN(size) || size >= 1<<31 {
		return vec.Int128{}, calendar.ErrIntervalRange
	}
	const secondsPerDay = calendar.Day / calendar.Second
	months, partOfMonth := math.Modf(months)
	days, partOfDay := math.Modf(days)
	moreDays, morePartOfDay := math.Modf(math.RoundToEven(partOfMonth*30*1e6) / 1e6)
	micros := int64(math.RoundToEven((partOfDay + morePartOfDay) * secondsPerDay * 1e6))
	carry, rest := micros*1000/calendar.Day, micros*1000%calendar.Day
	return packSpan(int64(months), int64(days+moreDays)+carry, vec.Widen(int64(math.RoundToEven(nanos))).Add(vec.Widen(rest)))
}

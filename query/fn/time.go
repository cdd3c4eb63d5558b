package fn

import (
	"cmp"
	"math"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
	"github.com/ingestd/ingestd/internal/vec/decimal"
)

func init() {
	const bigint, interval, timestamp, timestamptz = vec.Int, vec.Interval, vec.Timestamp, vec.TimestampTZ
	define("now, current_timestamp, transaction_timestamp", timestamptz, now).timely = true
	define("statement_timestamp", timestamptz, statementStart).timely = true
	define("localtimestamp", timestamp, viaTimestamp(now, sessionWalls)).timely = true
	define("current_date", vec.Date, viaTimestamp(now, viaTimestamp(sessionWalls, datesOf))).timely = true
	define("clock_timestamp", timestamptz, byRow(func(r *row) error { return r.putInt(time.Now().UnixNano()) })).volatile = true

	for _, zone := range []vec.Kind{vec.Text, interval} {
		define("timezone", timestamp, atTimeZone(wallLoop), zone, timestamptz).monotonic(inNamedFixedZone)
		define("timezone", timestamptz, atTimeZone(instantLoop), zone, timestamp).monotonic(inNamedFixedZone)
	}
	define("date", vec.Date, viaTimestamp(sessionWalls, datesOf), timestamptz).monotonic(inFixedZone)
	define("date", vec.Date, datesOf, timestamp).monotonic(always)
	define("date", vec.Date, identity, vec.Date).monotonic(always)
	define("to_timestamp", timestamptz, unary(floatEpochs), vec.Float).monotonic(always)
	for _, exact := range []vec.Kind{bigint, vec.Numeric} {
		define("to_timestamp", timestamptz, exactEpochs, exact).monotonic(always)
	}

	define("make_date", vec.Date, byRow(makeDate), bigint, bigint, bigint)
	fields := []vec.Kind{bigint, bigint, bigint, bigint, bigint, vec.Float}
	define("make_timestamp", timestamp, byRow(makeTimestamp), fields...)
	define("make_timestamptz", timestamptz, byRow(makeTimestamp), fields...).optional(vec.Text)
	define("make_interval", interval, byRow(makeInterval)).optional(bigint).optional(fields...)
	for _, kind := range timestampKinds {
		define("age", interval, age, kind).optional(kind).timely = true
	}
	define("justify_hours", interval, justify(false, true), interval)
	define("justify_days", interval, justify(true, false), interval)
	define("justify_interval", interval, justify(true, true), interval)
}

func now(c *call) Kernel {
	return rowKernel(&call{}, func(r *row) error { return r.putInt(c.env.now().UnixNano()) })
}

func statementStart(c *call) Kernel {
	nanos := cmp.Or(c.env.StatementStart, c.env.now()).UnixNano()
	return rowKernel(&call{}, func(r *row) error { return r.putInt(nanos) })
}

// zoneClock returns the clock that a name or an offset east of UTC stands for.
func zoneClock(v *vec.Vector, row int) (calendar.Clock, error) {
	if v.Type.Kind == vec.Text {
		return clockNamed(v.BytesAt(row))
	}
	s := v.Wides[row].Span()
	if s.Months != 0 || s.Days != 0 || magnitude(s.Nanos) >= calendar.Day {
		return calendar.Clock{}, fault.InvalidParameter.Errorf("a time zone's offset must be less than a day")
	}
	return calendar.NewClock(time.FixedZone("", int(s.Nanos/calendar.Second))), nil
}

func atTimeZone(loop func(calendar.Clock) func(out, in []int64) error) body {
	return configured(1, func(r *row) (Kernel, error) {
		clock, err := zoneClock(r.value(0))
		return unaryKernel(loop(clock)), err
	})
}

func inNamedFixedZone(c *call, arg int) bool {
	if arg == 0 {
		return false
	}
	clock, err := zoneClock(c.constant(0), 0)
	return err == nil && clock.Fixed()
}

// floatEpochs rounds to microseconds, below which a double holds only noise for today's dates.
func floatEpochs(out []int64, seconds []float64) error {
	for i, x := range seconds {
		if math.IsNaN(x) || math.Abs(x) >= math.MaxInt64/calendar.Second {
			return calendar.ErrTimestampRange
		}
		whole := math.Floor(x)
		out[i] = int64(whole)*calendar.Second + int64(math.RoundToEven((x-whole)*1e6))*1000
	}
	return nil
}

func exactEpochs(c *call) Kernel {
	return numericKernel(func(out, seconds, _ []vec.Int128) error {
		for i, x := range seconds {
			nanos, fits := decimal.Rescale(x, 9-c.scale(0))
			if _, narrow := nanos.Int64(); !fits || !narrow {
				return calendar.ErrTimestampRange
			}
			out[i] = nanos
		}
		return nil
	})
}

func dateArguments(r *row) (int64, error) {
	date := calendar.Date{Year: r.int(0), Month: r.int(1), Day: r.int(2)}
	if !date.Valid() {
		return 0, fault.TimeOutOfRange.Errorf("there is no date %d-%02d-%02d", date.Year, date.Month, date.Day)
	}
	return date.Days(), nil
}

func makeDate(r *row) error {
	days, err := dateArguments(r)
	r.out.AppendInt(days)
	return err
}

func makeTimestamp(r *row) error {
	days, err := dateArguments(r)
	if err != nil {
		return err
	}
	hour, minute, second := r.int(3), r.int(4), r.float(5)
	timeOfDay := hour*calendar.Hour + minute*calendar.Minute + int64(math.RoundToEven(second*calendar.Second))
	if uint64(hour) > 24 || uint64(minute) > 59 || math.IsNaN(second) || second < 0 || second > 60 || timeOfDay > calendar.Day {
		return fault.TimeOutOfRange.Errorf("there is no time %d:%02d:%02g", hour, minute, second)
	}
	clock := r.clockOf(r.Result.Kind)
	if r.has(6) {
		if clock, err = clockNamed(r.text(6)); err != nil {
			return err
		}
	}
	return r.putWall(&clock, days, timeOfDay)
}

// putWall gives the instant at which a clock shows a day and a time.
func (r *row) putWall(clock *calendar.Clock, days, timeOfDay int64) error {
	t, err := calendar.Join(days, timeOfDay)
	if err == nil {
		t, err = clock.Instant(t)
	}
	r.out.AppendInt(t)
	return err
}

func makeInterval(r *row) error {
	var parts [6]int64 // years, months, weeks, days, hours, minutes
	for i := range parts {
		if parts[i] = r.intOr(i, 0); magnitude(parts[i]) > math.MaxInt32 {
			return calendar.ErrIntervalRange
		}
	}
	nanos := vec.Product(parts[4]*60+parts[5], calendar.Minute)
	if r.has(6) {
		whole, fraction := math.Modf(r.float(6))
		if math.IsNaN(whole) || math.Abs(whole) > 1<<62 {
			return calendar.ErrIntervalRange
		}
		nanos = nanos.Add(vec.Product(int64(whole), calendar.Second)).Add(vec.Widen(int64(math.RoundToEven(fraction * calendar.Second))))
	}
	span, err := packSpan(parts[0]*12+parts[1], parts[2]*7+parts[3], nanos)
	r.out.AppendWide(span)
	return err
}

// age subtracts field by field on the wall clock. With one argument it counts up to today's midnight.
func age(c *call) Kernel {
	clock, session := c.clockOf(c.Args[0].Kind), c.clock()
	return rowKernel(c, func(r *row) error {
		wall, err := clock.Wall(r.int(0))
		var later, earlier int64
		var otherErr error
		if r.has(1) {
			later = wall
			earlier, otherErr = clock.Wall(r.int(1))
		} else {
			later, otherErr = session.Wall(c.env.now().UnixNano())
			_, timeOfDay := calendar.Split(later)
			later, earlier = later-timeOfDay, wall
		}
		r.out.AppendWide(fieldDifference(later, earlier).Pack())
		return cmp.Or(err, otherErr)
	})
}

func fieldDifference(later, earlier int64) vec.Span {
	if later < earlier {
		s := fieldDifference(earlier, later)
		return vec.Span{Months: -s.Months, Days: -s.Days, Nanos: -s.Nanos}
	}
	laterDay, laterTime := calendar.Split(later)
	earlierDay, earlierTime := calendar.Split(earlier)
	to, from := calendar.DateOf(laterDay), calendar.DateOf(earlierDay)
	borrow, nanos := calendar.Split(laterTime - earlierTime)
	months, days := (to.Year-from.Year)*12+to.Month-from.Month, to.Day-from.Day+borrow
	if days < 0 {
		months, days = months-1, days+from.MonthLength()
	}
	return vec.Span{Months: int32(months), Days: int32(days), Nanos: nanos}
}

// justify turns each 30 days into a month, each 24 hours into a day, or both,
// and gives the fields concerned one sign.
func justify(toMonths, toDays bool) body {
	return unary(each(func(packed vec.Int128) (vec.Int128, error) {
		s := packed.Span()
		months, days, nanos := int64(s.Months), int64(s.Days), vec.Widen(s.Nanos)
		if toMonths {
			months, days = 0, days+30*months
		}
		if toDays {
			var whole vec.Int128
			whole, nanos = decimal.QuoRem(nanos.Add(vec.Product(days, calendar.Day)), vec.Widen(calendar.Day))
			days = int64(whole.Lo)
		}
		if toMonths {
			months, days = days/30, days%30
		}
		return packSpan(months, days, nanos)
	}))
}

package fn

import (
	"cmp"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
)

func init() {
	for _, kind := range []vec.Kind{vec.TimestampTZ, vec.Timestamp, vec.Date, vec.Interval} {
		define("extract", vec.Numeric, configured(1, extract), vec.Text, kind).typed(extractType).monotonic(fieldRises)
		if kind != vec.Date {
			define("date_part", vec.Float, configured(1, extract), vec.Text, kind).monotonic(fieldRises)
		}
	}
	define("date_part", vec.Float, configured(1, extract), vec.Text, vec.Date).typed(dateAsTimestamp).monotonic(fieldRises)
}

// wholeField is the type of the fields that have no decimals.
var wholeField = numericType(12, 0)

// dateFields computes the fields that a day number settles.
var dateFields = map[string]func(days int64) int64{
	"day":        func(days int64) int64 { return calendar.DateOf(days).Day },
	"month":      func(days int64) int64 { return calendar.DateOf(days).Month },
	"quarter":    func(days int64) int64 { return (calendar.DateOf(days).Month + 2) / 3 },
	"year":       yearOf,
	"decade":     func(days int64) int64 { return yearOf(days) / 10 },
	"century":    func(days int64) int64 { return (yearOf(days) + 99) / 100 },
	"millennium": func(days int64) int64 { return (yearOf(days) + 999) / 1000 },
	"dow":        func(days int64) int64 { return (calendar.Weekday(days) + 1) % 7 },
	"isodow":     func(days int64) int64 { return calendar.Weekday(days) + 1 },
	"doy":        func(days int64) int64 { return days - calendar.Date{Year: yearOf(days), Month: 1}.Days() },
	"week":       func(days int64) int64 { _, week := calendar.ISOWeek(days); return week },
	"isoyear":    func(days int64) int64 { year, _ := calendar.ISOWeek(days); return year },
}

func yearOf(days int64) int64 { return calendar.DateOf(days).Year }

// clockField is the nanoseconds within a period, divided by a unit.
type clockField struct {
	period, unit int64
	result       vec.Type
}

var clockFields = map[string]clockField{
	"hour":        {calendar.Day, calendar.Hour, wholeField},
	"minute":      {calendar.Hour, calendar.Minute, wholeField},
	"second":      {calendar.Minute, 1, numericType(2, 9)},
	"millisecond": {calendar.Minute, 1, numericType(5, 6)},
	"microsecond": {calendar.Minute, 1, numericType(8, 3)},
	"nanosecond":  {calendar.Minute, 1, wholeField},
}

var offsetFields = map[string]clockField{
	"timezone":        {calendar.Day, calendar.Second, wholeField},
	"timezone_hour":   {calendar.Day, calendar.Hour, wholeField},
	"timezone_minute": {calendar.Hour, calendar.Minute, wholeField},
}

func fieldName(text []byte) string {
	name := strings.ToLower(string(text))
	if unit, ok := calendar.UnitNamed(name); ok {
		return unit.Name
	}
	return name
}

func extractType(c *call) (err error) {
	field := c.constant(0)
	if field == nil {
		return fault.Unsupported.Errorf("the field of extract must be a constant").WithHint("use date_part")
	}
	_, c.Result, err = fieldKernel(c, fieldName(field.BytesAt(0)))
	return err
}

func fieldRises(c *call, arg int) bool {
	if arg == 0 || c.Args[1].Kind == vec.Interval {
		return false
	}
	name, clock := fieldName(c.constant(0).BytesAt(0)), c.clockOf(c.Args[1].Kind)
	return name == "epoch" || name == "year" && clock.Fixed()
}

func extract(r *row) (Kernel, error) {
	kernel, exact, err := fieldKernel(r.call, fieldName(r.text(0)))
	if err == nil && r.Result.Kind == vec.Float {
		kernel = chain(kernel, exact, floatKernel(exact))
	}
	return kernel, err
}

// fieldKernel returns the kernel for a field, and the numeric type that it gives.
func fieldKernel(c *call, name string) (Kernel, vec.Type, error) {
	kind := c.Args[1].Kind
	var kernel Kernel
	var result vec.Type
	switch kind {
	case vec.Interval:
		kernel, result = spanField(name)
	case vec.Date:
		kernel, result = dateField(name), wholeField
	default:
		kernel, result = timestampField(c, name)
	}
	if kernel == nil {
		return nil, result, fault.InvalidParameter.Errorf("type %s has no field %.64q", kind, name)
	}
	return kernel, result, nil
}

// dateField computes a field only when the day changes.
func dateField(name string) Kernel {
	if name == "epoch" {
		return scaleKernel(vec.Int.Type(), wholeField, calendar.Day/calendar.Second)
	}
	field, ok := dateFields[name]
	if !ok {
		return nil
	}
	return unaryKernel(func(out, days []int64) error {
		var value int64
		for i, day := range days {
			if i == 0 || day != days[i-1] {
				value = field(day)
			}
			out[i] = value
		}
		return nil
	})
}

func timestampField(c *call, name string) (Kernel, vec.Type) {
	if name == "epoch" {
		seconds := numericType(10, 9)
		return scaleKernel(vec.Int.Type(), seconds, 1), seconds
	}
	clock := c.clockOf(c.Args[1].Kind)
	if field, ok := offsetFields[name]; ok && c.Args[1].Kind == vec.TimestampTZ {
		return unaryKernel(each(func(t int64) (int64, error) { return clock.Offset(t) % field.period / field.unit, nil })), field.result
	}
	walls, timestamp := unaryKernel(wallLoop(clock)), vec.Timestamp.Type()
	if field, ok := clockFields[name]; ok {
		return chain(walls, timestamp, unaryKernel(field.loop)), field.result
	}
	if ofDate := dateField(name); ofDate != nil {
		return chain(walls, timestamp, chain(datesOf(c), vec.Date.Type(), ofDate)), wholeField
	}
	return nil, wholeField
}

func (f clockField) loop(out, walls []int64) error {
	period, unit := newGrid(f.period, 0), newDivisor(f.unit)
	for i, wall := range walls {
		value, _ := unit.quoRem(period.past(wall))
		out[i] = int64(value)
	}
	return nil
}

func spanField(name string) (Kernel, vec.Type) {
	if name == "epoch" {
		return unaryKernel(each(spanEpoch)), numericType(17, 9)
	}
	unit, ok := calendar.UnitNamed(name)
	if !ok || name == "week" {
		return nil, wholeField
	}
	field, isClock := clockFields[name]
	return unaryKernel(each(func(packed vec.Int128) (int64, error) {
		switch s := packed.Span(); {
		case name == "hour":
			return s.Nanos / calendar.Hour, nil
		case isClock:
			return s.Nanos % field.period / field.unit, nil
		case name == "day":
			return int64(s.Days), nil
		case name == "month":
			return int64(s.Months % 12), nil
		case name == "quarter":
			return int64(s.Months%12/3 + 1), nil
		default:
			return int64(s.Months) / unit.Months, nil
		}
	})), cmp.Or(field.result, wholeField)
}

// spanEpoch counts 365.25 days for a year and 30 for each other month.
func spanEpoch(packed vec.Int128) (vec.Int128, error) {
	s := packed.Span()
	quarterDays := int64(s.Months/12)*1461 + 4*(int64(s.Months%12)*30+int64(s.Days))
	return vec.Product(quarterDays, calendar.Day/4).Add(vec.Widen(s.Nanos)), nil
}

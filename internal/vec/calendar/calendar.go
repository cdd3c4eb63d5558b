// Package calendar converts between day numbers, Gregorian dates and the
// clocks of time zones.
//
// Invariant: days and nanoseconds count from 1970, and no conversion wraps.
package calendar

import (
	"math"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// Lengths in nanoseconds.
const (
	Second = 1_000_000_000
	Minute = 60 * Second
	Hour   = 60 * Minute
	Day    = vec.NanosPerDay
)

// The first and the last date: 0001-01-01 and 9999-12-31.
const (
	MinDate = -719162
	MaxDate = 2932896
)

// Errors for a result that its type cannot hold.
var (
	ErrTimestampRange = fault.TimeOutOfRange.Errorf("timestamp out of range").WithHint("timestamps run from 1677-09-22 to 2262-04-10")
	ErrDateRange      = fault.TimeOutOfRange.Errorf("date out of range").WithHint("dates run from 0001-01-01 to 9999-12-31")
	ErrIntervalRange  = fault.TimeOutOfRange.Errorf("interval out of range")
)

// FloorDiv divides towards minus infinity, by a positive d.
func FloorDiv(x, d int64) (q, r int64) {
	q, r = x/d, x%d
	if r < 0 {
		return q - 1, r + d
	}
	return q, r
}

// Split returns a timestamp's day, and the nanoseconds since its midnight.
func Split(nanos int64) (days, clock int64) { return FloorDiv(nanos, Day) }

// Join returns the timestamp that is clock nanoseconds after a day's midnight.
func Join(days, clock int64) (int64, error) {
	if nanos, ok := vec.Product(days, Day).Add(vec.Widen(clock)).Int64(); ok {
		return nanos, nil
	}
	return 0, ErrTimestampRange
}

// Date is a day of the Gregorian calendar. Month and Day count from 1.
type Date struct{ Year, Month, Day int64 }

// The conversions count years from March, which puts the leap day last.
const (
	daysPerEra     = 146097 // 400 years
	marchOfYearNil = -719468
)

// DateOf returns the date of a day number.
func DateOf(days int64) Date {
	era, day := FloorDiv(days-marchOfYearNil, daysPerEra)
	quarterDays := 4*uint32(day) + 3
	century := quarterDays / daysPerEra
	quarterDays = quarterDays%daysPerEra | 3
	year := era*400 + int64(century*100+quarterDays/1461)
	fifths := 5*(quarterDays%1461/4) + 2
	d := Date{Year: year, Month: int64(fifths/153) + 3, Day: int64(fifths%153/5) + 1}
	if d.Month > 12 {
		d.Year, d.Month = d.Year+1, d.Month-12
	}
	return d
}

// Days returns the date's day number. A month or a day past the end carries over.
func (d Date) Days() int64 {
	year, month := FloorDiv(d.Year*12+d.Month-3, 12)
	era, year := FloorDiv(year, 400)
	return marchOfYearNil + era*daysPerEra + year*365 + year/4 - year/100 + (153*month+2)/5 + d.Day - 1
}

// Valid reports whether the date exists and lies in the years 1 to 9999.
func (d Date) Valid() bool {
	return d.Year >= 1 && d.Year <= 9999 && d.Month >= 1 && d.Month <= 12 &&
		d.Day >= 1 && (d.Day <= 28 || d.Day <= d.MonthLength())
}

// MonthLength returns the number of days in the date's month.
func (d Date) MonthLength() int64 {
	return Date{d.Year, d.Month + 1, 1}.Days() - Date{d.Year, d.Month, 1}.Days()
}

// AddMonths moves a day by whole months, to the month's last day at most.
func AddMonths(days, months int64) int64 {
	d := DateOf(days)
	d.Month += months
	d.Day = min(d.Day, d.MonthLength())
	return d.Days()
}

// Weekday returns 0 for a Monday, up to 6 for a Sunday.
func Weekday(days int64) int64 {
	_, weekday := FloorDiv(days+3, 7)
	return weekday
}

// ISOWeek returns the ISO 8601 year and week of a day.
func ISOWeek(days int64) (year, week int64) {
	thursday := days - Weekday(days) + 3
	year = DateOf(thursday).Year
	return year, (thursday-Date{year, 1, 1}.Days())/7 + 1
}

// NewSpan returns an interval, if its fields fit. The most negative values
// are left out, so that every interval can be negated.
func NewSpan(months, days int64, nanos vec.Int128) (vec.Span, error) {
	clock, ok := nanos.Int64()
	if !ok || clock == math.MinInt64 || max(months, days) > math.MaxInt32 || min(months, days) <= math.MinInt32 {
		return vec.Span{}, ErrIntervalRange
	}
	return vec.Span{Months: int32(months), Days: int32(days), Nanos: clock}, nil
}

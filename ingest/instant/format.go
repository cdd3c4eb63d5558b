// Package instant reads times as people and programs spell them.
//
// Invariant: a spelling that could mean two instants is settled by the rest
// of its column or by a parameter, and is otherwise refused.
package instant

import (
	"cmp"
	"errors"
	"math"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
)

// The reasons why a value is not read.
var (
	ErrSpelling = errors.New("is not a time in a known spelling")
	ErrRange    = errors.New("is outside the years 1678 to 2261")
	ErrSmall    = errors.New("is too small to be an epoch time of a known unit")
	ErrZone     = errors.New("names a time zone that is unknown or ambiguous")
	ErrTicks    = errors.New("may count nanoseconds, or the ticks of .NET or Windows")
	// ErrUnsettled asks for Format.Settle.
	ErrUnsettled = errors.New("can be read in more than one way")
)

// Format says how to read the times of a column. The zero Format detects the
// spelling of each value, and takes zoneless times as UTC.
type Format struct {
	Zone *time.Location // of zoneless times; nil is UTC
	Unit time.Duration  // of epoch times; 0 goes by magnitude
	// WallClock drops a value's offset, as a zoneless timestamp column does.
	WallClock bool
	// Now is the present in epoch seconds, or 0. It tells 2024032514 from an epoch time.
	Now int64

	pattern string // with strftime's % directives
	layout  string // of package time
	order   order
	digits  digitsMeaning
}

// ParseFormat interprets the parameters time_format, precision and tz, any of which may be empty.
func ParseFormat(timeFormat, precision, tz string) (f Format, err error) {
	if f.Unit, err = ParseUnit(precision); err != nil {
		return f, err
	}
	if f.Zone, err = parseZone(tz); err != nil {
		return f, err
	}
	name := strings.ToLower(timeFormat)
	switch unit, isUnix := strings.CutPrefix(name, "unix"); {
	case name == "" || name == "auto" || name == "rfc3339" || name == "iso8601":
	case orderNamed(name) != unsettled:
		f.order = orderNamed(name)
	case name == "excel":
		f.digits = serialDigits
	case name == "ticks":
		f.digits = tickDigits
	case name == "filetime":
		f.digits = fileTimeDigits
	case name == "epoch":
		f.digits = epochDigits
	case name == "unix":
		f.Unit = cmp.Or(f.Unit, time.Second)
	case isUnix && units[strings.TrimPrefix(unit, "_")] != 0:
		f.Unit = units[strings.TrimPrefix(unit, "_")]
	case strings.Contains(timeFormat, "%"):
		f.pattern = shorthands.Replace(timeFormat)
		err = checkPattern(f.pattern)
	case strings.Contains(timeFormat, "2006"):
		f.layout = timeFormat
	case strings.Contains(name, "yy"):
		f.pattern = patternOfPicture(timeFormat)
		err = checkPattern(f.pattern)
	default:
		err = fault.InvalidParameter.Errorf("time_format %.60q is not known", timeFormat).
			WithHint("use dmy, mdy, ymd, unix, unix_ms or a pattern such as %%d/%%m/%%Y %%H:%%M, URL-encoded")
	}
	return f, err
}

// Explicit reports whether a parameter says how times are spelled.
func (f *Format) Explicit() bool {
	return f.Unit != 0 || f.pattern != "" || f.layout != "" || f.order != unsettled || f.digits != unsettledDigits
}

// Detecting returns a Format that keeps only f's zone and order of day and month.
func (f *Format) Detecting() Format { return Format{Zone: f.Zone, Now: f.Now, order: f.order} }

// WithPattern returns a Format for a pattern of known directives, in f's zone.
func (f *Format) WithPattern(pattern string) Format { return Format{Zone: f.Zone, pattern: pattern} }

// WithOrder returns f for dates in the order dmy, mdy or ymd.
func (f *Format) WithOrder(name string) Format {
	ordered := *f
	ordered.order = orderNamed(name)
	return ordered
}

// Order returns dmy, mdy or ymd, or "" if the order is open.
func (f *Format) Order() string { return orderNames[f.order] }

var units = map[string]time.Duration{
	"n": time.Nanosecond, "ns": time.Nanosecond, "nanosecond": time.Nanosecond,
	"u": time.Microsecond, "us": time.Microsecond, "µ": time.Microsecond, "µs": time.Microsecond, "microsecond": time.Microsecond,
	"ms": time.Millisecond, "millisecond": time.Millisecond,
	"s": time.Second, "second": time.Second,
	"m": time.Minute, "h": time.Hour,
}

// ParseUnit interprets the parameter precision. It returns 0 for "by magnitude".
func ParseUnit(precision string) (time.Duration, error) {
	unit, ok := units[precision]
	if !ok && precision != "" && precision != "auto" {
		return 0, fault.InvalidParameter.Errorf("precision %.60q is not known", precision).
			WithHint("use ns, us, ms, s, m, h or auto")
	}
	return unit, nil
}

// Read returns the nanoseconds since 1970 that text means. Its errors are the
// ones above, and complete a sentence about the value.
func (f *Format) Read(text []byte) (int64, error) {
	var c civil
	switch {
	case f.layout != "":
		return f.readLayout(text)
	case f.pattern == "%s":
		return (&Format{Unit: time.Second}).readDigits(text)
	case f.pattern != "":
		if !c.readPattern(text, f.pattern) {
			return 0, ErrSpelling
		}
	case c.readISO(text):
	case isDecimal(text):
		return f.readDigits(text)
	case !c.readFree(text):
		return readDotNet(text)
	case c.loose:
		if f.order == unsettled {
			return 0, ErrUnsettled
		}
		if !c.arrange(f.order) {
			return 0, ErrSpelling
		}
	}
	return f.resolve(&c)
}

func (f *Format) readLayout(text []byte) (int64, error) {
	t, err := time.Parse(f.layout, string(text))
	if err != nil {
		return 0, ErrSpelling
	}
	c := civilOf(t)
	switch name, offset := t.Zone(); {
	case strings.Contains(f.layout, "07"):
		c.offset, c.zoned = offset, true
	case strings.Contains(f.layout, "MST"):
		c.zoneName = []byte(name)
	}
	return f.resolve(&c)
}

// resolve places c in its zone.
func (f *Format) resolve(c *civil) (int64, error) {
	if !c.valid() {
		return 0, ErrSpelling
	}
	seconds := c.wallSeconds()
	switch {
	case f.WallClock:
	case c.zoned:
		seconds -= int64(c.offset)
	case c.zoneName != nil:
		offset, ok := f.offsetNamed(c.zoneName, seconds)
		if !ok {
			return 0, ErrZone
		}
		seconds -= int64(offset)
	case f.Zone != nil:
		seconds = time.Date(c.year, time.Month(c.month), c.day, c.hour, c.minute, c.second, 0, f.Zone).Unix()
	}
	if limit := int64(math.MaxInt64 / time.Second); seconds <= -limit || seconds >= limit {
		return 0, ErrRange
	}
	return seconds*int64(time.Second) + int64(c.nanos), nil
}

package instant

import (
	"bytes"
	"math"
	"math/bits"
	"strconv"
	"time"

	"github.com/ingestd/ingestd/ingest/number"
)

// digitsMeaning says what a value such as 20240101120000 is.
type digitsMeaning uint8

const (
	unsettledDigits digitsMeaning = iota
	epochDigits
	dateDigits
	serialDigits   // days, as spreadsheets count them
	tickDigits     // 100 ns since the year 1, as .NET counts
	fileTimeDigits // 100 ns since 1601, as Windows counts
	doubtfulDigits // either of those two, or nanoseconds
)

// smallestEpoch is in March 1973. Smaller numbers are far more often
// durations or counters than times.
const smallestEpoch = 1e8

// FromEpoch scales x to nanoseconds. A unit of 0 follows from the magnitude,
// with InfluxDB's thresholds. ok is false when the result overflows.
func FromEpoch(x int64, unit time.Duration) (nanos int64, ok bool) {
	if unit == 0 {
		unit = unitOf(x)
	}
	hi, lo := bits.Mul64(magnitude(x), uint64(unit))
	return x * int64(unit), hi == 0 && (lo <= math.MaxInt64 || unit == 1)
}

func magnitude(x int64) uint64 {
	if x < 0 {
		return -uint64(x)
	}
	return uint64(x)
}

func unitOf(x int64) time.Duration {
	switch size := magnitude(x); {
	case size >= 5e15:
		return time.Nanosecond
	case size >= 5e12:
		return time.Microsecond
	case size >= 5e9:
		return time.Millisecond
	default:
		return time.Second
	}
}

func isDecimal(text []byte) bool { return number.Parse(text).Kind != number.None }

// readDigits reads a decimal number as an epoch time or a compact date.
func (f *Format) readDigits(text []byte) (int64, error) {
	switch f.digits {
	case serialDigits:
		return f.readSerial(text)
	case tickDigits:
		return f.readTicks(text)
	case fileTimeDigits:
		return sinceTick(number.Parse(text), fileTimeOf1970)
	case doubtfulDigits:
		return 0, ErrTicks
	}
	if c := (civil{}); f.Unit == 0 && f.digits != epochDigits && c.readCompact(text) && !f.isLikelierSeconds(text) {
		if f.digits == unsettledDigits {
			return 0, ErrUnsettled
		}
		return f.resolve(&c)
	}
	whole, billionths, ok := splitDecimal(text)
	if !ok {
		return 0, ErrRange
	}
	unit := f.Unit
	if unit == 0 {
		if magnitude(whole) < smallestEpoch {
			return 0, ErrSmall
		}
		if f.digits == unsettledDigits && mayBeTicks(whole) {
			return 0, ErrUnsettled
		}
		unit = unitOf(whole)
	}
	nanos, ok := FromEpoch(whole, unit)
	hi, lo := bits.Mul64(uint64(billionths), uint64(unit))
	fraction, _ := bits.Div64(hi, lo, 1e9)
	if !ok || magnitude(nanos)+fraction > math.MaxInt64 {
		return 0, ErrRange
	}
	if text[0] == '-' {
		return nanos - int64(fraction), nil
	}
	return nanos + int64(fraction), nil
}

// isLikelierSeconds reports whether ten digits that spell a date and an hour
// are also an epoch time that is at most a year ahead.
func (f *Format) isLikelierSeconds(text []byte) bool {
	return len(text) == len("2006010215") && (f.Now == 0 || number.Parse(text).Int < f.Now+366*secondsPerDay)
}

const (
	ticksPerSecond = 1e7
	tickOf1970     = 62135596800 * ticksPerSecond
	fileTimeOf1970 = 11644473600 * ticksPerSecond
)

// mayBeTicks reports whether x is a time from 2000 to 2050 to .NET or to Windows.
// As nanoseconds it would lie within a few months of 1990 or of 1974.
func mayBeTicks(x int64) bool {
	const from, to = 946684800 * ticksPerSecond, 2524608000 * ticksPerSecond
	return x >= tickOf1970+from && x < tickOf1970+to || x >= fileTimeOf1970+from && x < fileTimeOf1970+to
}

func sinceTick(v number.Value, of1970 int64) (int64, error) {
	if v.Kind != number.Int || v.Int < 0 {
		return 0, ErrSpelling
	}
	nanos, ok := FromEpoch(v.Int-of1970, time.Second/ticksPerSecond)
	if !ok {
		return 0, ErrRange
	}
	return nanos, nil
}

// readTicks takes them as zoneless, which they are in .NET.
func (f *Format) readTicks(text []byte) (int64, error) {
	nanos, err := sinceTick(number.Parse(text), tickOf1970)
	if err != nil {
		return 0, err
	}
	c := civilOf(time.Unix(0, nanos).UTC())
	return f.resolve(&c)
}

// readDotNet reads /Date(1711375500000+0100)/, whose milliseconds are in UTC whatever the offset.
func readDotNet(text []byte) (int64, error) {
	r := cursor{s: text}
	if !r.acceptText("/Date(") {
		return 0, ErrSpelling
	}
	millis := number.Scan(text[r.i:])
	r.i += millis.Len
	r.offset()
	if millis.Kind != number.Int || !r.acceptText(")/") || !r.done() {
		return 0, ErrSpelling
	}
	nanos, ok := FromEpoch(millis.Int, time.Millisecond)
	if !ok {
		return 0, ErrRange
	}
	return nanos, nil
}

// readSerial rounds to milliseconds, past which a spreadsheet's digits are noise.
func (f *Format) readSerial(text []byte) (int64, error) {
	const serialOf1970, lastSerial = 25569, 200_000
	days, err := strconv.ParseFloat(string(text), 64)
	if err != nil || days < 1 || days > lastSerial {
		return 0, ErrRange
	}
	c := civilOf(time.UnixMilli(int64(math.Round((days - serialOf1970) * secondsPerDay * 1000))).UTC())
	return f.resolve(&c)
}

// splitDecimal returns a number's integer part and the first nine digits of
// its fraction, which a double would blur.
func splitDecimal(text []byte) (whole int64, billionths int, ok bool) {
	v := number.Parse(text)
	if v.Kind != number.Float {
		return v.Int, 0, v.Kind == number.Int
	}
	if math.Abs(v.Float) >= 1<<63 {
		return 0, 0, false
	}
	mantissa, shift := bytes.TrimPrefix(text, []byte("-")), 0
	if at := bytes.IndexAny(mantissa, "eE"); at >= 0 {
		exponent := number.Parse(bytes.TrimPrefix(mantissa[at+1:], []byte("+")))
		if exponent.Kind != number.Int || magnitude(exponent.Int) > 30 {
			return 0, 0, false
		}
		mantissa, shift = mantissa[:at], int(exponent.Int)
	}
	before, after, _ := bytes.Cut(mantissa, []byte("."))
	digit := func(i int) int {
		switch {
		case i < 0 || i >= len(before)+len(after):
			return 0
		case i < len(before):
			return int(before[i] - '0')
		default:
			return int(after[i-len(before)] - '0')
		}
	}
	point := len(before) + shift
	for i := range point {
		whole = whole*10 + int64(digit(i))
	}
	for i := range 9 {
		billionths = billionths*10 + digit(point+i)
	}
	if text[0] == '-' {
		whole = -whole
	}
	return whole, billionths, true
}

// readCompact reads YYYYMMDD, with or without HH, MM, SS and a fraction.
func (c *civil) readCompact(text []byte) bool {
	r := cursor{s: text}
	n := r.countDigits()
	if n != 8 && n != 10 && n != 12 && n != 14 && n != 17 {
		return false
	}
	c.year, c.month, c.day = r.take(4), r.take(2), r.take(2)
	c.hour, c.minute, c.second = r.take(2), r.take(2), r.take(2)
	if n == 17 || n == 14 && r.accept('.') {
		c.nanos = r.fraction()
	}
	c.hasClock = n > 8
	return r.done() && c.year >= 1900 && c.year < 2200 && c.valid()
}

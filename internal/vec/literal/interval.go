package literal

import (
	"bytes"
	"strconv"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
	"github.com/ingestd/ingestd/internal/vec/decimal"
)

// spanReader sums the parts of an interval.
type spanReader struct {
	scanner
	months, days int64
	nanos        vec.Int128
	parts        int
	overflow     bool
}

// ParseInterval reads an interval such as "1 day 2 hours", "90s",
// "1 day 02:00:00" or "P1DT2H".
func ParseInterval(text []byte) (vec.Span, error) {
	r := spanReader{scanner: scanner{text: bytes.TrimSpace(text)}}
	read := r.readWords
	if r.accept('P') {
		read = r.readISO
	}
	if !read() || r.parts == 0 {
		return vec.Span{}, invalid(vec.Interval.Type(), text).WithHint("write it as 5 minutes or 1 day 02:30:00")
	}
	span, err := calendar.NewSpan(r.months, r.days, r.nanos)
	if err != nil || r.overflow {
		return vec.Span{}, fault.TimeOutOfRange.Errorf("interval %s is out of range", quoted(text))
	}
	return span, nil
}

func (r *spanReader) readWords() bool {
	r.accept('@')
	for r.skipSpace(); !r.done(); r.skipSpace() {
		if isLetter(r.peek()) {
			r.months, r.days, r.nanos = -r.months, -r.days, r.nanos.Neg()
			return bytes.EqualFold(r.letters(), []byte("ago")) && r.done()
		}
		if !r.readPart() {
			return false
		}
		r.accept(',')
	}
	return true
}

func (r *spanReader) readPart() bool {
	negative := r.sign()
	r.skipSpace()
	start := r.at
	first, width := r.number()
	switch {
	case width > 0 && r.accept(':'):
		return r.readClock(first, negative)
	case width > 0 && r.accept('-'): // years-months
		months, width := r.number()
		total := min(first, 1<<32)*12 + months
		if negative {
			total = -total
		}
		r.addWhole(vec.Widen(total), &r.months)
		r.parts++
		return width > 0 && months < 12
	}
	r.at = start
	if c := r.peek(); c == '+' || c == '-' {
		return false
	}
	n, ok := r.numeral()
	n.negative = negative
	r.skipSpace()
	name := strings.ToLower(string(r.letters()))
	if name == "" {
		name = r.impliedUnit()
	}
	return ok && r.add(n, name)
}

// impliedUnit names the unit of a bare number: seconds at the end, days before a clock.
func (r *spanReader) impliedUnit() string {
	if r.done() {
		return "second"
	}
	ahead := r.scanner
	ahead.sign()
	if len(ahead.digits()) > 0 && ahead.accept(':') {
		return "day"
	}
	return ""
}

// readClock reads the rest of h:mm, h:mm:ss.f or m:ss.f.
func (r *spanReader) readClock(hours int64, negative bool) bool {
	minutes, width := r.number()
	var seconds int64
	if r.peek() == '.' {
		hours, minutes, seconds = 0, hours, minutes
	} else if width > 0 && r.accept(':') {
		seconds, width = r.number()
	}
	nanos := vec.Product(hours, calendar.Hour).Add(vec.Widen(minutes*calendar.Minute + seconds*calendar.Second + r.subsecond()))
	if negative {
		nanos = nanos.Neg()
	}
	r.addNanos(nanos)
	r.parts++
	r.overflow = r.overflow || minutes > 59 || seconds > 60
	return width > 0
}

func (r *spanReader) readISO() bool {
	designators, names := "YMWD", []string{"year", "month", "week", "day"}
	for !r.done() {
		if r.accept('T') {
			designators, names = "HMS", []string{"hour", "minute", "second"}
			continue
		}
		n, ok := r.numeral()
		which := strings.IndexByte(designators, r.peek())
		if r.at++; !ok || which < 0 || !r.add(n, names[which]) {
			return false
		}
	}
	return true
}

// add adds n units. A fraction of a year becomes whole months; a fraction of
// a month or a day passes down, at 30 days and 24 hours.
func (r *spanReader) add(n numeral, unitName string) bool {
	const scale = 18
	unit, known := calendar.UnitNamed(unitName)
	amount, fits := n.scaled(scale)
	r.overflow = r.overflow || !fits
	r.parts++
	times := func(factor int64, shift int) vec.Int128 {
		product, fits := decimal.MulRescale(amount, vec.Widen(factor), shift)
		r.overflow = r.overflow || !fits
		return product
	}
	var whole vec.Int128
	if unit.Months > 1 {
		r.addWhole(times(unit.Months, -scale), &r.months)
	}
	if unit.Months == 1 {
		whole, amount = decimal.QuoRem(amount, decimal.Pow10(scale))
		r.addWhole(whole, &r.months)
		unit.Days = 30
	}
	if unit.Days > 0 {
		whole, amount = decimal.QuoRem(times(unit.Days, 0), decimal.Pow10(scale))
		r.addWhole(whole, &r.days)
		unit.Nanos = calendar.Day
	}
	r.addNanos(times(unit.Nanos, -scale))
	return known
}

func (r *spanReader) addWhole(n vec.Int128, field *int64) {
	r.overflow = r.overflow || !decimal.Fits(n, 10)
	*field += int64(n.Lo)
}

func (r *spanReader) addNanos(n vec.Int128) {
	r.overflow = r.overflow || !decimal.Fits(n, 19)
	r.nanos = r.nanos.Add(n)
}

// appendInterval writes "1 year 2 mons 3 days 04:05:06". A positive field
// after a negative one gets a plus sign.
func appendInterval(dst []byte, s vec.Span) []byte {
	var previous int64
	begin := func(value int64) {
		if previous != 0 {
			dst = append(dst, ' ')
		}
		if previous < 0 && value > 0 {
			dst = append(dst, '+')
		}
		previous = value
	}
	for i, value := range [...]int32{s.Months / 12, s.Months % 12, s.Days} {
		if value == 0 {
			continue
		}
		begin(int64(value))
		dst = append(strconv.AppendInt(dst, int64(value), 10), [...]string{" year", " mon", " day"}[i]...)
		if value != 1 {
			dst = append(dst, 's')
		}
	}
	if s.Nanos == 0 && previous != 0 {
		return dst
	}
	begin(s.Nanos)
	size := uint64(s.Nanos)
	if s.Nanos < 0 {
		dst, size = append(dst, '-'), -size
	}
	if size < 10*calendar.Hour {
		dst = append(dst, '0')
	}
	return appendMinutes(strconv.AppendUint(dst, size/calendar.Hour, 10), size%calendar.Hour)
}

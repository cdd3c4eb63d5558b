package instant

import (
	"bytes"
	"slices"
	"time"
)

// Stamp is a date with a time of day at the start of some text, as in a line of a log.
type Stamp struct {
	Len      int  // of its text; 0 if there is none
	Yearless bool // as in "Jun 14 15:16:01"
	// Respelled says that Read takes what Append gives, not the stamp's own text.
	Respelled bool

	civil civil
}

// Stamp reads the time that text starts with.
func (f *Format) Stamp(s *Stamp, text []byte) bool {
	*s = Stamp{}
	if f.pattern != "" || f.layout != "" {
		s.Len = f.longestReadable(text)
		return s.Len > 0
	}
	r, c := cursor{s: text}, &s.civil
	if !s.readDate(&r) || !c.readLogClock(&r) {
		return false
	}
	c.readLogZone(&r)
	// As in ctime, the year may come last.
	if ahead := r; s.Yearless && !s.Respelled && ahead.accept(' ') && ahead.countDigits() == 4 {
		if year := ahead.take(4); year >= 1970 && year < 2100 && !ahead.atWord() && ahead.peek() != ':' {
			r, c.year, s.Yearless = ahead, year, false
		}
	}
	if s.Yearless {
		c.year, s.Respelled = leapYear, true
	}
	if r.atWord() || !c.plausible() {
		return false
	}
	s.Len = r.i
	return true
}

const leapYear = 2000

func (r *cursor) atWord() bool { return r.atDigit() || r.peek()|0x20-'a' < 26 }

func (c *civil) plausible() bool {
	if c.loose {
		return c.arrange(dayFirst) || c.arrange(monthFirst) || c.arrange(yearFirst)
	}
	return c.year >= 1900 && c.year < 2200 && c.valid()
}

// longestReadable returns the length of the longest run of words that f reads.
func (f *Format) longestReadable(text []byte) int {
	const longest = 48
	for n := min(len(text), longest); n > 0; n-- {
		if r := (cursor{s: text, i: n}); !r.atWord() && text[n-1] != ' ' {
			if _, err := f.Read(text[:n]); err == nil {
				return n
			}
		}
	}
	return 0
}

// readDate reads up to the time of day.
func (s *Stamp) readDate(r *cursor) (ok bool) {
	c := &s.civil
	switch n := r.countDigits(); {
	case n == 0:
		return s.readMonthFirst(r)
	case n == 6: // 081109 203615
		c.year, c.month, c.day, s.Respelled = fullYear(r.take(2)), r.take(2), r.take(2), true
		return r.accept(' ') && (r.countDigits() == 6 || r.countDigits() == 2)
	case n == 4 && len(r.s) > 4 && r.s[4] == ' ' && (&cursor{s: r.s, i: 5}).countDigits() == 2: // klog: 0102 15:04:05
		c.month, c.day, s.Yearless, s.Respelled = r.take(2), r.take(2), true, true
		return r.accept(' ')
	case n == 2 && len(r.s) > 5 && r.s[2] == '-' && r.s[5] == ' ': // logcat: 03-17 16:13:38
		c.month, s.Yearless, s.Respelled = r.take(2), true, true
		r.i++
		c.day, ok = takeSmall(r)
		return ok && r.accept(' ')
	default:
		if !c.readDate(r) {
			return false
		}
		if !r.accept('T') {
			r.skip(" :_")
		}
		return n == 8 || r.countDigits() <= 2
	}
}

func (s *Stamp) readMonthFirst(r *cursor) (ok bool) {
	c := &s.civil
	if r.peek()-'A' >= 26 {
		return false
	}
	if r.name(dayNames) != 0 {
		if r.skip(" ,"); r.atDigit() {
			return c.readDate(r) && r.accept(' ')
		}
	}
	if c.month = r.name(monthNames); c.month == 0 {
		return false
	}
	r.skip(" ")
	c.day, ok = takeSmall(r)
	r.skip(" ,")
	if s.Yearless = r.countDigits() != 4; !s.Yearless {
		c.year = r.take(4)
		r.skip(" ,")
	}
	return ok && r.countDigits() <= 2
}

// readLogClock leaves a comma or a point that is punctuation, or that starts the next cell.
func (c *civil) readLogClock(r *cursor) bool {
	end := *r
	end.skip("0123456789:")
	for end.i > r.i && end.s[end.i-1] == ':' {
		end.i--
	}
	if ahead := end; ahead.accept('.') || ahead.accept(',') {
		n := ahead.countDigits()
		ahead.i += n
		if n > 0 && end.peek() == '.' || n > 0 && n%3 == 0 && bytes.IndexByte([]byte(" ]\t+-Z|:"), ahead.peek()) >= 0 {
			end = ahead
		}
	}
	clock := cursor{s: r.s[:end.i], i: r.i}
	if !c.readClock(&clock) || !clock.done() {
		return false
	}
	*r = end
	hour, ok := r.meridiem(c.hour)
	c.hour = hour
	return ok
}

// ambiguousZones are part of a stamp, so that they are refused without tz rather than ignored.
var ambiguousZones = []string{"CST", "IST", "BST", "AST", "ADT", "HST", "AKST", "AKDT", "ACST", "ACDT", "AWST", "HKT", "SGT", "SAST", "BRT", "WIB"}

// readLogZone reads a zone only where it cannot be the start of a message.
func (c *civil) readLogZone(r *cursor) {
	if c.zoned = r.accept('Z'); c.zoned {
		return
	}
	ahead := *r
	spaced := ahead.accept(' ')
	if ahead.peek()-'A' < 26 {
		name := ahead.word()
		if len(name) > len("AEST") || ahead.atDigit() {
			return
		}
		if _, known := zoneHours[string(name)]; !known && !slices.Contains(ambiguousZones, string(name)) {
			return
		}
		c.zoneName, *r, spaced = name, ahead, false
	}
	from := ahead.i
	if offset, ok := ahead.offset(); ok && !ahead.atWord() && (!spaced || ahead.i-from >= len("+0000") || ahead.s[from] == '+') {
		c.offset, c.zoned, *r = offset, true, ahead
	}
}

// Append spells a stamp in ISO 8601. A Yearless one is put in the year up to
// now, with two days of grace for zones and wrong clocks.
func (s *Stamp) Append(dst []byte, now time.Time) []byte {
	c := s.civil
	if s.Yearless {
		limit := now.Add(48 * time.Hour).UTC()
		for c.year = limit.Year(); !c.valid() || c.wallSeconds() > limit.Unix(); c.year-- {
		}
	}
	t := time.Unix(c.wallSeconds(), int64(c.nanos)).UTC()
	if c.zoned {
		return t.Add(-time.Duration(c.offset)*time.Second).AppendFormat(dst, time.RFC3339Nano)
	}
	dst = t.AppendFormat(dst, time.RFC3339Nano)
	if dst = dst[:len(dst)-len("Z")]; c.zoneName != nil {
		dst = append(append(dst, ' '), c.zoneName...)
	}
	return dst
}

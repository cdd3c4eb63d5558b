package instant

import (
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
)

var shorthands = strings.NewReplacer("%%", "%%", "%F", "%Y-%m-%d", "%T", "%H:%M:%S", "%R", "%H:%M", "%D", "%m/%d/%y", "%-", "%", "%:z", "%z")

const directives = "YymbBdejaAHIMSfpzZ%"

func checkPattern(pattern string) error {
	if pattern == "%s" {
		return nil
	}
	hasYear := false
	for rest := pattern; strings.Contains(rest, "%"); rest = rest[1:] {
		_, rest, _ = strings.Cut(rest, "%")
		if rest == "" || !strings.Contains(directives, rest[:1]) {
			return fault.Unsupported.Errorf("time_format has the directive %%%.1s, which is not supported", rest)
		}
		hasYear = hasYear || rest[0]|0x20 == 'y'
	}
	if !hasYear {
		return fault.InvalidParameter.Errorf("time_format %.60q has no year", pattern).
			WithHint("in a URL, write each %% as %%25")
	}
	return nil
}

var (
	datePictures  = strings.NewReplacer("YYYY", "%Y", "yyyy", "%Y", "YY", "%y", "yy", "%y", "MMMM", "%b", "MMM", "%b", "Mon", "%b", "MM", "%m", "mm", "%m", "DD", "%d", "dd", "%d", "'", "")
	clockPictures = strings.NewReplacer("HH24", "%H", "HH12", "%H", "HH", "%H", "hh", "%H", "MI", "%M", "MM", "%M", "mm", "%M",
		"SSSSSS", "%f", "SSS", "%f", "SS", "%S", "ss", "%S", "XXX", "%z", "AM", "%p", "a", "%p", "'", "")
)

// patternOfPicture translates a picture such as DD/MM/YYYY HH:mm, in which MM
// is a month before the hour and a minute after it.
func patternOfPicture(picture string) string {
	hour := strings.IndexAny(picture, "Hh")
	if hour < 0 {
		hour = len(picture)
	}
	return datePictures.Replace(picture[:hour]) + clockPictures.Replace(picture[hour:])
}

// readPattern reads text by a pattern that checkPattern accepts.
func (c *civil) readPattern(text []byte, pattern string) bool {
	r := cursor{s: text}
	c.month, c.day = 1, 1
	dayOfYear := 0
	for i := 0; i < len(pattern); i++ {
		ok, start := true, r.i
		switch {
		case pattern[i] == ' ':
			r.skip(" ")
		case pattern[i] != '%':
			r.accept(pattern[i])
		case pattern[i+1] == 'm' && !r.atDigit():
			i++
			c.month = r.month()
		case pattern[i+1] == 'j':
			i++
			dayOfYear = r.take(3)
			ok = dayOfYear > 0
		default:
			i++
			ok = c.readDirective(&r, pattern[i])
		}
		if !ok || r.i == start {
			return false
		}
	}
	if dayOfYear > 0 {
		for c.month, c.day = 1, dayOfYear; c.month < 12 && c.day > daysIn(c.year, c.month); c.month++ {
			c.day -= daysIn(c.year, c.month)
		}
	}
	return r.done()
}

// readDirective fails by returning false or by reading nothing.
func (c *civil) readDirective(r *cursor, directive byte) (ok bool) {
	ok = true
	switch directive {
	case 'Y':
		ok = r.countDigits() >= 4
		c.year = r.take(4)
	case 'y':
		c.year = fullYear(r.take(2))
	case 'm':
		c.month = r.take(2)
	case 'b', 'B':
		c.month = r.name(monthNames)
	case 'd', 'e':
		r.accept(' ')
		c.day = r.take(2)
	case 'a', 'A':
		r.name(dayNames)
	case 'H', 'I':
		c.hour, c.hasClock = r.take(2), true
	case 'M':
		c.minute = r.take(2)
	case 'S':
		c.second = r.take(2)
	case 'f':
		c.nanos = r.fraction()
	case 'p':
		c.hour, ok = r.meridiem(c.hour)
	case 'z', 'Z':
		ok = c.readZone(r)
	default:
		r.accept(directive)
	}
	return ok
}

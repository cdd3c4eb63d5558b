package instant

import "strings"

// cursor walks over the text of a time.
type cursor struct {
	s []byte
	i int
}

func (r *cursor) done() bool { return r.i == len(r.s) }

// peek returns 0 at the end.
func (r *cursor) peek() byte {
	if r.i < len(r.s) {
		return r.s[r.i]
	}
	return 0
}

func (r *cursor) accept(c byte) bool {
	if r.i < len(r.s) && r.s[r.i] == c {
		r.i++
		return true
	}
	return false
}

func (r *cursor) acceptText(text string) bool {
	if len(r.s)-r.i < len(text) || string(r.s[r.i:r.i+len(text)]) != text {
		return false
	}
	r.i += len(text)
	return true
}

// skip passes any of the bytes in set.
func (r *cursor) skip(set string) {
	for !r.done() && strings.IndexByte(set, r.s[r.i]) >= 0 {
		r.i++
	}
}

func (r *cursor) atDigit() bool { return r.peek()-'0' <= 9 }

func (r *cursor) countDigits() int {
	ahead := *r
	for ahead.atDigit() {
		ahead.i++
	}
	return ahead.i - r.i
}

// take reads up to limit digits.
func (r *cursor) take(limit int) int {
	x := 0
	for ; limit > 0 && r.atDigit(); limit-- {
		x = x*10 + int(r.s[r.i]-'0')
		r.i++
	}
	return x
}

// fraction reads the digits after a point as nanoseconds.
func (r *cursor) fraction() int {
	start := r.i
	nanos := r.take(9) * [...]int{0, 1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1}[r.i-start]
	for r.atDigit() {
		r.i++
	}
	return nanos
}

// offset reads ±H, ±HH, ±HHMM or ±HH:MM, and does not move if there is none.
func (r *cursor) offset() (seconds int, ok bool) {
	ahead, sign := *r, 1
	if ahead.accept('-') {
		sign = -1
	} else if !ahead.accept('+') {
		return 0, false
	}
	n := ahead.countDigits()
	hours, minutes := ahead.take(2), 0
	if n == 4 || ahead.accept(':') && ahead.countDigits() == 2 {
		minutes = ahead.take(2)
	}
	if n == 0 || n == 3 || n > 4 || hours > 23 || minutes > 59 {
		return 0, false
	}
	*r = ahead
	return sign * (hours*3600 + minutes*60), true
}

// word reads ASCII letters.
func (r *cursor) word() []byte {
	start := r.i
	for r.peek()|0x20-'a' < 26 {
		r.i++
	}
	return r.s[start:r.i]
}

var (
	monthNames = []string{"january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november", "december"}
	dayNames   = []string{"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}
)

// name reads one of names, or at least three of its first letters, and returns
// its position from 1. It returns 0 and does not move if there is none.
func (r *cursor) name(names []string) int {
	ahead := *r
	if w := ahead.word(); len(w) >= 3 {
		for i, name := range names {
			if len(w) <= len(name) && strings.EqualFold(string(w), name[:len(w)]) {
				*r = ahead
				return i + 1
			}
		}
	}
	return 0
}

// meridiem applies an AM or PM, if one follows, to hour. ok is false if they clash.
func (r *cursor) meridiem(hour int) (_ int, ok bool) {
	ahead := *r
	ahead.skip(" \u202f\u00a0")
	half := ahead.peek() | 0x20
	if half != 'a' && half != 'p' {
		return hour, true
	}
	ahead.i++
	ahead.accept('.')
	if w := ahead.word(); len(w) != 1 || w[0]|0x20 != 'm' {
		return hour, true
	}
	ahead.accept('.')
	*r = ahead
	if half == 'p' {
		return hour%12 + 12, hour >= 1 && hour <= 12
	}
	return hour % 12, hour <= 12
}

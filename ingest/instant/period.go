package instant

import (
	"bytes"
	"time"
)

// readPeriod reads the start of a quarter (2024-Q1, Q1 2024), a month (2024M03),
// an ISO week (2024-W13) or a range ("A - B").
func (c *civil) readPeriod(text []byte) bool {
	if from, to, isRange := bytes.Cut(text, []byte(" - ")); isRange {
		return new(civil).readMoment(to) && c.readMoment(from)
	}
	r := cursor{s: text}
	yearFirst := r.countDigits() == 4
	if yearFirst {
		c.year = r.take(4)
		r.skip("- ")
	}
	letter := r.word()
	n, ok := takeSmall(&r)
	if !yearFirst {
		r.skip("-/ ")
		ok = ok && r.countDigits() == 4
		c.year = r.take(4)
	}
	switch c.day = 1; string(letter) {
	case "Q":
		c.month = 3*n - 2
	case "M":
		c.month = n
	case "W":
		fourth := time.Date(c.year, time.January, 4, 0, 0, 0, 0, time.UTC) // is always in week 1
		monday := fourth.AddDate(0, 0, 7*(n-1)-(int(fourth.Weekday())+6)%7)
		_, week := monday.ISOWeek()
		*c, ok = civilOf(monday), ok && week == n
	default:
		return false
	}
	return ok && r.done()
}

package instant

// readFree reads a time, or the start of a period, in any common spelling.
func (c *civil) readFree(text []byte) bool {
	if c.readMoment(text) {
		return true
	}
	*c = civil{}
	return c.readPeriod(text)
}

// readMoment reads a date, then a clock and a zone if they are there.
func (c *civil) readMoment(text []byte) bool {
	r := cursor{s: text}
	r.skip(" [")
	if r.name(dayNames) != 0 {
		r.skip(" ,.")
	}
	if c.month = r.name(monthNames); c.month != 0 {
		return c.readAfterMonth(&r)
	}
	if !c.readDate(&r) {
		return false
	}
	if !r.accept('T') && !r.accept('t') {
		r.skip(" ,:_")
	}
	if r.atDigit() && !c.readClock(&r) {
		return false
	}
	return c.readZone(&r) && r.done()
}

// readAfterMonth reads the rest of "Mar 4, 2024 10:00", "Mar 4 10:00:00 UTC 2024" or "March 2024".
func (c *civil) readAfterMonth(r *cursor) bool {
	r.skip(" .-/")
	c.day = 1
	if n := r.countDigits(); n == 1 || n == 2 {
		c.day = r.take(2)
		skipOrdinal(r)
		r.skip(" ,-/")
	}
	yearFirst := r.countDigits() == 4
	if yearFirst {
		c.year = r.take(4)
		r.skip(" ,@")
		if ahead := *r; string(ahead.word()) == "at" {
			r.i = ahead.i
			r.skip(" ")
		}
	}
	if r.atDigit() && !c.readClock(r) || !c.readZone(r) {
		return false
	}
	if !yearFirst {
		if r.countDigits() != 4 {
			return false
		}
		c.year = r.take(4)
		return c.readZone(r) && r.done()
	}
	return r.done()
}

func skipOrdinal(r *cursor) {
	ahead := *r
	switch string(ahead.word()) {
	case "st", "nd", "rd", "th":
		*r = ahead
	}
}

// readDate reads a date that starts with a number.
func (c *civil) readDate(r *cursor) bool {
	switch r.countDigits() {
	case 8:
		c.year, c.month, c.day = r.take(4), r.take(2), r.take(2)
		return true
	case 4:
		return c.readYearFirst(r)
	case 1, 2:
		return c.readYearElsewhere(r)
	default:
		return false
	}
}

func isDateSeparator(c byte) bool { return c == '-' || c == '/' || c == '.' }

// takeSmall reads a number of one or two digits.
func takeSmall(r *cursor) (int, bool) {
	n := r.countDigits()
	return r.take(2), n == 1 || n == 2
}

func (c *civil) readYearFirst(r *cursor) (ok bool) {
	c.year = r.take(4)
	if r.acceptText("年") || r.acceptText("년") {
		return c.readEastAsian(r)
	}
	separator := r.peek()
	if !isDateSeparator(separator) && separator != ' ' {
		return false
	}
	r.i++
	padded := r.countDigits() == 2
	if c.month = r.name(monthNames); c.month == 0 {
		if c.month, ok = takeSmall(r); !ok {
			return false
		}
	}
	if r.done() {
		c.day = 1
		return separator == '-' && padded
	}
	if !r.accept(separator) {
		return false
	}
	c.day, ok = takeSmall(r)
	return ok
}

func (c *civil) readYearElsewhere(r *cursor) bool {
	first := r.take(2)
	skipOrdinal(r)
	c.separator = r.peek()
	r.skip(" -/.")
	if c.month = r.month(); c.month != 0 {
		r.skip(" -/.,")
		n := r.countDigits()
		if c.day, c.year = first, r.take(4); n == 2 {
			c.year = fullYear(c.year)
		}
		return n == 2 && r.peek() != ':' || n == 4
	}
	second, ok := takeSmall(r)
	if !ok || !isDateSeparator(c.separator) || !r.accept(c.separator) {
		return false
	}
	n := r.countDigits()
	c.loose, c.numbers, c.longYear = true, [3]int{first, second, r.take(4)}, n == 4
	return n == 2 || n == 4
}

// readClock reads H:MM[:SS[.fraction]] [AM|PM], also as H.MM.SS, or HHMM[SS].
func (c *civil) readClock(r *cursor) (ok bool) {
	c.hasClock = true
	var hasSeconds bool
	if n := r.countDigits(); n == 4 || n == 6 {
		c.hour, c.minute, c.second = r.take(2), r.take(2), r.take(2)
		hasSeconds = n == 6
	} else {
		c.hour, ok = takeSmall(r)
		mark := r.peek()
		if !ok || !r.accept(':') && !r.accept('.') || r.countDigits() != 2 {
			return false
		}
		c.minute = r.take(2)
		if hasSeconds = r.accept(mark); hasSeconds {
			c.second, ok = takeSmall(r)
		}
		if !ok || mark == '.' && !hasSeconds { // 14.50 may be a decimal hour
			return false
		}
	}
	if hasSeconds && (r.accept('.') || r.accept(',')) {
		c.nanos = r.fraction()
	}
	c.hour, ok = r.meridiem(c.hour)
	return ok
}

// readZone reads an offset, a zone's name or both, if they are there.
func (c *civil) readZone(r *cursor) bool {
	r.skip(" ")
	switch name := r.word(); string(name) {
	case "":
	case "Z", "z", "UT", "UTC", "utc", "GMT":
		c.zoned = true
	default:
		c.zoneName = name
	}
	if offset, ok := r.offset(); ok {
		if !c.hasClock {
			return false
		}
		c.offset, c.zoned = offset, true
		skipZoneRemark(r)
	}
	r.skip(" ]")
	return len(c.zoneName) <= len("CHADT")
}

// skipZoneRemark passes what Go, JavaScript and Java print after an offset:
// "CET", "(Central European Time)" or "[Europe/Paris]".
func skipZoneRemark(r *cursor) {
	r.skip(" ")
	if c, last := r.peek(), r.s[len(r.s)-1]; c == '(' && last == ')' || c == '[' && last == ']' {
		r.i = len(r.s)
	} else if len(r.word()) == 0 {
		r.offset()
	}
}

package literal

import (
	"bytes"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
)

// moment collects the fields of a date or timestamp, which may come in any order.
type moment struct {
	scanner
	date                        calendar.Date
	hour, minute, second, nanos int64
	offset                      int64
	zone                        *time.Location
	seen                        field
}

type field uint8

const (
	yearField field = 1 << iota
	monthField
	dayField
	clockField
	zoneField
	meridiemField
	dateFields = yearField | monthField | dayField
)

func parseTime(dst *vec.Vector, text []byte, zone *time.Location) error {
	m := moment{scanner: scanner{text: text}, zone: zone}
	if !m.read() {
		return invalid(dst.Type, text).WithHint("write it as 2024-03-31 or 2024-03-31 14:30:00+02")
	}
	clock := m.hour*calendar.Hour + m.minute*calendar.Minute + m.second*calendar.Second + m.nanos
	if !m.date.Valid() || m.hour > 24 || m.minute > 59 || m.second > 60 || clock > calendar.Day {
		return fault.TimeOutOfRange.Errorf("a field of the date or time %s is out of range", quoted(text))
	}
	value, err := m.value(dst.Type.Kind, clock)
	if err != nil {
		return fault.TimeOutOfRange.Errorf("timestamp %s is out of range", quoted(text)).WithHint("%s", calendar.ErrTimestampRange.Hint)
	}
	dst.AppendInt(value)
	return nil
}

func (m *moment) value(kind vec.Kind, clock int64) (int64, error) {
	days := m.date.Days()
	switch kind {
	case vec.Date:
		return days, nil
	case vec.Timestamp:
		return calendar.Join(days, clock)
	}
	wall, err := calendar.Join(days, clock-m.offset)
	if err != nil {
		return 0, err
	}
	zone := calendar.NewClock(m.zone)
	return zone.Instant(wall)
}

// mark notes that fields have been read, and reports whether they are new.
func (m *moment) mark(f field) bool {
	fresh := m.seen&f == 0
	m.seen |= f
	return fresh
}

func (m *moment) read() bool {
	for ok := true; ok; {
		switch c := m.peek(); {
		case m.done():
			return m.seen&dateFields == dateFields
		case isSpace(c) || c == ',':
			m.at++
		case isDigit(c):
			ok = m.readDigits()
		case isLetter(c):
			ok = m.readWord()
		case c == '+' || c == '-':
			ok = m.readOffset()
		default:
			return false
		}
	}
	return false
}

func (m *moment) readDigits() bool {
	n, width := m.number()
	switch next := m.peek(); {
	case next == ':':
		return m.readClock(n)
	case m.seen&dateFields == dateFields: // hhmm or hhmmss
		if width == 4 {
			n *= 100
		}
		m.hour, m.minute, m.second, m.nanos = n/10000, n/100%100, n%100, m.subsecond()
		return (width == 4 || width == 6) && m.mark(clockField)
	case m.seen&dateFields == 0 && (next == '-' || next == '/' || next == '.'):
		return m.readDate(n, width)
	case width == 8:
		m.date = calendar.Date{Year: n / 10000, Month: n / 100 % 100, Day: n % 100}
		return m.mark(dateFields)
	case width <= 2:
		m.date.Day = n
		return m.mark(dayField)
	default:
		m.date.Year = n
		return m.mark(yearField)
	}
}

// readDate reads the rest of 2024-03-31 or 31-Mar-2024. It refuses 03/04/2024,
// which means different days in different countries.
func (m *moment) readDate(first int64, firstWidth int) bool {
	separator := m.peek()
	m.at++
	month, monthWidth := m.number()
	if monthWidth == 0 {
		month = monthNamed(m.letters())
	}
	if !m.accept(separator) {
		return false
	}
	last, lastWidth := m.number()
	m.seen |= dateFields
	if firstWidth > 2 {
		m.date = calendar.Date{Year: first, Month: month, Day: last}
		return lastWidth > 0
	}
	m.date = calendar.Date{Year: last, Month: month, Day: first}
	return monthWidth == 0 && lastWidth > 2
}

func (m *moment) readClock(hour int64) bool {
	var width int
	m.at++
	m.hour = hour
	if m.minute, width = m.number(); width > 0 && m.accept(':') {
		m.second, width = m.number()
		m.nanos = m.subsecond()
	}
	return width > 0 && m.mark(clockField)
}

func (m *moment) readOffset() bool {
	negative := m.sign()
	hours, width := m.number()
	var minutes, seconds int64
	if width > 2 {
		hours, minutes = hours/100, hours%100
	} else if width > 0 && m.accept(':') {
		if minutes, width = m.number(); m.accept(':') {
			seconds, width = m.number()
		}
	}
	if m.offset = (hours*3600 + minutes*60 + seconds) * calendar.Second; negative {
		m.offset = -m.offset
	}
	m.zone = nil
	return width > 0 && hours < 16 && minutes < 60 && seconds < 60 && m.mark(zoneField)
}

func (m *moment) readWord() bool {
	start := m.at
	word := m.letters()
	switch {
	case len(word) == 1 && word[0]|0x20 == 't':
		return isDigit(m.peek())
	case len(word) == 1 && word[0]|0x20 == 'z':
		m.zone = nil
		return m.mark(zoneField)
	case bytes.EqualFold(word, []byte("am")), bytes.EqualFold(word, []byte("pm")):
		ok := m.seen&clockField != 0 && m.hour <= 12
		if m.hour %= 12; word[0]|0x20 == 'p' {
			m.hour += 12
		}
		return ok && m.mark(meridiemField)
	case bytes.EqualFold(word, []byte("epoch")):
		m.date, m.zone = calendar.DateOf(0), nil
		return m.mark(dateFields | clockField | zoneField)
	case monthNamed(word) != 0:
		m.date.Month = monthNamed(word)
		return m.mark(monthField)
	case isWeekday(word):
		return true
	}
	for !m.done() && !isSpace(m.peek()) {
		m.at++
	}
	zone, err := calendar.LoadZone(string(m.text[start:m.at]))
	m.zone = zone
	return err == nil && m.mark(zoneField)
}

// abbreviates reports whether word is three or more leading letters of name.
func abbreviates(word []byte, name string) bool {
	return len(word) >= 3 && len(word) <= len(name) && strings.EqualFold(string(word), name[:len(word)])
}

// monthNamed returns the number of a month, or 0.
func monthNamed(word []byte) int64 {
	for month := time.January; month <= time.December; month++ {
		if abbreviates(word, month.String()) {
			return int64(month)
		}
	}
	return 0
}

func isWeekday(word []byte) bool {
	for day := time.Sunday; day <= time.Saturday; day++ {
		if abbreviates(word, day.String()) {
			return true
		}
	}
	return false
}

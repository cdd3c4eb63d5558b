package fn

import (
	"bytes"
	"cmp"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
)

func init() {
	define("to_timestamp", vec.TimestampTZ, configured(0, readTimes), vec.Text, vec.Text)
	define("to_date", vec.Date, configured(0, readTimes), vec.Text, vec.Text)
}

// The fields that a template can fill.
const (
	readYear = iota
	readMonth
	readDay
	readDayOfYear
	readHour
	readMinute
	readSecond
	readNanos
	readOffsetHours
	readOffsetMinutes
	readIgnored
)

var readableCodes = map[string]int{
	"YYYY": readYear, "YY": readYear, "MM": readMonth, "MONTH": readMonth, "MON": readMonth, "DD": readDay, "DDD": readDayOfYear,
	"HH24": readHour, "HH12": readHour, "HH": readHour, "MI": readMinute, "SS": readSecond,
	"TZH": readOffsetHours, "TZM": readOffsetMinutes, "Q": readIgnored, "DAY": readIgnored, "DY": readIgnored,
	"AM": readIgnored, "PM": readIgnored, "A.M.": readIgnored, "P.M.": readIgnored, "": readIgnored,
}

// timeReader reads a text by a template. Fields that the text leaves out are the lowest.
type timeReader struct {
	rest                   []byte
	fields                 [readIgnored + 1]int64
	twelveHours, afternoon bool
	hasOffset, west        bool
}

func readTimes(settings *row) (Kernel, error) {
	template := string(settings.text(1))
	tokens, err := parseTemplate(template)
	fields, widths := make([]int, len(tokens)), make([]int, len(tokens))
	for i, t := range tokens {
		var known bool
		if fields[i], known = readableCodes[t.code]; isFraction(t.code) {
			fields[i] = readNanos
		} else if !known {
			return nil, fault.Unsupported.Errorf("%s does not support %s in a template", settings.Name, t.text)
		}
		// A number ends at the first non-digit, unless another follows at once.
		if widths[i] = 9; i+1 < len(tokens) && numberCodes[tokens[i+1].code].value != nil && !t.compact {
			widths[i] = cmp.Or(numberCodes[t.code].width, 2)
		}
	}
	clock := settings.clock()
	return rowKernel(settings.call, func(r *row) error {
		reader := timeReader{rest: r.text(0), fields: [readIgnored + 1]int64{readYear: 1, readMonth: 1, readDay: 1}}
		for i := 0; i < len(tokens) && len(reader.rest) > 0; i++ {
			if !reader.read(&tokens[i], fields[i], widths[i]) {
				return fault.InvalidTime.Errorf("%.64q does not fit the template %.64q at %s", r.text(0), template, tokens[i].text)
			}
		}
		return reader.put(r, &clock)
	}), err
}

func (t *timeReader) read(tok *token, field, width int) bool {
	if tok.code == "" {
		t.skip(tok.text)
		return true
	}
	t.rest = bytes.TrimLeft(t.rest, " ")
	switch tok.code {
	case "MONTH", "MON":
		t.fields[field] = t.name(12, tok.code == "MON", func(i int) string { return time.Month(i).String() })
		return t.fields[field] > 0
	case "DAY", "DY":
		return t.name(7, tok.code == "DY", func(i int) string { return time.Weekday(i - 1).String() }) > 0
	case "AM", "PM", "A.M.", "P.M.":
		half := t.name(2, false, func(i int) string { return "AP"[i-1:i] + tok.code[1:] })
		t.twelveHours, t.afternoon = true, half == 2
		return half > 0
	case "TZH":
		t.hasOffset, t.west = true, t.west || bytes.HasPrefix(t.rest, []byte("-"))
		t.rest = bytes.TrimLeft(t.rest, "+-")
	case "HH", "HH12":
		t.twelveHours = true
	}
	return t.number(tok, field, width)
}

// skip passes over plain text. A separator in the template matches any one, or none.
func (t *timeReader) skip(text string) {
	isSeparator := func(c byte) bool { return c < utf8.RuneSelf && !isLetter(c) && !isDigit(c) }
	if len(text) == 1 && isSeparator(text[0]) {
		if !isSeparator(t.rest[0]) {
			return
		}
		t.west = t.west && t.hasOffset || !t.hasOffset && t.rest[0] == '-' && text != "-"
	}
	t.rest = t.rest[min(len(text), len(t.rest)):]
}

// name reads one of count names, numbered from 1. It returns 0 for any other.
func (t *timeReader) name(count int, short bool, spell func(int) string) int64 {
	for i := 1; i <= count; i++ {
		name := spell(i)
		if short {
			name = name[:3]
		}
		if len(t.rest) >= len(name) && bytes.EqualFold(t.rest[:len(name)], []byte(name)) {
			t.rest = t.rest[len(name):]
			return int64(i)
		}
	}
	return 0
}

func (t *timeReader) number(tok *token, field, width int) bool {
	digits := 0
	for digits < min(width, len(t.rest)) && isDigit(t.rest[digits]) {
		digits++
	}
	n, err := strconv.ParseInt(string(t.rest[:digits]), 10, 64)
	switch {
	case field == readNanos:
		n *= smallPow10(9 - digits)
	case tok.code == "YY" && n < 100: // the year nearest to 2020
		n = 1970 + (n+30)%100
	}
	t.fields[field], t.rest = n, t.rest[min(digits+len(tok.ordinal), len(t.rest)):]
	return err == nil
}

func (t *timeReader) put(r *row, clock *calendar.Clock) error {
	f := &t.fields
	date := calendar.Date{Year: f[readYear], Month: f[readMonth], Day: f[readDay]}
	if f[readDayOfYear] > 0 {
		date = calendar.DateOf(calendar.Date{Year: date.Year, Month: 1, Day: f[readDayOfYear]}.Days())
	}
	badHour := f[readHour] > 23 || t.twelveHours && (f[readHour] < 1 || f[readHour] > 12)
	if !date.Valid() || date.Year != f[readYear] || badHour || f[readMinute] > 59 || f[readSecond] > 59 || f[readOffsetHours] > 15 || f[readOffsetMinutes] > 59 {
		return fault.TimeOutOfRange.Errorf("a field of the date or time %.64q is out of range", r.text(0))
	}
	if r.Result.Kind == vec.Date {
		return r.putInt(date.Days())
	}
	if t.twelveHours {
		if f[readHour] %= 12; t.afternoon {
			f[readHour] += 12
		}
	}
	offset := f[readOffsetHours]*calendar.Hour + f[readOffsetMinutes]*calendar.Minute
	if t.west {
		offset = -offset
	}
	if t.hasOffset {
		clock = new(calendar.Clock)
	}
	return r.putWall(clock, date.Days(), f[readHour]*calendar.Hour+f[readMinute]*calendar.Minute+f[readSecond]*calendar.Second+f[readNanos]-offset)
}

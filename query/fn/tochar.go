package fn

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

func init() {
	for _, kind := range []vec.Kind{vec.TimestampTZ, vec.Timestamp, vec.Interval} {
		define("to_char", vec.Text, configured(0, formatTimes), kind, vec.Text)
	}
}

// shownTime holds the fields of a timestamp or an interval.
type shownTime struct {
	calendar.Date
	days, clock int64
	instant     int64
	offset      int64
	zone        *time.Location // nil unless the value is a timestamptz
}

// numberCode is a code that stands for a number.
type numberCode struct {
	width      int
	inInterval bool
	value      func(t *shownTime) int64
}

func hour12(t *shownTime) int64  { return cmp.Or(t.clock/calendar.Hour%12, 12) }
func seconds(t *shownTime) int64 { return t.clock / calendar.Second }

var numberCodes = func() map[string]numberCode {
	ofDate := func(width int, field string) numberCode {
		value := dateFields[field]
		return numberCode{width, false, func(t *shownTime) int64 { return value(t.days) }}
	}
	codes := map[string]numberCode{
		"HH24":  {2, true, func(t *shownTime) int64 { return t.clock / calendar.Hour }},
		"HH12":  {2, true, hour12},
		"HH":    {2, true, hour12},
		"MI":    {2, true, func(t *shownTime) int64 { return seconds(t) / 60 % 60 }},
		"SS":    {2, true, func(t *shownTime) int64 { return seconds(t) % 60 }},
		"SSSS":  {1, true, seconds},
		"SSSSS": {1, true, seconds},
		"YYYY":  {4, true, func(t *shownTime) int64 { return t.Year }},
		"MM":    {2, true, func(t *shownTime) int64 { return t.Month }},
		"DD":    {2, true, func(t *shownTime) int64 { return t.Day }},
		"D":     {1, false, func(t *shownTime) int64 { return (calendar.Weekday(t.days)+1)%7 + 1 }},
		"W":     {1, false, func(t *shownTime) int64 { return (t.Day + 6) / 7 }},
		"WW":    {2, false, func(t *shownTime) int64 { return (dateFields["doy"](t.days) + 6) / 7 }},
		"J":     {1, false, func(t *shownTime) int64 { return t.days + 2440588 }},
		"TZM":   {2, false, func(t *shownTime) int64 { return int64(magnitude(t.offset)) / calendar.Minute % 60 }},
		"IDDD": {3, false, func(t *shownTime) int64 {
			_, week := calendar.ISOWeek(t.days)
			return (week-1)*7 + calendar.Weekday(t.days) + 1
		}},
		"IYYY": ofDate(4, "isoyear"), "IW": ofDate(2, "week"), "ID": ofDate(1, "isodow"),
		"DDD": ofDate(3, "doy"), "Q": ofDate(1, "quarter"), "CC": ofDate(2, "century"),
	}
	for _, code := range []string{"YYYY", "IYYY"} {
		year := codes[code]
		for digits := 1; digits < len(code); digits++ {
			codes[code[:digits]] = numberCode{digits, year.inInterval, func(t *shownTime) int64 { return year.value(t) % smallPow10(digits) }}
		}
	}
	for digits := 1; digits <= 9; digits++ {
		codes["FF"+strconv.Itoa(digits)] = numberCode{digits, true, func(t *shownTime) int64 { return t.clock % calendar.Second / smallPow10(9-digits) }}
	}
	codes["MS"], codes["US"] = codes["FF3"], codes["FF6"]
	return codes
}()

func isFraction(code string) bool {
	return code == "MS" || code == "US" || strings.HasPrefix(code, "FF")
}

func formatTimes(settings *row) (Kernel, error) {
	tokens, err := parseTemplate(string(settings.text(1)))
	kind := settings.Args[0].Kind
	numbers := make([]numberCode, len(tokens))
	for i, t := range tokens {
		if numbers[i] = numberCodes[t.code]; kind == vec.Interval && t.code != "" && !numbers[i].inInterval {
			return nil, fault.InvalidTime.Errorf("an interval has no %s", t.text)
		}
	}
	clock := settings.clockOf(kind)
	var shown shownTime
	if kind == vec.TimestampTZ {
		shown.zone = cmp.Or(settings.env.Zone, time.UTC)
	}
	return rowKernel(settings.call, func(r *row) error {
		if len(tokens) == 0 {
			return r.putNull()
		}
		shown.load(r, &clock)
		for i := range tokens {
			if t := &tokens[i]; numbers[i].value != nil {
				r.out.Bytes = t.appendNumber(r.out.Bytes, numbers[i].value(&shown), numbers[i].width)
			} else {
				r.out.Bytes = t.appendWord(r.out.Bytes, &shown)
			}
		}
		return r.end()
	}), err
}

func (t *shownTime) load(r *row, clock *calendar.Clock) {
	if r.Args[0].Kind == vec.Interval {
		s := r.span(0)
		t.Date, t.clock = calendar.Date{Year: int64(s.Months / 12), Month: int64(s.Months % 12), Day: int64(s.Days)}, s.Nanos
		return
	}
	t.instant, t.offset = r.int(0), clock.Offset(r.int(0))
	days, timeOfDay := calendar.Split(t.instant)
	t.days, t.clock = calendar.Split(timeOfDay + t.offset)
	t.days += days
	t.Date = calendar.DateOf(t.days)
}

func (t *token) appendNumber(dst []byte, n int64, width int) []byte {
	if n < 0 {
		dst, n = append(dst, '-'), -n
	}
	if !t.compact || isFraction(t.code) {
		for ; width > 1 && n < smallPow10(width-1); width-- {
			dst = append(dst, '0')
		}
	}
	dst = strconv.AppendInt(dst, n, 10)
	if t.ordinal == "" {
		return dst
	}
	suffix := "th"
	if last := n % 10; last >= 1 && last <= 3 && n/10%10 != 1 {
		suffix = [...]string{1: "st", 2: "nd", 3: "rd"}[last]
	}
	return appendInCaseOf(dst, suffix, t.ordinal)
}

// appendInCaseOf appends a word in capitals or in lower case, if model is so written.
func appendInCaseOf(dst []byte, word, model string) []byte {
	dst = append(dst, word...)
	if added := dst[len(dst)-len(word):]; model[0] >= 'a' {
		flipCase(added, 'A')
	} else if model[1] < 'a' {
		flipCase(added, 'a')
	}
	return dst
}

func (t *token) appendWord(dst []byte, shown *shownTime) []byte {
	var word string
	switch t.code {
	case "":
		return append(dst, t.text...)
	case "OF":
		return literal.AppendOffset(dst, shown.offset-shown.offset%calendar.Minute)
	case "TZH":
		return literal.AppendOffset(dst, shown.offset)[:len(dst)+len("+00")]
	case "TZ":
		if shown.zone != nil {
			word, _ = time.Unix(0, shown.instant).In(shown.zone).Zone()
		}
	case "MONTH", "MON":
		word = time.Month(shown.Month).String()
	case "DAY", "DY":
		word = time.Weekday((calendar.Weekday(shown.days) + 1) % 7).String()
	default: // AM and its other spellings
		word = "AP"[shown.clock/(12*calendar.Hour):][:1] + t.code[1:]
	}
	if t.code == "MON" || t.code == "DY" {
		word = word[:3]
	}
	dst = appendInCaseOf(dst, word, t.text)
	if (t.code == "MONTH" || t.code == "DAY") && !t.compact {
		dst = append(dst, "         "[len(word):]...)
	}
	return dst
}

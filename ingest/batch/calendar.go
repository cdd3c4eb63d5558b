package batch

import (
	"slices"
	"strings"

	"github.com/ingestd/ingestd/ingest/instant"
	"github.com/ingestd/ingestd/ingest/number"
)

// calendarPart is a column with one part of a time.
type calendarPart struct {
	names           []string
	directive       string
	lowest, highest int64
	next            []*calendarPart // the smaller parts that may go with it
}

var (
	secondPart    = &calendarPart{strings.Fields("second seconds sec ss"), "%S", 0, 60, nil}
	minutePart    = &calendarPart{strings.Fields("minute minutes mn mi minuto"), "%M", 0, 59, []*calendarPart{secondPart}}
	hourPart      = &calendarPart{strings.Fields("hour hr hh stunde heure hora"), "%H", 0, 24, []*calendarPart{minutePart}}
	dayPart       = &calendarPart{strings.Fields("day dy dd dayofmonth day_of_month tag jour dia día"), "%d", 1, 31, []*calendarPart{hourPart}}
	dayOfYearPart = &calendarPart{strings.Fields("doy dayofyear day_of_year yday"), "%j", 1, 366, []*calendarPart{hourPart}}
	monthPart     = &calendarPart{strings.Fields("month mo mon monat mois mes"), "%m", 1, 12, []*calendarPart{dayPart}}
	yearPart      = &calendarPart{strings.Fields("year yr yyyy jahr année año"), "%Y", 1700, 2200, []*calendarPart{monthPart, dayOfYearPart}}
)

// calendarPattern returns the pattern of the values of these columns in a row, or "" if they are no such parts.
func calendarPattern(names []string) string {
	var directives []string
	choices := []*calendarPart{yearPart}
	for _, name := range names {
		at := slices.IndexFunc(choices, func(p *calendarPart) bool { return slices.Contains(p.names, strings.ToLower(name)) })
		if at < 0 {
			return ""
		}
		directives, choices = append(directives, choices[at].directive), choices[at].next
	}
	return strings.Join(directives, " ")
}

// findPart returns the first of these parts that every row has, and its column.
func (t *Table) findPart(choices ...*calendarPart) (*calendarPart, *Field) {
	for _, part := range choices {
		for _, name := range part.names {
			if f := t.existingField(t.schema.Find(name)); f != nil && part.fits(f) {
				return part, f
			}
		}
	}
	return nil, nil
}

// fits reports whether each row has an integer in p's range, or a month's name for a month.
func (p *calendarPart) fits(f *Field) bool {
	var text []byte
	for row := range f.table.rows {
		text = f.appendText(text[:0], row)
		if n := number.Parse(text); n.Kind != number.Int || n.Int < p.lowest || n.Int > p.highest {
			return p == monthPart && f.table.reads(new(instant.Format).WithPattern("%Y %m"), "2000 ", f.appendText)
		}
	}
	return true
}

// joinCalendarColumns takes the time from such columns if every row has them.
// A year alone is more often an attribute, unless it leads the row.
func (t *Table) joinCalendarColumns() bool {
	var names []string
	for part, f := t.findPart(yearPart); part != nil; part, f = t.findPart(part.next...) {
		names = append(names, f.column().Name)
	}
	if len(names) == 0 || len(names) == 1 && names[0] != t.fields[0].column().Name {
		return false
	}
	return t.follow(&TimeSource{Keys: names, Calendar: true})
}

// joinHour takes the time from a date and a column of hours, if every row has one.
func (t *Table) joinHour(date *candidate) bool {
	_, hour := t.findPart(hourPart)
	return hour != nil && t.follow(&TimeSource{Keys: []string{date.name, hour.column().Name}, ClockDigits: len("HH")})
}

// secondsAndNanos are the keys of a time that is an object, in Protocol Buffers, Firestore, Log4j and Rust.
var secondsAndNanos = [...][2]string{
	{"seconds", "nanos"}, {"seconds", "nanoseconds"}, {"_seconds", "_nanoseconds"}, {"epochSecond", "nanoOfSecond"}, {"secs_since_epoch", "nanos_since_epoch"},
}

// joinNanos takes the time from the first such object.
func (t *Table) joinNanos() bool {
	epoch := calendarPart{lowest: 1e8, highest: 5e9}
	for _, f := range t.fields {
		for _, keys := range secondsAndNanos {
			object, ok := strings.CutSuffix(f.column().Name, "."+keys[0])
			if nanos := object + "." + keys[1]; ok && t.schema.Find(nanos) >= 0 && epoch.fits(f) {
				return t.follow(&TimeSource{Keys: []string{f.column().Name, nanos}, Nanos: true})
			}
		}
	}
	return false
}

package batch

import (
	"slices"
	"strings"
)

// TimeSource says where rows have their time: in one key, in a date and a time
// of day, or in calendar columns. Without keys they have none.
type TimeSource struct {
	Keys        []string `json:"keys,omitempty"`
	Calendar    bool     `json:"calendar,omitempty"`
	Nanos       bool     `json:"nanos,omitempty"`        // the keys hold epoch seconds and nanoseconds
	Order       string   `json:"order,omitempty"`        // of a date of six digits
	ClockDigits int      `json:"clock_digits,omitempty"` // of an hour, or a time of day without colons
}

func (s *TimeSource) valid() bool {
	if s.Calendar {
		return calendarPattern(s.Keys) != ""
	}
	return len(s.Keys) <= 2 && slices.Contains([]int{0, len("HH"), len("HHMM"), len("HHMMSS")}, s.ClockDigits)
}

// follow takes the time from a source, and reports whether the rows have that.
func (t *Table) follow(source *TimeSource) bool {
	t.batch.timeSource = *source
	var parts []*Field
	for _, key := range source.Keys {
		if f := t.existingField(t.find(key)); f != nil {
			parts = append(parts, f)
		}
	}
	switch {
	case len(source.Keys) == 1 && !source.Calendar:
		return t.followKey(source.Keys[0], len(parts) == 1)
	case len(parts) == 0:
		return false
	case source.Calendar:
		t.timeFormat = t.timeFormat.WithPattern(calendarPattern(source.Keys))
		t.joinTime(parts...)
		t.batch.Warn("the time is put together from %s; tz gives its zone, and time=none takes the arrival time", strings.Join(source.Keys, ", "))
		return true
	case len(parts) == 2 && source.Nanos:
		t.joinSpelled(parts[0].appendText, '.', parts[1].billionths())
	case len(parts) == 2:
		t.joinDateAndClock(parts[0], parts[1], source)
	default:
		t.joinTime(parts...)
	}
	t.batch.Warn("the time is put together from %q and %q", source.Keys[0], source.Keys[1])
	return true
}

func (t *Table) followKey(key string, present bool) bool {
	switch {
	case !present:
		if t.base == nil && t.checkNewColumn(key, len(t.schema.Columns)+1) == nil && t.schema.Find(key) < 0 {
			t.newTimeField(key) // for later pieces of the file
		}
		return false
	case t.base != nil && (rankName(key) < certainName || t.base.Find(key) >= 0):
		return false // the table has done without this column as its time so far
	default:
		t.batch.timeKey, t.batch.again = key, true
		return true
	}
}

func (t *Table) joinDateAndClock(date, clock *Field, source *TimeSource) {
	dates, clocks := speller(date.appendText), speller(clock.appendText)
	if source.Order != "" {
		dates, t.timeFormat = date.pairs(compactDateDigits, '/'), t.timeFormat.WithOrder(source.Order)
		t.batch.Warn("the dates in column %q are read in the order %s; time_format overrides that", source.Keys[0], t.timeFormat.Order())
	}
	if source.ClockDigits != 0 {
		clocks = clock.pairs(source.ClockDigits, ':')
	}
	if hours := clocks; source.ClockDigits == len("HH") {
		clocks = func(dst []byte, row int) []byte { return append(hours(dst, row), ":00"...) }
	}
	t.joinSpelled(dates, ' ', clocks)
}

// joinSpelled fills the time column with two parts and a mark between them.
func (t *Table) joinSpelled(first speller, mark byte, second speller) {
	if f := t.ensureTimeField(); !f.Transient() {
		for row := range t.rows {
			f.values.Bytes = second(append(first(f.values.Bytes, row), mark), row)
			f.values.EndBytes()
		}
	}
}

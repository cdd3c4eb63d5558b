package batch

import (
	"slices"
	"strings"
	"unicode"

	"github.com/ingestd/ingestd/ingest/instant"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// nameRank says how strongly a key's name suggests the time of its row.
type nameRank int

const (
	anyName     nameRank = iota
	timelyName           // response_time, last_update: only text that spells a date counts
	likelyName           // date, created_at: an epoch time counts too
	certainName          // time, ts, @timestamp
)

var nameRanks = func() map[string]nameRank {
	ranks := map[string]nameRank{}
	for name := range strings.FieldsSeq("time timestamp ts t datetime eventtime eventtimestamp") {
		ranks[name] = certainName
	}
	for name := range strings.FieldsSeq(`date dt day datum zeit zeitstempel fecha epoch unix unixtime epochtime when at
		created createdat createtime creationtime starttime opentime logtime asctime timelocal timeiso8601
		timeunixnano timemillis timegenerated yyyymmdd yyyymmddhh`) {
		ranks[name] = likelyName
	}
	return ranks
}()

var (
	// unitWords may end a name without changing its rank, as in time_ms.
	unitWords = strings.Fields("s ms us ns sec millis utc gmt epoch unix")
	// otherTimes mark the names of times at which the row did not happen.
	otherTimes = strings.Fields("birth expir monotonic")
	clockNames = strings.Fields("uhrzeit heure hora ora tijd hour clock timeofday time_of_day local_time")
)

// unwrap removes what MongoDB puts around a time: {"$date": ...} or {"$date": {"$numberLong": ...}}.
func unwrap(name string) (_ string, wrapped bool) {
	return strings.CutSuffix(strings.TrimSuffix(name, ".$numberLong"), ".$date")
}

func rankName(name string) nameRank {
	name, wrapped := unwrap(name)
	leaf := name[strings.LastIndexByte(name, '.')+1:]
	lower := strings.ToLower(leaf)
	words := strings.FieldsFunc(lower, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	if n := len(words); n > 1 && slices.Contains(unitWords, words[n-1]) {
		words = words[:n-1]
	}
	plain := strings.Join(words, "")
	if rank, ok := nameRanks[plain]; ok {
		return rank
	}
	switch {
	case slices.ContainsFunc(otherTimes, func(word string) bool { return strings.Contains(plain, word) }):
		return anyName
	case wrapped, strings.HasSuffix(plain, "timestamp"), strings.HasSuffix(leaf, "edAt"), strings.HasSuffix(lower, "_at"),
		strings.HasSuffix(lower, "_ts"), strings.HasSuffix(lower, "_date"), strings.HasSuffix(lower, "_datum"):
		return likelyName
	case strings.Contains(plain, "time"), strings.Contains(plain, "date"):
		return timelyName
	default:
		return anyName
	}
}

// NamesTime reports whether a key's name alone suggests that it holds a time.
func NamesTime(name string) bool { return rankName(name) >= likelyName }

// candidate is a column judged as the source of its rows' time.
type candidate struct {
	field   *Field
	name    string
	rank    nameRank
	shape   instant.Shape // the commonest among its values, apart from Other
	matches int           // sampled values that have a shape
	sampled int
	present int // rows that have a value
	example int // the first sampled row whose value has no shape, or else the first
}

const timeSamples = 200

func (t *Table) judge(f *Field) candidate {
	c := candidate{field: f, name: f.column().Name, rank: rankName(f.column().Name)}
	isNumber := f.direct == vec.Int || f.direct == vec.Float
	if f.Kind().IsTimestamp() {
		c.rank = max(c.rank, likelyName) // its format says that it holds times
	}
	if f.direct != vec.Text && f.direct != vec.Date && (!isNumber || c.rank < likelyName) {
		return c
	}
	var counts [instant.DateTime + 1]int
	var text []byte
	for row := range t.rows {
		if f.values.IsNull(row) && (f.sibling == nil || f.sibling.values.IsNull(row)) {
			continue
		}
		if c.present++; c.sampled == timeSamples {
			continue
		}
		if text = f.appendText(text[:0], row); len(trim(text)) == 0 {
			continue
		}
		if c.sampled++; c.sampled == 1 {
			c.example = row
		}
		if shape := t.batch.options.TimeFormat.Shape(trim(text)); shape != instant.Other {
			c.matches++
			if counts[shape]++; counts[shape] > counts[c.shape] {
				c.shape = shape
			}
		} else if c.sampled == c.matches+1 {
			c.example = row
		}
	}
	return c
}

// score is 0 for a column that cannot be the time, and higher for a likelier one.
func (c *candidate) score(rows int) int {
	name, _ := unwrap(c.name)
	nested := strings.Contains(name, ".")
	common := 2*c.present >= rows
	switch {
	case c.shape <= instant.Clock:
		return 0
	case c.rank < likelyName && (c.shape < instant.Date || c.matches < c.sampled):
		return 0
	case c.rank < certainName && 2*c.matches < c.sampled, !common && (c.rank < certainName || nested):
		return 0
	}
	score := 1 + 4*int(c.rank)
	if !nested {
		score += 2
	}
	if !c.isDate() {
		score++
	}
	if common {
		score += 16
	}
	return score
}

func (c *candidate) isDate() bool { return c.shape == instant.Date || c.shape == instant.CompactDate }

// detectTime looks for the time among the other columns, and reports whether it is there.
func (t *Table) detectTime() (found bool, err error) {
	if source := t.batch.options.Dialect.Time; source != nil {
		return t.follow(source), nil
	}
	candidates := make([]candidate, 0, len(t.fields))
	var best, clock *candidate
	for _, f := range t.fields {
		candidates = append(candidates, t.judge(f))
		c := &candidates[len(candidates)-1]
		if score := c.score(t.rows); score > 0 && (best == nil || score > best.score(t.rows)) {
			best = c
		}
		if clock == nil && c.isClock() {
			clock = c
		}
	}
	switch {
	case (best == nil || best.rank < likelyName) && t.joinCalendarColumns():
	case (best == nil || best.isDate()) && t.joinCompact(candidates):
	case (best == nil || best.rank < likelyName) && t.joinNanos():
	case best == nil:
		return false, t.checkUnreadTimes(candidates)
	case best.isDate() && clock != nil:
		t.follow(&TimeSource{Keys: []string{best.name, clock.name}})
	case best.isDate() && t.joinHour(best):
	default:
		return t.follow(&TimeSource{Keys: []string{best.name}}), nil
	}
	return true, nil
}

// isClock reports whether c is the time of day that goes with a date.
func (c *candidate) isClock() bool {
	if c.shape != instant.Clock || 2*c.matches <= c.sampled {
		return false
	}
	return c.rank >= likelyName || slices.Contains(clockNames, strings.ToLower(c.name))
}

// checkUnreadTimes refuses a new table's rows if they seem to have a time that cannot be read.
func (t *Table) checkUnreadTimes(candidates []candidate) error {
	if t.base != nil {
		return nil
	}
	const dateDigits = 6
	for _, c := range candidates {
		if c.rank < likelyName || c.sampled == 0 || c.shape == instant.Clock || 2*c.present <= t.rows {
			continue
		}
		text := c.field.appendText(nil, c.example)
		if c.holdsSerials() {
			return t.batch.ErrorAt(int(t.spans[c.example].start), fault.InvalidTime.Errorf(
				"column %q seems to hold the time, but %s may or may not be a spreadsheet's count of days", c.name, text).
				WithHint("pass time_format=excel if it is; time=none takes the arrival time"))
		}
		if t.batch.options.TimeFormat.Explicit() || c.field.direct == vec.Text && countDigits(text) >= dateDigits {
			return t.batch.ErrorAt(int(t.spans[c.example].start), fault.InvalidTime.Errorf(
				"column %q seems to hold the time, but %.60q is not one in a known spelling", c.name, text).
				WithHint("time_format says how times are spelled; time=A,B joins columns; time=none takes the arrival time"))
		}
	}
	return nil
}

// holdsSerials reports whether all of c's numbers are days from 1982 to 2050 to a spreadsheet.
func (c *candidate) holdsSerials() bool {
	v := &c.field.values
	if v.Type.Kind == vec.Text || v.Len == 1 && !strings.Contains(strings.ToLower(c.name), "date") {
		return false
	}
	for row := range v.Len {
		if v.IsNull(row) {
			continue
		}
		var days float64
		if v.Type.Kind == vec.Int {
			days = float64(v.Ints[row])
		} else {
			days = v.Floats[row]
		}
		if days < 30_000 || days > 55_000 {
			return false
		}
	}
	return true
}

func countDigits(text []byte) int {
	n := 0
	for _, c := range text {
		if c-'0' <= 9 {
			n++
		}
	}
	return n
}

// explainTimeKey warns of a detected time key whose name does not speak for itself.
func (t *Table) explainTimeKey() {
	switch key := t.batch.timeKey; {
	case key == "":
	case t.base != nil:
		t.batch.Warn("the values of %q are in the table's time column, %q", key, t.schema.Column(t.schema.TimeColumn).Name)
	case rankName(key) < likelyName:
		t.batch.Warn("%q is taken as the time column; time=NAME chooses another", key)
	}
}

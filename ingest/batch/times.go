package batch

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/ingestd/ingestd/ingest/instant"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

const arrivalColumn = "time"

// timeKey returns the key that is known to hold the time, whatever the time
// column's name, or "".
func (t *Table) timeKey() string {
	if keys := t.batch.options.TimeKeys; len(keys) == 1 {
		return keys[0]
	}
	return t.batch.timeKey
}

// TimeName returns the name of the time column, or "" if there is none so far.
func (t *Table) TimeName() string {
	if t.schema.TimeColumn == 0 {
		return ""
	}
	return t.schema.Column(t.schema.TimeColumn).Name
}

// AssumeZone sets the zone of zoneless times, and reports whether tz has left it open.
func (t *Table) AssumeZone(zone *time.Location) bool {
	if t.timeFormat.Zone != nil {
		return false
	}
	t.timeFormat.Zone = zone
	return true
}

func (t *Table) timeField() *Field { return t.fieldAt(t.schema.Position(t.schema.TimeColumn)) }

// newTimeField gives a new table its time column.
func (t *Table) newTimeField(name string) *Field {
	t.schema.TimeColumn = t.schema.AddColumn(name, vec.TimestampTZ.Type()).ID
	t.schema.SortKey = []catalog.ColumnID{t.schema.TimeColumn}
	return t.timeField()
}

// ensureTimeField is timeField for a table whose rows have no key to name it after.
func (t *Table) ensureTimeField() *Field {
	if t.schema.TimeColumn != 0 {
		return t.timeField()
	}
	name := arrivalColumn
	for t.schema.Find(name) >= 0 {
		name = "_" + name
	}
	return t.newTimeField(name)
}

// findTime sees to it that the time column has values, if the rows hold any.
func (t *Table) findTime() error {
	keys := t.batch.options.TimeKeys
	switch {
	case len(keys) > 0 && t.base != nil && t.base.TimeColumn == 0:
		return fault.InvalidParameter.Errorf("time is given, but table %q has no time column", t.Name())
	case t.existingField(t.schema.Position(t.schema.TimeColumn)) != nil:
		t.explainTimeKey()
		return nil
	case len(keys) > 1:
		return t.joinTimeKeys(keys)
	case len(keys) == 1 && !t.isTime(t.find(keys[0])):
		return unknownTimeKey(keys[0])
	case t.Strict():
		return nil
	case len(keys) == 0 && !t.batch.options.NoTime:
		if found, err := t.detectTime(); found || err != nil {
			return err
		}
	}
	t.ensureTimeField()
	return nil
}

func unknownTimeKey(key string) error {
	return fault.UnknownColumn.Errorf("time names %.80q, which no row has a value for", key)
}

func (t *Table) joinTimeKeys(keys []string) error {
	parts := make([]*Field, len(keys))
	for i, key := range keys {
		if parts[i] = t.existingField(t.find(key)); parts[i] == nil {
			return unknownTimeKey(key)
		}
		if slices.Contains(parts[:i], parts[i]) {
			return fault.DuplicateColumn.Errorf("time names %.80q twice", key)
		}
	}
	t.joinTime(parts...)
	return nil
}

// joinTime fills the time column with the text of other columns, which stay.
func (t *Table) joinTime(parts ...*Field) {
	f := t.ensureTimeField()
	if f.Transient() {
		return
	}
	for row := range t.rows {
		for _, part := range parts {
			f.values.Bytes = append(part.appendText(f.values.Bytes, row), ' ')
		}
		f.values.EndBytes()
	}
}

// appendText appends what a row gave f, or nothing.
func (f *Field) appendText(dst []byte, row int) []byte {
	switch {
	case !f.values.IsNull(row):
		return literal.AppendText(dst, &f.values, row, time.UTC)
	case f.sibling != nil && !f.sibling.Transient():
		return f.sibling.appendText(dst, row)
	default:
		return dst
	}
}

func (t *Table) readTimes() error {
	for _, f := range t.fields {
		if !f.holdsTimesAsText() {
			continue
		}
		if err := f.readTimes(); err != nil || t.batch.again {
			return err
		}
	}
	return nil
}

// readTimes turns f.values into f.times.
func (f *Field) readTimes() error {
	t, c := f.table, f.column()
	format := t.timeFormat
	if c.ID != t.schema.TimeColumn {
		format = format.Detecting()
	}
	format.Now = t.batch.options.Now.Unix()
	format.WallClock = c.Type.Kind == vec.Timestamp
	f.times.Reset(c.Type)
	for row := range t.rows {
		text := trim(f.values.BytesAt(row))
		if len(text) == 0 {
			f.times.AppendNulls(1)
			continue
		}
		nanos, err := format.Read(text)
		if err != nil && errors.Is(err, instant.ErrUnsettled) {
			if err := f.settle(&format, row); err != nil {
				return err
			}
			nanos, err = format.Read(text)
		}
		if err != nil {
			if err := t.reject(row, timeError(c.Name, text, err)); err != nil {
				return err
			}
		}
		f.times.AppendInt(nanos)
	}
	if len(f.times.Nulls) != 0 && c.ID == t.schema.TimeColumn && !t.Strict() {
		f.fillArrival()
	}
	return nil
}

func trim(text []byte) []byte {
	if len(text) == 0 || text[0] > ' ' && text[len(text)-1] > ' ' {
		return text
	}
	return bytes.TrimSpace(text)
}

// settle lets the whole column decide how to read the value in this row.
func (f *Field) settle(format *instant.Format, row int) error {
	t, name := f.table, f.column().Name
	order, ok := format.SettleBy(f.evidence())
	if !ok {
		return t.batch.ErrorAt(int(t.spans[row].start), fault.InvalidTime.Errorf(
			"column %q: nothing settles the order of day, month and year in %.40q", name, trim(f.values.BytesAt(row))).
			WithHint("pass time_format=dmy, mdy or ymd"))
	}
	if order != "" {
		t.batch.Warn("the dates in column %q are read in the order %s; time_format overrides that", name, order)
	}
	return nil
}

func timeError(column string, text []byte, cause error) error {
	code, hint := fault.InvalidTime, "time_format says how times are spelled"
	switch {
	case errors.Is(cause, instant.ErrRange):
		code, hint = fault.TimeOutOfRange, ""
	case errors.Is(cause, instant.ErrSmall):
		hint = "pass precision=s, ms, us or ns, or a time_format"
	case errors.Is(cause, instant.ErrTicks):
		hint = "pass time_format=unix_ns, ticks or filetime"
	case errors.Is(cause, instant.ErrZone):
		hint = "tz says which zone is meant"
	}
	return code.Errorf("column %q: %.60q %v", column, text, cause).WithHint("%s", hint)
}

// fillArrival gives the rows without a time the arrival time.
func (f *Field) fillArrival() {
	t, v := f.table, &f.times
	missing, now := 0, t.batch.options.Now.UnixNano()
	for row, null := range v.Nulls {
		if null {
			v.Ints[row] = now
			missing++
		}
	}
	v.Nulls = v.Nulls[:0]
	switch name := f.column().Name; {
	case missing < t.rows:
		t.batch.Warn("no time was found in %d of the rows, so there %q holds the arrival time", missing, name)
	case !t.batch.options.NoTime:
		t.batch.Warn("no time was found, so %q holds the arrival time; time=NAME names the column to use", name)
	}
	if t.schema.MergeSeries && missing > 1 {
		t.batch.Warn("rows with the same tags and the arrival time are merged into one")
	}
}

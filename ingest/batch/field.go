package batch

import (
	"fmt"

	"github.com/ingestd/ingestd/ingest/number"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// Field takes the values of one column, at most one a row. A row that gives it
// none has NULL there. The text that comes with a number is its spelling in
// the body, which a text or numeric column keeps.
type Field struct {
	table  *Table
	direct vec.Kind // values of this kind are appended as they are
	// values are those so far. The times of a timestamp column are held as
	// text until the end, because the whole column decides how to read them.
	values vec.Vector
	times  vec.Vector

	at          int // in the schema's columns; -1 for Table.homeless
	spellings   int // of the keys that lead here
	sibling     *Field
	stray       string // the first value that went there, quoted
	chosen      bool   // its type is the one that the sender asks for
	beyondFloat bool
	hadNumber   bool // though it holds text
	repeated    bool // a row has given two values
}

func (f *Field) reset(t *Table, at int) {
	f.table, f.at, f.spellings, f.sibling, f.hadNumber, f.repeated = t, at, 0, nil, false, false
	typ := f.column().Type
	f.chosen = t.batch.options.Types.of(f.column().Name) == typ.Kind
	if typ.Kind.IsTimestamp() {
		typ = vec.Text.Type()
	}
	f.hold(typ)
	f.beyondFloat = f.column().BeyondFloat
}

func (f *Field) hold(typ vec.Type) {
	f.direct = typ.Kind
	f.values.Reset(typ)
}

func (f *Field) capacity() int {
	v := &f.values
	const overhead = 600
	return overhead + cap(v.Bytes) + cap(v.Nulls) + cap(v.Bools) + 4*cap(v.Offsets) +
		8*(cap(v.Ints)+cap(v.Floats)+cap(f.times.Ints)) + 16*cap(v.Wides)
}

func (f *Field) column() *catalog.Column { return &f.table.schema.Columns[f.at] }

// Transient reports whether f serves for one value only, because its key has no column.
func (f *Field) Transient() bool { return f.at < 0 }

// Kind returns the kind of f's column, or Unknown if it is Transient.
func (f *Field) Kind() vec.Kind {
	if f.Transient() {
		return vec.Unknown
	}
	return f.column().Type.Kind
}

// Filled reports whether the current row has given f a value.
func (f *Field) Filled() bool { return f.values.Len > f.table.rows }

func (f *Field) takes(kind vec.Kind) bool { return f.direct == kind && f.values.Len == f.table.rows }

// Int gives the current row an integer.
func (f *Field) Int(x int64, text []byte) {
	if f.takes(vec.Int) {
		f.values.AppendInt(x)
		return
	}
	f.put(&value{kind: vec.Int, int: x, text: text})
}

// Float gives the current row a double.
func (f *Field) Float(x float64, text []byte) {
	if f.takes(vec.Float) {
		f.values.AppendFloat(x)
		return
	}
	f.put(&value{kind: vec.Float, float: x, text: text})
}

// Wide gives the current row a number that neither Int nor Float can carry.
func (f *Field) Wide(text []byte) { f.put(&value{kind: vec.Numeric, text: text}) }

var trueText, falseText = []byte("true"), []byte("false")

// Bool gives the current row a boolean.
func (f *Field) Bool(x bool) {
	switch {
	case f.takes(vec.Bool):
		f.values.AppendBool(x)
	case x:
		f.put(&value{kind: vec.Bool, int: 1, text: trueText})
	default:
		f.put(&value{kind: vec.Bool, text: falseText})
	}
}

// Text gives the current row a string.
func (f *Field) Text(text []byte) {
	if f.takes(vec.Text) {
		f.values.AppendBytes(text)
		return
	}
	f.put(&value{kind: vec.Text, text: text})
}

// JSON gives the current row the value that text spells in JSON.
func (f *Field) JSON(text []byte) { f.put(&value{kind: vec.JSONB, text: text}) }

// put is the path of every value that needs a conversion, or that follows a NULL.
func (f *Field) put(v *value) {
	t := f.table
	switch {
	case f.Transient():
		t.addExtra(v)
		return
	case f.Filled() && !f.vacate():
		return
	}
	f.values.AppendNulls(t.rows - f.values.Len)
	switch {
	case f.direct == vec.Text:
		if !f.hadNumber && (v.kind == vec.Int || v.kind == vec.Float) {
			f.hadNumber = true
			f.reconsiderText()
		}
		f.values.AppendBytes(v.text)
	case f.Declared():
		if err := f.appendDeclared(v); err != nil {
			t.Fail(columnError(f.column().Name, err))
		}
	case !f.appendInferred(v):
		f.values.AppendNulls(1)
		f.spill(v)
	}
}

// reconsiderText makes a new column numeric in the next pass if it became text
// only because it began with the likes of "N/A".
func (f *Field) reconsiderText() {
	t, c := f.table, f.column()
	if c.Type.Kind != vec.Text || f.chosen || t.base != nil && c.ID <= t.base.LastColumn {
		return
	}
	for row := range f.values.Len {
		if !number.IsMissing(f.values.BytesAt(row)) {
			return
		}
	}
	t.batch.learn(&t.batch.numeric, columnKey{t.Name(), c.Name})
}

func columnError(column string, err error) *fault.Error {
	e := fault.From(err)
	named := e.Code.Errorf("column %q: %.300s", column, e.Message)
	named.Hint = e.Hint
	return named
}

// vacate handles a second value in one row, and reports whether it replaces the first.
func (f *Field) vacate() bool {
	t, name := f.table, f.column().Name
	switch {
	case t.Strict():
		t.Fail(fault.DuplicateColumn.Errorf("column %q is given twice", name))
		return false
	case f.spellings > 1 && !t.isCaseful(name):
		t.batch.learn(&t.batch.caseful, t.fold(name))
		return false
	case !f.repeated:
		f.repeated = true
		t.batch.Warn("a row gives %q twice; the later value is in its column, and the earlier one in %q", name, extraColumn)
	}
	f.displace()
	f.drop()
	return true
}

// drop takes back the current row's value.
func (f *Field) drop() {
	f.dropLast()
	if f.sibling != nil && f.sibling.Filled() {
		f.sibling.dropLast()
	}
}

func (f *Field) dropLast() {
	v := &f.values
	v.Len--
	v.Nulls = v.Nulls[:min(len(v.Nulls), v.Len)]
	switch v.Type.Layout() {
	case vec.LayoutBool:
		v.Bools = v.Bools[:v.Len]
	case vec.LayoutInt:
		v.Ints = v.Ints[:v.Len]
	case vec.LayoutFloat:
		v.Floats = v.Floats[:v.Len]
	case vec.LayoutWide:
		v.Wides = v.Wides[:v.Len]
	case vec.LayoutBytes:
		v.Offsets, v.Bytes = v.Offsets[:v.Len+1], v.Bytes[:v.Offsets[v.Len]]
	}
}

const textSuffix = "__text"

// spill puts a value that f's column cannot hold in the text column beside it.
func (f *Field) spill(v *value) {
	if f.sibling == nil {
		t, c := f.table, *f.column()
		sibling, err := t.ownField(c.Name+textSuffix, vec.Text)
		if err != nil {
			t.Fail(columnError(c.Name, err))
			return
		}
		f.sibling, f.stray = sibling, fmt.Sprintf("%.40q", v.text)
	}
	f.sibling.Text(v.text)
}

// explainSiblings waits for the last row, because a column may widen until then.
func (t *Table) explainSiblings() error {
	for _, f := range t.fields {
		if f.sibling != nil {
			c := f.column()
			t.batch.Warn("column %q is %s and cannot hold values such as %s; they are in %q", c.Name, c.Type, f.stray, c.Name+textSuffix)
		}
	}
	return nil
}

package batch

import (
	"bytes"
	"time"

	"github.com/ingestd/ingestd/ingest/number"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// TypedField is Field for a format that has SQL types of its own.
func (t *Table) TypedField(name string, typ vec.Type) *Field {
	before := len(t.schema.Columns)
	f := t.fieldNamed(name, typ.Kind)
	if f.at >= before && f.Kind() == vec.Numeric {
		f.column().Type = typ
		f.hold(typ)
	}
	return f
}

// Value gives the current row a value, not NULL, of a Flat vector. Times come as text.
func (f *Field) Value(src *vec.Vector, row int) {
	if f.values.Type == src.Type && !f.Transient() && !f.Filled() {
		f.values.AppendNulls(f.table.rows - f.values.Len)
		f.values.AppendRow(src, row)
		return
	}
	b := f.table.batch
	b.scratch = literal.AppendText(b.scratch[:0], src, row, time.UTC)
	switch text := b.scratch; src.Type.Kind {
	case vec.Bool:
		f.Bool(src.Bools[row])
	case vec.Int:
		f.Int(src.Ints[row], text)
	case vec.Float:
		f.Float(src.Floats[row], text)
	case vec.Numeric:
		f.decimal(text)
	case vec.JSONB:
		f.JSON(text)
	default:
		f.Text(text)
	}
}

func (f *Field) decimal(text []byte) {
	const doubleDigits = 15 // always survive in a double
	switch v := number.Parse(text); {
	case v.Kind == number.Int:
		f.Int(v.Int, text)
	case v.Kind == number.Float && countDigits(bytes.Trim(text, "-0.")) <= doubleDigits:
		f.Float(v.Float, text)
	default:
		f.Wide(text)
	}
}

// appendSpelled appends v to an inferred column of a type that only TypedField makes, if nothing is rounded or cut off.
func (f *Field) appendSpelled(v *value) bool {
	exact := false
	switch f.direct {
	case vec.Numeric:
		_, decimals, _ := bytes.Cut(v.text, []byte("."))
		exact = len(bytes.TrimRight(decimals, "0")) <= int(f.values.Type.Scale) && !bytes.ContainsAny(v.text, "eE")
	case vec.Date:
		exact = len(v.text) == len("2006-01-02") && v.text[len("2006")] == '-'
	case vec.Bytea:
		exact = bytes.HasPrefix(v.text, []byte(`\x`))
	case vec.Interval:
		exact = v.kind == vec.Text
	}
	return exact && !f.table.Strict() && literal.Parse(&f.values, v.text, time.UTC) == nil
}

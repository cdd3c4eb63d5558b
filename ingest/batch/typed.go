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

// wouldRound reports whether text has more than f's column keeps: further decimals, or a time of day.
func (f *Field) wouldRound(text []byte) bool {
	switch f.direct {
	case vec.Numeric:
		_, decimals, _ := bytes.Cut(text, []byte("."))
		return len(bytes.TrimRight(decimals, "0")) > int(f.values.Type.Scale) || bytes.Contains(bytes.ToLower(text), []byte("e-"))
	case vec.Date:
		return bytes.ContainsRune(text, ':')
	default:
		return false
	}
}

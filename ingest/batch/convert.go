package batch

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// value is a value on the slow path. Its kind is Numeric for a Wide number.
type value struct {
	kind  vec.Kind
	int   int64 // also of a Bool
	float float64
	text  []byte
}

// whole returns v as an integer if it is exactly one. A double past 2^53 may
// have lost digits of its text.
func (v *value) whole() (int64, bool) {
	if v.kind == vec.Float && v.float == math.Trunc(v.float) && math.Abs(v.float) < 1<<53 {
		return int64(v.float), true
	}
	return v.int, v.kind == vec.Int
}

// double returns v as a double if that loses no digit.
func (v *value) double() (float64, bool) {
	switch v.kind {
	case vec.Int:
		return float64(v.int), vec.FitsFloat(v.int)
	case vec.Numeric:
		// Programs that have only doubles print 1e20 in full.
		var buf [32]byte
		x, err := strconv.ParseFloat(string(v.text), 64)
		return x, err == nil && string(strconv.AppendFloat(buf[:0], x, 'f', -1, 64)) == string(v.text)
	default:
		return v.float, v.kind == vec.Float
	}
}

func (v *value) appendJSON(dst []byte) []byte {
	switch {
	case v.kind == vec.Int:
		return strconv.AppendInt(dst, v.int, 10)
	case v.kind == vec.JSONB || v.kind == vec.Bool || v.kind != vec.Text && json.Valid(v.text):
		return append(dst, v.text...)
	case v.kind == vec.Float && !math.IsNaN(v.float) && !math.IsInf(v.float, 0):
		return strconv.AppendFloat(dst, v.float, 'g', -1, 64)
	default:
		return literal.AppendJSONString(dst, v.text)
	}
}

// appendExact appends v if f's column holds it exactly, or can widen to.
func (f *Field) appendExact(v *value) bool {
	if f.direct == vec.Int && v.kind == vec.Float && !f.Declared() {
		f.widen()
	}
	switch f.direct {
	case vec.Int:
		x, ok := v.whole()
		if ok {
			f.values.AppendInt(x)
		}
		return ok
	case vec.Float:
		x, ok := v.double()
		if ok {
			f.values.AppendFloat(x)
		}
		return ok
	case vec.Bool:
		if v.kind == vec.Bool {
			f.values.AppendBool(v.int != 0)
		}
		return v.kind == vec.Bool
	case vec.JSONB:
		return f.appendJSON(v) == nil
	default:
		return false
	}
}

// appendInferred is appendExact for a column of an inferred table, to which
// ALTER TABLE or Parquet may have given a type that is never inferred.
func (f *Field) appendInferred(v *value) bool {
	switch f.direct {
	case vec.Int, vec.Float, vec.Bool, vec.JSONB:
		return f.appendExact(v)
	default:
		return !f.wouldRound(v.text) && f.appendDeclared(v) == nil
	}
}

// widen makes a bigint column a double, unless that would change a value.
func (f *Field) widen() {
	v := &f.values
	f.beyondFloat = f.beyondFloat || slices.ContainsFunc(v.Ints, func(x int64) bool { return !vec.FitsFloat(x) })
	if f.beyondFloat {
		return
	}
	for _, x := range v.Ints {
		v.Floats = append(v.Floats, float64(x))
	}
	f.direct, v.Type, v.Ints = vec.Float, vec.Float.Type(), v.Ints[:0]
	f.table.edit().Columns[f.at].Type = v.Type
}

func (f *Field) appendJSON(v *value) error {
	text := v.text
	if v.kind != vec.JSONB {
		var buf [64]byte
		text = v.appendJSON(buf[:0])
	}
	grown, err := literal.NormalizeJSON(f.values.Bytes, text)
	if err != nil {
		return err
	}
	f.table.batch.spendJSON(len(grown) - len(f.values.Bytes))
	f.values.Bytes = grown
	f.values.EndBytes()
	return nil
}

// spendJSON counts jsonb text, which can be far longer than its source.
func (b *Batch) spendJSON(size int) {
	if b.jsonBytes += size; b.jsonBytes > maxJSONBytes && b.failure == nil {
		b.failure = fault.RequestTooLarge.Errorf("the request's jsonb values come to more than %d bytes", maxJSONBytes).
			WithHint("send fewer rows at a time")
	}
}

// appendDeclared appends v as PostgreSQL would read its text for the column's type.
func (f *Field) appendDeclared(v *value) error {
	switch {
	case f.direct == vec.JSONB:
		return f.appendJSON(v)
	case f.appendExact(v):
		return nil
	}
	zone := f.table.batch.options.TimeFormat.Zone
	if zone == nil {
		zone = time.UTC
	}
	return literal.Parse(&f.values, v.text, zone)
}

package plan

import (
	"math"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/sql"
)

// defaultFrame holds the rows up to the current one and its peers.
var defaultFrame = Frame{Unit: Range, Start: FrameBound{Direction: -1}}

// frame binds w's frame into spec, whose key it may widen to the offsets' type.
func (b *exprBinder) frame(spec *windowSpec, w *sql.Window) {
	f := Frame{Unit: FrameUnit(w.Frame.Unit), Exclude: Exclusion(w.Frame.Exclude)}
	if f.Unit == Groups && len(spec.order) == 0 {
		panic(errorAt(w, fault.WindowingError, "GROUPS mode requires an ORDER BY clause"))
	}
	written := [2]sql.FrameBound{w.Frame.Start, w.Frame.End}
	var offsets [2]Expr
	for i, bound := range written {
		if bound.Offset != nil {
			offsets[i] = b.frameOffset(spec, f.Unit, bound.Offset)
		}
	}
	for i, bound := range [2]*FrameBound{&f.Start, &f.End} {
		if bound.Direction = written[i].Direction; offsets[i] != nil {
			b.settleOffset(bound, spec, f.Unit, offsets[i], written[i].Offset)
		}
	}
	spec.frame, spec.framed = f, true
}

func (b *exprBinder) frameOffset(spec *windowSpec, unit FrameUnit, e sql.Expr) Expr {
	clause := strings.ToUpper(string(unit))
	offset := b.within("window " + clause).bind(e)
	switch t := offset.Type(); {
	case len(ColumnsOf(offset)) > 0:
		panic(errorAt(e, fault.InvalidReference, "argument of %s must not contain variables", clause))
	case unit != Range && !isNumber(t) && t.Kind != vec.Unknown:
		panic(errorAt(e, fault.TypeMismatch, "argument of %s must be type bigint, not type %s", clause, t))
	case unit != Range:
		return offset
	case len(spec.order) != 1:
		panic(errorAt(e, fault.WindowingError, "RANGE with offset PRECEDING/FOLLOWING requires exactly one ORDER BY column"))
	}
	key := &spec.order[0].expr
	if offset.Type().Kind == vec.Unknown && (*key).Type().Kind == vec.Numeric && !isNullConst(offset) {
		offset = b.call(e, "+", []Expr{offset, b.convert(intConst(vec.Int.Type(), 0), (*key).Type(), fn.Explicit, e)})
	}
	*key = b.convert(*key, rangeKeyType((*key).Type(), offset.Type(), e), fn.Explicit, e)
	return offset
}

// rangeKeyType returns the type in which a key and an offset are added.
func rangeKeyType(key, offset vec.Type, at sql.Node) vec.Type {
	untyped := offset.Kind == vec.Unknown
	span := untyped || offset.Kind == vec.Interval
	switch {
	case key.Kind == vec.Date && span:
		return vec.Timestamp.Type()
	case (key.Kind.IsTimestamp() || key.Kind == vec.Interval) && span,
		isNumber(key) && (untyped || offset == key), key.Kind == vec.Float && isNumber(offset):
		return key
	case key.Kind == vec.Numeric && (offset.Kind == vec.Int || offset.Kind == vec.Numeric):
		t, err := fn.CommonType(key, offset)
		check(at, err)
		return t
	}
	panic(unsupported(at, "RANGE with offset PRECEDING/FOLLOWING for column type "+key.String()+" and offset type "+offset.String()))
}

// settleOffset evaluates a bound's offset.
func (b *exprBinder) settleOffset(bound *FrameBound, spec *windowSpec, unit FrameUnit, offset Expr, at sql.Node) {
	t := vec.Int.Type()
	if unit == Range {
		if t = spec.order[0].expr.Type(); !isNumber(t) {
			t = vec.Interval.Type()
		}
	}
	value, err := evaluate(b.convert(offset, t, fn.Explicit, at))
	check(at, err)
	if value.IsNull() {
		panic(errorAt(at, fault.NullOffset, "a frame's offset must not be null"))
	}
	zero := new(vec.Vector)
	zero.Resize(t, 1)
	if vec.Compare(value.Value, 0, zero, 0) < 0 || t.Kind == vec.Float && math.IsNaN(value.Value.Floats[0]) {
		panic(errorAt(at, fault.InvalidOffset, "a frame's offset must not be negative or NaN"))
	}
	if bound.Offset = value.Value; t.Kind == vec.Interval {
		key, operator := spec.order[0], "+"
		if (bound.Direction < 0) != key.descending {
			operator = "-"
		}
		bound.Shift = b.resolve(at, operator, []Expr{key.expr, value})
	}
}

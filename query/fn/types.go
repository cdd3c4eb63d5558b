package fn

import (
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/decimal"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

const bigintDigits = 19

// bareNumeric is the type that "numeric" names without parameters.
var bareNumeric = vec.NumericType(vec.MaxPrecision, 9)

// widens reports whether one kind converts to another without being asked.
func widens(from, to vec.Kind) bool {
	switch from {
	case vec.Int:
		return to == vec.Numeric || to == vec.Float
	case vec.Numeric:
		return to == vec.Float
	case vec.Date:
		return to.IsTimestamp()
	case vec.Timestamp:
		return to == vec.TimestampTZ
	default:
		return from == vec.Unknown
	}
}

// CommonType returns the type in which values of these types meet, as the
// branches of a CASE do. If all are unknown, it is text.
func CommonType(types ...vec.Type) (vec.Type, error) {
	common := vec.Unknown.Type()
	for _, t := range types {
		wider, ok := meet(common, t)
		if !ok {
			return common, fault.TypeMismatch.Errorf("types %s and %s cannot be matched", common, t)
		}
		common = wider
	}
	if common.Kind == vec.Unknown {
		return vec.Text.Type(), nil
	}
	return common, nil
}

func meet(a, b vec.Type) (vec.Type, bool) {
	switch {
	case a == b:
		return a, true
	case a.Kind == vec.Array && b.Kind == vec.Array:
		elem, ok := meet(a.ElemType(), b.ElemType())
		return vec.ArrayOf(elem), ok
	case isExact(a.Kind) && isExact(b.Kind):
		return numericType(max(wholeDigits(a), wholeDigits(b)), int(max(a.Scale, b.Scale))), true
	case widens(a.Kind, b.Kind):
		return b, true
	default:
		return a, widens(b.Kind, a.Kind)
	}
}

func isExact(k vec.Kind) bool { return k == vec.Int || k == vec.Numeric }

// wholeDigits returns the digits before the point of a numeric or a bigint.
func wholeDigits(t vec.Type) int {
	if t.Kind == vec.Int {
		return bigintDigits
	}
	return int(t.Precision) - int(t.Scale)
}

// numericType returns the type with these digits before and after the point,
// or with as many before it as 38 allow.
func numericType(whole, scale int) vec.Type {
	return vec.NumericType(min(max(max(whole, 0)+scale, 1), vec.MaxPrecision), scale)
}

// tightType returns the smallest type that holds an argument as a numeric,
// which keeps arithmetic with constants on 64 bits. A bigint that varies
// stays one, because numeric kernels read it as it is.
func tightType(arg Arg) vec.Type {
	switch {
	case arg.Const != nil && arg.Const.IsNull(0):
		return vec.NumericType(1, 0)
	case arg.Const != nil && isExact(arg.Type.Kind):
		scale := int(arg.Type.Scale)
		return numericType(decimal.Digits(decimal.At(arg.Const, 0))-scale, scale)
	case arg.Type.Kind != vec.Unknown:
		return arg.Type
	case arg.Const != nil:
		if t, ok := literal.NumericType(arg.Const.BytesAt(0)); ok {
			return t
		}
	}
	return bareNumeric
}

// tightElemType is tightType for the elements of an array.
func tightElemType(arg Arg) vec.Type {
	if arg.Type.Kind != vec.Unknown {
		return arg.Type.ElemType()
	}
	texts := vec.New(vec.ArrayOf(vec.Unknown.Type()))
	if arg.Const == nil || literal.Parse(texts, arg.Const.BytesAt(0), nil) != nil {
		return bareNumeric
	}
	elems := vec.New(vec.Unknown.Type())
	elems.AppendElements(texts.BytesAt(0))
	common := vec.NumericType(1, 0)
	for i := range elems.Len {
		elem := elems.Slice(i, i+1)
		common, _ = meet(common, tightType(Arg{Const: &elem}))
	}
	return common
}

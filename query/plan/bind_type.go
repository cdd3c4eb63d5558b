package plan

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/sql"
)

// typeNames are the spellings of the types. label, where it differs from the
// spelling, is what PostgreSQL calls a column that is cast to the type.
var typeNames = map[string]struct {
	kind  vec.Kind
	label string
}{
	"boolean": {vec.Bool, "bool"}, "bool": {kind: vec.Bool},
	"bigint": {vec.Int, "int8"}, "integer": {vec.Int, "int4"}, "int": {vec.Int, "int4"}, "smallint": {vec.Int, "int2"},
	"int2": {kind: vec.Int}, "int4": {kind: vec.Int}, "int8": {kind: vec.Int},
	"double": {vec.Float, "float8"}, "float": {vec.Float, "float8"}, "real": {vec.Float, "float4"},
	"float4": {kind: vec.Float}, "float8": {kind: vec.Float},
	"numeric": {kind: vec.Numeric}, "decimal": {vec.Numeric, "numeric"},
	"text": {kind: vec.Text}, "varchar": {kind: vec.Text},
	"bytea": {kind: vec.Bytea}, "blob": {vec.Bytea, "bytea"},
	"timestamptz": {kind: vec.TimestampTZ}, "timestamp": {kind: vec.Timestamp},
	"date": {kind: vec.Date}, "interval": {kind: vec.Interval},
	"oid": {kind: vec.Int}, "name": {kind: vec.Text},
	"jsonb": {kind: vec.JSONB}, "json": {kind: vec.JSONB},
}

// otherTypes are PostgreSQL's, and are refused by name.
var otherTypes = strings.Fields(`bigserial bit bpchar char character cidr inet macaddr money
	point regoper regproc regprocedure regrole serial smallserial time timetz tsquery tsvector uuid xml`)

const (
	defaultNumericScale = 9
	microsecondDigits   = 6 // the finest that PostgreSQL rounds times to
)

func resolveType(name sql.TypeName) vec.Type {
	spelled, ok := typeNames[name.Name]
	switch {
	case slices.Contains(otherTypes, name.Name):
		panic(unsupported(name, "type "+name.Name))
	case !ok:
		err := errorAt(name, fault.UnknownObject, "type %q does not exist", name.Name)
		panic(suggest(err, name.Name, slices.Sorted(maps.Keys(typeNames))))
	}
	t := spelled.kind.Type()
	if t.Kind == vec.Numeric {
		t = numericType(name)
	} else if len(name.Modifiers) > 0 {
		checkModifier(name, t.Kind)
	}
	if name.Array {
		return vec.ArrayOf(t)
	}
	return t
}

func numericType(name sql.TypeName) vec.Type {
	if len(name.Modifiers) == 0 {
		return vec.NumericType(vec.MaxPrecision, defaultNumericScale)
	}
	precision, scale := name.Modifiers[0], 0
	if len(name.Modifiers) > 1 {
		scale = name.Modifiers[1]
	}
	if len(name.Modifiers) > 2 || precision < 1 || precision > vec.MaxPrecision || scale > precision {
		panic(errorAt(name, fault.InvalidParameter, "numeric needs a precision from 1 to %d, and a scale from 0 to the precision", vec.MaxPrecision))
	}
	return vec.NumericType(precision, scale)
}

func checkModifier(name sql.TypeName, kind vec.Kind) {
	isTime := kind.IsTimestamp() || kind == vec.Interval
	switch n := name.Modifiers[0]; {
	case len(name.Modifiers) > 1 || !isTime && name.Name != "varchar" && name.Name != "float":
		panic(errorAt(name, fault.SyntaxError, "type %s does not take this modifier", name.Name))
	case isTime && n < microsecondDigits:
		panic(unsupported(name, "rounding a "+name.Name+" by its type").WithHint("leave the precision out, or use date_trunc"))
	case n == 0:
		panic(errorAt(name, fault.InvalidParameter, "the length of %s must be at least 1", name.Name))
	}
}

func (b *exprBinder) cast(e *sql.Cast) Expr {
	if alias := aliasOf(e); alias != "" {
		return b.apply(e, alias, e.Arg)
	}
	to := resolveType(e.Type)
	if array, ok := e.Arg.(*sql.Array); ok && to.Kind == vec.Array && array.Query == nil && len(array.Items) == 0 {
		return b.convert(untypedConst("{}"), to, fn.Explicit, e)
	}
	if e.Type.Field != "" {
		return b.convert(intervalOfField(e), to, fn.Explicit, e.Arg)
	}
	arg := b.castArgument(e.Arg, to)
	if from := arg.Type(); to.Kind == vec.Numeric && from.Kind == vec.Numeric && len(e.Type.Modifiers) == 0 && from.Scale > to.Scale {
		return arg // in PostgreSQL this cast never rounds
	}
	var at sql.Node = e
	if arg.Type().Kind == vec.Unknown {
		at = e.Arg
	}
	value := b.convert(arg, to, fn.Explicit, at)
	if to.Kind == vec.Text && len(e.Type.Modifiers) > 0 {
		return b.call(e, "left", []Expr{value, intConst(vec.Int.Type(), int64(e.Type.Modifiers[0]))})
	}
	return value
}

// intervalOfField turns INTERVAL '3' DAY into '3 day'.
func intervalOfField(e *sql.Cast) Expr {
	if text, ok := e.Arg.(*sql.Literal); ok && text.Kind == sql.StringLiteral {
		if _, err := strconv.Atoi(strings.TrimSpace(text.Text)); err == nil {
			return untypedConst(text.Text + " " + e.Type.Field)
		}
	}
	panic(unsupported(e, "an interval field after anything but a quoted whole number").WithHint("write the unit inside the quotes"))
}

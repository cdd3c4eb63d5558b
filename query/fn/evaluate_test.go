package fn

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
	"github.com/ingestd/ingestd/internal/vec/decimal"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/sql"
)

// evaluator computes constant SQL expressions. It makes each call again with
// columns in place of constants, and fails the test if the answer changes.
type evaluator struct {
	t    testing.TB
	env  Env
	text string
}

func testEnv(t testing.TB, zone string) Env {
	t.Helper()
	location, err := calendar.LoadZone(zone)
	if err != nil {
		t.Fatal(err)
	}
	return Env{Now: time.Date(2024, 3, 30, 23, 30, 0, 5, time.UTC), Zone: location}
}

// outcome returns "type value", or "error SQLSTATE".
func outcome(t testing.TB, env Env, expr string) string {
	t.Helper()
	v, err := evaluate(t, env, expr)
	return describe(v, 0, err, env)
}

func evaluate(t testing.TB, env Env, expr string) (_ *vec.Vector, err error) {
	t.Helper()
	statements, err := sql.Parse("SELECT " + expr)
	if err != nil {
		t.Fatalf("%s: %v", expr, err)
	}
	defer fault.Catch(&err)
	return evaluator{t, env, expr}.eval(statements[0].(*sql.Query).Body.(*sql.Select).Items[0].Expr), nil
}

func describe(v *vec.Vector, row int, err error, env Env) string {
	switch {
	case err != nil:
		return "error " + fault.From(err).Code.SQLState
	case v.IsNull(row):
		return "NULL"
	}
	name := strings.NewReplacer("double precision", "double").Replace(v.Type.Kind.String())
	return name + " " + strings.ReplaceAll(string(literal.AppendText(nil, v, row, env.Zone)), "\n", `\n`)
}

// sameOutcome ignores a numeric's trailing zeros, and the last digits of a
// double or of a quotient.
func sameOutcome(a, b string) bool {
	kind, x, _ := strings.Cut(a, " ")
	y, sameKind := strings.CutPrefix(b, kind+" ")
	if a == b || !sameKind || kind != "numeric" && kind != "double" {
		return a == b
	}
	if kind == "double" {
		f, _ := strconv.ParseFloat(x, 64)
		g, _ := strconv.ParseFloat(y, 64)
		return f != 0 && math.Abs(f-g) <= 1e-14*min(math.Abs(f), math.Abs(g))
	}
	return sameNumeric(x, y)
}

func sameNumeric(x, y string) bool {
	f, _ := new(big.Rat).SetString(x)
	g, _ := new(big.Rat).SetString(y)
	if f == nil || g == nil {
		return false
	}
	distance, _ := f.Sub(f, g).Float64()
	_, xDecimals, _ := strings.Cut(x, ".")
	_, yDecimals, _ := strings.Cut(y, ".")
	// The shorter of two long results may be the other one, rounded.
	rounded := len(xDecimals) != len(yDecimals) && min(len(x), len(y)) >= 16
	return distance == 0 || rounded && math.Abs(distance) <= 0.55*math.Pow10(-min(len(xDecimals), len(yDecimals)))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(fault.From(err))
	}
	return value
}

func (e evaluator) eval(expr sql.Expr) *vec.Vector {
	switch x := expr.(type) {
	case *sql.Literal:
		return literalValue(x)
	case *sql.Cast:
		v := e.eval(x.Arg)
		return e.compute([]*vec.Vector{v}, func([]Arg) (*Func, error) { return Cast(v.Type, namedType(x.Type), Explicit, e.env) })
	case *sql.Operator:
		return e.call(x.Symbol, x.Left, x.Right)
	case *sql.Call:
		return e.call(x.Name, x.Args...)
	case *sql.IsDistinct:
		return e.call("is distinct from", x.Left, x.Right)
	case *sql.Like:
		return e.call(strings.Replace(x.Operator, "similar", "similar to", 1), x.Arg, x.Pattern, x.Escape)
	case *sql.Quantified:
		return e.call(x.Symbol+map[bool]string{false: " any", true: " all"}[x.All], x.Left, x.Right)
	case *sql.Array:
		return e.call("array", x.Items...)
	case *sql.Subscript:
		return e.call(map[bool]string{false: "[]", true: "[:]"}[x.Slice], x.Arg, x.Low, x.High)
	}
	e.t.Fatalf("%s: cannot evaluate a %T", e.text, expr)
	return nil
}

func literalValue(x *sql.Literal) *vec.Vector {
	v := vec.New(vec.Unknown.Type())
	switch x.Kind {
	case sql.NullLiteral:
		v.AppendNulls(1)
	case sql.BoolLiteral:
		v.Reset(vec.Bool.Type())
		v.AppendBool(x.Text == "true")
	case sql.NumberLiteral:
		return must(literal.ParseNumber(x.Text))
	default:
		v.AppendString(x.Text)
	}
	return v
}

func namedType(name sql.TypeName) vec.Type {
	t := map[string]vec.Kind{
		"bool": vec.Bool, "bigint": vec.Int, "int8": vec.Int, "float8": vec.Float, "text": vec.Text, "bytea": vec.Bytea, "date": vec.Date,
		"timestamptz": vec.TimestampTZ, "timestamp": vec.Timestamp, "interval": vec.Interval, "jsonb": vec.JSONB,
	}[name.Name].Type()
	if name.Name == "numeric" {
		if t = bareNumeric; len(name.Modifiers) == 2 {
			t = vec.NumericType(name.Modifiers[0], name.Modifiers[1])
		}
	}
	if name.Array {
		return vec.ArrayOf(t)
	}
	return t
}

func (e evaluator) call(name string, exprs ...sql.Expr) *vec.Vector {
	var values []*vec.Vector
	for _, expr := range exprs {
		if expr != nil {
			values = append(values, e.eval(expr))
		}
	}
	return e.compute(values, func(args []Arg) (*Func, error) { return Resolve(name, args, e.env) })
}

func (e evaluator) compute(values []*vec.Vector, resolve func([]Arg) (*Func, error)) *vec.Vector {
	constants := make([]Arg, len(values))
	for i, v := range values {
		constants[i] = Arg{Type: v.Type, Const: v}
	}
	f := must(resolve(constants))
	result, err := apply(f, values, 1, e.env)
	want := describe(result, 0, err, e.env)
	for columns := 0; columns < 1<<min(len(values), 4) && !f.Volatile; columns++ {
		e.checkColumns(constants, columns, resolve, want)
	}
	return must(result, err)
}

// apply casts the arguments and calls f.
func apply(f *Func, args []*vec.Vector, n int, env Env) (*vec.Vector, error) {
	cast := make([]*vec.Vector, len(args))
	for i, arg := range args {
		flat, _ := unwrap(arg)
		if flat.Type != f.Args[i] {
			var err error
			if flat, err = convert(flat, f.Args[i], env); err != nil {
				return nil, err
			}
		}
		if cast[i] = flat; arg.IsConstant() {
			cast[i] = vec.Constant(flat, n)
		}
	}
	out, kernel := new(vec.Vector), f.New()
	if f.Volatile || kernel(out, cast, n) != nil {
		kernel = f.New()
	}
	return out, kernel(out, cast, n) // the second run shows what the first left behind
}

// checkColumns makes columns of the arguments whose bit is set. Rows 0 and 2
// hold the value, and row 1 is NULL.
func (e evaluator) checkColumns(constants []Arg, columns int, resolve func([]Arg) (*Func, error), want string) {
	const rows = 3
	args, vectors := slices.Clone(constants), make([]*vec.Vector, len(constants))
	for i, arg := range constants {
		if vectors[i] = vec.Constant(arg.Const, rows); columns>>i&1 == 1 {
			whole := vec.New(arg.Type)
			whole.AppendRepeated(arg.Const, 0, 2)
			whole.AppendNulls(1)
			whole.AppendRepeated(arg.Const, 0, 2)
			part := whole.Slice(1, 1+rows)
			if vectors[i] = &part; arg.Type.Kind != vec.Unknown {
				args[i].Const = nil
			}
		}
	}
	f, err := resolve(args)
	if err != nil {
		e.t.Errorf("%s with columns %b: %v", e.text, columns, err)
		return
	}
	out, err := apply(f, vectors, rows, e.env)
	if err == nil {
		if err := wellFormed(out, f.Result, rows); err != nil {
			e.t.Errorf("%s with columns %b: %v", e.text, columns, err)
		}
		if f.Strict && columns != 0 && !out.IsNull(1) {
			e.t.Errorf("%s with columns %b: a NULL argument gave %s", e.text, columns, describe(out, 1, nil, e.env))
		}
	}
	for _, row := range []int{0, 2} {
		nullRefused := err != nil && !f.Strict && columns != 0
		if got := describe(out, row, err, e.env); !sameOutcome(got, want) && !nullRefused {
			e.t.Errorf("%s: %s gives %s with columns %b, but %s with constants", e.text, f.Name, got, columns, want)
			return
		}
	}
}

// wellFormed checks a result against the invariants of vectors.
func wellFormed(v *vec.Vector, t vec.Type, rows int) error {
	values := len(v.Bools) + len(v.Ints) + len(v.Floats) + len(v.Wides) + max(len(v.Offsets)-1, 0)
	if v.Type != t || v.Form != vec.Flat || v.Len != rows || values != rows || len(v.Nulls) != 0 && len(v.Nulls) != rows {
		return fmt.Errorf("want %d Flat rows of %s, got %+v", rows, t, v)
	}
	bare, zero := *v, vec.New(t)
	zero.AppendNulls(1)
	bare.Nulls, zero.Nulls = nil, nil
	for i := range rows {
		if v.IsNull(i) && vec.Compare(&bare, i, zero, 0) != 0 {
			return fmt.Errorf("the NULL in row %d hides a value", i)
		}
		if t.Kind == vec.Numeric && !decimal.Fits(decimal.At(v, i), int(t.Precision)) {
			return fmt.Errorf("row %d does not fit %s", i, t)
		}
	}
	return nil
}

package plan

import (
	"bytes"
	"math"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/sql"
)

// A far time, such as '9999-12-31' or 'infinity', lies outside the range of
// timestamps. It is no value, but a comparison with it has an answer.

// farSide returns 1 if e is a literal that spells a time after all timestamps,
// -1 if one before them, and else 0.
func (b *binder) farSide(e Expr) (side int, infinite bool) {
	c, ok := e.(*Const)
	if !ok || c.Type().Kind != vec.Unknown || c.IsNull() {
		return 0, false
	}
	text := bytes.TrimSpace(c.Value.BytesAt(0))
	switch {
	case bytes.EqualFold(bytes.TrimPrefix(text, []byte("+")), []byte("infinity")):
		return 1, true
	case bytes.EqualFold(text, []byte("-infinity")):
		return -1, true
	}
	day := vec.New(vec.Date.Type())
	if !fault.TimeOutOfRange.Is(literal.Parse(vec.New(vec.TimestampTZ.Type()), text, b.fnEnv.Zone)) || literal.Parse(day, text, b.fnEnv.Zone) != nil {
		return 0, false
	}
	if day.Ints[0] < 0 {
		return -1, false
	}
	return 1, false
}

// comparand binds an operand of a comparison. It leaves a far time uncast.
func (b *exprBinder) comparand(e sql.Expr) Expr {
	if cast, ok := e.(*sql.Cast); ok && !cast.Type.Array && (is[*sql.Literal](cast.Arg) || is[*sql.Param](cast.Arg)) {
		if name := cast.Type.Name; name == "timestamp" || name == "timestamptz" || name == "date" {
			arg := b.bind(cast.Arg)
			if side, infinite := b.farSide(arg); infinite || side != 0 && name != "date" {
				return arg
			}
		}
	}
	return b.bind(e)
}

// compareFar returns a comparison with a far time as one with the nearest
// value, which is always true or always false. For any other call it returns nil.
func (b *binder) compareFar(op string, args []Expr) Expr {
	if mirrored[op] == "" || len(args) != 2 {
		return nil
	}
	time, far := args[0], args[1]
	if time.Type().Kind == vec.Unknown {
		time, far, op = far, time, mirrored[op]
	}
	t := time.Type()
	if !t.Kind.IsTimestamp() && t.Kind != vec.Date {
		return nil
	}
	side, infinite := b.farSide(far)
	if side == 0 || t.Kind == vec.Date && !infinite {
		return nil
	}
	first, last := valueRange(t)
	if t.Kind == vec.Date {
		first, last = math.MinInt32, math.MaxInt32
	}
	within, edge := "<=", last
	if side < 0 {
		within, edge = ">=", first
	}
	if op != "<>" && op[0] != within[0] {
		within = opposite[within]
	}
	return fold(b.comparison(time, within, intConst(t, edge)))
}

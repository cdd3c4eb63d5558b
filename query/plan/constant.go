package plan

import (
	"slices"
	"sort"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

func nullConst(t vec.Type) *Const {
	v := vec.New(t)
	v.AppendNulls(1)
	return &Const{Value: v}
}

func boolConst(x bool) *Const {
	v := vec.New(boolType)
	v.AppendBool(x)
	return &Const{Value: v}
}

// intConst returns a value of any type whose layout is vec.LayoutInt.
func intConst(t vec.Type, x int64) *Const {
	v := vec.New(t)
	v.AppendInt(x)
	return &Const{Value: v}
}

func constAt(values *vec.Vector, row int) *Const {
	v := vec.New(values.Type)
	v.AppendRow(values, row)
	return &Const{Value: v}
}

// isBool reports whether e is the constant x.
func isBool(e Expr, x bool) bool {
	c, ok := e.(*Const)
	return ok && c.Type() == boolType && !c.IsNull() && c.Value.Bools[0] == x
}

func isNullConst(e Expr) bool {
	c, ok := e.(*Const)
	return ok && c.IsNull()
}

// sortedSet returns the distinct values of v in ascending order.
func sortedSet(v *vec.Vector) *vec.Vector {
	rows := make([]uint32, v.Len)
	for i := range rows {
		rows[i] = uint32(i)
	}
	compare := func(i, j uint32) int { return vec.Compare(v, int(i), v, int(j)) }
	slices.SortFunc(rows, compare)
	set := vec.New(v.Type)
	set.AppendRows(v, slices.CompactFunc(rows, func(i, j uint32) bool { return compare(i, j) == 0 }))
	return set
}

// fold returns e's value if its operands are constants. An expression that
// fails stays as it is, to fail if a row ever reaches it.
func fold(e Expr) Expr {
	if is[*ColumnRef](e) || is[*placeholder](e) || slices.ContainsFunc(Children(e), func(arg Expr) bool { return !is[*Const](arg) }) || IsVolatile(e) {
		return e
	}
	if value, err := evaluate(e); err == nil {
		return value
	}
	return e
}

// isConstant reports whether evaluate can compute e.
func isConstant(e Expr) bool {
	return !is[*ColumnRef](e) && !is[*placeholder](e) && !slices.ContainsFunc(Children(e), func(arg Expr) bool { return !isConstant(arg) })
}

// evaluate computes an expression that uses no column.
func evaluate(e Expr) (*Const, error) {
	switch e := e.(type) {
	case *Const:
		return e, nil
	case *Case:
		return evaluateCase(e)
	case *Coalesce:
		for _, arg := range e.Args {
			if value, err := evaluate(arg); err != nil || !value.IsNull() {
				return value, err
			}
		}
		return nullConst(e.Type()), nil
	case *And:
		return evaluateLogic(e.Args, false)
	case *Or:
		return evaluateLogic(e.Args, true)
	}
	var args []*vec.Vector
	for _, child := range Children(e) {
		value, err := evaluate(child)
		if err != nil {
			return nil, err
		}
		args = append(args, value.Value)
	}
	return applyTo(e, args)
}

// applyTo computes an expression that needs all its operands, from their values.
func applyTo(e Expr, args []*vec.Vector) (*Const, error) {
	switch e := e.(type) {
	case *Call:
		out := new(vec.Vector)
		if err := e.Func.New()(out, args, 1); err != nil {
			return nil, err
		}
		return &Const{Value: out}, nil
	case *IsNull:
		return boolConst(args[0].IsNull(0) != e.Negated), nil
	case *Not:
		return boolOrNull(!args[0].Bools[0], args[0].IsNull(0)), nil
	case *In:
		_, found := sort.Find(e.List.Len, func(i int) int { return vec.Compare(args[0], 0, e.List, i) })
		return boolOrNull(found, args[0].IsNull(0)), nil
	}
	return nil, fault.InternalError.Errorf("%s is not constant", Format(e))
}

func boolOrNull(x, null bool) *Const {
	if null {
		return nullConst(boolType)
	}
	return boolConst(x)
}

func evaluateCase(e *Case) (*Const, error) {
	for _, w := range e.Whens {
		cond, err := evaluate(w.Cond)
		if err != nil {
			return nil, err
		}
		if isBool(cond, true) {
			return evaluate(w.Result)
		}
	}
	return evaluate(e.Else)
}

// evaluateLogic computes OR, which true decides, or AND, which false decides.
func evaluateLogic(args []Expr, decisive bool) (*Const, error) {
	null := false
	for _, arg := range args {
		value, err := evaluate(arg)
		if err != nil || isBool(value, decisive) {
			return value, err
		}
		null = null || value.IsNull()
	}
	return boolOrNull(!decisive, null), nil
}

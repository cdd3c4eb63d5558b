package plan

import (
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

// Children returns e's operands. The caller only reads them.
func Children(e Expr) []Expr {
	switch e := e.(type) {
	case *Call:
		return e.Args
	case *And:
		return e.Args
	case *Or:
		return e.Args
	case *Coalesce:
		return e.Args
	case *placeholder:
		return e.args
	case *Not:
		return []Expr{e.Arg}
	case *IsNull:
		return []Expr{e.Arg}
	case *In:
		return []Expr{e.Arg}
	case *Case:
		out := make([]Expr, 0, 2*len(e.Whens)+1)
		for _, w := range e.Whens {
			out = append(out, w.Cond, w.Result)
		}
		return append(out, e.Else)
	}
	return nil
}

// withChildren returns a copy of e with other operands, in the order of Children.
func withChildren(e Expr, args []Expr) Expr {
	switch e := e.(type) {
	case *Call:
		return &Call{Name: e.Name, Func: e.Func, Args: args}
	case *And:
		return &And{Args: args}
	case *Or:
		return &Or{Args: args}
	case *Coalesce:
		return &Coalesce{Args: args}
	case *placeholder:
		out := *e
		out.args = args
		return &out
	case *Not:
		return &Not{Arg: args[0]}
	case *IsNull:
		return &IsNull{Arg: args[0], Negated: e.Negated}
	case *In:
		return &In{Arg: args[0], List: e.List}
	case *Case:
		c := &Case{Else: args[len(args)-1]}
		for i := 0; i+1 < len(args); i += 2 {
			c.Whens = append(c.Whens, When{Cond: args[i], Result: args[i+1]})
		}
		return c
	}
	return e
}

// Walk visits e and, wherever visit returns true, the operands below.
func Walk(e Expr, visit func(Expr) bool) {
	if visit(e) {
		for _, child := range Children(e) {
			Walk(child, visit)
		}
	}
}

// Rewrite returns e with each outermost part for which replace returns an
// expression exchanged for it. Where replace returns nil, Rewrite descends.
func Rewrite(e Expr, replace func(Expr) Expr) Expr {
	if r := replace(e); r != nil {
		return r
	}
	old := Children(e)
	args := make([]Expr, len(old))
	for i, child := range old {
		args[i] = Rewrite(child, replace)
	}
	if slices.Equal(args, old) {
		return e
	}
	return withChildren(e, args)
}

// ColumnsOf returns the columns that the expressions use, each once, in order of first use.
func ColumnsOf(exprs ...Expr) []Column {
	var out []Column
	seen := columnSet{}
	for _, e := range exprs {
		Walk(e, func(e Expr) bool {
			if ref, ok := e.(*ColumnRef); ok && !seen[ref.ID] {
				seen[ref.ID] = true
				out = append(out, ref.Column)
			}
			return true
		})
	}
	return out
}

type columnSet map[ColumnID]bool

// IsVolatile reports whether e may give different values for equal inputs.
func IsVolatile(e Expr) bool {
	if call, ok := e.(*Call); ok && call.Func.Volatile {
		return true
	}
	return slices.ContainsFunc(Children(e), IsVolatile)
}

// Conjuncts returns the predicates that must all be true for e to be.
func Conjuncts(e Expr) []Expr {
	if and, ok := e.(*And); ok {
		return and.Args
	}
	return []Expr{e}
}

// Equal reports whether two expressions have the same structure. Either may be nil.
func Equal(a, b Expr) bool {
	if a == nil || b == nil || a == b {
		return a == b
	}
	return a.Type() == b.Type() && sameOperator(a, b) && slices.EqualFunc(Children(a), Children(b), Equal)
}

func sameOperator(a, b Expr) bool {
	switch a := a.(type) {
	case *ColumnRef:
		b, ok := b.(*ColumnRef)
		return ok && a.ID == b.ID
	case *Const:
		b, ok := b.(*Const)
		return ok && identical(a.Value, b.Value)
	case *Call:
		b, ok := b.(*Call)
		return ok && a.Name == b.Name && a.Func.Zone.String() == b.Func.Zone.String()
	case *IsNull:
		b, ok := b.(*IsNull)
		return ok && a.Negated == b.Negated
	case *In:
		b, ok := b.(*In)
		return ok && identical(a.List, b.List)
	case *placeholder:
		b, ok := b.(*placeholder)
		return ok && a.sameSource(b)
	case *And:
		return is[*And](b)
	case *Or:
		return is[*Or](b)
	case *Not:
		return is[*Not](b)
	case *Case:
		return is[*Case](b)
	case *Coalesce:
		return is[*Coalesce](b)
	}
	return false
}

func is[T any](x any) bool {
	_, ok := x.(T)
	return ok
}

// identical is stricter than SQL's equality, under which '1 month' equals
// '30 days' and 0 equals -0 although they give different results.
func identical(a, b *vec.Vector) bool {
	if a.Type != b.Type || a.Len != b.Len || !slices.Equal(a.Wides, b.Wides) {
		return false
	}
	for i := range a.Len {
		if vec.Compare(a, i, b, i) != 0 {
			return false
		}
	}
	return slices.EqualFunc(a.Floats, b.Floats, func(x, y float64) bool { return math.Signbit(x) == math.Signbit(y) })
}

// size counts e's nodes, a shared one as often as it occurs.
func size(e Expr) int {
	n := 0
	Walk(e, func(Expr) bool { n++; return true })
	return n
}

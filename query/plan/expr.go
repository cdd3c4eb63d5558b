package plan

import (
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
)

// Expr is a typed expression: *ColumnRef, *Const, *Call, *And, *Or, *Not,
// *IsNull, *In, *Case or *Coalesce.
type Expr interface {
	Type() vec.Type
}

// ColumnRef is the value of an input column.
type ColumnRef struct{ Column }

// Const is a value, perhaps NULL.
type Const struct {
	Value *vec.Vector // one Flat row
}

// CastName is the Name of every Call that converts its argument.
const CastName = "cast"

// Call applies a function, an operator or a cast.
type Call struct {
	// Name is the function's name, the operator's symbol, or CastName. The
	// comparisons are "=", "<>", "<", "<=", ">" and ">="; see AsComparison.
	Name string
	Func *fn.Func
	Args []Expr // of the types Func.Args
}

// And is SQL's three-valued conjunction of two or more booleans.
type And struct{ Args []Expr }

// Or is SQL's three-valued disjunction of two or more booleans.
type Or struct{ Args []Expr }

// Not negates a boolean, and keeps NULL.
type Not struct{ Arg Expr }

// IsNull is IS NULL, or IS NOT NULL if Negated.
type IsNull struct {
	Arg     Expr
	Negated bool
}

// In tests whether Arg is one of some constants. It is NULL only where Arg is.
// NOT IN, a NULL in the list and items that vary are spelled with Not and Or.
type In struct {
	Arg  Expr
	List *vec.Vector // Flat, of Arg's type, ascending by vec.Compare, distinct, not empty, without NULL
}

// Case is the Result of the first When whose Cond is true, or else Else. A
// part is evaluated only for the rows that reach it, since it may fail on others.
type Case struct {
	Whens []When
	Else  Expr // never nil; of the results' type
}

// When is an arm of a Case.
type When struct{ Cond, Result Expr }

// Coalesce is the first of Args, all of one type, that is not NULL. Like a
// Case, it evaluates an argument only for the rows that reach it.
type Coalesce struct{ Args []Expr }

var boolType = vec.Bool.Type()

// Type implements Expr.
func (e *ColumnRef) Type() vec.Type { return e.Column.Type }

// Type implements Expr.
func (e *Const) Type() vec.Type { return e.Value.Type }

// Type implements Expr.
func (e *Call) Type() vec.Type { return e.Func.Result }

// Type implements Expr.
func (e *And) Type() vec.Type { return boolType }

// Type implements Expr.
func (e *Or) Type() vec.Type { return boolType }

// Type implements Expr.
func (e *Not) Type() vec.Type { return boolType }

// Type implements Expr.
func (e *IsNull) Type() vec.Type { return boolType }

// Type implements Expr.
func (e *In) Type() vec.Type { return boolType }

// Type implements Expr.
func (e *Case) Type() vec.Type { return e.Else.Type() }

// Type implements Expr.
func (e *Coalesce) Type() vec.Type { return e.Args[0].Type() }

// IsNull reports whether the constant is NULL.
func (e *Const) IsNull() bool { return e.Value.IsNull(0) }

// Comparison is a predicate of the form "Left Op Value".
type Comparison struct {
	Left  Expr        // a *ColumnRef wherever the optimiser could make it one
	Op    string      // "=", "<>", "<", "<=", ">" or ">="
	Value *vec.Vector // one Flat row of exactly Left's type, not NULL
}

// AsComparison recognises a comparison with a constant, which the optimiser
// always puts on the right. It holds just where vec.Compare says so.
func AsComparison(e Expr) (Comparison, bool) {
	call, ok := e.(*Call)
	if !ok || mirrored[call.Name] == "" {
		return Comparison{}, false
	}
	c, ok := call.Args[1].(*Const)
	if !ok || c.IsNull() || c.Type() != call.Args[0].Type() {
		return Comparison{}, false
	}
	return Comparison{Left: call.Args[0], Op: call.Name, Value: c.Value}, true
}

// mirrored maps a comparison to the one that holds with the sides swapped.
var mirrored = map[string]string{"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

package plan

import (
	"math"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/sql"
)

// exprBinder binds the expressions of one clause.
//
// It folds what is wholly constant, since functions are resolved by their
// constant arguments, but otherwise keeps the shape that was written: GROUP BY
// is matched by shape. The optimiser simplifies afterwards.
type exprBinder struct {
	*binder
	scope     scope
	aggregate *Aggregate      // collects aggregate calls; nil where they are not allowed
	clause    string          // says where that is
	groupings *[]groupingCall // like aggregate, for calls of grouping
	// setsAllowed says whether set-returning functions may be called.
	setsAllowed bool
	windows     *windowSet // collects window functions; nil where they are not allowed
	inWindow    bool       // among the operands of one
}

// within returns a binder for a clause that allows no aggregates.
func (b *exprBinder) within(clause string) *exprBinder {
	return &exprBinder{binder: b.binder, scope: b.scope, clause: clause}
}

func (b *exprBinder) bind(e sql.Expr) Expr {
	b.addNode()
	if test := b.rowTest(e); test != nil {
		return test
	}
	switch e := e.(type) {
	case *sql.Literal:
		return bindLiteral(e)
	case *boundItem:
		return e.value
	case *sql.Param:
		return b.param(e)
	case *sql.ColumnRef:
		return b.column(e)
	case *sql.Operator:
		if e.Left == nil {
			return b.apply(e, e.Symbol, e.Right)
		}
		if mirrored[e.Symbol] != "" {
			return b.call(e, e.Symbol, []Expr{b.comparand(e.Left), b.comparand(e.Right)}, e.Left, e.Right)
		}
		return b.apply(e, e.Symbol, e.Left, e.Right)
	case *sql.Logical:
		return b.logical(e)
	case *sql.Not:
		return fold(&Not{Arg: b.condition(e.Arg, "NOT")})
	case *sql.Is:
		return b.isTest(e)
	case *sql.IsDistinct:
		return b.apply(e, distinctName, e.Left, e.Right)
	case *sql.Between:
		return b.between(e)
	case *sql.InList:
		return b.in(e, b.bind(e.Arg), mapped(e.List, b.bind), e.List)
	case *sql.Quantified:
		return b.quantified(e)
	case *sql.Like:
		return b.like(e)
	case *sql.Case:
		return b.caseExpr(e)
	case *sql.Cast:
		return b.cast(e)
	case *sql.Collate:
		return b.collate(e)
	case *sql.Call:
		return b.functionCall(e)
	case *sql.Array:
		if e.Query == nil {
			return b.apply(e, "array", e.Items...)
		}
		return b.arraySubquery(e)
	case *sql.Subquery:
		return b.scalarSubquery(e)
	case *sql.Exists:
		return b.exists(e)
	case *sql.Subscript:
		return b.subscript(e)
	}
	panic(refusal(e))
}

// refusal explains why an expression cannot be bound.
func refusal(e sql.Expr) *fault.Error {
	if is[*sql.Default](e) {
		return errorAt(e, fault.SyntaxError, "DEFAULT is allowed only as a value of INSERT or UPDATE")
	}
	return unsupported(e, "a whole row as a value")
}

func bindLiteral(e *sql.Literal) Expr {
	switch e.Kind {
	case sql.BoolLiteral:
		return boolConst(e.Text == "true")
	case sql.NumberLiteral:
		v, err := literal.ParseNumber(e.Text)
		check(e, err)
		return &Const{Value: v}
	case sql.StringLiteral:
		return untypedConst(e.Text)
	}
	return nullConst(vec.Unknown.Type())
}

// untypedConst returns text that takes its type from its context, as a quoted literal does.
func untypedConst(text string) *Const { return &Const{Value: TextParam(text).Value} }

// condition binds an expression that must be boolean, as the argument of construct.
func (b *exprBinder) condition(e sql.Expr, construct string) Expr {
	bound := b.bind(e)
	if t := bound.Type(); t.Kind != vec.Bool && t.Kind != vec.Unknown {
		panic(errorAt(e, fault.TypeMismatch, "argument of %s must be type boolean, not type %s", construct, t))
	}
	return b.convert(bound, boolType, fn.Implicit, e)
}

func (b *exprBinder) logical(e *sql.Logical) Expr {
	if e.Or {
		return fold(&Or{Args: mapped(e.Args, func(arg sql.Expr) Expr { return b.condition(arg, "OR") })})
	}
	return fold(&And{Args: mapped(e.Args, func(arg sql.Expr) Expr { return b.condition(arg, "AND") })})
}

func (b *exprBinder) isTest(e *sql.Is) Expr {
	if e.Test == "null" {
		return fold(&IsNull{Arg: b.typed(b.bind(e.Arg), e)})
	}
	arg := b.condition(e.Arg, "IS "+strings.ToUpper(e.Test))
	switch e.Test {
	case "unknown":
		return fold(&IsNull{Arg: arg})
	case "false":
		arg = fold(&Not{Arg: arg})
	}
	return fold(&Coalesce{Args: []Expr{arg, boolConst(false)}})
}

func (b *exprBinder) between(e *sql.Between) Expr {
	arg := b.bind(e.Arg)
	within := func(low, high Expr, lowAt, highAt sql.Expr) Expr {
		return fold(&And{Args: []Expr{
			b.call(e, ">=", []Expr{arg, low}, e.Arg, lowAt),
			b.call(e, "<=", []Expr{b.reuse(arg, e), high}, e.Arg, highAt),
		}})
	}
	low, high := b.comparand(e.Low), b.comparand(e.High)
	ascending := within(low, high, e.Low, e.High)
	if !e.Symmetric {
		return ascending
	}
	return fold(&Or{Args: []Expr{ascending, within(b.reuse(high, e), b.reuse(low, e), e.High, e.Low)}})
}

// in binds "arg IN (items)" as its equalities, with the constants that meet
// arg in one type gathered into one list. written may be nil.
func (b *exprBinder) in(at sql.Node, arg Expr, items []Expr, written []sql.Expr) Expr {
	var terms []Expr
	lists := map[vec.Type]*In{}
	for i, item := range items {
		itemAt := at
		if written != nil {
			itemAt = written[i]
		}
		f := b.resolve(itemAt, "=", []Expr{arg, item})
		item = b.convert(item, f.Args[1], fn.Explicit, itemAt)
		c, constant := item.(*Const)
		if constant && c.IsNull() {
			terms = append(terms, nullConst(boolType))
			continue
		}
		if constant && lists[c.Type()] != nil {
			lists[c.Type()].List.AppendRow(c.Value, 0)
			continue
		}
		if len(terms) > 0 {
			b.reuse(arg, at)
		}
		left := b.convert(arg, f.Args[0], fn.Explicit, at)
		if constant {
			lists[c.Type()] = &In{Arg: left, List: c.Value.Clone()}
			terms = append(terms, lists[c.Type()])
		} else {
			terms = append(terms, &Call{Name: "=", Func: f, Args: []Expr{left, item}})
		}
	}
	for _, in := range lists {
		in.List = sortedSet(in.List)
	}
	if len(terms) == 1 {
		return fold(terms[0])
	}
	requireStable(arg, at, "IN with a list of mixed items")
	return fold(&Or{Args: mapped(terms, fold)})
}

func (b *exprBinder) quantified(e *sql.Quantified) Expr {
	if q, ok := e.Right.(*sql.Subquery); ok {
		return b.quantifiedSubquery(e, q.Query)
	}
	if strings.Contains(e.Symbol, "~") {
		return b.patternList(e)
	}
	name := e.Symbol + " any"
	if e.All {
		name = e.Symbol + " all"
	}
	bound := b.apply(e, name, e.Left, e.Right)
	call, ok := bound.(*Call)
	if !ok || name != "= any" && name != "<> all" {
		return bound
	}
	array, ok := call.Args[1].(*Const)
	if !ok || array.IsNull() || len(array.Value.BytesAt(0)) == 0 {
		return bound
	}
	// As an IN list, a constant array lets a scan prune.
	in := b.in(e, call.Args[0], elementsOf(array), nil)
	if e.All {
		return &Not{Arg: in}
	}
	return in
}

func elementsOf(array *Const) []Expr {
	elements := vec.New(array.Type().ElemType())
	elements.AppendElements(array.Value.BytesAt(0))
	items := make([]Expr, elements.Len)
	for i := range items {
		items[i] = constAt(elements, i)
	}
	return items
}

// patternList binds LIKE ANY and its kin as a test for each pattern, so that each can prune.
func (b *exprBinder) patternList(e *sql.Quantified) Expr {
	arg := b.bind(e.Left)
	requireStable(arg, e, "ANY or ALL with patterns")
	array, ok := b.convert(b.bind(e.Right), vec.ArrayOf(vec.Text.Type()), fn.Implicit, e.Right).(*Const)
	if !ok {
		panic(unsupported(e.Right, "an array of patterns that is not constant").WithHint("write ANY (SELECT unnest(patterns))"))
	}
	if array.IsNull() {
		return nullConst(boolType)
	}
	tests := append(mapped(elementsOf(array), func(pattern Expr) Expr {
		return b.call(e, e.Symbol, []Expr{b.reuse(arg, e), pattern})
	}), boolConst(e.All))
	if e.All {
		return fold(&And{Args: tests})
	}
	return fold(&Or{Args: tests})
}

func (b *exprBinder) subscript(e *sql.Subscript) Expr {
	if !e.Slice {
		return b.apply(e, "[]", e.Arg, e.Low)
	}
	end := func(written sql.Expr, absent int64) Expr {
		if written == nil {
			return intConst(vec.Int.Type(), absent)
		}
		return b.bind(written)
	}
	return b.call(e, "[:]", []Expr{b.bind(e.Arg), end(e.Low, 1), end(e.High, math.MaxInt64)})
}

func (b *exprBinder) like(e *sql.Like) Expr {
	name := e.Operator
	if name == "similar" {
		name = "similar to"
	}
	if e.Escape == nil {
		return b.apply(e, name, e.Arg, e.Pattern)
	}
	return b.apply(e, name, e.Arg, e.Pattern, e.Escape)
}

func (b *exprBinder) caseExpr(e *sql.Case) Expr {
	var operand Expr
	if e.Operand != nil {
		operand = b.typed(b.bind(e.Operand), e.Operand)
		requireStable(operand, e, "CASE")
	}
	c := &Case{Whens: make([]When, len(e.Whens))}
	var results []sql.Expr
	for i, w := range e.Whens {
		if operand == nil {
			c.Whens[i].Cond = b.condition(w.Cond, "CASE/WHEN")
		} else {
			c.Whens[i].Cond = b.call(w.Cond, "=", []Expr{b.reuse(operand, e), b.bind(w.Cond)})
		}
		results = append(results, w.Result)
	}
	if results = append(results, e.Else); e.Else == nil {
		results[len(e.Whens)] = &sql.Literal{Pos: e.Pos}
	}
	values := b.unify(e, "CASE", results)
	for i := range c.Whens {
		c.Whens[i].Result = values[i]
	}
	c.Else = values[len(c.Whens)]
	return refuseSets(fold(c), e, "CASE")
}

// unify binds expressions and converts them to their common type.
func (b *exprBinder) unify(at sql.Node, construct string, written []sql.Expr) []Expr {
	return b.unifyBound(at, construct, mapped(written, b.bind), written)
}

// unifyBound converts values to their common type, in place. written may be nil.
func (b *binder) unifyBound(at sql.Node, construct string, values []Expr, written []sql.Expr) []Expr {
	common, err := fn.CommonType(mapped(values, Expr.Type)...)
	if err != nil {
		panic(errorAt(at, fault.TypeMismatch, "%s %s", construct, fault.From(err).Message))
	}
	for i, v := range values {
		if written != nil {
			at = written[i]
		}
		values[i] = b.convert(v, common, fn.Explicit, at)
	}
	return values
}

func (b *exprBinder) collate(e *sql.Collate) Expr {
	switch strings.ToLower(e.Collation.Name) {
	case "c", "posix", "default", "ucs_basic":
	default:
		panic(unsupported(e.Collation, "collation "+e.Collation.Written).WithHint(`text is ordered by its bytes, as in "C"`))
	}
	arg := b.typed(b.bind(e.Arg), e)
	if arg.Type().Kind != vec.Text {
		panic(errorAt(e, fault.TypeMismatch, "type %s has no collations", arg.Type()))
	}
	return arg
}

// maxCopied bounds what reuse may count in one statement.
const maxCopied = 200_000

// reuse accounts for a further use of e. Nested uses double the work of every
// walk over the expression, so that a short text could keep it busy for ever.
func (b *binder) reuse(e Expr, at sql.Node) Expr {
	if b.copied += size(e) - 1; b.copied > maxCopied {
		panic(errorAt(at, fault.TooComplex, "the expression is too large once BETWEEN, IN, CASE and NULLIF are written out"))
	}
	return e
}

// requireStable refuses an operand that would be evaluated more than once, with different results.
func requireStable(e Expr, at sql.Node, construct string) {
	if IsVolatile(e) {
		panic(unsupported(at, "a volatile operand of "+construct).WithHint("compute it in a subquery in FROM"))
	}
}

package plan

import (
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/pgcatalog"
	"github.com/ingestd/ingestd/query/sql"
)

// timeOfDayFunctions need no parentheses, so they are easily mistaken for columns.
var timeOfDayFunctions = strings.Fields("current_time localtime")

func (b *exprBinder) functionCall(e *sql.Call) Expr {
	switch {
	case slices.Contains(jsonAggregates, e.Name):
		return b.jsonAggregate(e)
	case e.Over != nil || isWindowFunction(e.Name):
		b.refuseInView(e, "the window function "+e.Name+"()")
		return b.windowCall(e)
	case slices.Contains(timeOfDayFunctions, e.Name):
		panic(unsupported(e, "function "+e.Name).WithHint("a column of that name needs quotes: %q", e.Name))
	case fn.IsTable(e.Name):
		return b.setValue(e)
	case e.Name == "grouping":
		return b.grouping(e)
	case agg.Is(e.Name) || agg.IsWithinGroup(e.Name):
		return b.aggregateCall(e)
	case e.Star || e.Distinct || e.OrderBy != nil || e.WithinGroup != nil || e.Filter != nil:
		panic(suggest(errorAt(e, fault.UnknownFunction, "%s is not an aggregate function", e.Name), e.Name, aggregateNames()))
	case e.Name == gapfillName:
		return b.gapfillBucket(e)
	case e.Name == "locf" || e.Name == "interpolate":
		return b.fillCall(e)
	case e.Name == "coalesce" && len(e.Args) > 0:
		return refuseSets(fold(&Coalesce{Args: b.unify(e, "COALESCE", e.Args)}), e, "COALESCE")
	case e.Name == "nullif" && len(e.Args) == 2:
		return b.nullIf(e)
	case e.Name == "position":
		return b.apply(e, "strpos", e.Args...)
	}
	return b.apply(e, e.Name, e.Args...)
}

// unknownFunction adds a suggestion to err if it is the name that is wrong, not the arguments.
func unknownFunction(name string, err *fault.Error) *fault.Error {
	names := slices.Concat(aggregateNames(), fn.Names(), pgcatalog.FunctionNames(), fn.TableNames(), specialForms)
	if isOperator(name) || slices.Contains(names, name) {
		return err
	}
	return suggest(err, name, names)
}

func (b *exprBinder) nullIf(e *sql.Call) Expr {
	value, other := b.bind(e.Args[0]), b.bind(e.Args[1])
	requireStable(value, e, "NULLIF")
	if value.Type().Kind == vec.Unknown {
		value = b.convert(value, b.resolve(e, "=", []Expr{value, other}).Args[0], fn.Explicit, e.Args[0])
	}
	equal := b.call(e, "=", []Expr{value, other}, e.Args...)
	return fold(&Case{Whens: []When{{Cond: equal, Result: nullConst(value.Type())}}, Else: b.reuse(value, e)})
}

// apply binds the arguments and calls an operator or function on them.
func (b *exprBinder) apply(at sql.Node, name string, args ...sql.Expr) Expr {
	return b.call(at, name, mapped(args, b.bind), args...)
}

// call applies an operator or function. written, if given, locates the arguments.
func (b *binder) call(at sql.Node, name string, args []Expr, written ...sql.Expr) Expr {
	if far := b.compareFar(name, args); far != nil {
		return far
	}
	f := b.resolve(at, name, args, written...)
	args = b.convertArgs(args, f.Args, written, at)
	if ordersJSON(name, f) {
		return b.call(at, name, []Expr{b.sortable(args[0], at), b.sortable(args[1], at)})
	}
	return b.foldCall(&Call{Name: name, Func: f, Args: args})
}

func (b *binder) resolve(at sql.Node, name string, args []Expr, written ...sql.Expr) *fn.Func {
	f, err := b.resolveFunction(name, describeArgs(args))
	switch {
	case fault.UnknownFunction.Is(err):
		err = unknownFunction(name, fault.From(err))
	case err != nil && written != nil:
		// If only one argument is quoted text, that is what could not be read.
		untyped := func(e Expr) bool { return e.Type().Kind == vec.Unknown }
		if i := slices.IndexFunc(args, untyped); i >= 0 && !slices.ContainsFunc(args[i+1:], untyped) {
			at = written[i]
		}
	}
	check(at, err)
	b.checkFunctionInView(at, name, f)
	return f
}

func describeArgs(args []Expr) []fn.Arg {
	return mapped(args, func(e Expr) fn.Arg {
		if c, ok := e.(*Const); ok {
			return fn.Arg{Type: c.Type(), Const: c.Value}
		}
		return fn.Arg{Type: e.Type()}
	})
}

// convertArgs gives arguments the types that a resolved function asks for.
func (b *binder) convertArgs(args []Expr, types []vec.Type, written []sql.Expr, at sql.Node) []Expr {
	out := make([]Expr, len(args))
	for i, arg := range args {
		if i < len(written) {
			at = written[i]
		}
		out[i] = b.typed(b.convert(arg, types[i], fn.Explicit, at), at)
	}
	return out
}

// convert casts e. A literal that does not spell a value of the type is an
// error at once, even in a CASE arm that is never taken.
func (b *binder) convert(e Expr, to vec.Type, context fn.CastContext, at sql.Node) Expr {
	if e.Type() == to {
		return e
	}
	c, constant := e.(*Const)
	untyped := constant && c.Type().Kind == vec.Unknown
	if constant {
		b.checkLiteralInView(at, c, to)
	}
	if untyped {
		b.params.note(c, to)
	}
	if untyped && c.IsNull() {
		return nullConst(to)
	}
	f, err := fn.Cast(e.Type(), to, context, b.fnEnv)
	check(at, err)
	cast := &Call{Name: CastName, Func: f, Args: []Expr{e}}
	if !untyped {
		return fold(cast)
	}
	value, err := evaluate(cast)
	check(at, err)
	return value
}

// typed makes text of a literal that nothing has given a type.
func (b *binder) typed(e Expr, at sql.Node) Expr {
	if e.Type().Kind == vec.Unknown {
		return b.convert(e, vec.Text.Type(), fn.Implicit, at)
	}
	return e
}

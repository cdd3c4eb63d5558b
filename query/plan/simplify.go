package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
)

// simplify returns an expression with the same value as e on every row, NULL
// included, in the forms that scans recognise. It may fail on fewer rows.
func (b *binder) simplify(e Expr) Expr {
	b.step(1)
	if args := Children(e); len(args) > 0 {
		e = withChildren(e, mapped(args, b.simplify))
	}
	switch e := fold(e).(type) {
	case *Call:
		return b.simplifyCall(e)
	case *And:
		return conjunction(e.Args)
	case *Or:
		return disjunction(e.Args)
	case *Not:
		return b.negate(e.Arg)
	case *In:
		if e.List.Len == 1 {
			return b.simplifyCall(b.comparison(e.Arg, "=", &Const{Value: e.List}))
		}
		return e
	case *Case:
		return simplifyCase(e)
	case *Coalesce:
		return simplifyCoalesce(e)
	default:
		return e
	}
}

func (b *binder) simplifyCall(e *Call) Expr {
	if e.Func.Strict && slices.ContainsFunc(e.Args, isNullConst) {
		return nullConst(e.Type())
	}
	if op := mirrored[e.Name]; op != "" && is[*Const](e.Args[0]) && !is[*Const](e.Args[1]) {
		e = b.comparison(e.Args[1], op, e.Args[0])
	}
	if c, ok := AsComparison(e); ok {
		if solved := b.solve(c); solved != nil {
			return solved
		}
	}
	return e
}

// comparison compares two values of one type, which every type allows.
func (b *binder) comparison(left Expr, op string, right Expr) *Call {
	args := []Expr{left, right}
	f, err := fn.Resolve(op, describeArgs(args), b.fnEnv)
	if err != nil {
		panic(fault.InternalError.Errorf("comparing two values of type %s: %w", left.Type(), err))
	}
	return &Call{Name: op, Func: f, Args: args}
}

// opposite maps a comparison to its negation. That holds for NaN too, since
// SQL's order of floats is total.
var opposite = map[string]string{"=": "<>", "<>": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}

// negate moves a NOT as far into the simplified e as it goes.
func (b *binder) negate(e Expr) Expr {
	switch e := e.(type) {
	case *Not:
		return e.Arg
	case *IsNull:
		return &IsNull{Arg: e.Arg, Negated: !e.Negated}
	case *And:
		return disjunction(mapped(e.Args, b.negate))
	case *Or:
		return conjunction(mapped(e.Args, b.negate))
	case *Call:
		if op := opposite[e.Name]; op != "" {
			return b.comparison(e.Args[0], op, e.Args[1])
		}
	}
	return fold(&Not{Arg: e})
}

// conjunction joins any number of simplified predicates with AND.
func conjunction(args []Expr) Expr {
	terms := flattenLogic[*And](args, false)
	if len(terms) == 1 {
		return terms[0]
	}
	return fold(&And{Args: terms})
}

// disjunction joins any number of simplified predicates with OR.
func disjunction(args []Expr) Expr {
	terms := gatherEqualities(flattenLogic[*Or](args, true))
	if len(terms) == 1 {
		return terms[0]
	}
	return fold(&Or{Args: terms})
}

// flattenLogic returns the terms of an AND or OR that matter, with those of
// nested ones. decisive is the constant that settles it alone.
func flattenLogic[T *And | *Or](args []Expr, decisive bool) []Expr {
	var terms []Expr
	for _, arg := range args {
		switch {
		case isBool(arg, decisive):
			return []Expr{arg}
		case is[T](arg):
			terms = append(terms, Children(arg)...)
		case !isBool(arg, !decisive):
			terms = append(terms, arg)
		}
	}
	return terms
}

// gatherEqualities turns the terms of an OR that compare one expression with
// constants into a single IN.
func gatherEqualities(terms []Expr) []Expr {
	const maxLists = 16 // keeps the search for a term's list short
	type list struct {
		In
		position, terms int
	}
	var lists []*list
	var out []Expr
	for _, term := range terms {
		arg, values := equalsOneOf(term)
		if i := slices.IndexFunc(lists, func(l *list) bool { return Equal(l.Arg, arg) }); i >= 0 {
			lists[i].List.AppendRange(values, 0, values.Len)
			lists[i].terms++
			continue
		}
		if arg != nil && len(lists) < maxLists && !IsVolatile(arg) {
			lists = append(lists, &list{In: In{Arg: arg, List: values.Clone()}, position: len(out), terms: 1})
		}
		out = append(out, term)
	}
	for _, l := range lists {
		if l.terms > 1 {
			out[l.position] = &In{Arg: l.Arg, List: sortedSet(l.List)}
		}
	}
	return out
}

// equalsOneOf takes apart "arg = constant" and "arg IN constants", or returns nils.
func equalsOneOf(e Expr) (arg Expr, values *vec.Vector) {
	if in, ok := e.(*In); ok {
		return in.Arg, in.List
	}
	if c, ok := AsComparison(e); ok && c.Op == "=" {
		return c.Left, c.Value
	}
	return nil, nil
}

func simplifyCase(e *Case) Expr {
	out := &Case{Else: e.Else}
	for _, w := range e.Whens {
		if isBool(w.Cond, true) {
			out.Else = w.Result
			break
		}
		if !is[*Const](w.Cond) {
			out.Whens = append(out.Whens, w)
		}
	}
	if len(out.Whens) == 0 {
		return out.Else
	}
	return out
}

// simplifyCoalesce needs an argument that is not the constant NULL.
func simplifyCoalesce(e *Coalesce) Expr {
	args := slices.DeleteFunc(slices.Clone(e.Args), isNullConst)
	if i := slices.IndexFunc(args, func(arg Expr) bool { return is[*Const](arg) }); i >= 0 {
		args = args[:i+1]
	}
	if len(args) == 1 {
		return args[0]
	}
	return &Coalesce{Args: args}
}

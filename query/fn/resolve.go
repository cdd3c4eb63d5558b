package fn

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// Resolve picks the function with this lower-case name that suits the
// arguments. Operators go by their symbol, and unary minus is "-" with one
// argument. SQL's special forms have these names:
//
//	a IS DISTINCT FROM b     "is distinct from", "is not distinct from"
//	a LIKE b ESCAPE c        "like", "ilike" (c is optional; NOT is the caller's)
//	a SIMILAR TO b ESCAPE c  "similar to"
//	a = ANY(b), a < ALL(b)   "= any", "< all", and so on for each comparison
//	ARRAY[a, b], a[i]        "array", "[]"
//	EXTRACT(f FROM a)        "extract" of the text f and a
//	a AT TIME ZONE z         "timezone" of z and a
//	POSITION(a IN b)         "strpos" of b and a
//	TRIM, SUBSTRING, OVERLAY "btrim", "ltrim", "rtrim", "substring", "overlay"
//	CURRENT_DATE and others  "current_date", "current_timestamp", "localtimestamp"
func Resolve(name string, args []Arg, env Env) (*Func, error) {
	c, o, err := choose(name, overloads[name], args, env)
	if err != nil {
		return nil, err
	}
	return c.finish(o), nil
}

// choose applies the candidate that suits the arguments best.
func choose(name string, candidates []*overload, args []Arg, env Env) (*call, *overload, error) {
	var firstErr error
	// PostgreSQL tries only the best overload. Trying the next when a quoted
	// literal does not parse gives now() - '1 hour' its evident meaning.
	for _, o := range rank(name, candidates, args) {
		c := &call{Func: Func{Name: name}, given: slices.Clone(args), env: env}
		if err := c.settleTypes(o); err != nil {
			if firstErr == nil && !fault.TypeMismatch.Is(err) {
				firstErr = err
			}
			continue
		}
		if o.typing != nil {
			if err := o.typing(c); err != nil {
				return nil, nil, err
			}
		}
		return c, o, nil
	}
	if firstErr != nil {
		return nil, nil, firstErr
	}
	return nil, nil, noOverloadFits(name, candidates, args)
}

// rank returns the overloads that could take the arguments, the best first.
func rank(name string, candidates []*overload, args []Arg) []*overload {
	operator := isOperator(name) && len(args) == 2
	costs := map[*overload]int{}
	var ranked []*overload
	for _, o := range candidates {
		if len(args) < o.required || len(args) > len(o.params) && !o.repeats {
			continue
		}
		for i, arg := range args {
			switch {
			case arg.Type.Kind != vec.Unknown:
				costs[o] += conversionCost(arg.Type.Kind, o.param(i))
			case !operator || !isOfKind(args[1-i].Type.Kind, o.param(i)):
				costs[o] += literalCost(o.param(i))
			}
		}
		if costs[o] < impossible {
			ranked = append(ranked, o)
		}
	}
	slices.SortStableFunc(ranked, func(a, b *overload) int { return cmp.Compare(costs[a], costs[b]) })
	return ranked
}

// The costs follow PostgreSQL's rules: the most exact matches win, then the
// most preferred types. A quoted literal is taken for the type of the other
// operand, else for text, else for a preferred type.
const impossible = 1 << 30

func isOfKind(arg, param vec.Kind) bool {
	return arg == param || arg == vec.Array && (param == anyArray || param == textArray)
}

func isPreferred(k vec.Kind) bool { return k == vec.Float || k == vec.TimestampTZ }

func conversionCost(from, to vec.Kind) int {
	switch {
	case isOfKind(from, to):
		return 0
	case to == anySame:
		return 50
	case to == anyValue:
		return 150
	case !widens(from, to):
		return impossible
	case isPreferred(to):
		return 100
	default:
		return 110
	}
}

func literalCost(to vec.Kind) int {
	switch {
	case to == vec.Text:
		return 1
	case isPreferred(to):
		return 2
	case to == anyArray:
		return 200
	default:
		return 3
	}
}

// settleTypes fills in Args and Result, and checks that the quoted literals parse.
func (c *call) settleTypes(o *overload) error {
	same, err := c.sharedType(o)
	if err != nil {
		return err
	}
	typeOf := func(kind vec.Kind) vec.Type {
		switch kind {
		case anySame:
			return same
		case anyArray:
			return vec.ArrayOf(same)
		case textArray:
			return vec.ArrayOf(vec.Text.Type())
		default:
			return kind.Type()
		}
	}
	c.Result = typeOf(o.result)
	for i, arg := range c.given {
		t := typeOf(o.param(i))
		switch {
		case t.Kind == vec.Numeric && o.param(i) != anySame:
			t = tightType(arg)
		case t.Kind == anyValue && arg.Type.Kind == vec.Unknown:
			t = vec.Text.Type()
		case t.Kind == anyValue:
			t = arg.Type
		}
		c.Args = append(c.Args, t)
		if arg.Type.Kind == vec.Unknown && arg.Const != nil {
			if _, err := convert(arg.Const, t, c.env); err != nil {
				return err
			}
		}
	}
	return nil
}

// sharedType returns the type that anySame stands for in this call.
func (c *call) sharedType(o *overload) (vec.Type, error) {
	var types, tight []vec.Type
	for i, arg := range c.given {
		switch o.param(i) {
		case anySame:
			types, tight = append(types, arg.Type), append(tight, tightType(arg))
		case anyArray:
			types, tight = append(types, arg.Type.ElemType()), append(tight, tightElemType(arg))
		}
	}
	same, err := CommonType(types...)
	switch {
	case err != nil:
		return same, err
	case same.Kind == vec.Numeric:
		return CommonType(tight...)
	case same.Kind == vec.Array && (o.result == anyArray || slices.Contains(o.params, anyArray)):
		return same, fault.Unsupported.Errorf("arrays of more than one dimension are not supported")
	default:
		return same, nil
	}
}

// NoSuchFunction is the error for a call whose arguments fit no function of that name.
func NoSuchFunction(name string, args []Arg) *fault.Error {
	return fault.UnknownFunction.Errorf("function %s(%s) does not exist", name, strings.Join(typeNames(args), ", "))
}

func typeNames(args []Arg) (names []string) {
	for _, arg := range args {
		names = append(names, arg.Type.String())
	}
	return names
}

// noOverloadFits also says what the candidates take.
func noOverloadFits(name string, candidates []*overload, args []Arg) error {
	err := NoSuchFunction(name, args)
	if isOperator(name) && len(args) > 0 && name != "array" {
		operands := slices.Insert(typeNames(args), len(args)/2, name)
		err = fault.UnknownFunction.Errorf("operator does not exist: %s", strings.Join(operands, " "))
	}
	var known []string
	for _, o := range candidates {
		known = append(known, o.String())
	}
	switch {
	case len(known) == 0:
		return err
	case isOperator(name) && len(args) == 2 && (len(known) == 1 || len(known) > 6):
		return err.WithHint("cast one side so that the types match")
	default:
		return err.WithHint("%s takes %s", name, strings.Join(known, " or "))
	}
}

package pgcatalog

import (
	"maps"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
)

// function works a row at a time on Go values, which suits the few rows of a catalog.
type function struct {
	// params has a letter for each: b is a boolean, i an integer, t text, r a
	// relation by name or OID, and o any object by name or OID. A capital may be
	// NULL or, at the end, absent. Any other NULL makes the result NULL.
	params string
	result vec.Type
	body   func(c *Catalog, a args) (any, error)
}

// args hold nil for NULL. A relation is its OID.
type args []any

func (a args) int(i int) int64 {
	x, _ := a[i].(int64)
	return x
}

// name returns the first argument.
func (a args) name() string {
	x, _ := a[0].(string)
	return x
}

// IsFunction reports whether Resolve knows the name.
func IsFunction(name string) bool { return functions[name] != nil }

// FunctionNames lists the functions.
func FunctionNames() []string { return slices.Sorted(maps.Keys(functions)) }

// Resolve is fn.Resolve for a function of the catalog.
func (c *Catalog) Resolve(name string, given []fn.Arg) (*fn.Func, error) {
	f := functions[name]
	types, fits := f.argumentTypes(given)
	if !fits {
		return nil, fn.NoSuchFunction(name, given)
	}
	kernel := func(out *vec.Vector, vectors []*vec.Vector, n int) error {
		out.Reset(f.result)
		for row := range n {
			value, err := f.call(c, vectors, row)
			if err != nil {
				return err
			}
			if out.AppendValue(value); len(out.Bytes) > maxResultBytes {
				return fault.LimitExceeded.Errorf("the results of %s for one batch of rows exceed %d MiB", name, maxResultBytes>>20)
			}
		}
		return nil
	}
	return &fn.Func{Name: name, Args: types, Result: f.result, Monotonic: -1, New: func() fn.Kernel { return kernel }}, nil
}

const maxResultBytes = 256 << 20

var paramKinds = map[rune][]vec.Kind{
	'b': {vec.Bool}, 'i': {vec.Int}, 't': {vec.Text}, 'r': {vec.Text, vec.Int}, 'o': {vec.Text, vec.Int},
}

func (f *function) argumentTypes(given []fn.Arg) (types []vec.Type, fits bool) {
	if len(given) > len(f.params) || len(given) < len(strings.TrimRight(f.params, "BIT")) {
		return nil, false
	}
	for i, letter := range strings.ToLower(f.params[:len(given)]) {
		kind := given[i].Type.Kind
		if kind == vec.Unknown {
			kind = paramKinds[letter][0]
		}
		if !slices.Contains(paramKinds[letter], kind) {
			return nil, false
		}
		types = append(types, kind.Type())
	}
	return types, true
}

func (f *function) call(c *Catalog, vectors []*vec.Vector, row int) (_ any, err error) {
	a := make(args, len(f.params))
	for i, vector := range vectors {
		switch v, at := vector.At(row); {
		case v.IsNull(at) && f.params[i] >= 'a':
			return nil, nil
		case v.IsNull(at):
		case v.Type.Kind == vec.Bool:
			a[i] = v.Bools[at]
		case v.Type.Kind == vec.Int:
			a[i] = v.Ints[at]
		case f.params[i] == 'r':
			if a[i], err = c.findRelation(string(v.BytesAt(at))); err != nil {
				return nil, err
			}
		default:
			a[i] = string(v.BytesAt(at))
		}
	}
	return f.body(c, a)
}

// Package agg holds the aggregate functions and their states.
//
// A States value keeps one function's state for many groups, in flat arrays
// indexed by dense group numbers. Invariant: however the rows are split
// among batches, States, merges and serialised forms, the result is the
// same, apart from the rounding of floats and what Func.OrderSensitive says.
package agg

import (
	"maps"
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
)

// Func is an aggregate function, resolved for its arguments' types. It is immutable.
type Func struct {
	Name   string
	Args   []vec.Type // the binder casts to these
	Result vec.Type
	// Distinct says that a group's repeated arguments count once. The States
	// do not see to that: package group removes the repeats before them.
	Distinct bool
	// OrderSensitive says that the result follows the order in which rows
	// are added and states merged. See OrderedBy.
	OrderSensitive bool
	// UsesStats says that Answers can be true.
	UsesStats bool
	// Counts says that the result for no rows is 0, not NULL.
	Counts bool

	newStates func() States
	answers   func(s *vec.Stats, chunk, rows int) bool
	ordered   func(args []vec.Type, order []Order) States
}

// Range gives the rows from Lo up to Hi to a group. It is never empty.
type Range struct{ Group, Lo, Hi uint32 }

// States are one function's states for the groups 0 to n-1. They serve one
// goroutine, except that many may Merge from the same source at once.
// Arguments have the types of Func.Args and any form, and are not kept.
type States interface {
	// Grow adds empty states until there are n.
	Grow(n int)
	// Reset drops all states.
	Reset()
	// AddRows adds row i of args to groups[i], for every row.
	AddRows(groups []uint32, args []*vec.Vector)
	// AddRanges adds ranges of rows, which ascend and do not overlap.
	// A query without groups passes a single range.
	AddRanges(ranges []Range, args []*vec.Vector)
	// Merge adds the state from[i] of src to the state to[i], for every i.
	// src comes from the same Func and stays as it is.
	Merge(to []uint32, src States, from []uint32)
	// Emit resets out to the results of the groups from lo up to hi.
	// The states can take more rows afterwards.
	Emit(out *vec.Vector, lo, hi int) error
	// Encode appends a group's state to dst.
	Encode(dst []byte, group uint32) []byte
	// MergeEncoded adds an encoded state to a group's, or returns a fault.Damaged error.
	MergeEncoded(group uint32, state []byte) error
	// Size returns the bytes held, in constant time.
	Size() int64
}

// NewStates returns states for no groups.
func (f *Func) NewStates() States { return f.newStates() }

// statsAdder is implemented by the States of each Func that UsesStats.
type statsAdder interface {
	addStats(group uint32, s *vec.Stats, chunk, rows int)
}

// Answers reports whether the statistics of the argument's column can stand
// for a chunk of this many rows, none of them deleted or filtered out.
// s is nil for count(*).
func (f *Func) Answers(s *vec.Stats, chunk, rows int) bool {
	return f.UsesStats && (len(f.Args) == 0 || s != nil && f.answers(s, chunk, rows))
}

// AddStats adds to a group a chunk for which f Answers.
func (f *Func) AddStats(to States, group uint32, s *vec.Stats, chunk, rows int) {
	if len(f.Args) == 0 {
		s = nil
	}
	to.(statsAdder).addStats(group, s, chunk, rows)
}

// Order is one key of an ORDER BY inside an aggregate call.
type Order struct {
	Type                   vec.Type
	Descending, NullsFirst bool
}

// TakesOrder reports whether an ORDER BY in the call changes the result. With
// DISTINCT that can be so although f is not OrderSensitive.
func (f *Func) TakesOrder() bool { return f.ordered != nil }

// OrderedBy returns an f that TakesOrder with an ORDER BY, whose keys are
// further arguments after f's own. Any other f is returned as it is, and
// takes no further arguments. With DISTINCT, the keys must be among f's arguments.
func (f *Func) OrderedBy(order []Order) *Func {
	if !f.TakesOrder() || len(order) == 0 {
		return f
	}
	g := *f
	g.Args, g.OrderSensitive, g.ordered = slices.Clone(f.Args), false, nil
	for _, key := range order {
		g.Args = append(g.Args, key.Type)
	}
	g.newStates = func() States { return f.ordered(g.Args, order) }
	return &g
}

// call is what a definition is resolved against.
type call struct {
	name                 string
	args                 []fn.Arg
	distinct, descending bool
}

// definition describes the functions of one name.
type definition struct {
	minArgs, maxArgs int
	// resolve returns nil if the function does not take the arguments' types.
	resolve     func(c call) (*Func, error)
	withinGroup bool
	// ignoresRepeats says that DISTINCT makes no difference.
	ignoresRepeats bool
	counts         bool // see Func.Counts
}

// Is reports whether name, in lower case, is an aggregate function.
func Is(name string) bool { return definitions[name].resolve != nil }

// IsWithinGroup reports whether name is an ordered-set aggregate, such as percentile_cont.
func IsWithinGroup(name string) bool { return definitions[name].withinGroup }

// Names returns the functions' names in order.
func Names() []string { return slices.Sorted(maps.Keys(definitions)) }

// Resolve finds the function for a call. count(*) is count without arguments.
func Resolve(name string, args []fn.Arg, distinct bool) (*Func, error) {
	if IsWithinGroup(name) {
		return nil, fault.SyntaxError.Errorf("%s needs WITHIN GROUP (ORDER BY ...)", name)
	}
	return resolve(call{name: name, args: args, distinct: distinct})
}

// ResolveWithinGroup finds the function for name(direct) WITHIN GROUP (ORDER BY value).
// args, like the function's Args, are the value and then the direct arguments.
func ResolveWithinGroup(name string, args []fn.Arg, descending bool) (*Func, error) {
	if Is(name) && !IsWithinGroup(name) {
		return nil, fault.SyntaxError.Errorf("%s does not take WITHIN GROUP", name)
	}
	return resolve(call{name: name, args: args, descending: descending})
}

func resolve(c call) (*Func, error) {
	d, ok := definitions[c.name]
	if !ok || len(c.args) < d.minArgs || len(c.args) > d.maxArgs || c.distinct && len(c.args) == 0 {
		return nil, c.unknown()
	}
	f, err := d.resolve(c)
	if err != nil {
		return nil, err
	}
	if f == nil {
		return nil, c.unknown()
	}
	f.Name, f.Counts = c.name, d.counts
	f.Distinct = c.distinct && !d.ignoresRepeats
	f.UsesStats = f.answers != nil && !f.Distinct
	return f, nil
}

func (c call) unknown() error { return fn.NoSuchFunction(c.name, c.args) }

// typeOf returns an argument's type, taking an untyped literal as fallback.
func (c call) typeOf(arg int, fallback vec.Kind) vec.Type {
	if t := c.args[arg].Type; t.Kind != vec.Unknown {
		return t
	}
	return fallback.Type()
}

// allNumbers reports whether every argument casts to a double without being asked.
func (c call) allNumbers() bool {
	for _, arg := range c.args {
		if k := arg.Type.Kind; k != vec.Unknown && k != vec.Int && k != vec.Float && k != vec.Numeric {
			return false
		}
	}
	return true
}

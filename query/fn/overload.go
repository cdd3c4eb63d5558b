package fn

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
	"github.com/ingestd/ingestd/internal/vec/decimal"
)

// Kinds of parameters and results that vec has no name for.
const (
	anyValue vec.Kind = 128 + iota // each argument keeps its own type
	anySame                        // the common type of these arguments and of anyArray's elements
	anyArray                       // an array of anySame
	textArray
)

// body builds the kernel of a call. That kernel gets out already reset to the
// result's type and, unless the overload seesNulls, may ignore NULLs.
type body func(c *call) Kernel

// overload is one signature of a function.
type overload struct {
	params   []vec.Kind
	required int  // the parameters after these are optional
	repeats  bool // the last parameter takes any number of arguments
	result   vec.Kind
	body     body
	typing   func(c *call) error         // refines Args and Result
	rises    func(c *call, arg int) bool // is it monotonic in arg, given constants for the rest?
	lenient  bool
	volatile bool
	timely   bool      // unless its optional arguments are given
	table    tableBody // in place of body, for a set-returning function
}

// overloads is filled at start-up and then only read.
var overloads = map[string][]*overload{}

// define adds an overload under each of the comma-separated names. Of two
// that suit a call equally well, the first wins.
func define(names string, result vec.Kind, b body, params ...vec.Kind) *overload {
	return (&overload{params: params, required: len(params), result: result, body: b}).addTo(overloads, names)
}

func (o *overload) addTo(byName map[string][]*overload, names string) *overload {
	for name := range strings.SplitSeq(names, ", ") {
		byName[name] = append(byName[name], o)
	}
	return o
}

func (o *overload) optional(params ...vec.Kind) *overload {
	o.params = append(slices.Clip(o.params), params...)
	return o
}

func (o *overload) variadic() *overload                 { o.repeats = true; return o }
func (o *overload) seesNulls() *overload                { o.lenient = true; return o }
func (o *overload) typed(f func(*call) error) *overload { o.typing = f; return o }
func (o *overload) monotonic(f func(*call, int) bool)   { o.rises = f }

func (o *overload) param(i int) vec.Kind { return o.params[min(i, len(o.params)-1)] }

func (o *overload) String() string {
	var b strings.Builder
	for i, kind := range o.params {
		if i >= o.required {
			b.WriteByte('[')
		}
		if i > 0 {
			b.WriteString(", ")
		}
		switch kind {
		case anyValue, anySame:
			b.WriteString("any")
		case anyArray:
			b.WriteString("array")
		case textArray:
			b.WriteString("text[]")
		default:
			b.WriteString(kind.String())
		}
	}
	if o.repeats {
		b.WriteString(", ...")
	}
	return "(" + b.String() + strings.Repeat("]", len(o.params)-o.required) + ")"
}

// Names returns the sorted names of the functions, without the operators.
func Names() []string { return slices.DeleteFunc(slices.Sorted(maps.Keys(overloads)), isOperator) }

func isOperator(name string) bool {
	return strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789_") != "" || name == "like" || name == "ilike" || name == "array"
}

// call is an overload applied to particular arguments.
type call struct {
	Func
	given []Arg
	env   Env
}

// finish completes the call's Func.
func (c *call) finish(o *overload) *Func {
	c.Strict, c.Volatile, c.Monotonic = !o.lenient, o.volatile, -1
	c.Timely, c.Zone = o.timely && len(c.Args) == o.required, c.zoneOfResult()
	if c.Volatile {
		c.env.markUnrepeatable()
	}
	varies := func(a Arg) bool { return a.Const == nil }
	if arg := slices.IndexFunc(c.given, varies); o.rises != nil && arg >= 0 && c.constantExcept(arg) && o.rises(c, arg) {
		c.Monotonic = arg
	}
	c.New = func() Kernel {
		kernel := into(c.Result, o.body(c))
		if o.lenient {
			return kernel
		}
		return skipNulls(&c.Func, kernel)
	}
	return &c.Func
}

// zoneOfResult returns the session's zone if the call's result may depend on it.
func (c *call) zoneOfResult() *time.Location {
	zoned := func(t vec.Type) bool { return t.Kind == vec.TimestampTZ || t.Elem == vec.TimestampTZ }
	switch c.Name {
	case "=", "<>", "<", "<=", ">", ">=", "time_bucket", "date_bin":
		return nil
	case "date_trunc":
		if len(c.Args) > 2 {
			return nil
		}
	case "extract", "date_part":
		if field := c.constant(0); field != nil && fieldName(field.BytesAt(0)) == "epoch" {
			return nil
		}
	}
	if !zoned(c.Result) && !slices.ContainsFunc(c.Args, zoned) {
		return nil
	}
	if c.env.Zone == nil {
		return time.UTC
	}
	return c.env.Zone
}

func (c *call) constantExcept(arg int) bool {
	for i := range c.given {
		if i != arg && c.constant(i) == nil {
			return false
		}
	}
	return true
}

// constant returns an argument as the kernel will get it, or nil if it
// varies, is NULL or cannot be converted.
func (c *call) constant(i int) *vec.Vector {
	if c.given[i].Const == nil || c.given[i].Const.IsNull(0) {
		return nil
	}
	v, err := convert(c.given[i].Const, c.Args[i], c.env)
	if err != nil {
		return nil
	}
	return v
}

func convert(v *vec.Vector, to vec.Type, env Env) (*vec.Vector, error) {
	f, err := Cast(v.Type, to, Explicit, env)
	if err != nil {
		return nil, err
	}
	out := new(vec.Vector)
	return out, f.New()(out, []*vec.Vector{v}, v.Len)
}

func (c *call) clock() calendar.Clock { return calendar.NewClock(c.env.Zone) }

// clockOf returns the clock on which values of a kind are read.
func (c *call) clockOf(kind vec.Kind) calendar.Clock {
	if kind == vec.TimestampTZ {
		return c.clock()
	}
	return calendar.Clock{}
}

// The conditions under which overloads are monotonic.

func always(*call, int) bool { return true }

func inFirst(_ *call, arg int) bool { return arg == 0 }

// inFixedZone holds if the wall clock never jumps back.
func inFixedZone(c *call, _ int) bool {
	clock := c.clock()
	return clock.Fixed()
}

// otherOperand returns the constant beside arg as a double.
func (c *call) otherOperand(arg int) float64 {
	v := c.constant(1 - arg)
	if v.Type.Kind == vec.Float {
		return v.Floats[0]
	}
	return decimal.Float(decimal.At(v, 0), int(v.Type.Scale))
}

// An infinite operand would turn the other infinity into NaN, which sorts highest.
func withFinite(c *call, arg int) bool { return isFinite(c.otherOperand(arg)) }

func withPositive(c *call, arg int) bool { return withFinite(c, arg) && c.otherOperand(arg) > 0 }

func lessFinite(c *call, arg int) bool { return arg == 0 && withFinite(c, arg) }

func overPositive(c *call, arg int) bool { return arg == 0 && withPositive(c, arg) }

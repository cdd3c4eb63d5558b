package plan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/fn/agg"
)

// Window adds a column for each of Calls to its input. The rows that agree on
// Partition are looked at together, in Order. The output has no order.
type Window struct {
	Input     Node
	Partition []Column // of the input
	Order     []SortKey
	Calls     []WindowCall // at least one
	// Bound, unless 0, says that of each partition only so many of the first rows
	// and their peers are needed. A Filter above drops the others.
	Bound int
}

// WindowCall is a function of a row and the others in its partition.
//
// Besides SQL's window functions there are locf(value, known) and
// interpolate(value, known, position), which fill the rows that are not known.
type WindowCall struct {
	Column Column
	Name   string
	Func   *agg.Func // nil unless the function is an aggregate
	Args   []Expr    // each a *ColumnRef or a *Const
	Filter Expr      // nil, or like an argument
	// Keys is how many of the Window's Order the call asked for. Rows that agree on them are peers.
	Keys  int
	Frame Frame
}

// Frame is the rows of a partition that an aggregate or first_value and its like see.
type Frame struct {
	Unit       FrameUnit
	Start, End FrameBound
	Exclude    Exclusion
}

// FrameUnit is what the offsets of a Frame count.
type FrameUnit string

// The units.
const (
	Rows   FrameUnit = "rows"
	Range  FrameUnit = "range" // the distance in the first key of the order
	Groups FrameUnit = "groups"
)

// Exclusion names rows that a Frame leaves out.
type Exclusion string

// The exclusions.
const (
	ExcludeNothing Exclusion = ""
	ExcludeRow     Exclusion = "current row"
	ExcludeGroup   Exclusion = "group" // the row and its peers
	ExcludeTies    Exclusion = "ties"  // the peers alone
)

// FrameBound is one end of a Frame.
type FrameBound struct {
	Direction int // -1 is PRECEDING, 0 CURRENT ROW and 1 FOLLOWING
	// Offset is nil for UNBOUNDED and CURRENT ROW, and else one Flat row that is not
	// negative: a bigint or, in a Range, an interval or a number of the key's type.
	Offset *vec.Vector
	// Shift gives the bound's key from a row's key and Offset, if that is an interval.
	Shift *fn.Func
}

// Unbounded reports whether the bound is an end of the partition.
func (b FrameBound) Unbounded() bool { return b.Direction != 0 && b.Offset == nil }

// Gapfill adds a row for each of Buckets that is missing among the rows that
// agree on Groups. The other columns are NULL there. The output has no order.
type Gapfill struct {
	Input   Node
	Groups  []Column // of the input
	Bucket  Column   // of the input; its layout is vec.LayoutInt
	Buckets []int64  // ascending
	// Present follows the input's columns, and is false in the added rows.
	Present Column
}

// Output implements Node.
func (n *Window) Output() []Column {
	return slices.Concat(n.Input.Output(), mapped(n.Calls, func(c WindowCall) Column { return c.Column }))
}

// Output implements Node.
func (n *Gapfill) Output() []Column { return slices.Concat(n.Input.Output(), []Column{n.Present}) }

// Inputs implements Node.
func (n *Window) Inputs() []Node { return []Node{n.Input} }

// Inputs implements Node.
func (n *Gapfill) Inputs() []Node { return []Node{n.Input} }

func (m mapper) window(n *Window) *Window {
	out := &Window{Input: m.input(n.Input), Partition: m.columns(n.Partition), Order: m.order(n.Order), Bound: n.Bound}
	out.Calls = mapped(n.Calls, func(c WindowCall) WindowCall {
		c.Args, c.Filter, c.Column = m.exprs(c.Args), m.expr(c.Filter), m.column(c.Column)
		return c
	})
	return out
}

func (m mapper) gapfill(n *Gapfill) *Gapfill {
	return &Gapfill{Input: m.input(n.Input), Groups: m.columns(n.Groups), Bucket: m.column(n.Bucket), Buckets: n.Buckets, Present: m.column(n.Present)}
}

func (n *Window) describe() (title string, details []string) {
	if len(n.Partition) > 0 {
		details = append(details, "Partition by: "+joinMapped(n.Partition, ", ", columnName))
	}
	if len(n.Order) > 0 {
		details = append(details, "Order by: "+joinMapped(n.Order, ", ", SortKey.String))
	}
	if n.Bound > 0 {
		details = append(details, fmt.Sprintf("Needs of each partition: the first %d", n.Bound))
	}
	return "Window", append(details, "Compute: "+joinMapped(n.Calls, ", ", WindowCall.String))
}

func (n *Gapfill) describe() (title string, details []string) {
	if len(n.Groups) > 0 {
		details = append(details, "For each: "+joinMapped(n.Groups, ", ", columnName))
	}
	return fmt.Sprintf("Fill gaps: %s (buckets: %d)", n.Bucket.Name, len(n.Buckets)), details
}

func (c WindowCall) String() string {
	s := c.Name + "(" + joinMapped(c.Args, ", ", Format) + ")"
	if c.Func != nil {
		s = AggregateCall{Name: c.Name, Args: c.Args, Filter: c.Filter}.String()
	}
	if c.Frame == defaultFrame {
		return s
	}
	return s + " " + c.Frame.String()
}

func (f Frame) String() string {
	s := fmt.Sprintf("%s BETWEEN %s AND %s", strings.ToUpper(string(f.Unit)), f.Start, f.End)
	if f.Exclude != ExcludeNothing {
		s += " EXCLUDE " + strings.ToUpper(string(f.Exclude))
	}
	return s
}

func (b FrameBound) String() string {
	distance := "UNBOUNDED"
	if b.Offset != nil {
		distance = formatValue(b.Offset, 0)
	}
	return [...]string{distance + " PRECEDING", "CURRENT ROW", distance + " FOLLOWING"}[b.Direction+1]
}

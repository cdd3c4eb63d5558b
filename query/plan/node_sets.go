package plan

import (
	"slices"

	"github.com/ingestd/ingestd/query/fn"
)

// Append gives the rows of each of its Branches in turn, as UNION ALL does.
type Append struct {
	Columns  []Column
	Branches []Branch // at least two
}

// Branch is an input of an Append.
type Branch struct {
	Input Node
	// Columns are those of Input that become the Append's, in their order and of
	// their types. One may be named twice.
	Columns []Column
}

// Expand repeats each input row, in order, once for each row that its Calls
// return for it. The calls run side by side: the longest decides, and the
// others are padded with NULL. If all return nothing, the row is dropped.
type Expand struct {
	Input Node
	Calls []SetCall // at least one
	// Ordinality, unless its ID is 0, is a bigint that counts from 1 for each input row.
	Ordinality Column

	unused columnSet // of the input; left out of the output
}

// SetCall is a set-returning function with its arguments.
type SetCall struct {
	Func    *fn.TableFunc
	Args    []Expr   // of the types Func.Args
	Columns []Column // one for each of Func.Columns
}

// Shared is a plan that several Reuse nodes read. It runs at most once in a
// statement, when it is first read, and its rows are kept in their order.
type Shared struct {
	Name string // for people only
	Root Node

	readers  int // the places that name a WITH query
	unnested bool
}

// Reuse reads the rows of a Shared plan. It has no Inputs.
type Reuse struct {
	Shared  *Shared
	Columns []Column
	Sources []Column // for each of Columns, the one of Shared.Root that it holds
}

// Output implements Node.
func (n *Append) Output() []Column { return n.Columns }

// Output implements Node. It holds the input's columns that later nodes use,
// then those of each call, then Ordinality.
func (n *Expand) Output() []Column {
	out := slices.DeleteFunc(slices.Clone(n.Input.Output()), func(c Column) bool { return n.unused[c.ID] })
	for _, call := range n.Calls {
		out = append(out, call.Columns...)
	}
	if n.Ordinality.ID != 0 {
		out = append(out, n.Ordinality)
	}
	return out
}

// Output implements Node.
func (n *Reuse) Output() []Column { return n.Columns }

// Inputs implements Node.
func (n *Append) Inputs() []Node { return mapped(n.Branches, func(b Branch) Node { return b.Input }) }

// Inputs implements Node.
func (n *Expand) Inputs() []Node { return []Node{n.Input} }

// Inputs implements Node.
func (n *Reuse) Inputs() []Node { return nil }

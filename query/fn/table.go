package fn

import (
	"maps"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

// TableFunc is a set-returning function for fixed argument types.
type TableFunc struct {
	Name    string
	Args    []vec.Type // the caller casts the arguments to these, in the Explicit context
	Columns []TableColumn
	// Rows estimates how many rows one call returns.
	Rows float64
	// New returns a generator for the use of one goroutine.
	New func() Generator
}

// TableColumn is a column of a TableFunc's rows.
type TableColumn struct {
	Name string // empty if the column goes by the function's name or alias
	Type vec.Type
}

// Generator produces the rows of one call after another.
type Generator interface {
	// Start begins a call with row at of the arguments, which are Flat or
	// constant and stay unchanged until the call's last Next.
	Start(args []*vec.Vector, at int) error
	// Next appends the call's next rows to a Flat vector for each column, and
	// counts them. If they are fewer than most, the call has ended.
	Next(out []*vec.Vector, most int) int
}

// tableBody fills in a TableFunc's Columns, Rows and New.
type tableBody func(c *call, f *TableFunc)

// usualRows is the estimate where the arguments do not tell.
const usualRows = 100

// tableOverloads is filled at start-up and then only read.
var tableOverloads = map[string][]*overload{}

// defineTable is define for a set-returning function.
func defineTable(names string, result vec.Kind, b tableBody, params ...vec.Kind) *overload {
	return (&overload{params: params, required: len(params), result: result, table: b}).addTo(tableOverloads, names)
}

// IsTable reports whether a lower-case name is that of a set-returning function.
func IsTable(name string) bool { return tableOverloads[name] != nil }

// TableNames returns the sorted names of the set-returning functions.
func TableNames() []string { return slices.Sorted(maps.Keys(tableOverloads)) }

// ResolveTable is Resolve for set-returning functions.
func ResolveTable(name string, args []Arg, env Env) (*TableFunc, error) {
	c, o, err := choose(name, tableOverloads[name], args, env)
	if err != nil {
		return nil, err
	}
	f := &TableFunc{Name: name, Args: c.Args, Columns: []TableColumn{{Type: c.Result}}, Rows: usualRows}
	o.table(c, f)
	return f, nil
}

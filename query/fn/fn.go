// Package fn holds SQL's operators, casts and scalar functions, as kernels
// that compute a vector at a time.
//
// Invariants: a kernel gives the same answer whether an argument is Flat or
// constant, never fails on a NULL row, and leaves the layout's zero value in
// each NULL it returns. A result that does not fit its type is an error.
package fn

import (
	"sync/atomic"
	"time"

	"github.com/ingestd/ingestd/internal/vec"
)

// Arg describes an argument to Resolve.
type Arg struct {
	Type  vec.Type
	Const *vec.Vector // one Flat row of Type, or nil if the value varies
}

// Env is what a function may know of its statement.
type Env struct {
	Now            time.Time      // when the transaction began; zero for what a view keeps
	StatementStart time.Time      // zero is Now
	Zone           *time.Location // nil is UTC
	// Unrepeatable, unless nil, is set once one of those two times is read, or a volatile function resolved.
	Unrepeatable *atomic.Bool
	// BatchBytes, unless 0, lowers the bound on the strings that one call of a kernel returns.
	BatchBytes int64
}

func (e *Env) now() time.Time {
	e.markUnrepeatable()
	return e.Now
}

func (e *Env) markUnrepeatable() {
	if e.Unrepeatable != nil {
		e.Unrepeatable.Store(true)
	}
}

// Func is an operator, cast or function for fixed argument types.
type Func struct {
	Name   string
	Args   []vec.Type // the caller casts the arguments to these, in the Explicit context
	Result vec.Type
	// Volatile functions give a new value for every row, and are never folded.
	Volatile bool
	// Timely functions may give another value in a later statement.
	Timely bool
	// Strict functions give NULL whenever an argument is NULL.
	Strict bool
	// Monotonic is the position of the only argument that is not constant, if
	// the result never decreases as that argument grows. Otherwise it is -1.
	Monotonic int
	// Zone is the session's, if the result may depend on it. Otherwise it is nil.
	Zone *time.Location
	// New returns a kernel for the use of one goroutine.
	New func() Kernel
}

// Kernel resets out and fills it with n Flat rows. Each argument has n rows
// and is Flat or constant. None of them is out.
type Kernel func(out *vec.Vector, args []*vec.Vector, n int) error

// CastContext says how plainly a statement asks for a cast.
type CastContext uint8

// The contexts. Each allows the casts of those before it.
const (
	Implicit   CastContext = iota // to fit an operator or function
	Assignment                    // to fit a column
	Explicit                      // CAST and ::
)

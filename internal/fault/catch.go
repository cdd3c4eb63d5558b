package fault

import "runtime/debug"

// Catch is deferred, and stores in *err an *Error that the function panicked
// with. Any other panic goes on. Deeply recursive code uses it to leave at the
// first error; such a panic never crosses a package's boundary.
func Catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case *Error:
		*err = r
	default:
		panic(r)
	}
}

// Survive is deferred, and turns any panic into an InternalError in *err, so
// that a defect in background work does not end the daemon.
func Survive(err *error) {
	if cause := recover(); cause != nil {
		*err = InternalError.Errorf("panic: %v\n%s", cause, debug.Stack())
	}
}

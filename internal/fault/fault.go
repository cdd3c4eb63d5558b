// Package fault describes the errors that users see.
//
// Invariant: a Code is part of the interface and never changes its name.
// An error that is no *Error is the daemon's own fault.
package fault

import (
	"errors"
	"fmt"
	"strings"
)

// Class says whose fault an error is, and so whether to retry.
type Class uint8

// The classes.
const (
	Invalid     Class = iota // the request is wrong
	NotFound                 // the route names something that does not exist
	TooLarge                 // the request can never fit
	Unavailable              // the same request may succeed later
	Internal                 // a defect, or damaged data
)

// Code is a kind of error, as the HTTP API and as PostgreSQL name it.
type Code struct {
	Name     string
	SQLState string
	Class    Class
}

// Error is a failure with its place and, where one is known, its remedy.
type Error struct {
	Code     Code
	Message  string
	Hint     string
	Line     int // of the request's body, from 1; 0 if none
	Position int // in the SQL text, in characters from 1; 0 if none
	cause    error
}

// Errorf returns an error with this code. It wraps a %w argument.
func (c Code) Errorf(format string, args ...any) *Error {
	err := fmt.Errorf(format, args...)
	return &Error{Code: c, Message: err.Error(), cause: errors.Unwrap(err)}
}

// Is reports whether err has this code.
func (c Code) Is(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Code == c
}

// From returns the *Error in err's chain, or else err as an internal error.
func From(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	return InternalError.Errorf("%w", err)
}

// WithHint returns a copy of e that suggests a remedy.
func (e *Error) WithHint(format string, args ...any) *Error {
	c := *e
	c.Hint = fmt.Sprintf(format, args...)
	return &c
}

// AtLine returns a copy of e that names a line of the body.
func (e *Error) AtLine(line int) *Error {
	c := *e
	c.Line = line
	return &c
}

// AtPosition returns a copy of e that names a place in the SQL text.
func (e *Error) AtPosition(position int) *Error {
	c := *e
	c.Position = position
	return &c
}

func (e *Error) Error() string {
	var b strings.Builder
	if e.Line > 0 {
		fmt.Fprintf(&b, "line %d: ", e.Line)
	}
	b.WriteString(e.Message)
	if e.Hint != "" {
		fmt.Fprintf(&b, " (%s)", e.Hint)
	}
	return b.String()
}

func (e *Error) Unwrap() error { return e.cause }

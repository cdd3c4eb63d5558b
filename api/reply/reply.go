// Package reply holds what the replies of all HTTP protocols share.
//
// Invariant: only a request that can never succeed gets a 4xx, since senders
// drop its data. One that may succeed later gets 503 with Retry-After.
package reply

import (
	"encoding/json"
	"net/http"

	"github.com/ingestd/ingestd/internal/fault"
)

const retryAfterSeconds = "1"

// Status returns the HTTP status that stands for an error.
func Status(err *fault.Error) int {
	switch err.Code {
	case fault.Unauthorized:
		return http.StatusUnauthorized
	case fault.Forbidden, fault.CrossOrigin, fault.UnknownHost:
		return http.StatusForbidden
	case fault.MethodNotAllowed:
		return http.StatusMethodNotAllowed
	case fault.UnsupportedMedia:
		return http.StatusUnsupportedMediaType
	}
	switch err.Code.Class {
	case fault.Invalid:
		return http.StatusBadRequest
	case fault.NotFound:
		return http.StatusNotFound
	case fault.TooLarge:
		return http.StatusRequestEntityTooLarge
	case fault.Unavailable:
		return http.StatusServiceUnavailable
	default:
		return http.StatusInternalServerError
	}
}

// AdviseRetry sets Retry-After if the status calls for it.
func AdviseRetry(w http.ResponseWriter, status int) {
	if status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", retryAfterSeconds)
	}
}

// JSON sends a whole reply. value must be one that encoding/json can spell.
func JSON(w http.ResponseWriter, status int, value any) {
	w.Header().Set("Content-Type", "application/json")
	AdviseRetry(w, status)
	w.WriteHeader(status)
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // fails only when the client has gone
}

// Problem is an error as ingestd's own routes spell it.
type Problem struct {
	Code     string `json:"code"`
	Message  string `json:"message"`
	Line     int    `json:"line,omitempty"`
	Position int    `json:"position,omitempty"`
	Hint     string `json:"hint,omitempty"`
}

// ProblemOf describes an error.
func ProblemOf(err *fault.Error) Problem {
	return Problem{Code: err.Code.Name, Message: err.Message, Line: err.Line, Position: err.Position, Hint: err.Hint}
}

// Error sends the failure of one of ingestd's own routes.
func Error(w http.ResponseWriter, err *fault.Error) {
	JSON(w, Status(err), map[string]Problem{"error": ProblemOf(err)})
}

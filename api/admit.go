package api

import (
	"context"
	"net/http"

	"github.com/ingestd/ingestd/api/access"
	"github.com/ingestd/ingestd/api/form"
	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/internal/fault"
)

type roleKey struct{}

// roleOf returns the role of the caller, which on a public route is always access.Public.
func roleOf(r *http.Request) access.Role {
	role, _ := r.Context().Value(roleKey{}).(access.Role)
	return role
}

// admitting runs h only for a caller who has the role.
func (s *Server) admitting(need access.Role, h handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		role, err := s.config.Gate.Admit(r, need)
		if fault.Unauthorized.Is(err) {
			access.Challenge(w, r)
		}
		if err == nil && need != access.Public {
			err = s.checkSurplus(r)
		}
		if err != nil {
			return err
		}
		return h(w, r.WithContext(context.WithValue(r.Context(), roleKey{}, role)))
	}
}

// restrict is handle for a handler that cannot fail.
func (s *Server) restrict(need access.Role, h http.Handler) http.HandlerFunc {
	return s.handle(need, reply.Error, func(w http.ResponseWriter, r *http.Request) error {
		h.ServeHTTP(w, r)
		return nil
	})
}

// passwordInURL takes the parameter p of InfluxDB 1's clients as a token.
func passwordInURL(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// The handler reports parameters that are malformed.
		if params, _ := form.Parse(r.URL.RawQuery); params.Has("p") && r.Header.Get("Authorization") == "" {
			r = r.Clone(r.Context())
			r.SetBasicAuth("", params.Get("p"))
		}
		next.ServeHTTP(w, r)
	})
}

package api

import (
	"errors"
	"io/fs"
	"net/http"
	"strconv"

	"github.com/go-chi/chi/v5"

	"github.com/ingestd/ingestd/api/access"
	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/web"
)

func (s *Server) routeConsole() {
	for _, pattern := range web.Patterns {
		s.router.Get(pattern, s.handle(access.Public, reply.Error, consoleFile))
	}
	s.router.Post("/v1/queries/{id}/cancel", s.handle(access.Admin, reply.Error, s.cancelStatement))
}

func consoleFile(w http.ResponseWriter, r *http.Request) error {
	err := web.Serve(w, r)
	if errors.Is(err, fs.ErrNotExist) {
		return unknownRoute(w, r)
	}
	return err
}

func (s *Server) cancelStatement(w http.ResponseWriter, r *http.Request) error {
	e, err := s.running()
	if err != nil {
		return err
	}
	id, err := strconv.ParseInt(chi.URLParam(r, "id"), 10, 64)
	if err != nil {
		return fault.InvalidParameter.Errorf("%.60q is not an id of system.queries", chi.URLParam(r, "id"))
	}
	if !e.Cancel(id) {
		return fault.UnknownRoute.Errorf("no statement with the id %d is running", id)
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

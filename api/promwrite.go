package api

import (
	"net/http"

	"github.com/ingestd/ingestd/api/access"
	"github.com/ingestd/ingestd/api/body"
	"github.com/ingestd/ingestd/api/prom"
	"github.com/ingestd/ingestd/internal/engine"
)

func (s *Server) routePromWrites() {
	for path, write := range map[string]func(http.ResponseWriter, *http.Request, *engine.Engine, *body.Reader) error{
		"/api/v1/write":             prom.Write,
		"/api/v1/import/prometheus": prom.Import,
	} {
		s.router.Post(path, s.handle(access.Write, prom.FailWrite, func(w http.ResponseWriter, r *http.Request) error {
			e, err := s.running()
			if err != nil {
				return err
			}
			return write(w, r, e, s.rows)
		}))
	}
}

package api

import (
	"net/http"

	"github.com/ingestd/ingestd/api/access"
	"github.com/ingestd/ingestd/api/body"
	"github.com/ingestd/ingestd/api/prom"
	"github.com/ingestd/ingestd/internal/engine"
)

// routePrometheusReads adds Prometheus's query API and remote read.
func (s *Server) routePrometheusReads() {
	for path, route := range prom.Routes {
		s.router.Get("/api/v1"+path, s.prometheusRead(route.Serve))
		s.router.Post("/api/v1"+path, s.prometheusRead(route.Serve))
	}
	s.router.Post("/api/v1/read", s.prometheusRead(prom.Read))
}

func (s *Server) prometheusRead(serve func(http.ResponseWriter, *http.Request, *engine.Engine, *body.Reader) error) http.HandlerFunc {
	return s.handle(access.Read, prom.FailQuery, func(w http.ResponseWriter, r *http.Request) error {
		e, err := s.running()
		if err != nil {
			return err
		}
		return serve(w, r, e, s.statements)
	})
}

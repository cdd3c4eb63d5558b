package api

import (
	"net/http"

	"github.com/ingestd/ingestd/api/access"
	"github.com/ingestd/ingestd/api/shipper"
	"github.com/ingestd/ingestd/internal/fault"
)

func (s *Server) routeShippers() {
	r := s.router
	r.Post("/v1/logs", s.shipped(shipper.FailOTLP, shipper.Call.OTLPLogs))
	r.Post("/v1/metrics", s.shipped(shipper.FailOTLP, shipper.Call.OTLPMetrics))
	r.Post("/v1/traces", s.shipped(shipper.FailOTLP, shipper.Call.OTLPTraces))
	r.Post("/loki/api/v1/push", s.shipped(shipper.FailLoki, shipper.Call.LokiPush))
	elastic := s.shipped(shipper.FailElastic, shipper.Call.Elastic)
	r.Handle(shipper.ElasticRoot, elastic)
	r.Handle(shipper.ElasticRoot+"/*", elastic)
}

// shipped is handle for a protocol whose failures depend on the request.
func (s *Server) shipped(fail func(http.ResponseWriter, *http.Request, *fault.Error), answer func(shipper.Call) error) http.HandlerFunc {
	h := func(w http.ResponseWriter, r *http.Request) error {
		e, err := s.running()
		if err != nil {
			return err
		}
		return answer(shipper.Call{Writer: w, Request: r, Engine: e, Bodies: s.rows})
	}
	return func(w http.ResponseWriter, r *http.Request) {
		s.handle(access.Write, func(w http.ResponseWriter, err *fault.Error) { fail(w, r, err) }, h)(w, r)
	}
}

package api

import (
	"net/http"

	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/internal/fault"
)

func (s *Server) health(w http.ResponseWriter, _ *http.Request) {
	reply.JSON(w, http.StatusOK, map[string]any{"name": "ingestd", "status": "pass", "version": s.config.Version, "max_body": s.config.MaxBody})
}

func (s *Server) ready(w http.ResponseWriter, _ *http.Request) error {
	e, err := s.running()
	if err != nil {
		return err
	}
	if err := e.Ready(); err != nil {
		if fault.From(err).Code.Class == fault.Unavailable {
			return err
		}
		return fault.NotRunning.Errorf("the daemon is not writable: %w", err)
	}
	reply.JSON(w, http.StatusOK, map[string]string{"status": "ready"})
	return nil
}

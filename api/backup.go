package api

import (
	"cmp"
	"net/http"
	"strconv"

	"github.com/ingestd/ingestd/internal/backup"
	"github.com/ingestd/ingestd/internal/fault"
)

func (s *Server) backup(w http.ResponseWriter, r *http.Request) error {
	e, err := s.running()
	if err != nil {
		return err
	}
	skipTiered, err := strconv.ParseBool(cmp.Or(r.URL.Query().Get("skip_tiered"), "false"))
	if err != nil {
		return fault.InvalidParameter.Errorf("skip_tiered must be true or false")
	}
	return e.Backup(skipTiered, func(archive *backup.Archive) error {
		w.Header().Set("Content-Type", "application/x-tar")
		w.Header().Set("Content-Length", strconv.FormatInt(archive.Size(), 10))
		if r.Method == http.MethodHead {
			return nil
		}
		return archive.Write(w)
	})
}

package api

import (
	"cmp"
	"net/http"
	"strconv"
	"time"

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
		return archive.Write(impatientWriter{w})
	})
}

// impatientWriter gives up on a client that stops reading, which would keep replaced segments on disk.
type impatientWriter struct{ w http.ResponseWriter }

func (i impatientWriter) Write(p []byte) (int, error) {
	const step = 256 << 10
	written := 0
	for written < len(p) {
		if err := http.NewResponseController(i.w).SetWriteDeadline(time.Now().Add(stallTimeout)); err != nil {
			return written, err
		}
		n, err := i.w.Write(p[written:min(written+step, len(p))])
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

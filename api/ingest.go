package api

import (
	"net/http"
	"net/url"
	"path"

	"github.com/ingestd/ingestd/api/access"
	"github.com/ingestd/ingestd/api/form"
	"github.com/ingestd/ingestd/api/influx"
	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/api/shipper"
	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/internal/fault"
)

func (s *Server) ingest(w http.ResponseWriter, r *http.Request) error {
	e, err := s.running()
	if err != nil {
		return err
	}
	// The router's own parameter is unescaped or not, depending on the rest of the path.
	table, err := url.PathUnescape(path.Base(r.URL.EscapedPath()))
	if err != nil {
		return fault.InvalidName.Errorf("the table's name is not URL-encoded: %w", err)
	}
	if shipper.IsPlain(r) {
		return shipper.Call{Writer: w, Request: r, Engine: e, Bodies: s.rows}.Plain(table)
	}
	return s.load(w, r, nil, func(content []byte, p ingest.Params, key string) (ingest.Result, error) {
		return e.IngestOnce(r.Context(), table, content, p, key)
	})
}

// ingestLines takes line protocol with the replies, the on_error and the idempotency keys of the ingest route.
func (s *Server) ingestLines(w http.ResponseWriter, r *http.Request) error {
	e, err := s.running()
	if err != nil {
		return err
	}
	only := []string{"precision", "on_error", "dry_run", "dialect"}
	return s.load(w, r, only, func(content []byte, p ingest.Params, key string) (ingest.Result, error) {
		return e.LinesOnce(r.Context(), content, p, key)
	})
}

// load hands a request's body to store. Unless only is nil, it lists the parameters that apply.
func (s *Server) load(w http.ResponseWriter, r *http.Request, only []string, store func([]byte, ingest.Params, string) (ingest.Result, error)) error {
	params, err := ingestParams(r, only)
	if err != nil {
		return err
	}
	if params.DryRun { // which shows the table's columns and defaults
		if err := roleOf(r).Require(access.Admin, "dry_run"); err != nil {
			return err
		}
	}
	content, err := s.rows.Read(w, r)
	if err != nil {
		return err
	}
	defer content.Release()
	result, err := store(content.Bytes(), params, r.Header.Get("Idempotency-Key"))
	if err != nil {
		return err
	}
	reply.JSON(w, http.StatusOK, result)
	return nil
}

func ingestParams(r *http.Request, only []string) (ingest.Params, error) {
	values, err := form.Parse(r.URL.RawQuery)
	if err == nil && only != nil {
		err = form.Only(values, only...)
	}
	if err != nil {
		return ingest.Params{}, err
	}
	if shipper.DropsRefusedBatches(r) && !values.Has("on_error") {
		values.Set("on_error", "skip")
	}
	return ingest.ParseParams(values, r.Header.Get("Content-Type"))
}

func (s *Server) lineProtocol(v influx.Version) http.HandlerFunc {
	return s.handle(access.Write, v.Fail, func(w http.ResponseWriter, r *http.Request) error {
		e, err := s.running()
		if err != nil {
			return err
		}
		return v.Write(w, r, e, s.rows)
	})
}

func (s *Server) influxQuery(w http.ResponseWriter, r *http.Request) error {
	return influx.Query(w, r, s.statements)
}

// Package influx speaks the write APIs of InfluxDB 1, 2 and 3.
//
// Invariants: success is 204, since Telegraf retries a 200. An error has a JSON
// body, and says "partial write" when good lines were kept: clients know by
// those words that sending the request again is useless.
package influx

import (
	"net/http"
	"net/url"
	"regexp"

	"github.com/ingestd/ingestd/api/body"
	"github.com/ingestd/ingestd/api/form"
	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/internal/fault"
)

// compatibleVersion is what clients are told: the first InfluxDB with both /write and /api/v2/write.
const compatibleVersion = "1.8.0"

func identify(w http.ResponseWriter) {
	w.Header().Set("X-Influxdb-Version", compatibleVersion)
	w.Header().Set("X-Influxdb-Build", "ingestd")
}

// Ping answers /ping.
func Ping(w http.ResponseWriter, _ *http.Request) {
	identify(w)
	w.WriteHeader(http.StatusNoContent)
}

var createDatabase = regexp.MustCompile(`(?is)^\s*CREATE\s+DATABASE\s+("([^"\\]|\\.)+"|\w+)\s*;?\s*$`)

// Query answers /query. It knows only the CREATE DATABASE that writers send
// first, which has nothing to do: all measurements share one database.
func Query(w http.ResponseWriter, r *http.Request, bodies *body.Reader) error {
	params, err := queryParams(w, r, bodies)
	if err != nil {
		return err
	}
	if !createDatabase.MatchString(params.Get("q")) {
		return fault.Unsupported.Errorf("InfluxQL is not supported, apart from a plain CREATE DATABASE").
			WithHint("send SQL to /v1/query")
	}
	identify(w)
	reply.JSON(w, http.StatusOK, map[string]any{"results": []any{map[string]int{"statement_id": 0}}})
	return nil
}

func queryParams(w http.ResponseWriter, r *http.Request, bodies *body.Reader) (url.Values, error) {
	content, err := bodies.Read(w, r)
	if err != nil {
		return nil, err
	}
	defer content.Release()
	return form.Parse(string(content.Bytes()) + "&" + r.URL.RawQuery)
}

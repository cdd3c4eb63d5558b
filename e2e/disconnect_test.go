package e2e

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
)

// loadSlowQuery returns a query that works for many seconds before it sends anything.
func loadSlowQuery(d *daemon) string {
	const rows, terms = 500_000, 200
	var body strings.Builder
	body.WriteString("n\n")
	for n := range rows {
		fmt.Fprintln(&body, n)
	}
	d.must(http.MethodPost, "/v1/ingest/numbers?format=csv", body.String())
	maxima := make([]string, terms)
	for i := range maxima {
		maxima[i] = fmt.Sprintf("max(((n + %d) / 7.0::float)::text)", i)
	}
	return "SELECT " + strings.Join(maxima, ", ") + " FROM numbers"
}

func TestDisconnectCancelsTheQuery(t *testing.T) {
	d := serve(t, t.TempDir())
	req, err := http.NewRequest(http.MethodPost, d.url+"/v1/query", strings.NewReader(loadSlowQuery(d)))
	if err != nil {
		t.Fatal(err)
	}
	ctx, disconnect := context.WithCancel(t.Context())
	result := make(chan error, 1)
	go func() {
		resp, err := client.Do(req.WithContext(ctx))
		if err == nil {
			err = errors.Join(errors.New(resp.Status), resp.Body.Close())
		}
		result <- err
	}()
	d.awaitMetric("ingestd_statements_running 1")
	disconnect()
	if err := <-result; !errors.Is(err, context.Canceled) {
		t.Fatalf("the query ended by itself: %v", err)
	}
	d.awaitMetric("ingestd_statements_canceled_total 1")
	d.awaitMetric("ingestd_statements_running 0")
	d.awaitMetric("ingestd_query_memory_bytes 0")
}

package prom

import (
	"testing"

	"github.com/ingestd/ingestd/internal/fuzztest"
)

func fuzzRequests(f *testing.F, requests []request) {
	for i, r := range requests {
		f.Add(uint8(i), r.body)
	}
	f.Fuzz(func(t *testing.T, kind uint8, body []byte) {
		fuzztest.Frugal(t)
		r, b := fuzztest.Pick(kind, requests), NewBatch(committed, new(Cache), noon)
		defer b.Release()
		if !fuzztest.Refused(t, r.read(b, body)) {
			checkAccounts(t, r.name, body, b)
		}
	})
}

func FuzzRemoteWrite(f *testing.F) { fuzzRequests(f, scrape(f, 3, 2, 3)) }

func FuzzExposition(f *testing.F) {
	const lines = "# HELP a As.\n# TYPE a counter\na_total{b=\"c\\n\",\"d.e\"=\"f\"} 1.5 1000"
	reader := func(o TextOptions) reader { return func(b *Batch, body []byte) error { return b.ReadText(body, o) } }
	fuzzRequests(f, []request{
		{"text", reader(TextOptions{Labels: map[string]string{"b": "x"}}), []byte(lines)},
		{"text", reader(TextOptions{OpenMetrics: true}), []byte(lines + " # {t=\"1\"} 2 3\n# EOF\n")},
	})
}

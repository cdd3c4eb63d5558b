package exec

import (
	"context"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

func TestEndlessWorkWithoutOutputCanBeCanceled(t *testing.T) {
	c := newNumbers()
	for _, text := range []string{
		"SELECT count(*) FROM generate_series(1, 1e18::bigint)",
		"SELECT count(*) FROM t, generate_series(n, 1e18::bigint)",
		"SELECT count(*) FROM t a, t b, t c WHERE a.n + b.n + c.n < 0",
	} {
		ctx, cancel := context.WithTimeout(t.Context(), 30*time.Millisecond)
		if _, err := Run(ctx, c.bind(t, text), c.env(nil), discard); !fault.Canceled.Is(err) {
			t.Errorf("%s: %v", text, err)
		}
		cancel()
	}
}

func TestRepeatedRowsLeaveInSmallBatches(t *testing.T) {
	c := newNumbers()
	const long = "(SELECT repeat(s, 200000) AS s FROM (SELECT s FROM t LIMIT 2) two) long"
	for _, text := range []string{
		"SELECT long.s FROM " + long + ", (SELECT n FROM t LIMIT 500) many",
		"SELECT long.s FROM " + long + " JOIN t ON n < 500 AND length(long.s) = 1000000 + n / 500",
		"SELECT long.s FROM " + long + ", generate_series(1, length(long.s) / 2000)",
	} {
		rows := 0
		_, err := Run(t.Context(), c.bind(t, text), c.env(nil), func(b vec.Batch) error {
			if rows += b.Len; b.Len > 40 {
				t.Errorf("%s: %d strings of 1 MB in a batch", text, b.Len)
			}
			return nil
		})
		if err != nil || rows != 1000 {
			t.Errorf("%s: %d rows, error %v", text, rows, err)
		}
	}
}

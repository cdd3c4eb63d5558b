package e2e

import (
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	influxdb "github.com/influxdata/influxdb-client-go/v2"
	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"
)

func TestInfluxClientGo(t *testing.T) {
	d := serve(t, t.TempDir())
	at := time.Date(2024, 5, 6, 7, 8, 9, 123456789, time.UTC)
	for _, precision := range []time.Duration{time.Nanosecond, time.Microsecond, time.Millisecond, time.Second} {
		options := influxdb.DefaultOptions().SetPrecision(precision).SetUseGZip(precision < time.Millisecond)
		c := influxdb.NewClientWithOptions(d.url, "any-token", options)
		point := influxdb.NewPoint("air quality", map[string]string{"room, name": "a=b"},
			map[string]any{"ppm": 412.5, "count": 7, "big": uint64(8), "open": true, "note": `say "hi" \ bye`}, at)
		if err := c.WriteAPIBlocking("org", "bucket").WritePoint(t.Context(), point); err != nil {
			t.Fatal(err)
		}
		c.Close()
	}
	d.expect(`SELECT time FROM "air quality" ORDER BY time`,
		`[["2024-05-06T07:08:09Z"],["2024-05-06T07:08:09.123Z"],["2024-05-06T07:08:09.123456Z"],["2024-05-06T07:08:09.123456789Z"]]`)
	d.expect(`SELECT DISTINCT "room, name", ppm, count, big, open, note FROM "air quality"`,
		`[["a=b",412.5,7,8,true,"say \"hi\" \\ bye"]]`)

	c := influxdb.NewClientWithOptions(d.url, "", influxdb.DefaultOptions().SetBatchSize(100))
	defer c.Close()
	if alive, err := c.Ping(t.Context()); !alive {
		t.Errorf("ping: %v", err)
	}
	if health, err := c.Health(t.Context()); err != nil || health.Status != "pass" {
		t.Errorf("health: %v, %v", health, err)
	}
	if ready, err := c.Ready(t.Context()); err != nil || *ready.Status != "ready" {
		t.Errorf("ready: %v, %v", ready, err)
	}

	batches := c.WriteAPI("org", "bucket")
	for i := range 1050 {
		batches.WritePoint(influxdb.NewPoint("steps", nil, map[string]any{"n": i}, at.Add(time.Duration(i))))
	}
	batches.Flush()
	await(t, "the batches arrive", func() bool { return d.rows("SELECT count(*), sum(n) FROM steps") == "[[1050,550725]]" })

	err := c.WriteAPIBlocking("org", "bucket").WriteRecord(t.Context(), "partial v=1", "partial v=")
	failure, ok := errors.AsType[*influxhttp.Error](err)
	if !ok || failure.StatusCode != http.StatusBadRequest || failure.Code != "invalid" || !strings.Contains(failure.Message, "partial write") {
		t.Errorf("a bad line: got %v", err)
	}
	d.expect("SELECT count(*) FROM partial", "[[1]]")
}

package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/lake/bucket"
	"github.com/ingestd/ingestd/lake/bucket/s3test"
)

// tieredDaemon has two series of 1,000 old rows in the lake, in cpu and in metrics, and a view.
func tieredDaemon(t *testing.T) (d *daemon, s3 *s3test.Server, dir string, flags []string) {
	s3, dir, flags = s3test.Start(t), t.TempDir(), []string{"--lake", s3test.URL, "--node", "a", "--lake-interval", "1h"}
	for _, variable := range s3.Env() {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	d = serve(t, dir, flags...)
	var lines, samples strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&lines, "cpu,host=h%d n=%di,m=1i %d\n", i%2, i, 1700000000+i/2)
		fmt.Fprintf(&samples, "up{host=\"h%d\"} %d %d000\n", i%2, i, 1700000000+i/2)
	}
	d.must(http.MethodPost, "/write", lines.String())
	d.must(http.MethodPost, "/api/v1/import/prometheus", samples.String())
	d.rows(`CREATE MATERIALIZED VIEW by_host AS SELECT host, sum(n) FROM cpu GROUP BY 1;
		ALTER TABLE cpu SET (local_retention = '1 day'); ALTER TABLE metrics SET (local_retention = '1 day'); VACUUM;
		CALL publish('cpu'); CALL publish('metrics')`)
	d.expect("SELECT table_name, tiered FROM system.stripes ORDER BY 1", `[["cpu",true],["metrics",true]]`)
	if local, _ := filepath.Glob(filepath.Join(dir, "segments", "*.seg")); len(local) > 0 || len(segmentObjects(t, s3)) != 2 {
		t.Fatalf("on disk: %v; in the lake: %v", local, segmentObjects(t, s3))
	}
	return d, s3, dir, flags
}

func segmentObjects(t *testing.T, s3 *s3test.Server) (keys []string) {
	t.Helper()
	err := s3.Bucket(t).List(t.Context(), "_segments/a/", func(o bucket.Object) error {
		keys = append(keys, o.Key)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return keys
}

func segmentRequests(s3 *s3test.Server) []string {
	return slices.DeleteFunc(s3.Requests(), func(request string) bool { return !strings.Contains(request, "_segments/") })
}

const rawSum = "SELECT sum(n * m) FROM cpu"

func TestTieredSegmentsAnswerOrFailByName(t *testing.T) {
	d, s3, dir, flags := tieredDaemon(t)
	d.stop(os.Kill)
	s3.Inject(func(r *http.Request) s3test.Fault {
		if strings.Contains(r.URL.Path, "_segments/") {
			return s3test.Down
		}
		return s3test.None
	})
	s3.Requests()
	d = serve(t, dir, flags...)
	d.must(http.MethodPost, "/write", "cpu,host=h0 n=1i,m=1i")
	d.expect("SELECT sum(n * m) FROM cpu WHERE time > now() - interval '1 day'", "[[1]]")
	d.expect("SELECT n FROM cpu WHERE host = 'h7' OR n > 5000", "[]")
	d.expect("SELECT * FROM by_host ORDER BY 1", `[["h0",999001],["h1",1000000]]`)
	if requests := segmentRequests(s3); len(requests) > 0 {
		t.Errorf("pruning and a view made the requests %v", requests)
	}
	promQL := "/api/v1/query?time=1700000010&query=" + url.QueryEscape("sum(up)")
	for path, body := range map[string]string{"/v1/query": rawSum, "/write": "cpu,host=h0 n=10i 1700000000", promQL: ""} {
		if status, reply, _ := d.send(http.MethodPost, path, body); status != http.StatusServiceUnavailable || !strings.Contains(reply, "_segments/a/") {
			t.Errorf("%s: %d %s", path, status, reply)
		}
	}

	s3.Fail(s3test.None)
	d.expect(rawSum, "[[1999001]]")
	if reply := d.must(http.MethodGet, promQL, ""); !strings.Contains(reply, `"41"`) {
		t.Error(reply)
	}
	d.must(http.MethodPost, "/write", "cpu,host=h0 n=10i 1700000000")
	d.rows("DELETE FROM cpu WHERE n = 1999")
	d.expect(rawSum, "[[1997012]]")
	d.expect("SELECT * FROM by_host ORDER BY 1", `[["h0",999011],["h1",998001]]`)

	before := segmentObjects(t, s3)
	d.rows("VACUUM cpu; ALTER TABLE metrics SET (retention = '2 days'); VACUUM metrics")
	await(t, "the replaced objects are gone", func() bool {
		after := segmentObjects(t, s3)
		return len(after) == 1 && !slices.Contains(before, after[0])
	})
	d.expect(rawSum, "[[1997012]]")
	d.awaitMetric("ingestd_tier_segments 1")
	d.rows("DROP TABLE cpu CASCADE")
	await(t, "the dropped table's object is gone", func() bool { return len(segmentObjects(t, s3)) == 0 })
}

func TestBackupAndCheckKnowTieredSegments(t *testing.T) {
	d, s3, dir, flags := tieredDaemon(t)
	scratch := t.TempDir()
	restore := func(name string, backupFlags ...string) string {
		archive, folder := filepath.Join(scratch, name+".tar"), filepath.Join(scratch, name)
		runCommand(t, 0, "wrote", append([]string{"backup", archive, "--url", d.url}, backupFlags...)...)
		runCommand(t, 0, "restored "+folder+": ", "restore", archive, "--data", folder)
		return folder
	}
	serve(t, restore("whole")).expect(rawSum, "[[1999000]]")
	stubs := restore("stubs", "--skip-tiered")
	lakeless := serve(t, stubs)
	if status, reply, _ := lakeless.send(http.MethodPost, "/v1/query", rawSum); status != http.StatusServiceUnavailable || !strings.Contains(reply, "--lake") {
		t.Errorf("without a lake: %d %s", status, reply)
	}
	lakeless.stop(os.Interrupt)
	copied := serve(t, stubs, "--lake", s3test.URL, "--node", "b")
	copied.expect(rawSum, "[[1999000]]")
	copied.rows("DROP TABLE cpu CASCADE; VACUUM")
	d.expect("SET enable_column_cache = off; "+rawSum, "[[1999000]]")

	d.stop(os.Interrupt)
	check := append([]string{"check", "--data", dir}, flags[:2]...)
	runCommand(t, 0, "2 of the segments are in the lake", check[:3]...)
	runCommand(t, 0, "is sound", check...)
	key := segmentObjects(t, s3)[0]
	object, err := bucket.Get(t.Context(), s3.Bucket(t), key, 1<<20)
	if err != nil {
		t.Fatal(err)
	}
	object[len(object)-1] ^= 1
	if _, err := s3.Bucket(t).Put(t.Context(), key, strings.NewReader(string(object)), int64(len(object))); err != nil {
		t.Fatal(err)
	}
	runCommand(t, 1, key, check...)
	runCommand(t, 1, "no daemon has used", "check", "--repair", "--data", dir, "--lake", s3test.URL+"-mistyped")
	if err := s3.Bucket(t).Delete(t.Context(), key); err != nil {
		t.Fatal(err)
	}
	runCommand(t, 0, "lost: 2000 rows", append(check, "--repair")...)
}

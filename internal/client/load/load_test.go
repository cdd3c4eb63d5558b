package load

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/ingestd/ingestd/internal/client"
)

func readings(rows int) []byte {
	file := []byte("Report\n\ntime,n\n")
	for n := range rows {
		file = fmt.Appendf(file, "2024-03-01T10:00:00Z,%d\n", 1000+n)
	}
	return file
}

const fiveRows = 5 * len("2024-03-01T10:00:00Z,1000\n")

func expectError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want %q in it", err, part)
		}
	}
}

func TestLostRepliesAndBusyDaemonsStoreEachRowOnce(t *testing.T) {
	d := startDaemon(t, 1<<20)
	for table, content := range map[string][]byte{
		"csv":   readings(30),
		"lines": bytes.Repeat([]byte("lines n=1\n"), 30),
	} {
		d.csv("CREATE TABLE %s (time timestamptz, n bigint)", table)
		d.hook(func(n int64, w http.ResponseWriter, store func()) bool {
			switch n {
			case 1, 6:
				store()
				panic(http.ErrAbortHandler)
			case 3:
				store()
				w.WriteHeader(http.StatusBadGateway)
			case 4:
				w.WriteHeader(http.StatusServiceUnavailable)
			default:
				return false
			}
			return true
		})
		if report, err := d.job(table, "", 50).File(t.Context(), writeFile(t, content), nil); err != nil || report.Rows+report.Earlier != 30 {
			t.Errorf("%s: got %+v, %v", table, report, err)
		}
		d.expect("SELECT count(*) FROM "+table, "30")
	}
}

func TestARerunStoresTheRest(t *testing.T) {
	d := startDaemon(t, 1<<20)
	content := readings(200)
	for table, path := range map[string]string{"file": writeFile(t, content), "pipe": "-"} {
		ctx, interrupt := context.WithCancel(t.Context())
		d.hook(func(n int64, _ http.ResponseWriter, store func()) bool {
			if n == 30 {
				store()
				interrupt()
				panic(http.ErrAbortHandler)
			}
			return false
		})
		job := d.job(table, "", fiveRows)
		_, err := job.File(ctx, path, pipeOf(content))
		expectError(t, err, "interrupted", "145 of its rows are stored, above line 149, and perhaps one more piece")
		d.hook(func(int64, http.ResponseWriter, func()) bool { return false })
		for _, want := range []Report{{Rows: 50, Earlier: 150, Pieces: 40}, {Earlier: 200, Pieces: 40}} {
			if got, err := job.File(t.Context(), path, pipeOf(content)); err != nil || got != want {
				t.Errorf("%s: got %+v, %v; want %+v", table, got, err, want)
			}
		}
		d.expect("SELECT count(*), count(DISTINCT n) FROM "+table, "200,200")
	}
}

func TestWhatIsNoRerunIsStored(t *testing.T) {
	d := startDaemon(t, 1<<20)
	content := bytes.Repeat([]byte(`{"n": 1}`+"\n"), 20) // whose pieces are all alike
	job, path := d.job("t", "", 30), writeFile(t, content)
	store := func(what, path string, want int64) {
		t.Helper()
		if report, err := job.File(t.Context(), path, nil); err != nil || report.Rows != want {
			t.Errorf("%s: got %+v, %v", what, report, err)
		}
	}
	store("the first import", path, 20)
	store("a copy under another name", writeFile(t, content), 20)
	succeed(t, os.WriteFile(path, append(content, `{"n": 2}`...), 0o600))
	store("a changed file", path, 21)
	job.Run = "second"
	store("a named run", path, 21)
	store("the same run", path, 0)
	d.expect("SELECT count(*) FROM t", "82")
	d.csv("ALTER TABLE t SET ACCESS METHOD heap; VACUUM FULL t; DELETE FROM t")
	store("the same run on the same table", path, 0)
	d.csv("DROP TABLE t; CREATE TABLE t (n bigint)")
	store("the same run on a new table", path, 21)
	store("that again", path, 0)
}

func TestAnErrorSaysWhereAndHowToGoOn(t *testing.T) {
	d := startDaemon(t, 1<<20)
	good := readings(30)
	bad := bytes.Replace(good, []byte("2024-03-01T10:00:00Z,1017"), []byte("yesterday,1017"), 1)
	path, skipping := writeFile(t, bad), d.job("skipped", "", fiveRows)
	for _, table := range []string{"edited", "skipped"} {
		_, err := d.job(table, "", fiveRows).File(t.Context(), path, nil)
		expectError(t, err, path+`: line 21: column "time": "yesterday"`, "hint: ", "15 of its rows are stored, above line 19.", "--from-piece 4")
	}
	skipping.Params.Set("on_error", "skip")
	_, err := skipping.File(t.Context(), path, nil)
	succeed(t, err)
	d.expect("SELECT count(*), count(DISTINCT n) FROM skipped", "29,29")

	succeed(t, os.WriteFile(path, good, 0o600))
	resumed := d.job("edited", "", fiveRows)
	resumed.FromPiece = 4
	_, err = resumed.File(t.Context(), path, nil)
	succeed(t, err)
	d.expect("SELECT count(*), count(DISTINCT n) FROM edited", "30,30")
}

func TestDamageShowsBeforeAnythingIsStored(t *testing.T) {
	d := startDaemon(t, 1<<20)
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(bytes.Repeat([]byte("m v=1\n"), 1000))
	succeed(t, errors.Join(err, w.Close()))
	rows := strings.Repeat(`{"n": 1},`+"\n", 500)
	for content, want := range map[string]string{
		string(readings(200)) + "2024-03-01T10:00:00Z\n":                    "line 204: the header has 2 columns, but the row has 1",
		"[" + rows + `{"n": 1}`:                                             "line 501: the JSON ends where",
		"[" + rows + `{"n" 1}]`:                                             "line 501: invalid JSON",
		"[" + rows + `{"n": "` + strings.Repeat("x", 5000) + `"}]`:          "is longer than 2048 bytes",
		"name;price\n" + strings.Repeat("\xcf\xf0\xe8\xe2\xe5\xf2;1\n", 50): "line 2: the text is neither UTF-8",
		packed.String()[:packed.Len()-4]:                                    "gzip stream is damaged",
		"PAR1\x15" + strings.Repeat("x", 500):                               "Parquet file is damaged",
		"PK\x03\x04":                                                        "a zip archive",
	} {
		_, err := d.job("t", "", 100).File(t.Context(), writeFile(t, []byte(content)), nil)
		expectError(t, err, want, "Nothing of it is stored")
	}
	if n := d.requests.Load(); n != 0 {
		t.Errorf("%d pieces were sent", n)
	}
}

func TestPiecesFitTheDaemon(t *testing.T) {
	d := startDaemon(t, 1<<10)
	job, path := d.job("t", "", 1<<20), writeFile(t, readings(100))
	_, err := job.File(t.Context(), path, nil)
	expectError(t, err, "--piece-size")
	succeed(t, job.Prepare(t.Context(), []string{path, "-"}))
	_, err = job.File(t.Context(), path, nil)
	succeed(t, err)
	d.expect("SELECT count(*) FROM t", "100")
	expectError(t, job.Prepare(t.Context(), []string{path + ".missing"}), "data.missing: ")
}

// endless is a JSON array on one line.
type endless struct {
	left int
	peak uint64
}

func (e *endless) Read(p []byte) (int, error) {
	if e.left--; e.left < 0 {
		return copy(p, "{}]"), io.EOF
	}
	if e.left%600 == 0 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		e.peak = max(e.peak, m.HeapAlloc)
	}
	return copy(p, `{"text": "`+strings.Repeat("x", 16<<10)+`"},`), nil
}

func TestMemoryDoesNotGrowWithTheFile(t *testing.T) {
	d := startDaemon(t, 1<<20)
	peak := func(rows int) uint64 {
		job, source := d.job("t", "dry_run=true", 256<<10), &endless{left: rows}
		job.Sizes.Row = 64 << 10
		if report, err := job.File(t.Context(), "-", io.MultiReader(strings.NewReader("["), source)); err != nil || report.Rows != int64(rows+1) {
			t.Fatalf("got %+v, %v", report, err)
		}
		return source.peak
	}
	if small, large := peak(100), peak(1200); large > small+8<<20 {
		t.Errorf("the heap held %d bytes for 1.6 MB, and %d for 20 MB", small, large)
	}
}

func TestBackOff(t *testing.T) {
	now := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		attempt     int
		retryAfter  string
		least, most time.Duration
	}{
		{0, "", firstPause / 2, firstPause},
		{3, "soon", 4 * firstPause, 8 * firstPause},
		{1000, "1", longestPause / 2, longestPause},
		{0, "30", 30 * time.Second, 30 * time.Second},
		{0, now.Add(time.Minute).Format(http.TimeFormat), time.Minute, time.Minute},
	} {
		if got := backOff(c.attempt, &client.Refusal{RetryAfter: c.retryAfter}, now); got < c.least || got > c.most {
			t.Errorf("%+v: got %v", c, got)
		}
	}
	d := startDaemon(t, 1<<20)
	d.hook(func(_ int64, w http.ResponseWriter, _ func()) bool {
		w.Header().Set("Retry-After", "3600")
		w.WriteHeader(http.StatusTooManyRequests)
		return true
	})
	_, err := d.job("t", "", 100).File(t.Context(), "-", pipeOf(readings(1)))
	if expectError(t, err, "429"); d.requests.Load() != 1 {
		t.Errorf("%d requests came before Retry-After had passed", d.requests.Load())
	}
}

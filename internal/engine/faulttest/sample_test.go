package faulttest

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/segments"
	"github.com/ingestd/ingestd/segments/codec"
)

var pin = flag.Bool("pin", false, "write testdata's folder of the current format version, which must be unreleased")

// sample is the folder of the current format version. Its answers lie beside it.
const sample = "testdata/version1"

// sampleSteps end with changes that only the log holds.
func sampleSteps() []step {
	random := rand.New(rand.NewPCG(1, 1))
	pick := random.IntN
	words := strings.Fields(repeat(60, func(int) string {
		return fmt.Sprintf("%c%c%c%c", 'a'+pick(26), 'a'+pick(26), 'a'+pick(26), 'a'+pick(26))
	}))
	walk := 0
	everyType := func(i int) string {
		walk += pick(3) - 1 + i%97/96*pick(1e9)
		note := "NULL"
		if i%3 > 0 {
			note = fmt.Sprintf("'GET /items/%d took %dms'", pick(1e6), pick(900))
		}
		return fmt.Sprintf("(to_timestamp(%d), %d, %d, %d, %.2f, %d.5, %t, %s, '%08x', '%08x-0000-4000-8000-%012x', '10.%d.%d.%d', '%s', "+
			`date '2024-01-01' + %d, interval '1 day' * %d, '{"k": %d}', '\x%04x'),`,
			1_700_000_000+i, walk, 4096*pick(16), []int{7, 1 << 40, -1 << 50, 99}[pick(4)], random.Float64()*99, pick(9), i%5 == 0, note,
			random.Uint32(), random.Uint32(), pick(1<<40), pick(256), pick(256), pick(256),
			strings.ReplaceAll(repeat(5+pick(9), func(int) string { return words[pick(len(words))] }), "\n", " "), i/50, i%2, i%3, pick(1<<16))
	}
	counter := 0
	series := func(i int) string {
		counter += pick(4)
		value := []string{fmt.Sprint(counter), fmt.Sprint(1e9 + 4096*pick(99)), fmt.Sprintf("%d.%02d", 7e6+i, pick(99)), "5"}[i/150]
		return fmt.Sprintf("cpu,host=h%d load=%s %d", i/150, value, 1000+i%150)
	}
	padded := "SELECT repeat('ab', 40) || chr((65 + i % 26)::int) || repeat('cd', (i * 7 % 61)::int) || chr((97 + i * i % 23)::int) AS padded FROM generate_series(1, 120) i"
	return []step{
		sql(`CREATE TABLE every (time timestamptz, walk bigint, pages bigint, few bigint, price float8, wide numeric(30, 4), flag boolean,
			note text, digest text, request text, address text, words text, day date, span interval, doc jsonb, raw bytea)`),
		sql("CREATE INDEX ON every (walk); CREATE INDEX ON every USING hash (digest)"),
		sql("INSERT INTO every VALUES " + strings.TrimSuffix(repeat(400, everyType), ",")),
		sql("CREATE TABLE quick (padded text) WITH (compression = 'lz4'); INSERT INTO quick " + padded + "; CREATE TABLE tight AS " + padded),
		sql("CREATE TABLE skewed AS SELECT i * i % 1009 / 300 * (i % 3) * (i * 31 % 17 / 4) AS n, 1.5::float8 AS same, 7 AS alike FROM generate_series(1, 1500) i"),
		sql("CREATE TABLE parts (time timestamptz, n bigint) WITH (stripe_row_limit = 20, chunk_group_row_limit = 10)"),
		sql("INSERT INTO parts SELECT to_timestamp(i), i * i FROM generate_series(1, 60) i"),
		sql("CREATE TABLE accounts (id bigint PRIMARY KEY, owner text) USING heap; INSERT INTO accounts VALUES (1, 'a'), (2, 'b'), (3, 'c')"),
		sql("CREATE TABLE visits (time timestamptz); INSERT INTO visits VALUES ('2001-01-01'), ('2001-01-01'), ('2200-01-01')"),
		sql("CREATE MATERIALIZED VIEW daily WITH (retention = '300 years') AS SELECT date_trunc('day', time), count(*) FROM visits GROUP BY 1"),
		sql("ALTER TABLE visits SET (retention = '10 years'); VACUUM visits"),
		lines(repeat(600, series)), scrape("a", 10, 3), scrape("a", 20, 8),
		sql("CREATE MATERIALIZED VIEW by_host AS SELECT host, count(*), max(load), approx_percentile(load, 0.5) FROM cpu GROUP BY 1"),
		upload("events", "on_error=skip", "key", `{"time":"2024-01-01T00:00:00Z","n":1}`+"\n{broken"),
		sql("CHECKPOINT; DELETE FROM parts WHERE n % 7 = 0; DELETE FROM every WHERE pages = 0; CHECKPOINT"),
		lines("cpu,host=h0 idle=1i 1000\ncpu,host=h9,zone=z load=2 2000"), scrape("a", 30, 9),
		upload("events", "", "other", `{"time":"2024-01-02T00:00:00Z","n":1.5,"more":true}`),
		sql("UPDATE accounts SET owner = 'd' WHERE id = 1"), sql("DELETE FROM parts WHERE n = 1"),
	}
}

func openFolder(dir string) (*engine.Engine, error) {
	return engine.Open(engine.Config{Dir: dir, NoBackground: true, MinRowLimit: 1})
}

func copyOf(t *testing.T, folder string) string {
	dir := filepath.Join(t.TempDir(), "data")
	must(t, os.CopyFS(dir, os.DirFS(folder)))
	return dir
}

// answers spells out the tables' rows, and gives only a digest of many.
func answers(t *testing.T, e *engine.Engine) string {
	s, err := observe(e)
	must(t, err)
	for _, text := range []string{
		"SELECT count(*) FROM every WHERE walk < 0", "SELECT walk FROM every WHERE digest = (SELECT min(digest) FROM every)",
		"SELECT name, head_rows, deleted_rows, access_method FROM system.tables",
	} {
		s[text], err = query(e, text)
		must(t, err)
	}
	var text strings.Builder
	for _, q := range slices.Sorted(maps.Keys(s)) {
		rows := s[q]
		if len(rows) > 12 {
			rows = []string{fmt.Sprintf("%d rows with SHA-256 %x", len(rows), sha256.Sum256([]byte(strings.Join(rows, "\n"))))}
		}
		fmt.Fprintf(&text, "%s\n  %s\n", q, strings.Join(rows, "\n  "))
	}
	return text.String()
}

// pinSample takes the answers from the engine that wrote the folder.
func pinSample(t *testing.T) {
	must(t, os.RemoveAll(sample))
	e, err := openFolder(sample)
	must(t, err)
	run(t, &machine{engine: e}, sampleSteps()...)
	must(t, errors.Join(os.WriteFile(sample+".txt", []byte(answers(t, e)), 0o644), e.Close()))
}

// describer notes the codecs of the chunks that are read through it.
type describer struct {
	vfs.File
	names map[string]bool
}

func (d describer) ReadAt(p []byte, offset int64) (int, error) {
	n, err := d.File.ReadAt(p, offset)
	description := codec.Describe(p)
	if description == "runs" { // it leaves out constants below the root, and here nothing else is left
		description += "+constant"
	}
	for name := range strings.SplitSeq(description, "+") {
		d.names[name] = true
	}
	return n, err
}

func codecsIn(t *testing.T, dir string) map[string]bool {
	names := map[string]bool{}
	for _, path := range filesIn(t, dir, "segments/*") {
		file, err := vfs.Disk.Open(path)
		must(t, err)
		r, err := segments.OpenFile(describer{file, names}, path, 1)
		must(t, err)
		for _, stripe := range r.Stripes() {
			must(t, stripe.Verify())
		}
		must(t, r.Close())
	}
	return names
}

func filesIn(t *testing.T, dir, pattern string) []string {
	paths, err := filepath.Glob(filepath.Join(dir, pattern))
	if must(t, err); len(paths) == 0 {
		t.Fatalf("%s has no %s", dir, pattern)
	}
	return paths
}

func check(t *testing.T, dir string) []error {
	t.Helper()
	report, err := store.Check(dir, nil, slog.New(slog.DiscardHandler))
	must(t, err)
	return report.Damage
}

// Users keep their folders for ever, so one of each format version is kept here too.
func TestEveryFormatVersionStillOpens(t *testing.T) {
	if *pin {
		pinSample(t)
	}
	for _, path := range filesIn(t, "testdata", "version*.txt") {
		want, err := os.ReadFile(path)
		must(t, err)
		dir := copyOf(t, strings.TrimSuffix(path, ".txt"))
		must(t, errors.Join(check(t, dir)...))
		e, err := openFolder(dir)
		must(t, err)
		if got := answers(t, e); got != string(want) {
			t.Errorf("the answers differ from %s:\n%s", path, got)
		}
		before, err := observe(e)
		must(t, err)
		m := &machine{engine: e}
		run(t, m, sql("VACUUM FULL"))
		_, err = m.expect(before)
		must(t, errors.Join(err, e.Close()))
	}
}

func TestTheSampleHasEveryCodec(t *testing.T) {
	found := codecsIn(t, sample)
	for name := range strings.FieldsSeq("constant packed delta scale patch runs dictionary nulls decimal wide text hex uuid ipv4 template pieces prose huff0 zstd lz4") {
		if !found[name] {
			t.Errorf("no chunk uses %s", name)
		}
	}
	filesIn(t, sample, "views/*.grp")
}

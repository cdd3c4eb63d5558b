package logictest

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
)

// openReadings returns a database whose table has 4 hosts of 100 rows in each
// of two segments, an hour apart: 80 chunk groups of 10 rows.
func openReadings(t *testing.T) *database {
	db := openDatabase(t)
	db.must(`CREATE TABLE readings (host text, time timestamptz, n bigint, note text)
		WITH (sort_key = 'host, time', chunk_group_row_limit = 10)`)
	for hour := range 2 {
		var tuples []string
		for i := range 400 {
			n := 400*hour + i
			tuples = append(tuples, fmt.Sprintf("('h%d', %s, %d, 'note %d')", i/100, sqlOf(instant(3600*hour+i%100*6)), n, n))
		}
		db.must("INSERT INTO readings VALUES %s; CHECKPOINT", strings.Join(tuples, ", "))
	}
	return db
}

// The positions in settings at which the work done is repeatable.
const (
	oneWorker = 1
	noPruning = 2
)

func TestScansReadLittle(t *testing.T) {
	db := openReadings(t)
	for _, c := range []struct {
		sql, want string
		groups    int64
	}{
		{"SELECT avg(n + 0.5::float8) FROM readings", "400", 80},
		{"SELECT n FROM readings WHERE n = 123", "123", 1},
		{"SELECT n FROM readings WHERE n IN (5, 795) OR n < 0", "5 795", 2},
		{"SELECT n FROM readings WHERE note IS NULL", "", 0},
		{"SELECT max(n + 1) FROM readings WHERE time >= '1970-01-01 01:00'", "800", 40},
		{"SELECT max(n + 1) FROM readings WHERE upper(host) = 'H1'", "600", 20},
		{"SELECT max(n + 1) FROM readings WHERE host = 'h1' AND time < '1970-01-01 00:02'", "120", 2},
		{"SELECT count(*), sum(n), min(n), max(time) FROM readings", "800|319600|0|1970-01-01 01:09:54+00", 0},
		{"SELECT count(*) FROM readings WHERE n >= 15", "785", 1},
		{"SELECT host, sum(n) FROM readings WHERE host < 'h2' GROUP BY 1 ORDER BY 1", "h0|49900 h1|69900", 0},
		{"SELECT count(*) FROM readings GROUP BY date_trunc('hour', time)", "400 400", 0},
		{"SELECT note FROM readings ORDER BY n DESC LIMIT 2", "note 799 note 798", 1},
		{"SELECT n FROM readings ORDER BY time DESC, host LIMIT 1", "499", 4},
		{"SELECT DISTINCT ON (host) n FROM readings ORDER BY host, time DESC", "499 599 699 799", 8},
		{"SELECT first(n, time) FROM readings GROUP BY host ORDER BY 1", "0 100 200 300", 8},
		{"SELECT count(n + 1) FROM readings GROUP BY time_bucket('30 seconds', time) ORDER BY time_bucket('30 seconds', time) DESC LIMIT 1", "20", 4},
	} {
		for setting, groups := range map[int]int64{oneWorker: c.groups, noPruning: 80} {
			r, err := db.query(setting, c.sql)
			if err != nil {
				t.Fatalf("%s: %v", c.sql, err)
			}
			if got := strings.Join(r.lines(), " "); got != c.want || r.Stats.GroupsRead != groups || r.Stats.GroupsSkipped != 80-groups {
				t.Errorf("%s; %s:\ngot %q with %+v\nwant %q from %d groups", settings[setting], c.sql, got, r.Stats, c.want, groups)
			}
		}
	}
}

// chunksRead runs a query until the cache holds its chunks, and counts them.
func chunksRead(t *testing.T, db *database, sql string) int64 {
	t.Helper()
	var r *result
	for range 2 {
		var err error
		if r, err = db.query(oneWorker, sql); err != nil {
			t.Fatal(err)
		}
	}
	if r.Stats.BytesRead != 0 {
		t.Errorf("%s read %d bytes again", sql, r.Stats.BytesRead)
	}
	return r.Stats.CacheHits
}

func TestScansReadOnlyNeededChunks(t *testing.T) {
	db := openReadings(t)
	for sql, want := range map[string]int64{
		"SELECT n FROM readings":                                80,
		"SELECT n, time FROM readings":                          160,
		"SELECT n FROM readings LIMIT 15":                       2,
		"SELECT time FROM readings WHERE n >= 0":                80,     // statistics prove the filter
		"SELECT time FROM readings WHERE n % 400 = 7":           80 + 2, // times only where a row passes
		"SELECT time FROM readings ORDER BY n % 799, n LIMIT 2": 80 + 2*2,
	} {
		if got := chunksRead(t, db, sql); got != want {
			t.Errorf("%s read %d chunks, want %d", sql, got, want)
		}
	}
}

func TestCacheCanBeTurnedOff(t *testing.T) {
	db := openReadings(t)
	db.must("SELECT n FROM readings")
	if stats := db.must("SET enable_column_cache = off; SELECT n FROM readings").Stats; stats.CacheHits != 0 || stats.BytesRead == 0 {
		t.Errorf("without the cache: %+v", stats)
	}
}

func TestRowsStreamInStorageOrder(t *testing.T) {
	r := openReadings(t).must("SELECT n FROM readings WHERE n %% 30 < 12 OFFSET 12")
	want := int64(30)
	for _, got := range r.Columns[0].Ints {
		if got != want {
			t.Fatalf("got %d, want %d", got, want)
		}
		if want++; want%30 == 12 {
			want += 18
		}
	}
	if r.Len != 26*12 {
		t.Errorf("got %d rows", r.Len)
	}
}

func TestRowsBeyondALimitCannotFail(t *testing.T) {
	db := openReadings(t)
	for range 50 {
		db.must("SELECT 100 / (n - 7) FROM readings LIMIT 5")
		if r := db.must("SELECT n FROM readings WHERE 100 / (n - 12) < 0 LIMIT 10"); r.Len != 10 {
			t.Fatalf("got %d rows", r.Len)
		}
	}
}

func TestExplainAnalyze(t *testing.T) {
	db := openReadings(t)
	const sql = "SELECT host, sum(n) FROM readings WHERE n >= 695 GROUP BY host"
	db.must(sql)
	got := strings.Join(db.must("EXPLAIN ANALYZE %s", sql).lines(), "\n")
	got = regexp.MustCompile(`[0-9.]+ ms`).ReplaceAllString(got, "T")
	const want = `Aggregate
  Group by: host
  Compute: sum(n)
  Rows: 2; time: T
  -> Scan readings
       Columns: host, n
       Filter: n >= 695
       Chunk groups: 1 read, 69 skipped, 10 answered from statistics
       Cache: 1 hits, 0 misses; 0 bytes read
       Rows: 5; time: T
Execution time: T`
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

package lake_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go/format"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/lake"
)

var seeds = flag.Int("seeds", 2, "how many random histories are published")

const (
	createReadings = `CREATE TABLE t (time timestamptz, sensor text, value float8) WITH (sort_key = 'sensor, time');`
	threeDays      = `INSERT INTO t VALUES ('2026-01-01 23:59:59.999999999Z', 'b', 1), ('2026-01-01 00:00Z', 'b', 0),
		('2026-01-01 12:00Z', 'a', 3), ('2026-01-02 00:00Z', 'a', 4), ('2026-01-03 00:00Z', 'a', 5);`
)

func TestOnlyWhatChangedIsUploaded(t *testing.T) {
	b := folderLake(t)
	n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "n"})
	n.exec(createReadings)
	before := map[string]string{}
	for _, step := range []struct{ sql, changes string }{
		{threeDays, "+01 +02 +03"},
		{"CHECKPOINT", ""},
		{"INSERT INTO t VALUES ('2026-01-02 06:00Z', 'late', 6)", "~02"},
		{"VACUUM FULL", ""},
		{"restart", ""},
		{"UPDATE t SET value = value", ""},
		{"UPDATE t SET value = '-0' WHERE value = 0", "~01"},
		{"UPDATE t SET value = 10 - value WHERE value IN (4, 6)", "~02"},
		{"UPDATE t SET time = time + interval '1 day' WHERE value = 5", "-03 +04"},
		{"DELETE FROM t WHERE value = 3", "~01"},
		{"ALTER TABLE t ADD COLUMN note text", ""},
		{"VACUUM FULL", ""},
		{"UPDATE t SET note = 'x' WHERE value = 5", "~04"},
		{"ALTER TABLE t RENAME COLUMN note TO remark", "~04"},
		{"ALTER TABLE t DROP COLUMN remark", "~04"},
		{"VACUUM FULL", ""},
		{"ALTER TABLE t ADD COLUMN unit text DEFAULT 'C'", "~01 ~02 ~04"},
		{"ALTER TABLE t SET (compression = 'lz4'); CREATE INDEX ON t (unit); VACUUM FULL", ""},
		{"ALTER TABLE t RENAME COLUMN value TO reading", "~01 ~02 ~04"},
		{"restart", ""},
		{"DELETE FROM t WHERE reading = 5", "-04"},
		{"ALTER TABLE t SET (retention = '1 second'); VACUUM", "-01 -02"},
	} {
		if step.sql == "restart" {
			n.restart()
		} else {
			n.exec(step.sql)
		}
		n.exec("CALL publish('t')")
		after, changes := objects(t, b, ""), []string{}
		all := maps.Clone(after)
		maps.Copy(all, before)
		for _, key := range slices.Sorted(maps.Keys(all)) {
			switch day := strings.TrimSuffix(strings.TrimPrefix(key, "t/day=2026-01-"), "/n.parquet"); {
			case before[key] == "":
				changes = append(changes, "+"+day)
			case after[key] == "":
				changes = append(changes, "-"+day)
			case after[key] != before[key]:
				changes = append(changes, "~"+day)
			}
		}
		expectList(t, step.sql, changes, strings.Fields(step.changes)...)
		expectList(t, step.sql, readLake(t, b, ""), n.exec(inOrder)...)
		if before = after; n.lake().Lag != 0 {
			t.Errorf("%s leaves a lag", step.sql)
		}
	}
}

func TestKeysAndNames(t *testing.T) {
	b, long := folderLake(t), strings.Repeat("é", 400)
	n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "../a b"})
	n.exec(`CREATE TABLE "_nodes" (time timestamptz, "Day" text, day_ text);
		INSERT INTO "_nodes" VALUES (NULL, 'x', 'y'), ('1969-12-31 23:59:59Z', NULL, NULL);
		CREATE TABLE "a/B.c" (day text); INSERT INTO "a/B.c" VALUES ('monday');
		CREATE TABLE empty (n int); CREATE VIEW v AS SELECT 1`)
	n.exec(`CALL publish('a/b.C'); CALL publish('public."a/B.c"'); CALL publish()`)
	expectList(t, "keys", keys(t, b, ""), "%5Fnodes/day=1969-12-31/%2E.%2Fa%20b.parquet",
		"%5Fnodes/day=__HIVE_DEFAULT_PARTITION__/%2E.%2Fa%20b.parquet", "a%2FB.c/%2E.%2Fa%20b.parquet")
	expectList(t, "rows", readLake(t, b, ""), "time=-1000000000", "Day__=x day_=y", "day=monday")

	n.exec(fmt.Sprintf(`CREATE TABLE "%[1]s1" AS SELECT 1 AS n; CREATE TABLE "%[1]s2" AS SELECT 2 AS n; CALL publish()`, long))
	if rows := readLake(t, b, "%C3"); len(rows) != 2 {
		t.Errorf("tables with long names hold %q", rows)
	}
	n.refuses("CALL publish('missing')", fault.UnknownTable, "missing")
	n.refuses("CALL publish('v')", fault.WrongObject, "view")
	n.refuses("CALL publish('system.rejects')", fault.ReadOnly, "rejects")
	n.refuses("CALL publish(NULL)", fault.InvalidParameter, "name")
	n.refuses("CALL other()", fault.Unsupported, "CALL")
	n.refuses("BEGIN; CALL publish()", fault.InTransaction, "CALL")
	if _, err := n.NewSession(true).Exec(t.Context(), "CALL publish()", nil, new(result)); !fault.ReadOnly.Is(err) {
		t.Errorf("a reader may publish: %v", err)
	}
	n.config.Lake = nil
	n.restart()
	n.refuses("CALL publish()", fault.NoLake, "--lake")
}

func TestObjectsFollowTheirTable(t *testing.T) {
	b := folderLake(t)
	other := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "other"})
	other.exec("CREATE TABLE t AS SELECT 0 AS n; CALL publish()")
	n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "n"})
	for _, step := range [][2]string{
		{"CREATE TABLE t AS SELECT 1 AS n; CALL publish('t')", "t/n.parquet t/other.parquet"},
		{"ALTER TABLE t RENAME TO u; CALL publish('u')", "t/other.parquet u/n.parquet"},
		{"TRUNCATE u; CALL publish('u')", "t/other.parquet"},
		{"INSERT INTO u VALUES (2); CALL publish('u')", "t/other.parquet u/n.parquet"},
		{"DROP TABLE u; CREATE TABLE u AS SELECT timestamptz '2026-01-01Z' AS time; CALL publish('u')", "t/other.parquet u/day=2026-01-01/n.parquet"},
	} {
		n.exec(step[0])
		expectList(t, step[0], keys(t, b, ""), strings.Fields(step[1])...)
	}
	// The table goes while the daemon has no lake.
	with := n.config.Lake
	n.config.Lake = nil
	n.restart()
	n.exec("DROP TABLE u")
	n.config.Lake = with
	n.restart()
	eventually(t, "the objects and the ledger go", func() bool {
		ledgers, err := os.ReadDir(filepath.Join(n.config.Dir, "lake", "tables"))
		return err == nil && len(ledgers) == 0 && len(keys(t, b, "")) == 1
	})
}

func TestLargeDaysAreSortedInFiles(t *testing.T) {
	b := folderLake(t)
	n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "n"})
	with := n.config.Lake
	n.config.Lake = nil
	n.restart()
	n.exec(createReadings + `INSERT INTO t SELECT timestamptz '2026-01-01Z' + i * 7919 % 20011 * interval '8 seconds', repeat('s', 500) || i % 7, i
		FROM generate_series(1, 20000) i`)
	want := n.exec(inOrder)
	n.config.Lake, n.config.MemoryLimit = with, 16<<20 // leaves the sort a fortieth of the rows' size
	n.restart()
	n.exec("CALL publish('t')")
	expectList(t, "rows", readLake(t, b, ""), want...)
	if left, err := os.ReadDir(filepath.Join(n.config.Dir, "lake", "scratch")); err != nil || len(left) > 0 {
		t.Errorf("left in scratch: %v, %v", left, err)
	}

	file := openObject(t, b, "t/day=2026-01-01/n.parquet")
	if got := file.Schema().Fields()[0].Type().LogicalType().String(); got != "TIMESTAMP(isAdjustedToUTC=true,unit=NANOS)" {
		t.Errorf("the time is %s", got)
	}
	groups := file.Metadata().RowGroups
	if len(groups) < 2 {
		t.Errorf("%d row groups", len(groups))
	}
	for _, group := range groups {
		if !slices.Equal(group.SortingColumns, []format.SortingColumn{{ColumnIdx: 1}, {ColumnIdx: 0}}) {
			t.Fatalf("sorted by %v", group.SortingColumns)
		}
		for _, chunk := range group.Columns {
			if m := chunk.MetaData; m.Codec != format.Zstd || m.Statistics.MinValue == nil || m.Statistics.MaxValue == nil {
				t.Fatalf("a chunk: %+v", m)
			}
		}
	}
}

// Line protocol adds tags and fields, widens columns and merges repeated rows, while the lake is written in the background. Every other history is tiered.
func TestRandomHistories(t *testing.T) {
	for seed := range uint64(*seeds) {
		b, random := folderLake(t), rand.New(rand.NewPCG(seed, 0))
		n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "n", Interval: time.Millisecond})
		write := func(step int) {
			var lines []byte
			for range 1 + random.IntN(30) {
				lines = fmt.Appendf(lines, "m,k%d=v%d f%d=%d%s %d\n", random.IntN(1+step/15), random.IntN(3), random.IntN(1+step/10),
					random.IntN(9), []string{"i", ""}[random.IntN(1+step/30)%2], 1767225600+random.IntN(16)*21600)
			}
			if _, err := n.WriteLines(t.Context(), lines, engine.LineOptions{Precision: "s"}); err != nil {
				t.Fatal(err)
			}
		}
		if write(0); seed%2 == 0 {
			n.exec("ALTER TABLE m SET (local_retention = '1 day')")
		}
		for step := range 50 {
			switch when := fmt.Sprintf("extract(epoch FROM time)::bigint / 21600 %% 16 = %d", random.IntN(16)); random.IntN(10) {
			case 0:
				n.exec("CHECKPOINT")
			case 1:
				n.exec("VACUUM FULL")
			case 2:
				n.exec("DELETE FROM m WHERE " + when)
			case 3:
				n.exec("UPDATE m SET f0 = 7 WHERE " + when)
			case 4:
				n.restart()
			default:
				write(step)
			}
			if step%3 == 1 {
				n.exec("CALL publish('m')")
				expectList(t, fmt.Sprint("seed ", seed, " step ", step), slices.Sorted(slices.Values(readLake(t, b, ""))),
					slices.Sorted(slices.Values(n.exec("SELECT * FROM m")))...)
			}
		}
		n.stop()
	}
}

func TestBusyTableRests(t *testing.T) {
	b := folderLake(t)
	n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "n"})
	n.exec("CREATE TABLE busy AS SELECT 1 AS n; CALL publish('busy'); CALL publish('busy'); INSERT INTO busy VALUES (2); CREATE TABLE later AS SELECT 3 AS n")
	eventually(t, "the background publishes the other table", func() bool { return len(keys(t, b, "later/")) == 1 })
	n.exec("CREATE TABLE last AS SELECT 4 AS n")
	eventually(t, "a round later", func() bool { return len(keys(t, b, "last/")) == 1 })
	if expectList(t, "rows", readLake(t, b, "busy/"), "n=1"); n.lake().Lag == 0 {
		t.Error("no lag shows")
	}
}

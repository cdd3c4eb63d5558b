package faulttest

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vfs"
)

var flips = flag.Int("flips", 4, "how many bits to flip in each kind of file")

func edit(t *testing.T, path string, change func([]byte) []byte) {
	content, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, change(content), 0o600))
}

// look opens a copy of a folder, and reads what it can.
func look(t *testing.T, dir string) (state, error) {
	e, err := openFolder(copyOf(t, dir))
	if err != nil {
		return nil, err
	}
	defer func() { must(t, e.Close()) }()
	return observe(e)
}

func contents(t *testing.T, dir string) map[string]bool {
	all := map[string]bool{}
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var content []byte
			content, err = os.ReadFile(filepath.Join(dir, path))
			all[string(content)] = true
		}
		return err
	}))
	return all
}

// repair demands that every file survives, and that the result is sound. It returns the account and the rows.
func repair(t *testing.T, dir string) (string, state) {
	t.Helper()
	before := contents(t, dir)
	repaired, err := store.Repair(store.Config{Dir: dir})
	must(t, err)
	after := contents(t, dir)
	for content := range before {
		if !after[content] {
			t.Errorf("a file of %d bytes is gone", len(content))
		}
	}
	must(t, errors.Join(check(t, dir)...))
	s, err := look(t, dir)
	if err != nil && !strings.Contains(repaired.Account, "part of the catalog") { // a view may have lost its table
		t.Fatalf("%v, after\n%s", err, repaired.Account)
	}
	return repaired.Account, s
}

func eachError(err error, visit func(error)) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, err := range joined.Unwrap() {
			eachError(err, visit)
		}
	} else if err != nil {
		visit(err)
	}
}

var lostRows = regexp.MustCompile(`lost: (\d+) rows of table "(\w+)"`)

// expectDamageIsMet demands that a damaged file changes no answer, is named, and can be repaired.
func expectDamageIsMet(t *testing.T, dir, path string, want state) {
	got, err := look(t, dir)
	eachError(err, func(err error) {
		if !fault.Damaged.Is(err) || !strings.Contains(err.Error(), filepath.Base(path)) || got == nil && !strings.Contains(err.Error(), "check --repair") {
			t.Errorf("the error does not name the damage and its remedy: %v", err)
		}
	})
	for q, rows := range got {
		if !slices.Equal(rows, want[q]) {
			t.Fatalf("a wrong answer:%s", state{q: rows}.differences(state{q: want[q]}))
		}
	}
	isSegment := filepath.Ext(path) == ".seg"
	if isSegment && got == nil {
		t.Errorf("the daemon does not start: %v", err)
	}
	if len(check(t, dir)) == 0 { // the catalog has unused bytes, and views' files are a cache
		if err != nil || isSegment || filepath.Ext(path) == ".wal" {
			t.Errorf("check finds nothing; reading gave %v", err)
		}
		return
	}
	account, got := repair(t, dir)
	if strings.HasSuffix(account, "nothing was lost\n") && !got.equals(want) {
		t.Errorf("%s%s", account, got.differences(want))
	}
	lost := map[string]int{}
	for _, match := range lostRows.FindAllStringSubmatch(account, -1) {
		n, _ := strconv.Atoi(match[1])
		lost["SELECT * FROM "+match[2]] += n
	}
	for q, rows := range want {
		isTable := strings.HasPrefix(q, "SELECT * ") && !strings.HasSuffix(q, "by_host") && !strings.HasSuffix(q, "daily")
		if isSegment && isTable && (len(without(got[q], rows)) > 0 || len(got[q]) != len(rows)-lost[q]) {
			t.Errorf("%s has %d rows of %d, after\n%s", q, len(got[q]), len(rows), account)
		}
	}
}

func TestAFlippedBitIsNeverAWrongAnswer(t *testing.T) {
	t.Parallel()
	want, err := look(t, sample)
	must(t, err)
	random := rand.New(rand.NewPCG(5, 5))
	for _, pattern := range []string{"catalog.db", "wal/*", "segments/*", "views/*"} {
		for range *flips {
			files := filesIn(t, sample, pattern)
			name := strings.TrimPrefix(files[random.IntN(len(files))], sample)
			content, err := os.ReadFile(sample + name)
			must(t, err)
			at, bit := random.IntN(len(content)), random.IntN(8)
			for pattern == "catalog.db" && len(bytes.Trim(content[at:min(at+16, len(content))], "\x00")) == 0 {
				at = random.IntN(len(content))
			}
			t.Run(fmt.Sprint(filepath.Base(name), ":", at, ":", bit), func(t *testing.T) {
				dir := copyOf(t, sample)
				edit(t, dir+name, func(b []byte) []byte { b[at] ^= 1 << bit; return b })
				expectDamageIsMet(t, dir, dir+name, want)
			})
		}
	}
}

// folderOf returns a stopped daemon's folder.
func folderOf(t *testing.T, steps ...step) string {
	dir := t.TempDir()
	m := started(t, dir)
	run(t, m, steps...)
	must(t, m.engine.Close())
	return dir
}

func started(t *testing.T, dir string) *machine {
	e, err := openFolder(dir)
	must(t, err)
	t.Cleanup(func() { must(t, e.Close()) })
	return &machine{engine: e}
}

func hour(n int) step {
	return lines(repeat(40, func(i int) string { return fmt.Sprintf("cpu,host=a load=%d %d", i*i, 3600*n+i) }))
}

// twoHours has a segment of two stripes of two groups for each.
func twoHours(t *testing.T) (dir, first string) {
	dir = folderOf(t, lines("cpu,host=a load=0 0"), sql("ALTER TABLE cpu SET (stripe_row_limit = 20, chunk_group_row_limit = 10)"),
		hour(0), sql("CHECKPOINT"), hour(1), sql("CHECKPOINT"))
	return dir, filesIn(t, dir, "segments/*")[0]
}

func TestAnUnreadableSegmentFailsOnlyWhatNeedsIt(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		damage func([]byte) []byte
		left   int // rows, after the repair
	}{
		"header":     {func(b []byte) []byte { b[3] ^= 1; return b }, 160},
		"tag values": {func(b []byte) []byte { b[17] ^= 1; return b }, 140},
		"footer":     {func(b []byte) []byte { b[len(b)-30] ^= 1; return b }, 120},
		"truncation": {func(b []byte) []byte { return b[:len(b)/2] }, 120},
	} {
		t.Run(name, func(t *testing.T) {
			dir, path := twoHours(t)
			edit(t, path, c.damage)
			m := started(t, dir)
			fails := func(s step) {
				t.Helper()
				if err := s.run(m.engine); !fault.Damaged.Is(err) || !strings.Contains(err.Error(), path) {
					t.Errorf("%s: %v", s.name, err)
				}
			}
			fails(sql("SELECT * FROM cpu"))
			fails(sql("SELECT count(*) FROM cpu WHERE host || load <> ''"))
			fails(lines("cpu,host=a load=1 5"))
			run(t, m, hour(1), hour(2), sql("CHECKPOINT"), hour(3))
			fails(sql("VACUUM"))
			expectRows(t, m, "SELECT count(*), max(load) FROM cpu WHERE time >= '1970-01-01 00:30'", "120 1521")
			expectRows(t, m, "SELECT segments FROM system.tables", 2)
			must(t, m.engine.Close())
			if account, s := repair(t, dir); len(s["SELECT * FROM cpu"]) != c.left {
				t.Errorf("%d rows are left, after\n%s", len(s["SELECT * FROM cpu"]), account)
			}
		})
	}
}

func TestAViewOverADamagedSegmentFailsNoCheckpoint(t *testing.T) {
	t.Parallel()
	dir, path := twoHours(t)
	m := started(t, dir)
	run(t, m, sql("CREATE MATERIALIZED VIEW hourly AS SELECT time_bucket('1 hour', time), max(load * 2) FROM cpu GROUP BY 1; CHECKPOINT"))
	must(t, m.engine.Close())
	stored := len(filesIn(t, dir, "views/*"))
	must(t, os.RemoveAll(filepath.Join(dir, "views")))
	edit(t, path, func(b []byte) []byte { return b[:len(b)/2] })
	m = started(t, dir)
	run(t, m, hour(2), sql("CHECKPOINT"))
	if got := len(filesIn(t, dir, "views/*")); got != stored { // two stripes fewer, and two more
		t.Errorf("the sound stripes have %d files of groups, not %d", got, stored)
	}
	if err := sql("SELECT * FROM hourly").run(m.engine); !fault.Damaged.Is(err) || !strings.Contains(err.Error(), path) {
		t.Errorf("reading the view: %v", err)
	}
}

func TestRepairKeepsTheRecordsAfterALostOne(t *testing.T) {
	t.Parallel()
	dir := folderOf(t,
		sql("CREATE TABLE k (id bigint PRIMARY KEY, v text); INSERT INTO k VALUES (1, 'old'), (2, 'old'); CHECKPOINT"),
		lines("cpu,host=a load=1i 1"), sql("INSERT INTO k VALUES (3, 'three')"),
		lines("cpu,host=DAMAGED,zone=z load=0.5,more=1 2\nnew,host=b n=1 1"),
		sql("UPDATE k SET v = 'DAMAGED' WHERE id = 1"),
		lines("cpu,host=DAMAGED,zone=z load=3 3\ncpu,host=c load=4.5,more=2 4\ncpu,host=a load=5 5\nnew,host=c n=2 2"),
		sql("INSERT INTO k VALUES (4, 'four'), (5, 'five')"), sql("DELETE FROM k WHERE id = 4"), sql("UPDATE k SET v = 'newest' WHERE id = 1"),
	)
	edit(t, filesIn(t, dir, "wal/*")[0], func(b []byte) []byte {
		b[13] ^= 1 // the salt
		return bytes.ReplaceAll(b, []byte("DAMAGED"), []byte("damaged"))
	})
	if _, err := look(t, dir); !fault.Damaged.Is(err) || !strings.Contains(err.Error(), "ingestd check --repair") {
		t.Errorf("start: %v", err)
	}
	account, _ := repair(t, dir)
	for _, want := range []string{
		"log records 6 to 7", `at least 1 rows of table "k"`, `1 later rows of table "cpu"`, `removed: 1 rows of table "k"`, "names are lost: recovered_",
	} {
		if !strings.Contains(account, want) {
			t.Errorf("the account lacks %q:\n%s", want, account)
		}
	}
	m := started(t, dir)
	run(t, m, lines("cpu,host=a load=6 5"), sql("VACUUM FULL"))
	expectRows(t, m, "SELECT * FROM k", `1 "newest"; 2 "old"; 3 "three"; 5 "five"`)
	expectRows(t, m, "SELECT host, load FROM cpu", `"a" 1; "a" 6; "c" 4.5`)
	expectRows(t, m, "SELECT rows FROM system.tables WHERE name LIKE 'recovered%'", 1)
}

func TestRepairKeepsTheRowsOfALostCatalog(t *testing.T) {
	t.Parallel()
	dir, _ := twoHours(t)
	must(t, os.Remove(filepath.Join(dir, "catalog.db")))
	repair(t, dir)
	expectRows(t, started(t, dir), "SELECT count(*), sum(rows) FROM system.tables WHERE name LIKE 'recovered%'", "2 80")
}

// failingRenames is the real disk, up to some rename.
type failingRenames struct {
	vfs.FS
	left *int
}

func (f failingRenames) Rename(from, to string) error {
	if *f.left--; *f.left < 0 {
		return syscall.EIO
	}
	return f.FS.Rename(from, to)
}

func TestARepairThatIsCutOffCanBeRunAgain(t *testing.T) {
	t.Parallel()
	damaged, path := twoHours(t)
	edit(t, path, func(b []byte) []byte { b[17] ^= 1; return b })
	_, want := repair(t, copyOf(t, damaged))
	for renames := 0; ; renames++ {
		dir := copyOf(t, damaged)
		if _, err := store.Repair(store.Config{Dir: dir, FS: failingRenames{vfs.Disk, new(renames)}}); err == nil {
			return
		}
		if _, err := look(t, dir); !fault.Damaged.Is(err) {
			t.Errorf("after %d renames, reading gives %v", renames, err)
		}
		repaired, err := store.Repair(store.Config{Dir: dir})
		must(t, err)
		if got, err := look(t, dir); err != nil || !got.equals(want) || !strings.Contains(repaired.Account, "lost: 20 rows") {
			t.Fatalf("after %d renames: %v%s\n%s", renames, err, got.differences(want), repaired.Account)
		}
	}
}

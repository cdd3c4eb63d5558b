package engine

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

	"github.com/ingestd/ingestd/internal/vfs"
)

var seeds = flag.Uint64("seeds", 6, "how many histories the model test runs")

// row is a row of t(id, time, v, ...), whose further columns come and go. NULL is left out.
type row struct {
	day  int // one of days
	v    int
	more map[string]int
}

// days lie on both sides of a retention of ten years.
var days = []string{"2001-01-01", "2001-03-01", "2200-01-01", "2200-01-02", "2200-06-01"}

const firstKeptDay = 2

type extraColumn struct {
	name     string
	fallback *int
}

// model is what table t must hold. A row is never changed in place.
type model struct {
	rows   map[int]row
	extras []extraColumn
}

func (m model) clone() model { return model{maps.Clone(m.rows), slices.Clone(m.extras)} }

func (m model) put(id, day, v int) {
	r := row{day, v, map[string]int{}}
	for _, c := range m.extras {
		if c.fallback != nil {
			r.more[c.name] = *c.fallback
		}
	}
	m.rows[id] = r
}

func (m model) String() string {
	var lines []string
	for _, id := range slices.Sorted(maps.Keys(m.rows)) {
		r := m.rows[id]
		line := fmt.Sprintf("%d|%s 00:00:00+00|%d", id, days[r.day], r.v)
		for _, c := range m.extras {
			if x, ok := r.more[c.name]; ok {
				line += fmt.Sprint("|", x)
			} else {
				line += "|NULL"
			}
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "\n")
}

// image is what a power cut leaves.
type image struct {
	fs      *vfs.Mem
	catalog []byte
}

// history does one thing at a time to an engine and to its model.
type history struct {
	player
	random *rand.Rand
	dir    string
	fs     *vfs.Mem
	model  model
	heap   bool
	log    []string

	cutIn int // disk operations until the power fails; 0 for never
	cut   *image
}

const modelHeadBytes = 1 << 10

func (h *history) catalogPath() string { return filepath.Join(h.dir, "catalog.db") }

func (h *history) image() *image {
	catalog, err := os.ReadFile(h.catalogPath())
	if err != nil {
		h.Error(err)
	}
	return &image{h.fs.Crash(h.random), catalog}
}

func (h *history) start() {
	e, err := Open(Config{Dir: h.dir, FS: h.fs, HeadBytes: modelHeadBytes, MinRowLimit: 1})
	succeed(h.T, err)
	e.compactor.Stop() // so that the seed decides everything
	e.views.Stop()
	h.engine, h.first, h.b = e, e.NewSession(false), e.NewSession(false)
	h.fs.SetHook(func(op vfs.Op, _ string) error {
		if op != vfs.OpRead && h.cutIn > 0 {
			if h.cutIn--; h.cutIn == 0 {
				h.cut = h.image()
			}
		}
		return nil
	})
}

func (h *history) restartFrom(i *image) {
	h.log = append(h.log, "-- restart")
	succeed(h.T, h.engine.Close())
	succeed(h.T, os.WriteFile(h.catalogPath(), i.catalog, 0o600))
	h.fs, h.cut = i.fs, nil
	h.start()
}

func (h *history) do(format string, args ...any) {
	step := fmt.Sprintf(format, args...)
	h.log = append(h.log, step)
	if _, err := h.try(step); err != nil {
		h.Fatalf("%s\n%v", strings.Join(h.log, "\n"), err)
	}
}

// held returns the model that a session's table matches.
func (h *history) held(s *Session, allowed ...model) model {
	var rows textRows
	_, err := s.Exec(h.Context(), "SELECT * FROM t ORDER BY id", nil, &rows)
	got := strings.Join(rows, "\n")
	i := slices.IndexFunc(allowed, func(m model) bool { return m.String() == got })
	if i < 0 || err != nil {
		h.Fatalf("%s\nthe table holds (%v)\n%s\nwant\n%s", strings.Join(h.log, "\n"), err, got, allowed[0])
	}
	return allowed[i]
}

// someRows spells new rows with distinct keys by a format of id, day and v.
func (h *history) someRows(format, separator string, each func(id, day, v int)) string {
	var spelled []string
	for _, id := range h.random.Perm(60)[:1+h.random.IntN(15)] {
		day, v := h.random.IntN(len(days)), h.random.IntN(1000)
		each(id, day, v)
		spelled = append(spelled, fmt.Sprintf(format, id, days[day], v))
	}
	return strings.Join(spelled, separator)
}

func (h *history) someCondition() (string, map[int]row) {
	n, matches := h.random.IntN(60), maps.Clone(h.model.rows)
	conditions := []struct {
		text  string
		holds func(int, row) bool
	}{
		{fmt.Sprint("id = ", n), func(id int, _ row) bool { return id == n }},
		{fmt.Sprint("id % 4 = ", n%4), func(id int, _ row) bool { return id%4 == n%4 }},
		{fmt.Sprint("v < ", 8*n), func(_ int, r row) bool { return r.v < 8*n }},
		{"time = '" + days[n%len(days)] + "'", func(_ int, r row) bool { return r.day == n%len(days) }},
		{"id IN (SELECT id + 1 FROM t WHERE v > 500)", func(id int, _ row) bool { return h.model.rows[id-1].v > 500 }},
	}
	c := conditions[h.random.IntN(len(conditions))]
	maps.DeleteFunc(matches, func(id int, r row) bool { return !c.holds(id, r) })
	return c.text, matches
}

func (h *history) changeRows() {
	m := h.model
	switch choice := h.random.IntN(8); {
	case choice < 3:
		values := h.someRows("(%d, '%s', %d)", ", ", func(id, day, v int) {
			if old, stored := m.rows[id]; !stored {
				m.put(id, day, v)
			} else if choice > 0 && v > 300 {
				m.rows[id] = row{day, old.v + v, old.more}
			}
		})
		action := "UPDATE SET v = t.v + excluded.v, time = excluded.time WHERE excluded.v > 300"
		if choice == 0 {
			action = "NOTHING"
		}
		h.do("INSERT INTO t (id, time, v) VALUES %s ON CONFLICT (id) DO %s", values, action)
	case choice < 6:
		condition, matches := h.someCondition()
		day := h.random.IntN(len(days))
		for id, r := range matches {
			m.rows[id] = row{day, (r.v + id) % 1000, r.more}
		}
		h.do("UPDATE t SET v = (v + id) %% 1000, time = '%s' WHERE %s", days[day], condition)
	default:
		condition, matches := h.someCondition()
		for id := range matches {
			delete(m.rows, id)
		}
		h.do("DELETE FROM t WHERE %s", condition)
	}
}

func (h *history) alter() {
	m, n := &h.model, h.random.IntN(100)
	switch choice := h.random.IntN(10); {
	case choice < 3 && len(m.extras) < 3:
		c, clause := extraColumn{name: fmt.Sprint("c", len(h.log))}, ""
		if choice > 0 {
			c.fallback, clause = &n, fmt.Sprint(" DEFAULT ", n)
			for id, r := range m.rows {
				r.more = maps.Clone(r.more)
				r.more[c.name], m.rows[id] = n, r
			}
		}
		m.extras = append(m.extras, c)
		h.do("ALTER TABLE t ADD %s bigint%s", c.name, clause)
	case choice < 4 && len(m.extras) > 0:
		i := n % len(m.extras)
		h.do("ALTER TABLE t DROP %s", m.extras[i].name)
		m.extras = slices.Delete(m.extras, i, i+1)
	case choice < 5:
		h.do("ALTER TABLE t ALTER v TYPE %s", []string{"bigint", "numeric(12, 0)", "numeric(30, 0)"}[n%3])
	case choice < 6:
		h.heap = !h.heap
		h.do("ALTER TABLE t SET ACCESS METHOD %s", map[bool]string{true: "heap", false: "columnar"}[h.heap])
	case choice < 8 && !h.heap:
		h.do("ALTER TABLE t SET (sort_key = '%s', chunk_group_row_limit = %d)", []string{"id", "time", "v, time", "time, id"}[n%4], 2+n%9)
	case choice == 8 && n < 20:
		clear(m.rows)
		h.do("TRUNCATE t")
	default:
		h.do("ALTER TABLE t %s (partition_by%s)", []string{"SET", "RESET"}[n%2], []string{" = '1 month'", ""}[n%2])
	}
}

// transact makes several changes, which another session must not see before the end.
func (h *history) transact() {
	before, wasHeap := h.model.clone(), h.heap
	saved, savedHeap := before, wasHeap
	h.do("BEGIN; SAVEPOINT s")
	for range 1 + h.random.IntN(6) {
		switch h.random.IntN(10) {
		case 0:
			h.alter()
		case 1:
			saved, savedHeap = h.model.clone(), h.heap
			h.do("SAVEPOINT s")
		case 2:
			h.model, h.heap = saved.clone(), savedHeap
			h.do("ROLLBACK TO s")
		case 3:
			h.do("b: VACUUM FULL")
		default:
			h.changeRows()
		}
		h.held(h.first, h.model)
		h.held(h.b, before)
	}
	if h.random.IntN(4) > 0 {
		h.do("COMMIT")
		return
	}
	h.do("ROLLBACK")
	h.model, h.heap = before, wasHeap
}

func (h *history) expire() {
	h.cutIn = 0 // segments expire one by one
	maps.DeleteFunc(h.model.rows, func(_ int, r row) bool { return r.day < firstKeptDay })
	h.do("ALTER TABLE t SET (retention = '10 years'); VACUUM t; ALTER TABLE t RESET (retention)")
}

func (h *history) step() {
	before := h.model.clone()
	if h.random.IntN(8) == 0 {
		h.cutIn = 1 + h.random.IntN(8)
	}
	switch choice := h.random.IntN(40); {
	case choice < 3 || h.engine.Metrics().Store.HeadBytes > 3*modelHeadBytes: // before writers would wait
		h.do("CHECKPOINT")
	case choice < 12:
		h.do("ingest t: %s", h.someRows(`{"id": %d, "time": "%sT00:00:00Z", "v": %d}`, " ", h.model.put))
	case choice < 23:
		h.changeRows()
	case choice < 29:
		h.transact()
	case choice < 34:
		h.alter()
	case choice < 37:
		h.do("VACUUM %s t", []string{"", "FULL", "(STRIPES 1)"}[choice-34])
	case choice == 37:
		h.expire()
	default:
		h.cutIn = 0
		h.restartFrom(h.image())
	}
	h.cutIn = 0
	if h.held(h.first, h.model); h.cut != nil {
		h.restartFrom(h.cut)
		h.model = h.held(h.first, h.model, before)
		h.heap = h.engine.store.Schema("public", "t").Heap
	}
}

func TestRandomHistories(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			h := &history{player: player{T: t}, random: rand.New(rand.NewPCG(seed, 5)), dir: t.TempDir(), fs: vfs.NewMem()}
			h.model.rows = map[int]row{}
			h.start()
			defer func() { succeed(t, h.engine.Close()) }()
			if seed%2 == 0 {
				h.do("CREATE TABLE t (id bigint PRIMARY KEY, time timestamptz, v bigint)")
			} else {
				h.do("ingest t?unique_key=id&time=time: %s", h.someRows(`{"id": %d, "time": "%sT00:00:00Z", "v": %d}`, " ", h.model.put))
			}
			for range 150 {
				h.step()
			}
		})
	}
}

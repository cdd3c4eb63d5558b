package engine

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/vfs"
)

// point names a row of the line-protocol table t. A rack of 0 is NULL.
type point struct{ host, rack, second int }

// pointFields are the values of its columns a, b and c. 0 is NULL.
type pointFields [3]int

type points map[point]pointFields

const (
	firstSecond = 1_700_000_000
	pointsQuery = `SELECT host, coalesce(rack, '0'), extract(epoch FROM time)::bigint - 1700000000,
		coalesce(a, 0), coalesce(b, 0), coalesce(c, 0) FROM t`
)

func (m points) merge(p point, fields pointFields) {
	for i, old := range m[p] {
		if fields[i] == 0 {
			fields[i] = old
		}
	}
	m[p] = fields
}

func (m points) String() string {
	var rows []string
	for p, f := range m {
		rows = append(rows, fmt.Sprintf("%d|%d|%d|%d|%d|%d", p.host, p.rack, p.second, f[0], f[1], f[2]))
	}
	return spell("", fmt.Sprint("SELECT ", len(m)), rows)
}

// seriesHistory is a history of a table whose rows merge by series and time.
type seriesHistory struct {
	history
	points points
	grown  int // tags and fields that are not compared
}

func (h *seriesHistory) matching(prefix string, allowed ...points) points {
	got, err := h.try(prefix + pointsQuery)
	i := slices.IndexFunc(allowed, func(m points) bool { return m.String() == got })
	if i < 0 || err != nil {
		h.Fatalf("%s\nthe table holds (%v)\n%s\nwant\n%s", strings.Join(h.log, "\n"), err, got, allowed[0])
	}
	return allowed[i]
}

func (h *seriesHistory) somePoint() point {
	return point{h.random.IntN(4), h.random.IntN(3), h.random.IntN(6)}
}

func (h *seriesHistory) writeLines() {
	var lines []string
	for range 1 + h.random.IntN(12) {
		p, field, value := h.somePoint(), h.random.IntN(3), 1+h.random.IntN(999)
		var fields pointFields
		fields[field] = value
		h.points.merge(p, fields)
		tags := strings.TrimSuffix(fmt.Sprintf("host=%d,rack=%d", p.host, p.rack), ",rack=0")
		lines = append(lines, fmt.Sprintf("t,%s %c=%di %d", tags, 'a'+field, value, firstSecond+p.second))
	}
	h.do("lines: %s", strings.Join(lines, "\n"))
}

// grow adds a tag and a field through a row that is deleted again.
func (h *seriesHistory) grow() {
	h.grown++
	h.cutIn = 0
	h.do("lines: t,host=new,tag%d=x field%[1]d=1 %d", h.grown, firstSecond)
	h.do("b: DELETE FROM t WHERE host = 'new'")
}

func (h *seriesHistory) changePoints() {
	p, value := h.somePoint(), 1+h.random.IntN(999)
	at := fmt.Sprintf("to_timestamp(%d)", firstSecond+p.second)
	values := fmt.Sprintf("INSERT INTO t (host, rack, time, b) VALUES ('%d', nullif('%d', '0'), %s, %d)", p.host, p.rack, at, value)
	switch h.random.IntN(5) {
	case 0:
		h.points.merge(p, pointFields{1: value})
		h.do("%s", values)
	case 1:
		if _, stored := h.points[p]; !stored {
			h.points[p] = pointFields{1: value}
		}
		h.do("%s ON CONFLICT DO NOTHING", values)
	case 2:
		maps.DeleteFunc(h.points, func(q point, f pointFields) bool { return q.second == p.second && f[0] < value })
		h.do("DELETE FROM t WHERE time = %s AND coalesce(a, 0) < %d", at, value)
	default: // a NULL that is set must not inherit
		for q, f := range h.points {
			if q.host == p.host {
				h.points[q] = pointFields{f[2], value, 0}
			}
		}
		h.do("UPDATE t SET a = c, b = %d, c = NULL WHERE host = '%d'", value, p.host)
	}
}

func (h *seriesHistory) transactPoints() {
	before := maps.Clone(h.points)
	h.do("BEGIN")
	for range 1 + h.random.IntN(5) {
		switch h.changePoints(); h.random.IntN(6) {
		case 0:
			h.do("b: VACUUM FULL")
		case 1:
			if h.grown < 3 {
				h.grow()
			}
		}
		h.matching("", h.points)
		h.matching("b: ", before)
	}
	if h.random.IntN(4) > 0 {
		h.do("COMMIT")
		return
	}
	h.do("ROLLBACK")
	h.points = before
}

func (h *seriesHistory) stepPoints() {
	before := maps.Clone(h.points)
	if h.random.IntN(8) == 0 {
		h.cutIn = 1 + h.random.IntN(8)
	}
	switch choice := h.random.IntN(20); {
	case choice < 2 || h.engine.Metrics().Store.HeadBytes > 2*modelHeadBytes: // before writers would wait
		h.do("CHECKPOINT")
	case choice < 9:
		h.writeLines()
	case choice < 13:
		h.changePoints()
	case choice < 16:
		h.transactPoints()
	case choice == 16:
		h.do("ALTER TABLE t ALTER b TYPE bigint USING b + 0, SET (chunk_group_row_limit = %d)", 2+h.random.IntN(9))
	case choice < 19:
		h.do("VACUUM %s t", []string{"", "FULL"}[choice-17])
	default:
		h.cutIn = 0
		h.restartFrom(h.image())
	}
	h.cutIn = 0
	if h.matching("", h.points); h.cut != nil {
		h.restartFrom(h.cut)
		h.points = h.matching("", h.points, before)
	}
}

func TestRandomHistoriesOfSeries(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			h := &seriesHistory{points: points{{1, 1, 0}: {1, 2, 3}}}
			h.T, h.random, h.dir, h.fs = t, rand.New(rand.NewPCG(seed, 6)), t.TempDir(), vfs.NewMem()
			h.start()
			defer func() { succeed(t, h.engine.Close()) }()
			h.do("lines: t,host=1,rack=1 a=1i,b=2i,c=3i %d", firstSecond)
			for range 120 {
				h.stepPoints()
			}
		})
	}
}

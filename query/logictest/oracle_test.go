//go:build interop

package logictest

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/pgtest"
)

var (
	firstSeed = flag.Uint64("seed", 0, "the seed of the first round of generated queries")
	seeds     = flag.Uint64("seeds", 20, "how many seeds to run, each with new tables")
)

const queriesPerRound = 200

// The verdicts on a generated query.
const (
	sameRows     = "equal, with rows"
	noRows       = "equal, without rows"
	sameFailure  = "failed alike"
	different    = "different"
	beyondOracle = "not compared, as PostgreSQL cannot plan the FULL JOIN"
	oracleSlow   = "not compared, as PostgreSQL timed out"
)

func TestInteropGeneratedQueries(t *testing.T) {
	address, verdicts := pgtest.New(t).Serve(t), map[string]int{}
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { runRound(t, connectPostgres(t, address), seed, verdicts) })
	}
	total := 0
	for _, verdict := range slices.Sorted(maps.Keys(verdicts)) {
		t.Logf("%7d %s", verdicts[verdict], verdict)
		total += verdicts[verdict]
	}
	if verdicts[sameRows] < total/2 {
		t.Errorf("only %d of %d queries were compared by their rows", verdicts[sameRows], total)
	}
}

// runRound makes tables, and checks queries on them in every placement.
func runRound(t *testing.T, pg postgres, seed uint64, verdicts map[string]int) {
	rng := rand.New(rand.NewPCG(seed, 5))
	tables := newSchema(rng)
	zone, err := time.LoadLocation(pick(rng, "UTC", "UTC", "America/New_York", "Asia/Kathmandu"))
	if err != nil {
		t.Fatal(err)
	}
	setZone := fmt.Sprintf("SET TIME ZONE '%s'", zone)
	pg.must(t, tables.script()+"; ANALYZE t0, t1, t2; "+setZone)
	var databases []*database
	for _, p := range placements {
		db := tables.load(openDatabase(t), p)
		for setting := range settings {
			if _, err := db.query(setting, setZone); err != nil {
				t.Fatal(err)
			}
		}
		databases = append(databases, db)
	}

	pipeline, queries := pg.StartPipeline(t.Context()), make([]generated, queriesPerRound)
	for i := range queries {
		queries[i] = generate(rng, tables.references)
		pipeline.SendQueryParams(queries[i].sql, nil, nil, nil, nil)
		pipeline.SendPipelineSync()
	}
	if err := pipeline.Flush(); err != nil {
		t.Fatal(err)
	}
	for i, q := range queries {
		verdicts[q.judge(t, nextAnswer(t, pipeline), databases, zone, i)]++
	}
	if t.Failed() {
		t.Logf("the tables:\n%s;\n%s", tables.script(), setZone)
	}
}

func nextAnswer(t *testing.T, pipeline *pgconn.Pipeline) answer {
	next, err := pipeline.GetResults()
	result := &pgconn.Result{Err: err}
	if reader, ok := next.(*pgconn.ResultReader); ok && err == nil {
		result = reader.Read()
	}
	if _, err := pipeline.GetResults(); err != nil {
		t.Fatal(err)
	}
	return postgresAnswer(t, result)
}

func (q generated) judge(t *testing.T, want answer, databases []*database, zone *time.Location, turn int) string {
	switch {
	case strings.HasPrefix(want.message, "FULL JOIN is only supported"):
		return beyondOracle
	case want.sqlState == fault.Canceled.SQLState:
		return oracleSlow
	case want.sqlState != "" && !q.mayFail:
		t.Errorf("%s\nPostgreSQL refuses it: %s", q.sql, want.message)
		return different
	}
	q.normalize(want.rows)
	for i, db := range databases {
		setting := (turn + i) % len(settings)
		got := db.answer(setting, q.sql, zone)
		q.normalize(got.rows)
		if got.sqlState != want.sqlState || !slices.EqualFunc(got.rows, want.rows, q.sameRow) {
			t.Errorf("%s\nin %s with %s\n got %s\nwant %s", q.sql, placements[i], settings[setting], q.excerpt(got, want), q.excerpt(want, got))
			return different
		}
	}
	switch {
	case want.sqlState != "":
		return sameFailure
	case len(want.rows) == 0:
		return noRows
	}
	return sameRows
}

func (db *database) answer(setting int, sql string, zone *time.Location) answer {
	r, err := db.query(setting, sql)
	if err != nil {
		return answer{sqlState: fault.From(err).Code.SQLState, message: err.Error()}
	}
	rows := make([][]string, r.Len)
	for i := range rows {
		rows[i] = r.cells(i, zone)
	}
	return answer{rows: rows}
}

// normalize removes what SQL leaves open: the order of rows without ORDER BY,
// and which of 0 and -0 stands for both in a group.
func (q generated) normalize(rows [][]string) {
	for _, cells := range rows {
		for i, kind := range q.kinds {
			switch {
			case kind == "num" || kind == "big" || kind == "risky":
				cells[i] = byValue(cells[i])
			case kind != "text" && cells[i] == "-0":
				cells[i] = "0"
			}
		}
	}
	if !q.ordered {
		slices.SortFunc(rows, q.compareRows)
	}
}

func (q generated) compareRows(a, b []string) int {
	last := len(a) - 1
	if q.kinds[last] != "rough" {
		return slices.Compare(a, b)
	}
	return cmp.Or(slices.Compare(a[:last], b[:last]), cmp.Compare(roughValue(a[last]), roughValue(b[last])), cmp.Compare(a[last], b[last]))
}

func roughValue(cell string) float64 {
	x, err := strconv.ParseFloat(cell, 64)
	if err != nil {
		return math.NaN()
	}
	return x
}

// sameRow lets only a statistic, which is the last column, differ in its last digits.
func (q generated) sameRow(a, b []string) bool {
	last := len(a) - 1
	if q.kinds[last] != "rough" || a[last] == b[last] {
		return slices.Equal(a, b)
	}
	x, y := roughValue(a[last]), roughValue(b[last])
	return slices.Equal(a[:last], b[:last]) && math.Abs(x-y) <= 1e-11*max(1, min(math.Abs(x), math.Abs(y)))
}

// excerpt shows an answer from where it departs from another.
func (q generated) excerpt(a, other answer) string {
	if a.sqlState != "" {
		return "error " + a.sqlState + ": " + a.message
	}
	same := 0
	for same < min(len(a.rows), len(other.rows)) && q.sameRow(a.rows[same], other.rows[same]) {
		same++
	}
	return fmt.Sprintf("%d rows; from row %d: %q", len(a.rows), same+1, a.lines()[same:min(same+4, len(a.rows))])
}

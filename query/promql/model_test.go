package promql

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/value"
	"github.com/prometheus/prometheus/storage"
	"github.com/prometheus/prometheus/tsdb/chunkenc"
	"github.com/prometheus/prometheus/tsdb/tsdbutil"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/memory"
)

// model holds each series' values by nanosecond, as bits so that NaNs compare.
type model map[string]*modelSeries

type modelSeries struct {
	labels labels.Labels
	values map[int64]uint64
}

func (m model) set(series labels.Labels, nanos int64, v float64) {
	if m[series.String()] == nil {
		m[series.String()] = &modelSeries{series, map[int64]uint64{}}
	}
	m[series.String()].values[nanos] = math.Float64bits(v)
}

func (m model) clone() model {
	c := model{}
	for key, s := range m {
		c[key] = &modelSeries{s.labels, maps.Clone(s.values)}
	}
	return c
}

// selected returns the values by series and millisecond.
func (m model) selected(span Span, matchers []*labels.Matcher) map[string]map[int64]uint64 {
	found := map[string]map[int64]uint64{}
	for key, s := range m {
		if slices.ContainsFunc(matchers, func(m *labels.Matcher) bool { return !m.Matches(s.labels.Get(m.Name)) }) {
			continue
		}
		for _, nanos := range slices.Sorted(maps.Keys(s.values)) {
			if ms := time.Unix(0, nanos).UnixMilli(); span.Start <= ms && ms <= span.End {
				if found[key] == nil {
					found[key] = map[int64]uint64{}
				}
				found[key][ms] = s.values[nanos]
			}
		}
	}
	return found
}

var (
	someNames  = []string{"up", "up_total", "cpu_idle", "cpu_load", "disk_free", "absent"}
	someLabels = []string{"host", "dc", "id", "a.b"}
	someValues = []string{"", "a", "ab", `"host": "a`, `é\x`}
)

func choose[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

func labelValue(random *rand.Rand, label string) string {
	if label == "id" && random.IntN(2) == 0 {
		return fmt.Sprint(random.IntN(400)) // enough for codes of two bytes
	}
	return choose(random, someValues)
}

func (db *database) writeLines(lines string) {
	db.t.Helper()
	request, err := ingest.NewLoader(db.store).Lines([]byte(lines), "ns", time.Now())
	must(db.t, err)
	if request.Result.Rejected > 0 {
		db.t.Fatal(request.Result.Warnings)
	}
	must(db.t, db.store.Commit(context.Background(), request.Writes))
}

// writeSamples writes late, repeated and stale samples.
func (db *database) writeSamples(random *rand.Rand, m model) {
	for range 150 {
		b := labels.NewBuilder(labels.FromStrings(nameLabel, choose(random, someNames[:2])))
		for _, label := range someLabels[:random.IntN(len(someLabels)+1)] {
			b.Set(label, labelValue(random, label))
		}
		for range 1 + random.IntN(10) {
			ms, v := random.Int64N(100)-20, random.Float64()
			if v < 0.1 {
				v = math.Float64frombits(value.StaleNaN)
			}
			_, err := appender{db}.Append(0, b.Labels(), 0, ms, v, nil, nil, storage.AppendV2Options{})
			must(db.t, err)
			m.set(b.Labels(), ms*nanosPerMillis, v)
		}
	}
	must(db.t, appender{db}.Commit())
}

// writePoints writes lines whose tags grow with the round, several in a millisecond.
func (db *database) writePoints(random *rand.Rand, m model, round int) {
	var lines strings.Builder
	for range 200 {
		name := choose(random, someNames[2:5])
		measurement, field, _ := strings.Cut(name, "_")
		lines.WriteString(measurement)
		b := labels.NewBuilder(labels.FromStrings(nameLabel, name))
		for _, tag := range someLabels[:min(round, 3)] {
			if v := choose(random, someValues[:3]); v != "" {
				fmt.Fprintf(&lines, ",%s=%s", tag, v)
				b.Set(tag, v)
			}
		}
		nanos, v := (random.Int64N(300)-60)*nanosPerMillis/3, random.IntN(100)
		fmt.Fprintf(&lines, " %s=%d%s,note=\"x\" %d\n", field, v, map[bool]string{true: "i"}[round < 3], nanos)
		m.set(b.Labels(), nanos, float64(v))
	}
	db.writeLines(lines.String())
}

func randomMatchers(random *rand.Rand) (matchers []*labels.Matcher) {
	for range random.IntN(4) {
		label, kind := choose(random, someLabels), labels.MatchType(max(0, random.IntN(6)-2))
		text := labelValue(random, label)
		if random.IntN(3) == 0 {
			label, text = nameLabel, choose(random, someNames)
		}
		if kind >= labels.MatchRegexp {
			text = choose(random, []string{"a.*", ".+", "|a", "(up|cpu)_.*", `\d\d`})
		}
		matchers = append(matchers, labels.MustNewMatcher(kind, label, text))
	}
	return matchers
}

func TestReadsAgreeWithAModel(t *testing.T) {
	for seed := range uint64(4) {
		random, db, m := rand.New(rand.NewPCG(seed, 4)), newDatabase(t), model{}
		if seed%2 == 1 {
			db.useCache()
		}
		for round := range 6 {
			earlier, earlierModel := db.reader(), m.clone()
			db.writeSamples(random, m)
			db.writePoints(random, m, round)
			// The indexes of the heads come to be ahead of the earlier snapshot.
			checkSelection(t, db.reader(), m, Always, nil)
			checkSelection(t, earlier, earlierModel, Always, nil)
			switch random.IntN(4) {
			case 0, 1:
				db.flush()
			case 2:
				must(t, compactor.New(db.store, discard).Vacuum(t.Context(), nil, compactor.VacuumOptions{Full: true}))
			}
			for range 15 {
				span := Span{random.Int64N(110) - 25, math.MaxInt64}
				if random.IntN(4) > 0 {
					span.End = span.Start + random.Int64N(1<<random.IntN(7))
				}
				checkSelection(t, db.reader(), m, choose(random, []Span{span, span, Always}), randomMatchers(random))
			}
		}
	}
}

func checkSelection(t *testing.T, r *Reader, m model, span Span, matchers []*labels.Matcher) {
	t.Helper()
	equal := func(what string, got, want any) {
		t.Helper()
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("%s of %v in %v:\n got %.2000s\nwant %.2000s", what, matchers, span, fmt.Sprint(got), fmt.Sprint(want))
		}
	}
	want := m.selected(span, matchers)
	equal("samples", readSamples(t, r, span, matchers), want)

	series, err := r.Series(t.Context(), span, Match{matchers}, 0)
	must(t, err)
	var keys []string
	values := map[string]map[string]bool{}
	for _, s := range series {
		keys = append(keys, s.String())
		s.Range(func(l labels.Label) {
			if values[l.Name] == nil {
				values[l.Name] = map[string]bool{}
			}
			values[l.Name][l.Value] = true
		})
	}
	slices.Sort(keys)
	equal("series", keys, slices.Sorted(maps.Keys(want)))
	names, err := r.LabelNames(t.Context(), span, Match{matchers})
	must(t, err)
	equal("label names", names, slices.Sorted(maps.Keys(values)))
	for _, label := range []string{nameLabel, "host", "id"} {
		got, err := r.LabelValues(t.Context(), span, Match{matchers}, label)
		must(t, err)
		equal(label, got, slices.Sorted(maps.Keys(values[label])))
	}
}

func readSamples(t *testing.T, r *Reader, span Span, matchers []*labels.Matcher) map[string]map[int64]uint64 {
	t.Helper()
	all, err := r.selectSeries(t.Context(), span, matchers)
	must(t, err)
	found := map[string]map[int64]uint64{}
	var it chunkenc.Iterator
	for _, s := range all {
		values, previous := map[int64]uint64{}, int64(math.MinInt64)
		for it = s.Iterator(it); it.Next() != chunkenc.ValNone; previous = it.AtT() {
			ms, v := it.At()
			if values[ms] = math.Float64bits(v); ms <= previous {
				t.Fatalf("%s: %d follows %d", s.Labels(), ms, previous)
			}
		}
		if must(t, it.Err()); len(values) > 0 {
			found[s.Labels().String()] = values
		}
	}
	return found
}

// counters returns a database of series that overlap only partly, with a sample a minute for ten hours.
func counters(t *testing.T) *database {
	db := newDatabase(t)
	var lines strings.Builder
	for host := range 6 {
		for minute := host * 80; minute < host*80+200; minute++ {
			fmt.Fprintf(&lines, "net,host=h%d,dc=d%d total=%d %d\n", host, host%2, minute%37*host, int64(minute)*int64(time.Minute))
		}
	}
	db.writeLines(lines.String())
	return db
}

func tenHours(text string, step time.Duration) Query {
	return Query{Text: text, Start: time.UnixMilli(500), End: time.UnixMilli(0).Add(10 * time.Hour), Step: step}
}

func TestALongHeadIsReadByWindow(t *testing.T) {
	db, m := newDatabase(t), model{}
	for round := range int64(3) {
		var lines strings.Builder
		for i := round * 6000; i < (round+1)*6000; i++ {
			fmt.Fprintf(&lines, "cpu,host=h%d load=%d %d\n", i%7, i, i*nanosPerMillis)
			m.set(labels.FromStrings(nameLabel, "cpu_load", "host", fmt.Sprint("h", i%7)), i*nanosPerMillis, float64(i))
		}
		db.writeLines(lines.String())
		for _, span := range []Span{{8190, 8191}, {8191, 8192}, {8192, 8193}, {5000, 17000}} {
			checkSelection(t, db.reader(), m, span, nil)
		}
	}
}

func TestExcerptsFollowTheSnapshot(t *testing.T) {
	db, m := newDatabase(t), model{}
	cached := db.useCache()
	db.scrape(m, time.Unix(1, 0))
	db.scrape(m, time.Unix(2, 0))
	one := labels.FromStrings(nameLabel, "up", "host", "7")
	mixed := labels.FromStrings(nameLabel, "up", "host", "8")
	_, err := appender{db}.Append(0, mixed, 0, 3000, 0, tsdbutil.GenerateTestHistogram(1), nil, storage.AppendV2Options{})
	must(t, errors.Join(err, appender{db}.Commit()))
	db.flush()
	matching := func(s labels.Labels) []*labels.Matcher {
		return []*labels.Matcher{labels.MustNewMatcher(labels.MatchEqual, "host", s.Get("host"))}
	}
	read := func(span Span) (cacheReads int64) {
		before := cached.Stats()
		if got, want := readSamples(t, db.reader(), span, matching(one)), m.selected(span, matching(one)); !reflect.DeepEqual(got, want) {
			t.Errorf("in %v: got %v, want %v", span, got, want)
		}
		return cached.Stats().Hits + cached.Stats().Misses - before.Hits - before.Misses
	}
	read(Span{2000, 2000})
	if reads := read(Always); reads != 1 {
		t.Errorf("a series that was read before took %d reads of the cache", reads)
	}
	for range 2 {
		result, err := db.reader().Evaluate(t.Context(), Query{Text: "histogram_count(up{host='8'})", Start: time.Unix(3, 0)})
		if must(t, err); !strings.Contains(result.Value.String(), "=> 21 @") {
			t.Errorf("a series with a histogram gives %v", result.Value)
		}
	}
	// This deletes the stripe's row, and a stale marker takes its place.
	_, err = appender{db}.Append(0, one, 0, 2000, gap, nil, nil, storage.AppendV2Options{})
	must(t, errors.Join(err, appender{db}.Commit()))
	m.set(one, 2000*nanosPerMillis, gap)
	if reads := read(Always); reads == 1 {
		t.Error("the excerpt was read although it has a deleted row")
	}
}

func TestSlicesGiveTheWholeAnswer(t *testing.T) {
	db := counters(t)
	db.engine.evaluators = slices.Repeat(db.engine.evaluators[:1], mostSlices)
	for text, wantSlices := range map[string]int{
		"net_total":                          0, // a pipeline
		"sum by (dc) (rate(net_total[5m]))":  0,
		"abs(net_total)":                     4,
		"-sum by (dc) (rate(net_total[5m]))": 4,
		"topk(1, net_total offset -3m)":      4,
		"absent(net_total{host='h2'})":       4,
		"max_over_time(net_total[17m:3m])":   4,
		"stddev_over_time(net_total[2h])":    2,
		"net_total @ end()":                  1,
		"net_total - net_total @ START()":    1,
		"time()":                             1,
	} {
		q := tenHours(text, 7*time.Minute)
		got, err := db.reader().Evaluate(t.Context(), q)
		must(t, err)
		whole, err := db.reader().prepare(t.Context(), db.engine.evaluators[0], q)
		must(t, err)
		want := whole.Exec(t.Context())
		if len(got.queries) != wantSlices || got.Value.String() != want.String() || want.String() == "" {
			t.Errorf("%s in %d slices:\n got %s\nwant %s", text, len(got.queries), got.Value, want)
		}
		got.Release()
	}
}

func TestLimitsRefuseAQuery(t *testing.T) {
	db := counters(t)
	snapshot := db.reader().snapshot
	evaluate := func(engineMemory, pool int64, q Query) error {
		_, err := NewEngine(nil, engineMemory, discard).NewReader(snapshot, memory.NewPool(pool).NewBudget()).Evaluate(t.Context(), q)
		return err
	}
	const samples = 2 * pointBytes
	// All of its 204 points fall into the first slice, whose share of the limit is too small.
	must(t, evaluate(250*samples, testMemory, tenHours("-net_total{host='h0'}", time.Minute)))
	must(t, evaluate(250*samples, testMemory, tenHours("net_total{host='h0'}", time.Minute)))
	if err := evaluate(250*samples, testMemory, tenHours("net_total", time.Minute)); !fault.LimitExceeded.Is(err) {
		t.Errorf("too many samples: %v", err)
	}
	if err := evaluate(testMemory, 10<<10, tenHours("net_total", time.Minute)); !fault.OutOfMemory.Is(err) {
		t.Errorf("too little memory: %v", err)
	}
	for text, code := range map[string]fault.Code{
		"sum_over_time(vector(1)[100y:1ms])":                                                                     fault.LimitExceeded,
		"sum_over_time(sum_over_time(vector(1)[1s:1ms])[(50y*2):1y])":                                            fault.LimitExceeded,
		strings.Repeat("-", 1<<20) + "1":                                                                         fault.TooComplex,
		strings.Repeat("label_join(", 40) + "net_total" + strings.Repeat(`, "dc", "", "dc", "dc")`, 40):          fault.TooComplex,
		strings.Repeat("label_replace(", 40) + "net_total" + strings.Repeat(`, "dc", "$1$1", "dc", "(.*)")`, 40): fault.TooComplex,
	} {
		if err := evaluate(testMemory, testMemory, tenHours(text, time.Hour)); !code.Is(err) {
			t.Errorf("%.80s: %v", text, err)
		}
	}
}

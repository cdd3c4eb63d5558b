package promql

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	prom "github.com/prometheus/prometheus/promql"
	"github.com/prometheus/prometheus/promql/parser"
	"github.com/prometheus/prometheus/storage"
	"github.com/prometheus/prometheus/tsdb/tsdbutil"
	"github.com/prometheus/prometheus/util/annotations"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/memory"
)

// writeAwkwardSeries writes 200 seconds of counters that fall, of gauges with
// extreme values, and of histograms, all with gaps and stale markers.
func (db *database) writeAwkwardSeries(random *rand.Rand, fromSecond int64) {
	extremes := []float64{0, math.Copysign(0, -1), 1, -1, 1e100, -1e100, math.MaxFloat64, -math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN()}
	for _, name := range []string{"calls_total", "level", "wild", "mixed"} {
		for i := range 7 {
			b := labels.NewBuilder(labels.FromStrings(nameLabel, name, "host", fmt.Sprint(i), "dc", choose(random, []string{"a", "a", "b"})))
			set := b.Set("odd", strings.Repeat("1", i%2)).Set("__unit__", strings.Repeat("s", i/6)).Labels()
			v, spacing, jitter := 30*random.Float64(), choose(random, []int64{1000, 5000, 15_000}), choose(random, []int64{1, 1, 900})
			for ms := 1000 * fromSecond; ms < 1000*(fromSecond+200); ms += spacing {
				switch v += 10 * random.Float64(); {
				case random.IntN(25) == 0:
					ms += 40_000
					continue
				case name == "level":
					v = math.Round(5 * random.NormFloat64())
				case name == "wild":
					v = choose(random, extremes[:1+random.IntN(len(extremes))])
				case random.IntN(15) == 0:
					v = random.Float64()
				}
				value, h := v, tsdbutil.GenerateTestFloatHistogram(1)
				if random.IntN(20) == 0 {
					value = gap
				}
				if name != "mixed" || i != 5 {
					h = nil
				}
				_, err := appender{db}.Append(0, set, 0, ms+random.Int64N(jitter), value, nil, h, storage.AppendV2Options{})
				must(db.t, err)
			}
		}
	}
	must(db.t, appender{db}.Commit())
}

func randomPipeline(random *rand.Rand, isRange bool) string {
	one := func(of ...string) string { return choose(random, of) }
	text := one("calls_total", "calls_total", "level", "wild", "wild", "mixed", `level{odd="1"}`, "absent", `{__name__=~"level|wild"}`, `{host="1",dc="b"}`)
	offset := one("", "", "", " offset 7s", " offset -20s500ms", " offset 1h")
	if random.IntN(4) > 0 {
		text = fmt.Sprintf("%s(%s[%s]%s)", one(slices.Sorted(maps.Keys(rangeFunctions))...), text, one("1ms", "5s", "15s", "1m", "1m", "4m1ms"), offset)
	} else {
		text += offset
	}
	aggregations := []string{"count", "group", "sum", "avg", "min", "max"}
	for random.IntN(4) == 0 {
		operator, number := one("+", "-", "*", "/", "%", "^", "==", "!=", "<", "<=", "> bool", ">=", ">"), one("0", "1", "2.5", "(2 - 7)", "NaN", "Inf")
		text = one("("+text+" "+operator+" "+number+")", "("+number+" "+operator+" "+text+")")
		if isRange { // the engine then aggregates in a random order
			aggregations = aggregations[:2]
		}
	}
	if random.IntN(3) > 0 {
		text = one(aggregations...) + one("", " by (dc)", " by (odd, dc, odd)", " by (__name__)", " without (host)", " without ()") + " (" + text + ")"
	}
	return text
}

// spell tells apart all values but NaNs, and keeps the order of the series.
func spell(value parser.Value, notes annotations.Annotations, err error) string {
	if err != nil {
		if strings.Contains(err.Error(), "duplicate series") { // it names them in a random order
			return "duplicate series"
		}
		return err.Error()
	}
	return fmt.Sprint(value.Type(), value, slices.Sorted(maps.Keys(notes)))
}

func TestPipelinesAgreeWithPrometheus(t *testing.T) {
	surroundings := []string{
		"%s", "%s", "%s", "%s", "%s", "%s", "-%s", "timestamp(%s)", "absent(%s)", "%s / %[1]s", "%s or level", "level unless on (dc) %s",
		"count(%s)", "scalar(%s) + time()", `label_replace(%s, "was", "$1", "__name__", "(.*)")`, "sum(count_over_time(%s[30s:7s]))", "%s + on () group_left count(level @ 50)",
	}
	var alone, handedOver int
	for seed := range uint64(3) {
		random, db := rand.New(rand.NewPCG(seed, 5)), newDatabase(t)
		for part := range int64(3) {
			db.flushes = part < 2
			db.writeAwkwardSeries(random, 200*part-100)
		}
		for i := range 600 {
			db.engine.soloValues = i % 3 / 2 * defaultSoloValues
			q := Query{Start: time.UnixMilli(500 * (random.Int64N(1200) - 250)), Lookback: choose(random, []time.Duration{0, time.Millisecond, 10 * time.Second})}
			if random.IntN(3) > 0 {
				q.Step = choose(random, []time.Duration{time.Second, 5 * time.Second, 17 * time.Second})
				q.End = q.Start.Add(time.Duration(random.Int64N(int64(60 * q.Step)))).Truncate(time.Millisecond)
			}
			q.Text = fmt.Sprintf(choose(random, surroundings), randomPipeline(random, q.Step > 0))

			reference, err := db.reader().prepare(t.Context(), db.engine.evaluators[0], q)
			must(t, err)
			outcome := reference.Exec(t.Context())
			r := db.reader()
			result, err := r.Evaluate(t.Context(), q)
			if err != nil {
				result = new(Result)
			} else if len(result.queries) == 0 {
				alone++
			}
			handedOver += len(r.handover.results)
			if got, want := spell(result.Value, result.Annotations, err), spell(outcome.Value, outcome.Warnings, outcome.Err); got != want {
				t.Fatalf("seed %d, %+v:\n got %.3000s\nwant %.3000s", seed, q, got, want)
			}
		}
	}
	if alone < 400 || handedOver < 400 {
		t.Errorf("only %d pipelines ran alone, and %d inside a query", alone, handedOver)
	}
}

func TestAPipelineKeepsToTheLimits(t *testing.T) {
	db := counters(t)
	snapshot := db.reader().snapshot
	evaluate := func(ctx context.Context, samples int64, budget *memory.Budget, text string) (*Result, error) {
		return NewEngine(nil, samples*2*pointBytes, discard).NewReader(snapshot, budget).Evaluate(ctx, tenHours(text, time.Minute))
	}
	// An aggregation holds its groups, and not the 1,224 points that go into them.
	if result, err := evaluate(t.Context(), 2000, nil, "sum(net_total)"); err != nil || len(result.queries) > 0 {
		t.Errorf("a sum within the limit: %v", err)
	}
	// Groups that are mostly gaps take less room in Prometheus's engine.
	if result, err := evaluate(t.Context(), 6000, nil, "sum by (host) (net_total)"); err != nil || len(result.Value.(prom.Matrix)) != 6 || len(result.queries) == 0 {
		t.Errorf("sparse groups: %v", err)
	}
	for _, text := range []string{"sum by (host) (net_total)", "rate(net_total[5m])", "abs(rate(net_total[5m]))"} {
		if _, err := evaluate(t.Context(), 1000, nil, text); !fault.LimitExceeded.Is(err) {
			t.Errorf("%s with too many samples: %v", text, err)
		}
		if _, err := evaluate(t.Context(), 1e6, memory.NewPool(15<<10).NewBudget(), text); !fault.OutOfMemory.Is(err) {
			t.Errorf("%s with too little memory: %v", text, err)
		}
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := evaluate(cancelled, 1e6, nil, text); !errors.Is(err, context.Canceled) {
			t.Errorf("%s once it is cancelled: %v", text, err)
		}
	}
}

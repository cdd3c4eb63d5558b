package fn

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

func benchColumn(b *testing.B, t vec.Type) *vec.Vector {
	random, v := rand.New(rand.NewPCG(1, 2)), vec.New(t)
	words := strings.Fields("request served upstream cache miss user session retry Timeout closed the after")
	for i := range vec.BatchRows {
		text := fmt.Sprintf("%d.%02d", 1+random.IntN(100), random.IntN(100))
		switch t.Kind {
		case vec.Int:
			text, _, _ = strings.Cut(text, ".")
		case vec.TimestampTZ:
			text = string(literal.AppendRFC3339(nil, 1.7e18+int64(i)*1e10))
		case vec.Text:
			text = fmt.Sprintf("https://www.host%d.example/%s %s %s in %s ms", i%50, pick(random, words), pick(random, words), pick(random, words), text)
		case vec.JSONB:
			text = fmt.Sprintf(`{"job": "node", "mode": %q, "instance": "host%d:9100"}`, pick(random, words), i%50)
		}
		if err := literal.Parse(v, []byte(text), nil); err != nil {
			b.Fatal(err)
		}
	}
	return v
}

func BenchmarkKernels(b *testing.B) {
	for _, call := range [][]string{
		{"+", bigintColumn, bigintColumn}, {"/", bigintColumn, "10"}, {"*", floatColumn, "2"}, {"floor", floatColumn},
		{"*", bigintColumn, "1.5"}, {"/", bigintColumn, "100.0"}, {"/", bigintColumn, "3.0"}, {"*", priceColumn, bigintColumn},
		{"+", "column 0::numeric", "1"}, {"*", "column 0::numeric", "1.5"}, {"/", "column 0::numeric(19,9)", "60"}, {"floor", "column 0::numeric(28,18)"},
		{">", bigintColumn, "50"}, {">", floatColumn, "50"}, {"<", floatColumn, floatColumn}, {"=", textColumn, "'x'"},
		{"time_bucket", "'5 minutes'", timeColumn}, {"date_trunc", "'month'", timeColumn}, {"date_trunc", "'day'", timeColumn, "'Europe/Berlin'"},
		{"extract", "'minute'", timeColumn}, {"date_part", "'epoch'", timeColumn}, {"+", timeColumn, "'1 hour'"},
		{"like", textColumn, "'%timeout%'"}, {"like", textColumn, "'%session%'"}, {"like", textColumn, "'https:%'"}, {"ilike", textColumn, "'%timeout%'"},
		{"~", textColumn, "'Timeout|retry'"}, {"regexp_replace", textColumn, `'^https?://(?:www\.)?([^/]+)/.*$'`, `'\1'`},
		{"length", textColumn}, {"lower", textColumn}, {"||", textColumn, "'x'"}, {"->>", "column '1'::jsonb", "'instance'"},
	} {
		b.Run(strings.ReplaceAll(strings.Join(call, ","), "column ", ""), func(b *testing.B) {
			f, args, err := resolveCall(b, Env{}, call[0], call[1:]...)
			if err != nil {
				b.Fatal(err)
			}
			vectors := make([]*vec.Vector, len(args))
			for i, arg := range args {
				if arg.Const == nil {
					vectors[i] = benchColumn(b, f.Args[i])
				} else {
					vectors[i] = vec.Constant(must(convert(arg.Const, f.Args[i], Env{})), vec.BatchRows)
				}
			}
			kernel, out := f.New(), new(vec.Vector)
			for b.Loop() {
				if err := kernel(out, vectors, vec.BatchRows); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*vec.BatchRows), "ns/row")
		})
	}
}

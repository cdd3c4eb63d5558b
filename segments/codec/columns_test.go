package codec

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/ingestd/ingestd/internal/vec"
)

const chunkRows = vec.BatchRows

// A column generates data of a kind that users bring.
type column struct {
	name     string
	codecs   string  // what a full chunk's description must begin with
	maxBytes float64 // a row, in a full chunk
	generate func(r *rand.Rand, n int) *vec.Vector
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

// A source returns row i. It may keep state from row to row.
type source[T any] func(r *rand.Rand, i int, previous T) T

type generator = func(*rand.Rand, int) *vec.Vector

func rowsOf[T any](t vec.Type, add func(*vec.Vector, T), next source[T]) generator {
	return func(r *rand.Rand, n int) *vec.Vector {
		v := vec.New(t)
		var x T
		for i := range n {
			x = next(r, i, x)
			add(v, x)
		}
		return v
	}
}

func ints(next source[int64]) generator { return rowsOf(vec.Int.Type(), (*vec.Vector).AppendInt, next) }

func floats(next source[float64]) generator {
	return rowsOf(vec.Float.Type(), (*vec.Vector).AppendFloat, next)
}

func bools(next source[bool]) generator {
	return rowsOf(vec.Bool.Type(), (*vec.Vector).AppendBool, next)
}

func wides(next source[vec.Int128]) generator {
	return rowsOf(vec.NumericType(38, 2), (*vec.Vector).AppendWide, next)
}

func texts(next func(r *rand.Rand, i int) string) generator {
	return rowsOf(vec.Text.Type(), (*vec.Vector).AppendString, func(r *rand.Rand, i int, _ string) string { return next(r, i) })
}

// withNulls makes a share of the rows NULL.
func withNulls(share float64, generate generator) generator {
	return func(r *rand.Rand, n int) *vec.Vector {
		full := generate(r, n)
		v := vec.New(full.Type)
		for i := range n {
			if r.Float64() < share {
				v.AppendNulls(1)
			} else {
				v.AppendRow(full, i)
			}
		}
		return v
	}
}

func pick[T any](r *rand.Rand, xs ...T) T { return xs[r.IntN(len(xs))] }

// skewed returns a number below n, small ones far more often.
func skewed(r *rand.Rand, n int) int { return int(math.Pow(float64(n+1), r.Float64())) - 1 }

func scramble(i int) uint64 { return rand.NewPCG(uint64(i), 7).Uint64() }

const epoch = 1_700_000_000_000_000_000

// walks are series of so many rows that wander between 0 and 100.
func walks(seriesRows int) generator {
	var level float64
	return ints(func(r *rand.Rand, i int, _ int64) int64 {
		if level = min(max(level+r.NormFloat64(), 0), 100); i%seriesRows == 0 {
			level = 100 * r.Float64()
		}
		return int64(level)
	})
}

func ticks(seriesRows int) generator {
	return ints(func(_ *rand.Rand, i int, _ int64) int64 { return epoch + int64(i%seriesRows)*10e9 })
}

func address(x uint64) string {
	return fmt.Sprintf("%d.%d.%d.%d", byte(x), byte(x>>8), byte(x>>16), byte(x>>24))
}

func uuid(r *rand.Rand) string {
	return fmt.Sprintf("%08x-%04x-%04x-%04x-%012x", r.Uint32(), r.IntN(1<<16), r.IntN(1<<16), r.IntN(1<<16), r.Uint64()>>16)
}

func message(r *rand.Rand, _ int) string {
	switch r.IntN(8) {
	case 0:
		return fmt.Sprintf("cache miss for key user:%d, reading from the database", r.IntN(100000))
	case 1:
		return fmt.Sprintf("connection from %s closed after %d requests", address(scramble(skewed(r, 5000))), skewed(r, 100))
	case 2:
		return fmt.Sprintf("retrying call to %s, attempt %d of 5", pick(r, "billing", "search", "auth"), 1+r.IntN(5))
	default:
		return fmt.Sprintf("request completed for order %d in %d ms", r.IntN(1000000), skewed(r, 2000))
	}
}

// untidyMessage has padded and overlong numbers, identifiers, and rows that fit no template.
func untidyMessage(r *rand.Rand, i int) string {
	switch r.IntN(12) {
	case 0:
		return prose(r, i) + pick(r, nearMisses...)
	case 1:
		return ""
	case 2, 3:
		return fmt.Sprintf("instance-%x took req-%s.", r.Uint32(), uuid(r))
	case 4, 5:
		return fmt.Sprintf("blk_%d%d sent to %s.", r.Uint64(), skewed(r, 100), pick(r, "10.0.0.7", "10.0.0.07", "1.2.3.4.5"))
	default:
		return fmt.Sprintf("%02d:%02d:%02d.%03d worker %0*d is idle", i/3600, i/60%60, i%60, r.IntN(1000), r.IntN(4), r.IntN(12))
	}
}

func prose(r *rand.Rand, _ int) string {
	words := make([]string, 7)
	for i := range words {
		words[i] = pick(r, "amber", "birch", "cedar", "dune", "ember", "fjord", "grove", "heath", "inlet", "juniper", "knoll")
	}
	return strings.Join(words, " ")
}

func extremeInt(r *rand.Rand) int64 {
	return pick(r, math.MinInt64, math.MinInt64+1, -1, 0, 1, math.MaxInt64-1, math.MaxInt64, int64(r.Uint64())>>r.IntN(64))
}

func extremeFloat(r *rand.Rand) float64 {
	return pick(r, 0, math.Copysign(0, -1), math.Inf(1), math.Inf(-1), math.MaxFloat64, math.SmallestNonzeroFloat64, 1<<51, -1<<51, 1<<63,
		math.Float64frombits(0x7ff0000000000001|r.Uint64()), math.Float64frombits(r.Uint64()))
}

// nearMisses are strings that a packed form would almost, but not exactly, restore.
var nearMisses = []string{
	"", "1.2.3", "1.2.3.4.5", "1.2.3.", ".1.2.3", "1..2.3", "01.2.3.4", "1.2.3.00", "256.1.1.1", "1.1.1.1000", "1.2.3.4 ", "aB", "0g", "\x00\xff",
	"123e4567-e89b-12d3-a456-42661417400", "123e4567-e89b-12d3-a456_426614174000", "123E4567-e89b-12d3-a456-426614174000",
}

// withNearMiss replaces about one row of a chunk.
func withNearMiss(next func(r *rand.Rand) string) generator {
	return func(r *rand.Rand, n int) *vec.Vector {
		odd := r.IntN(n + 1)
		return texts(func(r *rand.Rand, i int) string {
			if i == odd {
				return pick(r, nearMisses...)
			}
			return next(r)
		})(r, n)
	}
}

var columns = []column{
	{"walk", "delta+patch+packed+huff0", 0.29, walks(4320)},
	{"short walks", "delta+patch+packed", 0.33, walks(60)},
	{"ticks", "delta+patch", 0.01, ticks(4320)},
	{"short ticks", "delta+patch", 0.01, ticks(60)},
	{"arrivals in ms", "delta+scale+", 0.75, ints(func(r *rand.Rand, i int, x int64) int64 {
		return max(x, epoch) + int64(r.ExpFloat64()*10)*1e6
	})},
	{"squares", "delta", 0.01, ints(func(_ *rand.Rand, i int, _ int64) int64 { return int64(i * i) })},
	{"constant", "runs", 0.01, ints(func(*rand.Rand, int, int64) int64 { return 42 })},
	{"steps", "runs", 0.09, ints(func(_ *rand.Rand, i int, _ int64) int64 { return int64(scramble(i / 100)) })},
	{"changing rate", "delta+runs", 0.04, ints(func(_ *rand.Rand, i int, x int64) int64 { return x + int64(scramble(i/100)%1000) })},
	{"uniform", "packed", 1.26, ints(func(r *rand.Rand, _ int, _ int64) int64 { return r.Int64N(1000) })},
	{"periodic", "packed+zstd", 0.03, ints(func(_ *rand.Rand, i int, _ int64) int64 { return int64(scramble(i%100) % 256) })},
	{"sizes", "", 1.9, ints(func(r *rand.Rand, _ int, _ int64) int64 { return int64(math.Exp(7.5 + 1.3*r.NormFloat64())) })},
	{"skewed codes", "", 1.6, ints(func(r *rand.Rand, _ int, _ int64) int64 { return int64(skewed(r, 20000)) })},
	{"status", "dictionary+", 0.22, ints(func(r *rand.Rand, _ int, _ int64) int64 {
		return pick[int64](r, 200, 200, 200, 200, 200, 200, 200, 200, 304, pick[int64](r, 201, 400, 404, 500, 503))
	})},
	{"account ids", "dictionary+", 1.7, ints(func(r *rand.Rand, _ int, _ int64) int64 { return int64(scramble(r.IntN(500))) })},
	{"random", "packed", 8.01, ints(func(r *rand.Rand, _ int, _ int64) int64 { return int64(r.Uint64()) })},
	{"extreme ints", "", 3, ints(func(r *rand.Rand, _ int, _ int64) int64 { return extremeInt(r) })},
	{"sparse", "runs+nulls", 0.05, withNulls(0.99, ints(func(r *rand.Rand, _ int, _ int64) int64 { return r.Int64N(1000) }))},
	{"gappy ticks", "nulls+", 0.25, withNulls(0.1, ticks(4320))},
	{"all NULL", "runs+nulls", 0.01, withNulls(1, ticks(60))},

	{"prices", "decimal+packed", 2.15, floats(func(r *rand.Rand, _ int, _ float64) float64 { return float64(r.IntN(100000)) / 100 })},
	{"gauge", "decimal+delta", 0.75, floats(func(r *rand.Rand, _ int, x float64) float64 { return math.Round(10*x+10*r.NormFloat64()) / 10 })},
	{"computed decimals", "decimal+", 2.3, floats(func(r *rand.Rand, _ int, _ float64) float64 { return float64(r.IntN(100000)) * 0.001 })},
	{"decimals with strays", "decimal+", 1.6, floats(func(r *rand.Rand, i int, _ float64) float64 {
		if i%97 == 5 {
			return extremeFloat(r)
		}
		return float64(r.IntN(1000)-500) / 10
	})},
	{"doubles", "packed+planes+huff0", 7.15, floats(func(r *rand.Rand, _ int, _ float64) float64 { return r.NormFloat64() })},
	{"singles", "scale+", 3.4, floats(func(r *rand.Rand, _ int, _ float64) float64 { return float64(float32(r.ExpFloat64())) })},
	{"extreme floats", "", 3, floats(func(r *rand.Rand, _ int, _ float64) float64 { return extremeFloat(r) })},
	{"signed zeros", "", 0.14, floats(func(r *rand.Rand, _ int, _ float64) float64 { return math.Copysign(0, r.NormFloat64()) })},

	{"flags", "packed", 0.13, bools(func(r *rand.Rand, _ int, _ bool) bool { return r.IntN(2) == 0 })},
	{"rare flags", "runs", 0.02, bools(func(r *rand.Rand, _ int, _ bool) bool { return r.IntN(500) == 0 })},
	{"amounts", "wide+packed", 2.51, wides(func(r *rand.Rand, _ int, _ vec.Int128) vec.Int128 { return vec.Widen(r.Int64N(1e6) - 5e5) })},
	{"extreme wides", "wide+", 8, wides(func(r *rand.Rand, _ int, _ vec.Int128) vec.Int128 {
		return vec.Int128{Lo: uint64(extremeInt(r)), Hi: extremeInt(r)}
	})},

	{"levels", "dictionary+text", 0.2, texts(func(r *rand.Rand, _ int) string {
		return pick(r, "info", "info", "info", "info", "info", "debug", pick(r, "warn", "error", ""))
	})},
	{"hosts", "runs+text", 0.03, texts(func(_ *rand.Rand, i int) string { return fmt.Sprint("host_", i/300) })},
	{"paths", "dictionary+template", 1.9, texts(func(r *rand.Rand, _ int) string {
		id := skewed(r, 10000)
		return fmt.Sprintf("/api/v1/%s/%d", []string{"users", "orders", "items"}[id%3], id)
	})},
	{"clients", "dictionary+ipv4", 3.2, texts(func(r *rand.Rand, _ int) string { return address(scramble(skewed(r, 50000))) })},
	{"private addresses", "ipv4+planes", 2.03, texts(func(r *rand.Rand, _ int) string { return address(r.Uint64()<<16 | 10) })},
	{"trace ids", "hex", 16.01, texts(func(r *rand.Rand, _ int) string { return fmt.Sprintf("%016x%016x", r.Uint64(), r.Uint64()) })},
	{"upper hex", "hex", 4.2, texts(func(r *rand.Rand, _ int) string { return fmt.Sprintf("%X", r.Uint32()) })},
	{"uuids", "uuid", 16.01, texts(func(r *rand.Rand, _ int) string { return uuid(r) })},
	{"optional uuids", "nulls+packed+uuid", 14.6, withNulls(0.1, texts(func(r *rand.Rand, _ int) string { return strings.ToUpper(uuid(r)) }))},
	{"messages", "template+", 3.5, texts(message)},
	{"untidy messages", "template+", 7.7, texts(untidyMessage)},
	{"prose", "prose+", 3.3, texts(prose)},
	{"almost addresses", "", 9, withNearMiss(func(r *rand.Rand) string { return address(r.Uint64()) })},
	{"almost uuids", "", 21, withNearMiss(uuid)},
	{"almost hex", "", 5, withNearMiss(func(r *rand.Rand) string { return fmt.Sprintf("%x", r.Uint32()) })},
}

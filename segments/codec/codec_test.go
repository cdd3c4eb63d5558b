package codec

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

var compressions = []Compression{{}, {Zstd, 3}, {Zstd, 7}, {LZ4, 0}, {LZ4HC, 0}, {LZ4HC, 4}, {None, 0}}

// A rig reuses its scratch memory and its result, as callers do.
type rig struct {
	Encoder
	Decoder
	result vec.Vector
}

func (g *rig) read(t vec.Type, rows int, stored []byte) error {
	const prefix = "kept"
	light, err := g.Inflate([]byte(prefix), stored)
	if !bytes.HasPrefix(light, []byte(prefix)) {
		return fmt.Errorf("dst was overwritten")
	}
	if err != nil {
		return err
	}
	return g.Decode(&g.result, t, rows, light[len(prefix):])
}

func (g *rig) expect(t *testing.T, stored []byte, want *vec.Vector) {
	t.Helper()
	err := g.read(want.Type, want.Len, stored)
	if err == nil {
		err = checkVector(&g.result, want.Len)
	}
	if err != nil {
		t.Fatalf("%d rows as %s: %v", want.Len, Describe(stored), err)
	}
	for i := range want.Len {
		if got, want := cellAt(&g.result, i), cellAt(want, i); got != want {
			t.Fatalf("row %d of %d as %s is %v, want %v", i, g.result.Len, Describe(stored), got, want)
		}
	}
}

func (g *rig) roundTrip(t *testing.T, v *vec.Vector, c Compression) []byte {
	t.Helper()
	stored := g.Encode([]byte{9}, v, c)[1:]
	g.expect(t, stored, v)
	return stored
}

// A cell is every bit of a row.
type cell struct {
	null, flag bool
	number     vec.Int128
	text       string
}

func cellAt(v *vec.Vector, row int) cell {
	v, i := v.At(row)
	c := cell{null: v.IsNull(i)}
	switch v.Type.Layout() {
	case vec.LayoutBool:
		c.flag = v.Bools[i]
	case vec.LayoutInt:
		c.number.Hi = v.Ints[i]
	case vec.LayoutFloat:
		c.number.Lo = math.Float64bits(v.Floats[i])
	case vec.LayoutWide:
		c.number = v.Wides[i]
	case vec.LayoutBytes:
		c.text = string(v.BytesAt(i))
	}
	return c
}

// checkVector verifies the invariants of package vec, reading every row.
func checkVector(v *vec.Vector, rows int) error {
	switch {
	case v.Len != rows:
		return fmt.Errorf("%d rows, want %d", v.Len, rows)
	case v.Form != vec.Flat && v.Entries.Form != vec.Flat:
		return fmt.Errorf("entries are not Flat")
	case v.Form == vec.Runs && (v.Index[0] == 0 || len(slices.Compact(slices.Clone(v.Index))) != v.Entries.Len || !slices.IsSorted(v.Index)):
		return fmt.Errorf("runs end at %v", v.Index)
	}
	for i := range rows {
		if c := cellAt(v, i); c.null && c != (cell{null: true}) {
			return fmt.Errorf("NULL row %d holds %v", i, c)
		}
	}
	return nil
}

func TestChoiceAndSize(t *testing.T) {
	var g rig
	chosen := map[string]bool{}
	for _, c := range columns {
		v := c.generate(seeded(1), chunkRows)
		stored := g.roundTrip(t, v, Compression{})
		description, size := Describe(stored), float64(len(stored))/chunkRows
		t.Logf("%-22s %6.3f %s", c.name, size, description)
		if !strings.HasPrefix(description, c.codecs) || size > c.maxBytes {
			t.Errorf("%s: %s at %.3f bytes a row, want %s at %g", c.name, description, size, c.codecs, c.maxBytes)
		}
		if !bytes.Equal(stored, new(Encoder).Encode(nil, v, Compression{})) {
			t.Errorf("%s: the bytes depend on what the encoder did before", c.name)
		}
		for name := range strings.SplitSeq(description, "+") {
			chosen[name] = true
		}
	}
	mixed, ends := scraped(seeded(1), 8, func() int { return 1000 }, 0)
	root, _, _ := strings.Cut(Describe(new(Encoder).EncodeSeries(nil, mixed, ends, Compression{})), "+")
	chosen[root] = true
	for _, s := range shapes[codecConstant+1:] {
		if s.name != "" && !chosen[s.name] {
			t.Errorf("no column chooses %s", s.name)
		}
	}
}

// asDict returns v's rows behind entries that are shuffled, repeat and go unused.
func asDict(r *rand.Rand, v *vec.Vector) *vec.Vector {
	d := new(vec.Vector)
	entries := d.OwnEntries(v.Type, vec.Dict, v.Len)
	entries.AppendNulls(pick(r, 0, 1, 500))
	d.Index = make([]uint32, v.Len)
	for _, row := range r.Perm(v.Len) {
		d.Index[row] = uint32(entries.Len)
		entries.AppendRow(v, row)
	}
	return d
}

// asRuns repeats each row of v.
func asRuns(r *rand.Rand, v *vec.Vector) *vec.Vector {
	runs, longest := &vec.Vector{Type: v.Type, Form: vec.Runs, Entries: v}, pick(r, 1, 3, 60)
	for range v.Len {
		runs.Len += 1 + r.IntN(longest)
		runs.Index = append(runs.Index, uint32(runs.Len))
	}
	return runs
}

func TestRoundTrip(t *testing.T) {
	for seed, c := range columns {
		t.Run(c.name, func(t *testing.T) {
			var g rig
			r := seeded(uint64(seed))
			lengths := []int{127, 128, 129, 130, 257, 500, 1000, 2049}
			for n := range 40 {
				lengths = append(lengths, n)
			}
			for _, n := range lengths {
				v := withNulls(pick(r, 0, 0, 0.02, 0.5, 0.98), c.generate)(r, n)
				part, few := v.Slice(n/3, n), v.Slice(0, min(n, 20))
				for _, form := range []*vec.Vector{v, &part, asDict(r, v), asRuns(r, &few)} {
					g.roundTrip(t, form, pick(r, compressions...))
				}
			}
		})
	}
}

// TestMixtures joins pieces of unlike columns, which mislead a sample.
func TestMixtures(t *testing.T) {
	var g rig
	r := seeded(2)
	for range 300 {
		v := pick(r, columns...).generate(r, r.IntN(600))
		for range 8 {
			if more := pick(r, columns...).generate(r, r.IntN(1<<r.IntN(10))); more.Type == v.Type {
				v.AppendRange(more, 0, more.Len)
			}
		}
		g.roundTrip(t, v, pick(r, compressions...))
	}
}

func TestLargeChunks(t *testing.T) {
	var g rig
	r := seeded(3)
	g.roundTrip(t, walks(50)(r, 600_000), Compression{}) // beyond a block of huff0
	spaces := texts(func(*rand.Rand, int) string { return strings.Repeat(" ", 3<<20) })(r, 1)
	if got := Describe(g.roundTrip(t, spaces, Compression{})); got != "runs+text+lz4" {
		t.Errorf("text beyond the limit on expansion is %s", got)
	}
}

// TestForcedCodecs gives each codec data that it would not be chosen for.
func TestForcedCodecs(t *testing.T) {
	forced := map[codec]func(e *Encoder, r *rand.Rand, xs []int64) bool{
		codecPacked: func(e *Encoder, _ *rand.Rand, xs []int64) bool {
			b := boundsOf(xs)
			e.packed(xs, bounds{b.low, max(b.span, 1)})
			return true
		},
		codecDelta: func(e *Encoder, _ *rand.Rand, xs []int64) bool { e.delta(xs, forValues); return true },
		codecScale: func(e *Encoder, _ *rand.Rand, xs []int64) bool {
			b := boundsOf(xs)
			return e.scale(xs, b, commonFactor(xs[:min(len(xs), 2)], b.low), forValues)
		},
		codecPatch: func(e *Encoder, r *rand.Rand, xs []int64) bool {
			x := pick(r, xs...)
			return e.patch(xs, bounds{x, r.Uint64() >> (1 + r.IntN(64))}, x, forValues)
		},
		codecRuns:       func(e *Encoder, _ *rand.Rand, xs []int64) bool { return e.integerRuns(xs, forValues) },
		codecDictionary: func(e *Encoder, _ *rand.Rand, xs []int64) bool { return e.integerDictionary(xs, 1e9, forValues) },
		codecDecimal: func(e *Encoder, r *rand.Rand, xs []int64) bool {
			fs := make([]float64, len(xs))
			copy(floatBits(fs), xs)
			e.decimal(fs, r.IntN(maxPlaces+1))
			return true
		},
	}
	for c, force := range forced {
		var g rig
		r, applied := seeded(uint64(c)), 0
		for _, column := range columns {
			for _, n := range []int{1, 2, 9, 70, 600} {
				v := column.generate(r, n)
				xs := slices.Concat(v.Ints, floatBits(v.Floats))
				g.out, g.compressor.Compression = nil, pick(r, compressions...)
				if len(xs) == 0 || !force(&g.Encoder, r, xs) {
					continue
				}
				if applied++; codec(g.out[0]) != c {
					t.Fatalf("forcing %s gives %s", c, Describe(g.out))
				}
				g.expect(t, g.out, &vec.Vector{Type: vec.Int.Type(), Len: n, Ints: xs})
			}
		}
		if applied < 20 {
			t.Errorf("%s applied to %d sequences only", c, applied)
		}
	}
}

func TestNearMisses(t *testing.T) {
	var g rig
	r := seeded(4)
	for _, miss := range nearMisses {
		for _, usual := range []string{"0.10.200.255", uuid(r), "0123456789abcdef"} {
			for odd := range 2 {
				g.roundTrip(t, texts(func(_ *rand.Rand, i int) string { return []string{usual, miss}[i^odd] })(r, 2), Compression{})
			}
		}
	}
}

// TestTemplates fills skeletons with scraps that sit on the edges of what
// counts as a number, an address or an identifier.
func TestTemplates(t *testing.T) {
	var g rig
	r, applied := seeded(10), 0
	scraps := slices.Concat(nearMisses, []string{
		"0", "00", "-", ".", "x", "e", "f-", "999999999999999999", "9223372036854775808", "0000000000000000000000", "10.0.0.1", "deadbeef", "c0ffee",
	})
	for range 300 {
		formats := make([]string, 1+r.IntN(4))
		for i := range formats {
			for range r.IntN(7) {
				formats[i] += pick(r, pick(r, scraps...), "%[1]d", "%03[1]d", " ")
			}
			formats[i] += " sent %[1]d"
		}
		v := texts(func(r *rand.Rand, _ int) string { return fmt.Sprintf(pick(r, formats...), skewed(r, 1e9)) })(r, 200)
		size, forced := len(v.Bytes), &templater{encoder: Encoder{inField: true}}
		if forced.group(v) && forced.choose(v.Len) {
			applied++
			g.expect(t, forced.append(nil, v, size, pick(r, compressions...)), v)
		}
	}
	if applied < 250 {
		t.Errorf("templates applied to %d columns only", applied)
	}
}

func TestMethodIsHonoured(t *testing.T) {
	var g rig
	// Without spaces the words are left to the compressor.
	v := texts(func(r *rand.Rand, i int) string { return strings.ReplaceAll(prose(r, i), " ", "+") })(seeded(5), 4000)
	size := func(c Compression, description string) int {
		stored := g.roundTrip(t, v, c)
		if got := Describe(stored); !strings.HasSuffix(got, description) {
			t.Errorf("%v gives %s, want it to end in %s", c, got, description)
		}
		return len(stored)
	}
	zstd19, zstd1 := size(Compression{Zstd, 19}, "zstd+huff0"), size(Compression{Zstd, 1}, "zstd+huff0")
	high19, high1 := size(Compression{LZ4HC, 19}, "lz4"), size(Compression{LZ4HC, 1}, "lz4")
	fast, none := size(Compression{LZ4, 0}, "lz4"), size(Compression{None, 0}, "packed")
	for _, sizes := range [][2]int{{zstd19, zstd1}, {zstd1, fast}, {high19, high1}, {high1, fast}, {fast, none}} {
		if sizes[0] >= sizes[1] {
			t.Errorf("a stronger setting gives %d bytes, a weaker one %d", sizes[0], sizes[1])
		}
	}
}

func TestParseCompression(t *testing.T) {
	for name, want := range map[string]Method{"": Zstd, "ZSTD": Zstd, "lz4": LZ4, "lz4hc": LZ4HC, "none": None} {
		if got, err := ParseCompression(name, 19); err != nil || got != (Compression{want, 19}) {
			t.Errorf("%q gives %v, %v", name, got, err)
		}
	}
	for name, level := range map[string]int{"pglz": 1, "zstd": 20, "lz4": -1} {
		if _, err := ParseCompression(name, level); !fault.InvalidParameter.Is(err) {
			t.Errorf("%q at level %d gives %v", name, level, err)
		}
	}
}

func TestDecodeCodes(t *testing.T) {
	var g rig
	r := seeded(6)
	for _, v := range []*vec.Vector{walks(60)(r, 999), asRuns(r, walks(1)(r, 50)).Clone(), walks(1)(r, 999), walks(1)(r, 1)} {
		light, highest := g.Encode(nil, v, Compression{Method: None}), uint32(slices.Max(v.Ints))
		codes, err := g.DecodeCodes(nil, v.Len, highest+1, light)
		if err != nil || !slices.EqualFunc(codes, v.Ints, func(code uint32, x int64) bool { return int64(code) == x }) {
			t.Errorf("%s gives %v, %v", Describe(light), codes, err)
		}
		if _, err := g.DecodeCodes(nil, v.Len, highest, light); !fault.Damaged.Is(err) {
			t.Errorf("a code at the limit gives %v", err)
		}
	}
}

func TestDecodeReusesMemory(t *testing.T) {
	var g rig
	for _, c := range columns {
		v := c.generate(seeded(7), 1000)
		light, err := g.Inflate(nil, g.Encode(nil, v, Compression{}))
		if err != nil {
			t.Fatal(err)
		}
		allocations := testing.AllocsPerRun(5, func() { err = g.Decode(&g.result, v.Type, v.Len, light) })
		if err != nil || allocations > 0 {
			t.Errorf("%s: %g allocations, error %v", c.name, allocations, err)
		}
		before := slices.Clone(light)
		g.result.Reset(v.Type)
		g.result.AppendRange(v, v.Len/2, v.Len)
		if !bytes.Equal(light, before) {
			t.Errorf("%s: reusing the result changed the chunk", c.name)
		}
	}
}

func BenchmarkColumns(b *testing.B) {
	for _, c := range columns {
		var g rig
		v := c.generate(seeded(1), chunkRows)
		stored := g.Encode(nil, v, Compression{})
		light, err := g.Inflate(nil, stored)
		run := func(step string, f func()) {
			b.Run(c.name+"/"+step, func(b *testing.B) {
				for b.Loop() {
					if f(); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*chunkRows), "ns/row")
				b.ReportMetric(float64(len(stored))/chunkRows, "B/row")
			})
		}
		run("encode", func() { stored = g.Encode(stored[:0], v, Compression{}) })
		run("inflate", func() { light, err = g.Inflate(light[:0], stored) })
		run("decode", func() { err = g.Decode(&g.result, v.Type, v.Len, light) })
	}
}

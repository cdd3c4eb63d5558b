package codec

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

var layoutTypes = []vec.Type{vec.Bool.Type(), vec.Int.Type(), vec.Float.Type(), vec.Interval.Type(), vec.Text.Type()}

// survive reads a chunk both as stored and as light. Each must give either a
// named error or a sound vector.
func (g *rig) survive(t *testing.T, typ vec.Type, rows int, chunk []byte) (accepted bool) {
	t.Helper()
	check := func(err error) {
		if accepted = err == nil; accepted {
			err = checkVector(&g.result, rows)
		} else if fault.Damaged.Is(err) || fault.Unsupported.Is(err) {
			err = nil
		}
		if err != nil {
			t.Fatalf("%d rows of %s from % x as %s: %v", rows, typ, chunk, Describe(chunk), err)
		}
	}
	check(g.Decode(&g.result, typ, rows, chunk))
	check(g.read(typ, rows, chunk))
	return accepted
}

func TestDamagedChunks(t *testing.T) {
	var g rig
	r := seeded(8)
	for _, c := range columns {
		for _, rows := range []int{12, 300} {
			v := withNulls(pick(r, 0, 0.1), c.generate)(r, rows)
			stored := g.Encode(nil, v, pick(r, Compression{}, Compression{}, Compression{Method: LZ4}))
			for range 150 {
				broken := slices.Clone(stored)
				for range 1 + r.IntN(2) {
					// Headers gather at both ends.
					at := skewed(r, len(broken))
					at = pick(r, at, len(broken)-1-at, r.IntN(len(broken)))
					broken[at] = pick(r, byte(r.Uint32()), byte(r.IntN(16)), broken[at]^1<<r.IntN(8))
				}
				g.survive(t, v.Type, rows, broken)
			}
			for _, typ := range layoutTypes {
				g.survive(t, typ, pick(r, 0, rows-1, rows, rows+1), stored)
			}
			for range 20 {
				if size := r.IntN(len(stored)); g.survive(t, v.Type, rows, stored[:size:size]) {
					t.Fatalf("%s: %d of %d bytes pass for a chunk", c.name, size, len(stored))
				}
			}
		}
	}
}

// randomTree appends a node that is well-formed and probably senseless.
func randomTree(dst []byte, r *rand.Rand, depth int) []byte {
	c := codec(1 + r.IntN(2))
	for depth > 0 {
		if c = codec(r.IntN(32)); shapes[c].name != "" {
			break
		}
	}
	args := make([]int64, shapes[c].args)
	for i := range args {
		args[i] = pick(r, 0, 1, 1, 2, r.Int64N(9), extremeInt(r))
	}
	children, data := shapes[c].children, bytes.Repeat([]byte{byte(r.IntN(4))}, pick(r, 0, 1, 1, 2, 4, 16))
	if c == codecTemplate {
		data = []byte(pick(r, "2", "a2", "02", "12", "a20b2", "002", "0"))
		numbers, strings := countMarks(data)
		children = 1 + 2*numbers + strings
		args[0] = int64(children)
	}
	dst = appendNode(dst, c, args...)
	if shapes[c].payload {
		dst = appendRaw(dst, data)
	}
	for range children {
		dst = randomTree(dst, r, r.IntN(depth))
	}
	return dst
}

func TestSenselessTrees(t *testing.T) {
	var g rig
	r, accepted := seeded(9), 0
	for range 100_000 {
		if g.survive(t, pick(r, layoutTypes...), r.IntN(5), randomTree(nil, r, 4)) {
			accepted++
		}
	}
	if accepted < 1000 {
		t.Errorf("only %d trees got past the checks", accepted)
	}
}

func TestRefusals(t *testing.T) {
	claim := func(s stage) []byte {
		return append(binary.AppendUvarint([]byte{byte(codecText), byte(s)}, 1<<30), 2, 0, 0, byte(codecConstant), 0)
	}
	for _, c := range []struct {
		chunk []byte
		code  fault.Code
		want  string
	}{
		{[]byte{200}, fault.Unsupported, "unknown codec 200"},
		{[]byte{byte(codecText), 9}, fault.Unsupported, "unknown entropy stage 9"},
		{[]byte{byte(codecConstant), 0, 0}, fault.Damaged, "1 bytes follow"},
		{bytes.Repeat([]byte{byte(codecDelta), 0}, 1<<20), fault.Damaged, "too many codecs"},
		{appendNode(nil, codecTemplate, 1<<16, 1, 1, 0, 0), fault.Damaged, "cut short"},
		{append(appendNode(nil, codecTemplate, 1, 1<<30, 1<<30), 0, 2, 'a', markEnd, 1, 0), fault.Damaged, "argument 1073741824"},
		{claim(stageZstd), fault.Damaged, "claim to hold"},
		{claim(stageLZ4), fault.Damaged, "claim to hold"},
		{append(appendNode(nil, codecRuns, 1<<40), 1, 0, 1, 0), fault.Damaged, "not between 1 and 10"},
		{append(appendNode([]byte{byte(codecHex), 0, 0, 0}, codecConstant), binary.AppendVarint(nil, 1<<28)...), fault.Damaged, "have 0 bytes of hex"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := new(rig).read(vec.Text.Type(), 10, c.chunk)
		runtime.ReadMemStats(&after)
		if !c.code.Is(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 1<<20 {
			t.Errorf("%s: allocated %d bytes", c.want, allocated)
		}
	}
}

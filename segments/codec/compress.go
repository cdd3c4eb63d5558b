package codec

import (
	"bytes"
	"encoding/binary"
	"math"
	"sync"

	"github.com/klauspost/compress/huff0"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// A stage is the first byte of a payload. The numbers are stored on disk.
type stage uint8

const (
	stageRaw    stage = 0
	stageHuff0  stage = 1
	stageZstd   stage = 2
	stageLZ4    stage = 3
	stagePlanes stage = 4
)

var stageNames = [...]string{stageRaw: "raw", stageHuff0: "huff0", stageZstd: "zstd", stageLZ4: "lz4", stagePlanes: "planes"}

const (
	minPayload    = 48            // fewer bytes are not worth compressing
	maxPayload    = math.MaxInt32 // more are stored raw
	thoroughLevel = 6             // from here on, zstd is tried on every payload
)

// pays reports whether a saving is worth the time to inflate.
func pays(compressed, raw int) bool { return compressed+4 < raw-raw/32 }

// A compressor is the entropy stage of an Encoder.
type compressor struct {
	Compression
	huff  *huff0.Scratch
	fast  *lz4.Compressor
	high  *lz4.CompressorHC
	out   []byte
	plane []byte
}

func appendRaw(dst, data []byte) []byte { return append(appendRawHeader(dst, len(data)), data...) }

func appendRawHeader(dst []byte, size int) []byte {
	return binary.AppendUvarint(append(dst, byte(stageRaw)), uint64(size))
}

// appendBest appends data's payload: compressed, unless that failed or does not pay.
func appendBest(dst, data []byte, s stage, compressed []byte) []byte {
	if len(compressed) == 0 || !pays(len(compressed), len(data)) {
		return appendRaw(dst, data)
	}
	dst = binary.AppendUvarint(append(dst, byte(s)), uint64(len(data)))
	return append(binary.AppendUvarint(dst, uint64(len(compressed))), compressed...)
}

func (c *compressor) accepts(size int) bool {
	return c.Method != None && size >= minPayload && size <= maxPayload
}

// appendText appends a payload whose bytes may repeat in sequences.
func (c *compressor) appendText(dst, data []byte) []byte {
	if !c.accepts(len(data)) {
		return appendRaw(dst, data)
	}
	s, compressed := c.match(data)
	return appendBest(dst, data, s, compressed)
}

// appendSymbols appends a payload whose bytes are mostly independent of each
// other. For those huff0 is as small as zstd, and several times as fast.
func (c *compressor) appendSymbols(dst, data []byte) []byte {
	if !c.accepts(len(data)) || c.Method != Zstd || len(data) > huff0.BlockSizeMax {
		return c.appendText(dst, data)
	}
	if c.huff == nil {
		c.huff = &huff0.Scratch{Reuse: huff0.ReusePolicyNone}
	}
	coded := data
	if mayHuffmanPay(data) {
		// It fails if the bytes are all alike, or evenly spread.
		if out, _, err := huff0.Compress4X(data, c.huff); err == nil {
			coded = out
		}
	}
	atFloor := len(coded) < len(data)/6 // huff0 spends at least a bit on a byte
	if atFloor || c.Level >= thoroughLevel || repeats(data) {
		if s, matched := c.match(data); len(matched) > 0 && pays(len(matched), len(coded)) {
			return appendBest(dst, data, s, matched)
		}
	}
	return appendBest(dst, data, stageHuff0, coded)
}

// mayHuffmanPay rules out short data whose entropy leaves no room for a code table.
// Building that table takes far longer than coding the bytes.
func mayHuffmanPay(data []byte) bool {
	if len(data) >= len(log2) {
		return true
	}
	var counts [256]uint16
	var distinct [len(log2)]byte
	n := 0
	for _, b := range data {
		distinct[n] = b
		n += int((uint32(counts[b]) - 1) >> 31) // if it was 0
		counts[b]++
	}
	var entropy float64
	for _, b := range distinct[:n] {
		entropy += information(int(counts[b]), len(data))
	}
	const headerBytes, symbolsPerByte = 12, 3
	return pays(int(entropy/8)+headerBytes+n/symbolsPerByte, len(data))
}

// repeats guesses whether data has a period, from two excerpts.
func repeats(data []byte) bool {
	const excerpt = 12
	for _, at := range [...]int{len(data) / 2, len(data) - 2*excerpt} {
		if !bytes.Contains(data[:at], data[at:at+excerpt]) {
			return false
		}
	}
	return true
}

// appendWords appends a payload of little-endian words. Each byte of a word
// has its own distribution, and so goes to its own plane.
func (c *compressor) appendWords(dst, data []byte, wordSize int) []byte {
	words := len(data) / wordSize
	if wordSize == 1 || !c.accepts(words) {
		return c.appendSymbols(dst, data)
	}
	start := len(dst)
	dst = append(dst, byte(stagePlanes), byte(wordSize))
	c.plane = resized(c.plane, words)
	for b := range wordSize {
		plane, from := c.plane, data[b:]
		for i := range plane {
			plane[i] = from[i*wordSize]
		}
		dst = c.appendSymbols(dst, plane)
	}
	if !pays(len(dst)-start, len(data)) {
		return appendRaw(dst[:start], data)
	}
	return dst
}

// match compresses with the method's match finder. It returns nothing on failure.
func (c *compressor) match(data []byte) (stage, []byte) {
	if c.Method == Zstd {
		c.out = appendZstd(c.out[:0], data, c.Level)
		if len(data)/maxExpansion < len(c.out) {
			return stageZstd, c.out
		}
		// Beyond the format's limit, which lz4 cannot reach.
	}
	c.out = resized(c.out, lz4.CompressBlockBound(len(data)))
	n, err := c.lz4Block(data)
	if err != nil {
		return stageLZ4, nil
	}
	return stageLZ4, c.out[:n]
}

func (c *compressor) lz4Block(data []byte) (int, error) {
	if c.Method != LZ4HC {
		if c.fast == nil {
			c.fast = new(lz4.Compressor)
		}
		return c.fast.CompressBlock(data, c.out)
	}
	if c.high == nil {
		c.high = new(lz4.CompressorHC)
	}
	// The library's levels are search depths, from 512 up.
	c.high.Level = lz4.Level1 << (min(max(c.Level-1, 0), 16) / 2)
	return c.high.CompressBlock(data, c.out)
}

// idleZstd has the encoders of each speed. Each holds megabytes of tables, so
// there are only as many as were ever busy at once.
var idleZstd struct {
	sync.Mutex
	bySpeed [zstd.SpeedBestCompression + 1][]*zstd.Encoder
}

func appendZstd(dst, data []byte, level int) []byte {
	speed := zstd.EncoderLevelFromZstd(level)
	idle := &idleZstd.bySpeed[speed]
	var encoder *zstd.Encoder
	idleZstd.Lock()
	if n := len(*idle); n > 0 {
		encoder, *idle = (*idle)[n-1], (*idle)[:n-1]
	}
	idleZstd.Unlock()
	if encoder == nil {
		encoder = must(zstd.NewWriter(nil, zstd.WithEncoderLevel(speed), zstd.WithEncoderCRC(false),
			zstd.WithWindowSize(1<<20), zstd.WithAllLitEntropyCompression(true), zstd.WithEncoderConcurrency(1)))
	}
	dst = encoder.EncodeAll(data, dst)
	idleZstd.Lock()
	defer idleZstd.Unlock()
	*idle = append(*idle, encoder)
	return dst
}

// must is for constructors that fail only on options, which here are fixed.
func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

// resized returns n arbitrary elements, in s's memory if they fit.
func resized[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n, n+n/4)
	}
	return s[:n]
}

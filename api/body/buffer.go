package body

import (
	"io"
	"math/bits"

	"github.com/ingestd/ingestd/internal/pool"
)

// Buffers up to the largest pooled size come in powers of two. Larger ones are
// rare, and would pin too much memory while idle.
const (
	smallestBits      = 12
	largestPooledBits = 24
)

var pools [largestPooledBits + 1]pool.Of[buffer]

// buffer is memory that outlives a request. A nil buffer has no capacity.
type buffer struct{ bytes []byte }

func classOf(size int64) int { return max(smallestBits, bits.Len64(uint64(max(size, 1)-1))) }

// bufferSize returns the capacity of a buffer that holds size bytes.
func bufferSize(size int64) int64 {
	if class := classOf(size); class < len(pools) {
		return 1 << class
	}
	return size
}

// idleBuffer returns an empty buffer for size bytes if there is one to reuse, and else nil.
func idleBuffer(size int64) *buffer {
	class := classOf(size)
	if class >= len(pools) {
		return nil
	}
	return pools[class].Take()
}

// newBuffer returns an empty buffer whose size came from bufferSize.
func newBuffer(size int64) *buffer {
	if b := idleBuffer(size); b != nil {
		return b
	}
	return &buffer{bytes: make([]byte, 0, size)}
}

func (b *buffer) recycle() {
	if class := classOf(b.capacity()); b != nil && class < len(pools) {
		b.bytes = b.bytes[:0]
		pools[class].Put(b)
	}
}

func (b *buffer) capacity() int64 {
	if b == nil {
		return 0
	}
	return int64(cap(b.bytes))
}

func (b *buffer) full() bool { return b == nil || len(b.bytes) == cap(b.bytes) }

// readFrom reads once, into the spare capacity.
func (b *buffer) readFrom(src io.Reader) error {
	n, err := src.Read(b.bytes[len(b.bytes):cap(b.bytes)])
	b.bytes = b.bytes[:len(b.bytes)+n]
	return err
}

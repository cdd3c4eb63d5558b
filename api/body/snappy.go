package body

import (
	"context"
	"net/http"
	"strings"

	"github.com/klauspost/compress/snappy"

	"github.com/ingestd/ingestd/internal/fault"
)

// snappyExpansion bounds what a byte can decode to: the densest element copies 64 bytes with 3.
const snappyExpansion = 22

// ReadSnappy returns the whole of a body that is one snappy block,
// decompressed. It does not look at Content-Encoding.
func (r *Reader) ReadSnappy(w http.ResponseWriter, req *http.Request) (*Body, error) {
	return r.read(w, req, func(b *Body) error { return b.decodeSnappy(req.Context(), r.limits.Size) })
}

// ReadWrappedSnappy is ReadSnappy for a block that Content-Encoding may say is compressed once more.
func (r *Reader) ReadWrappedSnappy(w http.ResponseWriter, req *http.Request) (*Body, error) {
	outer, err := declaredCoding(req.Header)
	if err != nil && !strings.EqualFold(req.Header.Get("Content-Encoding"), "snappy") {
		return nil, err
	}
	return r.read(w, req, func(b *Body) error {
		if outer != nil {
			if err := b.decompress(req.Context(), outer, r.limits.Size); err != nil {
				return err
			}
		}
		return b.decodeSnappy(req.Context(), r.limits.Size)
	})
}

// decodeSnappy checks the size that the block declares before it allocates that much.
func (b *Body) decodeSnappy(ctx context.Context, limit int64) error {
	compressed := b.buffer
	size, err := snappy.DecodedLen(compressed.bytes)
	switch {
	case err == nil && int64(size) > limit:
		return tooLarge(limit)
	case err != nil || size > snappyExpansion*len(compressed.bytes):
		return notSnappy()
	}
	capacity := bufferSize(int64(size))
	if err := b.claim.grow(ctx, capacity); err != nil {
		return err
	}
	b.buffer = newBuffer(capacity)
	b.buffer.bytes = b.buffer.bytes[:size]
	_, err = snappy.Decode(b.buffer.bytes, compressed.bytes)
	b.claim.shrink(compressed.capacity())
	compressed.recycle()
	if err != nil {
		return notSnappy()
	}
	return nil
}

func notSnappy() error {
	return fault.BadRequest.Errorf("the body is not valid snappy").WithHint("use snappy's block format, not its framed one")
}

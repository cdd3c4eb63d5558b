package body

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/ingestd/ingestd/internal/fault"
)

// zstdWindow is the largest window that HTTP's zstd coding allows. A decoder
// allocates the window that a frame declares.
const zstdWindow = 8 << 20

// decoder is a reusable decompressor.
type decoder interface {
	io.Reader
	Reset(io.Reader) error
}

// coding is a compression format.
type coding struct {
	name     string
	magic    string
	memory   int64 // that a decoder needs
	create   func() (decoder, error)
	decoders sync.Pool
}

var (
	gzipCoding = &coding{name: "gzip", magic: "\x1f\x8b", memory: 64 << 10, create: func() (decoder, error) {
		return new(gzip.Reader), nil
	}}
	zstdCoding = &coding{name: "zstd", magic: "\x28\xb5\x2f\xfd", memory: zstdWindow, create: func() (decoder, error) {
		// With a concurrency of 1 it starts no goroutine, and so needs no Close.
		return zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(zstdWindow))
	}}
)

// declaredCoding returns the coding that Content-Encoding names, or nil for none.
func declaredCoding(h http.Header) (*coding, error) {
	switch name := strings.ToLower(strings.Join(h.Values("Content-Encoding"), ", ")); name {
	case "", "identity":
		return nil, nil
	case "gzip", "x-gzip":
		return gzipCoding, nil
	case "deflate":
		return deflateCoding, nil
	case "zstd":
		return zstdCoding, nil
	default:
		return nil, fault.Unsupported.Errorf("Content-Encoding %.40q is not supported", name).WithHint("use gzip or zstd")
	}
}

// codingOf also knows a compressed file that was sent without the header.
// Neither magic number is UTF-8, so no text starts with one.
func codingOf(declared *coding, content []byte) *coding {
	if declared != nil {
		return declared
	}
	for _, c := range [...]*coding{gzipCoding, zstdCoding} {
		if bytes.HasPrefix(content, []byte(c.magic)) {
			return c
		}
	}
	return nil
}

// decompress replaces the body's content by what it decodes to.
func (b *Body) decompress(ctx context.Context, c *coding, limit int64) (err error) {
	if err := b.claim.grow(ctx, c.memory); err != nil {
		return err
	}
	d, ok := c.decoders.Get().(decoder)
	if !ok {
		if d, err = c.create(); err != nil {
			return err
		}
	}
	compressed := b.buffer
	b.buffer = nil
	src := bytes.NewReader(compressed.bytes)
	if src.Len() == 0 {
		err = io.ErrUnexpectedEOF
	} else if err = d.Reset(src); err == nil {
		err = b.fill(ctx, d, limit)
	}
	stopped := len(compressed.bytes) - src.Len()

	src.Reset(nil) // the idle decoder must not pin the buffer
	c.decoders.Put(d)
	b.claim.shrink(c.memory + compressed.capacity())
	compressed.recycle()
	return c.explain(err, stopped)
}

func (c *coding) explain(err error, offset int) error {
	if _, ours := errors.AsType[*fault.Error](err); ours || err == nil {
		return err
	}
	switch {
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fault.Unsupported.Errorf("the zstd stream needs a window above %d MiB", zstdWindow>>20).
			WithHint("compress it without --long and --ultra")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fault.BadRequest.Errorf("the %s stream is cut off at byte %d", c.name, offset)
	default:
		return fault.BadRequest.Errorf("the %s stream is damaged before byte %d: %w", c.name, offset, err)
	}
}

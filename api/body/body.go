// Package body reads request bodies whole, into pooled memory.
//
// Invariants: a caller gets all of a body or none of it. Memory is allocated
// for bytes that have arrived, never for a declared size. All bodies together
// hold at most Limits.InFlight bytes, apart from one that may go beyond it.
package body

import (
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/ingestd/ingestd/internal/fault"
)

// Limits bound what a Reader accepts.
type Limits struct {
	Size     int64         // of one body, both before and after decompression
	InFlight int64         // of all bodies that have not been released
	Wait     time.Duration // for room, before a request is turned away
	Stall    time.Duration // by which a client may fall behind minRate
}

// Reader reads the bodies of many requests at once.
type Reader struct {
	limits Limits
	room   room
}

// NewReader returns a Reader with room of its own.
func NewReader(limits Limits) *Reader {
	return &Reader{limits: limits, room: room{limit: limits.InFlight, wait: limits.Wait}}
}

// InFlight returns the bytes that unreleased bodies hold.
func (r *Reader) InFlight() int64 { return r.room.held() }

// Body is the content of a request.
type Body struct {
	claim  claim
	buffer *buffer
}

// Bytes returns the decompressed content, which is valid until Release.
func (b *Body) Bytes() []byte { return b.buffer.bytes }

// Release gives the body's memory back.
func (b *Body) Release() {
	b.buffer.recycle()
	b.buffer = nil
	b.claim.release()
}

// Read returns the whole of a request's body, decompressed.
func (r *Reader) Read(w http.ResponseWriter, req *http.Request) (*Body, error) {
	declared, err := declaredCoding(req.Header)
	if err != nil {
		return nil, err
	}
	return r.read(w, req, func(b *Body) error {
		if c := codingOf(declared, b.Bytes()); c != nil {
			return b.decompress(req.Context(), c, r.limits.Size)
		}
		return nil
	})
}

func (r *Reader) read(w http.ResponseWriter, req *http.Request, decompress func(*Body) error) (*Body, error) {
	if req.ContentLength > r.limits.Size {
		return nil, tooLarge(r.limits.Size)
	}
	b := &Body{claim: claim{room: &r.room}}
	complete := false
	defer func() {
		if !complete {
			b.Release()
		}
	}()
	if err := r.receive(b, w, req); err != nil {
		return nil, err
	}
	if err := decompress(b); err != nil {
		return nil, err
	}
	complete = true
	return b, nil
}

func (r *Reader) receive(b *Body, w http.ResponseWriter, req *http.Request) error {
	limit := r.limits.Size
	if req.ContentLength >= 0 {
		limit = req.ContentLength
		// An idle buffer of the declared size costs nothing, and spares the copies of growing.
		if b.buffer = idleBuffer(limit + 1); b.buffer != nil {
			if err := b.claim.grow(req.Context(), b.buffer.capacity()); err != nil {
				return err
			}
		}
	}
	conn := &connection{body: req.Body, control: http.NewResponseController(w), stall: r.limits.Stall, credit: r.limits.Stall}
	if err := b.fill(req.Context(), conn, limit); err != nil {
		return err
	}
	// The server goes on reading, to notice a disconnect, and must not time out.
	conn.setDeadline(time.Time{})
	return nil
}

// fill reads src to its end, which must come within limit bytes.
func (b *Body) fill(ctx context.Context, src io.Reader, limit int64) error {
	for {
		if b.buffer.full() {
			if err := b.grow(ctx, limit+1); err != nil {
				return err
			}
		}
		err := b.buffer.readFrom(src)
		switch {
		case int64(len(b.Bytes())) > limit:
			return tooLarge(limit)
		case err == io.EOF: //nolint:errorlint // io.Reader promises this very value
			return nil
		case err != nil:
			return err
		}
	}
}

// grow doubles the buffer, but needs no more than most bytes.
func (b *Body) grow(ctx context.Context, most int64) error {
	old := b.buffer
	size := bufferSize(min(2*old.capacity(), most))
	if err := b.claim.grow(ctx, size-old.capacity()); err != nil {
		return err
	}
	b.buffer = newBuffer(size)
	if old != nil {
		b.buffer.bytes = append(b.buffer.bytes, old.bytes...)
		old.recycle()
	}
	return nil
}

func tooLarge(limit int64) error {
	return fault.RequestTooLarge.Errorf("the body, once decompressed, is larger than %s", humanize.IBytes(uint64(limit))).
		WithHint("send it in parts")
}

// minRate, in bytes a second, keeps a trickle from holding room for ever.
const minRate = 1 << 10

// connection reads a body from a client that must keep sending.
type connection struct {
	body     io.Reader
	control  *http.ResponseController
	stall    time.Duration
	credit   time.Duration // how long the next read may take
	received int64
}

func (c *connection) Read(p []byte) (int, error) {
	start := time.Now()
	c.setDeadline(start.Add(c.credit))
	n, err := c.body.Read(p)
	c.credit = min(c.credit-time.Since(start)+time.Duration(n)*time.Second/minRate, c.stall)
	c.received += int64(n)
	switch {
	case err == nil || err == io.EOF:
		return n, err
	case errors.Is(err, os.ErrDeadlineExceeded):
		return n, fault.BodyStalled.Errorf("the body stalled after %d bytes: it fell %s behind a rate of 1 KiB a second", c.received, c.stall)
	default:
		return n, fault.BadRequest.Errorf("the body is cut off after %d bytes: %w", c.received, err)
	}
}

func (c *connection) setDeadline(t time.Time) {
	_ = c.control.SetReadDeadline(t) // fails on a closed connection, which the read reports
}

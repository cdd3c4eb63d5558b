package pgwire

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"
	"golang.org/x/sync/semaphore"

	"github.com/ingestd/ingestd/internal/fault"
)

const (
	readAhead  = 16 << 10
	flushBytes = 64 << 10
	// keptBytes is the largest buffer that a connection keeps, and the largest message that needs no room.
	keptBytes = 256 << 10

	// writeStalls is how many times Config.Stall a client may take over a part of its result, which pins its query.
	writeStalls = 5
	// watchDelay spares short statements the cost of watching for a disconnect.
	watchDelay = 50 * time.Millisecond
)

var longAgo = time.Unix(1, 0)

// transport frames messages. pgproto3's own Backend would allocate whatever
// length a client claims, and could not be handed rows that are already encoded.
type transport struct {
	socket net.Conn
	stream io.Writer // the socket, or TLS over it
	in     *bufio.Reader
	body   []byte
	out    []byte

	maxMessage int
	stall      time.Duration
	room       *semaphore.Weighted
	held       int64

	// broken is the first failure after which the stream cannot go on.
	// The client is told of it if it is a *fault.Error.
	broken error
}

func (t *transport) fail(err error) error {
	if t.broken == nil {
		t.broken = err
	}
	return t.broken
}

func violation(format string, args ...any) *fault.Error {
	return fault.BadRequest.Errorf(format, args...)
}

// receive returns the next message, which is valid until the next call.
func (t *transport) receive(ctx context.Context) (pgproto3.FrontendMessage, error) {
	t.releaseBody()
	kind, err := t.in.ReadByte()
	if err != nil {
		return nil, t.fail(err)
	}
	message := newMessage(kind)
	if message == nil {
		return nil, t.fail(violation("unknown message type %q", kind))
	}
	body, err := t.readBody(ctx, t.maxMessage)
	if err != nil {
		return nil, t.fail(err)
	}
	if err := message.Decode(body); err != nil {
		return nil, t.fail(violation("%w", err))
	}
	return message, nil
}

func newMessage(kind byte) pgproto3.FrontendMessage {
	switch kind {
	case 'Q':
		return new(pgproto3.Query)
	case 'P':
		return new(pgproto3.Parse)
	case 'B':
		return new(pgproto3.Bind)
	case 'D':
		return new(pgproto3.Describe)
	case 'E':
		return new(pgproto3.Execute)
	case 'C':
		return new(pgproto3.Close)
	case 'H':
		return new(pgproto3.Flush)
	case 'S':
		return new(pgproto3.Sync)
	case 'F':
		return new(functionCall)
	case 'd':
		return new(pgproto3.CopyData)
	case 'c':
		return new(pgproto3.CopyDone)
	case 'f':
		return new(pgproto3.CopyFail)
	case 'X':
		return new(pgproto3.Terminate)
	default:
		return nil
	}
}

// functionCall is refused whatever it holds, so it is not decoded.
type functionCall struct{ pgproto3.FunctionCall }

func (*functionCall) Decode([]byte) error { return nil }

// readBody reads a length that counts itself, and what follows.
func (t *transport) readBody(ctx context.Context, limit int) ([]byte, error) {
	t.body = slices.Grow(t.body[:0], 4)[:4]
	if _, err := io.ReadFull(t.in, t.body); err != nil {
		return nil, err
	}
	size := int(int32(binary.BigEndian.Uint32(t.body))) - 4
	switch {
	case size < 0:
		return nil, violation("invalid message length")
	case size > limit:
		return nil, fault.RequestTooLarge.Errorf("a message of %d bytes is over the limit of %d", size, limit).WithHint("send rows with COPY")
	case size > keptBytes:
		if err := t.room.Acquire(ctx, int64(size)); err != nil {
			return nil, err
		}
		t.held = int64(size)
		t.readUntil(time.Now().Add(t.stall))
		defer t.readUntil(time.Time{})
	}
	t.body = slices.Grow(t.body[:0], size)[:size]
	_, err := io.ReadFull(t.in, t.body)
	return t.body, err
}

func (t *transport) releaseBody() {
	if t.held > 0 {
		t.room.Release(t.held)
		t.held, t.body = 0, nil
	}
}

// readUntil may be called by any goroutine.
func (t *transport) readUntil(deadline time.Time) {
	_ = t.socket.SetReadDeadline(deadline) // fails only on a closed socket, which the next read reports
}

// nextIs waits for the next message, and reports whether it is of this kind.
func (t *transport) nextIs(kind byte) bool {
	next, err := t.in.Peek(1)
	return err == nil && next[0] == kind
}

// watch calls gone if the client hangs up before stop is called. Nothing else may read meanwhile.
func (t *transport) watch(gone func()) (stop func()) {
	done := make(chan struct{})
	timer := time.AfterFunc(watchDelay, func() {
		defer close(done)
		var err error
		for err == nil {
			_, err = t.in.Peek(t.in.Buffered() + 1)
		}
		if !errors.Is(err, bufio.ErrBufferFull) && !errors.Is(err, os.ErrDeadlineExceeded) {
			gone()
		}
	})
	return func() {
		if !timer.Stop() {
			t.readUntil(longAgo)
			<-done
			t.readUntil(time.Time{})
		}
	}
}

// send queues a message. A failure surfaces at the next flush.
func (t *transport) send(message pgproto3.BackendMessage) {
	if out, err := message.Encode(t.out); err == nil {
		t.out = out
	} else if t.broken == nil {
		t.broken = fault.LimitExceeded.Errorf("cannot encode a reply: %w", err)
	}
}

func (t *transport) flushIfFull() error {
	if len(t.out) < flushBytes {
		return nil
	}
	return t.flush()
}

func (t *transport) flush() error {
	if t.broken != nil || len(t.out) == 0 {
		return t.broken
	}
	err := t.socket.SetWriteDeadline(time.Now().Add(writeStalls * t.stall))
	if err == nil {
		_, err = t.stream.Write(t.out)
	}
	if t.out = t.out[:0]; cap(t.out) > keptBytes {
		t.out = nil
	}
	if err != nil {
		return t.fail(err)
	}
	return nil
}

// openLength leaves room for a length that closeLength fills in.
func openLength(dst []byte) (_ []byte, at int) { return append(dst, 0, 0, 0, 0), len(dst) }

// closeLength ends a value, whose length does not count itself.
func closeLength(dst []byte, at int) []byte {
	binary.BigEndian.PutUint32(dst[at:], uint32(len(dst)-at-4))
	return dst
}

func openMessage(dst []byte, kind byte) (_ []byte, at int) { return openLength(append(dst, kind)) }

func closeMessage(dst []byte, at int) []byte {
	binary.BigEndian.PutUint32(dst[at:], uint32(len(dst)-at))
	return dst
}

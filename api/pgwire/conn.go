package pgwire

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/ingestd/ingestd/api/access"
	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
)

// farewellTimeout bounds the sending of a last error.
const farewellTimeout = time.Second

// conn is a client's connection.
type conn struct {
	transport
	server *Server
	id     uint32
	secret [4]byte
	ctx    context.Context
	end    context.CancelFunc

	token      access.Digest
	role       access.Role
	session    *engine.Session
	reported   map[string]string // the settings as the client knows them
	statements map[string]*prepared
	portals    map[string]*portal
	kept       int  // bytes of the messages that made the named statements and portals
	skipping   bool // an extended query has failed, and its Sync has not come

	mu       sync.Mutex
	cancel   context.CancelCauseFunc // of the running statement
	idle     bool
	draining bool
}

func newConn(s *Server, socket net.Conn) *conn {
	c := &conn{
		transport: transport{
			socket: socket, stream: socket, in: bufio.NewReaderSize(socket, readAhead), maxMessage: s.config.MaxMessage, stall: s.config.Stall, room: s.room,
		},
		server: s, reported: map[string]string{}, statements: map[string]*prepared{}, portals: map[string]*portal{},
	}
	c.ctx, c.end = context.WithCancel(context.Background())
	rand.Read(c.secret[:])
	return c
}

func (c *conn) serve() {
	defer c.abort()
	err := c.converse()
	c.releaseBody()
	if c.session != nil {
		c.closePortals()
		c.session.Close()
	}
	if _, forClient := errors.AsType[*fault.Error](err); forClient {
		c.send(errorResponse("FATAL", err))
		if c.socket.SetWriteDeadline(time.Now().Add(farewellTimeout)) == nil {
			_, _ = c.stream.Write(c.out) // the connection ends either way
		}
	}
}

// converse returns why the connection ends.
func (c *conn) converse() (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			c.server.config.Logger.Error("a PostgreSQL connection panicked", "cause", cause, "stack", string(debug.Stack()))
			c.out, err = nil, fault.InternalError.Errorf("panic: %v", cause)
		}
	}()
	if err := c.start(); err != nil {
		return err
	}
	for {
		if err := c.ready(); err != nil {
			return err
		}
		if err := c.request(); err != nil {
			return err
		}
	}
}

// ready tells the client that a request may come, and waits for its first byte.
func (c *conn) ready() error {
	c.releaseBody()
	for name, value := range c.session.ReportedSettings() {
		if known, ok := c.reported[name]; !ok || known != value {
			c.reported[name] = value
			c.send(&pgproto3.ParameterStatus{Name: name, Value: value})
		}
	}
	c.send(&pgproto3.ReadyForQuery{TxStatus: statusBytes[c.session.Status()]})
	if err := c.flush(); err != nil {
		return err
	}
	return c.awaitInput()
}

var statusBytes = map[engine.Status]byte{engine.Idle: 'I', engine.InTransaction: 'T', engine.Failed: 'E'}

// request handles messages up to one that is answered by ReadyForQuery.
func (c *conn) request() error {
	for {
		message, err := c.receive(c.ctx)
		if err == nil {
			err = c.checkToken()
		}
		if err != nil {
			return err
		}
		switch m := message.(type) {
		case *pgproto3.Terminate:
			return io.EOF
		case *pgproto3.Sync:
			c.skipping = false
			return c.finish(nil)
		case *pgproto3.CopyData, *pgproto3.CopyDone, *pgproto3.CopyFail: // the rest of a COPY that failed
			err = c.awaitInput()
		case *pgproto3.Flush:
			err = c.flush()
		case *pgproto3.Query:
			if !c.skipping {
				return c.finish(c.simpleQuery(m.String))
			}
		case *functionCall:
			if !c.skipping {
				return c.finish(fault.Unsupported.Errorf("the FunctionCall message is not supported"))
			}
		default:
			err = c.extendedStep(m)
		}
		if err != nil {
			return err
		}
	}
}

// finish ends a request, and with it an implicit transaction.
func (c *conn) finish(err error) error {
	if err == nil {
		err = c.commitImplicit()
	}
	if err != nil {
		return c.report(err)
	}
	return nil
}

func (c *conn) commitImplicit() error {
	if c.session.Status() != engine.Idle {
		return nil
	}
	c.closePortals()
	return c.session.EndImplicit(c.ctx)
}

// report fails the transaction and tells the client. It returns an error only if the connection must end.
func (c *conn) report(err error) error {
	if c.broken != nil {
		return c.broken
	}
	if fault.From(err).Code.Class == fault.Internal {
		c.server.config.Logger.Error("a statement failed", "error", err)
	}
	c.closePortals()
	c.session.Fail()
	c.send(errorResponse("ERROR", err))
	return nil
}

// placed adds to an error where in the client's data it arose.
type placed struct {
	error
	where string
}

func (p placed) Unwrap() error { return p.error }

func errorResponse(severity string, err error) *pgproto3.ErrorResponse {
	e := fault.From(err)
	p, _ := errors.AsType[placed](err)
	return &pgproto3.ErrorResponse{
		Severity: severity, SeverityUnlocalized: severity, Code: e.Code.SQLState,
		Message: printable(e.Message), Hint: printable(e.Hint), Position: int32(e.Position), Where: printable(p.where),
	}
}

// printable makes text fit a field that is UTF-8 and ends at a NUL.
func printable(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "\uFFFD")
}

// awaitInput waits at a point where the connection may be ended without harm.
func (c *conn) awaitInput() error {
	var err error
	if !c.setIdle(true) {
		_, err = c.in.Peek(1)
	}
	if c.setIdle(false) {
		return fault.ShuttingDown.Errorf("the daemon is shutting down")
	}
	return err
}

func (c *conn) setIdle(idle bool) (draining bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.idle = idle
	return c.draining
}

// cancellable lets a cancel request reach cancel, until it is called with nil.
func (c *conn) cancellable(cancel context.CancelCauseFunc) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cancel = cancel
}

// Other goroutines may call the following three.

func (c *conn) cancelStatement() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.cancel != nil {
		c.cancel(fault.Canceled.Errorf("canceling statement due to user request"))
	}
}

func (c *conn) drain() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.draining = true; c.idle {
		c.readUntil(longAgo)
	}
}

func (c *conn) abort() {
	c.end()
	_ = c.socket.Close() // it may be closed already, and has no buffer of its own to lose
}

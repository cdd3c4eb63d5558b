// Package pgwire serves version 3.0 of PostgreSQL's protocol.
//
// Invariants: one goroutine serves a connection, and its session does one thing
// at a time. What a client sends can end only its own connection. A connection
// that ends, for whatever reason, rolls its transaction back. Statements are
// told apart by their syntax trees, never by their text.
package pgwire

import (
	"cmp"
	"context"
	"crypto/subtle"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"
	"golang.org/x/sync/semaphore"

	"github.com/ingestd/ingestd/api/access"
	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
)

const (
	defaultMaxMessage     = 64 << 20
	defaultMaxConnections = 256
	// spareConnections let cancel requests and refusals through when all others are taken.
	spareConnections = 64
	acceptPause      = 50 * time.Millisecond
)

// Config describes a Server. A zero field means the default.
type Config struct {
	MaxMessage     int // bytes of one message, and of one row of COPY
	MaxConnections int
	Stall          time.Duration  // bounds the start-up, and the arrival of a message that holds room
	Tokens         *access.Tokens // nil asks for no password
	TLS            *tls.Config    // nil offers no encryption; otherwise it is required
	Logger         *slog.Logger
}

// Server answers PostgreSQL clients from an engine.
type Server struct {
	config   Config
	engine   *engine.Engine
	listener net.Listener
	room     *semaphore.Weighted // bytes of the large messages that are being read or handled
	serving  sync.WaitGroup

	mu       sync.Mutex
	conns    map[uint32]*conn
	lastID   uint32
	sessions int // the conns that are past their start-up
	draining bool
}

// Start serves the listener's connections until Shutdown, which closes it.
func Start(listener net.Listener, e *engine.Engine, c Config) *Server {
	c.MaxMessage = cmp.Or(c.MaxMessage, defaultMaxMessage)
	c.MaxConnections = cmp.Or(c.MaxConnections, defaultMaxConnections)
	c.Stall = cmp.Or(c.Stall, time.Minute)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	s := &Server{config: c, engine: e, listener: listener, room: semaphore.NewWeighted(2 * int64(c.MaxMessage)), conns: map[uint32]*conn{}}
	s.serving.Go(s.accept)
	return s
}

func (s *Server) accept() {
	for {
		socket, err := s.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil { // out of file descriptors, which passes
			s.config.Logger.Warn("cannot accept a PostgreSQL connection", "error", err)
			time.Sleep(acceptPause)
			continue
		}
		c := newConn(s, socket)
		if !s.register(c) {
			c.abort()
			continue
		}
		s.serving.Go(func() {
			defer s.forget(c)
			c.serve()
		})
	}
}

func (s *Server) register(c *conn) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.draining || len(s.conns) >= s.config.MaxConnections+spareConnections {
		return false
	}
	for c.id == 0 || s.conns[c.id] != nil {
		s.lastID = (s.lastID + 1) % (1 << 31) // clients read it as a signed number
		c.id = s.lastID
	}
	s.conns[c.id] = c
	return true
}

// admit gives a connection its session.
func (s *Server) admit(c *conn) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sessions >= s.config.MaxConnections {
		return fault.TooManyConnections.Errorf("all %d connections are in use", s.config.MaxConnections)
	}
	s.sessions++
	c.session = s.engine.NewSession(!c.role.Has(access.Admin))
	return nil
}

func (s *Server) forget(c *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.conns, c.id)
	if c.session != nil {
		s.sessions--
	}
}

func (s *Server) cancel(request *pgproto3.CancelRequest) {
	s.mu.Lock()
	c := s.conns[request.ProcessID]
	s.mu.Unlock()
	if c != nil && subtle.ConstantTimeCompare(c.secret[:], request.SecretKey) == 1 {
		c.cancelStatement()
	}
}

// Shutdown ends each connection once its current request is answered, or else
// when ctx ends. Open transactions are rolled back.
func (s *Server) Shutdown(ctx context.Context) error {
	err := s.listener.Close()
	s.stopEach((*conn).drain)
	defer context.AfterFunc(ctx, func() { s.stopEach((*conn).abort) })()
	s.serving.Wait()
	return err
}

func (s *Server) stopEach(stop func(*conn)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.draining = true
	for _, c := range s.conns {
		stop(c)
	}
}

package api

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
)

const (
	// spareConnections let refusals and health checks through when all others are taken.
	spareConnections = 64
	maxHeaderBytes   = 256 << 10
	idleTimeout      = 5 * time.Minute
	// writeStep is how much of a reply a client must take within twice Config.Stall.
	writeStep = 256 << 10
)

// Serve answers the listener's connections, in TLS unless secure is nil, until
// the returned server is shut down. The channel then gets the reason.
func (s *Server) Serve(socket *net.TCPListener, secure *tls.Config) (*http.Server, <-chan error) {
	s.connections = make(chan struct{}, s.config.MaxConnections+spareConnections)
	var listener net.Listener = &boundedListener{TCPListener: socket, server: s, closed: make(chan struct{})}
	if secure != nil {
		listener = tls.NewListener(listener, secure)
	}
	server := &http.Server{
		Handler: s, ReadHeaderTimeout: s.config.Stall, IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderBytes,
		ErrorLog: slog.NewLogLogger(s.config.Logger.Handler(), slog.LevelWarn),
		ConnContext: func(ctx context.Context, _ net.Conn) context.Context {
			return context.WithValue(ctx, surplusKey{}, len(s.connections) > s.config.MaxConnections)
		},
	}
	ended := make(chan error, 1)
	go func() { ended <- server.Serve(listener) }()
	return server, ended
}

// surplusKey marks a connection that came when there were too many.
type surplusKey struct{}

func (s *Server) checkSurplus(r *http.Request) error {
	if surplus, _ := r.Context().Value(surplusKey{}).(bool); surplus {
		return fault.TooManyConnections.Errorf("all %d connections are in use", s.config.MaxConnections).WithHint("raise --max-connections")
	}
	return nil
}

// preventIdling keeps a connection from being held for nothing.
func (s *Server) preventIdling(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Idle connections thus never take the last quarter.
		if len(s.connections) > s.config.MaxConnections*3/4 || s.checkSurplus(r) != nil {
			w.Header().Set("Connection", "close")
		}
		// net/http waits for the rest of a body that the handler has not read.
		if r.ContentLength != 0 {
			_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(s.config.Stall)) // the next read reports a closed connection
		}
		next.ServeHTTP(w, r)
	})
}

// boundedListener leaves clients in the backlog while even the spare connections are taken.
type boundedListener struct {
	*net.TCPListener
	server *Server
	closed chan struct{}
	once   sync.Once
}

func (l *boundedListener) Accept() (net.Conn, error) {
	socket, err := l.AcceptTCP()
	if err != nil {
		return nil, err
	}
	select {
	case l.server.connections <- struct{}{}:
		return &connection{Conn: socket, socket: socket, server: l.server}, nil
	case <-l.closed:
		_ = socket.Close() // nothing was written
		return nil, net.ErrClosed
	}
}

func (l *boundedListener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return l.TCPListener.Close()
}

// connection gives up on a client that stops reading, which would pin a snapshot and its query's memory.
type connection struct {
	net.Conn // hides the socket's other ways to write
	socket   *net.TCPConn
	server   *Server
	once     sync.Once
}

func (c *connection) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		var n int
		if err = c.SetWriteDeadline(time.Now().Add(2 * c.server.config.Stall)); err == nil {
			n, err = c.Conn.Write(p[written:min(written+writeStep, len(p))])
		}
		written += n
	}
	return written, err
}

// CloseWrite lets net/http deliver a refusal to a client that is still sending.
func (c *connection) CloseWrite() error { return c.socket.CloseWrite() }

func (c *connection) Close() error {
	c.once.Do(func() { <-c.server.connections })
	return c.Conn.Close()
}

package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/ingestd/ingestd/api"
	"github.com/ingestd/ingestd/api/pgwire"
	"github.com/ingestd/ingestd/internal/cores"
	"github.com/ingestd/ingestd/internal/demo"
	"github.com/ingestd/ingestd/internal/engine"
)

const drainTimeout = 20 * time.Second

type serveCommand struct {
	folderFlags
	HTTP         string        `default:"127.0.0.1:8420" help:"Address to listen on. Port 0 picks a free one."`
	PG           string        `default:"127.0.0.1:8421" help:"Address for PostgreSQL clients, or off. Port 0 picks a free one."`
	MemoryLimit  *size         `placeholder:"SIZE" help:"Memory for the whole daemon. Default: 60% of the machine or cgroup."`
	CacheSize    *size         `placeholder:"SIZE" help:"Memory for the column cache; 0 turns it off. Default: an eighth of the memory limit, and off below 256MiB."`
	MaxBody      size          `default:"256MiB" help:"Largest request body, after decompression; never more than an eighth of the memory limit."`
	QueryTimeout time.Duration `default:"5m" help:"Longest time that a query may run; 0 for no limit."`
	Demo         bool          `help:"Generate live metrics and logs, and print queries to try."`
	SelfMetrics  time.Duration `placeholder:"10s" help:"Store the daemon's own metrics in the table metrics, at this interval."`
	Pprof        bool          `help:"Serve Go's profiles under /debug/pprof."`

	Access  accessFlags  `embed:""`
	Clients clientLimits `embed:""`
	Lake    lakeFlags    `embed:""`
}

// maxMaxBody keeps the strings of one body within a vector's 32-bit offsets.
const maxMaxBody = 1 << 30

// Validate is called by the parser of the command line.
func (c *serveCommand) Validate() error {
	if c.MaxBody < 1 || c.MaxBody > maxMaxBody {
		return fmt.Errorf("--max-body must be between 1 B and %s", size(maxMaxBody))
	}
	if c.SelfMetrics != 0 && c.SelfMetrics < 10*time.Millisecond {
		return errors.New("--self-metrics must be at least 10ms, or 0 for off")
	}
	if c.QueryTimeout < 0 {
		return errors.New("--query-timeout must not be negative")
	}
	return cmp.Or(c.Access.validate(), c.Clients.validate())
}

func (c *serveCommand) Run() error {
	logger := slog.New(slog.NewTextHandler(os.Stderr, nil))
	address, err := c.Access.resolve("--http", c.HTTP)
	if err != nil {
		return err
	}
	pgAddress, err := c.pgAddress()
	if err != nil {
		return err
	}
	credentials, err := c.Access.load()
	if err != nil {
		return err
	}
	memory, err := planMemory(c.MemoryLimit, c.CacheSize)
	if err != nil {
		return err
	}
	memory.tuneCollector()
	cores.AddSpares()
	ctx, stop := untilSignal()
	defer stop()
	credentials.reloadOnHangup(ctx, logger)

	config := engine.Config{
		Dir: c.Data, MemoryLimit: int64(memory.limit), CacheSize: int64(memory.cache),
		QueryTimeout: c.QueryTimeout, IdleTransactionTimeout: c.Clients.IdleTransactionTimeout, Logger: logger,
	}
	if config.Lake, err = c.Lake.config(); err != nil {
		return err
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return explainListenFailure(err, config)
	}
	pg, err := listenPG(pgAddress)
	if err != nil {
		return explainListenFailure(errors.Join(err, listener.Close()), config)
	}
	handler := api.NewServer(api.Config{
		MaxBody: int64(min(c.MaxBody, memory.largestBody())), BodiesInFlight: int64(memory.bodies), MaxConnections: c.Clients.MaxConnections,
		Version: version(), Profiling: c.Pprof, Gate: c.Access.gate(credentials, c.HTTP), Logger: logger,
	})
	server := startServer(listener, credentials.certificate.TLS("http/1.1"), handler)
	logger.Info("listening", "http", listener.Addr(), "pg", pg.String(), "version", version(), "memory_limit", memory.limit)

	e, err := engine.Open(config)
	if err != nil {
		return errors.Join(err, server.drain(), pg.drain())
	}
	pg.start(e, pgwire.Config{
		MaxConnections: c.Clients.MaxPGConnections, Tokens: credentials.tokens, TLS: credentials.certificate.TLS(pgwire.Protocol), Logger: logger,
	})
	err = c.serve(ctx, e, server, logger)
	logger.Info("stopping")
	pgDrained := make(chan error)
	go func() { pgDrained <- pg.drain() }()
	if err := errors.Join(err, server.drain(), <-pgDrained, e.Close()); err != nil {
		return err
	}
	logger.Info("stopped")
	return nil
}

// explainListenFailure names the folder when the port is taken by a daemon
// that has the folder too, since another port would not help then.
func explainListenFailure(err error, config engine.Config) error {
	if _, missing := os.Stat(config.Dir); missing != nil {
		return err
	}
	config.Lake = nil
	e, openErr := engine.Open(config)
	if openErr != nil {
		return errors.Join(openErr, err)
	}
	return errors.Join(err, e.Close())
}

// serve returns at a signal, or when the listener fails.
func (c *serveCommand) serve(ctx context.Context, e *engine.Engine, server *httpServer, logger *slog.Logger) error {
	var generator sync.WaitGroup
	defer generator.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if c.Demo {
		d, err := demo.Start(context.WithoutCancel(ctx), e)
		if err != nil {
			return fmt.Errorf("start the demo: %w", err)
		}
		generator.Go(func() { d.Run(ctx, logger) })
	}
	server.handler.Attach(e)
	if c.SelfMetrics > 0 {
		generator.Go(func() { server.handler.StoreMetrics(ctx, c.SelfMetrics) })
	}
	logger.Info("ready", "data", c.Data, "console", server.url+"/")
	if c.Demo {
		fmt.Print(demo.Invitation(server.url))
	}
	select {
	case <-ctx.Done():
		return nil
	case err := <-server.failed:
		return err
	}
}

type httpServer struct {
	server  *http.Server
	handler *api.Server
	url     string
	failed  <-chan error
}

func startServer(listener *net.TCPListener, secure *tls.Config, handler *api.Server) *httpServer {
	local := *listener.Addr().(*net.TCPAddr)
	if local.IP.IsUnspecified() {
		local.IP = net.IPv4(127, 0, 0, 1)
	}
	s := &httpServer{handler: handler, url: "http://" + local.String()}
	if secure != nil {
		s.url = "https://" + local.String()
	}
	s.server, s.failed = handler.Serve(listener, secure)
	return s
}

// drain lets requests finish, and cancels those that take too long by closing their connections.
func (s *httpServer) drain() error {
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	if err := s.server.Shutdown(ctx); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return s.server.Close()
}

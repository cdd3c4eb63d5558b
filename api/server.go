// Package api is the daemon's HTTP interface. It translates between requests
// and the engine, and decides nothing itself.
//
// Invariants: every route names the role that it needs. Every failure has a body
// in the shape that the route's clients read, and a panic fails only its own
// request. The server answers before there is an engine, so that it can say
// that it is recovering.
package api

import (
	"cmp"
	"errors"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"github.com/ingestd/ingestd/api/access"
	"github.com/ingestd/ingestd/api/body"
	"github.com/ingestd/ingestd/api/influx"
	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
)

const (
	// maxStatementBytes is below the limit for rows, because a syntax tree is many times its text.
	maxStatementBytes  = 16 << 20
	statementsInFlight = 64 << 20
	roomWait           = 10 * time.Second

	defaultMaxConnections = 10_000
	defaultStall          = 30 * time.Second
)

// Config describes a Server.
type Config struct {
	MaxBody        int64         // bytes of one body, after decompression
	BodiesInFlight int64         // bytes of all bodies with rows
	MaxConnections int           // 0 is the default
	Stall          time.Duration // how long a client may keep the daemon waiting for its request; 0 is the default
	Version        string
	Profiling      bool // serve /debug/pprof
	Gate           access.Gate
	Logger         *slog.Logger
}

// Server handles HTTP requests.
type Server struct {
	config      Config
	router      *chi.Mux
	engine      atomic.Pointer[engine.Engine]
	metrics     *metrics
	connections chan struct{} // has an element for each that is open
	// Statements have room of their own, so that a flood of rows cannot shut out queries.
	rows, statements *body.Reader
}

// NewServer returns a server that reports itself as recovering until Attach.
func NewServer(c Config) *Server {
	c.MaxConnections, c.Stall = cmp.Or(c.MaxConnections, defaultMaxConnections), cmp.Or(c.Stall, defaultStall)
	s := &Server{
		config: c,
		router: chi.NewRouter(),
		rows:   body.NewReader(body.Limits{Size: c.MaxBody, InFlight: c.BodiesInFlight, Wait: roomWait, Stall: c.Stall}),
		statements: body.NewReader(body.Limits{
			Size: min(c.MaxBody, maxStatementBytes), InFlight: statementsInFlight, Wait: roomWait, Stall: c.Stall,
		}),
	}
	s.metrics = newMetrics(s)
	s.route()
	return s
}

// Attach gives the server its engine.
func (s *Server) Attach(e *engine.Engine) { s.engine.Store(e) }

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.router.ServeHTTP(w, r) }

func (s *Server) route() {
	r := s.router
	r.Use(s.metrics.observe, s.preventIdling, middleware.GetHead)
	r.NotFound(s.handle(access.Public, reply.Error, unknownRoute))
	r.MethodNotAllowed(s.handle(access.Public, reply.Error, s.wrongMethod))

	r.Post("/v1/ingest/{table}", s.handle(access.Write, reply.Error, s.ingest))
	r.Post("/v1/lines", s.handle(access.Write, reply.Error, s.ingestLines))
	r.Get("/v1/query", s.handle(access.Read, reply.Error, s.query))
	r.Post("/v1/query", s.handle(access.Read, reply.Error, s.query))
	r.Get("/v1/backup", s.handle(access.Admin, reply.Error, s.backup))

	r.With(passwordInURL).Post("/write", s.lineProtocol(influx.V1))
	r.Post("/api/v2/write", s.lineProtocol(influx.V2))
	r.Post("/api/v3/write_lp", s.lineProtocol(influx.V3))
	r.Get("/ping", influx.Ping)
	r.With(passwordInURL).Get("/query", s.handle(access.Write, influx.V1.Fail, s.influxQuery))
	r.With(passwordInURL).Post("/query", s.handle(access.Write, influx.V1.Fail, s.influxQuery))

	s.routePrometheusReads()

	s.routePromWrites()
	s.routeShippers()
	s.routeConsole()

	r.Get("/health", s.health)
	r.Get("/ready", s.handle(access.Public, reply.Error, s.ready))
	r.Get("/openapi.yaml", s.handle(access.Read, reply.Error, describeAPI))
	r.Get("/metrics", s.restrict(access.Read, s.metrics.handler()))
	if s.config.Profiling {
		r.Mount("/debug", s.restrict(access.Admin, middleware.Profiler()))
	}
}

// handler answers a request, or returns an error before it has sent anything.
type handler func(http.ResponseWriter, *http.Request) error

// handle runs h for a caller who has the role, and lets fail spell a refusal, an error or a panic.
func (s *Server) handle(need access.Role, fail func(http.ResponseWriter, *fault.Error), h handler) http.HandlerFunc {
	h = s.admitting(need, h)
	return func(w http.ResponseWriter, r *http.Request) {
		if err := s.guard(h, w, r); err != nil {
			failure := s.classify(r, err)
			if hasStarted(w) {
				panic(http.ErrAbortHandler)
			}
			fail(w, failure)
		}
	}
}

func (s *Server) guard(h handler, w http.ResponseWriter, r *http.Request) (err error) {
	defer func() {
		cause := recover()
		if abort, ok := cause.(error); ok && errors.Is(abort, http.ErrAbortHandler) {
			panic(cause)
		}
		if cause != nil {
			s.config.Logger.Error("a request panicked", "path", r.URL.Path, "stack", string(debug.Stack()))
			err = fault.InternalError.Errorf("panic: %v", cause)
		}
	}()
	return h(w, r)
}

// classify returns what the client is told, and logs the daemon's own faults.
func (s *Server) classify(r *http.Request, err error) *fault.Error {
	failure := fault.From(err)
	if failure.Code.Class == fault.Internal {
		s.config.Logger.Error("a request failed", "path", r.URL.Path, "error", err)
	}
	return failure
}

// running returns the engine, once there is one.
func (s *Server) running() (*engine.Engine, error) {
	if e := s.engine.Load(); e != nil {
		return e, nil
	}
	return nil, fault.NotRunning.Errorf("the daemon is recovering its data")
}

func unknownRoute(_ http.ResponseWriter, r *http.Request) error {
	return fault.UnknownRoute.Errorf("there is no route %.200q", r.URL.Path).
		WithHint("send rows to /v1/ingest/{table} and SQL to /v1/query")
}

func (s *Server) wrongMethod(w http.ResponseWriter, r *http.Request) error {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		if s.router.Match(chi.NewRouteContext(), method, r.URL.EscapedPath()) {
			allowed = append(allowed, method)
		}
	}
	if allowed == nil {
		return unknownRoute(w, r)
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	return fault.MethodNotAllowed.Errorf("%.200q does not take %.20s", r.URL.Path, r.Method)
}

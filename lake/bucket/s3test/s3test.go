// Package s3test runs an S3 server (gofakes3) on loopback, for tests, and makes it fail on demand.
package s3test

import (
	"bytes"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"github.com/ingestd/ingestd/lake/bucket"
)

// URL is the lake that every Server holds.
const URL = "s3://" + bucketName + "/lake"

const bucketName = "test"

// Fault is what befalls a request.
type Fault int

// The faults.
const (
	None      Fault = iota
	Refuse          // a 503
	Down            // the connection is closed unanswered
	Stall           // no answer, until the client gives up or the faults are changed
	Cut             // the connection is closed halfway through the body, of the request if it has one
	Corrupt         // a bit flips in the body, of the request if it has one
	LoseReply       // the request takes effect, and the connection is closed unanswered
)

// Server is an S3 store in memory.
type Server struct {
	Endpoint string
	store    http.Handler

	mu       sync.Mutex
	choose   func(*http.Request) Fault
	changed  chan struct{} // closed when choose is replaced
	requests []string
}

// Start returns a server that stops with the test.
func Start(t testing.TB) *Server {
	t.Helper()
	backend := s3mem.New()
	if err := backend.CreateBucket(bucketName); err != nil {
		t.Fatal(err)
	}
	s := &Server{store: gofakes3.New(backend).Server(), changed: make(chan struct{})}
	server := httptest.NewServer(http.HandlerFunc(s.serve))
	s.Endpoint = server.URL
	t.Cleanup(func() {
		s.Fail(Down)
		server.Close()
	})
	return s
}

func (s *Server) variables() map[string]string {
	return map[string]string{
		"AWS_ENDPOINT_URL_S3":   s.Endpoint,
		"AWS_ACCESS_KEY_ID":     "test",
		"AWS_SECRET_ACCESS_KEY": "test",
	}
}

// Env returns the variables, as NAME=value, that lead a daemon to the server.
func (s *Server) Env() (env []string) {
	for name, value := range s.variables() {
		env = append(env, name+"="+value)
	}
	return env
}

// Options lead bucket.Open to the server, and try each request once.
func (s *Server) Options() bucket.Options {
	return bucket.Options{Getenv: func(name string) string { return s.variables()[name] }, Attempts: 1}
}

// Bucket opens URL with Options.
func (s *Server) Bucket(t testing.TB) bucket.Bucket {
	t.Helper()
	b, err := bucket.Open(URL, s.Options())
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// Fail gives every later request this fault. Fail(None) heals the server.
func (s *Server) Fail(fault Fault) { s.Inject(func(*http.Request) Fault { return fault }) }

// Inject lets choose pick the fault of each later request, one at a time.
func (s *Server) Inject(choose func(*http.Request) Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	close(s.changed)
	s.choose, s.changed = choose, make(chan struct{})
}

// Requests returns the requests since its last call, as "PUT /test/lake/key".
func (s *Server) Requests() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	requests := s.requests
	s.requests = nil
	return requests
}

func (s *Server) admit(r *http.Request) (Fault, <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests = append(s.requests, r.Method+" "+r.URL.Path)
	if s.choose == nil {
		return None, nil
	}
	return s.choose(r), s.changed
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	fault, changed := s.admit(r)
	switch fault {
	case None:
		s.store.ServeHTTP(w, r)
		return
	case Refuse:
		http.Error(w, "<Error><Code>SlowDown</Code><Message>injected fault</Message></Error>", http.StatusServiceUnavailable)
		return
	case Stall:
		select {
		case <-changed:
		case <-r.Context().Done():
		}
	case LoseReply:
		s.store.ServeHTTP(httptest.NewRecorder(), r)
	case Cut, Corrupt:
		if s.damage(w, r, fault); fault == Corrupt {
			return
		}
	case Down:
	}
	panic(http.ErrAbortHandler)
}

func (s *Server) damage(w http.ResponseWriter, r *http.Request, fault Fault) {
	spoil := func(body []byte) []byte {
		if fault == Cut || len(body) == 0 {
			return body[:len(body)/2]
		}
		body[len(body)/2] ^= 1
		return body
	}
	if body, _ := io.ReadAll(r.Body); len(body) > 0 {
		r.Body = io.NopCloser(bytes.NewReader(spoil(body)))
		s.store.ServeHTTP(w, r)
		return
	}
	reply := httptest.NewRecorder()
	s.store.ServeHTTP(reply, r)
	maps.Copy(w.Header(), reply.Header())
	w.WriteHeader(reply.Code)
	_, _ = w.Write(spoil(reply.Body.Bytes())) // the client may have gone
	_ = http.NewResponseController(w).Flush()
}

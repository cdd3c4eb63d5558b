package pgwire

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/ingestd/ingestd/internal/engine"
)

// patience bounds every wait. It is reached only when a test fails.
const patience = 30 * time.Second

// endless runs until it is cancelled.
const endless = "SELECT count(*) FROM generate_series(1, 1000000000000) g WHERE g % 7 = 8 + g"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type testServer struct {
	*Server
	t       testing.TB
	address string
}

// failOnError fails the test when the daemon logs an error, as it does for a panic.
type failOnError struct{ t testing.TB }

func (f failOnError) Write(line []byte) (int, error) {
	f.t.Errorf("%s", line)
	return len(line), nil
}

func failingLogger(t testing.TB) *slog.Logger {
	return slog.New(slog.NewTextHandler(failOnError{t}, &slog.HandlerOptions{Level: slog.LevelError}))
}

func serve(t testing.TB, c Config) *testServer {
	c.Logger = failingLogger(t)
	e := must(engine.Open(engine.Config{Dir: t.TempDir(), MemoryLimit: 64 << 20, Logger: c.Logger}))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	s := &testServer{Server: Start(listener, e, c), t: t, address: listener.Addr().String()}
	t.Cleanup(func() {
		if err := s.Shutdown(t.Context()); err != nil && !errors.Is(err, net.ErrClosed) {
			t.Error(err)
		}
		if m := e.Metrics(); m.QueryMemory != 0 || m.StatementsRunning != 0 || !s.room.TryAcquire(2*int64(s.config.MaxMessage)) {
			t.Errorf("left behind: %+v", m)
		}
		if err := e.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}

func (s *testServer) url() string { return "postgres://ann@" + s.address + "/metrics?" }

// connect runs the statements on a new connection.
func (s *testServer) connect(statements ...string) *pgx.Conn {
	s.t.Helper()
	conn := must(pgx.Connect(s.t.Context(), s.url()))
	s.t.Cleanup(func() { _ = conn.Close(context.Background()) })
	for _, text := range statements {
		if _, err := conn.Exec(s.t.Context(), text); err != nil {
			s.t.Fatalf("%s: %v", text, err)
		}
	}
	return conn
}

func (s *testServer) await(what string, done func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func (s *testServer) awaitRunning() {
	s.t.Helper()
	s.await("a statement runs", func() bool { return s.engine.Metrics().StatementsRunning == 1 })
}

// codeOf returns an error's SQLSTATE, or else its text.
func codeOf(err error) string {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return e.Code
	}
	return fmt.Sprint(err)
}

// expect runs pairs of SQL and its last result as text, with rows joined by "; ", or its SQLSTATE.
func expect(t *testing.T, conn *pgx.Conn, pairs ...string) {
	t.Helper()
	for ; len(pairs) > 0; pairs = pairs[2:] {
		results, err := conn.PgConn().Exec(t.Context(), pairs[0]).ReadAll()
		got := codeOf(err)
		if err == nil {
			var rows []string
			for _, row := range results[len(results)-1].Rows {
				rows = append(rows, formatRow(row))
			}
			got = strings.Join(rows, "; ")
		}
		if got != pairs[1] {
			t.Errorf("%s\n got %s (%v)\nwant %s", pairs[0], got, err, pairs[1])
		}
	}
}

func formatRow(values [][]byte) string {
	texts := make([]string, len(values))
	for i, value := range values {
		if texts[i] = string(value); value == nil {
			texts[i] = "NULL"
		} else if strings.ContainsFunc(texts[i], func(c rune) bool { return c < ' ' || c == utf8.RuneError }) {
			texts[i] = fmt.Sprintf("%q", value)
		}
	}
	return strings.Join(texts, "|")
}

// rawClient speaks in single messages.
type rawClient struct {
	*pgproto3.Frontend
	socket *net.TCPConn
}

func dial(t testing.TB, address string) *rawClient {
	socket := must(net.Dial("tcp", address)).(*net.TCPConn)
	t.Cleanup(func() { _ = socket.Close() })
	if err := socket.SetDeadline(time.Now().Add(patience)); err != nil {
		t.Fatal(err)
	}
	return &rawClient{pgproto3.NewFrontend(socket, socket), socket}
}

func startup() *pgproto3.StartupMessage {
	return &pgproto3.StartupMessage{ProtocolVersion: pgproto3.ProtocolVersion30, Parameters: map[string]string{"user": "ann", "database": "postgres"}}
}

// exchange sends messages, and describes the replies up to the given number of ReadyForQuery, or the end.
func (c *rawClient) exchange(ready int, messages ...pgproto3.FrontendMessage) string {
	for _, m := range messages {
		c.Send(m)
	}
	var lines strings.Builder
	for err := c.Flush(); ready > 0 && err == nil; {
		var reply pgproto3.BackendMessage
		if reply, err = c.Receive(); err == nil {
			fmt.Fprintln(&lines, describeReply(reply))
		}
		if _, isReady := reply.(*pgproto3.ReadyForQuery); isReady {
			ready--
		}
	}
	return lines.String()
}

// describeReply leaves out the wording, which is not PostgreSQL's.
func describeReply(reply pgproto3.BackendMessage) string {
	switch m := reply.(type) {
	case *pgproto3.ReadyForQuery:
		return "ready " + string(m.TxStatus)
	case *pgproto3.CommandComplete:
		return "complete " + string(m.CommandTag)
	case *pgproto3.DataRow:
		return "row " + formatRow(m.Values)
	case *pgproto3.CopyData:
		return fmt.Sprintf("data %q", m.Data)
	case *pgproto3.ParameterDescription:
		return fmt.Sprint("parameters ", m.ParameterOIDs)
	case *pgproto3.ParameterStatus:
		return "setting " + m.Name + "=" + m.Value
	case *pgproto3.RowDescription:
		text := "columns"
		for _, f := range m.Fields {
			text += fmt.Sprintf(" %s:%d:%d", f.Name, f.DataTypeOID, f.Format)
		}
		return text
	case *pgproto3.ErrorResponse:
		if where, _, _ := strings.Cut(m.Where, ":"); strings.HasPrefix(where, "COPY") {
			return m.Severity + " " + m.Code + " " + where
		}
		return m.Severity + " " + m.Code
	default:
		return strings.TrimPrefix(fmt.Sprintf("%T", m), "*pgproto3.")
	}
}

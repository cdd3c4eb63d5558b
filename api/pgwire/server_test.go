package pgwire

import (
	"context"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgproto3"
)

func TestStartup(t *testing.T) {
	s := serve(t, Config{})
	client := dial(t, s.address)
	for _, request := range []pgproto3.FrontendMessage{&pgproto3.GSSEncRequest{}, &pgproto3.SSLRequest{}} {
		client.exchange(0, request)
		if answer := must(io.ReadAll(io.LimitReader(client.socket, 1))); string(answer) != "N" {
			t.Fatalf("%T: got %q", request, answer)
		}
	}
	newer := startup()
	newer.ProtocolVersion, newer.Parameters["_pq_.future"] = pgproto3.ProtocolVersion32, "on"
	greeting := client.exchange(1, newer)
	for _, want := range []string{"NegotiateProtocolVersion\nAuthenticationOk", "BackendKeyData", "server_version=15.0", "client_encoding=UTF8",
		"DateStyle=ISO, MDY", "TimeZone=UTC", "standard_conforming_strings=on", "integer_datetimes=on", "ready I"} {
		if !strings.Contains(greeting, want) {
			t.Errorf("no %q in\n%s", want, greeting)
		}
	}

	conn := must(pgx.Connect(t.Context(), s.url()+`TimeZone=Asia/Tokyo&options=-c%20application_name%3Da%5C%20b%20--statement-timeout%3D1min`))
	expect(t, conn,
		"SET timezone = 'UTC'; RESET ALL; SELECT '2024-01-01T00:00Z'::timestamptz", "2024-01-01 09:00:00+09",
		"SELECT user, current_database(), current_setting('application_name'), current_setting('statement_timeout')", "ann|metrics|a b|1min",
		"SELECT pg_backend_pid() > 0", "t")
	for parameter, want := range map[string]string{"work_mem=1": "42704", "client_encoding=LATIN1": "22023", "options=-e": "0A000", "replication=true": "0A000"} {
		if _, err := pgx.Connect(t.Context(), s.url()+parameter); codeOf(err) != want {
			t.Errorf("%s: got %v", parameter, err)
		}
	}
}

func TestAnHTTPRequestDoesNothing(t *testing.T) {
	s := serve(t, Config{})
	client := dial(t, s.address)
	body := must((&pgproto3.Query{String: "CREATE TABLE t (n int)"}).Encode(must(startup().Encode(nil))))
	must(client.socket.Write(append([]byte("POST / HTTP/1.1\r\nHost: localhost\r\n\r\n"), body...)))
	if answer, _ := io.ReadAll(client.socket); len(answer) > 0 || s.engine.HasTable("t") {
		t.Errorf("got %q", answer)
	}
}

func TestLimits(t *testing.T) {
	s := serve(t, Config{MaxMessage: 20 << 20, MaxConnections: 2})
	first, second := s.connect(), dial(t, s.address)
	second.exchange(1, startup())
	if _, err := pgx.Connect(t.Context(), s.url()); codeOf(err) != "53300" {
		t.Errorf("a third connection: got %v", err)
	}
	must(second.socket.Write([]byte("Q\x7f\xff\xff\xff")))
	if got := second.exchange(1); got != "FATAL 54000\n" {
		t.Errorf("a huge message: got %s", got)
	}
	large := "SELECT 1 --" + strings.Repeat("x", 9<<20)
	must(first.Prepare(t.Context(), "a", large))
	if _, err := first.Prepare(t.Context(), "b", large); codeOf(err) != "54000" {
		t.Errorf("too much prepared: got %v", err)
	}
	expect(t, first, "DEALLOCATE a", "")
	must(first.Prepare(t.Context(), "b", large))
}

func TestSlowClientsAreDropped(t *testing.T) {
	t.Parallel()
	s := serve(t, Config{Stall: 200 * time.Millisecond})
	opening := must(startup().Encode(nil))
	var clients []*rawClient
	for _, sent := range [][]byte{
		nil, opening[:9], slices.Concat(opening, []byte("Q\x00\x10\x00\x00SELECT")),
		must((&pgproto3.Query{String: "SELECT repeat('x', 100) FROM generate_series(1, 1000000000000)"}).Encode(slices.Clone(opening))),
	} {
		client := dial(t, s.address)
		must(client.socket.Write(sent))
		clients = append(clients, client)
	}
	s.await("every connection has ended", func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return int(s.lastID) == len(clients) && len(s.conns) == 0
	})
}

func background(conn *pgx.Conn, text string) <-chan error {
	done := make(chan error, 1)
	go func() { done <- conn.PgConn().Exec(context.Background(), text).Close() }()
	return done
}

func TestCancelRequest(t *testing.T) {
	s := serve(t, Config{MaxConnections: 1})
	conn := s.connect()
	done := background(conn, endless)
	s.awaitRunning()
	key := conn.PgConn().SecretKey()
	dial(t, s.address).exchange(1, &pgproto3.CancelRequest{ProcessID: conn.PgConn().PID(), SecretKey: append(key[:3:3], ^key[3])})
	if s.awaitRunning(); len(done) > 0 {
		t.Fatal("a wrong key cancelled the query")
	}
	if err := conn.PgConn().CancelRequest(t.Context()); err != nil {
		t.Fatal(err)
	}
	if err := <-done; codeOf(err) != "57014" {
		t.Errorf("got %v", err)
	}
	expect(t, conn, "SET statement_timeout = '80ms'; "+endless, "57014", "SHOW statement_timeout", "0")
}

func TestADisconnectStopsTheQueryAndRollsBack(t *testing.T) {
	s := serve(t, Config{})
	conn := s.connect("CREATE TABLE t (n int)")
	for _, script := range []string{
		"Q INSERT INTO t VALUES (1); " + endless,
		"Q BEGIN; INSERT INTO t VALUES (1)\nP |" + endless + "\nB |\nE |1\nS",
		"Q BEGIN\nP |SELECT * FROM generate_series(1, 1000000000000)\nB |\nE |1\nS",
		"Q SELECT * FROM generate_series(1, 1000000000000)",
	} {
		client := dial(t, s.address)
		client.exchange(1, startup())
		for line := range strings.SplitSeq(script, "\n") {
			client.exchange(0, parseMessage(line))
		}
		s.awaitRunning()
		_ = client.socket.Close()
		s.await("the connection ends", func() bool {
			s.mu.Lock()
			defer s.mu.Unlock()
			return s.sessions == 1
		})
	}
	expect(t, conn, "SELECT count(*) FROM t", "0")
}

func TestShutdownDrains(t *testing.T) {
	s := serve(t, Config{})
	s.connect("CREATE TABLE t (n int)")
	idle, copying := s.connect("BEGIN", "INSERT INTO t VALUES (1)"), dial(t, s.address)
	copying.exchange(1, startup())
	copying.exchange(0, parseMessage("Q COPY t FROM STDIN"))
	must(copying.Receive())
	stuck := background(s.connect(), endless)
	s.awaitRunning()

	ctx, giveUp := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- s.Shutdown(ctx) }()
	if err := idle.PgConn().WaitForNotification(t.Context()); codeOf(err) != "57P01" {
		t.Errorf("an idle connection got %v", err)
	}
	if got := copying.exchange(2, parseMessage(`d "2\n"`), parseMessage("c")); got != "complete COPY 1\nready I\nFATAL 57P01\n" {
		t.Errorf("a busy connection got %s", got)
	}
	if giveUp(); <-stopped != nil || <-stuck == nil {
		t.Error("the endless query was not ended")
	}
}

package api

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/engine"
)

// patience bounds every wait. It is reached only when a test fails.
const patience = time.Minute

// listen serves s on loopback, and returns a way to send it the start of a request.
func listen(t *testing.T, s *Server) (send func(request string) net.Conn) {
	t.Helper()
	socket, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	server, _ := s.Serve(socket, nil)
	t.Cleanup(func() {
		_ = server.Close() // every client has gone
		awaitConnections(t, s, 0)
	})
	return func(request string) net.Conn {
		conn, err := net.Dial("tcp", socket.Addr().String())
		if err == nil {
			t.Cleanup(func() { _ = conn.Close() })
			err = conn.SetDeadline(time.Now().Add(patience))
		}
		if err == nil {
			_, err = io.WriteString(conn, request)
		}
		if err != nil {
			t.Fatal(err)
		}
		return conn
	}
}

func awaitCount(t *testing.T, what string, want int, count func() int) {
	t.Helper()
	for deadline := time.Now().Add(patience); count() != want; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%d %s, not %d", count(), what, want)
		}
	}
}

func awaitConnections(t *testing.T, s *Server, n int) {
	t.Helper()
	awaitCount(t, "connections are open", n, func() int { return len(s.connections) })
}

func requestOf(line string, length int) string {
	return fmt.Sprintf("%s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n", line, length)
}

func expectReply(t *testing.T, conn net.Conn, status int, closes bool, part string) {
	t.Helper()
	reply, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = reply.Body.Close() }()
	if body, _ := io.ReadAll(reply.Body); reply.StatusCode != status || reply.Close != closes || !strings.Contains(string(body), part) {
		t.Errorf("got %s, closing %t: %s", reply.Status, reply.Close, body)
	}
}

func TestConnectionsAreLimited(t *testing.T) {
	s := serving(t, nil)
	s.config.MaxConnections = 4
	send, query := listen(t, s), requestOf("GET /v1/query?q=SELECT+1", 0)
	for range 3 {
		expectReply(t, send(query), http.StatusOK, false, "[[1]]")
	}
	expectReply(t, send(query), http.StatusOK, true, "[[1]]")
	awaitConnections(t, s, 3)
	last := send("GET")
	expectReply(t, send(requestOf("POST /write", 0)), http.StatusServiceUnavailable, true, `{"error":"all 4 connections are in use`)
	expectReply(t, send(requestOf("GET /health", 0)), http.StatusOK, true, "pass")
	if err := last.Close(); err != nil {
		t.Fatal(err)
	}
	awaitConnections(t, s, 3)
	expectReply(t, send(query), http.StatusOK, true, "[[1]]")
	awaitConnections(t, s, 3)
	expectReply(t, send(requestOf("GET /v1/query?q="+strings.Repeat("x", maxHeaderBytes+8192), 0)), http.StatusRequestHeaderFieldsTooLarge, true, "")
}

func TestSlowClientsAreDropped(t *testing.T) {
	t.Parallel()
	config := recovering().config
	config.Stall = 300 * time.Millisecond
	s := attached(t, NewServer(config), engine.Config{})
	send := listen(t, s)
	trickle := send(requestOf("POST /write", 10_000))
	stalled := send(requestOf("POST /write", 100) + "m v=1\n")
	clients := []net.Conn{
		trickle, stalled, send(""), send("POST /write HTTP/1.1\r\n"), send(requestOf("POST /nowhere", 100)),
		send(requestOf("GET /v1/query?q=SELECT+repeat('x',1000)+FROM+generate_series(1,1000000000000)", 0)), // and never reads
	}
	var err error
	for sent := 0; err == nil; sent++ {
		time.Sleep(config.Stall / 10)
		if _, err = trickle.Write([]byte("#")); sent == 1000 {
			t.Fatal("a trickle is still being read")
		}
	}
	awaitConnections(t, s, 0)
	for _, conn := range clients[1:] {
		if _, err := io.Copy(io.Discard, conn); err != nil && !strings.Contains(err.Error(), "reset") {
			t.Error(err)
		}
	}
	// net/http closes the connection inside the failing write, before the handler returns.
	e := s.engine.Load()
	awaitCount(t, "queries run", 0, func() int { return int(e.Metrics().StatementsRunning) })
	if e.HasTable("m") {
		t.Error("a part of a body was stored")
	}
}

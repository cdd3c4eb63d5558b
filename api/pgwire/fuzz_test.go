package pgwire

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/ingestd/ingestd/internal/fuzztest"
	"github.com/ingestd/ingestd/internal/vec"
)

// The server's logger fails the test at a panic or an internal error.
func FuzzMessages(f *testing.F) {
	opening := must(startup().Encode(nil))
	for _, script := range []string{"copy", "extended", "simple"} {
		for _, c := range fuzztest.Cases(f, "testdata/"+script) {
			stream := slices.Clone(opening)
			for line := range strings.SplitSeq(c.Input, "\n") {
				stream = must(parseMessage(line).Encode(stream))
			}
			f.Add(stream)
		}
	}
	s := serve(f, Config{MaxMessage: 1 << 20})
	s.connect("CREATE TABLE p (n bigint); CREATE TABLE c (n bigint NOT NULL, s text)")
	f.Fuzz(func(t *testing.T, stream []byte) {
		client, socket := net.Pipe()
		c := newConn(s.Server, scripted{socket, bytes.NewReader(stream)})
		s.config.Logger = failingLogger(t)
		defer time.AfterFunc(time.Second, c.abort).Stop()
		c.serve()
		s.forget(c)
		if held := s.engine.Metrics().QueryMemory; client.Close() != nil || held != 0 {
			t.Fatalf("queries still hold %d bytes", held)
		}
	})
}

// scripted is a client that has sent everything already, and ignores the replies.
type scripted struct {
	net.Conn
	sent io.Reader
}

func (s scripted) Read(p []byte) (int, error)  { return s.sent.Read(p) }
func (s scripted) Write(p []byte) (int, error) { return len(p), nil }

// FuzzCopy checks that whatever COPY FROM takes, COPY TO writes in a way that reads back the same.
func FuzzCopy(f *testing.F) {
	formats := []string{"FORMAT text", "FORMAT csv", `FORMAT csv, DELIMITER ';', ESCAPE '\', NULL 'x'`, "FORMAT binary"}
	f.Add(uint8(0), []byte("1\ta\\tb\\x41\\101\n\\N\t\\N\r\n\\.\n"))
	f.Add(uint8(1), []byte("1,\"a\"\"\nb\"\r\n,\"\"\n"))
	f.Add(uint8(2), []byte("x;\"a\\\"\\\\\"\n2;\"x\""))
	f.Add(uint8(3), []byte(binarySignature+"\x00\x00\x00\x00\x00\x00\x00\x00\x00\x02\xff\xff\xff\xff\x00\x00\x00\x01a\xff\xff"))
	s := serve(f, Config{MaxMessage: 1 << 20})
	conn := s.connect("CREATE TABLE c (n bigint, s text)").PgConn()
	f.Fuzz(func(t *testing.T, kind uint8, data []byte) {
		options := " (" + fuzztest.Pick(kind, formats) + ")"
		through := func(data []byte) ([]byte, error) {
			must(conn.Exec(t.Context(), "BEGIN").ReadAll())
			defer func() { must(conn.Exec(t.Context(), "ROLLBACK").ReadAll()) }()
			var out bytes.Buffer
			_, err := conn.CopyFrom(t.Context(), bytes.NewReader(data), "COPY c FROM STDIN"+options)
			if err == nil {
				must(conn.CopyTo(t.Context(), &out, "COPY (SELECT * FROM c ORDER BY n, s) TO STDOUT"+options))
			}
			return out.Bytes(), err
		}
		written, err := through(data)
		if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && !strings.HasPrefix(refusal.Code, "XX") {
			return
		}
		if again, againErr := through(written); err != nil || againErr != nil || !bytes.Equal(again, written) {
			t.Fatalf("%q was written as %q (%v), and that as %q (%v)", data, written, err, again, againErr)
		}
	})
}

func FuzzBinaryValues(f *testing.F) {
	var types []vec.Type
	for _, kind := range slices.Sorted(maps.Keys(someValues)) {
		for i, typ := range []vec.Type{kind.Type(), vec.ArrayOf(kind.Type())} {
			text := []string{someValues[kind], "{NULL," + someValues[kind] + "}"}[i]
			f.Add(uint8(len(types)), appendBinary(nil, must(parseParam(typ, []byte(text), false, nil)), 0))
			types = append(types, typ)
		}
	}
	f.Fuzz(func(t *testing.T, kind uint8, data []byte) {
		fuzztest.Frugal(t)
		typ := fuzztest.Pick(kind, types)
		if v, err := parseParam(typ, append([]byte{}, data...), true, nil); !fuzztest.Refused(t, err) {
			checkReadsBack(t, typ, v, data)
		}
	})
}

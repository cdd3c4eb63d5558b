package pgwire

import (
	"bytes"
	"cmp"
	"flag"
	"io"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/ingestd/ingestd/internal/vec"
)

var postgres = flag.String("postgres", "", "run the scripts against the PostgreSQL at this `address`, which trusts the user ann")

// parseMessage reads a line of a script: a message's letter, and its fields between bars.
func parseMessage(line string) pgproto3.FrontendMessage {
	kind, rest, _ := strings.Cut(line, " ")
	field := append(strings.Split(rest, "|"), "", "", "", "")
	switch kind {
	case "Q":
		return &pgproto3.Query{String: rest}
	case "P": // name, SQL, types
		return &pgproto3.Parse{Name: field[0], Query: field[1], ParameterOIDs: numbers[uint32](field[2])}
	case "B": // portal, statement, values, their formats, the result's formats
		m := &pgproto3.Bind{DestinationPortal: field[0], PreparedStatement: field[1],
			ParameterFormatCodes: numbers[int16](field[3]), ResultFormatCodes: numbers[int16](field[4])}
		for value := range strings.FieldsSeq(field[2]) {
			if m.Parameters = append(m.Parameters, nil); value != "NULL" {
				m.Parameters[len(m.Parameters)-1] = []byte(must(strconv.Unquote(`"` + value + `"`)))
			}
		}
		return m
	case "D":
		return &pgproto3.Describe{ObjectType: rest[0], Name: field[1]}
	case "C":
		return &pgproto3.Close{ObjectType: rest[0], Name: field[1]}
	case "E":
		return &pgproto3.Execute{Portal: field[0], MaxRows: numbers[uint32](cmp.Or(field[1], "0"))[0]}
	case "d":
		return &pgproto3.CopyData{Data: []byte(must(strconv.Unquote(rest)))}
	default:
		return map[string]pgproto3.FrontendMessage{
			"S": &pgproto3.Sync{}, "H": &pgproto3.Flush{}, "c": &pgproto3.CopyDone{}, "f": &pgproto3.CopyFail{Message: "no"},
		}[kind]
	}
}

func numbers[T int16 | uint32](text string) (all []T) {
	for word := range strings.FieldsSeq(text) {
		all = append(all, T(must(strconv.Atoi(word))))
	}
	return all
}

// parseScript also counts the ReadyForQuery messages that are due, unless the command says how many.
func parseScript(t *testing.T, d *datadriven.TestData) (messages []pgproto3.FrontendMessage, ready int) {
	for line := range strings.SplitSeq(d.Input, "\n") {
		if messages = append(messages, parseMessage(line)); line[0] == 'Q' || line[0] == 'S' {
			ready++
		}
	}
	d.MaybeScanArgs(t, "ready", &ready)
	return messages, ready
}

// The scripts' replies are those that PostgreSQL 15 gave.
func TestScripts(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		client := dial(t, cmp.Or(*postgres, serve(t, Config{}).address))
		client.exchange(1, startup())
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			messages, ready := parseScript(t, d)
			return client.exchange(ready, messages...)
		})
	})
}

// The server's logger fails the test at a panic or an internal error.
func TestMutatedMessagesAreSurvived(t *testing.T) {
	s := serve(t, Config{MaxMessage: 1 << 20})
	var streams [][]byte
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			messages, _ := parseScript(t, d)
			var stream []byte
			for _, m := range messages {
				stream = must(m.Encode(stream))
			}
			streams = append(streams, stream)
			return d.Expected
		})
	})
	s.connect("CREATE TABLE p (n bigint); CREATE TABLE c (n bigint NOT NULL, s text)")
	random := rand.New(rand.NewPCG(1, 2))
	opening := must(startup().Encode(nil))
	for range 1500 {
		stream := slices.Concat(opening, streams[random.IntN(len(streams))])
		for range 1 + random.IntN(3) {
			stream[random.IntN(len(stream))] = []byte{0, 1, 0x7f, 0xff, byte(random.Uint32())}[random.IntN(5)]
		}
		client := dial(t, s.address)
		must(client.socket.Write(stream))
		_ = client.socket.CloseWrite() // the server may have hung up already
		if _, err := io.Copy(io.Discard, client.socket); err != nil && !strings.Contains(err.Error(), "reset") {
			t.Fatalf("%q: %v", stream, err)
		}
		_ = client.socket.Close()
	}
	expect(t, s.connect(), "SELECT 1", "1")
}

var someValues = map[vec.Kind]string{
	vec.Bool: "t", vec.Int: "-5", vec.Float: "0.5", vec.Numeric: "-12345.0067", vec.Text: "é", vec.Bytea: "ab", vec.JSONB: "1",
	vec.TimestampTZ: "2024-01-01", vec.Timestamp: "1900-01-01", vec.Date: "2024-01-01", vec.Interval: "P1M2DT3S",
}

func checkReadsBack(t *testing.T, typ vec.Type, v *vec.Vector, data []byte) {
	spelled := appendText([]byte{}, v, 0, nil)
	if again, err := parseParam(typ, spelled, false, nil); err != nil || !bytes.Equal(appendText(nil, again, 0, nil), spelled) {
		t.Fatalf("%s: %x was taken as %s, which does not read back: %v", typ, data, spelled, err)
	}
}

func TestMutatedValuesAreRefusedOrReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for kind, text := range someValues {
		for typ, text := range map[vec.Type]string{kind.Type(): text, vec.ArrayOf(kind.Type()): "{NULL," + text + "}"} {
			valid := appendBinary(nil, must(parseParam(typ, []byte(text), false, nil)), 0)
			for range 1000 {
				data := slices.Clone(valid[:len(valid)-random.IntN(8)/7])
				for i := 0; i < 2 && len(data) > 0; i++ {
					data[random.IntN(len(data))] = []byte{0, 0x7f, 0xff, byte(random.Uint32())}[random.IntN(4)]
				}
				v, err := parseParam(typ, data, true, nil)
				if err != nil {
					continue
				}
				checkReadsBack(t, typ, v, data)
			}
		}
	}
}

func TestAPortalOfManyBatchesSeesOneSnapshot(t *testing.T) {
	s := serve(t, Config{})
	s.connect("CREATE TABLE t (n int); INSERT INTO t SELECT * FROM generate_series(1, 30000)")
	client := dial(t, s.address)
	client.exchange(1, startup())
	client.exchange(2, parseMessage("Q BEGIN; INSERT INTO t VALUES (0)"), parseMessage("P |SELECT * FROM t"), parseMessage("B all|"), parseMessage("S"))
	rows := 0
	for replies := ""; !strings.Contains(replies, "complete SELECT"); {
		replies = client.exchange(2, parseMessage("E all|7000"), parseMessage("S"), parseMessage("Q DELETE FROM t WHERE n % 2 = 0; INSERT INTO t VALUES (2)"))
		if rows += strings.Count(replies, "row "); !strings.HasSuffix(replies, "ready T\n") {
			t.Fatalf("got %.500s", replies)
		}
	}
	if rows != 30001 {
		t.Errorf("got %d rows", rows)
	}
}

func TestAPoolResetsAConnection(t *testing.T) {
	client := dial(t, serve(t, Config{}).address)
	client.exchange(1, startup())
	for _, step := range []struct{ script, want string }{
		{"Q SELECT pg_advisory_unlock_all(); CLOSE ALL; UNLISTEN *; RESET ALL;", "complete CLOSE CURSOR ALL\ncomplete UNLISTEN\ncomplete RESET\n"},
		{"Q BEGIN\nP |SELECT 1\nB a|\nB b|\nS\nQ CLOSE a\nE b\nS", "complete CLOSE CURSOR\nready T\nrow 1\n"},
		{"Q CLOSE ALL\nE b\nS", "ERROR 34000"},
		{"Q ROLLBACK; UNLISTEN news; CLOSE a", "complete UNLISTEN\nERROR 34000"},
	} {
		messages, ready := parseScript(t, &datadriven.TestData{Input: step.script})
		if got := client.exchange(ready, messages...); !strings.Contains(got, step.want) {
			t.Errorf("%s gives\n%s", step.script, got)
		}
	}
}

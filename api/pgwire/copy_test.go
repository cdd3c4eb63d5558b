package pgwire

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/ingestd/ingestd/internal/engine"
)

func TestCopyLargerThanMemory(t *testing.T) {
	const rows = 80_000 // of 1 KB, under a limit of 64 MiB
	s := serve(t, Config{})
	conn, other := s.connect("CREATE TABLE t (n int, time timestamptz, s text)"), s.connect()
	filler := strings.Repeat("x", 1000)
	n, err := conn.CopyFrom(t.Context(), pgx.Identifier{"t"}, []string{"n", "time", "s"}, pgx.CopyFromSlice(rows, func(i int) ([]any, error) {
		if i == rows-1 {
			expect(t, other, "SELECT count(*) FROM t", "0")
		}
		return []any{i, moment, filler}, nil
	}))
	if err != nil || n != rows {
		t.Fatal(n, err)
	}
	expect(t, other, "SELECT count(*), sum(n), sum(length(s)) FROM t", "80000|3199960000|80000000")
}

func TestCopyFailsWhole(t *testing.T) {
	conn := serve(t, Config{MaxMessage: 1 << 17}).connect("CREATE TABLE t (n int NOT NULL)")
	good := strings.Repeat("1\n", 20_000)
	for want, input := range map[string]io.Reader{
		"22P02 COPY t, line 20001, column n": strings.NewReader(good + "x\n"),
		"23502 COPY t, line 20001, column n": strings.NewReader(good + "\\N\n"),
		"54000 COPY t, line 20001":           strings.NewReader(good + strings.Repeat("1", 1<<18)),
		"57014 ":                             io.MultiReader(strings.NewReader(good), iotest.ErrReader(io.ErrUnexpectedEOF)),
	} {
		_, err := conn.PgConn().CopyFrom(t.Context(), input, "COPY t FROM STDIN")
		if e, ok := errors.AsType[*pgconn.PgError](err); !ok || e.Code+" "+e.Where != want {
			t.Errorf("got %#v, want %s", err, want)
		}
	}
	expect(t, conn, "SELECT count(*) FROM t", "0",
		"COPY t FROM 'rows.csv'", "0A000", "COPY t TO PROGRAM 'cat'", "0A000", "COPY system.tables FROM STDIN", "25006",
		"COPY pg_class FROM STDIN", "25006", "COPY t FROM STDIN (QUOTE 'x')", "22023", "BEGIN READ ONLY; COPY t FROM STDIN", "25006")
}

func TestCopyReadsWhatItWrites(t *testing.T) {
	const columns = "(n int, s text, b bytea, j jsonb, x numeric(30,4), t timestamptz, i interval, d date, f float, ok bool)"
	conn := serve(t, Config{}).connect("CREATE TABLE a " + columns)
	random := rand.New(rand.NewPCG(5, 6))
	must(conn.CopyFrom(t.Context(), pgx.Identifier{"a"}, strings.Fields("n s b j x t i d f ok"), pgx.CopyFromSlice(100, func(i int) ([]any, error) {
		s := ""
		for range random.IntN(4) {
			s += []string{`\`, ".", "N", "\n", "\r", "\t", `"`, "'", ",", ";", "é", "\b"}[random.IntN(12)]
		}
		row := []any{i, s, []byte(s), []string{s}, float64(i) / 8, moment, time.Duration(i) * time.Second, moment, random.NormFloat64(), i%2 == 0}
		row[1+random.IntN(9)] = nil
		return row, nil
	})))
	dump := func(table, options string) *bytes.Buffer {
		var out bytes.Buffer
		must(conn.PgConn().CopyTo(t.Context(), &out, "COPY (SELECT * FROM "+table+" ORDER BY n) TO STDOUT "+options))
		return &out
	}
	for _, options := range []string{"", "BINARY", "CSV HEADER", "(DELIMITER ';', NULL '-')", `CSV QUOTE '''' ESCAPE '\' NULL 'N'`} {
		expect(t, conn, "DROP TABLE IF EXISTS b; CREATE TABLE b "+columns, "")
		must(conn.PgConn().CopyFrom(t.Context(), iotest.OneByteReader(dump("a", options)), "COPY b FROM STDIN "+options))
		if a, b := dump("a", "BINARY"), dump("b", "BINARY"); a.Len() < 100*50 || !bytes.Equal(a.Bytes(), b.Bytes()) {
			t.Errorf("%s: the rows differ", options)
		}
	}
}

func BenchmarkRows(b *testing.B) {
	const columns = " (time timestamptz, host text, n int, v float);"
	conn := serve(b, Config{}).connect("CREATE TABLE t" + columns + "CREATE TABLE u" + columns +
		"INSERT INTO t SELECT to_timestamp(1700000000 + g), 'host_' || g % 100, g, g / 8.0 FROM generate_series(1, 200000) g").PgConn()
	perRow := func(name string, run func()) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				run()
			}
			b.ReportMetric(200_000*float64(b.N)/b.Elapsed().Seconds(), "rows/s")
		})
	}
	b.Run("round trip", func(b *testing.B) {
		for b.Loop() {
			must(conn.Exec(b.Context(), "SELECT 1").ReadAll())
		}
	})
	for format, name := range []string{"text", "binary"} {
		perRow(name, func() {
			must(conn.ExecParams(b.Context(), "SELECT * FROM t", nil, nil, nil, []int16{int16(format)}).Close())
		})
	}
	for _, format := range []string{"CSV", "BINARY"} {
		var dump bytes.Buffer
		must(conn.CopyTo(b.Context(), &dump, "COPY t TO STDOUT "+format))
		perRow("copy out "+format, func() { must(conn.CopyTo(b.Context(), io.Discard, "COPY t TO STDOUT "+format)) })
		perRow("copy in "+format, func() { must(conn.CopyFrom(b.Context(), bytes.NewReader(dump.Bytes()), "COPY u FROM STDIN "+format)) })
	}
}

func TestCopyBesideIngest(t *testing.T) {
	s := serve(t, Config{})
	write := func(line string) { must(s.engine.WriteLines(t.Context(), []byte(line), engine.LineOptions{})) }
	write("cpu,host=a load=0.5 1700000000")
	client := dial(t, s.address)
	client.exchange(1, startup())
	for _, c := range []struct{ meanwhile, row, want string }{
		{"cpu,host=b load=1 1700000000", "2024-01-01,c,3", "complete COPY 1"},
		{"cpu,host=d load=4,idle=2 1700000000", "2024-01-01,e,5", "complete COPY 1"},
	} {
		client.exchange(0, parseMessage("Q COPY cpu (time, host, load) FROM STDIN CSV"))
		must(client.Receive())
		write(c.meanwhile)
		if got := client.exchange(1, parseMessage(`d "`+c.row+`"`), parseMessage("c")); got != c.want+"\nready I\n" {
			t.Errorf("beside %s: got %s", c.meanwhile, got)
		}
	}
	expect(t, s.connect(), "SELECT host, load, coalesce(idle, 0) FROM cpu ORDER BY 1", "a|0.5|0; b|1|0; c|3|0; d|4|2; e|5|0")
}

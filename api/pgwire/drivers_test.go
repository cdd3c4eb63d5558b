package pgwire

import (
	"database/sql"
	"errors"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/lib/pq"

	"github.com/ingestd/ingestd/internal/vec"
)

var moment = time.Date(1969, 7, 20, 20, 17, 40, 123456000, time.UTC)

func TestEveryTypeTravelsBothWays(t *testing.T) {
	conn := serve(t, Config{}).connect()
	for _, c := range []struct {
		typ   string
		value any
		text  string
	}{
		{"bool", true, "true"},
		{"bigint", int64(math.MinInt64), "-9223372036854775808"},
		{"float8", math.Inf(-1), "-Infinity"},
		{"numeric(38,5)", pgtype.Numeric{Int: big.NewInt(-123456789), Exp: -5, Valid: true}, "-1234.56789"},
		{"text", "é'\\", "é'\\"},
		{"text", "", ""},
		{"bytea", []byte{0, 255}, `\x00ff`},
		{"timestamptz", moment, "1969-07-20 20:17:40.123456+00"},
		{"timestamp", moment, "1969-07-20 20:17:40.123456"},
		{"date", moment.Truncate(24 * time.Hour), "1969-07-20"},
		{"interval", pgtype.Interval{Months: 14, Days: -3, Microseconds: 1, Valid: true}, "1 year 2 mons -3 days +00:00:00.000001"},
		{"jsonb", map[string]any{"a": []any{1.0}}, `{"a": [1]}`},
		{"bigint[]", []*int64{new(int64(1)), nil}, "{1,NULL}"},
		{"text[]", []string{"a b", ""}, `{"a b",""}`},
		{"float8[]", []float64{}, "{}"},
	} {
		for _, format := range []int16{pgx.TextFormatCode, pgx.BinaryFormatCode} {
			got, text, null := reflect.New(reflect.TypeOf(c.value)), "", new("")
			query := fmt.Sprintf("SELECT $1::%[1]s, $1::%[1]s::text, $2::%[1]s::text", c.typ)
			err := conn.QueryRow(t.Context(), query, pgx.QueryResultFormats{format}, c.value, nil).Scan(got.Interface(), &text, &null)
			if at, ok := got.Interface().(*time.Time); ok {
				*at = at.UTC()
			}
			if err != nil || !reflect.DeepEqual(got.Elem().Interface(), c.value) || text != c.text || null != nil {
				t.Errorf("%s in format %d: got %v, %q, %v", c.typ, format, got.Elem(), text, err)
			}
		}
	}
}

func TestNumericsAgreeWithPgtype(t *testing.T) {
	random, codecs := rand.New(rand.NewPCG(3, 4)), pgtype.NewMap()
	for range 5000 {
		digits := make([]byte, 1+random.IntN(vec.MaxPrecision))
		for i := range digits {
			digits[i] = "0000000123456789"[random.IntN(16)]
		}
		point := 1 + random.IntN(len(digits))
		text := strings.TrimSuffix(fmt.Sprintf("%s%s.%s", "-"[:random.IntN(2)], digits[:point], digits[point:]), ".")
		want := must(parseParam(vec.NumericType(38, 9), []byte(text), false, nil))
		var theirs pgtype.Numeric
		if err := codecs.Scan(pgtype.NumericOID, pgx.BinaryFormatCode, appendBinary(nil, want, 0), &theirs); err != nil {
			t.Fatal(err)
		}
		exact, _ := new(big.Rat).SetString(text)
		if read, _ := new(big.Rat).SetString(must(theirs.Value()).(string)); read.Cmp(exact) != 0 {
			t.Fatalf("pgtype read %s as %s", text, read)
		}
		got := vec.New(want.Type)
		if err := parseBinary(got, must(codecs.Encode(pgtype.NumericOID, pgx.BinaryFormatCode, theirs, nil))); err != nil || vec.Compare(got, 0, want, 0) != 0 {
			t.Fatalf("%s came back as %+v, %v", text, got, err)
		}
	}
}

func TestTimesAreRoundedAndBounded(t *testing.T) {
	conn := serve(t, Config{}).connect()
	const query = `SELECT '1969-12-31 23:59:59.9999996Z'::timestamptz, ARRAY['2000-01-01 00:00:00.0000014'::timestamp], '0.0000015 s'::interval`
	expect(t, conn, query, `1970-01-01 00:00:00+00|{"2000-01-01 00:00:00.000001"}|00:00:00.000002`)
	var at time.Time
	var list []time.Time
	var span time.Duration
	if err := conn.QueryRow(t.Context(), query).Scan(&at, &list, &span); err != nil || at.UnixNano() != 0 || list[0].Nanosecond() != 1000 || span != 2000 {
		t.Errorf("got %v, %v, %v, %v", at, list, span, err)
	}
	for typ, value := range map[string]any{
		"timestamptz": time.Date(3000, 1, 1, 0, 0, 0, 0, time.UTC),
		"timestamp":   pgtype.Timestamp{InfinityModifier: pgtype.Infinity, Valid: true},
		"date":        pgtype.Date{InfinityModifier: pgtype.NegativeInfinity, Valid: true},
	} {
		if _, err := conn.Exec(t.Context(), "SELECT $1::"+typ, value); codeOf(err) != "22008" {
			t.Errorf("%s: got %v", typ, err)
		}
	}
}

func TestParametersInEveryPlace(t *testing.T) {
	conn := serve(t, Config{}).connect("CREATE TABLE t (time timestamptz, host text, v float, n numeric(10,2), j jsonb)")
	must(conn.Exec(t.Context(), "INSERT INTO t VALUES ($1, $2, $3, $4, $5)", moment, "a", 1.5, 2.25, `{"k": "v"}`))
	for query, args := range map[string][]any{
		"time BETWEEN $1 AND $2":                 {moment, moment.Add(time.Hour)},
		"host = ANY($1) AND v IN ($2, $3)":       {[]string{"a", "b"}, 1.5, 2},
		"host LIKE $1 LIMIT $2 OFFSET $3":        {"a%", 5, 0},
		"date_trunc($1, time) < $2":              {"day", moment},
		"time_bucket($1, time) <= time":          {time.Minute},
		"time < now() - $1::interval":            {time.Hour},
		"n = $1 AND n > $2 AND n * $3 = 2.25225": {2.25, 2.249, 1.001},
		"n = ANY($1) AND NOT n = ANY($2)":        {[]float64{2.25, 100}, []float64{2.251}},
		"j ->> $1 = $2 AND j @> $3":              {"k", "v", `{"k": "v"}`},
		"($1::text IS NULL OR host = $1)":        {nil},
		"host IN (SELECT $1 UNION SELECT $2)":    {"a", "b"},
	} {
		var host string
		if err := conn.QueryRow(t.Context(), "SELECT host FROM t WHERE "+query, args...).Scan(&host); err != nil || host != "a" {
			t.Errorf("%s: got %q, %v", query, host, err)
		}
	}
	var median, bucket float64
	err := conn.QueryRow(t.Context(), `SELECT percentile_cont($1) WITHIN GROUP (ORDER BY v), round(max(n), $2) FROM t`, 0.5, 1).Scan(&median, &bucket)
	if err != nil || median != 1.5 || bucket != 2.3 {
		t.Errorf("got %v, %v, %v", median, bucket, err)
	}
}

func TestErrorsCarryPositionAndHint(t *testing.T) {
	_, err := serve(t, Config{}).connect("CREATE TABLE t (host text)").Exec(t.Context(), "SELECT 'é', hots FROM t")
	if e, ok := errors.AsType[*pgconn.PgError](err); !ok || e.Code != "42703" || e.Position != 13 || !strings.Contains(e.Hint, "host") {
		t.Errorf("got %#v", err)
	}
}

func TestAChangedResultIsPreparedAgain(t *testing.T) {
	conn := serve(t, Config{}).connect("CREATE TABLE t (n int)")
	query := func() error {
		rows, _ := conn.Query(t.Context(), "SELECT * FROM t")
		rows.Close()
		return rows.Err()
	}
	before := query()
	expect(t, conn, "DROP TABLE t; CREATE TABLE t (n text)", "")
	if stale, after := query(), query(); before != nil || codeOf(stale) != "0A000" || after != nil {
		t.Errorf("got %v, %v, %v", before, stale, after)
	}
}

func TestLibPQ(t *testing.T) {
	db := must(sql.Open("postgres", serve(t, Config{}).url()+"sslmode=disable"))
	defer func() { _ = db.Close() }()
	must(db.Exec("CREATE TABLE t (time timestamptz, host text, b bytea, n int)"))
	tx := must(db.Begin())
	load := must(tx.Prepare("COPY t (time, host, b, n) FROM STDIN"))
	must(load.Exec(moment, "a\tb", []byte{0, '\\'}, 7))
	must(load.Exec())
	if err := errors.Join(load.Close(), tx.Commit()); err != nil {
		t.Fatal(err)
	}
	var at time.Time
	var b []byte
	var n int
	err := db.QueryRow("SELECT time, b, n FROM t WHERE host = ANY($1) AND time = $2 AND b = $3",
		pq.Array([]string{"a\tb"}), moment, []byte{0, '\\'}).Scan(&at, &b, &n)
	if err != nil || !at.Equal(moment) || string(b) != "\x00\\" || n != 7 {
		t.Errorf("got %v, %q, %d, %v", at, b, n, err)
	}
}

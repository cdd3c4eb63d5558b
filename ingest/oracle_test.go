package ingest

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/url"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// generator makes seeded random input.
type generator struct{ *rand.Rand }

func newGenerator(seed uint64) generator { return generator{rand.New(rand.NewPCG(seed, 0))} }

func (g generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

// join strings together from least to most of the pieces.
func (g generator) join(least, most int, pieces ...string) string {
	var b strings.Builder
	for range least + g.IntN(most-least+1) {
		b.WriteString(g.pick(pieces...))
	}
	return b.String()
}

// mutate replaces, inserts or removes a few bytes, or cuts s short.
func (g generator) mutate(s, alphabet string) string {
	for range 1 + g.IntN(3) {
		if s == "" {
			break
		}
		at, c := g.IntN(len(s)), string([]byte{alphabet[g.IntN(len(alphabet))]})
		s = s[:at] + g.pick(c+s[at:], c+s[at:], c+s[at+1:], c+s[at+1:], s[at+1:], s[at+1:], "")
	}
	return s
}

func (g generator) integer() string { return strconv.FormatInt(int64(g.Uint64())>>g.IntN(64), 10) }

func (g generator) float() string {
	return strconv.FormatFloat(g.NormFloat64()*float64(g.Int64()>>g.IntN(64)), "feg"[g.IntN(3)], g.IntN(20)-1, 64)
}

// rowValues returns the values of a row that are not NULL, by column.
func rowValues(w store.Write, row int) map[string]any {
	values := map[string]any{}
	for i, v := range w.Rows.Vectors {
		switch name := w.Schema.Column(w.Rows.Columns[i]).Name; {
		case v.IsNull(row):
		case v.Type.Kind == vec.Bool:
			values[name] = v.Bools[row]
		case v.Type.Kind == vec.Float:
			values[name] = v.Floats[row]
		case v.Type.Layout() == vec.LayoutInt:
			values[name] = v.Ints[row]
		default:
			values[name] = string(v.BytesAt(row))
		}
	}
	return values
}

func params(t testing.TB, query string) Params {
	q, err := url.ParseQuery(query)
	must(t, err)
	p, err := ParseParams(q, "")
	must(t, err)
	return p
}

func (g generator) line() string {
	name := func() string { return g.join(1, 3, "a", "b", "é", "7", `\ `, `\,`, `\=`, `\x`, `"`, "_") }
	line := "m" + name()
	for i := range g.IntN(4) {
		line += fmt.Sprintf(",k%d%s=%s", i, name(), name())
	}
	for i := range 1 + g.IntN(4) {
		value := g.pick(g.integer()+"i", g.integer(), g.float(), fmt.Sprint(g.Uint64()>>g.IntN(3), "u"), g.pick("t", "F", "true", "FALSE"),
			`"`+g.join(0, 5, "x", " ", ",", "=", `\"`, `\\`, `\n`, `\q`, "\n", "é")+`"`)
		line += fmt.Sprintf("%sv%d%s=%s", []string{" ", ","}[min(i, 1)], i, name(), value)
	}
	return line + g.pick("", " "+g.integer(), "  "+g.integer()+" ") + g.pick("", "\n", "\r\n")
}

type point struct {
	measurement string
	tags        map[string]string
	values      map[string]any
	plainNames  bool // no two are alike, so each is its column's
}

// decodePoint reads the first line with InfluxData's decoder.
func decodePoint(d *lineprotocol.Decoder) (p point, err error) {
	measurement, err := d.Measurement()
	p = point{string(measurement), map[string]string{}, map[string]any{}, catalog.CheckName("", string(measurement)) == nil}
	seen := map[string]bool{"time": true}
	note := func(key []byte) string {
		p.plainNames = p.plainNames && !seen[catalog.Fold(string(key))]
		seen[catalog.Fold(string(key))] = true
		return string(key)
	}
	for err == nil {
		var key, value []byte
		if key, value, err = d.NextTag(); key == nil {
			break
		}
		p.tags[note(key)] = string(value)
	}
	for err == nil {
		var key []byte
		var value lineprotocol.Value
		if key, value, err = d.NextField(); key == nil {
			break
		}
		name := note(key)
		p.values[name] = value.Interface()
		if x, ok := p.values[name].(uint64); ok && x >= 1<<63 {
			p.values[name] = fmt.Sprint(x)
		} else if ok {
			p.values[name] = int64(x)
		}
	}
	if err != nil {
		return p, err
	}
	at, err := d.Time(lineprotocol.Nanosecond, arrival)
	p.values["time"] = at.UnixNano()
	return p, err
}

func TestLinesAgreeWithInfluxData(t *testing.T) {
	g := newGenerator(1)
	loader := NewLoader(schemaMap{})
	// Go's number syntax, which the decoder borrows, is wider than the protocol's.
	goNumber := regexp.MustCompile(`=-?[0-9.]+[_x]|=0[0-9]{19}`)
	var good, bad int
	for i := range 30_000 {
		line := g.line()
		if i%3 != 0 {
			line = g.mutate(line, ", =\"\\\n-+.eiu09t#\x01")
		}
		d := lineprotocol.NewDecoderWithBytes([]byte(line))
		if !utf8.ValidString(line) || strings.Contains(line, "\r") && i%3 != 0 || !strings.HasPrefix(line, "m") || goNumber.MatchString(line) || !d.Next() {
			continue
		}
		want, wantErr := decodePoint(d)
		if !want.plainNames {
			continue
		}
		r, err := loader.Lines([]byte(line), "ns", arrival)
		must(t, err)
		if rejected := r.Result.Rejected > 0 && r.Result.Rejections[0].Line == 1; rejected != (wantErr != nil) {
			t.Fatalf("%q: rejections %v, but the decoder says %v", line, r.Result.Rejections, wantErr)
		}
		if wantErr != nil {
			bad++
		} else {
			good++
			checkPoint(t, line, r.Writes[0], want)
		}
		r.Release()
	}
	if good < 10_000 || bad < 5_000 {
		t.Errorf("only %d good and %d bad lines were compared", good, bad)
	}
}

func checkPoint(t *testing.T, line string, w store.Write, want point) {
	var tags []store.Tag
	for key, value := range want.tags {
		tags = append(tags, store.Tag{Column: w.Schema.Columns[w.Schema.Find(key)].ID, Value: []byte(value)})
	}
	if got := rowValues(w, 0); w.Schema.Name != want.measurement || !reflect.DeepEqual(got, want.values) ||
		!reflect.DeepEqual(w.Rows.Series[0], store.NewSeries(tags)) {
		t.Fatalf("%q:\n got %q %v %v\nwant %v", line, w.Schema.Name, w.Rows.Series[0], got, want)
	}
}

// object returns a JSON object in which the first letter of a key gives its type.
func (g generator) object(depth int) string {
	space := func() string { return g.pick("", "", "", " ", "\t ") }
	var members []string
	for _, i := range g.Perm(12)[:g.IntN(7)] {
		var value string
		switch kind := "sifboa"[i%6]; {
		case g.IntN(10) == 0 || kind == 'o' && depth == 2:
			value = "null"
		case kind == 's':
			value = `"` + g.join(0, 9, "x", "plain text", "é", `\"`, `\\`, `\n`, `\/`, `\u00e9`, `\ud83d\ude00`, `\ud800`, `\u0000`) + `"`
		case kind == 'i':
			value = g.integer()
		case kind == 'f':
			value = g.pick(g.float(), "0", "-0") + "e0"
			value = strings.Replace(value, "e0", "", strings.Count(value, "e")-1)
		case kind == 'b':
			value = g.pick("true", "false")
		case kind == 'o':
			value = g.object(depth + 1)
		default:
			value = "[" + g.pick("", "1, null", `"]"`, g.object(2), "[[]]") + "]"
		}
		members = append(members, fmt.Sprintf(`%s"%c%d"%s:%s%s%s`, space(), "sifboa"[i%6], i, space(), space(), value, space()))
	}
	return "{" + strings.Join(members, ",") + "}"
}

// flatten adds what the members of a valid object become.
func flatten(t *testing.T, into map[string]any, prefix string, object []byte) {
	var members map[string]json.RawMessage
	must(t, json.Unmarshal(object, &members))
	for key, raw := range members {
		var value any
		switch key[0] {
		case 'o':
			flatten(t, into, prefix+key+".", raw)
		case 'i':
			if x := (*int64)(nil); json.Unmarshal(raw, &x) == nil && x != nil {
				value = *x
			}
		case 'a':
			if text, _ := literal.NormalizeJSON(nil, raw); raw[0] == '[' {
				value = string(text)
			}
		default:
			must(t, json.Unmarshal(raw, &value))
		}
		if value != nil {
			into[prefix+key] = value
		}
	}
}

func TestJSONValuesAgreeWithEncodingJSON(t *testing.T) {
	g, p := newGenerator(2), params(t, "time=none&records=.")
	for range 1000 {
		objects := make([]string, 1+g.IntN(12))
		for i := range objects {
			objects[i] = g.object(0)
		}
		body := g.pick(strings.Join(objects, "\n"), strings.Join(objects, ""), "[\n"+strings.Join(objects, ",\r\n")+"]")
		r, err := NewLoader(schemaMap{}).Rows("t", []byte(body), p, arrival)
		if err != nil || r.Result.Rows != len(objects) {
			t.Fatalf("%s: got %+v, %v", body, r, err)
		}
		for row, object := range objects {
			want := map[string]any{"time": arrival.UnixNano()}
			flatten(t, want, "", []byte(object))
			if got := rowValues(r.Writes[0], row); !reflect.DeepEqual(got, want) {
				t.Fatalf("%s:\n got %v\nwant %v", object, got, want)
			}
		}
		r.Release()
	}
}

func TestJSONSyntaxAgreesWithEncodingJSON(t *testing.T) {
	g, p := newGenerator(3), params(t, "format=json&time=none&records=.")
	loader := NewLoader(schemaMap{})
	for range 20_000 {
		// Tabs are left out, because ingest allows them in strings.
		body := "{" + g.mutate(strings.ReplaceAll(g.object(0)[1:], "\t", ""), "{}[]\",:\\ \n-+.e0u9n")
		var wantErr error
		for d := json.NewDecoder(strings.NewReader(body)); wantErr == nil; {
			var raw json.RawMessage
			if wantErr = d.Decode(&raw); wantErr == nil && raw[0] != '{' && string(raw) != "[]" {
				wantErr = fmt.Errorf("%s is no object", raw)
			}
		}
		r, err := loader.Rows("t", []byte(body), p, arrival)
		if (err == nil) != (wantErr == io.EOF) { //nolint:errorlint // Decode returns io.EOF itself
			t.Fatalf("%q: got %v, but encoding/json says %v", body, err, wantErr)
		}
		if err == nil {
			r.Release()
		}
	}
}

func TestCSVAgreesWithEncodingCSV(t *testing.T) {
	g := newGenerator(4)
	for range 2000 {
		var body bytes.Buffer
		w := csv.NewWriter(&body)
		w.Comma, w.UseCRLF = rune(g.pick(",", ";", "\t", "|")[0]), g.IntN(2) == 0
		records := [][]string{{"time", "a", "n", "b"}}
		for row := range 1 + g.IntN(8) {
			text := func() string {
				return g.pick("x", " x", `"`) + g.join(0, 6, "y", " ", ",", ";", "\t", "|", `"`, "é", "1", map[bool]string{false: "\n"}[w.UseCRLF])
			}
			records = append(records, []string{arrival.Add(time.Duration(row)).Format(time.RFC3339Nano), text(), g.integer(), text()})
		}
		must(t, w.WriteAll(records))
		r, err := NewLoader(schemaMap{}).Rows("t", body.Bytes(), Params{}, arrival)
		if err != nil || r.Result.Rows != len(records)-1 || len(r.Result.Warnings) != 0 {
			t.Fatalf("%q: got %+v, %v", body.Bytes(), r, err)
		}
		for row, record := range records[1:] {
			n, _ := strconv.ParseInt(record[2], 10, 64)
			want := map[string]any{"time": arrival.UnixNano() + int64(row), "a": record[1], "n": n, "b": record[3]}
			if got := rowValues(r.Writes[0], row); !reflect.DeepEqual(got, want) {
				t.Fatalf("%q, row %d:\n got %q\nwant %q", body.Bytes(), row, got, want)
			}
		}
		r.Release()
	}
}

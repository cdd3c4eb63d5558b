package ingest

import (
	"fmt"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// dialect is one way in which people and programs save a table.
type dialect struct {
	delimiter, padding, lineEnd string
	decimal, thousands          string
	timeLayout, missing         string
	quoteAll, splitTime         bool
	above, below                string
	trailingCells               int
	encoding                    encoding.Encoding
}

func (g generator) dialect() dialect {
	d := dialect{
		delimiter: g.pick(",", ";", "\t", "|"), padding: g.pick("", "", " "), lineEnd: g.pick("\n", "\r\n", "\r"),
		missing: g.pick("", "", "N/A", "-", "***"), quoteAll: g.IntN(4) == 0, trailingCells: max(g.IntN(8)-5, 0),
		above: g.pick("", "", "Weather report\n", "Weather report\n\n", "\n", "# exported by the station\n# do not edit\n"),
		below: g.pick("", "", "\n", "\nEnd of report\n"),
		timeLayout: g.pick(time.RFC3339, time.DateTime, "2006/01/02 15:04", "02/01/2006 15:04:05", "1/2/2006 3:04 PM", "02.01.06 15:04",
			"2 Jan 2006 15:04", "January 2, 2006 15:04", "20060102150405", time.RFC1123Z, "seconds", "milliseconds"),
		encoding: []encoding.Encoding{
			unicode.UTF8, unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
			unicode.UTF16(unicode.BigEndian, unicode.UseBOM), utf16LE, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		}[g.IntN(8)],
	}
	if d.decimal, d.thousands = ".", g.pick("", "", ",", "'"); g.IntN(2) == 0 {
		d.decimal, d.thousands = ",", g.pick("", ".", " ")
	}
	if d.splitTime = g.IntN(5) == 0; d.splitTime {
		d.timeLayout = g.pick(time.DateOnly, "02/01/2006", "20060102")
	}
	if g.IntN(6) == 0 {
		d.above = "sep=" + d.delimiter + "\n"
	}
	return d
}

func (d dialect) record(cells ...string) string {
	for i, c := range cells {
		if c != "" && d.quoteAll || strings.ContainsAny(c, d.delimiter+"\"\n") {
			cells[i] = `"` + strings.ReplaceAll(c, `"`, `""`) + `"`
		}
	}
	return strings.Join(cells, d.delimiter+d.padding) + strings.Repeat(d.delimiter, d.trailingCells) + d.lineEnd
}

func (d dialect) amount(cents int) string {
	whole := fmt.Sprint(cents / 100)
	for at := len(whole) - 3; at > 0; at -= 3 {
		whole = whole[:at] + d.thousands + whole[at:]
	}
	return fmt.Sprintf("%s%s%02d", whole, d.decimal, cents%100)
}

func (d dialect) time(at time.Time) []string {
	switch {
	case d.splitTime:
		return []string{at.Format(d.timeLayout), at.Format("15:04")}
	case d.timeLayout == "seconds":
		return []string{fmt.Sprint(at.Unix())}
	case d.timeLayout == "milliseconds":
		return []string{fmt.Sprint(at.UnixMilli())}
	default:
		return []string{at.Format(d.timeLayout)}
	}
}

// save makes up a table, and returns it as a file and as the values of its rows.
func (g generator) save(d dialect) (text string, rows []map[string]any) {
	lines := strings.NewReplacer("\n", d.lineEnd)
	header := []string{"time", "place", "zip", "amount", "count", "open"}
	if d.splitTime {
		header = append([]string{"date"}, header...)
	}
	text = lines.Replace(d.above) + d.record(header...)
	// The first day settles the order of day and month.
	at := time.Date(2000+g.IntN(30), time.Month(1+g.IntN(12)), 13+g.IntN(15), 0, 0, 0, 0, time.UTC)
	for row := range 4 + g.IntN(20) {
		at = at.Add(time.Duration(g.IntN(1400)) * time.Minute)
		place := g.pick("Zürich", "São Paulo", "Oslo") + g.pick("", "", ", old town", "; east", ` "centre"`, " | 2 €")
		if d.lineEnd != "\r" && g.IntN(10) == 0 {
			place += "\nsecond line"
		}
		zip, cents, count, open := fmt.Sprintf("%05d", row*g.IntN(4000)), g.IntN(1e9)>>g.IntN(30), g.IntN(2000)-1000, g.IntN(2) == 0
		want := map[string]any{"time": at.UnixNano(), "place": place, "zip": zip, "amount": float64(cents) / 100, "count": int64(count), "open": open}
		cells := append(d.time(at), place, zip, d.amount(cents), fmt.Sprint(count), fmt.Sprint(open))
		if row > 1 && g.IntN(5) == 0 {
			cells[len(cells)-2] = d.missing
			delete(want, "count")
		}
		text, rows = text+d.record(cells...), append(rows, want)
	}
	return text + lines.Replace(d.below), rows
}

func TestEveryDialectGivesTheSameRows(t *testing.T) {
	g := newGenerator(6)
	for range 1000 {
		d := g.dialect()
		text, want := g.save(d)
		body, err := d.encoding.NewEncoder().Bytes([]byte(text))
		must(t, err)
		r, err := NewLoader(schemaMap{}).Rows("t", body, Params{}, arrival)
		if err != nil || r.Result.Rows != len(want) {
			t.Fatalf("%q in %v: got %+v, %v", text, d.encoding, r, err)
		}
		for row := range want {
			got := rowValues(r.Writes[0], row)
			if d.splitTime {
				got["time"] = got["_time"]
				delete(got, "_time")
				delete(got, "date")
			}
			if !reflect.DeepEqual(got, want[row]) {
				t.Fatalf("%q in %v, row %d, %q:\n got %v\nwant %v", text, d.encoding, row, r.Result.Warnings, got, want[row])
			}
		}
		r.Release()
	}
}

// Whatever a line's shape, its words that are no time must be somewhere in its row.
func TestLogLinesKeepTheirWords(t *testing.T) {
	seeds := []string{
		`10.0.0.1 zq1 zq2 [17/May/2015:10:05:03 +0200] "GET /zq3 HTTP/1.1" 200 23 "zq4" "zq5 (zq6)" zq7`,
		`<165>1 2003-10-11T22:14:15.003Z zq1 zq2 77 zq3 [zq4 a="zq5" b="\"zq6"][zq7] zq8`,
		"<34>Oct 11 22:14:15 zq1 zq2[7]: zq3\n\tat zq4",
		"ts=2024-03-25T14:05:00Z zq1=zq2 msg=\"zq3\\n zq4\" n=1 msg=zq5\nCaused by: zq6",
		"[2016-12-19 20:39:48,918] WARN [zq1] - zq2\nzq3\n\n  zq4",
		"zq1 E0102 15:04:05.123456 zq2\n081109 203615 INFO: zq3",
	}
	g, p := newGenerator(7), params(t, "format=log&time=none")
	for range 10_000 {
		body := g.mutate(g.pick(seeds...), "<>[]\"=:\\ \t\r\n-+.,019T\x00\x1b")
		r, err := NewLoader(schemaMap{}).Rows("t", []byte(body), p, arrival)
		must(t, err)
		checkWrites(t, body, r)
		stored := ""
		for row := range r.Result.Rows {
			stored += fmt.Sprint(rowValues(r.Writes[0], row))
		}
		for n := range 9 {
			// A key without a value is NULL.
			if word := fmt.Sprint("zq", n); strings.Contains(body, word) && !strings.Contains(stored, word) && !emptyKey.MatchString(body) {
				t.Fatalf("%q: %s is not in %s", body, word, stored)
			}
		}
		r.Release()
	}
}

var emptyKey = regexp.MustCompile(`=(\s|$)`)

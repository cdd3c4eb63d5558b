package load

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"golang.org/x/text/encoding/unicode"
)

// generator makes files whose dialect shows only in a few rows, late or early.
type generator struct {
	*rand.Rand
	rows   int
	broken bool // some rows are bad
	params []string
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

// rare returns a function that gives the odd value for one row, and the usual for the others.
func (g *generator) rare(usual, odd string) func(row int) string {
	at := g.IntN(g.rows + g.rows/4)
	return func(row int) string {
		if row == at {
			return odd
		}
		return strings.ReplaceAll(usual, "#", fmt.Sprint(1+row%9))
	}
}

func (g *generator) isBad(row int) bool { return g.broken && row > 5 && g.IntN(25) == 0 }

// times spells each row's in a layout. Only one has a day past the 12th.
func (g *generator) times(layout string) func(row int) string {
	late := g.IntN(g.rows)
	return func(row int) string {
		at := time.Date(2024, 3, 1+row%12, 10, row%60, 0, 0, time.UTC)
		if row == late {
			at = at.AddDate(0, 0, 15)
		}
		if layout == "" {
			return fmt.Sprint(at.Unix())
		}
		return at.Format(layout)
	}
}

var timeLayouts = []string{time.RFC3339, "02/01/2006 15:04", "01/02/2006 15:04", "20060102", ""}

func (g *generator) csv() []byte {
	delimiter, end := pick(g, ",", ";", "\t"), pick(g, "\n", "\r\n", "\n", "\r")
	header, cells := []string{"when"}, []func(int) string{g.times(pick(g, timeLayouts...))}
	switch g.IntN(6) {
	case 0:
		header, cells = []string{"Date", "Time"}, []func(int) string{g.times(pick(g, "02/01/2006", "01/02/2006")), g.times("15:04:05")}
	case 1:
		header, cells = []string{"Date", "Time"}, []func(int) string{g.times("060102"), g.times("150405")}
	case 2:
		header, cells = []string{"year", "month", "day"}, []func(int) string{g.times("2006"), g.times("1"), g.times("2")}
	}
	amount := g.rare(`"#.500"`, pick(g, "2.5", `"2,5"`))
	note := g.rare("note #", "caf\xe9")
	if end != "\r" {
		note = pick(g, note, g.rare("\"two"+end+"lines"+delimiter+" \"\"#\"\"\"", `5" disk`))
	}
	header = append(header, "zip", "amount", "level", "late", "flag", "note")
	cells = append(cells, g.rare("1234#", "01234"), amount, g.rare("#", pick(g, "0.5", "N/A", "high")), g.rare("", "7"), g.rare("true", "maybe"), note)
	var file strings.Builder
	if g.IntN(6) == 0 {
		g.params = append(g.params, "header=false")
	} else {
		file.WriteString(pick(g, "", "", "Monthly report"+end+end, "Time Zone"+delimiter+"Europe/Berlin"+end+end))
		file.WriteString(strings.Join(header, delimiter) + end)
	}
	for row := range g.rows {
		var line []string
		for _, cell := range cells {
			line = append(line, cell(row))
		}
		if g.isBad(row) {
			line = line[:4]
		}
		file.WriteString(strings.Join(line, delimiter) + end)
	}
	file.WriteString(pick(g, "", "", end+"End of report"+end, end+"Total"+delimiter+"12"))
	return []byte(file.String())
}

func (g *generator) annotated() []byte {
	var file strings.Builder
	for row := range g.rows {
		if row%17 == 0 {
			fmt.Fprintf(&file, "\n#datatype,string,dateTime:RFC3339,%s\n#default,_result,,\n,result,_time,v%d\n", pick(g, "long", "string"), row)
		}
		fmt.Fprintf(&file, ",,2024-03-01T10:00:%02dZ,%d\n", row%60, row)
	}
	return []byte(file.String()[1:])
}

func (g *generator) json() []byte {
	at, number := g.times(pick(g, timeLayouts...)), g.rare("#", pick(g, "0.5", `"x"`))
	markers, twins, timeless := g.IntN(g.rows), g.rare(`"host":"a"`, `"host":"a","Host":"b"`), g.rare("", "no")
	shape, gap := g.IntN(5), pick(g, "", "\n", "\n  ")
	var rows []string
	for row := range g.rows {
		stamp, reading := fmt.Sprintf(`"created_at":%q,`, at(row)), fmt.Sprint(row)
		if row > 5 && timeless(row) != "" {
			stamp = ""
		}
		if row < markers {
			reading = `"N/A"`
		}
		text := fmt.Sprintf(`{%s"n":%s,%s"reading":%s,%s,"deep":{"s":"]},\"\n","list":[{}]}}`, stamp, number(row), gap, reading, twins(row))
		if g.isBad(row) && shape == 0 {
			text = pick(g, `{"n": 1, "cut`, "[warn] stray", "stray")
		} else if g.isBad(row) {
			text = pick(g, "7", `{"created_at":"never"}`)
		}
		rows = append(rows, text)
	}
	list := func(rows []string) string { return "[" + gap + strings.Join(rows, ","+gap) + gap + "]" }
	switch shape {
	case 0:
		return []byte(strings.Join(rows, "\n"))
	case 1:
		return []byte(list(rows))
	case 2:
		return []byte(list(rows[:3]) + "\n" + list(rows[3:]) + "\n[]\n")
	case 3:
		return []byte(`{"ok": true,` + gap + `"data": {"items": ` + list(rows) + `}, "next": null}`)
	default:
		g.params = append(g.params, "records=a.b")
		return []byte(`{"other":` + list(rows) + `,"a":{"b":` + list(rows[:4]) + "}}\n" + `{"a":{"b":` + list(rows[4:]) + `,"c":[]}}`)
	}
}

func (g *generator) log() []byte {
	at, code := g.times(pick(g, time.RFC3339, "02/01/2006 15:04:05")), g.rare("#", pick(g, "007", "0.5"))
	logfmt := g.IntN(2) == 0
	var file strings.Builder
	for row := range g.rows {
		if logfmt {
			fmt.Fprintf(&file, "ts=%q level=info code=%s msg=\"row %d\"\n", at(row), code(row), row)
		} else {
			fmt.Fprintf(&file, "[%s] WARN row %d\n", at(row), row)
		}
		if g.IntN(4) == 0 {
			file.WriteString("java.io.IOException: closed\n\n\tat kafka.Client.poll(Client.scala:115)\nCaused by: x\n\t... 3 more\n")
		}
	}
	return []byte(file.String())
}

// lines names its table TABLE.
func (g *generator) lines() []byte {
	note, load := g.rare(`"plain"`, "\"two\nTABLE,host=x load=1 1\""), g.rare("#i", "0.5")
	var file strings.Builder
	for row := range g.rows {
		fmt.Fprintf(&file, "TABLE,host=h%d load=%s,note=%s %d\n", row%3, load(row), note(row), 1_700_000_000+row/5)
		if g.isBad(row) {
			file.WriteString("# a comment with a=\"\nTABLE load=\n")
		}
	}
	return []byte(file.String())
}

func (g *generator) parquet() []byte {
	type record struct {
		When   string
		Seen   time.Time `parquet:"seen_on,timestamp(millisecond)"`
		Name   *string   `parquet:"name,optional,dict"`
		Price  int64     `parquet:"price,decimal(2:12)"`
		Tags   []string  `parquet:"tags,list"`
		Nested struct{ X float32 }
	}
	var file bytes.Buffer
	w, at := parquet.NewGenericWriter[record](&file, parquet.MaxRowsPerRowGroup(25)), g.times(pick(g, timeLayouts[:3]...))
	for row := range g.rows {
		r := record{When: at(row), Seen: time.UnixMilli(int64(row)), Name: pick(g, nil, new("a")), Price: int64(row), Tags: make([]string, row%3)}
		if _, err := w.Write([]record{r}); err != nil {
			panic(err)
		}
	}
	if err := w.Close(); err != nil {
		panic(err)
	}
	return file.Bytes()
}

// encoded returns text as it is, or with a byte-order mark.
func (g *generator) encoded(text []byte) []byte {
	switch g.IntN(6) {
	case 0:
		return append([]byte("\ufeff"), text...)
	case 1:
		wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(text) // it replaces what is not UTF-8
		return wide
	default:
		return text
	}
}

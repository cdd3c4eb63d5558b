package logictest

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

func TestScripts(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		for _, s := range []script{
			{placement: inHead}, {placement: inStripes}, {placement: inStripes, groupRows: 2}, {placement: split, groupRows: 3},
		} {
			t.Run(fmt.Sprint(s.placement, s.groupRows), func(t *testing.T) {
				s.database = openDatabase(t)
				datadriven.RunTest(t, path, s.run)
			})
		}
	})
}

type script struct {
	*database
	placement placement
	groupRows int // 0 for the default
	writes    int
}

func (s *script) run(t *testing.T, d *datadriven.TestData) string {
	switch d.Cmd {
	case "create":
		s.must("%s%s", d.Input, s.storageOptions(d))
	case "write":
		s.must("%s", d.Input)
		s.place()
	case "exec":
		return s.answer(0, d)
	case "lines":
		s.writeLines(d.Input)
		s.place()
	case "query":
		want := s.answer(0, d)
		for setting := 1; setting < len(settings); setting++ {
			if got := s.answer(setting, d); got != want {
				d.Fatalf(t, "%s:\n%s\n%s:\n%s", settings[0], want, settings[setting], got)
			}
		}
		return want
	default:
		d.Fatalf(t, "unknown command %q", d.Cmd)
	}
	return ""
}

func (s *script) storageOptions(d *datadriven.TestData) string {
	var options []string
	if key, ok := d.Arg("sort_key"); ok {
		options = append(options, "sort_key = '"+strings.Join(key.Vals, ", ")+"'")
	}
	if s.groupRows > 0 {
		options = append(options, fmt.Sprint("chunk_group_row_limit = ", s.groupRows))
	}
	if len(options) == 0 {
		return ""
	}
	return " WITH (" + strings.Join(options, ", ") + ")"
}

// place follows a write. A split table is one that is written twice.
func (s *script) place() {
	if s.writes++; s.placement == inStripes || s.placement == split && s.writes%2 == 1 {
		s.must("CHECKPOINT")
	}
}

func (s *script) answer(setting int, d *datadriven.TestData) string {
	r, err := s.query(setting, d.Input)
	if err != nil {
		s.t.Logf("%s: %v", d.Pos, err)
		return "error " + fault.From(err).Code.SQLState
	}
	lines := r.lines()
	if d.HasArg("rowsort") {
		slices.Sort(lines)
	}
	return strings.Join(lines, "\n")
}

func (r *result) lines() []string {
	lines := make([]string, r.Len)
	for row := range lines {
		lines[row] = strings.Join(r.cells(row, time.UTC), "|")
	}
	return lines
}

func (r *result) cells(row int, zone *time.Location) []string {
	cells := make([]string, len(r.Columns))
	for i, v := range r.Columns {
		if cells[i] = "NULL"; !v.IsNull(row) {
			cells[i] = string(literal.AppendText(nil, v, row, zone))
		}
	}
	return cells
}

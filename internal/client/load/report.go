package load

import (
	"bytes"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/dustin/go-humanize"

	"github.com/ingestd/ingestd/ingest"
)

func countRows(n int64) string {
	if n == 1 {
		return "1 row"
	}
	return humanize.Comma(n) + " rows"
}

// Print says what became of a file.
func (i *Import) Print(out io.Writer, path string, r Report) error {
	var text bytes.Buffer
	verb := "stored"
	if i.Params.Has("dry_run") {
		verb = "would store"
	}
	if r.Preview != nil {
		appendPreview(&text, r.Preview)
	}
	fmt.Fprintf(&text, "%s: %s %s", Name(path), verb, countRows(r.Rows))
	if !r.NamesTables {
		fmt.Fprintf(&text, " in %s", i.Table)
	}
	if r.Rejected > 0 {
		fmt.Fprintf(&text, ", and %s in system.rejects", countRows(r.Rejected))
	}
	if r.Earlier > 0 {
		fmt.Fprintf(&text, "; an earlier run stored %s", countRows(r.Earlier))
	}
	if r.Earlier > 0 && r.Rows == 0 {
		text.WriteString(", which --again would store a second time")
	}
	text.WriteByte('\n')
	_, err := text.WriteTo(out)
	return err
}

func appendPreview(text *bytes.Buffer, p *ingest.Preview) {
	const shownRows = 3
	table := tabwriter.NewWriter(text, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprint(table, "column\ttype\tfirst values") // a Buffer takes any write
	for i, c := range p.Columns {
		if c.Name == p.TimeColumn {
			c.Type += " (the time)"
		}
		line, separator := fmt.Sprintf("\n%s\t%s", c.Name, c.Type), "\t"
		for _, row := range p.FirstRows[:min(len(p.FirstRows), shownRows)] {
			line, separator = fmt.Sprintf("%s%s%.32s", line, separator, row[i]), ", "
		}
		_, _ = fmt.Fprint(table, line)
	}
	_ = table.Flush()
	text.WriteByte('\n')
}

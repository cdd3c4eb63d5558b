package load

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/internal/client"
)

var seeds = flag.Int("seeds", 72, "how many files to import in pieces")

// arrival matches the times of rows that have none of their own.
var arrival = regexp.MustCompile(`20(2[5-9]|[3-9]\d)-[\dT:.-]+Z`)

// dump returns a table's columns, rows and rejected rows in an order of their own.
func (d *daemon) dump(table string, sentUTF16 bool) string {
	columns := d.csv("SELECT column_name, data_type FROM information_schema.columns WHERE table_name = '%s' ORDER BY 1", table)
	var names []string
	for column := range strings.Lines(columns) {
		name, _, _ := strings.Cut(column, ",")
		names = append(names, `"`+name+`"`)
	}
	rows := strings.Split(arrival.ReplaceAllString(d.csv("SELECT %s FROM %s", strings.Join(names, ", "), table), "now"), "\n")
	slices.Sort(rows)
	payload := "payload"
	if sentUTF16 {
		payload = `regexp_replace(payload, '\x00', '', 'g')`
	}
	rejects := d.csv("SELECT reason, %s FROM system.rejects WHERE table_name = '%s' ORDER BY 1", payload, table)
	return strings.ReplaceAll(fmt.Sprintf("%s\n%s\n%s", columns, strings.Join(rows, "\n"), rejects), table, "TABLE")
}

func (g *generator) packed(t *testing.T, content []byte) []byte {
	var out bytes.Buffer
	var w io.WriteCloser
	var err error
	switch g.IntN(8) {
	case 0:
		w = gzip.NewWriter(&out)
	case 1:
		w, err = zstd.NewWriter(&out, zstd.WithWindowSize(1<<12), zstd.WithEncoderConcurrency(1))
		succeed(t, err)
	default:
		return content
	}
	_, err = w.Write(content)
	succeed(t, errors.Join(err, w.Close()))
	return out.Bytes()
}

func TestPiecesStoreWhatOneRequestWould(t *testing.T) {
	d := startDaemon(t, 1<<20)
	compared, refused := 0, 0
	for seed := range *seeds {
		g := &generator{Rand: rand.New(rand.NewPCG(uint64(seed), 1))}
		if g.rows, g.broken = 20+g.IntN(80), g.IntN(3) == 0; g.broken && g.IntN(3) > 0 {
			g.params = []string{"on_error=skip"}
		}
		whole, pieces := fmt.Sprint("whole", seed), fmt.Sprint("pieces", seed)
		var content []byte
		route, named := "/v1/ingest/"+whole, func(content []byte, _ string) []byte { return content }
		switch seed % 12 {
		case 0:
			content = g.parquet()
		case 1:
			route, content = "/v1/lines", g.lines()
			named = func(content []byte, table string) []byte {
				return bytes.ReplaceAll(content, []byte("TABLE"), []byte(table))
			}
		case 2:
			content = g.encoded(pick(g, g.annotated, g.log)())
		case 3:
			content = g.encoded(g.log())
		case 4, 5, 6:
			content = g.encoded(g.json())
		default:
			content = g.encoded(g.csv())
		}
		params := strings.Join(g.params, "&")
		var want ingest.Result
		wantErr := d.Ask(t.Context(), route+"?"+params, nil, named(content, whole), &want)

		job, file := d.job(pieces, params, pick(g, 100, 200, 400, 1000)), g.packed(t, named(content, pieces))
		path := writeFile(t, file)
		if g.IntN(5) == 0 {
			path, job.Sizes.Row = "-", 1<<20 // the start of a pipe stands for the whole
		}
		got, err := job.File(t.Context(), path, iotest.HalfReader(pipeOf(file)))
		describe := fmt.Sprintf("seed %d, %q, pieces of %d:\n%.1500s\n", seed, params, job.Sizes.Piece, content)
		if refusal, ok := errors.AsType[*client.Refusal](wantErr); ok {
			// Of several bad rows, the two may meet different ones first.
			same := err != nil && strings.Contains(err.Error(), fmt.Sprintf("line %d: %s", refusal.Line, refusal.Message))
			if refused++; !same && (err == nil || !g.broken) {
				t.Fatalf("%sgot %v, want line %d: %v", describe, err, refusal.Line, wantErr)
			}
			continue
		}
		if err != nil || wantErr != nil || got.Rows != int64(want.Rows) || got.Rejected != int64(want.Rejected) || got.Pieces < 2 && job.Sizes.Piece < 1000 {
			t.Fatalf("%sgot %+v, %v; want %+v, %v", describe, got, err, want, wantErr)
		}
		// An import sends UTF-8, so that is what its rejects keep.
		if got, want := d.dump(pieces, false), d.dump(whole, bytes.HasPrefix(content, []byte("\xff\xfe"))); got != want {
			t.Fatalf("%sgot\n%s\nwant\n%s", describe, got, want)
		}
		compared++
	}
	if refused == 0 || compared < 3*refused {
		t.Errorf("%d files were compared, and %d refused", compared, refused)
	}
}

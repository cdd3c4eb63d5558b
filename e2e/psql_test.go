//go:build interop

package e2e

import (
	"net"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"
)

// psql runs a script, in a folder that holds notes.csv.
func (d *daemon) psql(script string) (string, error) {
	_, port, err := net.SplitHostPort(d.pgAddress())
	if err != nil {
		return "", err
	}
	out, err := d.shell(`printf 'note,id\n"two\nlines",3\n,4\n' >notes.csv
		psql -X -h "$HOST" -p ` + port + " -U ann metrics <<'END'\n" + script + "\nEND")
	var lines strings.Builder
	for line := range strings.Lines(out) {
		if line = strings.TrimRight(line, " \n"); line != "" {
			lines.WriteString(line + "\n")
		}
	}
	return lines.String(), err
}

func TestInteropPsql(t *testing.T) {
	d := serve(t, t.TempDir())
	d.must("POST", "/write", "cpu,host=a load=0.5 1700000000")
	datadriven.RunTest(t, "testdata/psql", func(t *testing.T, step *datadriven.TestData) string {
		out, err := d.psql(step.Input)
		if err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return out
	})
}

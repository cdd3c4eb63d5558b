//go:build interop

package e2e

import (
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

// shell runs a script in an empty folder, with the daemon's place in $URL, $HOST and $PORT.
func (d *daemon) shell(script string) (string, error) {
	host, port, err := net.SplitHostPort(d.address)
	if err != nil {
		return "", err
	}
	command := exec.Command("bash", "-euo", "pipefail", "-c", script)
	command.Dir = d.t.TempDir()
	command.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + command.Dir, "URL=" + d.url, "HOST=" + host, "PORT=" + port}
	out, err := command.CombinedOutput()
	return string(out), err
}

func (d *daemon) expectShell(script, pattern string) {
	d.t.Helper()
	if out, err := d.shell(script); err != nil || !regexp.MustCompile(pattern).MatchString(out) {
		d.t.Errorf("%s\n got %s (%v)\nwant %s", script, out, err, pattern)
	}
}

func TestInteropCurl(t *testing.T) {
	d := serve(t, t.TempDir())
	d.expectShell(`printf 'time,note\n2024-01-01 00:00:00,50%% & more\n' >notes.csv
		curl -sSf --data-binary @notes.csv $URL/v1/ingest/notes`, `"rows":1,`)
	d.expectShell(`echo '{"time": "2024-01-02T00:00:00Z", "note": "gzip"}' | gzip |
		curl -sSf -H 'Content-Encoding: gzip' --data-binary @- $URL/v1/ingest/notes`, `"rows":1,`)
	d.expectShell(`echo '{"time": "2024-01-03T00:00:00Z", "note": "zstd"}' | zstd -19 |
		curl -sSf --data-binary @- $URL/v1/ingest/notes`, `"rows":1,`)
	d.expectShell(`seq -f 'steps n=1i %.0f' 200000 | curl -sSf -X POST -T - "$URL/write?precision=s"`, `^$`)
	d.expect("SELECT count(*) FROM steps", "[[200000]]")

	const sql, want = `"SELECT 1+1 AS two, note FROM notes WHERE note LIKE '%0% & m%';"`, "^two,note\n2,50% & more\n$"
	d.expectShell(`curl -sSf "$URL/v1/query?format=csv" -d `+sql, want)
	d.expectShell(`curl -sSf $URL/v1/query -d format=csv --data-urlencode q=`+sql, want)
	d.expectShell(`curl -sSf -G $URL/v1/query -d format=csv --data-urlencode q=`+sql, want)
	d.expectShell(`curl -sSf $URL/v1/query -F format=csv --form-string q=`+sql, want)
}

func TestInteropCurlNoticesABrokenResult(t *testing.T) {
	d := serve(t, t.TempDir())
	d.expectShell(`(echo n; seq 50000 -1 0) | curl -sSf --data-binary @- "$URL/v1/ingest/numbers?format=csv"`, `"rows":50001,`)
	out, err := d.shell(`curl -sS "$URL/v1/query?format=csv" -d 'SET max_parallel_workers = 1; SELECT n, 1000000 / n FROM numbers'`)
	if err == nil || !strings.Contains(out, "curl: (18)") {
		t.Errorf("got %v after ...%s", err, out[max(len(out)-200, 0):])
	}
}

func TestInteropDemoInvitation(t *testing.T) {
	d := serve(t, t.TempDir(), "--demo")
	for _, command := range d.invitations() {
		d.expectShell(command, `\([56] rows\)`)
	}
}

func TestInteropInfluxShell(t *testing.T) {
	d := serve(t, t.TempDir())
	d.expectShell(`influx -host $HOST -port $PORT -database telegraf -precision s -execute 'INSERT cpu,host=a load=0.5 1700000000'`, `^$`)
	d.expectShell(`cat >export.txt <<-END
		# DDL
		CREATE DATABASE "telegraf"
		# DML
		# CONTEXT-DATABASE: telegraf
		cpu,host=a idle=90 1700000000000
		cpu,host=b load=2 1700000010000
	END
	influx -host $HOST -port $PORT -import -precision ms -path export.txt`, `(?s)^[^E]*Processed 1 commands.*Processed 2 inserts.*Failed 0 inserts`)
	d.expect("SELECT host, time, load, idle FROM cpu ORDER BY host",
		`[["a","2023-11-14T22:13:20Z",0.5,90],["b","2023-11-14T22:13:30Z",2,null]]`)
}

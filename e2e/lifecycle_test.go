package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

func TestSIGTERMFinishesRunningRequests(t *testing.T) {
	dir := t.TempDir()
	d := serve(t, dir)
	conn, err := net.Dial("tcp", d.address)
	if err != nil {
		t.Fatal(err)
	}
	const body = "cpu,host=a load=0.5 1700000000\n"
	replies := bufio.NewReader(conn)
	exchange := func(text string, want int) {
		t.Helper()
		if _, err := io.WriteString(conn, text); err != nil {
			t.Fatal(err)
		}
		resp, err := http.ReadResponse(replies, nil)
		if err != nil || resp.Body.Close() != nil || resp.StatusCode != want {
			t.Fatalf("got %v, %v; want status %d", resp, err, want)
		}
	}
	exchange(fmt.Sprintf("POST /write HTTP/1.1\r\nHost: test\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", len(body)), http.StatusContinue)
	d.signal(syscall.SIGTERM)
	await(t, "the daemon stops listening", func() bool {
		_, _, err := d.send(http.MethodGet, "/health", "")
		return err != nil
	})
	exchange(body, http.StatusNoContent)
	if status := d.wait(); status != 0 || conn.Close() != nil {
		t.Fatalf("exit status %d", status)
	}
	serve(t, dir).expect("SELECT host, load, time FROM cpu", `[["a",0.5,"2023-11-14T22:13:20Z"]]`)
}

func expectRefusal(t *testing.T, d *daemon, words ...string) {
	t.Helper()
	if d.wait() == 0 {
		t.Errorf("%v exited with status 0", d.command.Args)
	}
	_, message, _ := strings.Cut(d.output.String(), "error:")
	for _, word := range words {
		if !strings.Contains(message, word) {
			t.Errorf("%v does not name %q", d.command.Args, word)
		}
	}
}

func TestSecondDaemonIsRefused(t *testing.T) {
	dir := t.TempDir()
	first := serve(t, dir)
	for _, address := range []string{"127.0.0.1:0", first.address} {
		expectRefusal(t, launch(t, "serve", "--data", dir, "--http", address, "--pg", "off"), dir, "in use")
	}
	expectRefusal(t, launch(t, "serve", "--data", t.TempDir(), "--http", first.address), first.address)
	first.must(http.MethodPost, "/write", "cpu load=1")
	first.expect("SELECT count(*) FROM cpu", "[[1]]")
}

func TestFlagsComeFromTheEnvironment(t *testing.T) {
	t.Setenv("INGESTD_MAX_BODY", "1KiB")
	d := serve(t, t.TempDir())
	if status, reply, err := d.send(http.MethodPost, "/write", strings.Repeat("cpu load=1\n", 100)); status != http.StatusRequestEntityTooLarge {
		t.Errorf("got %d %s %v", status, reply, err)
	}
}

func TestVersion(t *testing.T) {
	d := launch(t, "version")
	if status := d.wait(); status != 0 || !regexp.MustCompile(`^ingestd \S+ go`).MatchString(d.output.String()) {
		t.Errorf("exit status %d", status)
	}
}

// invitations returns the curl commands that --demo prints.
func (d *daemon) invitations() []string {
	d.t.Helper()
	return d.awaitOutput(`(?s)(curl [^\n]+)\n.*(curl [^\n]+)\n`)[1:]
}

func TestDemoAnswersItsOwnQueries(t *testing.T) {
	d := serve(t, t.TempDir(), "--demo")
	for _, command := range d.invitations() {
		parts := regexp.MustCompile(`^curl '` + regexp.QuoteMeta(d.url) + `(\S+)' -d "(.+)"$`).FindStringSubmatch(command)
		if parts == nil {
			t.Fatalf("cannot read %s", command)
		}
		if reply := d.must(http.MethodPost, parts[1], parts[2]); !regexp.MustCompile(`\([56] rows\)`).MatchString(reply) {
			t.Errorf("%s\n%s", command, reply)
		}
	}
	before := d.rows("SELECT count(*) FROM demo_logs")
	await(t, "live rows arrive", func() bool { return d.rows("SELECT count(*) FROM demo_logs") != before })
	d.expect("SELECT count(*) FROM system.rejects", "[[0]]")
	if status := d.stop(syscall.SIGTERM); status != 0 {
		t.Errorf("exit status %d", status)
	}
}

func TestABodyThatMemoryCannotHoldIsRefused(t *testing.T) {
	d := serve(t, t.TempDir(), "--memory-limit", "64MiB")
	status, reply, err := d.send(http.MethodPost, "/v1/ingest/t", strings.Repeat(`{"n": 1}`, 1<<20+1))
	if status != http.StatusRequestEntityTooLarge {
		t.Errorf("%d %s %v", status, reply, err)
	}
}

func TestATableCountsTheRowsThatItShows(t *testing.T) {
	d := serve(t, t.TempDir())
	reply := d.must(http.MethodPost, "/v1/query?format=table", "CREATE TABLE t (n bigint); VACUUM (VERBOSE) t")
	if !strings.HasSuffix(reply, "(1 row)\n") {
		t.Error(reply)
	}
}

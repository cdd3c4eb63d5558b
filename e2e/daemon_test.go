package e2e

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"
)

// patience bounds every wait. It is reached only when a test fails.
const patience = time.Minute

var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "ingestd-e2e")
	if err != nil {
		panic(err)
	}
	binary = filepath.Join(dir, "ingestd")
	status := 1
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", binary, "../cmd/ingestd").CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "go build: %v\n%s", err, out)
	} else {
		status = m.Run()
	}
	if err := os.RemoveAll(dir); err != nil {
		panic(err)
	}
	os.Exit(status)
}

// output collects what a process prints.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

type daemon struct {
	t       *testing.T
	command *exec.Cmd
	output  output
	exited  chan struct{}
	address string
	url     string
}

// launch runs the binary, and kills it when the test ends.
func launch(t *testing.T, args ...string) *daemon {
	t.Helper()
	// The test cache cannot see what the go command reads, so it is shown the sources.
	packageImports(t)
	return launchProgram(t, binary, args...)
}

func launchProgram(t *testing.T, program string, args ...string) *daemon {
	t.Helper()
	d := &daemon{t: t, command: exec.Command(program, args...), exited: make(chan struct{})}
	d.command.Stdout, d.command.Stderr = &d.output, &d.output
	if err := d.command.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = d.command.Wait() // wait reports the exit status
		close(d.exited)
	}()
	t.Cleanup(func() {
		d.stop(os.Kill)
		if t.Failed() {
			t.Logf("the daemon printed:\n%s", &d.output)
		}
	})
	return d
}

// serve starts a daemon on a free port and waits until it is ready.
func serve(t *testing.T, dir string, flags ...string) *daemon {
	t.Helper()
	d := launch(t, append([]string{"serve", "--data", dir, "--http", "127.0.0.1:0", "--pg", "127.0.0.1:0"}, flags...)...)
	d.address = d.awaitOutput(`(?s)msg=listening http=(\S+).*msg=ready`)[1]
	d.url = "http://" + d.address
	return d
}

func (d *daemon) awaitOutput(pattern string) (match []string) {
	d.t.Helper()
	expression := regexp.MustCompile(pattern)
	await(d.t, "the daemon prints "+pattern, func() bool {
		select {
		case <-d.exited:
			d.t.Fatal("the daemon exited")
		default:
		}
		match = expression.FindStringSubmatch(d.output.String())
		return match != nil
	})
	return match
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func (d *daemon) signal(s os.Signal) {
	if err := d.command.Process.Signal(s); err != nil && !errors.Is(err, os.ErrProcessDone) {
		d.t.Error(err)
	}
}

func (d *daemon) stop(s os.Signal) (status int) {
	d.signal(s)
	return d.wait()
}

func (d *daemon) wait() (status int) {
	d.t.Helper()
	select {
	case <-d.exited:
	case <-time.After(patience):
		d.t.Fatal("the daemon does not exit")
	}
	return d.command.ProcessState.ExitCode()
}

var client = &http.Client{Timeout: patience, Transport: &http.Transport{MaxIdleConnsPerHost: 16}}

// send returns an error only when no whole reply came.
func (d *daemon) send(method, path, body string) (status int, reply string, err error) {
	req, err := http.NewRequest(method, d.url+path, strings.NewReader(body))
	if err != nil {
		return 0, "", err
	}
	resp, err := client.Do(req)
	if err != nil {
		return 0, "", err
	}
	content, err := io.ReadAll(resp.Body)
	return resp.StatusCode, string(content), errors.Join(err, resp.Body.Close())
}

// must sends a request that has to succeed.
func (d *daemon) must(method, path, body string) string {
	d.t.Helper()
	status, reply, err := d.send(method, path, body)
	if err != nil || status >= http.StatusMultipleChoices {
		d.t.Fatalf("%s %s %.200q: %d %s %v", method, path, body, status, reply, err)
	}
	return reply
}

// rows returns the JSON of a query's rows.
func (d *daemon) rows(sql string) string {
	d.t.Helper()
	var result struct{ Rows json.RawMessage }
	if err := json.Unmarshal([]byte(d.must(http.MethodPost, "/v1/query", sql)), &result); err != nil {
		d.t.Fatal(err)
	}
	return string(result.Rows)
}

func (d *daemon) expect(sql, want string) {
	d.t.Helper()
	if got := d.rows(sql); got != want {
		d.t.Errorf("%s\n got %s\nwant %s", sql, got, want)
	}
}

func (d *daemon) awaitMetric(line string) {
	d.t.Helper()
	await(d.t, "/metrics has "+line, func() bool { return strings.Contains(d.must(http.MethodGet, "/metrics", ""), "\n"+line+"\n") })
}

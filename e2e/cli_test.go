package e2e

import (
	"encoding/pem"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// invocation is a command line, and the status and the parts of the output that it must give.
type invocation struct {
	args           []string
	stdin          string
	status         int
	stdout, stderr string
}

func (c invocation) check(t *testing.T, environment ...string) {
	t.Helper()
	var stdout, stderr strings.Builder
	command := exec.Command(binary, c.args...)
	command.Env, command.Stdin, command.Stdout, command.Stderr = append(os.Environ(), environment...), strings.NewReader(c.stdin), &stdout, &stderr
	err := command.Run()
	if command.ProcessState.ExitCode() != c.status || !strings.Contains(stdout.String(), c.stdout) || !strings.Contains(stderr.String(), c.stderr) {
		t.Errorf("%q: got %v, %.500q and %q; want status %d, %q and %q", c.args, err, &stdout, &stderr, c.status, c.stdout, c.stderr)
	}
}

func words(args ...string) []string { return args }

func TestImportAndQuery(t *testing.T) {
	d := serve(t, t.TempDir())
	const rows = "time;zip\n03/04/2024;1234\n13/04/2024;01234\n"
	for _, c := range []invocation{
		{words("import", "t", "-", "--dry-run"), rows, 0, "zip     text", "order dmy"},
		{words("import", "t", "-", "--piece-size=1", "--tz=Europe/Berlin"), rows, 0, "standard input: stored 2 rows in t\n", ""},
		{words("query", "SELECT * FROM t ORDER BY 1"), "", 0, "time,zip\n2024-04-02T22:00:00Z,1234\n2024-04-12T22:00:00Z,01234\n", ""},
		{words("import", "t", "-", "--piece-size=1"), rows, 0, "stored 0 rows in t; an earlier run stored 2 rows", ""},
		{words("import", "t", "-", "--piece-size=1", "--again"), rows, 0, "stored 2 rows", "--run"},
		{words("query", "--format=table"), "SELECT count(*)\nFROM t;", 0, "     4\n(1 row)", ""},
		{words("import", "t", "-"), rows + "never;1\n", 1, "", "standard input: line 4: "},
		{words("import", "t", "-", "--on-error=perhaps"), rows, 1, "", "on_error must be"},
		{words("import", "t", "-"), "cpu load=1 1\ncpu load=\n", 1, "", "line 2: "},
		{words("import", "t", "missing.csv"), "", 1, "", "missing.csv: "},
		{words("import", "t"), "", 80, "", "<file>"},
		{words("query", "SELECT nope FROM t"), "", 1, "", "line 1: SELECT nope FROM t\n"},
		{words("query", "SET max_parallel_workers = 1; SELECT n, 1 / (90000 - n) FROM generate_series(1, 90000) AS n"), "", 1, "\n5000,0\n", "cut short"},
		{words("query"), "", 1, "", "there is no SQL"},
	} {
		c.check(t, "INGESTD_URL="+d.url)
	}
	d.stop(os.Kill)
	invocation{words("import", "t", "-", "--url", d.url), rows, 1, "", "no daemon answers"}.check(t)
}

func TestCommandsTrustAPrivateAuthority(t *testing.T) {
	tokens, authority := filepath.Join(t.TempDir(), "tokens"), filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(tokens, []byte("admin:owner\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	front := httptest.NewTLSServer(httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: serve(t, t.TempDir(), "--token-file", tokens).address}))
	defer front.Close()
	if err := os.WriteFile(authority, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: front.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []invocation{
		{words("import", "t", "-"), `{"n": 7}`, 1, "", "--ca-file"},
		{words("import", "t", "-", "--ca-file", authority), `{"n": 7}`, 1, "", "--token"},
		{words("import", "t", "-", "--ca-file", authority, "--token=owner"), `{"n": 7}`, 0, "stored 1 row", ""},
		{words("query", "SELECT n FROM t", "--ca-file", authority, "--token=owner"), "", 0, "n\n7\n", ""},
		{words("query", "SELECT 1", "--ca-file", tokens), "", 1, "", "no certificate"},
	} {
		c.check(t, "INGESTD_URL="+front.URL)
	}
}

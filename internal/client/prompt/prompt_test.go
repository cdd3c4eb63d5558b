package prompt

import (
	"io"
	"log/slog"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/api"
	"github.com/ingestd/ingestd/internal/client"
	"github.com/ingestd/ingestd/internal/engine"
)

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestARequestEndsAtItsOwnSemicolon(t *testing.T) {
	for _, request := range []string{
		`SELECT ';', 'it''s;', "a;""b";`, `SELECT E'\';', e'''\';', 'a\';`, "SELECT 1 -- no;\n;", "SELECT /* a /* ; */ ; */ 1;",
		"SELECT $$;$$, $a$ $$; $a$, a$b$, $1;", "begin; SELECT 1; ROLLBACK TO a; Commit;", "/**/START TRANSACTION; END;", ";",
	} {
		if got, ended := cutRequest(request + " SELECT 2;"); !ended || got.text != request {
			t.Errorf("%s: got %q, %v", request, got.text, ended)
		}
		for n := range len(request) {
			if got, ended := cutRequest(request[:n]); ended {
				t.Errorf("%s ended early, as %q", request, got.text)
			}
		}
	}
}

func TestDialogue(t *testing.T) {
	e, err := engine.Open(engine.Config{Dir: t.TempDir()})
	succeed(t, err)
	handler := api.NewServer(api.Config{MaxBody: 1 << 20, BodiesInFlight: 1 << 20, Logger: slog.New(slog.DiscardHandler)})
	handler.Attach(e)
	server := httptest.NewServer(handler)
	defer func() { succeed(t, e.Close()) }()
	defer server.Close()
	daemon, err := client.New(server.URL, "", "")
	succeed(t, err)

	typed := []string{
		"CREATE TABLE t (n int);", "BEGIN;", "INSERT INTO t VALUES (1);", "ROLLBACK;", "DROP TABLE t", "^C",
		"SET timezone = 'Asia/Tokyo'; -- a comment", "SELECT count(*)", "FROM t; SHOW timezone;",
		"SELECT 1,", "\t'日本', nope FROM t; DROP TABLE t;", `\format ndjson`, `\d t`, `\d`, `\x`, `\q`, "SELECT 1;",
	}
	var screen strings.Builder
	path := filepath.Join(t.TempDir(), "history")
	h, err := loadHistory(path)
	succeed(t, err)
	p := Prompt{Daemon: daemon, Format: "csv", Out: &screen, Messages: &screen}
	succeed(t, p.converse(t.Context(), func(string) (line string, _ error) {
		if len(typed) == 0 {
			return "", io.EOF
		}
		if line, typed = typed[0], typed[1:]; line == "^C" {
			return "", errAbandoned
		}
		return line, nil
	}, h))

	got := regexp.MustCompile(`Time: .*\n\n|command,affected\n|hint: .*\n`).ReplaceAllString(screen.String(), "")
	want := `CREATE TABLE,0
ROLLBACK,0
SET,0
count
0
TimeZone
Asia/Tokyo
error: column "nope" does not exist
line 2:  '日本', nope FROM t;
                 ^
{"column":"n","type":"bigint"}
{"name":"t","rows":0,"bytes":0,"stripes":0}
error: \x is not a command; \? lists them
`
	if !strings.EqualFold(got, want) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	later, err := loadHistory(path)
	if err != nil || !slices.Equal(later.entries, h.entries) || !slices.Contains(later.entries, "SELECT count(*)↵FROM t;") {
		t.Errorf("a later prompt recalls %q, %v", later.entries, err)
	}
}

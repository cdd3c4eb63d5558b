package fn

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A file of cases has a line "expression => outcome" for each, comments, and
// lines "zone NAME" that set the session's time zone. The outcomes under
// testdata/postgres are PostgreSQL's, and the interop suite checks that.
const arrow = " => "

type testCase struct {
	line             int
	zone, expr, want string
}

func readCases(t *testing.T, path string) (cases []testCase, lines []string) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	lines, zone := strings.Split(string(text), "\n"), "UTC"
	for i, line := range lines {
		if name, ok := strings.CutPrefix(line, "zone "); ok {
			zone = name
		} else if line != "" && !strings.HasPrefix(line, "# ") {
			expr, want, _ := strings.Cut(line, arrow)
			cases = append(cases, testCase{i + 1, zone, expr, want})
		}
	}
	return cases, lines
}

func eachFile(t *testing.T, pattern string, f func(t *testing.T, path string)) {
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		t.Fatalf("no files match %s: %v", pattern, err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) { f(t, path) })
	}
}

func checkCases(t *testing.T, path string, same func(got, want string) bool) {
	cases, _ := readCases(t, path)
	for _, c := range cases {
		if got := outcome(t, testEnv(t, c.zone), c.expr); !same(got, c.want) {
			t.Errorf("%s:%d: %s\n got %s\nwant %s", path, c.line, c.expr, got, c.want)
		}
	}
}

func TestAgreesWithPostgreSQL(t *testing.T) {
	eachFile(t, "testdata/postgres/*.txt", func(t *testing.T, path string) { checkCases(t, path, sameOutcome) })
}

func TestDeliberateDifferences(t *testing.T) {
	eachFile(t, "testdata/*.txt", func(t *testing.T, path string) {
		checkCases(t, path, func(got, want string) bool { return got == want })
	})
}

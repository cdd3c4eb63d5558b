package access

import (
	"strings"
	"testing"
)

func FuzzTokenFile(f *testing.F) {
	f.Add("# Grafana\r\nread:r\n write : w:1= \nadmin:a")
	f.Fuzz(func(t *testing.T, text string) {
		grants, err := parseTokens(text)
		for _, g := range grants {
			if err != nil || g.digest == DigestOf("") || g.role.Has(manage) && !strings.Contains(text, "admin") {
				t.Fatalf("%q grants %v, with %v", text, g, err)
			}
		}
	})
}

package access

import (
	"crypto/tls"
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
)

func writeTokens(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func loadTokens(t *testing.T, text string) *Tokens {
	t.Helper()
	path := filepath.Join(t.TempDir(), "tokens")
	writeTokens(t, path, text)
	tokens, err := LoadTokens(path)
	if err != nil {
		t.Fatal(err)
	}
	return tokens
}

func TestTokenFile(t *testing.T) {
	tokens := loadTokens(t, "\ufeff# Grafana\r\nread:r\r\n\r\n write : w:1= \nadmin:a")
	want := map[string]Role{"r": Read, "w:1=": Write, "a": Admin, "": Public, "R": Public, "read:r": Public, "w": Public}
	for _, bad := range []struct{ text, problem string }{
		{"", "has no token"},
		{"# read:secret", "has no token"},
		{"secret", "line 1 is not"},
		{"read:r\nsecret:admin", "line 2 is not"},
		{"admin:", "line 1 is not"},
		{"read:secret # Grafana", "line 1 has a space"},
		{"read:secret\n\nadmin:secret", "line 3 repeats the token of line 1"},
	} {
		writeTokens(t, tokens.path, bad.text)
		if err := tokens.Reload(); err == nil || !strings.Contains(err.Error(), bad.problem) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %v", bad.text, err)
		}
		for token, role := range want {
			if got := tokens.Role(DigestOf(token)); got != role {
				t.Errorf("%q has role %d, not %d", token, got, role)
			}
		}
	}
}

// verdict returns the code of the refusal, or "".
func verdict(g Gate, request string, headers ...string) string {
	method, target, _ := strings.Cut(request, " ")
	r := httptest.NewRequest(method, target, nil)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		r.Header.Set(name, value)
	}
	if _, err := g.Admit(r, Write); err != nil {
		return fault.From(err).Code.Name
	}
	return ""
}

func TestWaysToSendAToken(t *testing.T) {
	g := Gate{Tokens: loadTokens(t, "write:w:1\nread:r")}
	encode := func(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
	for want, values := range map[string][]string{
		"":          {"Bearer w:1", "bearer  w:1", "Token w:1", "Token ann:w:1", "Basic " + encode("ann:w:1"), "ApiKey " + encode("id:w:1"), "ApiKey w:1"},
		"forbidden": {"Bearer r"},
		"unauthorized": {
			"", "w:1", "Bearer", "Bearer w", "Bearer w:12", "Bearer ann:w:1", "Token :", "Digest w:1", "Basic w:1", "Basic " + encode("w:1:"), "ApiKey ",
		},
	} {
		for _, value := range values {
			if got := verdict(g, "POST http://any.example/", "Authorization: "+value); got != want {
				t.Errorf("%q: got %q, want %q", value, got, want)
			}
		}
	}
}

func TestOtherOriginsAreRefused(t *testing.T) {
	const browser, language = "User-Agent: Mozilla/5.0", "Accept-Language: en"
	for want, cases := range map[string]map[string][]string{
		"": {
			"curl":                        {"User-Agent: curl/8"},
			"PowerShell":                  {browser},
			"the console":                 {browser, language, "Sec-Fetch-Site: same-origin", "Origin: https://proxy.example"},
			"the address bar":             {browser, language, "Sec-Fetch-Site: none"},
			"the console's POST by HTTP":  {browser, language, "Origin: http://10.0.0.1:8420"},
			"the console's GET by HTTP":   {browser, language, "Referer: http://10.0.0.1:8420/"},
			"the console behind a proxy":  {browser, language, "Origin: http://proxy.example", "X-Forwarded-Host: proxy.example"},
			"the console without Referer": {browser, language, "Authorization: Bearer a"},
		},
		"cross_origin": {
			"another site":            {"Sec-Fetch-Site: cross-site", "Authorization: Bearer a"},
			"another port":            {"Sec-Fetch-Site: same-site", "Origin: http://10.0.0.1:8420"},
			"a form by HTTP":          {"Origin: http://other.example"},
			"another port by HTTP":    {"Origin: http://10.0.0.1:3000"},
			"a sandboxed frame":       {"Origin: null", "Referer: http://10.0.0.1:8420/"},
			"an image by HTTP":        {"Referer: http://other.example/10.0.0.1:8420"},
			"an image that hides":     {browser, language},
			"a remembered credential": {browser, language, "Authorization: Basic OmE="},
		},
	} {
		for name, headers := range cases {
			for _, method := range []string{http.MethodGet, http.MethodPost} {
				if got := verdict(Gate{}, method+" http://10.0.0.1:8420/", headers...); got != want {
					t.Errorf("%s, %s: got %q, want %q", name, method, got, want)
				}
			}
		}
	}
}

func TestReboundNamesAreRefused(t *testing.T) {
	g := Gate{Hosts: []string{"", "Metrics.example:8420"}}
	for want, hosts := range map[string][]string{
		"": {
			"localhost", "127.0.0.1:8420", "[::1]:8420", "ingestd:8420", "host.docker.internal", "db.ns.svc", "db.ns.svc.cluster.local.", "metrics.EXAMPLE:443",
		},
		"unknown_host": {"other.example:8420", "localhost.other.example", "127.0.0.1.other.example", "a.metrics.example", "other.notlocal", "other.example."},
	} {
		for _, host := range hosts {
			if got := verdict(g, "POST http://"+host+"/", "Sec-Fetch-Site: same-origin", "X-Forwarded-Host: localhost"); got != want {
				t.Errorf("%s: got %q, want %q", host, got, want)
			}
		}
	}
	if got := verdict(Gate{Hosts: []string{"*"}}, "GET http://other.example/"); got != "" {
		t.Errorf("with any name allowed: %q", got)
	}
	if _, err := g.Admit(&http.Request{Host: "other.example", TLS: new(tls.ConnectionState)}, Write); err != nil {
		t.Errorf("over TLS: %v", err)
	}
}

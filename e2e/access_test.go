package e2e

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// issueCertificate writes cert.pem and key.pem for 127.0.0.1, and returns a client that trusts only them.
func issueCertificate(t *testing.T, dir string) *http.Client {
	t.Helper()
	public, private, err1 := ed25519.GenerateKey(nil)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate, err2 := x509.CreateCertificate(rand.Reader, template, template, public, private)
	key, err3 := x509.MarshalPKCS8PrivateKey(private)
	chain := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	if err := errors.Join(err1, err2, err3, os.WriteFile(filepath.Join(dir, "cert.pem"), chain, 0o600),
		os.WriteFile(filepath.Join(dir, "key.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600)); err != nil {
		t.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(chain)
	return &http.Client{Timeout: patience, Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}}
}

func TestTokensAndTLSOnBothPorts(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	setTokens := func(text string) {
		if err := os.WriteFile(filepath.Join(dir, "tokens"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	setTokens("read:secret-r\nwrite:secret-w\nadmin:secret-a\n")
	first := issueCertificate(t, dir)
	d := serve(t, dir+"/data", "--token-file", dir+"/tokens", "--tls-cert", dir+"/cert.pem", "--tls-key", dir+"/key.pem")
	expect := func(what string, got any, want string) {
		t.Helper()
		if !strings.Contains(fmt.Sprint(got), want) {
			t.Errorf("%s: got %v, want %s", what, got, want)
		}
	}
	write := func(c *http.Client, scheme, token string) any {
		reply, err := c.Post(scheme+d.address+"/write?p="+token, "text/plain", strings.NewReader("m v=1"))
		if err != nil {
			return err
		}
		_, err = io.Copy(io.Discard, reply.Body)
		return fmt.Sprint(reply.Status, errors.Join(err, reply.Body.Close()))
	}
	expect("a write", write(first, "https://", "secret-w"), "204")
	expect("a wrong token", write(first, "https://", "secret-x"), "401")
	if got := write(first, "http://", "secret-w"); strings.HasPrefix(fmt.Sprint(got), "2") {
		t.Errorf("plain HTTP: %v", got)
	}

	pgAddress := d.awaitOutput(` pg=(\S+)`)[1]
	connect := func(token, mode string) (*pgx.Conn, error) {
		conn, err := pgx.Connect(t.Context(), "postgres://ann:"+token+"@"+pgAddress+"/d?sslmode="+mode+"&sslrootcert="+dir+"/cert.pem")
		if err == nil {
			t.Cleanup(func() { _ = conn.Close(context.Background()) })
		}
		return conn, err
	}
	for _, refused := range [][3]string{{"secret-a", "disable", "28000"}, {"secret-x", "verify-full", "28P01"}, {"", "verify-full", "28P01"}, {"secret-w", "verify-full", "42501"}} {
		_, err := connect(refused[0], refused[1])
		expect(refused[0]+" "+refused[1], err, refused[2])
	}
	reader, err1 := connect("secret-r", "verify-full")
	admin, err2 := connect("secret-a", "verify-full")
	if err := errors.Join(err1, err2); err != nil {
		t.Fatal(err)
	}
	run := func(conn *pgx.Conn, sql string) any {
		tag, err := conn.Exec(t.Context(), sql)
		return fmt.Sprint(tag, err)
	}
	expect("a read", run(reader, "SELECT * FROM m"), "SELECT 1")
	expect("a reset", run(reader, "DISCARD ALL"), "DISCARD ALL")
	for _, sql := range []string{"DELETE FROM m", "COPY m FROM STDIN", "PREPARE p AS DELETE FROM m; EXECUTE p", "BEGIN READ WRITE; DROP TABLE m"} {
		expect(sql, run(reader, sql), "25006")
	}

	setTokens("admin secret-a")
	d.signal(syscall.SIGHUP)
	d.awaitOutput(`(?s)cannot reload the token file.*line 1.*reloaded the certificate`)
	expect("after a failed reload", write(first, "https://", "secret-w"), "204")

	setTokens("write:secret-new\nadmin:secret-a\n")
	second := issueCertificate(t, dir)
	d.signal(syscall.SIGHUP)
	d.awaitOutput(`(?s)reloaded the token file.*reloaded the certificate`)
	expect("the old certificate", write(first, "https://", "secret-new"), "x509")
	expect("the old token", write(second, "https://", "secret-w"), "401")
	expect("the new token", write(second, "https://", "secret-new"), "204")
	expect("a revoked connection", run(reader, "ROLLBACK"), "28P01")
	expect("a connection that stays", run(admin, "DELETE FROM m"), "DELETE 3")
	if status := d.stop(syscall.SIGTERM); status != 0 || strings.Contains(d.output.String(), "secret") {
		t.Errorf("status %d, or a token in the log", status)
	}
}

func TestHangupWithNothingToReloadIsHarmless(t *testing.T) {
	d := serve(t, t.TempDir())
	d.signal(syscall.SIGHUP)
	d.awaitOutput("nothing to reload")
	d.expect("SELECT 1", "[[1]]")
}

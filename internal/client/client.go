// Package client is how the command line talks to a running daemon. Package
// load imports files through it, and package prompt runs typed statements.
//
// Invariant: a reply that is cut short is an error, never a shorter result.
package client

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/ingestd/ingestd/api/reply"
)

// Daemon is the address of one, and what it takes to be let in.
type Daemon struct {
	base  string
	token string
	http  *http.Client
}

// New checks an address. Unless caFile is empty, its certificates are the only ones that https trusts.
func New(address, token, caFile string) (*Daemon, error) {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	base, err := url.Parse(address)
	if err != nil || base.Host == "" || base.RawQuery != "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, fmt.Errorf("--url must be like http://127.0.0.1:8420, not %q", address)
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	if caFile != "" {
		if base.Scheme != "https" {
			return nil, errors.New("--ca-file needs a --url that starts with https://")
		}
		certificates, err := os.ReadFile(caFile)
		if err != nil {
			return nil, fmt.Errorf("--ca-file: %w", err)
		}
		transport.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
		if !transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(certificates) {
			return nil, fmt.Errorf("--ca-file: %s has no certificate in PEM", caFile)
		}
	}
	// A redirect would turn a POST into a GET, whose success stores nothing.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Daemon{base: strings.TrimSuffix(address, "/"), token: token, http: &http.Client{Transport: transport, CheckRedirect: stay}}, nil
}

// Refusal is a reply other than 200.
type Refusal struct {
	reply.Problem
	Status     int
	RetryAfter string // the header
}

func (r *Refusal) Error() string { return WithHint(r.Message, r.Hint) }

// WithHint puts a hint, if there is one, on a line below a message.
func WithHint(message, hint string) string {
	if hint == "" {
		return message
	}
	return message + "\nhint: " + hint
}

// Send posts body, or gets if that is nil. It returns a successful reply, whose body the caller closes.
func (d *Daemon) Send(ctx context.Context, target string, header http.Header, body []byte) (*http.Response, error) {
	method := http.MethodPost
	if body == nil {
		method = http.MethodGet
	}
	request, err := http.NewRequestWithContext(ctx, method, d.base+target, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	if header != nil {
		request.Header = header.Clone()
	}
	if d.token != "" {
		request.Header.Set("Authorization", "Bearer "+d.token)
	}
	response, err := d.http.Do(request)
	if err != nil {
		return nil, d.explain(err)
	}
	if response.StatusCode != http.StatusOK {
		return nil, errors.Join(refusal(response), response.Body.Close())
	}
	return response, nil
}

func (d *Daemon) explain(err error) error {
	var host string
	if failed, ok := errors.AsType[*url.Error](err); ok {
		host, _, _ = strings.Cut(strings.SplitAfterN(failed.URL, "//", 2)[1], "/")
		err = failed.Err
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("%s: %w\nhint: --ca-file names a certificate to trust", host, err)
	}
	if failed, ok := errors.AsType[*net.OpError](err); ok && failed.Op == "dial" {
		return fmt.Errorf("no daemon answers at %s: %w\nhint: start one with ingestd serve, or name it with --url", host, failed.Err)
	}
	return fmt.Errorf("%s: %w", host, err)
}

func refusal(response *http.Response) *Refusal {
	r := &Refusal{Status: response.StatusCode, RetryAfter: response.Header.Get("Retry-After")}
	text, _ := io.ReadAll(io.LimitReader(response.Body, 1<<20)) // the status is enough to go by
	var failure struct{ Error reply.Problem }
	switch {
	case json.Unmarshal(text, &failure) == nil && failure.Error.Message != "":
		r.Problem = failure.Error
	case bytes.Contains(text, []byte("HTTP request to an HTTPS server")): // net/http's own reply
		r.Message, r.Hint = response.Request.URL.Host+" takes only TLS", "pass a --url that starts with https://"
	default:
		r.Message = fmt.Sprintf("the reply is not one of ingestd's: %s %.200q", response.Status, bytes.TrimSpace(text))
	}
	if r.Status == http.StatusUnauthorized {
		r.Hint = "pass --token, or set INGESTD_TOKEN"
	}
	return r
}

// Ask is Send for a reply in JSON.
func (d *Daemon) Ask(ctx context.Context, target string, header http.Header, body []byte, answer any) (err error) {
	response, err := d.Send(ctx, target, header, body)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, response.Body.Close()) }()
	text, err := io.ReadAll(response.Body)
	if err == nil && json.Unmarshal(text, answer) != nil {
		return &Refusal{Status: response.StatusCode, Problem: reply.Problem{Message: fmt.Sprintf("the reply is not one of ingestd's: %.200q", text)}}
	}
	return err
}

// Health is what a daemon tells anyone.
type Health struct {
	Version string `json:"version"`
	MaxBody int64  `json:"max_body"`
}

// Health fails if there is no daemon.
func (d *Daemon) Health(ctx context.Context) (h Health, err error) {
	err = d.Ask(ctx, "/health", nil, nil, &h)
	return h, err
}

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/ingestd/ingestd/api/reply"
)

// daemonFlags name the running daemon that a command talks to.
type daemonFlags struct {
	URL   string `default:"http://127.0.0.1:8420" help:"Address of the daemon."`
	Token string `help:"Token to send, as a Bearer token."`
}

// get returns a successful reply, or else the daemon's error.
func (d daemonFlags) get(ctx context.Context, path string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, strings.TrimSuffix(d.URL, "/")+path, nil)
	if err != nil {
		return nil, fmt.Errorf("--url: %w", err)
	}
	if d.Token != "" {
		request.Header.Set("Authorization", "Bearer "+d.Token)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil || response.StatusCode == http.StatusOK {
		return response, err
	}
	var failure struct{ Error reply.Problem }
	if json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&failure) != nil {
		failure.Error.Message = "the reply is not one of ingestd's"
	}
	return nil, errors.Join(fmt.Errorf("%s: %s", response.Status, failure.Error.Message), response.Body.Close())
}

// newProgress returns a bar that counts the bytes written to it, and shows only on a terminal.
func newProgress(description string, total int64) *progressbar.ProgressBar {
	return progressbar.NewOptions64(total,
		progressbar.OptionSetDescription(description), progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetVisibility(term.IsTerminal(int(os.Stderr.Fd()))),
		progressbar.OptionShowBytes(true), progressbar.OptionShowCount(), progressbar.OptionFullWidth(),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
}

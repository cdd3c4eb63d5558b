package main

import (
	"context"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/ingestd/ingestd/internal/client"
)

// daemonFlags name the running daemon that a command talks to.
type daemonFlags struct {
	URL    string `default:"http://127.0.0.1:8420" help:"Address of the daemon."`
	Token  string `help:"Token to send, as a Bearer token."`
	CAFile string `name:"ca-file" placeholder:"FILE" help:"Certificates in PEM to trust for https, in place of the system's."`
}

func (d daemonFlags) daemon() (*client.Daemon, error) { return client.New(d.URL, d.Token, d.CAFile) }

// interruptible runs work under a context that a signal ends.
func interruptible(work func(context.Context) error) error {
	ctx, stop := untilSignal()
	defer stop()
	err := work(ctx)
	if err != nil && ctx.Err() != nil {
		return interrupted{err}
	}
	return err
}

type interrupted struct{ error }

// ExitCode is the one that shells give to a command that Ctrl-C has ended.
func (interrupted) ExitCode() int { return 130 }

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// newProgress returns a bar that counts the bytes written to it, and shows only on a terminal.
func newProgress(description string, total int64) *progressbar.ProgressBar {
	return progressbar.NewOptions64(total,
		progressbar.OptionSetDescription(description), progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetVisibility(isTerminal(os.Stderr)),
		progressbar.OptionShowBytes(true), progressbar.OptionShowCount(), progressbar.OptionFullWidth(),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
}

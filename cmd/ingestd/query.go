package main

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/ingestd/ingestd/internal/client/prompt"
)

type queryCommand struct {
	SQL     string `arg:"" optional:"" help:"Statements; the last one's result is printed. Default: standard input, or on a terminal a prompt."`
	Format  string `enum:"auto,table,csv,json,ndjson,parquet" default:"auto" help:"One of ${enum}. auto is a table on a terminal, and CSV elsewhere."`
	History string `placeholder:"FILE" help:"Where the prompt keeps its history, or off. Default: ~/.ingestd_history."`
	daemonFlags
}

func (*queryCommand) Help() string {
	return `Examples:

	ingestd query "SELECT host, avg(load) FROM cpu GROUP BY host"
	ingestd query "SELECT * FROM cpu" > cpu.csv
	ingestd query --format parquet < report.sql > report.parquet
	ingestd query`
}

func (c *queryCommand) Run() error {
	daemon, err := c.daemon()
	if err != nil {
		return err
	}
	switch shown := isTerminal(os.Stdout); {
	case c.Format == "auto" && shown:
		c.Format = "table"
	case c.Format == "auto":
		c.Format = "csv"
	case c.Format == "parquet" && shown:
		return errors.New("--format parquet is not for a terminal: add > FILE")
	}
	if c.SQL == "" && isTerminal(os.Stdin) {
		p := prompt.Prompt{Daemon: daemon, Format: c.Format, Out: os.Stdout, Messages: os.Stderr}
		return p.Run(context.Background(), os.Stdin, os.Stderr, c.historyFile())
	}
	if c.SQL == "" || c.SQL == "-" {
		script, err := io.ReadAll(os.Stdin)
		if err != nil {
			return err
		}
		c.SQL = strings.TrimPrefix(string(script), "\ufeff")
	}
	if strings.TrimSpace(c.SQL) == "" {
		return errors.New("there is no SQL: pass it as the argument, or on standard input")
	}
	return interruptible(func(ctx context.Context) error { return daemon.Query(ctx, "", c.SQL, c.Format, os.Stdout) })
}

func (c *queryCommand) historyFile() string {
	if home, err := os.UserHomeDir(); c.History == "" && err == nil {
		return filepath.Join(home, ".ingestd_history")
	}
	if c.History == "off" {
		return ""
	}
	return c.History
}

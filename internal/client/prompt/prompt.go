// Package prompt reads statements from a terminal, and runs them on a daemon.
//
// Each is a request of its own, and so a session of its own. The prompt makes
// them seem one: it repeats the settings so far before each, and sends a
// transaction whole once its end has been typed.
package prompt

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/client"
	"github.com/ingestd/ingestd/query/sql"
)

const help = `End a statement with a semicolon. A transaction is sent when its COMMIT is typed.
  \d           list the tables
  \d TABLE     list a table's columns
  \format F    print as table, csv, json or ndjson
  \q, Ctrl-D   leave
  Ctrl-C       cancel the query, or abandon the statement
  Up, Down     recall earlier statements
`

// Prompt is one person's dialogue with a daemon.
type Prompt struct {
	Daemon *client.Daemon
	Format string
	// Results go to Out, and all else to Messages.
	Out, Messages io.Writer

	settings string // the statements that have changed them
}

// Run reads from a terminal until it is told to leave. historyFile may be "" for none.
func (p *Prompt) Run(ctx context.Context, in, out *os.File, historyFile string) error {
	health, err := p.Daemon.Health(ctx)
	if err != nil {
		return err
	}
	p.say("ingestd %s. End a statement with a semicolon; \\? lists commands.\n", health.Version)
	h, err := loadHistory(historyFile)
	p.complain(err)
	return p.converse(ctx, newEditor(in, out, h).readLine, h)
}

func (p *Prompt) converse(ctx context.Context, readLine func(prompt string) (string, error), h *history) error {
	for pending := ""; ; {
		prompt := "ingestd> "
		if pending != "" {
			prompt = "      -> "
		}
		line, err := readLine(prompt)
		word := strings.TrimSuffix(strings.TrimSpace(line), ";")
		switch {
		case errors.Is(err, io.EOF), word == `\q`, pending == "" && (word == "quit" || word == "exit"):
			return nil
		case errors.Is(err, errAbandoned):
			if pending = ""; errors.Unwrap(err) != nil {
				p.complain(err)
			}
		case err != nil:
			return err
		case pending == "" && (strings.HasPrefix(word, `\`) || word == "help"):
			p.complain(h.remember(line))
			p.command(ctx, word)
		default:
			pending = p.runEnded(ctx, pending+line+"\n", h)
		}
	}
}

// runEnded runs the requests that text completes, and returns the rest. A failure drops that.
func (p *Prompt) runEnded(ctx context.Context, text string, h *history) string {
	for {
		request, ended := cutRequest(text)
		if _, _, blank := cutStatement(text); !ended && blank {
			return ""
		} else if !ended {
			return text
		} else if text = text[len(request.text):]; blank {
			continue
		}
		p.complain(h.remember(request.text))
		if !p.run(ctx, strings.TrimSpace(request.text)) {
			return ""
		}
		if request.startsWith("SET", "RESET") {
			p.settings += request.text
		}
	}
}

// run reports whether a request has succeeded. Ctrl-C closes its connection, which cancels it.
func (p *Prompt) run(ctx context.Context, text string) bool {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt)
	defer stop()
	start := time.Now()
	switch err := p.Daemon.Query(ctx, p.settings, text, p.Format, p.Out); {
	case err == nil:
		p.say("Time: %.1f ms\n\n", time.Since(start).Seconds()*1000)
		return true
	case ctx.Err() != nil:
		p.say("\ncanceled\n")
	default:
		p.complain(err)
	}
	return false
}

func (p *Prompt) command(ctx context.Context, line string) {
	name, argument, _ := strings.Cut(line, " ")
	switch argument = strings.TrimSpace(argument); {
	case name == `\?` || name == `\h` || name == "help":
		p.say("%s", help)
	case name == `\dt` || name == `\d` && argument == "":
		p.run(ctx, "SELECT name, rows, bytes, stripes FROM system.tables ORDER BY name")
	case name == `\d`:
		p.describe(ctx, argument)
	case name == `\format` && slices.Contains([]string{"table", "csv", "json", "ndjson"}, argument):
		p.Format = argument
	default:
		p.complain(fmt.Errorf(`%s is not a command; \? lists them`, line))
	}
}

func (p *Prompt) describe(ctx context.Context, table string) {
	names, err := sql.ParseQualifiedName(table)
	if err == nil { // so that a table which is not there is an error
		err = p.Daemon.Query(ctx, "", "SELECT * FROM "+table+" LIMIT 0", "csv", io.Discard)
	}
	if err != nil {
		p.complain(err)
		return
	}
	names = append([]string{"public"}, names...)
	literal := func(fromEnd int) string { return strings.ReplaceAll(names[len(names)-fromEnd], "'", "''") }
	p.run(ctx, fmt.Sprintf(`SELECT column_name AS "column", data_type AS type FROM information_schema.columns `+
		`WHERE table_schema = lower('%s') AND lower(table_name) = lower('%s') ORDER BY ordinal_position`, literal(2), literal(1)))
}

func (p *Prompt) complain(err error) {
	if err != nil {
		p.say("error: %v\n", err)
	}
}

func (p *Prompt) say(format string, args ...any) {
	_, _ = fmt.Fprintf(p.Messages, format, args...) // there is nowhere else to report it
}

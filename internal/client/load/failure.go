package load

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/dustin/go-humanize"

	"github.com/ingestd/ingestd/internal/client"
	"github.com/ingestd/ingestd/internal/fault"
)

// pieceError is that of a request, whose piece starts at a line.
type pieceError struct {
	line  int
	cause error
}

func (e *pieceError) Error() string { return e.cause.Error() }
func (e *pieceError) Unwrap() error { return e.cause }

// Name is what messages call the file at path.
func Name(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

// failure says where an import failed, why, and what it has stored.
func (l *load) failure(path string, err error) error {
	place, message, line := Name(path), err.Error(), 0
	refused, isRefusal := errors.AsType[*client.Refusal](err)
	switch local, isFault := errors.AsType[*fault.Error](err); {
	case errors.Is(err, context.Canceled):
		message = "interrupted"
	case isFault:
		message, line = client.WithHint(local.Message, local.Hint), local.Line
	case isRefusal && refused.Status == http.StatusRequestEntityTooLarge:
		message = client.WithHint(refused.Message, "--piece-size makes smaller requests; it renumbers the pieces, so delete what is stored first")
	case isRefusal:
		line = refused.Line
	}
	unit, above := "line", "above"
	if l.source != nil && l.source.parquet {
		unit, above = "row", "before"
	}
	if line > 0 {
		place = fmt.Sprintf("%s: %s %d", place, unit, line)
	}
	request, wasSent := errors.AsType[*pieceError](err)
	inDoubt := wasSent && (!isRefusal || refused.Status >= http.StatusInternalServerError)
	stored, state := l.report.Rows+l.report.Earlier, "Nothing of it is stored by this run."
	switch {
	case l.Params.Has("dry_run"):
		state = "This is a dry run, which stores nothing."
	case stored > 0 || inDoubt:
		state = fmt.Sprintf("%s of its rows are stored", humanize.Comma(stored))
		if wasSent && stored > 0 && request.line > 1 {
			state += fmt.Sprintf(", %s %s %d", above, unit, request.line)
		}
		if inDoubt {
			state += ", and perhaps one more piece"
		}
		state += fmt.Sprintf(".\nThe same command%s goes on from there within 24 hours, and stores no row twice.", l.sameRun())
		if !inDoubt {
			state += fmt.Sprintf("\nIf you edit the file first, add --from-piece %d.", l.report.Pieces+1)
		}
	}
	return &failure{text: fmt.Sprintf("%s: %s\n%s", place, message, state), cause: err}
}

func (l *load) sameRun() string {
	if l.Run == "" {
		return ""
	}
	return " with --run " + l.Run
}

type failure struct {
	text  string
	cause error
}

func (f *failure) Error() string { return f.text }
func (f *failure) Unwrap() error { return f.cause }

// Package load imports a file of any size, a piece a request, in constant memory.
//
// A file is read twice: to settle its dialect and its identity, and to send it.
// A pipe is read once, and its start stands for the whole.
//
// Invariant: a piece's idempotency key follows from the file's identity and
// from all pieces up to it. Sending it again stores nothing, in this run or a
// later one, and no other piece has that key.
package load

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/internal/client"
)

// DefaultSizes fit the smallest daemon. They are part of every key, since they decide where pieces end.
var DefaultSizes = ingest.Sizes{Piece: 4 << 20, Row: 16 << 20}

// Import says where files go, and how.
type Import struct {
	Daemon *client.Daemon
	Table  string
	Params url.Values // of the ingest route
	Sizes  ingest.Sizes
	// Run tells a deliberate further import from the first, which has "".
	Run string
	// FromPiece leaves out the pieces before it. The first is 1.
	FromPiece int
	RetryFor  time.Duration
	Observer  Observer
}

// Observer follows an import.
type Observer interface {
	// Begin starts a pass over this many bytes, or -1. Advance says how far it has come.
	Begin(pass string, total int64)
	Advance(done int64)
	Warn(text string)
}

// Report is what became of a file, or of its pieces before a failure.
type Report struct {
	Rows, Rejected int64 // stored by this run, or in a dry run to be stored
	Earlier        int64 // rows that an earlier run had stored
	Pieces         int   // that are done with
	LineProtocol   bool
	NamesTables    bool            // the file does, so Import.Table is not used
	Preview        *ingest.Preview // of a dry run's first rows
}

// load is the state of one file.
type load struct {
	*Import
	source   *source
	splitter *ingest.Splitter
	held     []ingest.Piece // of a pipe: surveyed, and not yet sent
	settled  *ingest.Settled
	keys     *xxh3.Hasher
	report   Report
	warned   map[string]bool
}

// Prepare fails early if a file or the daemon is not there, and fits Sizes to the daemon's limit.
func (i *Import) Prepare(ctx context.Context, paths []string) error {
	for _, path := range paths {
		if _, err := os.Stat(path); err != nil && path != "-" {
			return fmt.Errorf("%s: %w", path, errors.Unwrap(err))
		}
	}
	health, err := i.Daemon.Health(ctx)
	if health.MaxBody > 1 {
		i.Sizes.Piece = int(min(int64(i.Sizes.Piece), health.MaxBody/2))
	}
	return err
}

// File imports the file at path, or stdin if that is "-". An error says what has been stored.
func (i *Import) File(ctx context.Context, path string, stdin io.Reader) (Report, error) {
	l := &load{Import: i, keys: xxh3.New(), warned: map[string]bool{}}
	var err error
	if l.source, err = openSource(ctx, path, stdin); err == nil {
		if err = l.survey(ctx); err == nil {
			err = l.sendAll(ctx)
		}
		err = errors.Join(err, l.source.close())
	}
	if err != nil {
		return l.report, l.failure(path, err)
	}
	return l.report, nil
}

// survey settles the dialect, seeds the keys, and leaves the splitter ready for sending.
func (l *load) survey(ctx context.Context) (err error) {
	_, _ = fmt.Fprintf(l.keys, "%q %q\n", l.source.identity, l.Run) // a hash takes any write
	if l.splitter, err = l.source.split(l.Params, l.Sizes); err != nil {
		return err
	}
	l.Observer.Begin("reading", l.source.size)
	survey, whole, seen := l.splitter.Survey(), false, 0
	for !whole && (l.source.rereadable() && !survey.Satisfied() || !l.source.rereadable() && seen < l.Sizes.Row) {
		piece, err := l.splitter.Next()
		if whole = errors.Is(err, io.EOF); whole {
			break
		}
		if err == nil {
			err = errors.Join(ctx.Err(), survey.Add(piece))
		}
		if err != nil {
			return err
		}
		if !l.source.rereadable() {
			l.held, seen = append(l.held, piece), seen+len(piece.Body)
			_, _ = l.keys.Write(piece.Body)
		}
		l.Observer.Advance(l.source.done(l.splitter))
	}
	if l.settled, err = survey.Settle(whole); err != nil {
		return err
	}
	l.warn(l.splitter.Notes())
	l.warn(l.settled.Warnings)
	if !l.source.rereadable() {
		return nil
	}
	if err := l.source.digest(l.keys); err != nil {
		return err
	}
	l.splitter, err = l.source.split(l.Params, l.Sizes)
	return err
}

// outgoing is a piece, or why there is none.
type outgoing struct {
	piece ingest.Piece
	done  int64
	err   error
}

func (l *load) next() (o outgoing) {
	if len(l.held) > 0 {
		o.piece, l.held[0], l.held = l.held[0], ingest.Piece{}, l.held[1:]
	} else {
		o.piece, o.err = l.splitter.Next()
	}
	o.done = l.source.done(l.splitter)
	return o
}

// sendAll sends one piece at a time, since later rows replace earlier ones. It cuts the next meanwhile.
func (l *load) sendAll(ctx context.Context) error {
	l.report.NamesTables = l.splitter.NamesTables()
	if l.report.LineProtocol = l.splitter.LineProtocol(); l.report.LineProtocol {
		l.warn([]string{fmt.Sprintf("each line of line protocol names its own table, so %q is not used", l.Table)})
	}
	l.Observer.Begin("sending", l.source.size)
	pieces := make(chan outgoing)
	go func() {
		defer close(pieces)
		for o := (outgoing{}); o.err == nil; pieces <- o {
			o = l.next()
		}
	}()
	defer func() {
		l.source.stop()
		for range pieces {
		}
	}()
	for o := range pieces {
		if errors.Is(o.err, io.EOF) {
			break
		}
		if o.err == nil {
			o.err = l.send(ctx, o.piece)
		}
		if o.err != nil {
			return o.err
		}
		l.report.Pieces++
		l.Observer.Advance(o.done)
	}
	l.warn(l.splitter.Notes())
	if l.report.Pieces < l.FromPiece && l.FromPiece > 1 {
		return fmt.Errorf("--from-piece is %d, but there are only %d", l.FromPiece, l.report.Pieces)
	}
	return nil
}

func (l *load) send(ctx context.Context, piece ingest.Piece) error {
	_, _ = fmt.Fprintf(l.keys, "\n%d\n", len(piece.Body))
	_, _ = l.keys.Write(piece.Body)
	if l.report.Pieces+1 < l.FromPiece {
		return nil
	}
	query, err := l.settled.Query(piece)
	if err != nil {
		return err
	}
	target := "/v1/ingest/" + url.PathEscape(l.Table)
	if l.report.LineProtocol {
		target = "/v1/lines"
	}
	result, err := l.post(ctx, target+"?"+query.Encode(), fmt.Sprintf("%x", l.keys.Sum128().Bytes()), piece.Body)
	switch {
	case err != nil:
		return &pieceError{line: piece.Line, cause: err}
	case result.Repeated:
		l.report.Earlier += int64(result.Rows)
		return nil
	case l.report.Preview == nil && result.Rows > 0:
		l.report.Preview = result.Preview
	}
	l.report.Rows, l.report.Rejected = l.report.Rows+int64(result.Rows), l.report.Rejected+int64(result.Rejected)
	l.warn(result.Warnings)
	return nil
}

// warn passes on each warning once, up to a screenful.
func (l *load) warn(warnings []string) {
	const most = 30
	for _, text := range warnings {
		if len(l.warned) > most || l.warned[text] {
			continue
		}
		if l.warned[text] = true; len(l.warned) > most {
			text = "further warnings are left out"
		}
		l.Observer.Warn(text)
	}
}
